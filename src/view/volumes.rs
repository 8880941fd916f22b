//! Which snapshots are a volume's own. Schedules, `--max-age`, `volume=` and plans all start here.
//!
//! Where a source records what a snapshot was taken of, as ZFS does with its datasets, that decides.
//! Elsewhere the [`Tree`](super::Tree) does: a volume has the snapshots on its branch. That is so in a
//! version tree too, where a side branch has the snapshots of a snapshot.
//!
//! ```text
//! a ── b ── c ── disk      `disk` has a, b and c.
//! │    └─── x              `x` is left behind: it leads to no volume, so it is probably `disk`'s too.
//! └─── d ── clone          `clone` has only d. It descends from a, which was not taken of it.
//! ```
//!
//! Each volume has a *number*: that of its scope, or else that of its branch. One pass over the branches,
//! from the outer ones in, gives each an owner, and one pass over the objects then hands them to those.

mod refs;
mod watched;

pub(super) use refs::Refs;
pub(crate) use watched::Watched;
pub(super) use watched::left_out;

use crate::forest::{Forest, Ix, Kind};
use crate::view::View;

/// One thing of which snapshots are taken.
#[derive(Default)]
pub(crate) struct Volume {
    /// `None` if the volume is gone, or if the source lists only its snapshots.
    pub object: Option<Ix>,
    /// In the order of the source. They include those that are [left behind](Volumes::is_left_behind).
    pub snapshots: Vec<Ix>,
}

/// The volumes of a source. Every snapshot belongs to exactly one of them.
pub(crate) struct Volumes {
    /// By number. Some have neither an object nor snapshots.
    pub all: Vec<Volume>,
    /// By branch of the tree. It is empty for a source with scopes.
    owners: Vec<Owner>,
}

/// The volume that the objects on one branch belong to.
#[derive(Clone, Copy)]
struct Owner {
    number: usize,
    claim: Claim,
}

/// Why a branch belongs to its volume.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Claim {
    /// The branch leads to the volume.
    Chain,
    /// The branch is a part of a version tree, which has a volume as its root.
    VersionTree,
    /// The branch leads to no volume, and forks from one that does.
    LeftBehind,
    /// The volume is not in the source.
    Unlisted,
}

impl Volumes {
    /// Hands each snapshot of a source to its volume.
    pub(super) fn of(view: &View) -> Self {
        let forest = &view.forest;
        let mut volumes = Self {
            all: Vec::new(),
            owners: Vec::new(),
        };
        if !forest.has_scopes() {
            volumes.owners = owners_of_branches(view);
        }
        for ix in forest.indices() {
            let number = volumes.number_of(view, ix);
            if volumes.all.len() <= number {
                volumes.all.resize_with(number + 1, Volume::default);
            }
            match forest[ix].kind {
                Kind::Snapshot => volumes.all[number].snapshots.push(ix),
                Kind::Volume if is_at_an_end(view, ix) => volumes.all[number].object = Some(ix),
                _ => {}
            }
        }
        volumes
    }

    /// The position in [`Self::all`] of the volume that an object belongs to.
    pub(super) fn number_of(&self, view: &View, ix: Ix) -> usize {
        match view.forest.scope(ix) {
            Some(scope) => scope.get(),
            None => self.owner_of(view, ix).number,
        }
    }

    /// Only for a source without scopes.
    fn owner_of(&self, view: &View, ix: Ix) -> Owner {
        self.owners[view.tree().branch_of(ix).get()]
    }

    /// The volume that an object belongs to, if that is in the source.
    pub(super) fn object_of(&self, view: &View, ix: Ix) -> Option<Ix> {
        self.all[self.number_of(view, ix)].object
    }

    /// What stands for the volume with this number: its object, or else its last snapshot.
    pub(super) fn end_of(&self, view: &View, number: usize) -> Option<Ix> {
        let volume = &self.all[number];
        if volume.object.is_some() {
            return volume.object;
        }
        let &last = volume.snapshots.last()?;
        if view.forest.has_scopes() {
            return Some(last);
        }
        Some(view.tree().head_of(volume.snapshots[0]))
    }

    /// Whether it is only likely that a snapshot was taken of its volume. A rollback leaves such a
    /// branch behind, but so does a clone that has been deleted.
    pub(super) fn is_left_behind(&self, view: &View, ix: Ix) -> bool {
        self.claim(view, ix) == Some(Claim::LeftBehind)
    }

    /// Whether an object is in a tree of snapshots that has a volume as its root.
    pub(super) fn is_in_version_tree(&self, view: &View, ix: Ix) -> bool {
        self.claim(view, ix) == Some(Claim::VersionTree)
    }

    fn claim(&self, view: &View, ix: Ix) -> Option<Claim> {
        if view.forest.has_scopes() {
            return None;
        }
        Some(self.owner_of(view, ix).claim)
    }
}

/// Whether a volume is at the end of its history. One in the middle of a branch has no claim on the
/// snapshots that were taken after it.
fn is_at_an_end(view: &View, volume: Ix) -> bool {
    view.forest.has_scopes() || view.tree().head_of(volume) == volume
}

/// By branch: the volume that its objects belong to.
fn owners_of_branches(view: &View) -> Vec<Owner> {
    let tree = view.tree();
    let mut owners: Vec<Owner> = Vec::new();
    // A branch comes after the one that it forks from.
    for (number, head) in tree.heads().enumerate() {
        let outer_branch = tree.branches_around(head).nth(1);
        let outer = outer_branch.map(|branch| owners[branch.get()]);
        owners.push(owner(&view.forest, head, number, outer));
    }
    owners
}

/// The owner of the branch with this `head` and `number`. `outer` owns the branch that it forks from.
fn owner(forest: &Forest, head: Ix, number: usize, outer: Option<Owner>) -> Owner {
    let parent = forest[head].parent;
    if forest[head].kind == Kind::Volume {
        let claim = match parent {
            Some(_) => Claim::Chain,
            None => Claim::VersionTree,
        };
        return Owner { number, claim };
    }
    let Some(outer) = outer else {
        let claim = Claim::Unlisted;
        return Owner { number, claim };
    };
    match outer.claim {
        // These are snapshots of the volume itself.
        Claim::VersionTree if parent.is_some_and(|ix| forest[ix].kind == Kind::Volume) => outer,
        // These are snapshots of a snapshot, or of another volume that is not listed.
        claim @ (Claim::VersionTree | Claim::Unlisted) => Owner { number, claim },
        Claim::Chain | Claim::LeftBehind => Owner {
            number: outer.number,
            claim: Claim::LeftBehind,
        },
    }
}

#[cfg(test)]
mod tests {
    use crate::view::sample::{self, Row};

    /// Each volume with its snapshots. A `?` follows those that are left behind.
    fn volumes(rows: &[Row]) -> Vec<String> {
        let view = sample::view(rows);
        let mut all = Vec::new();
        for volume in &view.volumes().all {
            let mut words = sample::ids(&view, volume.object.as_slice()) + ":";
            for &ix in &volume.snapshots {
                words += view.forest.id(ix);
                if view.volumes().is_left_behind(&view, ix) {
                    words += "?";
                }
            }
            if words != ":" {
                all.push(words);
            }
        }
        all.sort();
        all
    }

    #[test]
    fn a_clone_has_only_its_own_snapshots_and_a_dead_end_stays_with_its_fork() {
        let rows = [
            sample::LAB,
            &[("e", "b", 9), ("f", "e", 10), ("g", "e", 11)],
        ]
        .concat();
        assert_eq!(volumes(&rows), [":xy", "v1:abce?f?g?", "v2:d"]);
    }

    #[test]
    fn the_root_of_a_version_tree_does_not_have_the_snapshots_of_a_snapshot() {
        let rows = [
            ("v", "", 0),
            ("a", "v", 1),
            ("b", "a", 2),
            ("c", "a", 3),
            ("d", "v", 4),
        ];
        assert_eq!(volumes(&rows), [":c", "v:abd"]);
    }
}
