//! Common set-ups of real schedulers.

use super::retention::Keep;
use super::{DAY, HOUR};

const MINUTE: i64 = 60;
/// With a run an hour, a second's delay puts two runs in one hour of the grid, and zrepl prunes one of
/// them. Nothing tells that from a missed run.
pub(super) const BEYOND_INFERENCE: &str = "zrepl, 1h";

/// When a job is due. Times of day are local, in seconds.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    /// On the clock, as under cron.
    Every(i64),
    /// Counted from whenever the daemon started.
    Loosely(i64),
    OfficeHours,
    Daily(i64),
    Weekdays(i64),
    Mondays(i64),
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    /// What the names of its snapshots end in.
    pub(super) label: &'static str,
    pub(super) pace: Pace,
    /// The longest random delay, in seconds.
    pub(super) jitter: i64,
    pub(super) keep: Keep,
}

pub(super) struct Setup {
    pub(super) name: &'static str,
    /// What its owner would give as `--expect`. That is about the first job.
    pub(super) expect: &'static str,
    pub(super) jobs: &'static [Job],
}

const fn job(label: &'static str, pace: Pace, jitter: i64, keep: Keep) -> Job {
    Job {
        label,
        pace,
        jitter,
        keep,
    }
}

#[rustfmt::skip]
pub(super) const SETUPS: [Setup; 14] = [
    Setup { name: "sanoid", expect: "daily:_daily", jobs: &[
        job("_daily", Pace::Daily(0), 20, Keep::Last(7)),
        job("_hourly", Pace::Every(HOUR), 20, Keep::Last(36)),
        job("_weekly", Pace::Mondays(23 * HOUR + 30 * MINUTE), 20, Keep::Last(4)),
    ] },
    Setup { name: "zfs-auto-snapshot", expect: "daily:daily", jobs: &[
        job("-daily", Pace::Daily(6 * HOUR + 25 * MINUTE), 40 * MINUTE, Keep::Last(31)),
        job("-frequent", Pace::Every(15 * MINUTE), 3, Keep::Last(4)),
        job("-hourly", Pace::Every(HOUR), 3, Keep::Last(24)),
    ] },
    Setup { name: "zrepl, 15m", expect: "daily", jobs: &[job("", Pace::Loosely(15 * MINUTE), 2, Keep::Grid)] },
    Setup { name: "zrepl, 10m", expect: "daily", jobs: &[job("", Pace::Loosely(10 * MINUTE), 2, Keep::Grid)] },
    Setup { name: BEYOND_INFERENCE, expect: "daily", jobs: &[job("", Pace::Loosely(HOUR), 2, Keep::Grid)] },
    Setup { name: "TrueNAS", expect: "daily:2w", jobs: &[
        job("--2w", Pace::Daily(0), 1, Keep::Within(14 * DAY)),
        job("--2d", Pace::Every(HOUR), 1, Keep::Within(2 * DAY)),
    ] },
    Setup { name: "office hours", expect: "mon-fri", jobs: &[job("", Pace::OfficeHours, 1, Keep::Within(14 * DAY))] },
    Setup { name: "weekday nights", expect: "mon-fri", jobs: &[job("", Pace::Weekdays(22 * HOUR), 5, Keep::Within(14 * DAY))] },
    Setup { name: "five weekdays", expect: "mon-fri", jobs: &[job("_daily", Pace::Weekdays(HOUR), 5, Keep::Last(5))] },
    Setup { name: "seven dailies", expect: "daily", jobs: &[job("", Pace::Daily(2 * HOUR), HOUR, Keep::Newest([0, 7, 0]))] },
    Setup { name: "dailies and weeklies", expect: "daily", jobs: &[job("", Pace::Daily(3 * HOUR), 30, Keep::Newest([0, 7, 4]))] },
    Setup { name: "hourly restic", expect: "daily", jobs: &[job("", Pace::Every(HOUR), 5 * MINUTE, Keep::Newest([24, 7, 4]))] },
    Setup { name: "snapper", expect: "daily", jobs: &[job("", Pace::Every(HOUR), 50, Keep::First([10, 10, 0]))] },
    Setup { name: "btrbk", expect: "daily", jobs: &[job("", Pace::Every(HOUR), 5, Keep::First([48, 14, 8]))] },
];
