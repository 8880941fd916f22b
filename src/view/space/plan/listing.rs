//! A plan as a person reads it: line by line, with the snapshots that it passes over only counted.

use super::Plan;
use crate::forest::{Ix, Reason, Reasons};
use crate::view::View;
use crate::view::space::lines::Line;

/// What a plan does to one line.
pub(crate) struct LinePlan<'a> {
    pub line: &'a Line,
    /// How many of the line's snapshots go.
    pub going: usize,
    /// Whether the filter excludes every snapshot of the line.
    pub is_all_filtered: bool,
    /// Whether the line's verdicts tell more than its counts. They do not if all is filtered, or if a
    /// size is freed without the line.
    pub has_details: bool,
}

/// What a plan does to one snapshot, or to a stretch that it passes over for the same reasons.
pub(crate) struct Verdict<'a> {
    /// It has one snapshot, unless the verdict [is passed over](Self::is_passed_over).
    pub snapshots: &'a [Ix],
    /// Why they stay. It is empty for a snapshot that goes.
    pub reasons: Reasons,
}

impl Verdict<'_> {
    /// Whether the snapshots stay because they are filtered out or not needed for the size.
    pub(crate) fn is_passed_over(&self) -> bool {
        is_passed_over(self.reasons)
    }
}

fn is_passed_over(reasons: Reasons) -> bool {
    reasons.has(Reason::Unneeded) || reasons.has(Reason::Filtered)
}

impl Plan {
    /// What the plan does to each line that has snapshots.
    pub(crate) fn by_line<'a>(&self, view: &'a View) -> impl Iterator<Item = LinePlan<'a>> {
        view.lines()
            .all
            .iter()
            .filter(|line| !line.snapshots.is_empty())
            .map(|line| self.for_line(line))
    }

    fn for_line<'a>(&self, line: &'a Line) -> LinePlan<'a> {
        let mut going = 0;
        let mut is_all_filtered = true;
        for &ix in &line.snapshots {
            let reasons = self.reasons(ix);
            if reasons.is_empty() {
                going += 1;
            }
            is_all_filtered &= reasons.has(Reason::Filtered);
        }
        let frees_a_size = self.is_optimal.is_some();
        let is_not_needed = frees_a_size && going == 0;
        LinePlan {
            line,
            going,
            is_all_filtered,
            has_details: !is_all_filtered && !is_not_needed,
        }
    }

    /// The verdicts on the snapshots of one line, from its last snapshot to its first.
    pub(crate) fn verdicts<'a>(&self, snapshots: &'a [Ix]) -> impl Iterator<Item = Verdict<'a>> {
        snapshots
            .chunk_by(|&a, &b| {
                is_passed_over(self.reasons(a)) && self.reasons(a) == self.reasons(b)
            })
            .rev()
            .map(|alike| Verdict {
                snapshots: alike,
                reasons: self.reasons(alike[0]),
            })
    }
}
