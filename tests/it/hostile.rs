//! Sources that are made to do harm: through their text, or through their shape.

use std::fs;

use tempfile::TempDir;

use crate::bad_input::{ask_everything, confined};
use crate::cases::Case;
use crate::support::BINARY;
use crate::support::make::{ObnamDir, gvfs_store, obnam_repo};
use crate::support::tools::sh;
use crate::terminal::shell_in;

/// Sets the window title, starts a control sequence the 8-bit way, and reverses what follows.
const EVIL: &str = "\x1b]0;x\x07\u{9b}2J\u{202e}\r\n";

fn named(pairs: &[(&str, usize)]) -> Vec<(String, usize)> {
    pairs
        .iter()
        .map(|&(name, number)| (name.into(), number))
        .collect()
}

/// Sources with [`EVIL`] wherever they hold text, their own names included.
fn evil_sources() -> (TempDir, Vec<String>) {
    let dir = TempDir::new().unwrap();
    let root = ObnamDir {
        files: named(&[(EVIL, 0)]),
        subdirs: named(&[(&format!("d{EVIL}"), 1), ("lost", 9999)]),
    };
    obnam_repo(
        &dir.path().join(format!("repo{EVIL}")),
        EVIL,
        &[root, ObnamDir::default()],
        &[1, 0],
    );
    gvfs_store(
        dir.path(),
        &[(0, vec![format!("/{EVIL}"), EVIL.into(), EVIL.into()])],
    );
    fs::write(
        dir.path().join("listing"),
        "cannot open \u{9b}2J\u{202e}\nNAME  USED\n\u{9b}2J@\x07  1\na@b  \u{9b}\na@c  1\n",
    )
    .unwrap();

    let case = Case::unpack("qcow2/nightly");
    let mut image = fs::read(case.dir.path().join(case.source())).unwrap();
    let name = image
        .windows(13)
        .rposition(|window| window == b"fresh install")
        .unwrap();
    image[name..name + 13].copy_from_slice(&EVIL.as_bytes()[..13]);
    fs::write(dir.path().join(format!("image{EVIL}")), image).unwrap();
    (
        dir,
        vec![
            format!("repo{EVIL}"),
            "home".into(),
            "listing".into(),
            format!("image{EVIL}"),
        ],
    )
}

#[test]
fn escape_sequences_in_names_never_reach_the_terminal() {
    let (dir, sources) = evil_sources();
    for source in sources {
        assert!(ask_everything(
            dir.path(),
            &source,
            4,
            &mut fastrand::Rng::with_seed(0)
        ));
        confined(dir.path(), &["list", &format!("{source}/x")]).refused("/x");

        let mut pty = shell_in(dir.path(), &format!("exec $0 '{source}'"));
        pty.wait_for("daily:").send("jy\r\rjy1D1x1X1Gy3y2q");
        assert!(pty.finish().success());
        let written = String::from_utf8_lossy(&pty.raw);
        assert!(
            written.contains("{9b}")
                && !written.contains("\x1b]0")
                && !written.contains(['\u{9b}', '\u{202e}']),
            "{source:?}"
        );
    }
}

#[test]
fn a_name_cannot_become_a_formula_in_csv() {
    let dir = TempDir::new().unwrap();
    obnam_repo(
        dir.path(),
        "=HYPERLINK(\"x\",1)",
        &[ObnamDir::default()],
        &[0, 0],
    );
    let listed = confined(dir.path(), &["list", ".", "--csv"]);
    let rows: Vec<_> = csv::Reader::from_reader(listed.answered().as_bytes())
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        [&rows[0][1], &rows[1][0], &rows[1][3]],
        [
            "'=HYPERLINK(\"x\",1)",
            "'=HYPERLINK(\"x\",1)/2",
            "'=HYPERLINK(\"x\",1)/1"
        ]
    );
}

#[test]
fn directories_that_spell_out_billions_of_paths_open_but_are_not_listed() {
    let (dir, long) = (
        TempDir::new().unwrap(),
        ["a", "b"].map(|letter| letter.repeat(4000)),
    );
    let mut dirs = vec![ObnamDir {
        files: named(&[("f", 0)]),
        ..ObnamDir::default()
    }];
    dirs.extend((0..40).map(|below| ObnamDir {
        subdirs: named(&[(&long[0], below), (&long[1], below)]),
        ..ObnamDir::default()
    }));
    obnam_repo(dir.path(), "c", &dirs, &[40]);
    let generation = &confined(dir.path(), &["list", ".", "--json"]).json()["objects"][1];
    assert_eq!(
        [&generation["size"], &generation["stored"]],
        [100u64 << 40, 100]
    );
    confined(dir.path(), &["ls", ".", "c/1", "--json"])
        .refused("limit of 10000000 entries in a listing");
}

#[test]
fn depth_needs_no_stack() {
    let dir = TempDir::new().unwrap();
    let dirs: Vec<_> = (1..=50_000)
        .map(|next| ObnamDir {
            subdirs: named(&[("d", next % 50_000)]),
            ..ObnamDir::default()
        })
        .collect();
    obnam_repo(dir.path(), "c", &dirs, &[0]);
    assert_eq!(
        confined(dir.path(), &["check", "."]).stdout,
        "snapshot c/1: a directory contains itself; it harms c/1\n"
    );
    confined(dir.path(), &["diff", ".", "c/1"]).refused("limit of 1000 levels");

    gvfs_store(
        dir.path(),
        &[(0, vec!["/d".repeat(50_000), "key".into(), "value".into()])],
    );
    assert_eq!(
        confined(dir.path(), &["list", "home", "--json"]).json()["objects"][0]["size"],
        8
    );
}

#[test]
fn a_state_that_doubles_with_every_entry_is_refused() {
    let dir = TempDir::new().unwrap();
    let copies = (0..100).map(|n| (3, vec![format!("/{n}"), "/".into()]));
    gvfs_store(
        dir.path(),
        &Vec::from_iter(
            [(0, vec!["/".into(), "k".into(), "v".into()])]
                .into_iter()
                .chain(copies),
        ),
    );
    confined(dir.path(), &["list", "home"]).refused("bytes or keys in one state");
}

/// Each job has four hourly runs, and then misses every run up to one snapshot years later.
fn stopped_jobs(count: i64) -> String {
    let mut listing = "NAME  CREATION\n".to_owned();
    for job in 0..count {
        let name = String::from_iter(job.to_string().bytes().map(|digit| char::from(digit + 49)));
        for hour in 0..4 {
            listing += &format!("p@{name}{hour}  {}\n", 1_500_000_000 + 3600 * hour);
        }
    }
    listing + "p@last  1700000000\n"
}

#[test]
fn findings_that_spell_out_millions_of_dates_are_streamed() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("text"), stopped_jobs(20_000)).unwrap();
    let text = confined(dir.path(), &["check", "text", "--all-schedules"]);
    assert_eq!(text.stdout.matches("stopped: missed").count(), 20_000);

    // The whole answer has 380 MB.
    let start = sh(
        dir.path(),
        &format!(
            "ulimit -v 1048576; '{BINARY}' check text --all-schedules --json | head -c 100000"
        ),
    );
    assert!(start.matches(r#""kind":"missed""#).count() > 3, "{start}");
}

#[test]
fn endless_text_is_refused() {
    let dir = TempDir::new().unwrap();
    for (start, words) in [
        ("versioned-pointers\n", "line 2: over"),
        ("NAME\n", "bytes in a line"),
        ("{\"datasets\":{\"", "bytes for one dataset"),
    ] {
        fs::write(
            dir.path().join("text"),
            start.to_owned() + &"x".repeat(2 << 20),
        )
        .unwrap();
        confined(dir.path(), &["list", "text"]).refused(words);
    }
}

#[test]
fn endless_damage_is_refused() {
    let dir = TempDir::new().unwrap();
    fs::write(
        dir.path().join("text"),
        "NAME  USED\n".to_owned() + &"?\n".repeat(1_000_001),
    )
    .unwrap();
    confined(dir.path(), &["list", "text"])
        .refused("line 1000002: over snaptree's limit of 1000000 rows that cannot be read");
}

#[test]
fn sparse_objects_that_claim_gigabytes_are_not_read() {
    let case = Case::unpack("ostree/missing-objects");
    let folder = case.dir.path().join("repo/objects/00");
    fs::create_dir_all(&folder).unwrap();
    for number in 0..33 {
        fs::File::create(folder.join(format!("{number:062}.commit")))
            .unwrap()
            .set_len(128 << 20)
            .unwrap();
    }
    confined(case.dir.path(), &["list", "repo"]).refused("bytes in all commits and dirtrees");
}
