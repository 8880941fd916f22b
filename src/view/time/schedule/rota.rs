//! Which weekdays and times of day a job works on, and where retention has thinned its runs.
//!
//! Both go by *slots*, the numbers of a job's due times, and look at the slots that have a run.

use std::ops::Range;

use super::cadence::DAY;
use crate::units::Day;

/// A weekday or time of day that had this many chances, and never a run, is not due.
const CHANCES: i32 = 3;
/// This many long gaps in a row are the work of retention.
const THINNED_GAPS: usize = 3;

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

/// The due slots of a week. It counts slots on a wall clock, where 0 is the start of a day.
pub(super) struct Rota {
    weekdays: [bool; 7],
    per_day: i64,
    /// The slots of a day that are not due, in ascending order.
    free_times: Vec<u16>,
}

impl Rota {
    /// `None` if every slot is due. `is_evidence` picks the gaps, by number, that count as chances.
    pub(super) fn learn(
        step: i64,
        slots: &[i64],
        weekend: Weekend,
        is_evidence: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let per_day = Some(DAY / step).filter(|_| DAY % step == 0)?;
        let mut weekday_chances = [0; 7];
        // The chances of each time of day over two days, as differences to the one before.
        let mut rises = vec![0; 2 * per_day as usize + 1];
        for (gap, pair) in slots.windows(2).enumerate() {
            let empty = pair[1] - pair[0] - 1;
            if empty <= 0 || empty >= 6 * per_day || !is_evidence(gap) {
                continue;
            }
            for day in pair[0].div_euclid(per_day) + 1..pair[1].div_euclid(per_day) {
                weekday_chances[day.rem_euclid(7) as usize] += 1;
            }
            let first = (pair[0] + 1).rem_euclid(per_day);
            rises[first as usize] += 1;
            rises[(first + empty.min(per_day)) as usize] -= 1;
        }
        let mut time_chances = vec![0; per_day as usize];
        let mut running = 0;
        for (slot, rise) in rises.into_iter().enumerate() {
            running += rise;
            time_chances[slot % per_day as usize] += running;
        }
        for slot in slots {
            weekday_chances[slot.div_euclid(per_day).rem_euclid(7) as usize] = 0;
            time_chances[slot.rem_euclid(per_day) as usize] = 0;
        }

        let mut rota = Self {
            weekdays: weekday_chances.map(|chances| chances < CHANCES),
            per_day,
            free_times: Vec::new(),
        };
        for (day, is_due) in (0..).zip(&mut rota.weekdays) {
            if weekend == Weekend::Off && Day(day).is_weekend() {
                *is_due = false;
            }
        }
        for (slot, &chances) in (0..).zip(&time_chances) {
            if chances >= CHANCES {
                rota.free_times.push(slot);
            }
        }
        let has_time_off = rota.weekdays.contains(&false) || !rota.free_times.is_empty();
        has_time_off.then_some(rota)
    }

    pub(super) fn count_due(&self, slots: Range<i64>) -> i64 {
        (self.due_before_slot(slots.end) - self.due_before_slot(slots.start)).max(0)
    }

    /// How many slots are due from slot 0 up to this one.
    fn due_before_slot(&self, slot: i64) -> i64 {
        let day = slot.div_euclid(self.per_day);
        let weekday = day.rem_euclid(7) as usize;
        let count = |days: &[bool]| days.iter().filter(|&&is_due| is_due).count() as i64;
        let whole_days =
            day.div_euclid(7) * count(&self.weekdays) + count(&self.weekdays[..weekday]);
        let mut due = whole_days * self.due_in_day_before(self.per_day);
        if self.weekdays[weekday] {
            due += self.due_in_day_before(slot.rem_euclid(self.per_day));
        }
        due
    }

    /// How many of the first slots of a working day are due.
    fn due_in_day_before(&self, slot: i64) -> i64 {
        let free = self
            .free_times
            .partition_point(|&free| i64::from(free) < slot);
        slot - free as i64
    }
}

/// The stretches of gaps that look like retention, oldest first. `holes` has, for each gap, the
/// number of due runs that it lacks.
pub(super) fn long_stretches(holes: &[i64]) -> Vec<Range<usize>> {
    let mut start = 0;
    let stretches = holes
        .chunk_by(|a, b| (*a > 0) == (*b > 0))
        .filter_map(|same| {
            start += same.len();
            (same[0] > 0 && same.len() >= THINNED_GAPS).then(|| start - same.len()..start)
        });
    stretches.collect()
}

/// How many of the oldest gaps are thinned.
///
/// Retention spares the newest runs, and thins more the further back it goes. So long gaps are
/// misses after all if they are the newest, or if the job can be seen at full pace before them.
pub(in crate::view::time) fn thinned_gaps(holes: &[i64]) -> usize {
    const MOST_IN_A_SHORT_OUTAGE: i64 = 3;
    let first_short = holes.iter().position(|&count| count == 0);
    let first_full_pace = holes
        .windows(THINNED_GAPS)
        .position(|gaps| gaps.iter().all(|&count| count == 0));
    let is_retention = |stretch: &Range<usize>| {
        let is_before = |gap: Option<usize>| gap.is_some_and(|gap| gap < stretch.start);
        let is_stutter = holes[stretch.clone()]
            .iter()
            .all(|&count| count <= MOST_IN_A_SHORT_OUTAGE);
        stretch.end < holes.len()
            && !is_before(first_full_pace)
            && !(is_stutter && is_before(first_short))
    };
    long_stretches(holes)
        .into_iter()
        .rfind(is_retention)
        .map_or(0, |stretch| stretch.end)
}

#[test]
fn only_old_stretches_of_long_gaps_are_thinned() {
    let cases: [(&[i64], usize); 6] = [
        (&[29, 6, 6, 1, 0, 0, 1, 0], 4),
        (&[6, 0, 5, 6, 6, 0], 5),
        (&[6, 6, 0, 0], 0),
        (&[0, 0, 1, 1, 1], 0),
        (&[0, 0, 0, 6, 6, 6, 0], 0),
        (&[0, 1, 1, 2, 0], 0),
    ];
    for (holes, thinned) in cases {
        assert_eq!(thinned_gaps(holes), thinned, "{holes:?}");
    }
}
