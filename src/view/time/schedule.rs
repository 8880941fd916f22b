//! Did the daily snapshots run? The series that run daily, and each gap in them that is not.

use std::cmp::Reverse;

use crate::forest::{Ix, Kind};
use crate::text::counted;
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::{DailyRule, View};

/// What a gap says about a run, from the least to the most serious.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    OnTime,
    Early,
    Late,
    Doubled,
    Missed,
}

impl Verdict {
    pub(crate) const ALL: [Self; 5] = [
        Self::OnTime,
        Self::Early,
        Self::Late,
        Self::Doubled,
        Self::Missed,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::OnTime => "on time",
            Self::Early => "early",
            Self::Late => "late",
            Self::Doubled => "doubled",
            Self::Missed => "missed",
        }
    }
}

impl DailyRule {
    fn verdict(self, gap: Seconds) -> Verdict {
        match gap {
            _ if self.admits(gap) => Verdict::OnTime,
            _ if self.runs_missed(gap) > 0 => Verdict::Missed,
            // Under an hour, for a period of a day.
            _ if gap.0.saturating_mul(24) < self.period.0 => Verdict::Doubled,
            _ if gap > self.period => Verdict::Late,
            _ => Verdict::Early,
        }
    }

    /// The gap in whole periods, rounded, less the run that did happen.
    fn runs_missed(self, gap: Seconds) -> u64 {
        (gap.0.saturating_add(self.period.0 / 2) / self.period.0.max(1)).saturating_sub(1)
    }
}

/// The step from one snapshot of a series to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub snapshot: Ix,
    pub time: Timestamp,
    /// The time of the snapshot before it.
    pub previous: Timestamp,
    pub verdict: Verdict,
}

impl Step {
    pub(crate) fn gap(&self) -> Seconds {
        self.time.distance(self.previous)
    }

    /// When each missed run was due, oldest first. Damaged times can make them billions.
    pub(crate) fn missed(
        &self,
        rule: DailyRule,
    ) -> impl DoubleEndedIterator<Item = Timestamp> + ExactSizeIterator + Clone + use<> {
        let count = if self.verdict == Verdict::Missed {
            rule.runs_missed(self.gap())
        } else {
            0
        };
        let start = self.time.min(self.previous);
        (0..count as usize)
            .map(move |run| start.plus(Seconds(rule.period.0.saturating_mul(run as u64 + 1))))
    }

    /// `missed 2024-04-24`, or `late: 601 s over a day`.
    pub(crate) fn words(&self, rule: DailyRule, clock: &Clock) -> String {
        let mut missed = self.missed(rule);
        let count = missed.len();
        match (self.verdict, missed.next(), missed.next_back()) {
            (_, Some(first), Some(last)) => {
                format!(
                    "missed {} to {} ({})",
                    rule.stamp(first, clock),
                    rule.stamp(last, clock),
                    counted(count, "run")
                )
            }
            (_, Some(only), None) => format!("missed {}", rule.stamp(only, clock)),
            (Verdict::Doubled, ..) => format!("doubled: {} after the last one", self.gap().brief()),
            (verdict, ..) => format!("{}: {}", verdict.name(), rule.deviation(self.gap())),
        }
    }
}

/// A series that runs daily.
pub(crate) struct Series {
    pub label: String,
    pub steps: Vec<Step>,
    pub newest: (Timestamp, Ix),
    pub oldest: Timestamp,
}

/// A step that is not on time.
#[derive(Clone, Copy)]
pub(crate) struct Finding {
    /// Its position in [`Schedule::series`].
    pub series: usize,
    pub step: Step,
}

pub(crate) struct Schedule {
    /// In tree order.
    pub series: Vec<Series>,
    /// Newest first.
    pub findings: Vec<Finding>,
    /// How many series do not run daily.
    pub others: usize,
}

impl Step {
    /// `None` for the first of a series, and wherever a time is unknown.
    pub(in crate::view) fn to(view: &View, ix: Ix) -> Option<Step> {
        let time = view.forest[ix]
            .created
            .filter(|_| view.forest[ix].kind == Kind::Snapshot)?;
        let previous = view.forest[view.series().previous(ix)?].created?;
        Some(Step {
            snapshot: ix,
            time,
            previous,
            verdict: view.rule.verdict(time.distance(previous)),
        })
    }

    /// The step to this snapshot, if its series runs daily.
    pub(in crate::view) fn scheduled(view: &View, ix: Ix) -> Option<Step> {
        Step::to(view, ix).filter(|_| daily_series(view)[view.series().of(ix)] == Some(true))
    }
}

/// By series: whether at least two of its gaps are daily, and at least half.
/// `None` for one without snapshots.
fn daily_series(view: &View) -> &[Option<bool>] {
    view.daily_series.get_or_init(|| {
        let mut counts: Vec<Option<(u32, u32)>> = vec![None; view.series().count()];
        for ix in view
            .forest
            .indices()
            .filter(|&ix| view.forest[ix].kind == Kind::Snapshot)
        {
            let (gaps, daily) = counts[view.series().of(ix)].get_or_insert_default();
            if let Some(step) = Step::to(view, ix) {
                *gaps += 1;
                *daily += u32::from(step.verdict == Verdict::OnTime);
            }
        }
        counts
            .into_iter()
            .map(|counts| counts.map(|(gaps, daily)| daily >= 2 && 2 * daily >= gaps))
            .collect()
    })
}

impl Schedule {
    pub(crate) fn of(view: &View) -> Self {
        let (mut all, mut findings) = (Vec::<Series>::new(), Vec::new());
        let mut positions = vec![None; view.series().count()];
        for step in view
            .tree()
            .order()
            .iter()
            .filter_map(|&ix| Step::scheduled(view, ix))
        {
            let (ix, time) = (step.snapshot, step.time);
            let position = *positions[view.series().of(ix)].get_or_insert_with(|| {
                all.push(Series {
                    label: view.series().label(ix),
                    steps: Vec::new(),
                    newest: (time, ix),
                    oldest: time,
                });
                all.len() - 1
            });
            let series = &mut all[position];
            series.steps.push(step);
            series.newest = series.newest.max((time, ix));
            series.oldest = series.oldest.min(time).min(step.previous);
            if step.verdict != Verdict::OnTime {
                findings.push(Finding {
                    series: position,
                    step,
                });
            }
        }
        findings.sort_by_key(|finding| Reverse(finding.step.time));
        let others = daily_series(view)
            .iter()
            .filter(|&&runs| runs == Some(false))
            .count();
        Schedule {
            series: all,
            findings,
            others,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY};

    fn findings(gaps: &[i64]) -> Vec<String> {
        let view = sample::chain(gaps);
        view.schedule()
            .findings
            .iter()
            .rev()
            .map(|finding| finding.step.words(view.rule, &Clock::utc()))
            .collect()
    }

    #[test]
    fn each_gap_gets_its_verdict_at_the_edges() {
        for (gap, words) in [
            (3599, "doubled: 59m 59s after the last one"),
            (3600, "early: 23h short of a day"),
            (DAY - 601, "early: 601 s short of a day"),
            (DAY + 601, "late: 601 s over a day"),
            (DAY * 3 / 2 - 1, "late: 11h 59m over a day"),
            (DAY * 3 / 2, "missed 2024-01-04"),
            (4 * DAY, "missed 2024-01-04 to 2024-01-06 (3 runs)"),
        ] {
            assert_eq!(findings(&[DAY, DAY, gap]), [words]);
        }
    }

    #[test]
    fn a_series_needs_two_daily_gaps_and_half_of_them() {
        assert_eq!(findings(&[DAY, 9]).len(), 0);
        assert_eq!(findings(&[DAY, DAY, 9, 9]).len(), 2);
        assert_eq!(findings(&[DAY, DAY, 9, 9, 9]).len(), 0);
        assert_eq!(sample::chain(&[DAY, 9]).schedule().others, 1);
    }
}
