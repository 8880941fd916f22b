//! When the runs of one series were due.
//!
//! A timetable keeps only the slots that got a run, since a stopped job can have millions of empty
//! ones. The due time of an empty slot is counted on from the visit before it, and the rota says
//! whether a run was due then.

use std::ops::Range;

use super::cadence::DAY;
use super::rota::{Rota, Weekend};
use super::scale::Scale;
use super::thinning;
use crate::units::{Clock, Timestamp};

/// A job at 00:00 can seem to be due at 23:59:58. This many seconds keep it in its own day.
pub(super) const HEAD_START: i64 = 30;
/// With fewer holes than this, no weekday or time of day can have had enough chances to be off.
const FEWEST_HOLES: usize = 3;

/// A due time that got its run.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) slot: i64,
    /// A position on the series' scale.
    pub(super) due: i64,
}

/// A rota, and the clock by which its weekdays and hours go.
struct ZonedRota {
    rota: Rota,
    clock: Clock,
}

pub(super) struct Timetable {
    pub(super) scale: Scale,
    /// In ascending order, and never empty.
    pub(super) visits: Vec<Visit>,
    /// `None` if every slot is due.
    rota: Option<ZonedRota>,
    /// For each gap between visits, how many due runs it lacks.
    pub(super) holes: Vec<i64>,
    /// How many of the oldest gaps retention has made.
    pub(super) thinned: usize,
}

impl Timetable {
    /// Makes the timetable of a series from its visits, with its rota and its thinned part.
    ///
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
            timetable.thinned = thinning::thinned_gaps(&timetable.holes);
        }
        timetable
    }

    /// Learns a rota on the local clock and another in UTC, and adopts the one that explains more of
    /// the holes, if either does.
    fn learn_rota(&mut self, is_labelled: bool, weekend: Weekend, local: &Clock) {
        let gaps_with_holes = self.holes.iter().filter(|&&count| count > 0).count();
        if gaps_with_holes < FEWEST_HOLES && weekend != Weekend::Off {
            return;
        }
        let is_evidence = self.evidence_for_rota(is_labelled);
        let mut fewest_missed: i64 = self.holes.iter().sum();
        for (clock, weekend) in [(local.clone(), weekend), (Clock::utc(), Weekend::Unknown)] {
            let wall_slots: Vec<i64> = self
                .visits
                .iter()
                .map(|visit| self.wall_slot(visit.slot, &clock))
                .collect();
            let Some(rota) = Rota::learn(self.scale.step, &wall_slots, weekend, &is_evidence)
            else {
                continue;
            };
            let holes = self.holes_under(&rota, &wall_slots);
            let missed: i64 = holes.iter().sum();
            // The wrong clock can be one slot off at a change of the clock, and seem better by that.
            if missed + 1 < fewest_missed || weekend == Weekend::Off {
                fewest_missed = missed;
                self.holes = holes;
                self.rota = Some(ZonedRota { rota, clock });
            }
        }
    }

    /// For each gap, whether a rota may be learned from it.
    ///
    /// A weekday that retention has emptied must not excuse a miss on that weekday. But a job for
    /// Monday, Wednesday and Friday has nothing but long gaps, and there all of them count.
    fn evidence_for_rota(&self, is_labelled: bool) -> Vec<bool> {
        let mut is_evidence = vec![true; self.holes.len()];
        let has_recent_short_gap = self.holes.iter().rev().take(7).any(|&count| count == 0);
        if !is_labelled && has_recent_short_gap {
            for long_gaps in thinning::ranges_of_long_gaps(&self.holes) {
                is_evidence[long_gaps].fill(false);
            }
        }
        is_evidence
    }

    /// For each gap, how many runs it lacks that `rota` makes due. `wall_slots` are by visit.
    fn holes_under(&self, rota: &Rota, wall_slots: &[i64]) -> Vec<i64> {
        let mut holes = Vec::with_capacity(self.holes.len());
        for (wall, visits) in wall_slots.windows(2).zip(self.visits.windows(2)) {
            let empty_slots = visits[1].slot - visits[0].slot - 1;
            holes.push(rota.count_due(wall[0] + 1..wall[1]).min(empty_slots));
        }
        holes
    }

    pub(super) fn last_visit(&self) -> Visit {
        self.visits[self.visits.len() - 1]
    }

    /// The number of a slot among all those since 1970 on this clock.
    fn wall_slot(&self, slot: i64, clock: &Clock) -> i64 {
        let last = self.last_visit();
        let steps = slot - last.slot;
        if self.scale.step >= DAY {
            // A change of the clock must not move a run at midnight to another day.
            return self.wall_slot_at(last.due, clock) + steps;
        }
        self.wall_slot_at(last.due + steps * self.scale.step, clock)
    }

    fn wall_slot_at(&self, position: i64, clock: &Clock) -> i64 {
        let wall = clock.wall_seconds(self.scale.instant(position));
        (wall + HEAD_START).div_euclid(self.scale.step)
    }

    /// In how many of these slots a run was due.
    pub(super) fn count_due(&self, slots: Range<i64>) -> i64 {
        if slots.is_empty() {
            return 0;
        }
        let all = slots.end - slots.start;
        let Some(ZonedRota { rota, clock }) = &self.rota else {
            return all;
        };
        let first = self.wall_slot(slots.start, clock);
        let last = self.wall_slot(slots.end - 1, clock);
        rota.count_due(first..last + 1).min(all)
    }

    pub(super) fn is_due(&self, slot: i64) -> bool {
        self.count_due(slot..slot + 1) > 0
    }

    /// The index of the last visit at or before a slot.
    pub(super) fn visit_before(&self, slot: i64) -> Option<usize> {
        self.visits
            .partition_point(|visit| visit.slot <= slot)
            .checked_sub(1)
    }

    /// When the run of a slot was due, or would have been.
    pub(super) fn due_time(&self, slot: i64) -> Timestamp {
        let visit = self.visits[self.visit_before(slot).unwrap_or(0)];
        self.scale
            .instant(visit.due + (slot - visit.slot) * self.scale.step)
    }

    /// The slots after the last visit that were due before `time`, by more than `margin` seconds.
    pub(super) fn slots_until(&self, time: Timestamp, margin: i64) -> Range<i64> {
        let last = self.last_visit();
        let since_last_due = self.scale.position(time) - margin - last.due;
        let count = (since_last_due - 1).div_euclid(self.scale.step).max(0);
        let first = last.slot + 1;
        first..first + count
    }
}
