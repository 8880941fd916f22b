//! The graph against a model that walks every path of every snapshot.

use std::collections::BTreeSet;

use super::*;
use crate::forest::{Conventions, Draft, Forest, Ix, Kind, Object};

const LEAVES: usize = 6;
const NODES: usize = 20;

impl Key for usize {
    fn is_tree(&self) -> bool {
        *self >= LEAVES
    }
}

/// Each node weighs another power of two, so a sum tells which nodes are in it.
fn bytes_of(node: usize) -> Bytes {
    Bytes::new(1 << node)
}

fn weigh(node: NodeId) -> Weight {
    let bytes = Some(bytes_of(node.get()));
    Weight {
        on_disk: bytes,
        content: bytes,
        size: bytes,
    }
}

fn sum(nodes: impl IntoIterator<Item = usize>) -> Option<Bytes> {
    Some(Bytes::new(
        nodes.into_iter().map(|node| bytes_of(node).get()).sum(),
    ))
}

/// Makes the graph in which node `n` has `children[n]`.
fn graph_of(children: &[Vec<usize>]) -> (Graph<usize>, Vec<NodeId>) {
    let mut graph = Graph::default();
    let nodes = Vec::from_iter((0..children.len()).map(|key| graph.add(key).unwrap()));
    for tree in LEAVES..children.len() {
        let own = Vec::from_iter(children[tree].iter().map(|&child| nodes[child]));
        graph.link(nodes[tree], &own, bytes_of(tree)).unwrap();
    }
    (graph, nodes)
}

fn forest_of(parents: impl Iterator<Item = Option<usize>>) -> Forest {
    let mut draft = Draft::default();
    for parent in parents {
        let object = Object {
            parent: parent.map(Ix::new),
            ..Object::new(Kind::Snapshot)
        };
        draft.push("", "", object);
    }
    draft.link(Conventions::PLAIN)
}

/// Gives the end of every path from a node, the node itself included.
fn paths(children: &[Vec<usize>], node: usize) -> Vec<usize> {
    let mut ends = vec![node];
    for &child in &children[node] {
        ends.extend(paths(children, child));
    }
    ends
}

#[test]
fn figures_and_holders_agree_with_walking_every_tree_in_full() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut children = vec![Vec::new(); LEAVES];
        for tree in LEAVES..NODES {
            children.push((0..rng.usize(..=3)).map(|_| rng.usize(..tree)).collect());
        }
        let (mut graph, nodes) = graph_of(&children);
        let roots = Vec::from_iter((0..8).map(|_| rng.usize(LEAVES..NODES)));
        let mut forest = forest_of((0..8).map(|own| rng.usize(..=own).checked_sub(1)));
        let root_nodes = Vec::from_iter(roots.iter().map(|&root| Some(nodes[root])));
        let measured = graph
            .measure(&mut forest, &root_nodes, Opaque::HoldsNothing, weigh)
            .unwrap();

        let reach = Vec::from_iter(
            roots
                .iter()
                .map(|&root| BTreeSet::from_iter(paths(&children, root))),
        );
        let mut holders = vec![BTreeSet::new(); NODES];
        for ix in forest.indices() {
            for &node in &reach[ix.get()] {
                holders[node].insert(ix);
            }
        }
        for (&node, holders) in nodes.iter().zip(&holders) {
            assert_eq!(
                BTreeSet::from_iter(measured.holders_of(node)),
                *holders,
                "seed {seed}"
            );
        }
        let unreached = (0..NODES).filter(|&node| holders[node].is_empty());
        assert_eq!(
            Some(measured.unreached_bytes().saturated()),
            sum(unreached),
            "seed {seed}"
        );
        for ix in forest.indices() {
            let object = forest[ix];
            let own = reach[ix.get()].iter().copied();
            let new = own.clone().filter(|&node| {
                object
                    .parent
                    .is_none_or(|parent| !holders[node].contains(&parent))
            });
            let alone = own.filter(|&node| holders[node].len() == 1);
            assert_eq!(
                [object.size, object.stored, object.exclusive],
                [sum(paths(&children, roots[ix.get()])), sum(new), sum(alone)],
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_cycle_is_cut_and_leaves_the_size_unknown() {
    let mut children = vec![Vec::new(); LEAVES];
    children.extend([vec![LEAVES + 1], vec![0, LEAVES, 1]]);
    let (mut graph, nodes) = graph_of(&children);
    let mut forest = forest_of([None].into_iter());
    let measured = graph
        .measure(
            &mut forest,
            &[Some(nodes[LEAVES])],
            Opaque::MayHoldAnything,
            weigh,
        )
        .unwrap();
    assert_eq!(measured.cyclic, [nodes[LEAVES + 1]]);
    assert_eq!(graph.children(nodes[LEAVES + 1]), [nodes[0], nodes[1]]);
    let object = forest[Ix::new(0)];
    assert_eq!((object.size, object.exclusive), (None, None));
}

#[test]
fn every_key_is_found_after_the_table_has_grown() {
    let mut graph = Graph::default();
    for number in 0..10_000usize {
        graph.add(number * 3).unwrap();
    }
    for key in 0..30_000 {
        let expected = if key % 3 == 0 { Some(key / 3) } else { None };
        assert_eq!(graph.find(&key).map(NodeId::get), expected);
    }
}
