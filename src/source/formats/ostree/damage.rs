//! The problems of a repository's objects.
//!
//! A damaged object is a problem of the first commit that has it. Missing ones are a problem of each
//! commit that lacks them, unless it was pulled that way on purpose.

use super::objects::{Key, ObjectType};
use super::store::Store;
use crate::error::Result;
use crate::forest::Forest;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::graph::{Graph, Measured, NodeId, Opaque};
use crate::source::toolkit::trees::Loader;
use crate::text::{counted, listed};

const MOST_NAMED: usize = 3;
const LOSSES: Limit = Limit::new(500_000_000, "references to lost objects");

/// Decides what unreadable metadata means for reclaim. OSTree prunes around what is missing or
/// damaged, but not around what only we may not read.
pub(super) fn opaque(graph: &Graph<Key>) -> Opaque {
    for loss in graph.losses() {
        let is_metadata = loss
            .nodes
            .iter()
            .any(|&node| graph.key(node).of != ObjectType::File);
        if is_metadata && loss.cause.is_denied() {
            return Opaque::SnapshotIsLost;
        }
    }
    Opaque::HoldsNothing
}

/// The objects that one commit lacks.
#[derive(Clone, Default)]
struct Lack {
    count: usize,
    /// One more than a message names, so that it can tell that there are more.
    first: Vec<Key>,
}

/// Adds the problems, and tells the store which objects were left out on purpose. `commits` has the
/// node of each commit, by object.
pub(super) fn report(
    loader: &mut Loader<Store>,
    measured: &Measured,
    commits: &[Option<NodeId>],
    forest: &mut Forest,
) -> Result<()> {
    report_damaged(&loader.graph, measured, forest);
    let mut are_partial = Vec::new();
    for commit in commits {
        are_partial.push(match *commit {
            Some(node) => loader
                .objects
                .repo
                .is_partial(loader.graph.key(node).checksum),
            None => Ok(false),
        });
    }
    let lacks = find_missing(loader, measured, &are_partial)?;
    for (ix, lack) in forest.indices().zip(lacks) {
        match &are_partial[ix.get()] {
            _ if lack.count == 0 => {}
            Ok(true) => {}
            Ok(false) => {
                let names = lack
                    .first
                    .iter()
                    .map(|key| format!("{} {}", key.of.name(), key.checksum));
                let names = listed(names, MOST_NAMED);
                let count = counted(lack.count, "object");
                forest
                    .problems
                    .add(ix, format_args!("{count} missing: {names}"));
            }
            Err(error) => forest.problems.add(ix, error),
        }
    }
    Ok(())
}

fn report_damaged(graph: &Graph<Key>, measured: &Measured, forest: &mut Forest) {
    let mut losses = Vec::from_iter(graph.losses());
    losses.sort_by_key(|loss| &loss.nodes);
    for loss in losses {
        let first_holder = loss
            .nodes
            .iter()
            .find_map(|&node| measured.holders_of(node).next());
        forest.problems.add(first_holder, &loss.cause);
    }
    for &dirtree in &measured.cyclic {
        let checksum = graph.key(dirtree).checksum;
        forest.problems.add(
            measured.holders_of(dirtree).next(),
            format_args!("the dirtree {checksum} contains itself"),
        );
    }
}

/// Returns what each object of the forest lacks.
fn find_missing(
    loader: &mut Loader<Store>,
    measured: &Measured,
    are_partial: &[Result<bool>],
) -> Result<Vec<Lack>, Limit> {
    let mut lacks = vec![Lack::default(); are_partial.len()];
    let budget = Budget::new(LOSSES);
    for node in loader.graph.nodes() {
        if !loader.objects.is_missing(node) {
            continue;
        }
        let mut is_left_out = true;
        for ix in measured.holders_of(node) {
            budget.spend(1)?;
            is_left_out &= matches!(are_partial[ix.get()], Ok(true));
            let lack = &mut lacks[ix.get()];
            lack.count += 1;
            if lack.first.len() <= MOST_NAMED {
                lack.first.push(loader.graph.key(node));
            }
        }
        if is_left_out {
            loader.objects.left_out.insert(node);
        }
    }
    Ok(lacks)
}
