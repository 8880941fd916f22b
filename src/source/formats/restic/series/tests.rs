//! Histories of tags, with the series that their jobs had.

use super::{Run, key, sort_into_sets};

const HOUR: i64 = 3600;

/// A run at this hour on each of these days. In `tags`, `%` stands for the day.
fn job(tags: &str, hour: i64, days: impl IntoIterator<Item = i64>) -> Vec<Run> {
    let run = |day: i64| Run {
        time: (24 * day + hour) * HOUR + day % 7,
        tags: Vec::from_iter(
            tags.split_terminator(',')
                .map(|tag| tag.replace('%', &day.to_string())),
        ),
        has_original: false,
    };
    days.into_iter().map(run).collect()
}

fn saved_anew(mut runs: Vec<Run>) -> Vec<Run> {
    for run in &mut runs {
        run.has_original = true;
    }
    runs
}

/// Each series with its number of runs. A copy of the chain must have the same ones.
#[track_caller]
fn series(jobs: impl IntoIterator<Item = Vec<Run>>) -> String {
    let mut runs = Vec::from_iter(jobs.into_iter().flatten());
    runs.sort_by_key(|run| run.time);
    let own = describe(&runs);
    assert_eq!(describe(&saved_anew(runs)), own, "in a copy");
    own
}

fn describe(runs: &[Run]) -> String {
    let (sets, sets_of_runs) = sort_into_sets(runs);
    let mut words = Vec::new();
    for (position, set) in sets.iter().enumerate() {
        let count = sets_of_runs.iter().filter(|&&own| own == position).count();
        if count > 0 {
            words.push(format!("{}={count}", key(set)));
        }
    }
    words.sort();
    words.join(" ")
}

#[test]
fn digits_tell_jobs_apart_only_where_they_run_side_by_side() {
    let machines = [
        job("vm-101", 2, 0..3),
        job("vm-102", 3, 0..3),
        job("vm-103", 4, 2..3),
    ];
    assert_eq!(series(machines), "vm-101=3 vm-102=3 vm-103=1");
    let dated = [job("101,2025%", 2, 0..5), job("102,2025%", 3, 0..5)];
    assert_eq!(series(dated), "#,101=5 #,102=5");
    assert_eq!(series([job("v1.2", 2, 0..5), job("v1.3", 2, 5..9)]), "v.=9");
    let weekdays = (0..7).map(|day| job(&format!("day-{day}"), 2, (day..28).step_by(7)));
    assert_eq!(series(weekdays), "day-=28");
    let counted = [job("db-%", 2, 0..9), job("web-%", 3, 0..9)];
    assert_eq!(series(counted), "db-=9 web-=9");
}

#[test]
fn short_hashes_are_ignored_even_where_they_repeat_or_have_no_letter() {
    for seed in 0..50 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let nights = rng.i64(12..400);
        let prefix = rng.choice(["", "commit:", "v2-g"]).unwrap();
        let mut runs = job("db", 2, 0..nights);
        let mut hash = 0;
        for (night, run) in runs.iter_mut().enumerate() {
            if night % 5 != 4 {
                hash = rng.u32(..1 << 28);
            }
            run.tags.push(format!("{prefix}{hash:07x}"));
        }
        assert_eq!(series([runs]), format!("db={nights}"), "seed {seed}");
    }
    let by_hand = [job("nightly", 2, 0..9), job("before-upgrade", 14, 3..4)];
    assert_eq!(series(by_hand), "before-upgrade=1 nightly=9");
}

#[test]
fn a_run_that_was_tagged_later_goes_back_where_it_is_missing() {
    for marked in [&[0][..], &[5], &[9], &[0, 1], &[2, 4, 6]] {
        let plain = (0..10).filter(|day| !marked.contains(day));
        let jobs = [
            job("nightly", 2, plain),
            job("", 13, 0..10),
            saved_anew(job("nightly,keep", 2, marked.iter().copied())),
        ];
        assert_eq!(series(jobs), "=10 nightly=10", "{marked:?}");
    }
    let young = [
        job("daily", 2, [0, 2]),
        saved_anew(job("daily,keep", 2, [1])),
    ];
    assert_eq!(series(young), "daily=3");
}

#[test]
fn no_other_run_fills_a_missed_night() {
    let nights = || job("", 2, (0..12).filter(|day| !(5..7).contains(day)));
    let by_hand = saved_anew(job("keep", 14, [5]));
    assert_eq!(series([nights(), by_hand]), "=10 keep=1");
    assert_eq!(series([nights(), job("db", 3, 0..12)]), "=10 db=12");
    let failing = job("", 2, [0, 1, 2, 3, 4, 19]);
    assert_eq!(series([failing, job("db", 3, 0..20)]), "=6 db=20");
    assert_eq!(series([job("", 2, 0..5), job("db", 3, 0..20)]), "=5 db=20");
    let long_ago = saved_anew(job("keep", 2, [-90]));
    assert_eq!(series([nights(), long_ago]), "=10 keep=1");
}

#[test]
fn a_rewritten_run_does_not_leave_its_job_for_a_stray_snapshot() {
    for rewritten in [1, 2, 4] {
        let jobs = [
            saved_anew(job("db", 2, 0..rewritten)),
            job("db", 2, rewritten..6),
            job("", 15, [3]),
        ];
        assert_eq!(series(jobs), "=1 db=6");
    }
}
