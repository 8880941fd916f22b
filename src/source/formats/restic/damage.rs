//! The problems of a repository: lost index files, packs, blobs and trees.

use super::blob_reader::Lost;
use super::blobs::Blobs;
use super::cache::NotCached;
use super::index::{Index, Pack};
use super::pack::{BlobKey, PackNumber};
use crate::forest::Forest;
use crate::source::toolkit::file_store::Presence;
use crate::source::toolkit::graph::{Graph, Key, Measured};
use crate::source::toolkit::trees::Loader;
use crate::text::counted;

const REPAIR: &str = "`restic repair index` (`rebuild-index` before 0.16) mends the index";

/// Adds a problem for everything that the load has found wrong, with the snapshots that it harms.
pub(super) fn report(loader: &Loader<Blobs>, measured: &Measured, forest: &mut Forest) {
    let index = &loader.objects.index;
    for error in &index.failures {
        forest.problems.add(None, format_args!("{error}; {REPAIR}"));
    }
    report_lost_packs(index, &loader.graph, measured, forest);
    report_long_packs(index, forest);
    report_unlisted_blobs(loader, measured, forest);
    let mut unfetched = Vec::new();
    for loss in loader.graph.losses() {
        if loss.cause.is::<NotCached>() {
            unfetched.extend(&loss.nodes);
            continue;
        }
        // A lost pack takes thousands of trees with it, and has been reported once.
        let is_reported =
            loss.cause.is::<Lost>() && loss.nodes.iter().all(|&tree| index.is_in_lost_pack(tree));
        // So have the trees that are in no index, if nobody has looked into the other packs.
        let is_unlisted = loss.nodes.iter().all(|&tree| !index.is_placed(tree));
        if !(is_reported || index.has_unread_strays && is_unlisted) {
            measured.report(forest, &loss.cause, &loss.nodes);
        }
    }
    let cause = "some trees need not be lost, but restic did not get as far as fetching them";
    measured.report(forest, cause, &unfetched);
}

fn report_lost_packs(
    index: &Index,
    graph: &Graph<BlobKey>,
    measured: &Measured,
    forest: &mut Forest,
) {
    if index.packs.iter().all(Pack::is_sound) {
        return;
    }
    let mut lost = index.lost_blobs(graph);
    for (position, pack) in index.packs.iter().enumerate() {
        let Pack { id, needed, .. } = pack;
        let cause = match pack.presence {
            Presence::Absent => format!("the pack {id} is missing"),
            Presence::Len(len) if !pack.is_sound() => {
                format!("the pack {id} has {len} bytes, and its index entries need {needed}")
            }
            Presence::Len(_) | Presence::Listed => continue,
        };
        let blobs = lost.remove(&PackNumber::new(position)).unwrap_or_default();
        let is_needed = blobs
            .iter()
            .any(|&blob| measured.holders_of(blob).next().is_some());
        if is_needed {
            measured.report(forest, cause, &blobs);
        } else {
            forest.problems.add(None, format_args!("{cause}; {REPAIR}"));
        }
    }
}

fn report_long_packs(index: &Index, forest: &mut Forest) {
    for Pack {
        id,
        presence,
        needed,
    } in &index.packs
    {
        if let Presence::Len(len) = presence
            && len > needed
        {
            forest.problems.add(
                None,
                format_args!("the pack {id} has {len} bytes, and its index entries only {needed}; restic will not prune like this, and {REPAIR}"),
            );
        }
    }
}

/// A tree that is in no pack is left out here, since it is among the graph's losses.
fn report_unlisted_blobs(loader: &Loader<Blobs>, measured: &Measured, forest: &mut Forest) {
    let Blobs {
        index, unlisted, ..
    } = &loader.objects;
    if index.has_unread_strays {
        let cause = format_args!(
            "no index lists {}, which may be in the {} in no index; {REPAIR}",
            counted(unlisted.len(), "needed blob"),
            counted(index.strays.len(), "pack"),
        );
        return measured.report(forest, cause, unlisted);
    }
    let mut is_any_recovered = false;
    let mut gone = Vec::new();
    for &blob in unlisted {
        if index.is_placed(blob) {
            is_any_recovered = true;
        } else if !loader.graph.key(blob).is_tree() {
            gone.push(blob);
        }
    }
    if is_any_recovered {
        forest.problems.add(
            None,
            format_args!("some needed blobs are only in packs that no index lists; {REPAIR}"),
        );
    }
    let count = counted(gone.len(), "needed blob");
    measured.report(
        forest,
        format_args!("no pack has {count} of file data"),
        &gone,
    );
}
