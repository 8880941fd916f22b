//! The ways to give restic's password, and key files that ask too much.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::bad_input::confined;
use crate::cases::{Case, entries};
use crate::support::tools::sh;
use crate::support::{BINARY, Ran, finish};
use crate::terminal::shell_in;

/// Runs a shell line, in which `$0` is snaptree, without a terminal.
fn detached(dir: &Path, line: &str) -> Ran {
    finish(
        Command::new("setsid")
            .args(["--wait", "sh", "-c", line, BINARY])
            .current_dir(dir),
        None,
    )
}

fn password_of(case: &Case) -> String {
    fs::read_to_string(case.dir.path().join("password"))
        .unwrap()
        .trim()
        .into()
}

#[test]
fn a_password_comes_in_each_of_restics_ways_and_is_never_shown() {
    let case = Case::unpack("restic/v2-nightly");
    let dir = case.dir.path();
    let password = password_of(&case);
    sh(
        dir,
        "echo nonsense > wrong; cp password 'a file'; (cat password; echo; echo a comment) > rustic; : > empty",
    );
    for line in [
        "RESTIC_PASSWORD=$(cat password) $0 show repo",
        "RESTIC_PASSWORD=nonsense RESTIC_PASSWORD_FILE=password $0 show repo --json",
        "RESTIC_PASSWORD_FILE=wrong $0 show repo --password-file rustic",
        "cat password | $0 show repo --password-file /dev/stdin",
        "RESTIC_PASSWORD_COMMAND=\"cat 'a file'\" $0 show repo",
        "RESTIC_PASSWORD_COMMAND=false $0 show repo --password-command 'cat password'",
    ] {
        assert!(
            !detached(dir, line).answered().contains(&password),
            "{line}"
        );
    }
    for (line, words) in [
        (
            "$0 list repo < password",
            "RESTIC_PASSWORD_FILE, RESTIC_PASSWORD_COMMAND or RESTIC_PASSWORD",
        ),
        (
            "RESTIC_PASSWORD=\" $(cat password)\" $0 list repo",
            "wrong password",
        ),
        (
            "$0 list repo --password-file empty",
            "--insecure-no-password",
        ),
        ("$0 list repo --insecure-no-password", "wrong password"),
        (
            "$0 list repo --insecure-no-password --password-file password",
            "excludes",
        ),
        (
            "RESTIC_PASSWORD_FILE=password $0 list repo --password-command 'cat password'",
            "exclude each other",
        ),
        (
            "$0 list repo --password-command \"false $(cat password)\"",
            "command failed",
        ),
        (
            "$0 list repo --password-command 'echo $(cat password)'",
            "wrong password",
        ),
        ("$0 list repo --password-file /dev/zero", "limit"),
    ] {
        let ran = detached(dir, line);
        ran.refused(words);
        assert!(!ran.stderr.contains(&password), "{line}");
    }
}

#[test]
fn the_prompt_has_no_echo_and_a_reload_does_not_ask_again() {
    let case = Case::unpack("restic/v2-nightly");
    let password = password_of(&case);
    let mut pty = shell_in(case.dir.path(), "exec $0 repo");
    pty.wait_for("Password for")
        .send("nonsense\r")
        .wait_for("Try again");
    assert!(!pty.screen().contents().contains("nonsense"));
    pty.send(&format!("{password}\r"))
        .wait_for("daily:")
        .send("r")
        .wait_for("Reloaded")
        .send("q");
    assert!(pty.finish().success() && pty.is_restored());

    for command in ["repo", "list repo"] {
        let mut pty = shell_in(
            case.dir.path(),
            &format!("trap : INT; $0 {command}; echo ended; read line"),
        );
        assert!(
            pty.wait_for("Password for")
                .send("\x03")
                .wait_for("ended")
                .is_restored(),
            "{command}"
        );
    }
    let mut pty = shell_in(case.dir.path(), "exec $0 list repo");
    pty.wait_for("Password for")
        .send("a\rb\rc\r")
        .wait_for("wrong password");
    assert_eq!(pty.finish().exit_code(), 2);
}

#[test]
fn hostile_key_parameters_are_refused_at_once() {
    let case = Case::unpack("restic/v2-nightly");
    let path = entries(&case.dir.path().join("repo/keys")).remove(0);
    let mut key: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    // The second is within the format's limits, but not within 1 GiB.
    for n in [1u64 << 40, 1 << 20] {
        [key["N"], key["r"], key["p"]] = [n, 8, 1].map(Value::from);
        fs::write(&path, key.to_string()).unwrap();
        confined(case.dir.path(), &["list", "repo"]).refused("scrypt");
    }
}
