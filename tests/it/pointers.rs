//! Scripts, and `reclaim` on the demo.

use std::fmt::Write;

use crate::support::{pipe, run};

const START: &str = "versioned-pointers\nvolume 8 x 512\n";

#[test]
fn a_run_frees_more_than_its_parts() {
    // The dump, which only these three hold, is 600 chunks of 4 MiB.
    let answer = run(&["reclaim", "demo:pointers", "103..105", "104", "--json"]).json();
    assert_eq!(answer["ids"], serde_json::json!(["105", "104", "103"]));
    assert!(
        answer["bytes"].as_u64().unwrap() - answer["sum_of_exclusive"].as_u64().unwrap()
            >= 600 << 22
    );
    assert!(
        run(&["reclaim", "demo:pointers", "103..105"])
            .answered()
            .starts_with("deleting 3 objects would free: 2.")
    );
    run(&["reclaim", "demo:pointers", "101..201"]).refused("is no run");
    run(&["reclaim", "demo:", "7"]).refused("sssd sources have no record of what snapshots share");
}

#[test]
fn a_mistake_refuses_the_script_with_its_line() {
    for (rest, words) in [
        ("snapshot 1\n\nsnapshot 1", "line 5: the tag 1 is in use"),
        ("write origin 7-8 1", "line 3: address 8 is past the end"),
        ("volume 1 x 1", "line 3: this line may occur only once"),
    ] {
        pipe(format!("{START}{rest}"), &["list"]).refused(words);
    }
    pipe("# plan\nvolume 8 x 512\n", &["list"]).refused("line 2: a script starts with");
    pipe("versioned-pointers\n", &["list"]).refused("not declared");
}

#[test]
fn memory_follows_the_chunks_written() {
    let huge = "versioned-pointers\nvolume 9007199254740992 x 512\nsnapshot 1\n";
    let listed = pipe(
        format!("{huge}write origin 9007199254740991 1"),
        &["list", "--json"],
    )
    .json();
    assert_eq!(listed["summary"]["store_bytes"], 512);
    pipe(
        format!("{huge}write origin 0-9007199254740991 1"),
        &["list"],
    )
    .refused("line 4: over snaptree's limit");
}

#[test]
fn ten_thousand_snapshots_live_at_once() {
    let mut script = format!("{START}snapshot 0\n");
    for tag in 1..10_000 {
        _ = writeln!(
            script,
            "snapshot {tag} of {}\nwrite {} {} {tag}",
            tag - 1,
            tag - 1,
            tag % 8
        );
    }
    let listed = pipe(
        script + "expect 9998 7 9999\nexpect 9999 0-7 0",
        &["list", "--json"],
    );
    assert_eq!(
        (listed.status, &listed.json()["summary"]["snapshots"]),
        (Some(0), &10_000.into())
    );
}
