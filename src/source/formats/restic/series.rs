//! Which job made each snapshot of a chain.
//!
//! restic records no job, so the tags have to tell. That takes three steps:
//!
//! 1. Snapshots that are forms of one backup become one *run*. `restic rewrite` leaves such pairs.
//! 2. Each run gets the part of its [`tags`] that names a job, and equal sets make a series.
//! 3. A run that was [`retagged`] goes back to the series that lacks it.
//!
//! ```text
//! Mon  nightly,run-4           a run of `nightly,run-`
//! Tue  nightly,run-5,keep      another, if it was `restic tag` that added `keep`
//! Wed  nightly,run-6           a third
//! Wed  nightly,run-6,rewrite   the third again
//! ```

mod retagged;
mod tags;

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::id::Id;
use super::snapshot::Snapshot;

/// One backup that a job made.
struct Run {
    /// In Unix seconds.
    time: i64,
    tags: Vec<String>,
    /// Whether `tag`, `rewrite` or `copy` has saved it anew.
    has_original: bool,
}

/// What the runs of one series have in common.
type TagSet = BTreeSet<String>;

#[derive(Clone, Copy)]
pub(super) struct Membership {
    /// A position in [`Series::keys`].
    pub(super) key: usize,
    /// Whether another snapshot stands for the same run.
    pub(super) is_repeat: bool,
}

pub(super) struct Series {
    pub(super) keys: Vec<String>,
    /// In the order of the chain.
    pub(super) members: Vec<Membership>,
}

/// Sorts the snapshots of a chain into series. `chain` is ordered by time, and a rewritten snapshot
/// follows its original.
pub(super) fn of(chain: &[Snapshot]) -> Series {
    let mut runs = Vec::new();
    let mut members = Vec::with_capacity(chain.len());
    // By snapshot: the position in the chain of the one that stands for its run.
    let mut leaders = Vec::with_capacity(chain.len());
    for twins in chain.chunk_by(|a, b| a.instant == b.instant) {
        let start = leaders.len();
        leaders.extend(leaders_among(twins).iter().map(|leader| start + leader));
    }
    // By snapshot: how many runs come before it.
    let mut run_numbers = Vec::with_capacity(chain.len());
    for (position, snapshot) in chain.iter().enumerate() {
        run_numbers.push(runs.len());
        if leaders[position] == position {
            runs.push(Run {
                time: snapshot.created().get(),
                tags: snapshot.tags_and_label(),
                has_original: snapshot.fields.original.is_some(),
            });
        }
    }

    let (sets, sets_of_runs) = sort_into_sets(&runs);
    for (position, &leader) in leaders.iter().enumerate() {
        members.push(Membership {
            key: sets_of_runs[run_numbers[leader]],
            is_repeat: leader != position,
        });
    }
    Series {
        keys: sets.iter().map(key).collect(),
        members,
    }
}

/// One of the snapshots of a backup. The least stands for the run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Form {
    tag_count: usize,
    position: usize,
}

/// For each snapshot of one instant: the position of the one that stands for its run.
///
/// A rewritten snapshot names its original. In a copy of the repository that id is gone, but then
/// both name the same one, and the rewritten one is told by its additional tag.
fn leaders_among(twins: &[Snapshot]) -> Vec<usize> {
    if twins.len() == 1 {
        return vec![0];
    }
    // By id: the first id that its backup had.
    let mut first_ids: HashMap<Id, Id> = HashMap::default();
    // By first id: the least form so far.
    let mut best: HashMap<Id, Form> = HashMap::default();
    for (position, twin) in twins.iter().enumerate() {
        let original = twin.fields.original.unwrap_or(twin.id);
        let first_id = first_ids.get(&original).copied().unwrap_or(original);
        first_ids.insert(twin.id, first_id);
        let own = Form {
            tag_count: twin.fields.tags.len(),
            position,
        };
        let known = best.entry(first_id).or_insert(own);
        *known = own.min(*known);
    }
    twins
        .iter()
        .map(|twin| best[&first_ids[&twin.id]].position)
        .collect()
}

/// Returns the sets of tags, and for each run the position of its set.
fn sort_into_sets(runs: &[Run]) -> (Vec<TagSet>, Vec<usize>) {
    let meanings = tags::Meanings::of(runs);
    let mut sets = Vec::new();
    let mut positions: HashMap<TagSet, usize> = HashMap::default();
    let mut sets_of_runs = Vec::with_capacity(runs.len());
    for run in runs {
        let position = match positions.entry(meanings.job_of(run)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                sets.push(new.key().clone());
                *new.insert(sets.len() - 1)
            }
        };
        sets_of_runs.push(position);
    }
    retagged::send_home(runs, &sets, &mut sets_of_runs);
    (sets, sets_of_runs)
}

/// The key of the series with these tags. A tag of digits alone, such as a date, has the empty stem,
/// and is written `#`.
fn key(set: &TagSet) -> String {
    let words = set.iter().map(|tag| if tag.is_empty() { "#" } else { tag });
    Vec::from_iter(words).join(",")
}

#[cfg(test)]
mod tests;
