//! The volumes that ought to keep getting snapshots. `--max-age` and `--expect` judge these.
//!
//! Each listed volume is one, and so is each history of snapshots whose volume is not listed, as on a
//! backup disk. What a format has [sidelined](Sideline) is none, or it would raise an alarm for ever.

use foldhash::{HashMap, HashSet};

use crate::forest::{Forest, Ix, Kind, Scope, Sideline};
use crate::view::View;

/// A volume, or a history without one, of which new snapshots are expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Watched {
    /// The volume; where the source lists none, the last snapshot of its history.
    pub end: Ix,
    /// `end`, if that is a volume.
    pub volume: Option<Ix>,
    /// Its position among the view's volumes. `None` for a volume in the middle of another's branch.
    pub(in crate::view) number: Option<usize>,
}

impl Watched {
    /// Everything that is watched in a source, in the order of the tree and each volume once.
    pub(in crate::view) fn all(view: &View) -> Vec<Self> {
        let forest = &view.forest;
        let scopes_with_volume = scopes_with_volume(forest);
        let mut all: Vec<Self> = Vec::new();
        // By the number of a volume that is not listed: its position in `all`.
        let mut unlisted: HashMap<usize, usize> = HashMap::default();
        for &end in view.tree().order() {
            if !is_history(forest, end) {
                continue;
            }
            if forest[end].kind == Kind::Volume {
                all.push(Self::listed(view, end));
                continue;
            }
            if scopes_with_volume.contains(&forest.scope(end)) || has_sequel(forest, end) {
                continue;
            }
            let number = view.volumes().number_of(view, end);
            if let Some(&position) = unlisted.get(&number) {
                // Of several ends of one history, the newest stands for it.
                let known = &mut all[position];
                if forest[end].created > forest[known.end].created {
                    known.end = end;
                }
            } else {
                unlisted.insert(number, all.len());
                all.push(Self {
                    end,
                    volume: None,
                    number: Some(number),
                });
            }
        }
        all
    }

    fn listed(view: &View, volume: Ix) -> Self {
        let volumes = view.volumes();
        let number = volumes.number_of(view, volume);
        let owns_its_branch = volumes.all[number].object == Some(volume);
        Self {
            end: volume,
            volume: Some(volume),
            number: if owns_its_branch { Some(number) } else { None },
        }
    }

    /// The snapshots that were surely taken of this volume, in the order of the source.
    pub(in crate::view) fn own_snapshots(self, view: &View) -> impl Iterator<Item = Ix> {
        let volumes = view.volumes();
        let all = match self.number {
            Some(number) => &volumes.all[number].snapshots[..],
            None => &[],
        };
        all.iter()
            .copied()
            .filter(|&ix| !volumes.is_left_behind(view, ix))
    }
}

/// The scopes whose volume is listed. `None` is among them if a source without scopes lists any volume.
fn scopes_with_volume(forest: &Forest) -> HashSet<Option<Scope>> {
    let mut scopes = HashSet::default();
    for ix in forest.indices() {
        if forest[ix].kind == Kind::Volume {
            scopes.insert(forest.scope(ix));
        }
    }
    scopes
}

/// The last object of each history that is not watched, with the reason.
pub(in crate::view) fn left_out(forest: &Forest) -> Vec<(Ix, Sideline)> {
    let mut ends = Vec::new();
    for (&ix, &reason) in &forest.sidelined {
        if forest[ix].kind == Kind::Volume || forest.children(ix).is_empty() {
            ends.push((ix, reason));
        }
    }
    ends.sort_unstable_by_key(|&(ix, _)| ix);
    ends
}

/// Whether an object is a volume or a snapshot that a job may still be looking after.
fn is_history(forest: &Forest, ix: Ix) -> bool {
    matches!(forest[ix].kind, Kind::Volume | Kind::Snapshot) && !forest.sidelined.contains_key(&ix)
}

/// Whether the history goes on after a snapshot.
fn has_sequel(forest: &Forest, snapshot: Ix) -> bool {
    forest
        .children(snapshot)
        .iter()
        .any(|&child| is_history(forest, child))
}
