//! One fault in a series, and its words.

use std::ops::Range;

use strum::{EnumIter, EnumString, IntoStaticStr, VariantNames};

use super::{Run, Track};
use crate::text::counted;
use crate::units::{Clock, Seconds, Timestamp};

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    EnumIter,
    EnumString,
    IntoStaticStr,
    VariantNames,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum Fault {
    Missed,
    Doubled,
    Late,
    Early,
}

impl Fault {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// This many due runs are missing before the snapshot.
    Hole(i64),
    /// One date before it has no snapshot, but a retention grid can have taken them all.
    HoleInGrid,
    /// This many due runs are missing after it, and the series has not gone on.
    Stop(i64),
    Double,
    /// A run far from any due time, beside the one that was due.
    Extra,
    /// Seconds after the due time; negative before it.
    Delay(i64),
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// The run after the fault; for a series that has stopped, its newest.
    pub run: Run,
    /// The time since the run before; for a series that has stopped, the time without a run.
    pub gap: Seconds,
    /// The slots that are at fault.
    pub slots: Range<i64>,
    pub(super) cause: Cause,
}

impl Finding {
    pub(crate) fn fault(&self) -> Fault {
        match self.cause {
            Cause::Hole(_) | Cause::HoleInGrid | Cause::Stop(_) => Fault::Missed,
            Cause::Double => Fault::Doubled,
            Cause::Delay(1..) => Fault::Late,
            Cause::Delay(_) | Cause::Extra => Fault::Early,
        }
    }

    pub(crate) fn is_stop(&self) -> bool {
        matches!(self.cause, Cause::Stop(_))
    }

    /// How many runs it stands for that did not happen.
    pub(crate) fn missed(&self) -> u64 {
        match self.cause {
            Cause::Hole(count) | Cause::Stop(count) => count.unsigned_abs(),
            Cause::HoleInGrid => 1,
            _ => 0,
        }
    }

    /// When each missed run was due, oldest first. There can be millions.
    pub(crate) fn missed_times(&self, track: &Track) -> impl DoubleEndedIterator<Item = Timestamp> {
        let slots = if self.missed() > 0 {
            self.slots.clone()
        } else {
            0..0
        };
        let timetable = &track.timetable;
        slots
            .filter(|&slot| timetable.is_due(slot))
            .map(|slot| timetable.due_time(slot))
    }

    /// The time that `--since` and the order of findings go by.
    pub(crate) fn time(&self, track: &Track) -> Timestamp {
        match self.cause {
            Cause::Stop(_) => self
                .missed_times(track)
                .next_back()
                .unwrap_or(self.run.time),
            // Had the job really stopped, a check of the last days would have said so at the time.
            Cause::HoleInGrid => self.run.time.minus(self.gap),
            _ => self.run.time,
        }
    }

    /// `missed 2024-04-24`, or `late by 2h 20m`.
    pub(crate) fn words(&self, track: &Track, clock: &Clock) -> String {
        match self.cause {
            Cause::Hole(_) => format!("missed {}", self.missed_dates(track, clock)),
            Cause::HoleInGrid => format!("missed {}, or pruned", self.missed_dates(track, clock)),
            Cause::Stop(_) => format!("stopped: missed {}", self.missed_dates(track, clock)),
            Cause::Double => format!("doubled: {} after the last one", self.gap.brief()),
            Cause::Extra => format!(
                "early: an extra run, {} after the last one",
                self.gap.brief()
            ),
            Cause::Delay(delay) => format!(
                "{} by {}",
                self.fault().name(),
                Seconds(delay.unsigned_abs()).brief()
            ),
        }
    }

    fn missed_dates(&self, track: &Track, clock: &Clock) -> String {
        let mut stamps = self
            .missed_times(track)
            .map(|time| track.stamp(time, clock));
        let runs = counted(self.missed(), if track.is_by_day { "day" } else { "run" });
        match (stamps.next(), stamps.next_back()) {
            (Some(first), Some(last)) => {
                // Within one day, the date is said once.
                let date = first.split_inclusive(' ').next().unwrap_or_default();
                format!(
                    "{first} to {} ({runs})",
                    last.strip_prefix(date).unwrap_or(&last)
                )
            }
            (only, _) => only.unwrap_or(runs),
        }
    }
}
