//! Output, exit statuses and messages of the commands.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::make::sssd_file;
use crate::support::{command, finish, fixtures, pipe, run, run_in};

const EXAMPLE: &str = "sssd/example/state.bin";

#[test]
fn ratio_reads_a_file_or_a_pipe() {
    let bytes = fs::read(fixtures().join(EXAMPLE)).unwrap();
    for ran in [
        run(&["ratio", EXAMPLE]),
        pipe(&bytes, &["ratio", "-"]),
        pipe(&bytes, &["ratio"]),
    ] {
        assert_eq!((ran.answered(), &*ran.stderr), ("0.375000\n", ""));
    }
}

#[test]
fn options_work_on_either_side_and_change_the_rule() {
    // The gaps are 102 and 98 seconds short of a day.
    assert_eq!(
        run(&["--tolerance", "100s", "ratio", EXAMPLE]).answered(),
        "0.900000\n"
    );
    assert_eq!(
        run(&[
            "ratio",
            EXAMPLE,
            "--period",
            "23h58m18s",
            "--tolerance",
            "0"
        ])
        .answered(),
        "0.200000\n"
    );
    assert_eq!(run(&["ratio", EXAMPLE, "--period", "0"]).status, Some(2));
}

#[test]
fn an_undefined_ratio_prints_nothing() {
    let ran = run(&["ratio", "sssd/no-dailies/state.bin"]);
    assert_eq!((ran.status, &*ran.stdout), (Some(1), ""));
    assert!(ran.stderr.contains("undefined: no daily snapshots"));
}

#[test]
fn damage_is_named_beside_the_answer() {
    let ran = run(&["ratio", "sssd/truncated/state.bin"]);
    assert_eq!((ran.status, &*ran.stdout), (Some(1), "0.705423\n"));
    assert!(
        ran.stderr
            .contains("ends early, at offset 95: 3 of 7 records missing"),
        "{ran:?}"
    );
}

#[test]
fn a_blank_slot_is_an_object_only_when_it_is_a_parent() {
    let file = sssd_file([(0, 0, 0, 0, 0), (0, 0, 0, 0, 0), (86_400, 0x8000, 2, 8, 2)].into_iter());
    let summary = &pipe(file, &["list", "--json"]).json()["summary"];
    assert_eq!(
        [
            &summary["volumes"],
            &summary["unused_slots"],
            &summary["fill_ratio"]
        ],
        [&json!(1), &json!(1), &json!(0.25)]
    );
}

#[test]
fn bad_sources_get_one_plain_line() {
    run(&["list", "nowhere"]).refused("snaptree: nowhere: No such file or directory\n");
    run(&["list", "sssd"]).refused("sssd: this directory holds nothing");
    run(&["list", "sssd", "--format", "sssd"]).refused("is a directory");
    run(&["list", "demo:nothing"]).refused("demo:sssd");
    run(&["ratio"]).refused("no SOURCE");
    run(&["show", EXAMPLE, "0"]).refused("no object has the id, name or prefix '0'");
    pipe("\x7fELF", &["list"])
        .refused("standard input: unknown format: it starts with the bytes 7f 45 4c 46");
    pipe("hello", &["list", "--format", "sssd"]).refused("offset 0: not an SSSD state file");
}

#[test]
fn an_existing_path_wins_over_a_demo() {
    let dir = tempfile::tempdir().unwrap();
    fs::copy(fixtures().join(EXAMPLE), dir.path().join("demo:")).unwrap();
    assert_eq!(
        run_in(dir.path(), &["ratio", "demo:"]).answered(),
        "0.375000\n"
    );
}

#[test]
fn without_a_terminal_the_explorer_prints_its_summary() {
    assert!(run(&[]).answered().starts_with("demo data (sssd)\n"));
    assert!(
        run(&[EXAMPLE])
            .answered()
            .ends_with("\ndaily: 2  fill: 37.50% (1.5 KiB of 3.9 KiB)\n")
    );
}

#[test]
fn list_prints_text_and_csv() {
    insta::assert_snapshot!(run(&["list", EXAMPLE]).answered());
    let csv = "id,name,kind,parent,created,size,stored,exclusive,gap,daily,parent_inferred,created_inferred\n\
               13,13,snapshot,8,1704471480,3000,600,,86298,true,false,false\n\
               8,8,snapshot,3,1704385182,1000,900,,86302,true,false,false\n";
    assert_eq!(run(&["list", "--csv", "--daily", EXAMPLE]).answered(), csv);
}

#[test]
fn show_gives_offset_raw_bytes_and_value() {
    let shown = run(&["show", EXAMPLE, "13", "--json"]).json();
    let field = shown["fields"]
        .as_array()
        .unwrap()
        .iter()
        .find(|field| field["name"] == "ssize")
        .unwrap();
    assert_eq!(
        [&field["value"], &field["raw"]],
        [&json!(600), &json!("58020000")]
    );
    let offset = field["offset"].as_u64().unwrap() as usize;
    assert_eq!(
        fs::read(fixtures().join(EXAMPLE)).unwrap()[offset..][..4],
        600u32.to_le_bytes()
    );
    assert!(
        run(&["show", "sssd/big-endian/state.bin"])
            .answered()
            .contains("0x6963, big-endian")
    );
}

#[test]
fn a_closed_pipe_ends_the_deepest_listing_silently() {
    let dir = tempfile::tempdir().unwrap();
    let chain = (0..65_534).map(|parent| (u32::from(parent) * 60, 0x8000, parent, 10, 5));
    fs::write(dir.path().join("chain"), sssd_file(chain)).unwrap();
    for notation in ["--utc", "--json", "--csv"] {
        let mut list = command(dir.path(), &["list", "chain", notation]);
        let mut child = list
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..]),
            "{notation}"
        );
    }
}

#[test]
fn filter_and_sort_work_on_either_side_of_the_command() {
    let listed = run(&[
        "--json",
        "--filter",
        "kind=snapshot",
        "list",
        EXAMPLE,
        "--filter",
        "fill>50%",
        "--sort",
        "fill",
        "--reverse",
    ])
    .json();
    assert_eq!(
        [&listed["objects"][0]["id"], &listed["objects"][1]["id"]],
        ["8", "3"]
    );
    assert_eq!(
        [
            &listed["summary"]["fill_ratio"],
            &listed["filtered"]["fill_ratio"]
        ],
        [0.375, 0.9]
    );
    assert_eq!(
        run(&["ratio", EXAMPLE, "--filter", "fill>50%"]).answered(),
        "0.900000\n"
    );
    run(&["--daily", "show", EXAMPLE]).refused("--filter and --daily are for");
}

#[test]
fn a_mistake_in_a_filter_is_pointed_at() {
    let ran = run(&["list", EXAMPLE, "--filter", "daily fill>80"]);
    assert_eq!(ran.status, Some(2));
    assert!(
        ran.stderr
            .ends_with("such as 80%\n  daily fill>80\n             ^^\n"),
        "{ran:?}"
    );
}

#[test]
fn ascii_draws_the_tree_in_ascii() {
    let ran = run(&["list", "demo:", "--ascii"]);
    assert!(ran.answered().is_ascii() && ran.stdout.contains("\n|-* 16 "));
}

#[test]
fn the_ratio_of_a_file_is_that_of_the_same_bytes_in_a_pipe() {
    // A sound file is streamed, and a pipe is always loaded.
    let dir = tempfile::tempdir().unwrap();
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (len, is_damaged) = (rng.choice([3, 40, 2048, 5000]).unwrap(), seed % 3 == 0);
        let records = (0..len).map(|slot: u16| {
            let (parent, size) = (
                rng.u16(..=if is_damaged { len + 1 } else { slot }),
                rng.u32(..),
            );
            (
                rng.u32(..3) * 86_400 + rng.u32(..900),
                rng.u16(..) | 0x8000,
                parent,
                size,
                rng.u32(..=size),
            )
        });
        let bytes = sssd_file(records);
        fs::write(dir.path().join("state"), &bytes).unwrap();
        let (file, piped) = (
            run_in(dir.path(), &["ratio", "state"]),
            pipe(&bytes, &["ratio"]),
        );
        assert_eq!(
            (file.status, file.stdout),
            (piped.status, piped.stdout),
            "seed {seed}"
        );
    }
}

#[test]
fn completions_and_the_man_page_know_every_command() {
    for args in [
        &["man"][..],
        &["completions", "bash"],
        &["completions", "zsh"],
        &["completions", "fish"],
    ] {
        let ran = run(args);
        for word in [
            "ratio",
            "list",
            "show",
            "check",
            "reclaim",
            "diff",
            "tolerance",
            "schedule",
            "space",
            "plan",
            "password",
        ] {
            assert!(ran.answered().contains(word), "{args:?} lacks {word}");
        }
    }
}

#[test]
fn a_password_in_an_address_is_never_repeated() {
    let address = "rest:https://user:se cr@t/@host/";
    let as_format = format!("--format={address}");
    for args in [
        &[address][..],
        &["list", address],
        &[address, "list"],
        &["list", "demo:", address],
        &["show", "demo:", address],
        &["list", "demo:", &as_format],
        &["list", &format!("zfs:{address}")],
    ] {
        // Without restic, nothing asks for a password or calls that host.
        let ran = finish(command(&fixtures(), args).env("PATH", "/nonexistent"), None);
        assert!(
            ran.stderr.contains("user:***@host") && !ran.stderr.contains("se cr"),
            "{ran:?}"
        );
        assert_eq!(ran.status, Some(2));
    }
}
