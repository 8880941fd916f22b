//! One set of live nodes, which moves from snapshot to snapshot by reference counting. A step
//! costs what differs between two trees, and nothing for the subtrees that they share.

use super::{Node, NodeId};
use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::units::Total;

const WORK: Limit = Limit::new(1_000_000_000, "steps between its snapshots");
/// Each further run of holders takes memory, so it is charged as this many steps.
const WORK_PER_RUN: u64 = 25;

#[derive(Clone, Copy, Default)]
pub(super) struct Content {
    pub(super) bytes: Total,
    /// How many nodes have a content of unknown size.
    pub(super) unknown: usize,
}

/// The nodes that one root reaches.
pub(super) struct Live<'a> {
    nodes: &'a [Node],
    root: Option<NodeId>,
    /// By node: the references to it from live ones, and the holder at which it came to life.
    counts: Vec<(u32, u32)>,
    pub(super) holders: Vec<HolderSet>,
    pub(super) content: Content,
    work: Budget,
}

impl<'a> Live<'a> {
    pub(super) fn new(nodes: &'a [Node]) -> Self {
        let len = nodes.len();
        Self {
            nodes,
            root: None,
            counts: vec![(0, 0); len],
            holders: vec![HolderSet::default(); len],
            content: Content::default(),
            work: Budget::new(WORK),
        }
    }

    /// Makes `root` the live one from holder `number` on, and returns the content that is new.
    pub(super) fn move_to(&mut self, root: Option<NodeId>, number: u32) -> Result<Content, Limit> {
        let (before, mut pending) = (self.content, Vec::from_iter(root));
        while let Some(id) = pending.pop() {
            let (node, (count, since)) = (&self.nodes[id.get()], &mut self.counts[id.get()]);
            *count += 1;
            if *count == 1 {
                *since = number;
                self.content.bytes += node.content.map_or(Total(0), Total::from);
                self.content.unknown += usize::from(node.content.is_none());
                self.work.spend(node.children.len() as u64 + WORK_PER_RUN)?;
                pending.extend(&node.children);
            }
        }
        let fresh = Content {
            bytes: Total(self.content.bytes.0 - before.bytes.0),
            unknown: self.content.unknown - before.unknown,
        };

        pending.extend(std::mem::replace(&mut self.root, root));
        while let Some(id) = pending.pop() {
            let (node, (count, since)) = (&self.nodes[id.get()], &mut self.counts[id.get()]);
            *count -= 1;
            if *count == 0 {
                self.holders[id.get()].push(*since..number);
                self.content.bytes.0 -= node.content.map_or(0, |bytes| u128::from(bytes.get()));
                self.content.unknown -= usize::from(node.content.is_none());
                pending.extend(&node.children);
            }
        }
        Ok(fresh)
    }
}
