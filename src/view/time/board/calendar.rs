//! One expectation for one volume, as a cell for each date.

use std::ops::Range;

use crate::units::Day;
use crate::view::Watched;
use crate::view::time::expected::{Attendance, Expectation, Register};
use crate::view::time::schedule::{Cell, Fault, thinned_gaps};

/// A calendar goes back this many days at most.
const LONGEST: i64 = 3660;

/// The dates that a strip shows for one `--expect`.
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
    /// The calendar of a volume up to yesterday, and with today if that already has a snapshot.
    pub(super) fn of(register: &Register, volume: Watched, expectation: &Expectation) -> Self {
        let today = register.today();
        let earliest = today.plus(-LONGEST);
        let last_due = expectation.due_before(today);
        let attendance = register.attendance(volume, expectation, earliest);
        let thinned_until = end_of_thinning(&attendance, earliest).unwrap_or(earliest);
        let oldest_attended = attendance.days().first().copied();
        let start = oldest_attended
            .or(attendance.first_due())
            .unwrap_or(last_due);
        let end = if attendance.has(today) {
            today.plus(1)
        } else {
            today
        };
        Self {
            volume,
            days: start.clamp(earliest, last_due)..end,
            last_due,
            thinned_until: thinned_until.min(last_due),
            attendance,
        }
    }

    /// What became of one date.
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

    /// Whether the date that `check` judges was missed.
    pub(super) fn is_unmet(&self) -> bool {
        self.attendance.is_missed(self.last_due)
    }
}

/// The oldest date with a snapshot from which on retention has removed none. Dates before `earliest`
/// are not looked at.
fn end_of_thinning(attendance: &Attendance, earliest: Day) -> Option<Day> {
    let all = attendance.days();
    let attended = &all[all.partition_point(|&day| day < earliest)..];
    let mut holes = Vec::new();
    for pair in attended.windows(2) {
        let between = (pair[0].0 + 1..pair[1].0).map(Day);
        holes.push(between.filter(|&day| attendance.is_due(day)).count() as i64);
    }
    attended.get(thinned_gaps(&holes)).copied()
}
