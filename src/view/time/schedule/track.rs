//! A series measured against one cadence: its findings, and a cell for each due run.

use std::ops::Range;

use super::Run;
use super::cadence::{Cadence, DAY};
use super::finding::{Cause, Fault, Finding};
use super::judge::Judgement;
use super::timetable::Timetable;
use crate::units::{Clock, Day, Timestamp};

/// What became of one due time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cell {
    /// Before the first run, or after another series has taken over.
    Outside,
    OnTime,
    Fault(Fault),
    NotDue,
    Thinned,
    /// Due after the volume's newest snapshot. That is no finding: the whole volume has stopped.
    Overdue,
}

/// The verdict on one series at one cadence.
pub(crate) struct Track {
    pub cadence: Cadence,
    /// Whether the series really runs more often, and is judged here by whole days.
    pub is_by_day: bool,
    /// Oldest first.
    pub findings: Vec<Finding>,
    pub(super) timetable: Timetable,
    pub(super) newest: Run,
    /// See [`Judgement::grace`].
    grace: i64,
    /// Whether another series has taken over the job.
    is_replaced: bool,
}

/// What follows a series in its volume.
pub(super) enum Sequel {
    /// Nothing takes over.
    None { newest_of_volume: Timestamp },
    /// A series of the same cadence goes on.
    Successor { first_run: Timestamp },
    /// A series that is too young to have a cadence fills in for a while.
    StandIn {
        last_run: Timestamp,
        newest_of_volume: Timestamp,
    },
}

impl Track {
    /// The track of a series at its own cadence.
    pub(super) fn by_runs(cadence: Cadence, newest: Run, judgement: Judgement) -> Self {
        Self {
            cadence,
            is_by_day: false,
            findings: judgement.findings,
            timetable: judgement.timetable,
            newest,
            grace: judgement.grace,
            is_replaced: false,
        }
    }

    /// The track of a series that runs more often than daily, by whole days.
    pub(super) fn by_days(newest: Run, judgement: Judgement) -> Self {
        Self {
            is_by_day: true,
            ..Self::by_runs(Cadence::DAILY, newest, judgement)
        }
    }

    /// The slots after the newest run whose runs should have come by `time`. This is the one rule
    /// for what is overdue.
    fn overdue_at(&self, time: Timestamp) -> Range<i64> {
        // Until a change of the clock has been seen, it is open which clock the job follows.
        let clock = &self.timetable.scale.clock;
        let mut margin = self.grace;
        if !self.is_by_day {
            margin += (clock.offset(time) - clock.offset(self.newest.time)).abs();
        }
        self.timetable.slots_until(time, margin)
    }

    /// Whether the series should have had another run by `time`.
    pub(crate) fn is_overdue_at(&self, time: Timestamp) -> bool {
        !self.is_replaced && self.timetable.count_due(self.overdue_at(time)) > 0
    }

    /// Adds the finding for a series that has stopped, if it has.
    pub(super) fn judge_end(&mut self, sequel: &Sequel) {
        let half_step = self.timetable.scale.step / 2;
        match *sequel {
            Sequel::None { newest_of_volume } => {
                self.report_stop(self.overdue_at(newest_of_volume), newest_of_volume);
            }
            Sequel::Successor { first_run } => {
                self.report_stop(self.timetable.slots_until(first_run, half_step), first_run);
            }
            Sequel::StandIn {
                last_run,
                newest_of_volume,
            } => {
                let covered = self.timetable.slots_until(last_run, -half_step);
                let overdue = self.overdue_at(newest_of_volume);
                self.report_stop(covered.end..overdue.end, newest_of_volume);
            }
        }
        self.is_replaced = !matches!(sequel, Sequel::None { .. });
    }

    /// Adds a finding if a run was due in any of these `slots`, which stayed empty `until` then.
    fn report_stop(&mut self, slots: Range<i64>, until: Timestamp) {
        let missed = self.timetable.count_due(slots.clone());
        if missed > 0 {
            self.findings.push(Finding {
                run: self.newest,
                gap: until.distance(self.newest.time),
                slots,
                cause: Cause::Stop(missed),
            });
        }
    }

    /// The slots from the first run to `time`, or to the series' end if it was replaced. At most
    /// `most_overdue` of them are overdue without being a finding.
    pub(crate) fn slots(&self, time: Timestamp, most_overdue: i64) -> Range<i64> {
        let mut end = self.timetable.last_visit().slot + 1;
        if let Some(finding) = self.findings.last() {
            end = end.max(finding.slots.end);
        }
        if !self.is_replaced {
            let overdue = self.overdue_at(time).end - end;
            end += overdue.clamp(0, most_overdue);
        }
        self.timetable.visits[0].slot..end
    }

    /// What became of a slot, which is one of [`Self::slots`] or before them.
    pub(crate) fn cell(&self, slot: i64) -> Cell {
        let timetable = &self.timetable;
        let Some(visit) = timetable.visit_before(slot) else {
            return Cell::Outside;
        };
        let has_run = timetable.visits[visit].slot == slot;
        if !has_run && !timetable.is_due(slot) {
            return Cell::NotDue;
        }
        if let Some(fault) = self.fault_in(slot) {
            return Cell::Fault(fault);
        }
        if has_run {
            Cell::OnTime
        } else if visit < timetable.thinned {
            Cell::Thinned
        } else if slot < timetable.last_visit().slot {
            // The judge has excused this hole, as at a change of the clock.
            Cell::NotDue
        } else if self.is_replaced {
            Cell::Outside
        } else {
            Cell::Overdue
        }
    }

    /// The fault of the first finding that covers a slot.
    fn fault_in(&self, slot: i64) -> Option<Fault> {
        let index = self
            .findings
            .partition_point(|finding| finding.slots.end <= slot);
        self.findings
            .get(index)
            .filter(|finding| finding.slots.contains(&slot))
            .map(Finding::fault)
    }

    /// The findings that were made at one run.
    pub(super) fn findings_at(&self, run: Run) -> impl Iterator<Item = &Finding> {
        let first = self.findings.partition_point(|finding| finding.run < run);
        self.findings[first..]
            .iter()
            .take_while(move |finding| finding.run == run)
    }

    /// When the run of a slot was due, or would have been.
    pub(crate) fn due_time(&self, slot: i64) -> Timestamp {
        self.timetable.due_time(slot)
    }

    fn has_several_runs_a_day(&self) -> bool {
        self.cadence.length() < DAY
    }

    /// A time as this track shows it: the date, and the time of day if there are several runs a day.
    pub(crate) fn stamp(&self, time: Timestamp, clock: &Clock) -> String {
        if self.has_several_runs_a_day() {
            clock.minute(time)
        } else {
            clock.date(time)
        }
    }

    /// The times from `first` to `last` as this track shows them. Within one day, the date stands once
    /// and both have their time of day. A daily job has two runs in a day of 25 hours.
    pub(super) fn stamp_span(&self, first: Timestamp, last: Timestamp, clock: &Clock) -> String {
        if Day::of(first, clock) == Day::of(last, clock) {
            return clock.span(first, last);
        }
        format!(
            "{} to {}",
            self.stamp(first, clock),
            self.stamp(last, clock)
        )
    }
}
