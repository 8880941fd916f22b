//! The findings between the first run of a series and its last.
//!
//! The judge takes the runs as `placing` has put them in slots, and walks once over the slots that
//! have a run, the *visits*. Empty due slots before a visit are a miss. In each slot the burst that
//! is nearest to the due time is the *due burst*, and any other is an extra.
//!
//! ```text
//! slot   runs               finding
//! 0      Mon 02:00
//! 1      Tue 02:00, 02:10   doubled, at the second run
//! 2      Wed 05:00          late by 3h
//! 3
//! 4      Fri 02:00          missed Thursday
//! 5      Sat 02:00
//! ```
//!
//! One fault is one finding. So Friday's run is not early, although it starts three hours sooner
//! than Wednesday's, and a job that is moved for good is late only once.

use super::Run;
use super::cadence::{Cadence, DAY, HOUR};
use super::finding::{Cause, Finding};
use super::placing::{self, Burst, Placing};
use super::rota::Weekend;
use super::scale::Scale;
use super::timetable::{HEAD_START, Timetable, Visit};
use crate::units::{Clock, Day, Seconds};
use crate::view::DailyRule;

/// A job counts as moved once this many runs in a row have started at another time.
const SETTLED: usize = 3;
/// Fewer changes of the start time than this say nothing about a job's usual drift.
const FEWEST_CHANGES: usize = 5;

/// What the runs of a series show when they are measured against one cadence.
pub(super) struct Judgement {
    pub(super) timetable: Timetable,
    /// Oldest first.
    pub(super) findings: Vec<Finding>,
    /// How long after its due time the next run may take to come, in seconds.
    pub(super) grace: i64,
    pub(super) weekend: Weekend,
}

/// Judges each run of a series against its cadence. `runs` are oldest first, and not empty. Without
/// a `known_weekend`, the runs decide whether the job has the weekend off.
pub(super) fn by_runs(
    runs: &[Run],
    cadence: Cadence,
    is_labelled: bool,
    known_weekend: Option<Weekend>,
    rule: DailyRule,
    clock: &Clock,
) -> Judgement {
    let least_tolerance = least_tolerance(cadence, rule);
    let times = Vec::from_iter(runs.iter().map(|run| run.time));
    let Placing {
        scale,
        bursts,
        spread,
    } = Placing::of(cadence, clock, &times, least_tolerance);

    let bursts_by_visit = Vec::from_iter(bursts.chunk_by(|a, b| a.slot == b.slot));
    let due_bursts: Vec<&Burst> = bursts_by_visit
        .iter()
        .filter_map(|bursts| bursts.iter().min_by_key(|burst| burst.delay().abs()))
        .collect();
    let visits = Vec::from_iter(due_bursts.iter().map(|burst| Visit {
        slot: burst.slot,
        due: burst.due,
    }));
    let tolerance = least_tolerance
        .max(spread)
        .max(2 * usual_drift(&scale, &due_bursts));
    let weekend =
        known_weekend.unwrap_or_else(|| weekend(&scale, &due_bursts, spread, tolerance, clock));

    let mut judge = Judge {
        runs,
        due_bursts: &due_bursts,
        clock,
        tolerance,
        spread,
        timetable: Timetable::new(scale, visits, is_labelled, weekend, clock),
        findings: Vec::new(),
        last_delayed: None,
    };
    let first_visit = judge.timetable.thinned;
    for (visit, bursts) in bursts_by_visit.iter().enumerate().skip(first_visit) {
        judge.judge_visit(visit, bursts);
    }
    Judgement {
        grace: judge.grace(),
        timetable: judge.timetable,
        findings: judge.findings,
        weekend,
    }
}

/// What a job does at the weekend. A job with a steady start has it off if none of its runs on a
/// Saturday or Sunday was on time. A laptop that runs at any hour gets no such benefit of the doubt.
fn weekend(
    scale: &Scale,
    due_bursts: &[&Burst],
    spread: i64,
    tolerance: i64,
    clock: &Clock,
) -> Weekend {
    let is_steady = due_bursts.len() >= SETTLED && spread <= (scale.step / 5).min(2 * HOUR);
    if !is_steady || scale.step > DAY {
        return Weekend::Unknown;
    }
    for burst in due_bursts {
        let due = clock.wall_seconds(scale.instant(burst.due)) + HEAD_START;
        if Day(due.div_euclid(DAY)).is_weekend() && burst.delay().abs() <= tolerance {
            return Weekend::Worked;
        }
    }
    Weekend::Off
}

/// The delay that is no fault even for a punctual job. `--tolerance` is meant for `--period`, and
/// longer cadences get more in proportion to a day.
fn least_tolerance(cadence: Cadence, rule: DailyRule) -> i64 {
    let length = cadence.length();
    let given = i64::try_from(rule.tolerance.0)
        .unwrap_or(length)
        .min(length);
    if cadence.is_about(rule.period) {
        return given;
    }
    let days = (length / DAY).max(1);
    given.saturating_mul(days).min(length / 4)
}

/// The lower quartile of the change in start time from one run to the next.
fn usual_drift(scale: &Scale, due_bursts: &[&Burst]) -> i64 {
    let mut changes: Vec<i64> = due_bursts
        .windows(2)
        .map(|pair| placing::shift(scale, pair[0], pair[1]).abs())
        .collect();
    if changes.len() < FEWEST_CHANGES {
        return 0;
    }
    let rank = (changes.len() - 1) / 4;
    let (_, quartile, _) = changes.select_nth_unstable(rank);
    *quartile
}

/// The time from the run before `runs[index]` to that run. It is zero for the first run.
pub(super) fn gap_before(runs: &[Run], index: usize) -> Seconds {
    let previous = runs[index.saturating_sub(1)];
    runs[index].time.distance(previous.time)
}

/// The finding for the due runs that are missing before a visit, if any are. The visit begins with
/// `runs[first_run]`.
pub(super) fn hole_before(
    timetable: &Timetable,
    visit: usize,
    runs: &[Run],
    first_run: usize,
) -> Option<Finding> {
    let count = timetable.holes[visit - 1];
    if count <= 0 {
        return None;
    }
    Some(Finding {
        run: runs[first_run],
        gap: gap_before(runs, first_run),
        slots: timetable.visits[visit - 1].slot + 1..timetable.visits[visit].slot,
        cause: Cause::Hole(count),
    })
}

/// The state of the walk over the visits of one series.
struct Judge<'a> {
    runs: &'a [Run],
    /// By visit.
    due_bursts: &'a [&'a Burst],
    clock: &'a Clock,
    /// The longest delay that is no fault, in seconds.
    tolerance: i64,
    /// See [`Placing::spread`].
    spread: i64,
    timetable: Timetable,
    findings: Vec<Finding>,
    /// The last visit that was late or early, or that came after a miss at another time than usual.
    last_delayed: Option<usize>,
}

impl Judge<'_> {
    /// Adds the findings of one visit, whose slot has these `bursts`.
    fn judge_visit(&mut self, visit: usize, bursts: &[Burst]) {
        // The first run that is left may be from the day of installation, at any time.
        let is_oldest = visit == self.timetable.thinned;
        let mut hole = None;
        let mut delay = None;
        if !is_oldest {
            hole = hole_before(&self.timetable, visit, self.runs, bursts[0].runs.start)
                .filter(|hole| !self.is_skipped_by_clock(hole));
            delay = self.faulty_delay(visit);
        }
        if delay.is_some() {
            self.last_delayed = Some(visit);
        }
        // So may the run that ends an outage, which already has its finding.
        let may_start_at_any_time = is_oldest || hole.is_some();
        if let Some(hole) = hole {
            self.findings.push(hole);
        }

        for (index, burst) in bursts.iter().enumerate() {
            if index > 0 || !may_start_at_any_time {
                self.judge_start(burst, visit, delay);
            }
            for run in burst.runs.start + 1..burst.runs.end {
                self.report(burst, run, Cause::Double);
            }
        }
    }

    /// Reports a burst that is an extra in its slot, or that is the due one and has a `delay`. A
    /// doubled run is not late or early as well.
    fn judge_start(&mut self, burst: &Burst, visit: usize, delay: Option<i64>) {
        if burst.runs != self.due_bursts[visit].runs {
            self.report(burst, burst.runs.start, Cause::Extra);
        } else if let Some(delay) = delay
            && burst.runs.len() == 1
        {
            self.report(burst, burst.runs.start, Cause::Delay(delay));
        }
    }

    /// How late or early a visit is, if that is a fault. It is none if the run keeps step with the
    /// one before, or if it is back at the usual time after a fault.
    fn faulty_delay(&self, visit: usize) -> Option<i64> {
        let burst = self.due_bursts[visit];
        let shift = placing::shift(&self.timetable.scale, self.due_bursts[visit - 1], burst);
        if shift.abs() <= self.tolerance {
            return None;
        }
        if burst.delay().abs() > self.tolerance {
            return Some(burst.delay());
        }
        // The due time follows a job that is moved, so only the shift shows the move.
        if self.is_moved_at(visit) {
            return Some(shift);
        }
        None
    }

    /// Whether a visit starts at another time than each of the last few, without being the return
    /// from a recent fault.
    fn is_moved_at(&self, visit: usize) -> bool {
        let is_return = self
            .last_delayed
            .is_some_and(|delayed| visit - delayed <= SETTLED + 1);
        if visit < SETTLED || is_return {
            return false;
        }
        let burst = self.due_bursts[visit];
        let ordinary_shift = self.tolerance.max(3 * self.spread);
        self.due_bursts[visit - SETTLED..visit]
            .iter()
            .all(|earlier| {
                placing::shift(&self.timetable.scale, earlier, burst).abs() > ordinary_shift
            })
    }

    /// Whether a change of the clock explains a hole. A job with several runs a day may lose those
    /// whose time the change skips or repeats.
    fn is_skipped_by_clock(&self, hole: &Finding) -> bool {
        let step = self.timetable.scale.step;
        let first_due = self.timetable.due_time(hole.slots.start);
        let change = self.clock.change_near(first_due).0.cast_signed();
        let first_to_last = (hole.slots.end - hole.slots.start - 1) * step;
        step < DAY && change > 0 && first_to_last < change
    }

    /// Whether a change of the clock explains a finding. A job that is due in the hour that the clock
    /// skips or repeats may run an hour off, or twice.
    fn is_caused_by_clock(&self, finding: &Finding) -> bool {
        let change = self.clock.change_near(finding.run.time).0.cast_signed();
        if change <= 0 {
            return false;
        }
        match finding.cause {
            Cause::Delay(delay) => delay.abs() <= change + self.tolerance,
            Cause::Double => {
                (finding.gap.0.cast_signed() - change).abs() <= self.tolerance.min(HOUR / 4)
            }
            _ => false,
        }
    }

    /// Adds a finding at one run of a burst, unless a change of the clock explains it.
    fn report(&mut self, burst: &Burst, run: usize, cause: Cause) {
        let finding = Finding {
            run: self.runs[run],
            gap: gap_before(self.runs, run),
            slots: burst.slot..burst.slot + 1,
            cause,
        };
        if !self.is_caused_by_clock(&finding) {
            self.findings.push(finding);
        }
    }

    /// See [`Judgement::grace`]. If the last run was late, the next may be as late again.
    fn grace(&self) -> i64 {
        let step = self.timetable.scale.step;
        let usual = self.tolerance.saturating_mul(2).max(step / 24);
        let last_delay = self.due_bursts.last().map_or(0, |last| last.delay().max(0));
        (usual + last_delay).min(step / 2)
    }
}
