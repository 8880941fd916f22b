//! ZFS listings: noise, advice, series and bounds.

mod gain;

use std::fs;

use serde_json::{Value, json};

use crate::cases::{items, texts};
use crate::support::{fixtures, pipe, run};

const SANOID: &str = "zfs/sanoid-get/get.txt";

const TABLE: &str = "\
NAME         CREATION  USED  REFER  WRITTEN  ORIGIN
t/b        1700000000    10    700      100  -
t/b@d1     1700000000   200   1000     1000  -
t/b@d2     1700086400    20   1100      300  -
t/b@d3     1700172800    30    900      200  -
t/b@d4     1700259200    40    800      100  -
t/a x      1700000000    10    900        0  t/b@d4
";

fn objects(listing: impl AsRef<[u8]>, args: &[&str]) -> Value {
    let ran = pipe(listing, &[&["list", "--json"], args].concat());
    ran.answered();
    ran.json()["objects"].clone()
}

#[test]
fn a_listing_reads_the_same_however_it_was_saved() {
    let clean = objects(TABLE, &[]);
    let wide = |text: String| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let (header, rows) = TABLE.split_once('\n').unwrap();
    let tabbed: String = rows
        .lines()
        .map(|row| {
            row.split("  ")
                .filter(|cell| !cell.is_empty())
                .map(str::trim)
                .collect::<Vec<_>>()
                .join("\t")
                + "\n"
        })
        .collect();
    for saved in [
        wide(format!("\u{feff}{}", TABLE.replace('\n', "\r\n"))),
        format!("me@nas:~$ sudo zfs list\n[sudo] password for me: \nWelcome\n\x1b[1m{header}\x1b[0m\n{rows}\n{header}\n{rows}me@nas:~$ ").into(),
        TABLE.lines().map(|line| format!("   {line}  \n\n")).collect::<String>().into(),
        format!("{}\n{rows}", header.to_lowercase()).into(),
        format!("{}\n{tabbed}", header.split_whitespace().collect::<Vec<_>>().join("\t")).into(),
    ] {
        assert_eq!(objects(&saved, &[]), clean, "{}", String::from_utf8_lossy(&saved));
    }
    assert_eq!(
        objects(
            &tabbed,
            &["--columns", "NAME,creation,used,Refer,written,origin"]
        ),
        clean
    );
    pipe(&tabbed, &["list"]).refused("--columns");
    pipe(&tabbed, &["list", "--columns", "name,used"])
        .refused("--columns fits no row: line 1: it has 6 cells, not 2");
}

#[test]
fn the_recommended_command_survives_a_paste_that_loses_its_tabs() {
    let listing = fs::read_to_string(fixtures().join(SANOID)).unwrap();
    assert_eq!(
        objects(listing.replace('\t', "   "), &[]),
        objects(&listing, &[])
    );
    assert_eq!(
        objects(listing.replace('\n', "\t\n"), &[]),
        objects(&listing, &[])
    );
    assert!(
        pipe(format!("My report\t\t\t\n{listing}"), &["check"])
            .stdout
            .contains("line 1: '' is not the name of a property")
    );
}

#[test]
fn a_bad_row_is_named_and_left_out_whole() {
    let ran = pipe(
        TABLE.replace("1100", "11x0") + "t/\x07        1  1  1  1  -\n",
        &["list", "--json"],
    );
    assert_eq!(items(&ran.json()["objects"]).len(), 5);
    assert!(
        ran.stderr
            .contains("line 4: the referenced '11x0' is not a size")
            && ran.stderr.contains(r"line 8: 't/\x07' is not the name"),
        "{ran:?}"
    );
    pipe("$ zfs list -j\n{\"datasets\": {\n\"a\": [", &["list"]).refused("line 3: column");
}

#[test]
fn what_a_listing_lacks_is_named_with_the_command_that_has_it() {
    let ran = run(&["ratio", "zfs/pasted-default-columns/paste.txt"]);
    let advice = "lacks written; get it with: zfs get -Hp -r type,creation,createtxg,used,referenced,written,origin,usedbysnapshots,userrefs,clones,guid rpool\n";
    assert!(
        ran.status == Some(1) && ran.stderr.ends_with(advice),
        "{ran:?}"
    );
    assert!(
        pipe("NAME  USED\nmy pool/a  1K\n", &["ratio"])
            .stderr
            .ends_with("usedbysnapshots,userrefs,clones,guid 'my pool/a'\n")
    );
    assert!(
        run(&["zfs/zrepl-json-human/list.json"])
            .answered()
            .contains("% (approximate)")
    );
}

#[test]
fn only_the_daily_series_has_findings() {
    let report = run(&[
        "check",
        SANOID,
        "--schedule",
        "--filter",
        "tank/home@",
        "--json",
    ])
    .json();
    let findings: Vec<_> = items(&report["findings"])
        .iter()
        .map(|finding| json!([finding["series"], finding["kind"], finding["dates"]]))
        .collect();
    let series = "tank/home@autosnap_*_daily";
    assert_eq!(
        findings,
        [
            json!([series, "late", []]),
            json!([series, "missed", ["2025-02-13"]])
        ]
    );
}

#[test]
fn reclaim_is_a_range_unless_the_bounds_meet() {
    let bounds = |ids: &[&str]| {
        let answer = pipe(TABLE, &[&["reclaim", "-", "--json"], ids].concat()).json();
        json!([answer["bytes"], answer["at_least"], answer["at_most"]])
    };
    assert_eq!(bounds(&["d2"]), json!([20, 20, 20]));
    assert_eq!(bounds(&["d1..d2"]), json!([600, 600, 600]));
    assert_eq!(bounds(&["d2..d3"]), json!([null, 50, 220]));
    assert_eq!(bounds(&["d1", "d3"]), json!([230, 230, 230]));
    // `d4` has a clone, so only the three before it go for certain.
    assert_eq!(bounds(&["d1..d4"]), json!([null, 800, 1000]));
    assert!(
        pipe(TABLE, &["reclaim", "-", "d2..d3"])
            .answered()
            .contains("would free: 50 B to 220 B\n")
    );
}

#[test]
fn a_long_listing_may_change_its_columns_and_keeps_its_line_numbers() {
    let rows =
        |range: std::ops::Range<u32>, row: fn(u32) -> String| String::from_iter(range.map(row));
    let listing = [
        "NAME  USED\n".into(),
        rows(0..12_000, |n| format!("t@{n}  {n}\n")),
        "REFER  NAME  USED\n".into(),
        rows(12_000..30_000, |n| format!("7  t@{n}  {n}\n")),
        "7  t@last  many\n".into(),
    ];
    let listed = pipe(listing.concat(), &["list", "--json", "--reverse"]).json();
    let figures = |object: &Value| (object["exclusive"].as_u64(), object["size"].as_u64());
    let expected = (0..30_000).map(|n| (Some(n), (n >= 12_000).then_some(7)));
    assert!(items(&listed["objects"]).iter().map(figures).eq(expected));
    assert_eq!(
        listed["problems"],
        json!([{"object": null, "message": "line 30003: the used 'many' is not a size; the row is left out"}])
    );
}

#[test]
fn what_blocks_a_snapshot_is_named() {
    for (case, id, words) in [
        (
            "holds-table/paste.txt",
            "second",
            "cannot be destroyed: it has 1 hold (keep)",
        ),
        (
            "clone-outside-listing/get.txt",
            "golden",
            "cannot be destroyed: it is the origin of the clone",
        ),
    ] {
        for command in ["show", "reclaim"] {
            let ran = run(&[command, &format!("zfs-reports/{case}"), id]);
            assert!(ran.answered().contains(words), "{ran:?}");
        }
    }
}

#[test]
fn a_time_from_a_name_says_so_and_an_unreadable_one_is_remarked_on() {
    let text = "NAME  CREATION\na@2025-03-01  -\nb@b  wt. gru  5  0:05 2024\n";
    let ran = pipe(text, &["list", "--csv"]);
    assert!(
        ran.answered().contains("created_inferred\n")
            && ran.stdout.contains("1740787200,,,,,false,false,true\n"),
        "{ran:?}"
    );
    assert!(ran.stderr.contains("1 value of creation cannot be read"));
    assert!(
        pipe(text, &["show", "-", "2025"])
            .answered()
            .contains("00:00:00 UTC, from its name")
    );
}

#[test]
fn the_second_pass_of_the_repeated_hour_is_an_hour_later() {
    let rows = ["1:45", "2:30", "2:00", "2:45", "3:00"]
        .map(|time| format!("a@x{time}  Sun Oct 26  {time} 2025\n"));
    let mut command = crate::support::command(&crate::support::fixtures(), &["list", "--json"]);
    let ran = crate::support::finish(
        command.env("TZ", "CET-1CEST,M3.5.0,M10.5.0/3"),
        Some(rows.concat().as_bytes()),
    );
    let gaps: Vec<_> = items(&ran.json()["objects"])
        .iter()
        .map(|object| object["gap"].clone())
        .collect();
    assert_eq!(json!(gaps), json!([900, 2700, 1800, 2700, null]));
}

#[test]
fn a_listing_that_starts_like_another_format_is_a_listing() {
    for pool in ["cinder", "icebox", "OSTSGNDT", "QFI", "volume"] {
        let listing = format!("{pool}\t96K\t1G\t96K\t/{pool}\n{pool}@a\t0B\t-\t96K\t-\n");
        assert_eq!(
            pipe(listing, &["list", "--json"]).json()["format"],
            "zfs",
            "{pool}"
        );
    }
}

#[test]
fn a_plan_keeps_the_base_of_each_replica() {
    let mut listing = "NAME  GUID\n".to_owned();
    // `--json-int` cuts every large guid to the last of these.
    let guids = [11, 12, 13, 14, i64::MAX, 16];
    for (dataset, count) in [("tank/a", 6), ("backup/a", 4), ("usb/a", 2)] {
        for (day, guid) in guids.iter().take(count).enumerate() {
            listing += &format!("{dataset}@d{day}  {guid}\n");
        }
    }
    listing += &format!(
        "other@syncoid_x  1\nother@big  {}\nother@last  2\n",
        i64::MAX
    );
    let plan = pipe(&listing, &["plan", "--keep-last", "1", "--json"]).json();
    let is_base = |kept: &&Value| texts(&kept["reasons"]).contains(&"replication");
    let bases = items(&plan["keep"]).iter().filter(is_base);
    assert_eq!(
        Vec::from_iter(bases.map(|kept| &kept["id"])),
        [
            "backup/a@d1",
            "backup/a@d3",
            "other@syncoid_x",
            "tank/a@d1",
            "tank/a@d3",
            "usb/a@d1"
        ]
    );
    assert!(!plan["notes"].to_string().contains("replica elsewhere"));

    let by_hand = pipe(&listing, &["reclaim", "-", "tank/a@d3", "--commands"]);
    let script = by_hand.answered();
    assert!(script.contains("(tank/a@d3) that no plan would") && script.ends_with("'tank/a@d3'\n"));
    let unknown = pipe("a@x\na@y\n", &["plan", "--keep-last", "1"]);
    assert!(unknown.answered().contains("a replica elsewhere needs"));
}
