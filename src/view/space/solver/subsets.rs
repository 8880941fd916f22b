//! Exhaustive search, for the parts in which a sweep is not exact because groups are widened.
//!
//! It enumerates the subsets of a part depth first, as bit masks, and keeps the best of each count.
//! Members join in ascending order, so a group can be completed only by its last holder.
//!
//! If `a` and `c` hold 9 bytes without `b`, a sweep thinks that freeing them takes all three. This
//! search finds that the two are enough.

use std::ops::Range;

use super::problem::{Group, Problem};

/// One bit for each snapshot of a part.
type Mask = u128;
const LONGEST_PART: usize = Mask::BITS as usize;

/// Some snapshots of a part, and what they free.
#[derive(Clone, Copy)]
pub(super) struct Subset {
    members: Mask,
    pub(super) bytes: i128,
}

impl Subset {
    /// Writes the subset into the part's share of a set.
    pub(super) fn write_to(self, set: &mut [bool]) {
        for (at, goes) in set.iter_mut().enumerate().take(LONGEST_PART) {
            *goes = self.members >> at & 1 == 1;
        }
    }
}

/// A group, with its holders as a mask.
struct MaskedGroup {
    holders: Mask,
    bytes: u64,
}

impl MaskedGroup {
    /// `first` is the position in the row of the part's first snapshot.
    fn of(problem: &Problem, group: &Group, first: usize) -> Self {
        let mut holders = 0;
        for at in problem.holders(group).iter().cloned().flatten() {
            holders |= 1 << (at as usize - first);
        }
        Self {
            holders,
            bytes: group.bytes,
        }
    }
}

/// Finds the best subset of `span` for each count from 0 up to `most`, or as far as `steps` allow.
pub(super) fn best_of_each_count(
    problem: &Problem,
    span: Range<usize>,
    most: usize,
    steps: usize,
) -> Vec<Subset> {
    let depth = affordable_depth(problem, span.clone(), most, steps);
    let mut by_last_holder = Vec::new();
    if depth > 0 {
        for at in span.clone() {
            let ending = problem.ending_in(at..at + 1);
            let masked = ending
                .iter()
                .map(|group| MaskedGroup::of(problem, group, span.start));
            by_last_holder.push(Vec::from_iter(masked));
        }
    }
    let unseen = Subset {
        members: 0,
        bytes: -1,
    };
    let empty = Subset {
        members: 0,
        bytes: 0,
    };
    let mut best = vec![unseen; depth + 1];
    try_with_supersets(&by_last_holder, empty, &mut best);
    best
}

/// The greatest count, up to `most`, for which all subsets of up to that count fit into `steps`.
fn affordable_depth(problem: &Problem, span: Range<usize>, most: usize, steps: usize) -> usize {
    let len = span.len();
    if len > LONGEST_PART {
        return 0;
    }
    let steps_per_set = 1 + problem.ending_in(span).len() / len;
    let mut depth = 0;
    let mut sets_of_depth: usize = 1;
    let mut sets: usize = 1;
    while depth < most.min(len) {
        // The next binomial coefficient.
        sets_of_depth = sets_of_depth * (len - depth) / (depth + 1);
        sets += sets_of_depth;
        if sets.saturating_mul(steps_per_set) > steps {
            break;
        }
        depth += 1;
    }
    depth
}

/// Tries `subset`, and all that it can become by adding later snapshots.
///
/// `best` starts at the count of `subset`. This recurses once for each member, so at most 128 deep.
fn try_with_supersets(by_last_holder: &[Vec<MaskedGroup>], subset: Subset, best: &mut [Subset]) {
    if subset.bytes > best[0].bytes {
        best[0] = subset;
    }
    if best.len() == 1 {
        return;
    }
    let after_last_member = (Mask::BITS - subset.members.leading_zeros()) as usize;
    for (at, groups) in by_last_holder.iter().enumerate().skip(after_last_member) {
        let mut larger = subset;
        larger.members |= 1 << at;
        for group in groups {
            if group.holders & !larger.members == 0 {
                larger.bytes += i128::from(group.bytes);
            }
        }
        try_with_supersets(by_last_holder, larger, &mut best[1..]);
    }
}
