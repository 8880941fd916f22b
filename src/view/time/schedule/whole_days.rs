//! Judges a series that runs more often than daily by whole days of the local calendar.
//!
//! Each date is a slot, and a date without any run is a missed night. That still works where
//! retention has left only one run a day.

use super::Run;
use super::cadence::{Cadence, DAY, HOUR};
use super::finding::{Cause, Finding};
use super::judge::{Judgement, gap_before, hole_before};
use super::scale::Scale;
use super::timetable::{Timetable, Visit};
use crate::units::{Clock, Day, Seconds};

/// Nightly survivors of retention can start at 23:59:58 and 00:00:02, and so skip a date. A gap up to
/// this length leaves no date empty.
const LONGEST_NIGHT: Seconds = Seconds(DAY as u64 + 240);

/// Finds the dates on which a series had no run. `by_runs` is its judgement at its own cadence.
pub(super) fn judge(runs: &[Run], by_runs: &Judgement, clock: &Clock) -> Judgement {
    let mut visits: Vec<Visit> = Vec::new();
    // By visit: the first run of its day.
    let mut first_runs = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let Day(day) = Day::of(run.time, clock);
        let first_new_day = match visits.last() {
            Some(last) if gap_before(runs, index) <= LONGEST_NIGHT || last.slot >= day => {
                last.slot + 1
            }
            _ => day,
        };
        for slot in first_new_day..=day {
            let noon = slot * DAY + DAY / 2;
            visits.push(Visit { slot, due: noon });
            first_runs.push(index);
        }
    }

    let scale = Scale::new(Cadence::DAILY, clock);
    let is_labelled = false;
    let timetable = Timetable::new(scale, visits, is_labelled, by_runs.weekend, clock);
    let mut findings = Vec::new();
    for (visit, &run) in first_runs.iter().enumerate().skip(timetable.thinned + 1) {
        let Some(mut hole) = hole_before(&timetable, visit, runs, run) else {
            continue;
        };
        if is_within_grid(&hole, runs, &by_runs.timetable) {
            hole.cause = Cause::HoleInGrid;
        }
        findings.push(hole);
    }
    Judgement {
        findings,
        timetable,
        grace: DAY / 2,
        weekend: by_runs.weekend,
    }
}

/// Whether a grid such as zrepl's can have emptied a date. It keeps one run in each 24 hours, counted
/// back from the newest run, so two that it keeps can lie almost two days apart.
fn is_within_grid(hole: &Finding, runs: &[Run], by_runs: &Timetable) -> bool {
    let unthinned_from = by_runs.due_time(by_runs.visits[by_runs.thinned].slot);
    let age = hole.run.time.age(runs[runs.len() - 1].time);
    by_runs.scale.step < HOUR
        && hole.missed() == 1
        && hole.gap.0.cast_signed() <= 2 * DAY + 2 * HOUR
        && hole.run.time < unthinned_from
        && age.0.cast_signed() >= DAY - HOUR
}
