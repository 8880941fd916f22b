//! Which part of a tag names a job.
//!
//! Mostly it is the *stem*, which is the tag without its digits: `run-4` and `run-5` are one job. The
//! other tags of the chain show the two exceptions. `vm-101` and `vm-102` are two jobs if they run side
//! by side. And `commit:6d25cf73` names no job at all if most runs have such a tag of their own.

use foldhash::{HashMap, HashSet};

use super::{Run, TagSet};
use crate::units::Seconds;

/// It takes this many runs, or tags, to show a habit.
const SEVERAL: usize = 3;
const SHORTEST_HASH: usize = 6;
const DAY: u64 = Seconds::DAY.0;

/// What the tags of one chain stand for.
pub(super) struct Meanings<'a> {
    /// By tag: what it adds to the name of a job. One that adds nothing is absent.
    words: HashMap<&'a str, String>,
}

/// One tag, and the times of the runs that have it, oldest first.
struct Use<'a> {
    tag: &'a str,
    times: Vec<i64>,
}

impl<'a> Meanings<'a> {
    /// Learns what each tag stands for from all `runs` of a chain, which are oldest first.
    pub(super) fn of(runs: &'a [Run]) -> Self {
        let by_stem = uses_by_stem(runs);
        let mut words = HashMap::default();
        for (stem, uses) in &by_stem {
            let is_numbered = run_side_by_side(uses);
            for Use { tag, times } in uses {
                // Beside the machines `101` and `102`, a date is still only a date.
                let keeps_digits = is_numbered && (!stem.is_empty() || times.len() >= SEVERAL);
                words.insert(*tag, if keeps_digits { *tag } else { stem }.to_owned());
            }
        }
        let random = random_tags(&by_stem);
        let count = runs
            .iter()
            .filter(|run| run.tags.iter().any(|tag| random.contains(&**tag)))
            .count();
        if count >= SEVERAL && 2 * count > runs.len() {
            words.retain(|tag, _| !random.contains(tag));
        }
        Self { words }
    }

    /// The words of a run's tags that name its job.
    pub(super) fn job_of(&self, run: &Run) -> TagSet {
        run.tags
            .iter()
            .filter_map(|tag| self.words.get(&**tag))
            .cloned()
            .collect()
    }
}

/// Gathers the tags by their stems. The tags of one stem are in the order of their first runs.
fn uses_by_stem(runs: &[Run]) -> HashMap<String, Vec<Use<'_>>> {
    let mut times: HashMap<&str, Vec<i64>> = HashMap::default();
    for run in runs {
        for tag in HashSet::from_iter(&run.tags) {
            times.entry(tag).or_default().push(run.time);
        }
    }
    let mut uses = Vec::from_iter(times.into_iter().map(|(tag, times)| Use { tag, times }));
    uses.sort_unstable_by_key(|own| (own.times[0], own.tag));
    let mut by_stem: HashMap<String, Vec<Use>> = HashMap::default();
    for own in uses {
        let stem = own.tag.replace(|c: char| c.is_ascii_digit(), "");
        by_stem.entry(stem).or_default().push(own);
    }
    by_stem
}

/// Whether two tags of one stem each have several runs during the same period. `v1.2` and
/// `v1.3` follow one another instead.
fn run_side_by_side(uses: &[Use]) -> bool {
    let regular = Vec::from_iter(uses.iter().filter(|own| own.times.len() >= SEVERAL));
    // The times of the tag that goes on longest, among those that began earlier.
    let mut longest: &[i64] = &[];
    for Use { times, .. } in &regular {
        if let [.., second_last, last] = *longest
            && times[0] <= second_last
            && times[1] <= last
        {
            return !take_turns_by_day(&regular);
        }
        if times.last() > longest.last() {
            longest = times;
        }
    }
    false
}

/// Whether the tags have one run a day between them, as `day-1` to `day-7` do. That is one job.
fn take_turns_by_day(uses: &[&Use]) -> bool {
    let mut times = Vec::from_iter(uses.iter().flat_map(|own| own.times.iter().copied()));
    times.sort_unstable();
    let gaps = times.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
    let of_a_day = gaps.filter(|gap| gap.abs_diff(DAY) <= DAY / 4).count();
    3 * of_a_day >= 2 * times.len()
}

/// The tags whose stem only one run has, and those that look like several such tags.
///
/// Short hashes need the second rule: without their digits, `4541d762` and `99d01234` are the same.
fn random_tags<'a>(by_stem: &HashMap<String, Vec<Use<'a>>>) -> HashSet<&'a str> {
    let mut random = HashSet::default();
    let mut counts_by_frame: HashMap<String, usize> = HashMap::default();
    for uses in by_stem.values() {
        if let [only] = &uses[..]
            && only.times.len() == 1
        {
            random.insert(only.tag);
            *counts_by_frame.entry(frame(only.tag)).or_default() += 1;
        }
    }
    for Use { tag, .. } in by_stem.values().flatten() {
        let frame = frame(tag);
        let is_common = counts_by_frame.get(&frame) >= Some(&SEVERAL);
        if is_common && tag.len() - frame.len() >= SHORTEST_HASH {
            random.insert(*tag);
        }
    }
    random
}

/// A tag without all that could be part of a hash: `commit:6d25cf73` gives `ommit:`.
fn frame(tag: &str) -> String {
    tag.replace(|c: char| c.is_ascii_hexdigit(), "")
}
