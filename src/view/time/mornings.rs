//! Simulated machines that are checked each morning for two months, as cron would do it.
//!
//! Every answer is compared with what the simulation knows: the log of all runs, before any pruning.
//! With `--nocapture`, the tests print how often each set-up was right.

mod retention;
mod setups;

use std::ops::Range;
use std::sync::Arc;

use setups::{BEYOND_INFERENCE, Job, Pace, SETUPS, Setup};

use super::audit::{Audit, Questions};
use super::schedule::{Cadences, Fault, Schedule};
use crate::forest::{Conventions, Draft, Kind, Object};
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::{DailyRule, Query, View};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
const DAYS: i64 = 60;
const SEEDS: u64 = 6;
const ZONES: [&str; 3] = [
    "UTC0",
    "CET-1CEST,M3.5.0,M10.5.0/3",
    "EST5EDT,M3.2.0,M11.1.0",
];
/// 2024-02-19 and 2024-09-23, as days since 1970. Both are some weeks before the clocks change.
const FIRST_DAYS: [i64; 2] = [19_772, 19_989];
const CHECK_TIME: i64 = 7 * HOUR + 1800;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Machine {
    /// It is always on, and its jobs never fail.
    HealthyServer,
    /// Its first job fails for whole dates now and then, and stops for good near the end.
    FaultyServer,
    /// It is on for some hours on most days. A job that was due meanwhile runs once after the start.
    Laptop,
}

/// What happened on one machine. Dates are days since 1970 on its own clock.
struct History {
    setup: &'static Setup,
    clock: Clock,
    days: Range<i64>,
    /// By job: the time of every run that took place, oldest first.
    log: Vec<Vec<i64>>,
}

fn is_weekday(day: i64) -> bool {
    !matches!(day % 7, 2 | 3)
}

impl History {
    fn new(setup: &'static Setup, machine: Machine, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let first = rng.choice(FIRST_DAYS).unwrap() + rng.i64(0..7);
        let mut history = Self {
            setup,
            clock: Clock::utc().in_zone(ZONES[seed as usize % ZONES.len()]),
            days: first..first + DAYS,
            log: Vec::new(),
        };
        let mut hours_on = Vec::new();
        for day in history.days.clone() {
            if rng.u8(..4) > 0 {
                let start = day * DAY + rng.i64(7 * HOUR..13 * HOUR);
                hours_on.push(
                    history.instant(start)..history.instant(start + rng.i64(2 * HOUR..10 * HOUR)),
                );
            }
        }
        for (number, job) in setup.jobs.iter().enumerate() {
            let mut runs = history.due_times(job, &mut rng);
            match machine {
                Machine::FaultyServer if number == 0 => history.plant_faults(&mut runs, &mut rng),
                Machine::Laptop => runs = while_on(&runs, &hours_on),
                _ => {}
            }
            history.log.push(runs);
        }
        history
    }

    fn instant(&self, wall: i64) -> i64 {
        self.clock.at_wall_seconds(wall).get()
    }

    fn day_of(&self, time: i64) -> i64 {
        self.clock.wall_seconds(Timestamp::new(time)) / DAY
    }

    fn due_times(&self, job: &Job, rng: &mut fastrand::Rng) -> Vec<i64> {
        let start = self.instant(self.days.start * DAY);
        let end = self.instant(self.days.end * DAY);
        let on_days = |works: fn(i64) -> bool, times: &[i64]| {
            let days = self.days.clone().filter(|&day| works(day));
            Vec::from_iter(
                days.flat_map(|day| times.iter().map(move |time| self.instant(day * DAY + time))),
            )
        };
        let mut times = match job.pace {
            Pace::Every(step) => Vec::from_iter((start..end).step_by(step as usize)),
            Pace::Loosely(step) => {
                Vec::from_iter((start + rng.i64(0..step)..end).step_by(step as usize))
            }
            Pace::OfficeHours => on_days(
                is_weekday,
                &Vec::from_iter((9..=18).map(|hour| hour * HOUR)),
            ),
            Pace::Daily(time) => on_days(|_| true, &[time]),
            Pace::Weekdays(time) => on_days(is_weekday, &[time]),
            Pace::Mondays(time) => on_days(|day| day % 7 == 4, &[time]),
        };
        for time in &mut times {
            *time += rng.i64(0..job.jitter);
        }
        times
    }

    /// An outage begins a few minutes before its first date, since a run in those counts for it.
    fn plant_faults(&self, runs: &mut Vec<i64>, rng: &mut fastrand::Rng) {
        let mut outages = Vec::new();
        let mut day = self.days.start + rng.i64(3..12);
        while day < self.days.end - 20 {
            outages.push(day..day + rng.i64(1..4));
            day += rng.i64(8..16);
        }
        outages.push(self.days.end - 17..self.days.end + 1);
        for outage in outages {
            let times = self.instant(outage.start * DAY) - 180..self.instant(outage.end * DAY);
            runs.retain(|run| !times.contains(run));
        }
    }

    /// Whether the first job had no run on the last date before `today` on which it was due.
    fn has_fault(&self, today: i64) -> bool {
        let is_due = |&day: &i64| self.setup.expect.starts_with("daily") || is_weekday(day);
        let last_due = (self.days.start..today).rev().find(is_due);
        last_due.is_some_and(|day| !self.log[0].iter().any(|&run| self.day_of(run) == day))
    }

    /// Each date after the first, with what is left of the snapshots at the time of its check.
    fn mornings(&self) -> Vec<(i64, Schedule)> {
        let mut kept = vec![Vec::new(); self.log.len()];
        let mut done = vec![0; self.log.len()];
        let mut mornings = Vec::new();
        for today in self.days.start + 1..self.days.end {
            let now = self.instant(today * DAY + CHECK_TIME);
            for (number, job) in self.setup.jobs.iter().enumerate() {
                for &run in self.log[number][done[number]..]
                    .iter()
                    .take_while(|&&run| run <= now)
                {
                    kept[number].push(run);
                    job.keep.prune(&mut kept[number], run, &self.clock);
                    done[number] += 1;
                }
                job.keep.prune(&mut kept[number], now, &self.clock);
            }
            let clock = self.clock.clone().set_to(Timestamp::new(now));
            mornings.push((today, Schedule::new(Arc::new(self.view(&kept)), &clock)));
        }
        mornings
    }

    fn view(&self, kept: &[Vec<i64>]) -> View {
        let mut objects = Vec::new();
        for (job, runs) in self.setup.jobs.iter().zip(kept) {
            objects.extend(
                runs.iter()
                    .map(|&run| (run, Kind::Snapshot, format!("auto-{run}{}", job.label))),
            );
        }
        objects.sort_by_key(|&(time, ..)| time);
        objects.push((
            self.instant(self.days.start * DAY),
            Kind::Volume,
            "tank".into(),
        ));
        let mut draft = Draft::default();
        draft.open_scope("tank");
        let mut parent = None;
        for (time, kind, name) in objects {
            let object = Object {
                parent,
                created: Some(Timestamp::new(time)),
                ..Object::new(kind)
            };
            parent = Some(draft.push(&name, &name, object));
        }
        View::new(draft.link(Conventions::PLAIN), DailyRule::default())
    }
}

/// The runs of a machine that is only on at these times.
fn while_on(due: &[i64], hours_on: &[Range<i64>]) -> Vec<i64> {
    let mut runs = Vec::new();
    for &time in due {
        if let Some(next) = hours_on.iter().find(|hours| time < hours.end) {
            runs.push(time.max(next.start));
        }
    }
    runs.dedup();
    runs
}

/// How the answers of many mornings compare with the truth.
#[derive(Clone, Copy, Debug, Default)]
struct Score {
    mornings: usize,
    faults: usize,
    false_alarms: usize,
    /// Those of them in the first week, when there is hardly any history yet.
    early_false_alarms: usize,
    unseen: usize,
    /// The mornings on which there was nothing to judge.
    refusals: usize,
}

fn score(
    setup: &'static Setup,
    machine: Machine,
    ask: impl Fn(&Setup, Timestamp) -> Questions,
) -> Score {
    let mut score = Score::default();
    for seed in 0..SEEDS {
        let history = History::new(setup, machine, seed);
        for (today, schedule) in history.mornings() {
            let has_fault = history.has_fault(today);
            score.mornings += 1;
            score.faults += usize::from(has_fault);
            let Ok(audit) = Audit::of(&schedule, &Query::default(), &ask(setup, schedule.now))
            else {
                score.refusals += 1;
                continue;
            };
            let has_alarm = audit.findings().next().is_some();
            if has_alarm && !has_fault {
                score.false_alarms += 1;
                score.early_false_alarms += usize::from(today < history.days.start + 7);
            }
            score.unseen += usize::from(!has_alarm && has_fault);
        }
    }
    println!("{:22}{score:?}", setup.name);
    score
}

fn expected(setup: &Setup, _now: Timestamp) -> Questions {
    Questions {
        expectations: vec![setup.expect.parse().unwrap()],
        ..Questions::default()
    }
}

/// `--all-schedules --since 2d --only missed`, and a `--max-age` that allows for the days off.
fn inferred(setup: &Setup, now: Timestamp) -> Questions {
    let hours = if setup.expect.starts_with("daily") {
        26
    } else {
        74
    };
    Questions {
        cadences: Some(Cadences::All),
        since: Some(now.minus(Seconds(2 * Seconds::DAY.0))),
        only: vec![Fault::Missed],
        max_age: Some(Seconds(hours * Seconds::HOUR.0)),
        ..Questions::default()
    }
}

#[test]
fn what_is_expected_gives_no_false_alarm_and_leaves_no_fault_unseen() {
    for machine in [
        Machine::HealthyServer,
        Machine::FaultyServer,
        Machine::Laptop,
    ] {
        for setup in &SETUPS {
            let score = score(setup, machine, expected);
            assert_eq!(score.faults > 0, machine != Machine::HealthyServer);
            assert_eq!(
                [score.false_alarms, score.unseen, score.refusals],
                [0; 3],
                "{}",
                setup.name
            );
        }
    }
}

#[test]
fn after_a_week_inference_is_wrong_about_a_healthy_server_on_at_most_one_morning_in_a_hundred() {
    for setup in &SETUPS {
        let score = score(setup, Machine::HealthyServer, inferred);
        let later = score.false_alarms - score.early_false_alarms;
        let is_on_target = 100 * later <= score.mornings;
        assert_eq!(
            is_on_target,
            setup.name != BEYOND_INFERENCE,
            "{}",
            setup.name
        );
    }
}

/// An inference that never said anything would have no false alarms either.
#[test]
fn inference_sees_nine_faults_in_ten() {
    let mut faults = 0;
    let mut unseen = 0;
    for setup in &SETUPS {
        let score = score(setup, Machine::FaultyServer, inferred);
        faults += score.faults;
        unseen += score.unseen;
    }
    assert!(10 * unseen <= faults, "{unseen} of {faults}");
}
