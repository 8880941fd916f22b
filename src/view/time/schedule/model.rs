//! Simulated jobs with planted faults, which must give exactly those findings.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use super::cadence::{Cadence, DAY, HOUR};
use super::*;
use crate::forest::{Conventions, Draft, Object};
use crate::view::DailyRule;

const ZONES: [&str; 5] = [
    "UTC0",
    "CET-1CEST,M3.5.0,M10.5.0/3",
    "EST5EDT,M3.2.0,M11.1.0",
    "AEST-10AEDT,M10.1.0,M4.1.0/3",
    "IST-5:30",
];
const CADENCES: [(Cadence, &str); 8] = [
    (Cadence::Every(900), "frequent"),
    (Cadence::Every(HOUR), "hourly"),
    (Cadence::Every(6 * HOUR), "shift"),
    (Cadence::DAILY, "daily"),
    (Cadence::DAILY, "daily"),
    (Cadence::Every(7 * DAY), "weekly"),
    (Cadence::Months(1), "monthly"),
    (Cadence::Months(12), "yearly"),
];
/// Faults are at least this many runs apart, and from both ends.
const APART: usize = 10;

/// A snapshot's name and time.
type Snapshot = (String, i64);

fn schedule_of(snapshots: &[Snapshot], zone: &str) -> Schedule {
    let mut draft = Draft::default();
    draft.open_scope("tank");
    let mut sorted = snapshots.to_vec();
    sorted.sort_by_key(|(_, time)| *time);
    let mut parent = None;
    for (name, time) in sorted {
        let object = Object {
            parent,
            created: Some(Timestamp::new(time)),
            ..Object::new(Kind::Snapshot)
        };
        parent = Some(draft.push(&name, &name, object));
    }
    let view = View::new(draft.link(Conventions::PLAIN), DailyRule::default());
    Schedule::new(Arc::new(view), &Clock::stopped_at(1 << 33).in_zone(zone))
}

/// The time of the snapshot, the fault, and the number of missed runs; oldest first.
fn found(schedule: &Schedule, wanted: Cadences) -> Vec<(i64, Fault, u64)> {
    let reports = schedule.reports(wanted).into_iter().rev();
    reports
        .map(|Report { finding, .. }| (finding.run.time.get(), finding.fault(), finding.missed()))
        .collect()
}

#[derive(Debug)]
struct Job {
    zone: &'static str,
    follows_utc: bool,
    cadence: Cadence,
    label: Option<&'static str>,
    /// The longest random delay, in seconds.
    jitter: i64,
    weekdays_only: bool,
    office_hours: bool,
    is_thinned: bool,
}

impl Job {
    fn random(rng: &mut fastrand::Rng) -> Self {
        let (cadence, word) = rng.choice(CADENCES).unwrap();
        let length = cadence.length();
        let label = rng.bool().then_some(word);
        let has_rota = rng.u8(..3) == 0;
        Self {
            zone: rng.choice(ZONES).unwrap(),
            follows_utc: rng.bool(),
            cadence,
            label,
            jitter: rng
                .choice([1, 20, length.min(DAY) / 72, length.min(DAY) / 24])
                .unwrap(),
            weekdays_only: has_rota && [HOUR, DAY].contains(&length),
            office_hours: has_rota && length <= HOUR,
            is_thinned: !has_rota && label.is_none() && rng.bool(),
        }
    }

    /// The times at which it is due, from some days before a change of the clock on.
    fn due_times(&self, rng: &mut fastrand::Rng) -> Vec<i64> {
        let clock = Clock::utc().in_zone(if self.follows_utc { "UTC0" } else { self.zone });
        let length = self.cadence.length();
        let (month, day) = rng
            .choice([(3, 8), (3, 29), (4, 5), (10, 4), (10, 25), (11, 1)])
            .unwrap();
        let day = if length > 7 * DAY { rng.i8(1..29) } else { day };
        let start = date(2024, month, day).at(rng.i8(0..24), 0, 0, 0);
        let slots = if self.office_hours {
            26 * DAY / length
        } else {
            (4 * DAY / length).max(70)
        };
        let nth = |n: i64| -> (DateTime, i64) {
            let civil = match self.cadence {
                Cadence::Months(months) => start + (n * i64::from(months)).months(),
                Cadence::Every(seconds) if seconds > HOUR => start + (n * seconds).seconds(),
                Cadence::Every(seconds) => {
                    let time = Timestamp::new(clock.instant(start).unwrap().get() + n * seconds);
                    return (clock.civil(time).unwrap(), time.get());
                }
            };
            (civil, clock.instant(civil).unwrap().get())
        };
        let works = |(civil, _): &(DateTime, i64)| {
            (!self.weekdays_only || civil.weekday().to_monday_one_offset() <= 5)
                && (!self.office_hours || (8..=18).contains(&civil.hour()))
        };
        (-slots / 4..slots * 3 / 4)
            .map(nth)
            .filter(works)
            .map(|(_, time)| time)
            .collect()
    }

    /// Its snapshots, and the findings that they must give.
    fn run(&self, rng: &mut fastrand::Rng) -> (Vec<Snapshot>, Vec<(i64, Fault, u64)>) {
        let due = self.due_times(rng);
        let length = self.cadence.length();
        let local = Clock::utc().in_zone(self.zone);
        let thinned = if self.is_thinned { 28 } else { 0 };
        // Thinning to less than a run a day would look like missed nights.
        let stride = if length == 6 * HOUR { 4 } else { 7 };
        let mut times: Vec<Option<i64>> = (0..)
            .zip(&due)
            .map(|(n, due)| {
                (n >= thinned || n % stride == 0).then(|| due + rng.i64(0..self.jitter))
            })
            .collect();
        let mut extra = Vec::new();
        let mut planted = Vec::new();
        let mut misses = 0;
        let mut at = thinned + APART;
        while at + APART < due.len() {
            let time = times[at].unwrap();
            let offset = rng
                .i64(length / 4 + 60..length * 2 / 5)
                .max(self.jitter * 6);
            let is_near_change =
                (0..4).any(|n| local.change_near(Timestamp::new(due[at + n - 1])).0 > 0);
            match rng.u8(..5) {
                _ if is_near_change => {}
                // A third miss on one weekday of a short history would make that a day off.
                0 if misses < 2 => {
                    let count = rng.usize(1..3);
                    times[at..at + count].fill(None);
                    misses += 1;
                    planted.push((times[at + count].unwrap(), Fault::Missed, count as u64));
                }
                1 => {
                    extra.push(time + rng.i64(1..length / 30));
                    planted.push((extra[extra.len() - 1], Fault::Doubled, 0));
                }
                kind @ (2 | 3) => {
                    let (shift, fault) = if kind == 2 {
                        (offset, Fault::Late)
                    } else {
                        (-offset, Fault::Early)
                    };
                    times[at] = Some(due[at] + shift);
                    planted.push((due[at] + shift, fault, 0));
                }
                _ => {}
            }
            at += APART + rng.usize(..due.len() / 8);
        }
        let name = |time: i64| (format!("{}-{time}", self.label.unwrap_or("auto")), time);
        let mut snapshots: Vec<_> = times
            .iter()
            .flatten()
            .copied()
            .chain(extra)
            .map(name)
            .collect();
        if rng.u8(..4) == 0
            && let Some(missed) = self.stop_early(&due, &mut snapshots)
        {
            planted.push((times[due.len() - 3].unwrap(), Fault::Missed, missed));
        }
        (snapshots, planted)
    }

    /// Removes the last two runs. Where the stop can be told for sure, this adds a later snapshot
    /// that gives it away, and returns the number of missed runs.
    fn stop_early(&self, due: &[i64], snapshots: &mut Vec<Snapshot>) -> Option<u64> {
        let length = self.cadence.length();
        let last_due = due[due.len() - 1];
        let count_before = snapshots.len();
        snapshots.retain(|&(_, time)| time < due[due.len() - 2]);
        let missed = count_before - snapshots.len();

        let local = Clock::utc().in_zone(self.zone);
        let later_offset = local.offset(Timestamp::new(last_due + length));
        let has_clock_change = due[due.len() - 3..]
            .iter()
            .any(|&time| local.offset(Timestamp::new(time)) != later_offset);
        if has_clock_change || length <= 900 {
            return None;
        }
        snapshots.push(("manual".into(), last_due + length * 2 / 5));
        Some(missed as u64)
    }
}

#[test]
fn every_planted_fault_is_found_and_nothing_else() {
    let mut failures = Vec::new();
    for seed in 0..1500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let job = Job::random(&mut rng);
        let (snapshots, planted) = job.run(&mut rng);
        let schedule = schedule_of(&snapshots, job.zone);
        let cadence = schedule.volumes().next().unwrap().series[0].cadence;
        let found = found(&schedule, Cadences::All);
        if cadence != Some(job.cadence) || found != planted {
            let wrong: Vec<_> = found
                .iter()
                .filter(|finding| !planted.contains(finding))
                .take(3)
                .collect();
            let lost: Vec<_> = planted
                .iter()
                .filter(|finding| !found.contains(finding))
                .take(3)
                .collect();
            failures.push(format!(
                "seed {seed}: {job:?}: {cadence:?}, wrong {wrong:?}, lost {lost:?}"
            ));
        }
    }
    assert!(
        failures.is_empty(),
        "{} fail:\n{}",
        failures.len(),
        failures.join("\n")
    );
}

/// Monday 2024-01-01 00:00 UTC.
const START: i64 = 1_704_067_200;

fn at_hours(name: &str, hours: impl IntoIterator<Item = i64>) -> Vec<Snapshot> {
    hours
        .into_iter()
        .map(|hour| (format!("{name}-{hour}"), START + hour * HOUR))
        .collect()
}

fn words(snapshots: &[Vec<Snapshot>], wanted: Cadences) -> Vec<String> {
    let schedule = schedule_of(&snapshots.concat(), "UTC0");
    let reports = schedule.reports(wanted).into_iter().rev();
    reports
        .map(|report| report.finding.words(report.track, &Clock::utc()))
        .collect()
}

fn nights(name: &str, days: std::ops::Range<i64>) -> Vec<Snapshot> {
    at_hours(name, days.map(|day| 24 * day + 2))
}

#[test]
fn a_laptop_that_runs_at_any_hour_misses_only_days_without_a_run() {
    for seed in 0..100 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let days = (0..40).filter(|&day| day != 20);
        let runs = at_hours("daily", days.map(|day| 24 * day + rng.i64(7..23)));
        assert_eq!(
            words(&[runs], Cadences::All),
            ["missed 2024-01-21"],
            "seed {seed}"
        );
    }
}

#[test]
fn a_doubled_a_late_and_a_missed_run_in_a_row_are_one_finding_each() {
    let on_the_hour = at_hours("daily", [2, 24 + 2, 48 + 5, 96 + 2, 120 + 2]);
    let double = vec![("daily-0".into(), START + 26 * HOUR + 600)];
    assert_eq!(
        words(&[on_the_hour, double], Cadences::All),
        [
            "doubled: 10m after the last one",
            "late by 3h",
            "missed 2024-01-04"
        ]
    );
}

#[test]
fn a_job_that_is_moved_or_very_late_is_one_finding() {
    let moved = at_hours(
        "a",
        (0..20).map(|day| 24 * day + if day < 10 { 2 } else { 5 }),
    );
    assert_eq!(words(&[moved], Cadences::All), ["late by 3h"]);
    let very_late = [
        nights("a", 0..8),
        at_hours("a", [8 * 24 + 17]),
        nights("a", 9..15),
    ];
    assert_eq!(words(&very_late, Cadences::All), ["late by 15h"]);
    let extra = [nights("a", 0..15), at_hours("a", [8 * 24 + 13])];
    assert_eq!(
        words(&extra, Cadences::All),
        ["early: an extra run, 11h after the last one"]
    );
}

#[test]
fn a_new_name_excuses_only_the_nights_that_it_covers() {
    let renamed = |new, other| {
        words(
            &[
                nights("old", 0..10),
                nights("new", new),
                at_hours("x", [other]),
            ],
            Cadences::OfPeriod,
        )
    };
    assert_eq!(renamed(10..20, 0), [""; 0]);
    assert_eq!(renamed(10..12, 0), [""; 0]);
    assert_eq!(renamed(11..20, 0), ["stopped: missed 2024-01-11"]);
    assert_eq!(renamed(10..11, 12 * 24), ["stopped: missed 2024-01-12"]);
}

#[test]
fn a_run_in_the_future_hides_no_stop() {
    let runs = [
        nights("a", 0..10),
        at_hours("a", [3_000_000]),
        at_hours("x", [11 * 24]),
    ];
    assert_eq!(
        words(&runs, Cadences::OfPeriod),
        ["stopped: missed 2024-01-11"]
    );
}

#[test]
fn a_weekday_that_retention_has_emptied_is_still_due() {
    let runs = at_hours(
        "a",
        [0, 7, 14, 21, 28, 29, 31, 32, 33, 34, 35].map(|day| 24 * day),
    );
    assert_eq!(words(&[runs], Cadences::OfPeriod), ["missed 2024-01-31"]);
}

#[test]
fn a_missed_day_of_an_hourly_job_is_reported_once() {
    let runs = [at_hours("a", (0..48).chain(72..100))];
    assert_eq!(words(&runs, Cadences::OfPeriod), ["missed 2024-01-03"]);
    assert_eq!(
        words(&runs, Cadences::All),
        ["missed 2024-01-03 00:00 to 23:00 (24 runs)"]
    );
}

#[test]
fn a_job_that_ran_beside_another_has_stopped() {
    let beside = |days: std::ops::Range<i64>| {
        let other = at_hours("b", days.map(|day| 24 * day + 9));
        words(&[nights("a", 0..10), other], Cadences::OfPeriod)
    };
    let stopped = ["stopped: missed 2024-01-11 to 2024-01-12 (2 runs)"];
    assert_eq!(beside(0..12), stopped);
    assert_eq!(beside(7..12), stopped);
    assert_eq!(beside(8..12), [""; 0]);

    // The job had another name for a while, which is a hole in the first series and no more.
    let back = [nights("a", 0..8), nights("b", 8..12), nights("a", 12..20)];
    assert_eq!(
        words(&back, Cadences::OfPeriod),
        ["missed 2024-01-09 to 2024-01-12 (4 runs)"]
    );
}

#[test]
fn a_steady_job_without_a_run_on_time_at_the_weekend_has_it_off() {
    let missed = |hours: &[i64]| {
        let mut all = words(&[at_hours("daily", hours.iter().copied())], Cadences::All);
        all.retain(|words| words.contains("missed"));
        all
    };
    let at_two = |days: &[i64]| Vec::from_iter(days.iter().map(|day| 24 * day + 2));
    assert_eq!(missed(&at_two(&[2, 3, 4, 7, 8])), [""; 0]);
    assert_eq!(missed(&at_two(&[2, 3, 7, 8])), ["missed 2024-01-05"]);
    assert_eq!(missed(&at_two(&[2, 3, 4, 5, 7])), ["missed 2024-01-07"]);
    let by_hand_on_saturday = [at_two(&[1, 2, 3, 4, 7, 8]), vec![5 * 24 + 11]].concat();
    assert_eq!(missed(&by_hand_on_saturday), [""; 0]);
    let at_any_hour = [9, 24 + 21, 48 + 7, 72 + 16, 96 + 12, 168 + 22, 192 + 8];
    assert_eq!(
        missed(&at_any_hour),
        ["missed 2024-01-06 to 2024-01-07 (2 runs)"]
    );
}
