//! When the runs of one series were due.

use std::ops::Range;

use super::cadence::DAY;
use super::rota::{self, Rota, Weekend};
use super::scale::Scale;
use crate::units::{Clock, Timestamp};

/// A job at 00:00 can seem to be due at 23:59:58. This many seconds keep it in its own day.
pub(super) const HEAD_START: i64 = 30;

/// A due time that got its run.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) slot: i64,
    /// A position on the series' scale.
    pub(super) due: i64,
}

pub(super) struct Timetable {
    pub(super) scale: Scale,
    /// In ascending order, and never empty.
    pub(super) visits: Vec<Visit>,
    /// With the clock by which its weekdays and hours go.
    rota: Option<(Rota, Clock)>,
    /// For each gap between visits, how many due runs it lacks.
    pub(super) holes: Vec<i64>,
    /// How many of the oldest gaps retention has made.
    pub(super) thinned: usize,
}

impl Timetable {
    /// Retention thins only a series without a label: one with a label loses its oldest runs.
    pub(super) fn new(
        scale: Scale,
        visits: Vec<Visit>,
        is_labelled: bool,
        weekend: Weekend,
        local: &Clock,
    ) -> Self {
        let holes = visits
            .windows(2)
            .map(|pair| pair[1].slot - pair[0].slot - 1)
            .collect();
        let mut timetable = Self {
            scale,
            visits,
            rota: None,
            holes,
            thinned: 0,
        };
        timetable.learn_rota(is_labelled, weekend, local);
        if !is_labelled {
            timetable.thinned = rota::thinned_gaps(&timetable.holes);
        }
        timetable
    }

    fn learn_rota(&mut self, is_labelled: bool, weekend: Weekend, local: &Clock) {
        let with_holes = self.holes.iter().filter(|&&count| count > 0).count();
        if with_holes < 3 && weekend != Weekend::Off {
            return;
        }
        // A weekday that retention has emptied must not excuse a miss on that weekday. But a job
        // for Monday, Wednesday and Friday has nothing but long gaps.
        let mut is_evidence = vec![true; self.holes.len()];
        if !is_labelled && self.holes.iter().rev().take(7).any(|&count| count == 0) {
            for stretch in rota::long_stretches(&self.holes) {
                is_evidence[stretch].fill(false);
            }
        }
        let mut fewest = self.holes.iter().sum::<i64>();
        for (clock, weekend) in [(local.clone(), weekend), (Clock::utc(), Weekend::Unknown)] {
            let slots: Vec<i64> = self
                .visits
                .iter()
                .map(|visit| self.wall_slot(visit.slot, &clock))
                .collect();
            let Some(rota) = Rota::learn(self.scale.step, &slots, weekend, |gap| is_evidence[gap])
            else {
                continue;
            };
            let gaps = slots.windows(2).zip(self.visits.windows(2));
            let holes: Vec<i64> = gaps
                .map(|(wall, own)| {
                    rota.count_due(wall[0] + 1..wall[1])
                        .min(own[1].slot - own[0].slot - 1)
                })
                .collect();
            // The wrong clock can be one slot off at a change of the clock, and seem better by that.
            let count = holes.iter().sum::<i64>();
            if count + 1 < fewest || weekend == Weekend::Off {
                fewest = count;
                self.holes = holes;
                self.rota = Some((rota, clock));
            }
        }
    }

    pub(super) fn last(&self) -> Visit {
        self.visits[self.visits.len() - 1]
    }

    /// The number of a slot among all those since 1970 on this clock.
    fn wall_slot(&self, slot: i64, clock: &Clock) -> i64 {
        let last = self.last();
        let step = self.scale.step;
        let on_wall = |position: i64| {
            (clock.wall_seconds(self.scale.instant(position)) + HEAD_START).div_euclid(step)
        };
        if step >= DAY {
            // A change of the clock must not move a run at midnight to another day.
            return on_wall(last.due) + slot - last.slot;
        }
        on_wall(last.due + (slot - last.slot) * step)
    }

    pub(super) fn count_due(&self, slots: Range<i64>) -> i64 {
        let all = (slots.end - slots.start).max(0);
        match &self.rota {
            Some((rota, clock)) if all > 0 => {
                let wall =
                    self.wall_slot(slots.start, clock)..self.wall_slot(slots.end - 1, clock) + 1;
                rota.count_due(wall).min(all)
            }
            _ => all,
        }
    }

    pub(super) fn is_due(&self, slot: i64) -> bool {
        self.count_due(slot..slot + 1) > 0
    }

    /// The last visit at or before a slot.
    pub(super) fn visit_before(&self, slot: i64) -> Option<usize> {
        self.visits
            .partition_point(|visit| visit.slot <= slot)
            .checked_sub(1)
    }

    pub(super) fn due_time(&self, slot: i64) -> Timestamp {
        let visit = self.visits[self.visit_before(slot).unwrap_or(0)];
        self.scale
            .instant(visit.due + (slot - visit.slot) * self.scale.step)
    }

    /// The slots after the last visit that were due before `time`, by more than `margin` seconds.
    pub(super) fn slots_until(&self, time: Timestamp, margin: i64) -> Range<i64> {
        let last = self.last();
        let steps = (self.scale.position(time) - margin - last.due - 1).div_euclid(self.scale.step);
        last.slot + 1..last.slot + 1 + steps.max(0)
    }
}
