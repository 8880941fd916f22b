//! `check` as cron and monitoring use it.

use std::time::UNIX_EPOCH;

use serde_json::json;

use crate::support::make::sssd_file;
use crate::support::{pipe, run};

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
