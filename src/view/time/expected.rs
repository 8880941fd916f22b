//! Did each volume get the snapshots that its owner says are due?
//!
//! Inference needs history that retention removes, and cannot see what was never there. Here nothing
//! is inferred. An [`Expectation`] names weekdays, a [`Register`] notes the dates on which a volume got
//! a snapshot, and the due dates without one are its [`Shortfall`]. Today is never judged, since its
//! job may be yet to come.
//!
//! ```text
//! --expect mon-fri       Wed Thu Fri Sat Sun Mon (today)
//! tank/home               ●   ×   ●   ·   ·      Friday is judged; with --since, Thursday too
//! tank/photos             ×   ×   ×   ·   ·      it has never had a snapshot
//! ```

mod attendance;
mod expectation;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use attendance::{Attendance, Register};
pub(crate) use expectation::Expectation;

use super::schedule::Run;
use crate::text::{counted, listed};
use crate::units::{Clock, Day, Seconds, Timestamp};
use crate::view::{View, Watched};

/// No date before 1970 is due, however far `--since` reaches.
const FIRST_DAY: Day = Day(0);
/// Of more missed dates than this, a message names only the first and the last.
const MOST_DATES_LISTED: usize = 3;

/// The dates that a volume has missed. There is at least one.
pub(crate) struct Shortfall {
    pub volume: Watched,
    unmet: Vec<Unmet>,
}

/// One expectation that a volume has not met.
struct Unmet {
    attendance: Attendance,
    /// The dates on which it was judged.
    dates: Range<Day>,
}

/// What came of judging every volume that the filter leaves in.
#[derive(Default)]
pub(super) struct Verdicts {
    /// In the order of the tree.
    pub(super) shortfalls: Vec<Shortfall>,
    /// How many volumes were judged.
    pub(super) volumes: usize,
    /// Whether those volumes have snapshots, and none of them a time.
    pub(super) lacks_times: bool,
}

impl Register<'_> {
    /// Judges every watched volume that the filter leaves in.
    pub(super) fn judge_all(
        &self,
        expectations: &[Expectation],
        since: Option<Timestamp>,
    ) -> Verdicts {
        let forest = &self.view.forest;
        let mut verdicts = Verdicts::default();
        let mut has_snapshots = false;
        let mut has_times = false;
        for &watched in self.view.watched() {
            if !self.concerns(watched) {
                continue;
            }
            verdicts.volumes += 1;
            for snapshot in watched.own_snapshots(self.view) {
                has_snapshots = true;
                has_times |= forest[snapshot].created.is_some();
            }
            if let Some(shortfall) = self.shortfall(watched, expectations, since) {
                verdicts.shortfalls.push(shortfall);
            }
        }
        verdicts.lacks_times = has_snapshots && !has_times;
        verdicts
    }

    /// The due dates that one volume has missed, or `None` if it has met every expectation.
    pub(crate) fn shortfall(
        &self,
        volume: Watched,
        expectations: &[Expectation],
        since: Option<Timestamp>,
    ) -> Option<Shortfall> {
        let mut unmet = Vec::new();
        for expectation in expectations {
            let dates = self.dates_to_judge(expectation, since);
            let attendance = self.attendance(volume, expectation, dates.start);
            if days_of(&dates).any(|day| attendance.is_missed(day)) {
                unmet.push(Unmet { attendance, dates });
            }
        }
        if unmet.is_empty() {
            return None;
        }
        Some(Shortfall { volume, unmet })
    }

    /// The last due date before today, or else all dates that have begun `since` then.
    fn dates_to_judge(&self, expectation: &Expectation, since: Option<Timestamp>) -> Range<Day> {
        let today = self.today();
        let Some(since) = since else {
            let last = expectation.due_before(today);
            return last..last.plus(1);
        };
        let first = Day::of(since.minus(Seconds(1)), self.clock).plus(1);
        // `--since 1d` has no whole date in it, and judging none would read as all being well.
        first.max(FIRST_DAY).min(today.plus(-1))..today
    }
}

fn days_of(dates: &Range<Day>) -> impl DoubleEndedIterator<Item = Day> + use<> {
    (dates.start.0..dates.end.0).map(Day)
}

impl Shortfall {
    /// The missed dates, oldest first. A date on which several expectations were not met comes
    /// once.
    pub(crate) fn dates(&self) -> impl DoubleEndedIterator<Item = Day> {
        let mut all = self.unmet[0].dates.clone();
        for Unmet { dates, .. } in &self.unmet {
            all = all.start.min(dates.start)..all.end.max(dates.end);
        }
        days_of(&all).filter(|&day| self.unmet.iter().any(|unmet| unmet.has_missed(day)))
    }

    /// How many [dates](Self::dates) were missed.
    pub(crate) fn date_count(&self) -> usize {
        self.dates().count()
    }

    /// The expectations that the volume has not met.
    pub(crate) fn expectations(&self) -> impl Iterator<Item = &Expectation> {
        self.unmet.iter().map(|unmet| &unmet.attendance.expectation)
    }

    /// The newest snapshot that counts for the first of the [expectations](Self::expectations).
    pub(crate) fn newest(&self) -> Option<Run> {
        self.unmet[0].attendance.newest
    }

    /// The shortfall in words: `missed 2024-04-24, expected daily`, with such a clause for each
    /// expectation that is not met.
    pub(crate) fn words(&self) -> String {
        Vec::from_iter(self.unmet.iter().map(Unmet::words)).join("; ")
    }

    /// The [words](Self::words), with the newest snapshot that counts after each clause.
    pub(crate) fn words_with_evidence(&self, view: &View, clock: &Clock) -> String {
        let mut clauses = Vec::new();
        for unmet in &self.unmet {
            let evidence = unmet.evidence(self.volume, view, clock);
            clauses.push(format!("{} ({evidence})", unmet.words()));
        }
        clauses.join("; ")
    }
}

impl Unmet {
    fn has_missed(&self, day: Day) -> bool {
        self.dates.contains(&day) && self.attendance.is_missed(day)
    }

    fn words(&self) -> String {
        let missed = Vec::from_iter(days_of(&self.dates).filter(|&day| self.has_missed(day)));
        let dates = if missed.len() > MOST_DATES_LISTED {
            let count = counted(missed.len(), "date");
            format!("{count} from {} to {}", missed[0], missed[missed.len() - 1])
        } else {
            listed(&missed, missed.len())
        };
        format!("missed {dates}, expected {}", self.attendance.expectation)
    }

    /// The newest snapshot that counts, or why none does.
    fn evidence(&self, volume: Watched, view: &View, clock: &Clock) -> String {
        let forest = &view.forest;
        let expectation = &self.attendance.expectation;
        let word = expectation.word();
        if let Some(Run { time, snapshot }) = self.attendance.newest {
            let which = match word {
                Some(word) => format!(" with '{word}'"),
                None => String::new(),
            };
            let name = forest.name(snapshot);
            return format!("newest snapshot{which}: {name} of {}", clock.minute(time));
        }
        let has_snapshots = volume.own_snapshots(view).next().is_some();
        if !has_snapshots && !forest.conventions.volumes_are_aliases {
            return "it has no snapshot".into();
        }
        if let Some(word) = word
            && !volume
                .own_snapshots(view)
                .any(|snapshot| expectation.accepts(forest, snapshot))
        {
            return format!("no snapshot has '{word}'");
        }
        "its snapshots are undated, in the future or filtered out".into()
    }
}
