//! One fault in a series, and its words.

use std::ops::Range;

use strum::{EnumIter, EnumString, IntoStaticStr, VariantNames};

use super::{Run, Track};
use crate::text::counted;
use crate::units::{Clock, Seconds, Timestamp};

/// The kinds of finding that the user sees, and can choose with `--only`.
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

/// What is wrong, in more detail than a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// This many due runs are missing before the snapshot.
    Hole(i64),
    /// One date before the snapshot has no run, but a retention grid can have taken them all.
    HoleInGrid,
    /// This many due runs are missing after the snapshot, and the series has not gone on.
    Stop(i64),
    /// A run that follows another within a quarter of the cadence.
    Double,
    /// A run far from any due time, beside the one that was due.
    Extra,
    /// Seconds after the due time; negative before it.
    Delay(i64),
}

/// One fault in a series, however many runs it has cost.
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

    /// Whether the series has stopped, so that the missed runs come after [`Self::run`].
    pub(crate) fn is_stop(&self) -> bool {
        matches!(self.cause, Cause::Stop(_))
    }

    /// How many due runs did not happen. It is 0 for every fault but a miss.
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

    /// The finding in words: `missed 2024-04-24`, or `late by 2h 20m`.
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

    /// `2024-04-24`, or `2024-04-24 to 2024-04-26 (3 runs)`.
    fn missed_dates(&self, track: &Track, clock: &Clock) -> String {
        let count = counted(self.missed(), if track.is_by_day { "day" } else { "run" });
        let mut times = self.missed_times(track);
        let Some(first) = times.next() else {
            return count;
        };
        match times.next_back() {
            Some(last) => format!("{} ({count})", track.stamp_span(first, last, clock)),
            None => track.stamp(first, clock),
        }
    }
}
