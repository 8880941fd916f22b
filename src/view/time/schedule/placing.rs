//! Which due time each run belongs to, and how far from it a run may be.
//!
//! Nothing records when a job is meant to start. The due time of a run is taken to be the running
//! median of the start times around it. So it follows a job that drifts or is moved, and ignores a
//! single run that is late. Runs that follow each other closely form one [`Burst`], and due times are
//! numbered as *slots*. For a daily job:
//!
//! ```text
//! burst    Mon 02:00   Tue 02:00, 02:10   Wed 05:00   Fri 02:00   Sat 02:00
//! due      Mon 02:00   Tue 02:00          Wed 02:00   Fri 02:00   Sat 02:00
//! delay    0           0                  3h          0           0
//! slot     0           1                  2           4           5
//! ```
//!
//! A job whose runs start at any time of day has no median worth following. Its time is cut into
//! whole periods instead, and each period is a slot.

use std::ops::Range;

use super::cadence::{Cadence, DAY, WEEK};
use super::scale::Scale;
use crate::units::{Clock, Timestamp};

/// A run's due time is the median start of this many runs around it.
const NEIGHBOURHOOD: usize = 9;
/// A run that starts within this many seconds of both its neighbours needs no median.
const PLAINLY_ON_TIME: i64 = 20;
/// The position of 1970-01-05, on which a week starts.
const FIRST_MONDAY: i64 = 4 * DAY;

/// One run, with any that follow it so closely that they double it.
pub(super) struct Burst {
    /// Indices into the runs of the series.
    pub(super) runs: Range<usize>,
    /// The position of the first run on the series' scale.
    pub(super) position: i64,
    /// The position at which the first run was due.
    pub(super) due: i64,
    /// The number of that due time. The first burst has 0.
    pub(super) slot: i64,
}

impl Burst {
    /// How many seconds after its due time the burst began. It is negative for an early one.
    pub(super) fn delay(&self) -> i64 {
        self.position - self.due
    }
}

/// The runs of one series, each in its slot.
pub(super) struct Placing {
    pub(super) scale: Scale,
    /// Oldest first. Several can share a slot.
    pub(super) bursts: Vec<Burst>,
    /// How far from their due time the ordinary runs start, at most.
    pub(super) spread: i64,
}

impl Placing {
    /// Places the runs at these `times`, which are in ascending order. Delays up to `tolerance` are
    /// ordinary in any case.
    pub(super) fn of(cadence: Cadence, clock: &Clock, times: &[Timestamp], tolerance: i64) -> Self {
        let (scale, positions) = Scale::fit(cadence, clock, times);
        let mut bursts = gather_bursts(&positions, |first, later| later - first < scale.step / 4);
        for index in 0..bursts.len() {
            bursts[index].due -= delay_among_neighbours(&scale, &bursts, index);
        }
        let spread = spread(&bursts, tolerance);
        if spread > scale.step / 5 {
            return Self::scattered(Scale::new(cadence, clock), times);
        }
        let mut placing = Self::numbered(scale, bursts, spread);
        placing.fill_holes_with_stragglers();
        placing
    }

    /// Gives each burst its slot, by the steps from one due time to the next.
    fn numbered(scale: Scale, mut bursts: Vec<Burst>, spread: i64) -> Self {
        for index in 1..bursts.len() {
            let steps = scale.steps(bursts[index].due - bursts[index - 1].due);
            bursts[index].slot = bursts[index - 1].slot + steps.max(0);
        }
        Self {
            scale,
            bursts,
            spread,
        }
    }

    /// Places runs that start at any time of day, as on a laptop. Time is cut into whole periods,
    /// where the calendar does it or where the job never runs: whichever doubles fewer runs.
    fn scattered(scale: Scale, times: &[Timestamp]) -> Self {
        let step = scale.step;
        let positions = scale.positions(times);
        let lull = Lull::longest(&positions, step);
        let calendar_cut = if step == WEEK { FIRST_MONDAY } else { 0 };
        let by_lull = cut_into_periods(&positions, lull.middle, step);
        let by_calendar = cut_into_periods(&positions, calendar_cut, step);

        let wins_a_tie = lull.length > step / 3;
        let is_lull_better =
            by_lull.len() > by_calendar.len() || (by_lull.len() == by_calendar.len() && wins_a_tie);
        let bursts = if is_lull_better { by_lull } else { by_calendar };
        Self::numbered(scale, bursts, step / 2)
    }

    /// A run that is over half a period late lands beside the next one, and leaves a hole that is no
    /// miss. This moves it back into that hole, and likewise moves a very early run forward.
    fn fill_holes_with_stragglers(&mut self) {
        for index in 1..self.bursts.len() {
            if self.belongs_in_slot_before(index) {
                self.move_burst(index, -1);
            } else if self.belongs_in_slot_after(index) {
                self.move_burst(index, 1);
            }
        }
    }

    /// Whether a burst that seems very early is the late run of the empty slot before its own.
    fn belongs_in_slot_before(&self, index: usize) -> bool {
        let burst = &self.bursts[index];
        let empty_slots = burst.slot - self.bursts[index - 1].slot - 1;
        if burst.delay() >= -self.scale.step / 4 || empty_slots < 1 {
            return false;
        }
        match self.bursts.get(index + 1) {
            Some(next) => next.slot == burst.slot,
            None => empty_slots == 1 && self.is_on_date(burst, burst.due - DAY),
        }
    }

    /// Whether a burst that seems a very late extra is the early run of the empty slot after its own.
    fn belongs_in_slot_after(&self, index: usize) -> bool {
        let burst = &self.bursts[index];
        let shares_its_slot = self.bursts[index - 1].slot == burst.slot;
        let is_next_slot_taken = self
            .bursts
            .get(index + 1)
            .is_some_and(|next| matches!(next.slot - burst.slot, 0 | 1));
        burst.delay() > self.scale.step / 4
            && shares_its_slot
            && !is_next_slot_taken
            && self.is_on_date(burst, burst.due + DAY)
    }

    /// Whether the job is daily, and a burst began on the date of the position `due`.
    fn is_on_date(&self, burst: &Burst, due: i64) -> bool {
        self.scale.step == DAY && burst.position.div_euclid(DAY) == due.div_euclid(DAY)
    }

    fn move_burst(&mut self, index: usize, slots: i64) {
        let burst = &mut self.bursts[index];
        burst.slot += slots;
        burst.due += slots * self.scale.step;
    }
}

/// A part of the period in which a job has never started.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Lull {
    length: i64,
    /// In seconds from the start of the period.
    middle: i64,
}

impl Lull {
    fn longest(positions: &[i64], step: i64) -> Self {
        let mut phases = Vec::from_iter(positions.iter().map(|position| position.rem_euclid(step)));
        phases.sort_unstable();
        // The last lull reaches into the next period.
        if let Some(&first) = phases.first() {
            phases.push(first + step);
        }
        phases
            .windows(2)
            .map(|pair| Self {
                length: pair[1] - pair[0],
                middle: pair[0].midpoint(pair[1]),
            })
            .max()
            .unwrap_or_default()
    }
}

/// Makes one burst of the runs in each period, which is due in the middle of that period. One of the
/// periods starts at the position `cut`.
fn cut_into_periods(positions: &[i64], cut: i64, step: i64) -> Vec<Burst> {
    let mut bursts = gather_bursts(positions, |first, later| {
        later < period_start(first, cut, step) + step
    });
    for burst in &mut bursts {
        burst.due = period_start(burst.position, cut, step) + step / 2;
    }
    bursts
}

fn period_start(position: i64, cut: i64, step: i64) -> i64 {
    position - (position - cut).rem_euclid(step)
}

/// Gathers runs into bursts, each of which is on time and in slot 0 so far. `belongs` is given the
/// position of a burst's first run, and that of a later run.
fn gather_bursts(positions: &[i64], belongs: impl Fn(i64, i64) -> bool) -> Vec<Burst> {
    let mut bursts: Vec<Burst> = Vec::with_capacity(positions.len());
    for (run, &position) in positions.iter().enumerate() {
        match bursts.last_mut() {
            Some(burst) if belongs(burst.position, position) => burst.runs.end += 1,
            _ => bursts.push(Burst {
                runs: run..run + 1,
                position,
                due: position,
                slot: 0,
            }),
        }
    }
    bursts
}

/// How much later in its period a burst began than the median of the bursts around it.
fn delay_among_neighbours(scale: &Scale, bursts: &[Burst], index: usize) -> i64 {
    let own = &bursts[index];
    let is_plainly_on_time = index > 0
        && index + 1 < bursts.len()
        && shift(scale, &bursts[index - 1], own).abs() <= PLAINLY_ON_TIME
        && shift(scale, &bursts[index + 1], own).abs() <= PLAINLY_ON_TIME;
    if is_plainly_on_time {
        return 0;
    }
    // Near either end of the series, the neighbourhood reaches further to the other side.
    let end = (index.saturating_sub(NEIGHBOURHOOD / 2) + NEIGHBOURHOOD).min(bursts.len());
    let neighbours = &bursts[end.saturating_sub(NEIGHBOURHOOD)..end];
    let mut delays = [0; NEIGHBOURHOOD];
    for (delay, neighbour) in delays.iter_mut().zip(neighbours) {
        *delay = shift(scale, neighbour, own);
    }
    circular_median(&delays[..neighbours.len()], scale.step)
}

/// How much later in its period the burst `to` began than the burst `from`. It is negative if
/// earlier.
pub(super) fn shift(scale: &Scale, from: &Burst, to: &Burst) -> i64 {
    scale.deviation(to.position - from.position)
}

/// The median of points on a circle, as times of day are: the point that is nearest to all others.
/// Of two that are equally near, the last one wins.
fn circular_median(points: &[i64], circumference: i64) -> i64 {
    points
        .iter()
        .copied()
        .rev()
        .min_by_key(|&point| distance_to_all(point, points, circumference))
        .unwrap_or(0)
}

fn distance_to_all(point: i64, others: &[i64], circumference: i64) -> i64 {
    let mut sum = 0;
    for other in others {
        let one_way = (point - other).abs();
        sum += one_way.min(circumference - one_way);
    }
    sum
}

/// The longest delay that is ordinary for a job.
///
/// The delays of a job that wanders lie close together, while a fault stands apart. So the spread
/// grows from the median delay for as long as the next is at most 2.5 times as long.
fn spread(bursts: &[Burst], tolerance: i64) -> i64 {
    let mut delays = Vec::from_iter(bursts.iter().map(|burst| burst.delay().abs()));
    delays.sort_unstable();
    let median = delays.len().saturating_sub(1) / 2;
    let Some((&first, longer)) = delays[median..].split_first() else {
        return 0;
    };
    let mut spread = first;
    for &delay in longer {
        if delay > spread.max(tolerance / 3).saturating_mul(5) / 2 {
            break;
        }
        spread = delay;
    }
    spread
}

#[test]
fn the_median_of_times_around_midnight_is_near_midnight() {
    assert_eq!(circular_median(&[22, 23, 0, 1, 2], 24), 0);
    assert_eq!(circular_median(&[2, 2, 5, 2], 24), 2);
}

#[test]
fn the_longest_lull_may_pass_midnight() {
    let lull = Lull::longest(&[9, 24 + 20, 48 + 14], 24);
    assert_eq!([lull.length, lull.middle % 24], [13, 2]);
}
