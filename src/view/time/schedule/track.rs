//! A series measured against one cadence: its findings, and a cell for each due run.

use std::ops::Range;

use super::Run;
use super::cadence::{Cadence, DAY};
use super::finding::{Cause, Fault, Finding};
use super::judge::Judgement;
use super::timetable::Timetable;
use crate::units::{Clock, Timestamp};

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

pub(crate) struct Track {
    pub cadence: Cadence,
    /// Whether the series really runs more often, and is judged here by whole days.
    pub is_by_day: bool,
    /// Oldest first.
    pub findings: Vec<Finding>,
    pub(super) timetable: Timetable,
    pub(super) newest: Run,
    grace: i64,
    /// Whether another series has taken over the job.
    is_replaced: bool,
}

/// What follows a series in its volume.
pub(super) enum Sequel {
    /// Nothing takes over; the volume's newest snapshot is from this time.
    None(Timestamp),
    /// A series of the same cadence goes on, and began at this time.
    Successor(Timestamp),
    /// A series too young to have a cadence fills in until the first time, and the volume's newest
    /// snapshot is from the second.
    StandIn(Timestamp, Timestamp),
}

impl Track {
    pub(super) fn new(
        cadence: Cadence,
        is_by_day: bool,
        newest: Run,
        judgement: Judgement,
    ) -> Self {
        Self {
            cadence,
            is_by_day,
            findings: judgement.findings,
            timetable: judgement.timetable,
            newest,
            grace: judgement.grace,
            is_replaced: false,
        }
    }

    /// The slots after the newest run whose runs should have come by `time`. This is the one rule
    /// for what is overdue.
    fn overdue_at(&self, time: Timestamp) -> Range<i64> {
        // Until a change of the clock has been seen, it is open which clock the job follows.
        let clock = &self.timetable.scale.clock;
        let doubt = (clock.offset(time) - clock.offset(self.newest.time)).abs();
        self.timetable
            .slots_until(time, self.grace + if self.is_by_day { 0 } else { doubt })
    }

    pub(crate) fn is_overdue_at(&self, time: Timestamp) -> bool {
        !self.is_replaced && self.timetable.count_due(self.overdue_at(time)) > 0
    }

    /// Adds the finding for a series that has stopped, if it has.
    pub(super) fn judge_end(&mut self, sequel: &Sequel) {
        let half = self.timetable.scale.step / 2;
        let (slots, until) = match *sequel {
            Sequel::None(newest) => (self.overdue_at(newest), newest),
            Sequel::Successor(first) => (self.timetable.slots_until(first, half), first),
            Sequel::StandIn(last, newest) => {
                let covered = self.timetable.slots_until(last, -half);
                (covered.end..self.overdue_at(newest).end, newest)
            }
        };
        self.is_replaced = !matches!(sequel, Sequel::None(_));
        if let count @ 1.. = self.timetable.count_due(slots.clone()) {
            self.findings.push(Finding {
                run: self.newest,
                gap: until.distance(self.newest.time),
                slots,
                cause: Cause::Stop(count),
            });
        }
    }

    /// The slots from the first run to `time`, or to the series' end if it was replaced. Of those
    /// that are overdue and no finding, it has only the first few.
    pub(crate) fn slots(&self, time: Timestamp, most_overdue: i64) -> Range<i64> {
        let last_fault = self
            .findings
            .last()
            .map_or(i64::MIN, |finding| finding.slots.end);
        let known = last_fault.max(self.timetable.last().slot + 1);
        let overdue = if self.is_replaced {
            0
        } else {
            self.overdue_at(time).end - known
        };
        self.timetable.visits[0].slot..known + overdue.clamp(0, most_overdue)
    }

    /// `slot` is one of [`Self::slots`], or before them.
    pub(crate) fn cell(&self, slot: i64) -> Cell {
        let timetable = &self.timetable;
        let Some(visit) = timetable.visit_before(slot) else {
            return Cell::Outside;
        };
        let from_here = &self.findings[self
            .findings
            .partition_point(|finding| finding.slots.end <= slot)..];
        let fault = from_here
            .first()
            .filter(|finding| finding.slots.contains(&slot));
        match fault.map(|finding| Cell::Fault(finding.fault())) {
            fault if timetable.visits[visit].slot == slot => fault.unwrap_or(Cell::OnTime),
            _ if !timetable.is_due(slot) => Cell::NotDue,
            Some(fault) => fault,
            None if visit < timetable.thinned => Cell::Thinned,
            None if slot < timetable.last().slot => Cell::NotDue,
            None if self.is_replaced => Cell::Outside,
            None => Cell::Overdue,
        }
    }

    pub(crate) fn due_time(&self, slot: i64) -> Timestamp {
        self.timetable.due_time(slot)
    }

    /// A date, with the time if there are several runs a day.
    pub(crate) fn stamp(&self, time: Timestamp, clock: &Clock) -> String {
        if self.cadence.length() < DAY {
            clock.minute(time)
        } else {
            clock.date(time)
        }
    }
}
