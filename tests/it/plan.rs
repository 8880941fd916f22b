//! `space` and `plan`, and their commands run through a shell on real images and repositories.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::cases::{items, texts};
use crate::support::tools::{have, is_installed, sh};
use crate::support::{pipe, run, run_in};

/// Runs the commands of a plan, checks that just its snapshots have gone, and returns the plan.
///
/// `list` is a script that prints the ids of the snapshots that the format's own tool finds.
pub(crate) fn carry_out(dir: &Path, source: &[&str], goal: &[&str], list: &str) -> Value {
    let plan = |output| run_in(dir, &[&["plan", output], source, goal].concat());
    let existing = || BTreeSet::from_iter(sh(dir, list).lines().map(String::from));
    let answer = plan("--json").json();
    let mut expected = existing();
    assert!(!items(&answer["remove"]).is_empty());
    for id in texts(&answer["remove"]) {
        assert!(expected.remove(id), "{id} is not among {expected:?}");
    }
    fs::write(dir.join("script"), plan("--commands").answered()).unwrap();
    sh(dir, "sh -e script");
    assert_eq!(existing(), expected);
    assert!(!dir.join("oops").exists());
    answer
}

#[test]
fn the_commands_for_an_image_remove_just_the_plan() {
    const IDS_IN_IMAGE: &str = "qemu-img snapshot -l ./-x/* | tail -n +3 | cut -d' ' -f1";
    if !have(is_installed("qemu-img"), "qemu-utils") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    sh(
        dir,
        r#"image='./-c:d it'\''s'; qemu-img create -qf qcow2 -o cluster_size=4k "$image" 4M; at=0
        for name in twin -rf 1 "it's" '$(touch oops)' twin '; touch oops #' twin last; do
          qemu-io -c "write -q -P 1 $((at += 16))k 64k" "$image"; qemu-img snapshot -c "$name" "$image"
        done; mkdir images; mv "$image" images; mv images ./-x"#,
    );
    let allocated = || {
        let checked: Value = serde_json::from_str(&sh(
            dir,
            "cp ./-x/* copy; qemu-img check --output=json copy",
        ))
        .unwrap();
        assert_eq!(checked["check-errors"], 0);
        let mut script = "qemu-img map --output=json copy".to_owned();
        for id in sh(dir, IDS_IN_IMAGE).lines() {
            script += &format!(
                "; cp copy look; qemu-img snapshot -a {id} look; qemu-img map --output=json look"
            );
        }
        crate::qcow2::clusters_in_maps(&sh(dir, &script)) as u64 * 4096
    };
    let before = allocated();
    let list = format!(r#"{IDS_IN_IMAGE} | sed "s/^/-c:d it's@/""#);
    let plan = carry_out(dir, &["./-x"], &["--keep-last", "2"], &list);
    assert_eq!(plan["bytes"], before - allocated());
}

#[test]
fn a_snapshot_behind_a_kept_namesake_or_with_a_control_character_is_left_out() {
    if !have(is_installed("qemu-img"), "qemu-utils") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    sh(
        dir.path(),
        r#"qemu-img create -qf qcow2 disk 1M; for name in twin twin "$(printf 'a\ntouch oops')" plain; do qemu-img snapshot -c "$name" disk; done"#,
    );
    let ran = run_in(
        dir.path(),
        &[
            "reclaim",
            "disk",
            "disk@2",
            "disk@3",
            "disk@4",
            "disk",
            "--commands",
        ],
    );
    let commands: Vec<_> = ran
        .stdout
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect();
    assert_eq!(
        (ran.status, commands),
        (Some(1), vec!["qemu-img snapshot -d 'plain' './disk'"])
    );
    assert_eq!(ran.stderr.matches("is left out").count(), 3);
}

#[test]
fn the_commands_for_a_repository_remove_just_the_plan() {
    if !have(is_installed("ostree"), "ostree") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    sh(
        dir,
        r#"export OSTREE_REPO="it's \$(touch oops)"; mkdir tree; ostree init --mode=archive --repo="$OSTREE_REPO"
        for day in 1 2 3 4 5 6; do
          head -c 3000 /dev/urandom >tree/own; head -c 9000 /dev/urandom >tree/shared$((day % 3))
          ostree commit -b main --timestamp="2024-0$(((day + 2) / 3))-0$day 12:00" tree >>commits
        done"#,
    );
    let on_disk = || -> u64 {
        let sizes = sh(
            dir,
            "find it*/objects -type f ! -name '*.tombstone-commit' -printf '%s\\n'",
        );
        sizes.lines().map(|size| size.parse::<u64>().unwrap()).sum()
    };
    let before = on_disk();
    let list = r#"for id in $(cat commits); do
        if ostree show --repo="$(echo it*)" $id >/dev/null 2>&1; then echo $id; fi; done"#;
    let plan = carry_out(dir, &["it's $(touch oops)"], &["--keep-monthly", "2"], list);
    assert_eq!(plan["bytes"], before - on_disk());
    assert!(
        fs::read_to_string(dir.join("script"))
            .unwrap()
            .contains("gap in the log")
    );
}

#[test]
fn zfs_commands_name_every_snapshot_and_skip_what_is_held() {
    let rows = (0..152).map(|n| format!("my pool@s{n}  {}\n", u8::from(n == 1)));
    let listing = "NAME  USERREFS\n".to_owned() + &String::from_iter(rows);
    let ran = pipe(
        &listing,
        &["reclaim", "-", "--filter", "!name=s151", "--commands"],
    );
    let commands: Vec<_> = ran
        .stdout
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect();
    assert!(
        commands[0].starts_with("zfs destroy 'my pool@s0,s2,s3,")
            && commands[1].ends_with(",s150'")
    );
    assert_eq!(
        commands
            .iter()
            .map(|line| line.split(',').count())
            .collect::<Vec<_>>(),
        [100, 50]
    );
    assert!(ran.status == Some(1) && ran.stderr.contains("s1 is left out: it has 1 hold"));
}

#[test]
fn a_plan_that_cannot_be_made_says_why() {
    run(&["plan", "demo:", "--keep-last", "0"]).refused("a rule above 0");
    run(&["plan", "demo:", "--free", "1G"]).refused("no record of what snapshots share");
    run(&["plan", "demo:", "--keep-last", "1", "--commands"]).refused("no tool");
    run(&["space", "demo:"]).refused("no record of what snapshots share");
    run(&["reclaim", "demo:zfs", "--filter", "typo"]).refused("no snapshot passes");
    let far = run(&["plan", "demo:zfs", "--free", "9T"]);
    assert!(far.status == Some(1) && far.stdout.contains("out of reach: removing all"));
}

#[test]
fn the_demo_hides_its_space_in_four_snapshots() {
    let space = run(&["space", "demo:zfs", "--json"]).json();
    let top = &space["volumes"][0];
    assert_eq!(
        (&top["volume"], items(&top["runs"][0]["ids"]).len()),
        (&json!("tank/dumps"), 4)
    );
    assert_eq!(top["runs"][0]["estimated"], true);
    let known = run(&["space", "demo:pointers", "--json"]).json();
    assert_eq!(known["volumes"][0]["runs"][0]["estimated"], false);
    let fewest = run(&["plan", "demo:zfs", "--free", "300G", "--json"]).json();
    assert_eq!(
        [&fewest["remove"], &fewest["optimal"]],
        [&top["runs"][0]["ids"], &json!(true)]
    );
    let by_age = run(&[
        "plan",
        "demo:zfs",
        "--free",
        "300G",
        "--oldest-first",
        "--json",
    ])
    .json();
    assert!(items(&by_age["remove"]).len() > 20 && by_age["at_least"].as_u64() > Some(300 << 30));
}

#[test]
fn volumes_alone_are_ranked_and_an_unknown_order_keeps_everything() {
    let space =
        "NAME  AVAIL  USED  USEDSNAP  USEDDS\na  1  9  5  4\nb  1  9  7  2\nc  1  9  0  9\n";
    let volumes = &pipe(space, &["space", "--json"]).json()["volumes"];
    let rows = items(volumes)
        .iter()
        .map(|volume| json!([volume["volume"], volume["snapshots"], volume["bytes"]]));
    assert_eq!(
        json!(Vec::from_iter(rows)),
        json!([["b", null, 7], ["a", null, 5]])
    );
    let shuffled = run(&[
        "plan",
        "zfs-reports/sorted-without-times/list.txt",
        "--keep-last",
        "1",
        "--json",
    ]);
    assert_eq!(shuffled.json()["remove"], json!([]));
    assert_eq!(
        pipe("a@x\na@y\na@z\n", &["plan", "--keep-last", "2", "--json"]).json()["remove"],
        json!(["a@x"])
    );
}
