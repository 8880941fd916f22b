//! `files`, `history` and `find`: their texts, their refusals, and damage.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::bad_input::confined;
use crate::cases::{Case, items};
use crate::ostree::rows;
use crate::support::btrfs::Mounted;
use crate::support::make::{ObnamDir, obnam_repo};
use crate::support::tools::{have, is_installed, sh};
use crate::support::{run, run_in};
use crate::terminal::shell_in;

const WEEKLY: [&str; 6] = [
    "--keep-daily",
    "7",
    "--keep-weekly",
    "4",
    "--keep-monthly",
    "3",
];

/// An OSTree repository, and a script that fills it. `commit NAME` commits `tree` to the ref `main`.
fn ostree(script: &str) -> Option<TempDir> {
    if !have(is_installed("ostree"), "ostree") {
        return None;
    }
    let dir = TempDir::new().unwrap();
    let start = r#"
        ostree --repo=repo init --mode=bare-user-only; ostree --repo=repo config set core.min-free-space-percent 0
        commit() { ostree --repo=repo commit --fsync=false --no-xattrs -b ${2:-main} -s $1 --tree=dir=tree > $1; }
        put() { mkdir -p "$(dirname tree/$1)"; { echo $1; head -c $2 /dev/zero; } | head -c $2 > tree/$1; }
    "#;
    sh(dir.path(), &format!("{start}{script}"));
    Some(dir)
}

fn id(dir: &TempDir, commit: &str) -> String {
    fs::read_to_string(dir.path().join(commit))
        .unwrap()
        .trim()
        .into()
}

#[test]
fn the_text_leads_to_a_deep_culprit_on_one_screen() {
    let script = "
        p=.; for n in $(seq 30); do p=$p/d$n; put $p/small 2000; done; put $p/culprit 900000
        for n in $(seq 40); do put many/$n 9000; done
        commit old; rm -r tree/*; put kept 5; commit new";
    let Some(dir) = ostree(script) else { return };
    let ran = run_in(dir.path(), &["files", "repo", &id(&dir, "old")]);
    let text = ran.answered();
    assert!(
        text.contains("/d30/culprit\n") && text.contains("  /many/\n"),
        "{text}"
    );
    assert!(text.lines().count() <= 24, "{text}");

    let args = [
        "files",
        "repo",
        &id(&dir, "old"),
        "--top",
        "1",
        "--depth",
        "2",
        "--json",
    ];
    let paths = rows(
        &run_in(dir.path(), &args).json()["entries"],
        &["path", "held"],
    );
    assert!(
        paths
            .iter()
            .eq(["/ 1320000", "/d1 960000", "/d1/d2 958000"]),
        "{paths:?}"
    );
}

#[test]
fn only_a_directory_that_is_lost_whole_is_folded() {
    let script = "
        for f in gone/a gone/sub/b partly/c partly/d partly/moved stays/e stays/f stays/kept; do put $f 100; done
        commit old; mv tree/partly/moved tree; rm -r tree/gone tree/partly tree/stays/?; commit new";
    let Some(dir) = ostree(script) else { return };
    let ran = run_in(dir.path(), &["files", "repo", &id(&dir, "old"), "--lost"]);
    let paths = Vec::from_iter(
        ran.answered()
            .lines()
            .filter_map(|line| Some(line.split_once(" /")?.1)),
    );
    assert_eq!(
        paths,
        ["gone/", "partly/c", "partly/d", "stays/e", "stays/f"]
    );
    assert!(
        ran.stdout
            .ends_with("6 files (600 B) would lose their last copy.\n")
    );
}

#[test]
fn a_copy_in_another_line_is_safe_and_a_ref_takes_its_commits_along() {
    let script = "put a 10; put b 20; commit old; rm tree/b; mv tree/a tree/z; commit other side; rm tree/z; put c 5; commit new";
    let Some(dir) = ostree(script) else { return };
    let lost = |set: &str| {
        rows(
            &run_in(dir.path(), &["files", "repo", set, "--lost", "--json"]).json()["lost"],
            &["volume", "path"],
        )
    };
    assert!(lost(&id(&dir, "old")).iter().eq(["ref:main /b"]));
    assert!(lost("ref:main").iter().eq(["ref:main /b", "ref:main /c"]));

    let both = run_in(dir.path(), &["files", "repo", "--json"]).json();
    let entries = rows(&both["entries"], &["volume", "path", "held", "alone"]);
    assert!(
        entries.contains("ref:main / 35 25") && entries.contains("ref:side / 10 0"),
        "{entries:?}"
    );
}

#[test]
fn a_survivor_that_cannot_be_read_makes_the_list_longer_and_says_so() {
    let script =
        "put here/a 10; commit old; mkdir tree/there; mv tree/here/a tree/there/b; commit new";
    let Some(dir) = ostree(script) else { return };
    let args = ["files", "repo", &id(&dir, "old"), "--lost", "--json"];
    assert_eq!(
        run_in(dir.path(), &args).json(),
        json!({"estimated": false, "lost": []})
    );

    let listed = sh(dir.path(), "ostree --repo=repo ls -Cd main /there");
    let dirtree = listed.split_whitespace().nth(4).unwrap();
    sh(
        dir.path(),
        &format!(
            "rm repo/objects/{}/{}.dirtree",
            &dirtree[..2],
            &dirtree[2..]
        ),
    );
    let ran = run_in(dir.path(), &args);
    assert_eq!(ran.status, Some(1));
    assert!(
        ran.stderr.contains("a part of the source cannot be read"),
        "{ran:?}"
    );
    assert_eq!(ran.json()["estimated"], true);
    assert!(rows(&ran.json()["lost"], &["path"]).iter().eq(["/here/a"]));

    let history = run_in(dir.path(), &["history", "repo", "/there/b", "--json"]);
    assert_eq!(
        (history.status, &history.json()["versions"][0]["change"]),
        (Some(1), &json!("unknown"))
    );
}

#[test]
fn damage_that_may_hide_a_holder_leaves_no_exact_figure_and_no_all_clear() {
    for name in ["btrfs/damaged-leaf", "obnam/damaged"] {
        let case = Case::unpack(name);
        let ran = case.run("files", &["--json"]);
        let answer = ran.json();
        assert_eq!(
            json!([ran.status, answer["data"], answer["estimated"]]),
            json!([1, null, true])
        );
        assert!(
            case.run("files", &["--lost"])
                .stdout
                .contains("other files may be lost too")
        );
    }
}

#[test]
fn a_directory_changes_with_what_is_below_it() {
    let script = "put d/sub/f 10; commit one; put other 5; commit two; put d/sub/f 20; commit three; put d/sub/f 10; commit four";
    let Some(dir) = ostree(script) else { return };
    let versions =
        run_in(dir.path(), &["history", "repo", "d", "--json"]).json()["versions"].take();
    let changes = Vec::from_iter(
        items(&versions)
            .iter()
            .map(|row| json!([row["change"], row["snapshots"], row["type"]])),
    );
    assert_eq!(
        json!(changes),
        json!([
            ["added", 2, "dir"],
            ["modified", 1, "dir"],
            ["modified", 1, "dir"]
        ])
    );
    let found = run_in(dir.path(), &["find", "repo", "/d*", "--json"]).json();
    assert!(rows(&found["found"], &["path", "versions"]).iter().eq([
        "/d 2",
        "/d/sub 2",
        "/d/sub/f 2"
    ]));
}

#[test]
fn a_filter_narrows_a_search_and_the_end_of_the_line_still_tells_what_is_deleted() {
    let args = [
        "find",
        "demo:backups",
        "/home/me/Do*.???",
        "--filter",
        "created<2025-03-01",
        "--json",
    ];
    let found = rows(&run(&args).json()["found"], &["deleted", "path"]);
    let deleted = Vec::from_iter(found.iter().filter(|row| row.starts_with("true")));
    assert_eq!(
        deleted,
        ["true /home/me/Downloads/video-editor-offline-installer.iso"]
    );
    assert!(
        found
            .iter()
            .all(|row| !row.contains("lease") && !row.contains("2024"))
    );
    assert_eq!(run(&["find", "demo:backups", "nowhere"]).status, Some(1));
    run(&["history", "demo:backups", "/", "--filter", "host=none"]).refused("no snapshot passes");
}

#[test]
fn a_plan_and_its_script_count_the_last_copies_and_json_does_not() {
    let words = "1 file (3.4 MiB) would lose its last copy";
    let plan = [&["plan", "demo:backups"], &WEEKLY[..]].concat();
    assert!(run(&plan).answered().contains(&format!("\n{words}")));
    assert!(
        run(&[&plan[..], &["--commands"]].concat())
            .answered()
            .contains(&format!("\n# {words}"))
    );
    assert!(
        !run(&[&plan[..], &["--json"]].concat())
            .answered()
            .contains("last copy")
    );
    // Two nights of the mailbox and of the browser, and the virtual machine before its first Wednesday.
    let script = run(&[
        "reclaim",
        "demo:backups",
        "--filter",
        "created<2025-01-08",
        "--commands",
    ]);
    assert!(
        script
            .answered()
            .contains("# No file would lose its last copy, but 5 versions of 3 files"),
        "{script:?}"
    );
    assert!(
        !run(&["plan", "demo:zfs", "--keep-last", "1"])
            .answered()
            .contains("last copy")
    );
}

#[test]
fn a_mistyped_path_is_no_all_clear() {
    let lost = |path| {
        run(&[
            &["files", "demo:backups", "--lost", "--path", path],
            &WEEKLY[..],
        ]
        .concat())
    };
    assert_eq!(
        lost("/home/me/Music").answered(),
        "No file would lose its last copy.\n"
    );
    let mistyped = lost("/home/me/Musik");
    assert_eq!((mistyped.status, &*mistyped.stdout), (Some(1), ""));
    run(&["files", "demo:backups", "0b1d", "--keep-last", "1"]).refused("not both");
}

#[test]
fn a_source_without_files_says_why() {
    for args in [
        &["files", "demo:zfs"][..],
        &["history", "demo:", "/a"],
        &["find", "demo:zfs", "a"],
        &["cat", "demo:", "1", "/a"],
    ] {
        run(args).refused("does not record what is inside");
    }
    let case = Case::unpack("gvfs/all-ops");
    case.run("files", &[]).refused("no data of files");
    case.run("cat", &["current", "/Documents/a.txt"])
        .refused("no data of files");
}

/// Each change to the path is one that `diff` shows, whose answers the case has from GVfs itself.
#[test]
fn the_keys_of_a_path_in_gvfs_have_a_history() {
    const PATH: &str = "/Documents/a.txt";
    let case = Case::unpack("gvfs/all-ops");
    let mut changed_in = Vec::new();
    for object in items(&case.json("list", &["--reverse"])["objects"]) {
        let id = object["id"].as_str().unwrap();
        if rows(&case.json("diff", &[id]), &["path"]).contains(PATH) {
            changed_in.push(id.to_owned());
        }
    }
    changed_in.sort();
    assert!(changed_in.len() > 2);
    assert!(
        rows(&case.json("history", &[PATH])["versions"], &["first"])
            .iter()
            .eq(&changed_in)
    );
    assert!(
        rows(&case.json("find", &["a.txt"])["found"], &["path", "type"])
            .contains(&format!("{PATH} key"))
    );
}

#[test]
fn trees_that_multiply_are_refused_and_a_plan_says_that_it_does_not_know() {
    for (levels, width) in [(40, 2), (4, 1000), (2, 60_000)] {
        let dir = TempDir::new().unwrap();
        let names = || (0..width).map(|number: usize| number.to_string());
        let mut dirs = vec![ObnamDir::default()];
        dirs.push(ObnamDir {
            files: names().map(|name| (name, 0)).collect(),
            ..ObnamDir::default()
        });
        for below in 1..levels {
            dirs.push(ObnamDir {
                subdirs: names().map(|name| (name, below)).collect(),
                ..ObnamDir::default()
            });
        }
        obnam_repo(dir.path(), "c", &dirs, &[levels, 0]);
        for args in [
            &["files", "."][..],
            &["files", ".", "--lost", "--json"],
            &["find", ".", "*"],
        ] {
            confined(dir.path(), args).refused("directories that repeat under many paths");
        }
        let plan = confined(dir.path(), &["plan", ".", "--keep-last", "1"]);
        assert!(
            plan.answered()
                .contains("would lose their last copy is unknown"),
            "{plan:?}"
        );
    }
}

#[test]
fn a_path_on_a_mounted_btrfs_finds_its_own_history_even_when_it_is_deleted() {
    let Some(mounted) = Mounted::new(1, "", "compress=no") else {
        return;
    };
    mounted.sh(
        "cd m; for v in home other; do btrfs -q subvolume create $v; mkdir $v/me; echo one > $v/me/notes
           btrfs -q subvolume snapshot -r $v $v.1; done
         echo two > home/me/notes; btrfs -q subvolume snapshot -r home home.2
         rm -r home/me; btrfs -q filesystem sync .; ln -s m/home ../link",
    );
    for path in ["m/home/me/notes", "link/me/notes", "m/home.1/me/notes"] {
        let answer = mounted.ask(&["history", path]);
        assert_eq!(answer["path"], "/me/notes");
        let versions = rows(&answer["versions"], &["volume", "first", "change"]);
        assert!(
            versions.iter().eq([
                "0/256 0/256 removed",
                "0/256 0/257 added",
                "0/256 0/260 modified"
            ]),
            "{versions:?}"
        );
    }
    run_in(mounted.path(), &["history", "/proc/version"]).refused("give the source");
}

#[test]
fn a_version_can_be_saved_on_the_mounted_volume_but_not_in_a_writable_snapshot() {
    let Some(mounted) = Mounted::new(1, "", "compress=no") else {
        return;
    };
    mounted.sh(
        "cd m; btrfs -q subvolume create home; seq 9000 > home/notes; btrfs -q subvolume snapshot home writable
         rm home/notes; btrfs -q filesystem sync .",
    );
    let mut explorer = shell_in(mounted.path(), "exec $0 m");
    explorer.wait_for("q quit").send("5").wait_for("added");
    explorer
        .send("w\x15m/writable/copy\r")
        .wait_for("never writes");
    explorer
        .send("\x15m/home/copy\r")
        .wait_for("Saved as")
        .send("q")
        .finish();
    mounted.sh("cmp m/home/copy m/writable/notes; test ! -e m/writable/copy");
}

#[test]
fn a_volume_of_which_a_clone_was_made_is_searched_and_can_be_lost() {
    let Some(mounted) = Mounted::new(1, "", "compress=no") else {
        return;
    };
    mounted.sh(
        "cd m; btrfs -q subvolume create a; echo old > a/old; btrfs -q subvolume snapshot -r a a.1
         mv a/old a/moved; echo new > a/new; btrfs -q subvolume snapshot a b; rm b/moved b/new
         btrfs -q subvolume snapshot -r b b.1; btrfs -q filesystem sync .",
    );
    let lost = |id| {
        rows(
            &mounted.ask(&["files", "m", id, "--lost"])["lost"],
            &["path"],
        )
    };
    assert!(lost("0/257").is_empty());
    assert!(lost("0/256").iter().eq(["/new"]));
    let found = mounted.ask(&["find", "m", "new"]);
    assert!(
        rows(&found["found"], &["path", "last"])
            .iter()
            .eq(["/new 0/256"])
    );
}
