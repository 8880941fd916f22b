//! One suite that every format runs. Whatever the input, the result is an answer, problems or a
//! refusal, within 1 GiB, and the source stays as it was.

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cases::{Case, items, texts};
use crate::support::spoil::Spoilable;
use crate::support::tools::sh;
use crate::support::{BINARY, Ran, finish};
use crate::terminal::shell_in;

/// The format of each is its first part.
const CASES: [&str; 11] = [
    "sssd/kinds",
    "versioned-pointers/two-ghosts",
    "qcow2/revert-resize",
    "ostree/deltas-variants",
    "obnam/damaged",
    "gvfs/all-ops",
    "btrfs/one-bad-copy",
    "restic/interrupted-prune",
    "restic/listing-new",
    "zfs/cut-off",
    "zfs/zrepl-json-human",
];

fn format_of(case: &str) -> &str {
    case.split('/').next().unwrap()
}

/// Runs with 1 GiB of address space. A hang ends when a minute of processor time is used up.
#[track_caller]
pub(crate) fn confined(dir: &Path, args: &[&str]) -> Ran {
    let limited = [
        "-c",
        "ulimit -v 1048576 2>/dev/null; ulimit -t 60; exec \"$0\" \"$@\"",
        BINARY,
    ];
    let ran = finish(
        Command::new("sh")
            .args(limited)
            .args(args)
            .env("RESTIC_PASSWORD_FILE", "password")
            .current_dir(dir),
        None,
    );
    let is_plain =
        |text: &str| !text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}');
    assert!(
        matches!(ran.status, Some(0..=2)) && is_plain(&ran.stdout) && is_plain(&ran.stderr),
        "{args:?}: {ran:?}"
    );
    assert!(
        ran.status != Some(2) || ran.stdout.is_empty() && ran.stderr.lines().count() == 1,
        "{args:?}: {ran:?}"
    );
    ran
}

/// Runs every command on the source, and on `count` of its objects. Returns whether it opened.
pub(crate) fn ask_everything(
    dir: &Path,
    source: &str,
    count: usize,
    rng: &mut fastrand::Rng,
) -> bool {
    let listed = confined(dir, &["list", source, "--json"]);
    if listed.status == Some(2) {
        return false;
    }
    for command in [
        &[][..],
        &["ratio"],
        &["list"],
        &["list", "--csv"],
        &["show"],
        &["check", "--schedule"],
        &["check", "--expect", "daily", "--max-age", "26h"],
        &["metrics"],
        &["space"],
        &["plan", "--keep-last", "1", "--commands"],
        &["files"],
    ] {
        confined(dir, &[command, &[source]].concat());
    }
    let found = confined(dir, &["find", source, "*", "--json"]);
    if found.status != Some(2)
        && let Some(row) = rng.choice(items(&found.json()["found"]))
        && let Some(path) = row["path"].as_str().filter(|path| !path.contains('\0'))
    {
        confined(dir, &["history", source, path]);
    }
    let listed = listed.json();
    for id in rng.choose_multiple(
        items(&listed["objects"])
            .iter()
            .filter_map(|object| object["id"].as_str()),
        count,
    ) {
        for command in ["show", "ls", "diff", "reclaim"]
            .into_iter()
            .filter(|_| !id.contains('\0'))
        {
            confined(dir, &[command, source, "--", id]);
        }
    }
    true
}

fn files_of(case: &Case) -> Vec<PathBuf> {
    let found = sh(
        case.dir.path(),
        &format!("find {}* -type f -size +0 | sort", case.source()),
    );
    found
        .lines()
        .map(|file| case.dir.path().join(file))
        .collect()
}

/// Spoils one file at a time, and asks everything.
fn spoil_each(rounds: u64, spoil: impl Fn(&Spoilable, &mut fastrand::Rng)) {
    let mut opened = 0;
    for name in CASES {
        let case = Case::unpack(name);
        let files = files_of(&case);
        let mut opened_files = HashMap::new();
        for seed in 0..rounds {
            let mut rng = fastrand::Rng::with_seed(seed);
            let file = rng.choice(&files).unwrap();
            let victim = opened_files
                .entry(file)
                .or_insert_with(|| Spoilable::open(file));
            spoil(victim, &mut rng);
            println!("{name}, seed {seed}, {}", file.display());
            opened += usize::from(ask_everything(case.dir.path(), case.source(), 1, &mut rng));
            victim.restore();
        }
    }
    assert!(
        2 * opened > rounds as usize * CASES.len(),
        "few opened, so little was tested"
    );
}

#[test]
fn cut_short() {
    spoil_each(8, |victim, rng| {
        victim.file.set_len(victim.used_position(rng)).unwrap()
    });
}

#[test]
fn changed_bytes() {
    spoil_each(24, |victim, rng| {
        for _ in 0..rng.usize(1..4) {
            victim.change_near(victim.used_position(rng), rng);
        }
    });
}

#[test]
fn missing_empty_and_foreign() {
    let cases = CASES.map(Case::unpack);
    for (name, case) in CASES.iter().zip(&cases) {
        let (dir, format) = (case.dir.path(), format_of(name));
        sh(dir, "touch nothing; mkdir folder");
        confined(dir, &["list", "nowhere", "--format", format]).refused("nowhere: No such file");
        confined(dir, &["list", "nothing"]).refused("nothing: it is empty");
        confined(dir, &["list", "folder", "--format", format]).refused("folder");
        // A system without pools really has an empty listing.
        assert_eq!(
            confined(dir, &["list", "nothing", "--format", format]).status,
            Some(if format == "zfs" { 0 } else { 2 })
        );
        for (_, other) in CASES
            .iter()
            .zip(&cases)
            .filter(|(other, _)| format_of(other) != format)
        {
            confined(
                other.dir.path(),
                &["list", other.source(), "--format", format],
            )
            .refused(other.source());
        }
    }
}

/// Runs as a user for whom permissions count. Root can read anything, so it asks as nobody.
struct Unprivileged(tempfile::TempDir);

impl Unprivileged {
    fn new() -> Self {
        let open = tempfile::tempdir().unwrap();
        sh(
            open.path(),
            &format!("cp '{BINARY}' snaptree; chmod 755 . snaptree"),
        );
        Self(open)
    }

    fn list(&self, case: &Case) -> Ran {
        let mut command = Command::new(self.0.path().join("snaptree"));
        if rustix::process::geteuid().is_root() {
            command.uid(65_534);
        }
        command
            .args(["list", "--json", case.source()])
            .args(texts(&case.expected["args"]));
        finish(command.current_dir(&case.dir), None)
    }
}

#[test]
fn whatever_may_not_be_read_is_named_as_such() {
    let user = Unprivileged::new();
    let directories = [
        "image-reports/nested-pool",
        "image-reports/installation-dir",
        "image-reports/hard-links",
    ];
    for name in CASES.into_iter().chain(directories) {
        let case = Case::unpack(name);
        sh(case.dir.path(), "chmod -R a+rX .");
        let sound = user.list(&case);
        let found = sh(
            case.dir.path(),
            &format!("find {}* ! -type l | sort", case.source()),
        );
        let mut rng = fastrand::Rng::with_seed(0);
        let (objects, others): (Vec<_>, Vec<_>) =
            found.lines().partition(|path| path.contains("objects/"));
        for path in [
            rng.choose_multiple(objects, 15),
            rng.choose_multiple(others, 25),
        ]
        .concat()
        {
            let file = case.dir.path().join(path);
            let before = fs::metadata(&file).unwrap().permissions();
            fs::set_permissions(&file, fs::Permissions::from_mode(0o000)).unwrap();
            let ran = user.list(&case);
            fs::set_permissions(&file, before).unwrap();
            let is_unneeded = ran.stdout == sound.stdout && ran.status == sound.status;
            let is_new = |line: &&str| !sound.stderr.contains(line);
            let mut news = ran.stderr.lines().filter(is_new).peekable();
            let is_named = news.peek().is_some()
                && news.all(|line| line.contains("permission denied (try sudo"));
            assert!(
                is_unneeded || is_named && ran.status != Some(0),
                "{name}, {path}: {}",
                ran.stderr
            );
        }
    }
}

#[test]
fn a_fifo_in_place_of_any_file_is_not_waited_for() {
    for case in [
        "ostree/deltas-variants",
        "obnam/damaged",
        "restic/interrupted-prune",
    ]
    .map(Case::unpack)
    {
        for file in files_of(&case) {
            sh(
                case.dir.path(),
                &format!("mv '{0}' aside; mkfifo '{0}'", file.display()),
            );
            confined(case.dir.path(), &["show", case.source()]);
            fs::rename(case.dir.path().join("aside"), file).unwrap();
        }
    }
}

#[test]
fn no_command_changes_its_source() {
    for case in CASES.map(Case::unpack) {
        let dir = case.dir.path();
        let fingerprint = || {
            sh(
                dir,
                "find . -printf '%p %s %T@ %C@ %m\\n' -type f -exec cksum {} + | sort",
            )
        };
        let before = fingerprint();
        assert!(ask_everything(
            dir,
            case.source(),
            3,
            &mut fastrand::Rng::with_seed(0)
        ));
        let mut pty = shell_in(
            dir,
            &format!("RESTIC_PASSWORD_FILE=password exec $0 {}", case.source()),
        );
        pty.wait_for("daily:").send("j v\rhDhxhr2q");
        assert!(pty.finish().success());
        assert_eq!(fingerprint(), before);
    }
}
