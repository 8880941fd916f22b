//! Which snapshots are daily.
//!
//! The tag goes by one gap alone: that between a snapshot and its [baseline](View::baseline). It knows
//! nothing of schedules.

use std::cmp::Ordering;

use crate::forest::{Ix, Kind, Object};
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::View;

/// A snapshot is daily when its gap is within `tolerance` of `period`, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DailyRule {
    pub period: Seconds,
    pub tolerance: Seconds,
}

impl Default for DailyRule {
    fn default() -> Self {
        Self {
            period: Seconds::DAY,
            tolerance: Seconds(600),
        }
    }
}

impl DailyRule {
    /// Whether a snapshot with this gap is daily.
    pub(crate) fn admits(self, gap: Seconds) -> bool {
        gap.0.abs_diff(self.period.0) <= self.tolerance.0
    }

    /// Whether an object is daily, given the time of its baseline.
    pub(crate) fn is_daily(self, object: &Object, baseline: Option<Timestamp>) -> bool {
        gap(object, baseline).is_some_and(|gap| self.admits(gap))
    }

    /// The number of the day in which `time` lies, counted from 1970 on the wall clock. Under
    /// another period than a day, that period takes the day's place.
    pub(crate) fn day_of(self, time: Timestamp, clock: &Clock) -> i64 {
        let day = i64::try_from(self.period.0).unwrap_or(i64::MAX).max(1);
        clock.wall_seconds(time).div_euclid(day)
    }

    /// How a gap compares with the period: `601 s over a day`.
    pub(crate) fn deviation(self, gap: Seconds) -> String {
        let period = if self.period == Seconds::DAY {
            "a day".into()
        } else {
            self.period.to_string()
        };
        let off = Seconds(gap.0.abs_diff(self.period.0));
        let amount = if off < Seconds::HOUR {
            format!("{} s", off.0)
        } else {
            off.brief()
        };
        match gap.cmp(&self.period) {
            Ordering::Less => format!("{amount} short of {period}"),
            Ordering::Equal => format!("exactly {period}"),
            Ordering::Greater => format!("{amount} over {period}"),
        }
    }
}

/// The distance in time between a snapshot and its baseline. Other kinds of object have no gap.
pub(in crate::view) fn gap(object: &Object, baseline: Option<Timestamp>) -> Option<Seconds> {
    if object.kind != Kind::Snapshot {
        return None;
    }
    Some(object.created?.distance(baseline?))
}

/// Whether an object is daily and why, in words: `no, 601 s over a day`.
pub(in crate::view) fn verdict(view: &View, ix: Ix) -> String {
    let object = &view.forest[ix];
    match view.gap(ix) {
        Some(gap) if view.rule.admits(gap) => format!("yes, {}", view.rule.deviation(gap)),
        Some(gap) => format!("no, {}", view.rule.deviation(gap)),
        None if object.kind != Kind::Snapshot => "no, not a snapshot".into(),
        None if object.parent.is_none() => "no, no parent".into(),
        None if object.created.is_none() => "no, its time is unknown".into(),
        None => "no, the time before it is unknown".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY};

    #[test]
    fn the_verdict_gives_the_reason() {
        let view = sample::view(&[
            ("root", "", 0),
            ("over", "root", DAY + 601),
            ("upper", "root", DAY + 600),
            ("lower", "root", DAY - 600),
            ("short", "root", DAY - 601),
            ("backwards", "root", -DAY),
            ("week", "root", 7 * DAY),
            ("v", "root", DAY),
        ]);
        let verdicts: Vec<_> = view.forest.indices().map(|ix| verdict(&view, ix)).collect();
        let expected = [
            "no, no parent",
            "no, 601 s over a day",
            "yes, 600 s over a day",
            "yes, 600 s short of a day",
            "no, 601 s short of a day",
            "yes, exactly a day",
            "no, 6d over a day",
            "no, not a snapshot",
        ];
        assert_eq!(verdicts, expected);
    }

    #[test]
    fn a_tolerance_above_the_period_does_not_wrap() {
        let rule = DailyRule {
            period: Seconds::HOUR,
            tolerance: Seconds(u64::MAX),
        };
        assert!(rule.admits(Seconds(0)) && rule.admits(Seconds(u64::MAX)));
    }
}
