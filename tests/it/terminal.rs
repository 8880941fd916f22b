//! The real binary in a pseudo-terminal.

use std::path::Path;

use portable_pty::CommandBuilder;

use crate::support::pty::Pty;
use crate::support::{BINARY, fixtures};

/// Runs a shell line in which `$0` is snaptree.
pub(crate) fn shell_in(dir: &Path, line: &str) -> Pty {
    let mut command = CommandBuilder::new("sh");
    command.args(["-c", line, BINARY]);
    command.cwd(dir);
    Pty::spawn(command, 80, 24)
}

fn shell(line: &str) -> Pty {
    shell_in(&fixtures(), line)
}

#[test]
fn a_visit_leaves_the_terminal_as_it_was() {
    let mut pty = shell("exec $0 sssd/example/state.bin");
    pty.wait_for("daily: 2  fill: 37.50%");
    assert!(!pty.is_restored());
    pty.send("\x1b[B")
        .wait_for("Snapshot 13")
        .send("x")
        .wait_for("parent_id")
        .send("q");
    assert!(pty.finish().success());
    assert!(pty.is_restored());
}

#[test]
fn a_refusal_stays_on_the_screen() {
    let mut pty = shell("exec $0 sssd/other-version/state.bin");
    assert_eq!(pty.finish().exit_code(), 2);
    assert!(pty.is_restored());
    assert!(pty.screen().contents().contains("ver is 0x6e74"));
}
