//! One suite that every format runs. Whatever the input, the result is an answer, problems or a
//! refusal, within 1 GiB, and the source stays as it was.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cases::{Case, items};
use crate::support::tools::sh;
use crate::support::{BINARY, Ran, finish};
use crate::terminal::shell_in;

/// The format of each is its first part.
const CASES: [&str; 8] = [
    "sssd/kinds",
    "versioned-pointers/two-ghosts",
    "qcow2/revert-resize",
    "ostree/deltas-variants",
    "obnam/damaged",
    "gvfs/all-ops",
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
        Command::new("sh").args(limited).args(args).current_dir(dir),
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
    ] {
        confined(dir, &[command, &[source]].concat());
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
fn spoil_each(rounds: u64, spoil: impl Fn(&mut Vec<u8>, &mut fastrand::Rng)) {
    let mut opened = 0;
    for name in CASES {
        let case = Case::unpack(name);
        let files = files_of(&case);
        for seed in 0..rounds {
            let mut rng = fastrand::Rng::with_seed(seed);
            let file = rng.choice(&files).unwrap();
            let sound = fs::read(file).unwrap();
            let mut bytes = sound.clone();
            spoil(&mut bytes, &mut rng);
            fs::write(file, bytes).unwrap();
            println!("{name}, seed {seed}, {}", file.display());
            opened += usize::from(ask_everything(case.dir.path(), case.source(), 1, &mut rng));
            fs::write(file, sound).unwrap();
        }
    }
    assert!(
        2 * opened > rounds as usize * CASES.len(),
        "few opened, so little was tested"
    );
}

/// Most of a file can be zeros that nobody reads, so this picks a byte that is none.
fn used_position(bytes: &[u8], rng: &mut fastrand::Rng) -> usize {
    rng.choose_multiple((0..bytes.len()).filter(|&at| bytes[at] != 0), 1)
        .pop()
        .unwrap_or(0)
}

#[test]
fn cut_short() {
    spoil_each(8, |bytes, rng| bytes.truncate(used_position(bytes, rng)));
}

#[test]
fn changed_bytes() {
    spoil_each(24, |bytes, rng| {
        for _ in 0..rng.usize(1..4) {
            let at = used_position(bytes, rng).saturating_sub(rng.usize(..2) * rng.usize(..8));
            bytes[at] = rng
                .choice([
                    0,
                    0xff,
                    0x80,
                    b'9',
                    bytes[at] ^ 1,
                    bytes[at].wrapping_add(16),
                ])
                .unwrap();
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

#[test]
fn unreadable() {
    // Root can read anything, so it asks as nobody, with a copy of the binary that nobody can reach.
    let open = tempfile::tempdir().unwrap();
    sh(
        open.path(),
        &format!("cp '{BINARY}' snaptree; chmod 755 . snaptree"),
    );
    for case in CASES.map(Case::unpack) {
        sh(
            case.dir.path(),
            &format!("chmod 755 .; chmod 0 {}", case.source()),
        );
        let mut command = Command::new(open.path().join("snaptree"));
        if rustix::process::geteuid().is_root() {
            command.uid(65_534);
        }
        let ran = finish(
            command.args(["list", case.source()]).current_dir(&case.dir),
            None,
        );
        sh(case.dir.path(), &format!("chmod 700 {}", case.source()));
        ran.refused(&format!("{}: Permission denied", case.source()));
    }
}

#[test]
fn a_fifo_in_place_of_any_file_is_not_waited_for() {
    for case in ["ostree/deltas-variants", "obnam/damaged"].map(Case::unpack) {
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
        let mut pty = shell_in(dir, &format!("exec $0 {}", case.source()));
        pty.wait_for("daily:").send("j v\rhDhxhr2q");
        assert!(pty.finish().success());
        assert_eq!(fingerprint(), before);
    }
}
