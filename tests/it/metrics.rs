//! `metrics` as a collector reads it.

use crate::support::pipe;

/// `tank/a` has run each night from 2024-01-01 on but for the 3rd, and the other two never.
const LISTING: &str = "\
NAME                CREATION    USEDSNAP
tank                1700000000  0
tank/a              1700000000  7340032
tank/a@daily-0101   1704074400  -
tank/a@daily-0102   1704160800  -
tank/a@daily-0104   1704333600  -
tank/a@by-hand      1704340000  -
tank/b              1700000000  -
";

/// The lines that have values, without what they all have in common.
fn samples(listing: &str, args: &[&str]) -> Vec<String> {
    let ran = pipe(listing, &[&["metrics"], args].concat());
    let lines = ran.answered().lines().filter(|line| !line.starts_with('#'));
    let shorten = |line: &str| {
        line.replace("snaptree_", "")
            .replace(r#"source="standard input""#, "")
    };
    lines.map(shorten).collect()
}

#[test]
fn each_volume_and_series_has_its_figures() {
    assert_eq!(
        samples(LISTING, &["--filter", "volume=tank/a"]),
        [
            "problems{} 0",
            r#"volume_snapshots{,volume="tank/a",id="tank/a"} 4"#,
            r#"volume_newest_snapshot_timestamp_seconds{,volume="tank/a",id="tank/a"} 1704340000"#,
            r#"volume_held_at_least_bytes{,volume="tank/a",id="tank/a"} 7340032"#,
            r#"volume_held_at_most_bytes{,volume="tank/a",id="tank/a"} 7340032"#,
            r#"series_last_run_timestamp_seconds{,volume="tank/a",id="tank/a",cadence="1d",series="daily-*"} 1704333600"#,
            r#"series_missed_runs{,volume="tank/a",id="tank/a",cadence="1d",series="daily-*"} 1"#,
        ]
    );
    pipe(LISTING, &["metrics", "--filter", "typo"]).refused("filter");
}

#[test]
fn what_is_unknown_is_left_out_and_not_zero() {
    let all = samples(LISTING, &[]).join("\n");
    assert!(all.contains(r#"volume_snapshots{,volume="tank",id="tank"} 0"#));
    assert_eq!(all.matches("newest_snapshot").count(), 1, "{all}");
    assert!(!all.contains("fill_ratio"), "{all}");
    assert_eq!(samples("NAME  USED\ntank  1G\n", &[]), ["problems{} 0"]);
    assert_eq!(
        samples("NAME\ntank@a\n", &[]),
        [
            "problems{} 0",
            r#"volume_snapshots{,volume="tank",id="tank"} 1"#
        ]
    );
}

#[test]
fn a_filter_on_times_hides_no_volume() {
    let recent = samples(LISTING, &["--filter", "age<1d", "--now", "2024-02-01"]);
    assert!(recent.contains(&r#"volume_snapshots{,volume="tank/a",id="tank/a"} 0"#.into()));
}

#[test]
fn no_name_breaks_a_label_or_comes_twice() {
    let listing = r#"[
        {"id": "1111111111111111111111111111111111111111111111111111111111111111",
         "time": "2024-01-01T02:00:00Z", "hostname": "a\"} 1\nb\\", "paths": ["/"]}]"#;
    let quoted = samples(listing, &["--format", "restic"]);
    assert_eq!(quoted.len(), 3, "{quoted:?}");
    assert!(
        quoted[1].contains(r#"volume="a\"} 1\\x0ab\\:/""#),
        "{quoted:?}"
    );

    let alike = "NAME  CREATION\np@daily-1-1  1704074400\np@daily-1_1  1704074400\n";
    let all = samples(alike, &[]).join("\n");
    for name in [r#"series="daily-*"}"#, r#"series="daily-* (2)"}"#] {
        assert_eq!(all.matches(name).count(), 2, "{all}");
    }
}
