//! Which weekdays and times of day a job works on.
//!
//! The runs are folded onto one week and onto one day. Each gap between two runs is a *chance* for
//! the weekdays and times of day that it passes over. A weekday or time of day that had three
//! chances, and never a run, is not due.
//!
//! ```text
//!            Mon Tue Wed Thu Fri Sat Sun
//! week 1      ●   ·   ●   ●   ●   ●   ●
//! week 2      ●   ·   ●   ×   ●   ●   ●     Thursday has runs, so this is a miss
//! week 3      ●   ·   ●   ●   ●   ●   ●     Tuesday has had three chances, so it is not due
//! ```
//!
//! Here a slot is a *wall slot*: the number of a due time among all those since 1970 on a wall clock.
//! Slot 0 starts a day, so a division gives a slot's day and its time of day.

use std::ops::Range;

use super::cadence::DAY;
use crate::units::Day;

/// A weekday or time of day that had this many chances, and never a run, is not due.
const CHANCES: i32 = 3;

/// What the runs of a series say about Saturday and Sunday.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Weekend {
    /// Both are off. That needs no chances, since many jobs keep less than three weeks.
    Off,
    /// A run was on time on one of them.
    Worked,
    /// The runs are too few or too uneven to tell, so the two are judged like any other day.
    Unknown,
}

/// The slots of a week in which a job is due.
pub(super) struct Rota {
    /// Whether the job works, by [`weekday_of`].
    weekdays: [bool; 7],
    slots_per_day: i64,
    /// The slots of a day that are not due, in ascending order.
    free_times: Vec<u16>,
}

impl Rota {
    /// Learns the rota of a job that is due every `step` seconds and ran in these `slots`. Returns
    /// `None` if every slot is due.
    ///
    /// `is_evidence` tells for each gap between two slots whether it counts as a chance.
    pub(super) fn learn(
        step: i64,
        slots: &[i64],
        weekend: Weekend,
        is_evidence: &[bool],
    ) -> Option<Self> {
        if DAY % step != 0 {
            return None;
        }
        let slots_per_day = DAY / step;
        let chances = Chances::count(slots, slots_per_day, is_evidence);

        let mut weekdays = chances.by_weekday.map(|count| count < CHANCES);
        if weekend == Weekend::Off {
            for day in 0..7 {
                if Day(day).is_weekend() {
                    weekdays[weekday_of(day)] = false;
                }
            }
        }
        let mut free_times = Vec::new();
        for (time, &count) in (0..).zip(&chances.by_time) {
            if count >= CHANCES {
                free_times.push(time);
            }
        }
        if !weekdays.contains(&false) && free_times.is_empty() {
            return None;
        }
        Some(Self {
            weekdays,
            slots_per_day,
            free_times,
        })
    }

    /// How many of these wall slots are due. The time taken does not grow with their number.
    pub(super) fn count_due(&self, slots: Range<i64>) -> i64 {
        (self.due_before_slot(slots.end) - self.due_before_slot(slots.start)).max(0)
    }

    /// How many slots are due from slot 0 up to `slot`.
    fn due_before_slot(&self, slot: i64) -> i64 {
        let day = slot.div_euclid(self.slots_per_day);
        let weekday = weekday_of(day);
        let working_days =
            day.div_euclid(7) * self.working_days_before(7) + self.working_days_before(weekday);
        let mut due = working_days * self.due_in_day_before(self.slots_per_day);
        if self.weekdays[weekday] {
            due += self.due_in_day_before(slot.rem_euclid(self.slots_per_day));
        }
        due
    }

    /// How many of the first days of a week are working days.
    fn working_days_before(&self, weekday: usize) -> i64 {
        let days = &self.weekdays[..weekday];
        days.iter().filter(|&&is_due| is_due).count() as i64
    }

    /// How many of the first slots of a working day are due.
    fn due_in_day_before(&self, slot: i64) -> i64 {
        let free = self
            .free_times
            .partition_point(|&free| i64::from(free) < slot);
        slot - free as i64
    }
}

/// The position of a day in its week. Weeks start on Thursday here, as 1970 did.
fn weekday_of(day: i64) -> usize {
    day.rem_euclid(7) as usize
}

/// How often each weekday and each time of day went by without a run. The count is 0 for those that
/// have ever had a run.
struct Chances {
    by_weekday: [i32; 7],
    by_time: Vec<i32>,
}

impl Chances {
    fn count(slots: &[i64], per_day: i64, is_evidence: &[bool]) -> Self {
        let mut by_weekday = [0; 7];
        // A difference array, so that a long gap costs no more than a short one. It covers two days,
        // since a gap can pass midnight.
        let mut differences = vec![0; 2 * per_day as usize + 1];
        for (gap, pair) in slots.windows(2).enumerate() {
            let empty_slots = pair[1] - pair[0] - 1;
            // Six days without a run are an outage, and say nothing about single weekdays.
            if empty_slots <= 0 || empty_slots >= 6 * per_day || !is_evidence[gap] {
                continue;
            }
            for day in pair[0].div_euclid(per_day) + 1..pair[1].div_euclid(per_day) {
                by_weekday[weekday_of(day)] += 1;
            }
            let first = (pair[0] + 1).rem_euclid(per_day);
            differences[first as usize] += 1;
            differences[(first + empty_slots.min(per_day)) as usize] -= 1;
        }

        let mut by_time = vec![0; per_day as usize];
        let mut count = 0;
        for (slot, difference) in differences.into_iter().enumerate() {
            count += difference;
            by_time[slot % per_day as usize] += count;
        }

        for slot in slots {
            by_weekday[weekday_of(slot.div_euclid(per_day))] = 0;
            by_time[slot.rem_euclid(per_day) as usize] = 0;
        }
        Self {
            by_weekday,
            by_time,
        }
    }
}

#[test]
fn a_weekday_is_off_after_three_chances_without_a_run() {
    fn learn(days: &[i64]) -> Option<Rota> {
        Rota::learn(DAY, days, Weekend::Worked, &[true; 21])
    }
    // Day 4 is a Monday. Each Tuesday is left out, and so is the second Thursday.
    let days = Vec::from_iter((4..25).filter(|day| ![5, 12, 14, 19].contains(day)));
    let rota = learn(&days).unwrap();
    assert_eq!(rota.count_due(12..13), 0);
    assert_eq!(rota.count_due(14..15), 1);
    assert_eq!(rota.count_due(4..25), 18);
    assert!(learn(&days[..12]).is_none());
}
