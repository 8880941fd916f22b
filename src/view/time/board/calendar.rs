//! One expectation for one volume, as a cell for each date.

use std::ops::Range;

use crate::units::Day;
use crate::view::Watched;
use crate::view::time::expected::{Attendance, Expectation, Register};
use crate::view::time::schedule::{Cell, Fault, thinned_gaps};

/// A calendar goes back this many days at most.
const LONGEST: i64 = 3660;

pub(super) struct Calendar {
    pub(super) volume: Watched,
    pub(super) attendance: Attendance,
    /// From the oldest snapshot that counts, or else from the making of the volume.
    pub(super) days: Range<Day>,
    /// The date that `check` judges.
    pub(super) last_due: Day,
    /// Before this, the dates without a snapshot look like the work of retention.
    thinned_until: Day,
}

impl Calendar {
    pub(super) fn of(register: &Register, volume: Watched, expectation: &Expectation) -> Self {
        let today = register.today();
        let earliest = today.plus(-LONGEST);
        let last_due = expectation.nearest_due(today, -1);
        let attendance = register.attendance(volume, expectation, earliest);
        let all = attendance.days();
        let attended = &all[all.partition_point(|&day| day < earliest)..];

        let mut holes = Vec::new();
        for pair in attended.windows(2) {
            let between = (pair[0].0 + 1..pair[1].0).map(Day);
            holes.push(between.filter(|&day| attendance.is_due(day)).count() as i64);
        }
        let thinned_until = attended.get(thinned_gaps(&holes)).copied();
        let start = all.first().copied().or(attendance.first_due());
        let end = if attendance.has(today) {
            today.plus(1)
        } else {
            today
        };
        Self {
            volume,
            days: start.unwrap_or(last_due).clamp(earliest, last_due)..end,
            last_due,
            thinned_until: thinned_until.unwrap_or(earliest).min(last_due),
            attendance,
        }
    }

    pub(super) fn cell(&self, day: Day) -> Cell {
        if !self.days.contains(&day) {
            Cell::Outside
        } else if self.attendance.has(day) {
            Cell::OnTime
        } else if !self.attendance.is_due(day) {
            Cell::NotDue
        } else if day < self.thinned_until {
            Cell::Thinned
        } else {
            Cell::Fault(Fault::Missed)
        }
    }

    pub(super) fn is_unmet(&self) -> bool {
        self.attendance.is_missed(self.last_due)
    }
}
