//! Which snapshots restic must walk, so that the cache has all that a load reads.
//!
//! A walk stops at the first tree that restic cannot get. Say `mon` has a tree in a missing pack, and
//! the cache is empty. The walk of `mon`, `tue` and `wed` then fails halfway. The next reading shows
//! that `mon` is harmed, so the second walk names only `tue` and `wed`, and these get their figures.

use std::collections::BTreeSet;

use super::super::cache::{Cache, NotCached};
use super::super::id::Id;
use super::super::load::Reading;
use super::super::program::Failed;
use super::super::repo::FileKind;
use crate::error::Result;
use crate::source::toolkit::graph::NodeId;

/// What one call of `restic stats` is to walk.
#[derive(PartialEq, Eq)]
pub(super) struct Route {
    /// In order.
    pub(super) snapshots: Vec<Id>,
    pub(super) patience: Patience,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    /// restic 0.14 asks for a missing pack again and again, for minutes, so it is stopped there.
    UntilMissingPack,
    /// The trees of the missing pack have other copies, to which restic turns in the end.
    ToTheEnd,
}

/// A call of `restic stats` that has been made.
pub(super) struct Walk {
    pub(super) route: Route,
    /// What restic has said, if it has succeeded.
    pub(super) outcome: Result<Option<String>>,
}

/// Gives the route to walk if a snapshot or an index file is not in the cache. Finding that out
/// first saves a whole reading after each new backup.
pub(super) fn before_reading(cache: &Cache) -> Option<Route> {
    let snapshots = cache.unfetched(FileKind::Snapshot);
    if !snapshots.is_empty() {
        return Some(Route {
            snapshots,
            patience: Patience::UntilMissingPack,
        });
    }
    if cache.unfetched(FileKind::Index).is_empty() {
        return None;
    }
    Some(for_index(cache))
}

/// Any walk fetches the whole index, and one that names no snapshot walks them all.
fn for_index(cache: &Cache) -> Route {
    Route {
        snapshots: Vec::from_iter(cache.lists.snapshots.first().copied()),
        patience: Patience::UntilMissingPack,
    }
}

/// What a reading could not use.
#[derive(Default)]
pub(super) struct Needs {
    /// The snapshots of which a tree is not in the cache.
    lacking: BTreeSet<Id>,
    /// The snapshots of which a file or a tree is in the cache, and cannot be read.
    spoilt: BTreeSet<Id>,
    /// The snapshots with a tree that no pack of the repository has.
    harmed: BTreeSet<Id>,
    /// Whether the file of a snapshot is not in the cache. No damage elsewhere excuses that.
    pub(super) lacks_snapshot: bool,
    lacks_index: bool,
    has_spoilt_index: bool,
    /// Whether a pack that the index names is gone, so that a tree not yet seen may be lost.
    has_missing_packs: bool,
}

impl Needs {
    pub(super) fn of(reading: &Reading) -> Self {
        let index = &reading.loader.objects.index;
        let mut lacking = Vec::new();
        let mut spoilt = Vec::new();
        let mut lost = Vec::new();
        for loss in reading.loader.graph.losses() {
            for &tree in &loss.nodes {
                if index.best_copy(tree).is_none() {
                    lost.push(tree);
                } else if loss.cause.is::<NotCached>() {
                    lacking.push(tree);
                } else {
                    spoilt.push(tree);
                }
            }
        }
        let mut needs = Self {
            lacking: holders(reading, &lacking),
            spoilt: holders(reading, &spoilt),
            harmed: holders(reading, &lost),
            lacks_snapshot: false,
            lacks_index: index.failures.iter().any(|error| error.is::<NotCached>()),
            has_spoilt_index: index.failures.iter().any(|error| !error.is::<NotCached>()),
            has_missing_packs: index.packs.iter().any(|pack| !pack.is_sound()),
        };
        for snapshot in &reading.unreadable {
            if snapshot.error.is::<NotCached>() {
                needs.lacks_snapshot = true;
            } else if !snapshot.error.is::<Failed>() {
                needs.spoilt.insert(snapshot.id);
            }
        }
        needs
    }

    /// Gives the route to walk next, or `None` if no walk could bring more than these have.
    pub(super) fn next_walk(&self, earlier: &[Walk], cache: &Cache) -> Option<Route> {
        if self.lacks_index || self.has_spoilt_index {
            return earlier.is_empty().then(|| for_index(cache));
        }
        let mut wanted = &self.lacking - &self.harmed;
        for &id in &self.spoilt {
            // restic may replace a bad copy. If it has not done so, the original is bad too.
            if earlier
                .iter()
                .any(|walk| walk.route.snapshots.binary_search(&id).is_ok())
            {
                wanted.remove(&id);
            } else {
                wanted.insert(id);
            }
        }
        let has_stopped = earlier.iter().any(|walk| walk.outcome.is_err());
        let route = Route {
            snapshots: Vec::from_iter(wanted),
            patience: if has_stopped && self.has_missing_packs && self.harmed.is_empty() {
                Patience::ToTheEnd
            } else {
                Patience::UntilMissingPack
            },
        };
        let is_new = earlier.iter().all(|walk| walk.route != route);
        (is_new && !route.snapshots.is_empty()).then_some(route)
    }

    /// Whether the cache lacks a snapshot, an index file, or a tree of a snapshot without known damage.
    pub(super) fn could_have_more(&self) -> bool {
        let is_damaged = |id| self.harmed.contains(id) || self.spoilt.contains(id);
        self.lacks_snapshot || self.lacks_index || !self.lacking.iter().all(is_damaged)
    }

    /// Whether a file is in the cache, and cannot be read.
    pub(super) fn has_bad_copies(&self) -> bool {
        self.has_spoilt_index || !self.spoilt.is_empty()
    }

    /// Whether there is damage at which a walk may stop.
    pub(super) fn has_obstacle(&self) -> bool {
        // While an index file is not in the cache, trees only seem to be lost.
        let has_lost_trees = !self.lacks_index && !self.harmed.is_empty();
        has_lost_trees || self.has_missing_packs || self.has_bad_copies()
    }
}

/// Gives the snapshots that reach any of these trees.
fn holders(reading: &Reading, trees: &[NodeId]) -> BTreeSet<Id> {
    let mut ids = BTreeSet::new();
    for ix in reading.measured.holders_of_any(trees) {
        if let Some(snapshot) = &reading.snapshots[ix.get()] {
            ids.insert(snapshot.id);
        }
    }
    ids
}
