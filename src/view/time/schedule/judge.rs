//! The findings between the first run of a series and its last.

use super::Run;
use super::cadence::{Cadence, DAY, HOUR};
use super::finding::{Cause, Finding};
use super::placing::{Burst, Placing};
use super::rota::Weekend;
use super::scale::Scale;
use super::timetable::{HEAD_START, Timetable, Visit};
use crate::units::{Clock, Day, Seconds};
use crate::view::DailyRule;

/// A job counts as moved once this many runs in a row have started at another time.
const SETTLED: usize = 3;

pub(super) struct Judgement {
    pub(super) timetable: Timetable,
    /// Oldest first.
    pub(super) findings: Vec<Finding>,
    /// How long after its due time the next run may take to come, in seconds.
    pub(super) grace: i64,
    pub(super) weekend: Weekend,
}

/// `runs` are oldest first, and not empty.
pub(super) fn by_runs(
    runs: &[Run],
    cadence: Cadence,
    is_labelled: bool,
    known_weekend: Option<Weekend>,
    rule: DailyRule,
    clock: &Clock,
) -> Judgement {
    let tolerance = tolerance(cadence, rule);
    let times: Vec<_> = runs.iter().map(|run| run.time).collect();
    let Placing {
        scale,
        bursts,
        spread,
    } = Placing::of(cadence, clock, &times, tolerance);
    let slots: Vec<&[Burst]> = bursts.chunk_by(|a, b| a.slot == b.slot).collect();
    let due_runs: Vec<&Burst> = slots
        .iter()
        .filter_map(|same| same.iter().min_by_key(|burst| burst.delay().abs()))
        .collect();
    let visits = due_runs
        .iter()
        .map(|burst| Visit {
            slot: burst.slot,
            due: burst.due,
        })
        .collect();
    let tolerance = tolerance
        .max(spread)
        .max(2 * usual_drift(&scale, &due_runs));
    let weekend =
        known_weekend.unwrap_or_else(|| weekend(&scale, &due_runs, spread, tolerance, clock));
    let mut judge = Judge {
        runs,
        clock,
        tolerance,
        spread,
        timetable: Timetable::new(scale, visits, is_labelled, weekend, clock),
        findings: Vec::new(),
        last_delayed: None,
    };
    for (visit, same_slot) in slots.iter().enumerate().skip(judge.timetable.thinned) {
        judge.look_at_slot(visit, same_slot, &due_runs);
    }
    let step = judge.timetable.scale.step;
    let last_delay = due_runs.last().map_or(0, |burst| burst.delay().max(0));
    Judgement {
        grace: (judge.tolerance.saturating_mul(2).max(step / 24) + last_delay).min(step / 2),
        timetable: judge.timetable,
        findings: judge.findings,
        weekend,
    }
}

/// Judges a series that runs more often than daily by whole days of the local calendar. `own` is how it
/// was judged by its runs.
pub(super) fn by_days(runs: &[Run], own: &Judgement, clock: &Clock) -> Judgement {
    /// Nightly survivors of retention can start at 23:59:58 and 00:00:02, and so skip a date.
    const LONGEST_NIGHT: Seconds = Seconds(DAY as u64 + 240);
    let mut visits: Vec<Visit> = Vec::new();
    // By visit: the first run of its day.
    let mut first_runs = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let Day(day) = Day::of(run.time, clock);
        let first_new = match visits.last() {
            Some(last) if gap_before(runs, index) <= LONGEST_NIGHT || last.slot >= day => {
                last.slot + 1
            }
            _ => day,
        };
        for slot in first_new..=day {
            visits.push(Visit {
                slot,
                due: slot * DAY + DAY / 2,
            });
            first_runs.push(index);
        }
    }
    let scale = Scale::new(Cadence::DAILY, clock);
    let timetable = Timetable::new(scale, visits, false, own.weekend, clock);
    let mut findings = Vec::new();
    for (visit, &run) in first_runs.iter().enumerate().skip(timetable.thinned + 1) {
        if let Some(mut hole) = hole_before(&timetable, visit, runs, run) {
            if is_within_grid(&hole, runs, &own.timetable) {
                hole.cause = Cause::HoleInGrid;
            }
            findings.push(hole);
        }
    }
    Judgement {
        findings,
        timetable,
        grace: DAY / 2,
        weekend: own.weekend,
    }
}

/// Whether a grid such as zrepl's can have emptied a date. It keeps one run in each stretch of 24
/// hours, counted back from the newest run, so two that it keeps can lie almost two days apart.
fn is_within_grid(hole: &Finding, runs: &[Run], own: &Timetable) -> bool {
    let unthinned_from = own.due_time(own.visits[own.thinned].slot);
    let age = hole.run.time.age(runs[runs.len() - 1].time);
    own.scale.step < HOUR
        && hole.missed() == 1
        && hole.gap.0.cast_signed() <= 2 * DAY + 2 * HOUR
        && hole.run.time < unthinned_from
        && age.0.cast_signed() >= DAY - HOUR
}

/// A job with a steady start has the weekend off if none of its runs on a Saturday or Sunday was on
/// time. A laptop that runs at any hour gets no such benefit of the doubt.
fn weekend(
    scale: &Scale,
    due_runs: &[&Burst],
    spread: i64,
    tolerance: i64,
    clock: &Clock,
) -> Weekend {
    let is_steady = due_runs.len() >= SETTLED && spread <= (scale.step / 5).min(2 * HOUR);
    if !is_steady || scale.step > DAY {
        return Weekend::Unknown;
    }
    for run in due_runs {
        let due = clock.wall_seconds(scale.instant(run.due)) + HEAD_START;
        if Day(due.div_euclid(DAY)).is_weekend() && run.delay().abs() <= tolerance {
            return Weekend::Worked;
        }
    }
    Weekend::Off
}

/// `--tolerance` is meant for `--period`. Longer cadences get more in proportion to a day.
fn tolerance(cadence: Cadence, rule: DailyRule) -> i64 {
    let length = cadence.length();
    let given = i64::try_from(rule.tolerance.0)
        .unwrap_or(length)
        .min(length);
    if cadence.is_about(rule.period) {
        given
    } else {
        given.saturating_mul((length / DAY).max(1)).min(length / 4)
    }
}

/// The lower quartile of the change in start time from one run to the next.
fn usual_drift(scale: &Scale, due_runs: &[&Burst]) -> i64 {
    let change = |pair: &[&Burst]| scale.deviation(pair[1].position - pair[0].position).abs();
    let mut changes: Vec<i64> = due_runs.windows(2).map(change).collect();
    match changes.len() {
        ..5 => 0,
        len => *changes.select_nth_unstable((len - 1) / 4).1,
    }
}

fn gap_before(runs: &[Run], index: usize) -> Seconds {
    runs[index]
        .time
        .distance(runs[index.saturating_sub(1)].time)
}

/// The runs that are missing before a visit, whose first run is `runs[run]`.
fn hole_before(timetable: &Timetable, visit: usize, runs: &[Run], run: usize) -> Option<Finding> {
    let count = Some(timetable.holes[visit - 1]).filter(|&count| count > 0)?;
    Some(Finding {
        run: runs[run],
        gap: gap_before(runs, run),
        slots: timetable.visits[visit - 1].slot + 1..timetable.visits[visit].slot,
        cause: Cause::Hole(count),
    })
}

struct Judge<'a> {
    runs: &'a [Run],
    clock: &'a Clock,
    tolerance: i64,
    spread: i64,
    timetable: Timetable,
    findings: Vec<Finding>,
    /// The last visit that was late or early, or that came after a miss at another time than usual.
    last_delayed: Option<usize>,
}

impl Judge<'_> {
    fn look_at_slot(&mut self, visit: usize, bursts: &[Burst], due_runs: &[&Burst]) {
        let due_run = due_runs[visit];
        let is_first = visit == self.timetable.thinned;
        let hole = (!is_first)
            .then(|| hole_before(&self.timetable, visit, self.runs, bursts[0].runs.start));
        let hole = hole
            .flatten()
            .filter(|hole| !self.is_skipped_by_clock(hole));
        let delay = (!is_first).then(|| self.delay(visit, due_runs)).flatten();
        if delay.is_some() {
            self.last_delayed = Some(visit);
        }
        // The first run that is left may be from the day of installation, at any time.
        let mut is_explained = hole.is_some() || is_first;
        self.findings.extend(hole);
        for burst in bursts {
            let cause = match delay {
                _ if std::mem::take(&mut is_explained) => None,
                _ if burst.runs != due_run.runs => Some(Cause::Extra),
                Some(delay) if burst.runs.len() == 1 => Some(Cause::Delay(delay)),
                _ => None,
            };
            if let Some(cause) = cause {
                self.add(burst, burst.runs.start, cause);
            }
            for run in burst.runs.clone().skip(1) {
                self.add(burst, run, Cause::Double);
            }
        }
    }

    /// How late or early a visit is, if that is a fault. It is none if the run keeps step with the
    /// one before, or if it is back at the usual time after a fault.
    fn delay(&self, visit: usize, due_runs: &[&Burst]) -> Option<i64> {
        let run = due_runs[visit];
        let shift_from = |other: &Burst| {
            self.timetable
                .scale
                .deviation(run.position - other.position)
        };
        let shift =
            Some(shift_from(due_runs[visit - 1])).filter(|shift| shift.abs() > self.tolerance)?;
        if run.delay().abs() > self.tolerance {
            return Some(run.delay());
        }
        let before = &due_runs[visit.checked_sub(SETTLED)?..visit];
        let is_elsewhere =
            |other: &&Burst| shift_from(other).abs() > self.tolerance.max(3 * self.spread);
        let is_return = self
            .last_delayed
            .is_some_and(|delayed| visit - delayed <= SETTLED + 1);
        (before.iter().all(is_elsewhere) && !is_return).then_some(shift)
    }

    /// Several runs a day may lose the one whose time a change of the clock skips or repeats.
    fn is_skipped_by_clock(&self, hole: &Finding) -> bool {
        let step = self.timetable.scale.step;
        let change = self
            .clock
            .change_near(self.timetable.due_time(hole.slots.start))
            .0
            .cast_signed();
        step < DAY && change > 0 && (hole.slots.end - hole.slots.start - 1) * step < change
    }

    /// A job that is due in the hour that the clock skips or repeats may run an hour off, or twice.
    fn add(&mut self, burst: &Burst, run: usize, cause: Cause) {
        let gap = gap_before(self.runs, run);
        let change = self.clock.change_near(self.runs[run].time).0.cast_signed();
        let is_from_clock = change > 0
            && match cause {
                Cause::Delay(delay) => delay.abs() <= change + self.tolerance,
                Cause::Double => {
                    (gap.0.cast_signed() - change).abs() <= self.tolerance.min(HOUR / 4)
                }
                _ => false,
            };
        if !is_from_clock {
            let slots = burst.slot..burst.slot + 1;
            self.findings.push(Finding {
                run: self.runs[run],
                gap,
                slots,
                cause,
            });
        }
    }
}
