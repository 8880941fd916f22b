//! Files through `.zfs/snapshot`. Snapshots of btrfs stand in for those of ZFS: they too keep the
//! numbers, times and blocks of their files, and each has a device of its own.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};

use super::table::Table;
use crate::cases::items;
use crate::support::btrfs::Mounted;
use crate::support::command;
use crate::support::tools::sh;
use crate::terminal::shell_in;

/// A filesystem `t/a` on `mount_point`, with these snapshots. Its figures bound nothing.
fn table(mount_point: &Path, snapshots: &[&str]) -> Table {
    let mut rows = String::new();
    for name in snapshots {
        rows += &format!("t/a@{name} used=1\n");
    }
    rows += &format!(
        "t/a type=filesystem mounted=yes mountpoint={}\n",
        mount_point.display()
    );
    Table::new(
        &(rows
            + "t/off@x used=1\nt/off type=filesystem mounted=no\nt/vol@x used=1\nt/vol type=volume"),
    )
}

const STORY: &str = "cd m; btrfs -q subvolume create a; cd a; mkdir -p .zfs/snapshot photos dumps
    snapshot() { sync; btrfs -q subvolume snapshot -r . .zfs/snapshot/$1; }
    write() { head -c $2 /dev/urandom >$1; }
    rewrite() { dd if=/dev/urandom of=$1 bs=4k count=1 conv=notrunc status=none; }
    write disk.img 8M; write photos/a.jpg 64K; echo one >notes; ln -s /etc link; btrfs -q subvolume create child; echo x >child/x
    snapshot mon
    rewrite disk.img; write dumps/big.sql 1M; ln dumps/big.sql dumps/same.sql; write again 16K; touch empty
    mv photos pictures; snapshot tue
    rewrite disk.img; rewrite dumps/big.sql; touch -r notes .zfs; echo two >notes; touch -r .zfs notes
    snapshot wed
    rewrite disk.img; rm -r dumps again empty; mv pictures images; snapshot thu
    write again 16K; sync";

fn story() -> Option<(Mounted, Table)> {
    let btrfs = Mounted::new(1, "", "defaults")?;
    btrfs.sh(STORY);
    let table = table(&btrfs.path().join("m/a"), &["mon", "tue", "wed", "thu"]);
    Some((btrfs, table))
}

/// One column of a JSON list, with spaces between its values.
fn column(rows: &Value, key: &str) -> String {
    let values = items(rows)
        .iter()
        .map(|row| row[key].to_string().replace('"', ""));
    Vec::from_iter(values).join(" ")
}

#[test]
fn a_file_that_was_rewritten_in_place_has_only_an_upper_bound_and_ranks_last() {
    let Some((_btrfs, table)) = story() else {
        return;
    };
    let answer = table
        .run(&["files", "zfs:", "t/a@tue..wed", "--json"])
        .json();
    assert_eq!(answer["estimated"], true);
    let entries = &answer["entries"];
    assert_eq!(
        column(entries, "path"),
        "/ /dumps /dumps/big.sql /dumps/same.sql /again /disk.img"
    );
    assert_eq!(
        column(entries, "held"),
        "1064960 1048576 1048576 1048576 16384 0"
    );
    assert_eq!(column(entries, "alone"), "1064960 1048576 0 0 16384 0");
    assert_eq!(
        [&entries[4]["at_most"], &entries[5]["at_most"]],
        [&Value::Null, &json!(16 << 20)]
    );

    let text = table.run(&["files", "zfs:", "t/a@tue..wed"]).stdout;
    let (certain, doubtful) = text.split_once("rewritten in place").unwrap();
    assert!(
        certain.contains("estimates")
            && certain.contains("big.sql")
            && !certain.contains("disk.img"),
        "{text}"
    );
    assert!(doubtful.contains("16.0 MiB  t/a  /disk.img"), "{text}");
}

#[test]
fn the_files_of_a_renamed_directory_are_safe_and_a_namesake_makes_a_version() {
    let Some((_btrfs, table)) = story() else {
        return;
    };
    let ran = table.run(&["files", "zfs:", "t/a@mon..wed", "--lost", "--json"]);
    ran.answered();
    assert_eq!(ran.json()["estimated"], true);
    let lost = &ran.json()["lost"];
    assert_eq!(
        column(lost, "path"),
        "/dumps/big.sql /dumps/same.sql /disk.img /again /notes"
    );
    assert_eq!(column(lost, "kind"), "file file version version version");
    assert_eq!(column(lost, "versions"), "2 2 3 1 1");
}

#[test]
fn versions_go_by_ctime_and_no_link_or_mount_is_followed() {
    let Some((_btrfs, table)) = story() else {
        return;
    };
    let changes = table.run(&["diff", "zfs:", "t/a@wed", "--json"]).json();
    assert_eq!(
        column(&changes, "path"),
        "/disk.img /dumps/big.sql /dumps/same.sql /notes"
    );
    let listed = table.run(&["ls", "zfs:", "t/a", "--json"]).json();
    assert_eq!(
        column(&listed, "path"),
        "/again /child /disk.img /images /images/a.jpg /link /notes"
    );
    table
        .run(&["cat", "zfs:", "t/a@mon", "/link/passwd"])
        .refused("nothing is at");
    table
        .run(&["cat", "zfs:", "t/a@mon", "/../tue/notes"])
        .refused("nothing is at");
    assert_eq!(
        table.run(&["cat", "zfs:", "t/a@wed", "/notes"]).answered(),
        "two\n"
    );

    let history = table
        .run(&[
            "history",
            "zfs:",
            "/again",
            "--filter",
            "volume=t/a",
            "--json",
        ])
        .json();
    assert_eq!(
        column(&history["versions"], "change"),
        "added removed added"
    );
    let found = table
        .run(&["find", "zfs:", "*.jpg", "--deleted", "--json"])
        .json();
    assert_eq!(
        column(&found["found"], "path"),
        "/photos/a.jpg /pictures/a.jpg"
    );
}

#[test]
fn the_browser_marks_only_the_directories_in_which_something_has_changed() {
    let top = tempfile::tempdir().unwrap();
    sh(
        top.path(),
        "mkdir -p .zfs/snapshot; cd .zfs/snapshot; mkdir -p a/top/busy/deep a/top/idle a/quiet
         head -c 9000 /dev/zero >a/top/idle/f; echo >a/quiet/f; cp -al a b; echo >b/top/busy/deep/new",
    );
    let table = table(top.path(), &["a", "b"]);
    let mut pty = shell_in(table.path(), "PATH=$PWD $0 zfs:");
    pty.wait_for("daily:")
        .send("j")
        .wait_for("Snapshot b")
        .send("\r");
    for [changed, unchanged] in [["top/", "quiet/"], ["busy/", "idle/"]] {
        let screen = pty
            .wait_for(unchanged)
            .wait_for("KiB in 2 items")
            .screen()
            .contents();
        let rows = screen.lines().skip(2);
        let is_marked = |name| {
            rows.clone()
                .find(|row| row.contains(name))
                .unwrap()
                .contains('~')
        };
        assert_eq!(
            [changed, unchanged].map(is_marked),
            [true, false],
            "{screen}"
        );
        pty.send("g\r");
    }
}

/// Ordinary directories, in which `b` has a file that `a` and the volume lack.
fn plain() -> (tempfile::TempDir, Table) {
    let top = tempfile::tempdir().unwrap();
    sh(
        top.path(),
        "mkdir -p .zfs/snapshot/a .zfs/snapshot/b/d; head -c 9M /dev/urandom >.zfs/snapshot/b/d/f",
    );
    let table = table(&top.path().canonicalize().unwrap(), &["a", "b", "gone"]);
    (top, table)
}

#[test]
fn a_plan_names_the_command_and_looks_at_no_snapshot() {
    let (_top, table) = plain();
    for output in [&[][..], &["--commands"]] {
        let plan = table.run(&[&["plan", "zfs:", "--keep-last", "1"], output].concat());
        assert!(
            plan.answered().contains("are not counted")
                && plan.stdout.contains("snaptree files --lost")
        );
    }
    table.run(&["space", "zfs:"]).answered();
    assert!(!table.calls().contains("mountpoint"));
}

#[test]
fn what_cannot_be_read_is_named_once_and_gives_no_all_clear() {
    let (top, table) = plain();
    for (id, cause) in [
        ("t/off@x", "t/off is not mounted"),
        ("t/vol@x", "t/vol is a zvol"),
        ("t/a@gone", "the snapshot is gone"),
    ] {
        table.run(&["ls", "zfs:", id]).refused(cause);
        let lost = table.run(&["files", "zfs:", id, "--lost"]);
        assert_eq!(
            (lost.status, lost.stderr.matches(cause).count()),
            (Some(1), 1),
            "{lost:?}"
        );
        assert!(!lost.stdout.contains("No file would"), "{lost:?}");
    }
    // The path alone leads to the dataset.
    let path = top.path().join("d/f");
    let history = table
        .run(&["history", path.to_str().unwrap(), "--json"])
        .json();
    assert_eq!(
        column(&history["versions"], "change"),
        "added unknown removed"
    );
}

#[test]
fn nothing_in_a_snapshot_is_open_while_cat_waits_for_its_reader() {
    let (top, table) = plain();
    let mut cat = command(table.path(), &["cat", "zfs:", "t/a@b", "/d/f"]);
    let mut child = cat
        .env("PATH", table.path())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdout = child.stdout.take().unwrap();
    // The pipe takes far less than one piece, so it is writing now, and cannot go on.
    let mut bytes = vec![0];
    stdout.read_exact(&mut bytes).unwrap();
    let open = sh(top.path(), &format!("readlink /proc/{}/fd/*", child.id()));
    assert!(open.contains("pipe:") && !open.contains(".zfs"), "{open}");
    stdout.read_to_end(&mut bytes).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(bytes == fs::read(top.path().join(".zfs/snapshot/b/d/f")).unwrap());
}
