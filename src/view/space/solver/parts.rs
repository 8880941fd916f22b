//! Decomposition: the parts of the row that share no group, each with a table of the most that it
//! frees for each count.
//!
//! A table comes from a dynamic program over the survivors. Its state is how many snapshots have
//! survived and how many have gone, which together give a position in the row. Each number of
//! survivors takes one [`Sweep`]. Only counts up to a limit matter, so only a band of states is visited.
//!
//! The solver's example has the parts `a`, `b` and `c d e`. For counts up to 2, their tables are
//! `[0, 4]`, `[0, 3]` and `[0, 0, 0]`.

use std::ops::Range;

use super::problem::Group;
use super::subsets::{self, Subset};
use super::sweep::Sweep;
use super::{Problem, least_enough};
use crate::cancel::Cancel;

/// The steps that the sweeps may take in all. A part that would take more is cut short.
const SWEEP_STEPS: usize = 60_000_000;
/// The same for trying every subset of the parts with widened groups.
const SUBSET_STEPS: usize = 50_000_000;

pub(super) struct Part {
    span: Range<usize>,
    /// By the number of snapshots removed: the bytes freed.
    pub(super) best: Vec<i128>,
    /// The back pointers. Take a survivor that has `s` survivors and `r` removed snapshots before it.
    /// Then `trails[s][r]` of the removed ones lie before the previous survivor.
    trails: Vec<Vec<u16>>,
    /// For a part with widened groups, the best sets of the counts for which all were tried.
    subsets: Option<Vec<Subset>>,
}

impl Part {
    /// Whether no set of fewer than `count` snapshots can free more than the table says.
    pub(super) fn is_exact_below(&self, count: usize) -> bool {
        let exact_counts = match &self.subsets {
            Some(subsets) => subsets.len(),
            None => self.best.len(),
        };
        exact_counts >= count.min(self.span.len() + 1)
    }

    /// Marks the best `count` snapshots of this part in `set`.
    pub(super) fn choose(&self, count: usize, set: &mut [bool]) {
        let own = &mut set[self.span.clone()];
        if let Some(subsets) = &self.subsets
            && let Some(subset) = subsets.get(count)
        {
            subset.write_to(own);
            return;
        }
        // The end of the part counts as a last survivor.
        let mut removed = count;
        for survivors in (0..=own.len() - count).rev() {
            let removed_earlier = usize::from(self.trails[survivors][removed]);
            own[survivors + removed_earlier..survivors + removed].fill(true);
            removed = removed_earlier;
        }
    }

    /// Tabulates a part for counts up to `most`, with all groups widened. Returns `None` once `cancel`
    /// is set.
    fn swept(problem: &Problem, span: Range<usize>, most: usize, cancel: &Cancel) -> Option<Self> {
        let len = span.len();
        let most = most.min(len);
        let mut best = vec![0; most + 1];
        let mut trails = Vec::new();
        let mut sweep = Sweep::default();
        // By the number removed before the latest survivor: the bytes freed before that survivor.
        // These are the options of the sweep that places the next survivor.
        let mut values = vec![0];
        let mut next_values = Vec::new();
        for survivors in 0..=len {
            let first = span.start + survivors;
            let width = most.min(len - survivors);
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
                    if let Some(&value) = values.get(removed) {
                        sweep.offer(value);
                    }
                }
                trail.push(sweep.best().option as u16);
                next_values.push(sweep.best().value);
            }
            let has_reached_the_end = survivors + width == len;
            if has_reached_the_end {
                best[width] = next_values[width];
            }
            trails.push(trail);
            std::mem::swap(&mut values, &mut next_values);
            if survivors % 256 == 0 && cancel.is_set() {
                return None;
            }
        }
        Some(Self {
            span,
            best,
            trails,
            subsets: None,
        })
    }

    /// Corrects the table for its lowest counts, as far as `steps` allow trying every subset.
    fn try_subsets(&mut self, problem: &Problem, steps: usize) {
        let most = self.best.len() - 1;
        let subsets = subsets::best_of_each_count(problem, self.span.clone(), most, steps);
        for (bytes, subset) in self.best.iter_mut().zip(&subsets) {
            *bytes = subset.bytes;
        }
        self.subsets = Some(subsets);
    }
}

/// Splits the row into parts, with tables for counts of up to `most`, or fewer where the steps do not
/// allow that. Returns `None` once `cancel` is set.
pub(super) fn tabulate(problem: &Problem, most: usize, cancel: &Cancel) -> Option<Vec<Part>> {
    let spans = spans(problem);
    let affordable = least_enough(most, |count| {
        sweep_steps(problem, &spans, count + 1) > SWEEP_STEPS
    });
    let widened_parts = spans
        .iter()
        .filter(|span| has_widened_group(problem, span))
        .count();
    let mut parts = Vec::new();
    for span in spans {
        let mut part = Part::swept(problem, span, affordable, cancel)?;
        if has_widened_group(problem, &part.span) {
            part.try_subsets(problem, SUBSET_STEPS / widened_parts);
        }
        parts.push(part);
    }
    Some(parts)
}

/// Where the parts lie: the groups' spans, with those that overlap merged.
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

/// About how many steps it takes to sweep all parts for counts up to `most`.
fn sweep_steps(problem: &Problem, spans: &[Range<usize>], most: usize) -> usize {
    let mut steps = 0;
    for span in spans {
        let width = most.min(span.len());
        // The band narrows towards the end of the part.
        let mean_width = width - width * width / (2 * span.len());
        steps += (span.len() + problem.ending_in(span.clone()).len()) * mean_width;
    }
    steps
}

fn has_widened_group(problem: &Problem, span: &Range<usize>) -> bool {
    problem
        .ending_in(span.clone())
        .iter()
        .any(Group::is_widened)
}
