//! The parts of the row that share no group, each with the most that it frees for each count.

use std::ops::Range;

use super::sweep::Sweep;
use super::{Problem, least_enough};
use crate::cancel::Cancel;

/// The steps that the sweeps may take in all. A part that would take more is cut short.
const SWEEP_STEPS: usize = 60_000_000;
/// The same for trying every subset of the parts with widened groups.
const SUBSET_STEPS: usize = 50_000_000;
type Mask = u128;

pub(super) struct Part {
    span: Range<usize>,
    /// By the number of snapshots removed: the bytes freed.
    pub(super) best: Vec<i128>,
    /// For each number of survivors less one, and each number removed before the last of them: how
    /// many were removed before the survivor before it.
    trails: Vec<Vec<u16>>,
    /// For a part with widened groups, the best sets of the counts for which all were tried.
    subsets: Option<Vec<Mask>>,
}

impl Part {
    /// Whether no set of fewer than `count` snapshots can free more than the table says.
    pub(super) fn is_exact_below(&self, count: usize) -> bool {
        self.subsets.as_ref().map_or(self.best.len(), Vec::len) >= count.min(self.span.len() + 1)
    }

    /// Marks the best `count` snapshots of this part in `set`.
    pub(super) fn choose(&self, count: usize, set: &mut [bool]) {
        let own = &mut set[self.span.clone()];
        if let Some(mask) = self.subsets.as_ref().and_then(|subsets| subsets.get(count)) {
            return (0..own.len())
                .take(Mask::BITS as usize)
                .for_each(|at| own[at] = mask >> at & 1 == 1);
        }
        // The end of the part counts as a last survivor.
        let mut removed = count;
        for earlier in (0..=own.len() - count).rev() {
            let before = usize::from(self.trails[earlier][removed]);
            own[earlier + before..earlier + removed].fill(true);
            removed = before;
        }
    }

    /// One sweep for each number of survivors, over the places that leave at most `most` removed.
    fn sweep(&mut self, problem: &Problem, most: usize, cancel: &Cancel) -> Option<()> {
        let len = self.span.len();
        let most = most.min(len);
        let mut sweep = Sweep::default();
        // By the number removed before the last survivor: the bytes freed before it.
        let mut values = vec![0];
        let mut next_values = Vec::new();
        self.best = vec![0; most + 1];
        for earlier in 0..=len {
            let first = self.span.start + earlier;
            let width = most.min(len - earlier);
            let mut trail = Vec::with_capacity(width + 1);
            sweep.restart(values[0]);
            next_values.clear();
            for removed in 0..=width {
                if removed > 0 {
                    for group in problem.ending_in(first + removed - 1..first + removed) {
                        if let Some(option) = (group.span.start as usize).checked_sub(first) {
                            sweep.add_up_to(option, group.bytes.into());
                        }
                    }
                    values
                        .get(removed)
                        .into_iter()
                        .for_each(|&value| sweep.offer(value));
                }
                let (option, value) = sweep.best();
                trail.push(option as u16);
                next_values.push(value);
            }
            if width == len - earlier {
                self.best[width] = next_values[width];
            }
            self.trails.push(trail);
            std::mem::swap(&mut values, &mut next_values);
            if earlier % 256 == 0 && cancel.is_set() {
                return None;
            }
        }
        Some(())
    }

    /// Tries every set of up to `most` snapshots, as far as `steps` allow.
    fn try_subsets(&mut self, problem: &Problem, most: usize, steps: usize) {
        let len = self.span.len();
        let groups = problem.ending_in(self.span.clone());
        let steps_per_set = 1 + groups.len() / len;
        let mut depth = 0;
        let mut sets_of_depth: usize = 1;
        let mut sets: usize = 1;
        while depth < most.min(len).min(self.best.len() - 1) && len <= Mask::BITS as usize {
            sets_of_depth = sets_of_depth * (len - depth) / (depth + 1);
            sets += sets_of_depth;
            if sets.saturating_mul(steps_per_set) > steps {
                break;
            }
            depth += 1;
        }
        let mask_of = |runs: &[Range<u32>]| {
            runs.iter()
                .cloned()
                .flatten()
                .fold(0, |mask, at| mask | 1 << (at as usize - self.span.start))
        };
        let by_last_holder = self.span.clone().filter(|_| depth > 0).map(|at| {
            let ending = problem.ending_in(at..at + 1).iter();
            ending
                .map(|group| (mask_of(problem.holders(group)), group.bytes))
                .collect()
        });
        let mut best = vec![(-1, 0); depth + 1];
        extend_subset(&Vec::from_iter(by_last_holder), 0, 0, &mut best);
        self.best
            .iter_mut()
            .zip(&best)
            .for_each(|(bytes, found)| *bytes = found.0);
        self.subsets = Some(best.into_iter().map(|(_, mask)| mask).collect());
    }
}

/// `best` starts at the count of `set`. It recurses once for each member, so at most 128 deep.
fn extend_subset(
    by_last_holder: &[Vec<(Mask, u64)>],
    set: Mask,
    bytes: i128,
    best: &mut [(i128, Mask)],
) {
    if bytes > best[0].0 {
        best[0] = (bytes, set);
    }
    let next = (Mask::BITS - set.leading_zeros()) as usize;
    let has_room = best.len() > 1;
    for (at, groups) in by_last_holder
        .iter()
        .enumerate()
        .skip(next)
        .filter(|_| has_room)
    {
        let larger = set | 1 << at;
        let freed = groups.iter().filter(|(holders, _)| holders & !larger == 0);
        let gain: i128 = freed.map(|&(_, bytes)| i128::from(bytes)).sum();
        extend_subset(by_last_holder, larger, bytes + gain, &mut best[1..]);
    }
}

fn spans(problem: &Problem) -> Vec<Range<usize>> {
    let mut spans: Vec<Range<usize>> = Vec::new();
    for group in &problem.groups {
        let mut span = group.span.start as usize..group.span.end as usize;
        while let Some(overlapped) = spans.pop_if(|last| last.end > span.start) {
            span.start = span.start.min(overlapped.start);
        }
        spans.push(span);
    }
    spans
}

/// Tables for counts of up to `most`, or fewer where the steps do not allow that.
pub(super) fn tabulate(problem: &Problem, most: usize, cancel: &Cancel) -> Option<Vec<Part>> {
    let spans = spans(problem);
    let steps = |most: usize| -> usize {
        let of_part = |span: &Range<usize>| {
            let width = most.min(span.len());
            (span.len() + problem.ending_in(span.clone()).len())
                * (width - width * width / (2 * span.len()))
        };
        spans.iter().map(of_part).sum()
    };
    let affordable = least_enough(most, |count| steps(count + 1) > SWEEP_STEPS);
    let is_widened = |span: &Range<usize>| {
        problem
            .ending_in(span.clone())
            .iter()
            .any(|group| problem.holders(group).len() > 1)
    };
    let widened = spans.iter().filter(|span| is_widened(span)).count();
    let part = |span: Range<usize>| {
        let mut part = Part {
            span,
            best: Vec::new(),
            trails: Vec::new(),
            subsets: None,
        };
        part.sweep(problem, affordable, cancel)?;
        if is_widened(&part.span) {
            part.try_subsets(problem, most, SUBSET_STEPS / widened);
        }
        Some(part)
    };
    spans.into_iter().map(part).collect()
}
