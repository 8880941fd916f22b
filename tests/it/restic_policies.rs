//! Plans against `restic forget --dry-run`, on untidy histories in several zones.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use fastrand::Rng;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::cases::{Case, items, texts};
use crate::restic::{RESTIC, quick_repository, sealer_of};
use crate::support::tools::sh;
use crate::support::{command, finish};

/// London is at UTC for half of the year, and the Azores for the other half.
const ZONES: [&str; 6] = [
    "UTC",
    "Europe/Berlin",
    "Europe/London",
    "Atlantic/Azores",
    "America/Los_Angeles",
    "Asia/Kolkata",
];

/// A time as restic writes it in that zone.
fn spell(instant: Timestamp, zone: &str) -> String {
    match TimeZone::get(zone).unwrap().to_offset(instant) {
        offset if offset.is_zero() => instant.to_string(),
        offset => instant.display_with_offset(offset).to_string(),
    }
}

/// Nightly jobs near midnight that end just after a change of the clocks, with runs by hand, breaks,
/// a machine that travels, a clock that was wrong, and rewritten snapshots.
fn history(rng: &mut Rng, tree: &Value) -> Vec<Value> {
    let mut all = Vec::new();
    for host in ["a", "b", "c"] {
        let mut zone = rng.choice(ZONES).unwrap();
        let ends = [
            "2024-04-02T23:30:00Z",
            "2024-10-29T00:30:00Z",
            "2025-01-02T07:30:00Z",
        ];
        let mut night: Timestamp = rng.choice(ends).unwrap().parse().unwrap();
        for _ in 0..rng.u8(5..45) {
            // cron starts in the same second each night.
            let mut instant = night + SignedDuration::from_nanos(rng.i64(0..1_000_000_000));
            match rng.u8(..40) {
                0..8 => instant -= SignedDuration::from_mins(rng.i64(1..900)),
                8 => instant += SignedDuration::from_hours(24 * 365 * 70),
                9 | 10 => zone = rng.choice(ZONES).unwrap(),
                _ => {}
            }
            let days = rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 9, 70]).unwrap();
            night -= SignedDuration::from_hours(24 * days);
            let count = rng.usize(..3);
            let mut snapshot = json!({
                "time": spell(instant, zone), "tree": tree, "hostname": host,
                "paths": rng.choice([&["/a", "/b"][..], &["/b", "/a"], &["/a", "/b"], &["/a"]]),
                "tags": rng.choose_multiple(["x", "y", "keep"], count),
            });
            all.push(snapshot.clone());
            if rng.u8(..25) == 0 {
                snapshot["excludes"] = json!(["*.iso"]);
                all.push(snapshot);
            }
        }
    }
    all
}

fn random_policy(rng: &mut Rng) -> Vec<String> {
    let mut options = Vec::new();
    let periods = ["hourly", "daily", "weekly", "monthly", "yearly"];
    let durations = ["1d", "3d", "7d", "48h", "20d5h", "1m", "2m3d", "1y"];
    for _ in 0..rng.u8(1..4) {
        let period = rng.choice(periods).unwrap();
        let duration = rng.choice(durations).unwrap();
        let option = match rng.u8(..6) {
            0 => format!("--keep-last={}", rng.u8(1..5)),
            1 | 2 => format!("--keep-{period}={}", rng.u8(1..9)),
            3 => format!("--keep-within={duration}"),
            _ => format!("--keep-within-{period}={duration}"),
        };
        let name = option.split_inclusive('=').next().unwrap();
        options.retain(|earlier: &String| !earlier.starts_with(name));
        options.push(option);
    }
    for _ in 0..rng.choice([0, 0, 1, 2]).unwrap() {
        options.push(format!(
            "--keep-tag={}",
            rng.choice(["keep", "x,y"]).unwrap()
        ));
    }
    let groupings = ["host,paths", "host,paths", "paths", "tags,host", ""];
    options.push(format!("--group-by={}", rng.choice(groupings).unwrap()));
    options
}

fn removed_by_restic(case: &Case, zone: &str, options: &[String]) -> BTreeSet<String> {
    let mut restic = Command::new("restic");
    restic
        .args(RESTIC.split(' ').skip(1))
        .args([
            "--repo",
            "repo",
            "--no-lock",
            "forget",
            "--dry-run",
            "--json",
        ])
        .args(options)
        .current_dir(case.dir.path())
        .env("TZ", zone);
    let mut ids = BTreeSet::new();
    for group in items(&finish(&mut restic, None).json()) {
        for snapshot in items(&group["remove"]) {
            ids.insert(snapshot["id"].as_str().unwrap().to_owned());
        }
    }
    ids
}

#[test]
fn a_plan_never_removes_what_restic_keeps() {
    let Some(case) = quick_repository("restic/v2-nightly") else {
        return;
    };
    let dir = case.dir.path();
    let listed = sh(
        dir,
        &format!("{RESTIC} --repo repo --no-lock snapshots --json"),
    );
    let tree = serde_json::from_str::<Value>(&listed).unwrap()[0]["tree"].clone();
    let sealer = sealer_of(&case);
    let mut removed_in_all = 0;
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        sh(dir, "rm repo/snapshots/*");
        let mut instants = BTreeMap::new();
        for snapshot in history(&mut rng, &tree) {
            let id = sealer.write("snapshots", snapshot.to_string().as_bytes());
            instants.insert(id, snapshot["time"].clone());
        }
        let has_twin = |id: &str| {
            instants
                .values()
                .filter(|&time| *time == instants[id])
                .count()
                > 1
        };
        for zone in ZONES {
            let options = random_policy(&mut rng);
            let theirs = removed_by_restic(&case, zone, &options);
            let mut plan = command(
                dir,
                &["plan", "repo", "--json", "--password-file", "password"],
            );
            let plan = finish(plan.args(&options).env("TZ", zone), None).json();
            let context = format!("seed {seed}, {zone}, {options:?}");
            for id in texts(&plan["remove"]) {
                assert!(
                    theirs.contains(id),
                    "{context}: restic keeps {}",
                    instants[id]
                );
                removed_in_all += 1;
            }
            // Before 0.16, restic has no rule for the oldest.
            let is_extra = |reason: &&str| ["oldest", "newest", "head"].contains(reason);
            for kept in items(&plan["keep"]) {
                let id = kept["id"].as_str().unwrap();
                assert!(
                    !theirs.contains(id)
                        || has_twin(id)
                        || texts(&kept["reasons"]).iter().all(is_extra),
                    "{context}: restic removes {kept} of {}",
                    instants[id]
                );
            }
        }
    }
    assert!(
        removed_in_all > 1000,
        "little was removed, so little was tested"
    );
}
