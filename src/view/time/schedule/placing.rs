//! Which due time each run belongs to, and how far from it a run may be.
//!
//! Nothing records when a job is meant to start. It is taken to be when the runs around it started,
//! so it follows a job that drifts or is moved, and ignores a single run that is late.

use std::ops::Range;

use super::cadence::{Cadence, DAY};
use super::scale::Scale;
use crate::units::{Clock, Timestamp};

/// A run's due time is the median start of this many runs around it.
const NEIGHBOURHOOD: usize = 9;
/// A run that starts within this many seconds of both its neighbours needs no median.
const PLAINLY_ON_TIME: i64 = 20;

/// One run, with any that follow it so closely that they double it.
pub(super) struct Burst {
    pub(super) runs: Range<usize>,
    pub(super) position: i64,
    /// The position at which it was due.
    pub(super) due: i64,
    /// The number of that due time. The first burst has 0.
    pub(super) slot: i64,
}

impl Burst {
    /// Positive for a run that is late.
    pub(super) fn delay(&self) -> i64 {
        self.position - self.due
    }
}

pub(super) struct Placing {
    pub(super) scale: Scale,
    pub(super) bursts: Vec<Burst>,
    /// How far from their due time the ordinary runs start, at most.
    pub(super) spread: i64,
}

impl Placing {
    /// `times` are in ascending order. Delays up to `tolerance` are ordinary in any case.
    pub(super) fn of(cadence: Cadence, clock: &Clock, times: &[Timestamp], tolerance: i64) -> Self {
        let (scale, positions) = Scale::fit(cadence, clock, times);
        let mut bursts = bursts(&positions, |first, position| {
            position - first < scale.step / 4
        });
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

    /// For runs that start at any time of day, as on a laptop. Time is cut into whole periods, where
    /// the calendar does it or where the job never runs: whichever doubles fewer runs.
    fn scattered(scale: Scale, times: &[Timestamp]) -> Self {
        const FIRST_MONDAY: i64 = 4 * DAY;
        let step = scale.step;
        let positions = scale.positions(times);
        let mut phases: Vec<i64> = positions
            .iter()
            .map(|position| position.rem_euclid(step))
            .collect();
        phases.sort_unstable();
        phases.extend(phases.first().map(|first| first + step));
        let lulls = phases
            .windows(2)
            .map(|pair| (pair[1] - pair[0], pair[0].midpoint(pair[1])));
        let (lull, quietest) = lulls.max().unwrap_or_default();
        let calendar = if step == 7 * DAY { FIRST_MONDAY } else { 0 };

        let cut_at = |cut: i64| {
            let period = |position: i64| (position - cut).div_euclid(step);
            let mut bursts = bursts(&positions, |first, position| {
                period(first) >= period(position)
            });
            for burst in &mut bursts {
                burst.due = cut + period(burst.position) * step + step / 2;
            }
            bursts
        };
        // Of two that are equally good, the later one wins.
        let cuts = if lull > step / 3 {
            [calendar, quietest]
        } else {
            [quietest, calendar]
        };
        let bursts = cuts.map(cut_at).into_iter().max_by_key(Vec::len);
        Self::numbered(scale, bursts.unwrap_or_default(), step / 2)
    }

    /// A run that is over half a period late lands beside the next one, and leaves a hole that is no
    /// miss. It goes back into that hole; and likewise forward, if it is on the date of the hole.
    fn fill_holes_with_stragglers(&mut self) {
        let step = self.scale.step;
        for index in 1..self.bursts.len() {
            let burst = &self.bursts[index];
            let before = self.bursts[index - 1].slot - burst.slot;
            let after = self
                .bursts
                .get(index + 1)
                .map(|next| next.slot - burst.slot);
            let is_on_date = |shift: i64| {
                step == DAY
                    && burst.position.div_euclid(DAY) == (burst.due + shift * DAY).div_euclid(DAY)
            };
            let shift = if burst.delay() < -step / 4
                && before < -1
                && (after == Some(0) || after.is_none() && before == -2 && is_on_date(-1))
            {
                -1
            } else if burst.delay() > step / 4
                && before == 0
                && after != Some(0)
                && after != Some(1)
                && is_on_date(1)
            {
                1
            } else {
                0
            };
            self.bursts[index].slot += shift;
            self.bursts[index].due += shift * step;
        }
    }
}

/// `belongs` is given the position of a burst's first run, and that of a later run.
fn bursts(positions: &[i64], belongs: impl Fn(i64, i64) -> bool) -> Vec<Burst> {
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

fn delay_among_neighbours(scale: &Scale, bursts: &[Burst], index: usize) -> i64 {
    let delay_against = |other: &Burst| scale.deviation(bursts[index].position - other.position);
    let is_close = |other: usize| {
        bursts
            .get(other)
            .is_some_and(|other| delay_against(other).abs() <= PLAINLY_ON_TIME)
    };
    if is_close(index.wrapping_sub(1)) && is_close(index + 1) {
        return 0;
    }
    let end = (index.saturating_sub(NEIGHBOURHOOD / 2) + NEIGHBOURHOOD).min(bursts.len());
    let around = &bursts[end.saturating_sub(NEIGHBOURHOOD)..end];
    let mut delays = [0; NEIGHBOURHOOD];
    delays
        .iter_mut()
        .zip(around)
        .for_each(|(delay, other)| *delay = delay_against(other));
    let delays = &delays[..around.len()];
    // Times of day lie on a circle, where the median is the point nearest to all others.
    let distance = |a: i64, b: i64| (a - b).abs().min(scale.step - (a - b).abs());
    let remoteness = |&delay: &i64| {
        delays
            .iter()
            .map(|&other| distance(delay, other))
            .sum::<i64>()
    };
    delays
        .iter()
        .copied()
        .rev()
        .min_by_key(remoteness)
        .unwrap_or(0)
}

/// The delays of a job that wanders fill their range without a break, while a fault stands apart.
/// So the spread grows from the median delay for as long as the next is at most 2.5 times as long.
fn spread(bursts: &[Burst], tolerance: i64) -> i64 {
    let mut delays: Vec<i64> = bursts.iter().map(|burst| burst.delay().abs()).collect();
    delays.sort_unstable();
    let mut rest = delays[delays.len().saturating_sub(1) / 2..].iter().copied();
    let mut spread = rest.next().unwrap_or(0);
    for delay in rest {
        if delay > spread.max(tolerance / 3).saturating_mul(5) / 2 {
            break;
        }
        spread = delay;
    }
    spread
}
