//! `check` as cron and monitoring use it.

use std::time::UNIX_EPOCH;

use serde_json::json;

use crate::support::make::sssd_file;
use crate::support::{command, finish, fixtures, pipe, run, run_in};

/// Snapshots this many hours ago, and a volume on the last of them.
fn taken(hours_ago: &[u32]) -> Vec<u8> {
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs() as u32;
    let mut records: Vec<_> = (0..)
        .zip(hours_ago)
        .map(|(parent, hours)| (now - hours * 3600, 0x8000, parent, 10, 5))
        .collect();
    records.push((1, 0, hours_ago.len() as u16, 10, 5));
    sssd_file(records.into_iter())
}

#[test]
fn findings_count_only_when_asked_for_and_only_since() {
    let file = taken(&[241, 217, 169, 145, 121, 97, 73, 49, 25, 1]);
    let status = |args: &[&str]| pipe(&file, &[&["check"], args].concat()).status;
    assert_eq!([status(&[]), status(&["--schedule"])], [Some(0), Some(1)]);
    assert_eq!(
        [status(&["--since", "7d"]), status(&["--since", "8d"])],
        [Some(0), Some(1)]
    );
    assert_eq!(
        pipe(&file, &["check", "--since", "7d", "--max-age", "26h"]).answered(),
        ""
    );
}

#[test]
fn a_stale_volume_is_named() {
    let ran = pipe(taken(&[51, 27]), &["check", "--max-age", "26h", "--json"]);
    let finding = &ran.json()["findings"][0];
    assert_eq!(
        [&finding["kind"], &finding["object"], &finding["newest"]],
        ["stale", "3", "2"]
    );
    assert_eq!(ran.status, Some(1));
    pipe(taken(&[]), &["check", "--max-age", "26h"]).refused("nothing to judge");
}

#[test]
fn a_missed_night_comes_with_its_date() {
    let report = run(&[
        "check",
        "demo:",
        "--since",
        "2024-04-25",
        "--filter",
        "id=7",
        "--json",
    ])
    .json();
    let finding = &report["findings"][0];
    assert_eq!(
        [&report["ok"], &finding["kind"], &finding["dates"]],
        [&json!(false), &json!("missed"), &json!(["2024-04-24"])]
    );
}

/// Nightly snapshots, of which the newest is a month old.
fn a_month_stale() -> Vec<u32> {
    (30..40).rev().map(|days| days * 24).collect()
}

#[test]
fn no_filter_hides_a_stale_volume_by_accident() {
    let file = taken(&a_month_stale());
    let check = |rest: &[&str]| pipe(&file, &[&["check", "--max-age", "26h"], rest].concat());
    for rest in [
        &["--daily"][..],
        &["--filter", "kind=snapshot"],
        &["--filter", "age>35d"],
    ] {
        let ran = check(rest);
        assert!(
            ran.status == Some(1) && ran.stdout.contains("stale"),
            "{rest:?}: {ran:?}"
        );
    }
    check(&["--filter", "typo"]).refused("nothing to judge");
    check(&["--filter", "age<7d"]).refused("nothing to judge");
}

#[test]
fn a_snapshot_from_the_future_does_not_count() {
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs() as u32;
    let times = [
        (now - 30 * 86_400, 0x8000),
        (now + 30 * 86_400, 0x8000),
        (1, 0),
    ];
    let file = sssd_file(
        (0..3)
            .zip(times)
            .map(|(parent, (time, opt))| (time, opt, parent, 10, 5)),
    );
    let ran = pipe(file, &["check", "--max-age", "26h", "--json"]);
    assert_eq!(ran.json()["findings"][0]["newest"], "1");
}

#[test]
fn the_daily_filter_does_not_hide_the_run_after_a_miss() {
    let file = taken(&[169, 145, 121, 73, 49, 25, 1]);
    let ran = pipe(file, &["check", "--schedule", "--daily"]);
    assert!(
        ran.status == Some(1) && ran.stdout.contains("missed"),
        "{ran:?}"
    );
}

#[test]
fn since_goes_by_the_missed_dates_of_a_stopped_series() {
    let listing = "zfs-reports/dailies-stopped/list.txt";
    let status = |since| run(&["check", listing, "--since", since]).status;
    assert_eq!(
        [status("2025-07-08"), status("2025-07-10")],
        [Some(1), Some(0)]
    );
}

#[test]
fn two_daily_runs_that_were_missed_in_a_day_of_25_hours_have_their_times() {
    // A job runs at 22:30 UTC from 16 October 2024. On the 27th, Central Europe sets its clocks back.
    let times = (0..20)
        .filter(|day| !matches!(day, 10 | 11))
        .map(|day| 1_729_117_800 + day * 86_400);
    let mut records = Vec::new();
    for (parent, time) in (0..).zip(times) {
        records.push((time, 0x8000, parent, 10, 5));
    }
    records.push((1, 0, 18, 10, 5));
    let mut check = command(&fixtures(), &["check", "--schedule"]);
    check.env("TZ", "CET-1CEST,M3.5.0,M10.5.0/3");
    let ran = finish(&mut check, Some(&sssd_file(records.into_iter())));
    assert!(
        ran.stdout
            .contains("missed 2024-10-27 00:30 to 23:30 (2 runs)"),
        "{ran:?}"
    );
}

#[test]
fn what_could_pass_for_all_clear_is_remarked_on() {
    let irregular = |rest: &[&str]| pipe(taken(&[900, 500, 3, 1]), &[&["check"], rest].concat());
    for alone in [
        &["--schedule"][..],
        &["--all-schedules"],
        &["--since", "2d"],
    ] {
        irregular(alone).refused("--expect daily");
    }
    let with_age = irregular(&["--schedule", "--max-age", "26h"]);
    assert!(with_age.answered().is_empty() && with_age.stderr.contains("no schedule was judged"));
    let stderr = |value| run(&["check", "demo:", "--since", value]).stderr;
    assert!(stderr("6m").contains("write 6mo") && stderr("90m").is_empty());
    for option in ["--since", "--max-age"] {
        let stderr = |value| run(&["check", "demo:", option, value]).stderr;
        assert!(stderr("26").contains("26 seconds") && stderr("93600").is_empty());
        // A line with a mistake is parsed more than once, which must not repeat the warning.
        let mistaken = run(&["check", option, "26", "--bad"]);
        assert!(!mistaken.stderr.contains("26 seconds"), "{mistaken:?}");
    }
}

#[test]
fn schedule_lists_each_series_unless_a_path_has_that_name() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("schedule"), taken(&[97, 73, 25, 1])).unwrap();
    assert!(
        run_in(dir.path(), &["schedule", "--utc"])
            .answered()
            .contains("daily: 2")
    );
    let series = &run_in(dir.path(), &["schedule", "schedule", "--json"]).json()["series"][0];
    let keys = ["volume", "cadence", "runs", "newest", "missed"];
    assert_eq!(
        json!(keys.map(|key| &series[key])),
        json!(["5", "1d", 4, "4", 1])
    );
}

/// On 2024-01-05, `a` is healthy, `b` stopped two nights ago, and `c` has never had a snapshot.
const THREE_DATASETS: &str = "\
NAME      CREATION
p/a       1700000000
p/a@x3    1704247200
p/a@x4    1704333600
p/a@x5    1704420000
p/b       1700000000
p/b@x3    1704247200
p/c       1700000000
";

#[test]
fn the_recipe_names_each_volume_that_lacks_a_snapshot() {
    let recipe = [
        "check",
        "--expect",
        "daily",
        "--max-age",
        "26h",
        "--now",
        "2024-01-05T07:30",
    ];
    let check = |rest: &[&str]| pipe(THREE_DATASETS, &[&recipe, rest].concat());
    assert_eq!(
        check(&[]).stdout,
        "p/b: missed 2024-01-04, expected daily (newest snapshot: x3 of 2024-01-03 02:00)\n\
         p/c: missed 2024-01-04, expected daily (it has no snapshot)\n\
         p/b: stale: the newest snapshot is 2d 5h old, more than 26h (snapshot x3 of 2024-01-03 02:00)\n"
    );
    let healthy = check(&["--filter", "volume=p/a", "--since", "2024-01-03"]);
    assert_eq!([healthy.answered(), &healthy.stderr], ["", ""]);
    assert_eq!(check(&["--filter", "volume=p/c"]).status, Some(1));
    check(&["--filter", "volume=p/typo"]).refused("nothing to judge");
}

#[test]
fn an_expectation_is_never_dropped_in_silence() {
    pipe("NAME\np\np@a\n", &["check", "--expect", "daily"]).refused("known time");
    pipe(THREE_DATASETS, &["--expect", "daily"]).refused("snaptree check");
    pipe(THREE_DATASETS, &["--expect", "daily", "list"]).refused("--expect");
    pipe(THREE_DATASETS, &["--now", "2024-01-05", "list"]).refused("--now");
    pipe(THREE_DATASETS, &["check", "--now", "noon"]).refused("--now noon");
    let before_the_command = pipe(THREE_DATASETS, &["--expect", "daily", "check"]);
    assert_eq!(before_the_command.stdout.lines().count(), 3);
}

#[test]
fn a_host_can_be_left_out_of_a_chain_that_joins_several() {
    let listing = "plan-reports/group-by/snapshots.json";
    let args = [
        "--group-by",
        "paths",
        "--max-age",
        "26h",
        "--filter",
        "host!=other",
    ];
    assert!(
        run(&[&["check", listing][..], &args].concat())
            .stdout
            .contains("stale")
    );
}
