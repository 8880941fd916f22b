//! The real binary in a pseudo-terminal.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use portable_pty::CommandBuilder;
use rustix::process::{Pid, Signal, kill_process};

use crate::support::make::sssd_file;
use crate::support::pty::Pty;
use crate::support::{BINARY, fixtures, run};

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

fn signal(pty: &Pty, signal: Signal) {
    kill_process(Pid::from_raw(pty.pid() as i32).unwrap(), signal).unwrap();
}

#[test]
fn a_fatal_signal_restores_the_terminal_and_shows_in_the_status() {
    for fatal in [Signal::TERM, Signal::INT, Signal::HUP] {
        let mut pty = shell("exec $0 demo:");
        signal(pty.wait_for("daily:"), fatal);
        assert!(pty.finish().signal().is_some());
        assert!(pty.is_restored());
    }
}

#[test]
fn it_ends_when_the_terminal_goes_away() {
    let mut pty = shell("exec $0 demo:");
    pty.wait_for("daily:");
    assert!(pty.hang_up("j").is_some());
}

#[test]
fn ctrl_z_gives_the_terminal_back_until_fg() {
    let mut pty = shell("set -m; $0 demo:; echo stopped; read line; fg");
    pty.wait_for("daily:").send("j\x1a").wait_for("stopped");
    assert!(pty.is_restored());
    pty.send("\n")
        .wait_for("Snapshot 12")
        .send("j")
        .wait_for("Snapshot 11")
        .send("q");
    assert!(pty.finish().success());
    assert!(pty.is_restored());
}

#[test]
fn ctrl_z_stops_a_wrapper_script_and_a_running_pipe_too() {
    for (job, started) in [
        ("sh -c \"$0 demo:; :\"", "daily:"),
        ("sleep 600 | $0", "waiting for input"),
    ] {
        let mut pty = shell(&format!("set -m; {job}; echo prompt; read line; fg"));
        pty.wait_for(started).send("\x1a").wait_for("prompt");
        assert!(pty.is_restored(), "{job}");
        pty.send("\n").wait_for(started).send("q");
        pty.wait_until(|pty| !pty.screen().alternate_screen());
    }
}

#[test]
fn a_stop_signal_restores_the_terminal_first() {
    let dir = tempfile::tempdir().unwrap();
    let job = "sh -c 'echo $$ >pid; exec $0 demo:' $0";
    let mut pty = shell_in(
        dir.path(),
        &format!("set -m; {job}; echo prompt; read line; fg"),
    );
    pty.wait_for("daily:");
    kill_process(pid_in(&dir.path().join("pid")), Signal::TSTP).unwrap();
    assert!(pty.wait_for("prompt").is_restored());
    pty.send("\n").wait_for("daily:").send("q");
    assert!(pty.finish().success());
}

pub(crate) fn pid_in(file: &Path) -> Pid {
    Pid::from_raw(fs::read_to_string(file).unwrap().trim().parse().unwrap()).unwrap()
}

#[test]
fn ctrl_z_without_a_shell_to_return_to_does_not_hang() {
    let mut pty = shell("exec $0 demo:");
    pty.wait_for("daily:").send("\x1a");
    pty.wait_until(|pty| {
        String::from_utf8_lossy(&pty.raw)
            .matches("\x1b[?1049h")
            .count()
            > 1
    });
    pty.wait_for("daily:").send("q");
    assert!(pty.finish().success());
}

#[test]
fn data_comes_from_the_pipe_and_keys_from_the_terminal() {
    let mut pty = shell("cat sssd/example/state.bin | $0");
    pty.wait_for("daily: 2")
        .send("jy")
        .wait_for("clipboard")
        .send("q");
    assert!(pty.finish().success());
    assert!(String::from_utf8_lossy(&pty.raw).contains("\x1b]52;c;MTM="));
}

/// A folder with a FIFO called `slow`.
fn with_fifo() -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    assert!(
        Command::new("mkfifo")
            .arg(dir.path().join("slow"))
            .status()
            .unwrap()
            .success()
    );
    dir
}

#[test]
fn q_works_while_loading() {
    let dir = with_fifo();
    let mut pty = shell_in(dir.path(), "exec $0 slow");
    pty.wait_for("waiting for input").send("q");
    assert!(pty.finish().success());
    assert!(pty.is_restored());
}

#[test]
fn a_slow_command_shows_progress_and_takes_it_away() {
    let dir = with_fifo();
    let mut pty = shell_in(dir.path(), "exec $0 ratio slow");
    let mut fifo = fs::File::create(dir.path().join("slow")).unwrap();
    fifo.write_all(&fs::read(fixtures().join("sssd/example/state.bin")).unwrap())
        .unwrap();
    pty.wait_for("reading, 6.6 KiB");
    drop(fifo);
    pty.finish();
    assert_eq!(pty.screen().contents().trim(), "0.375000");
}

#[test]
fn a_password_question_in_the_pipeline_keeps_the_terminal() {
    let dir = tempfile::tempdir().unwrap();
    fs::copy(
        fixtures().join("sssd/example/state.bin"),
        dir.path().join("state"),
    )
    .unwrap();
    // A shell under the name `ssh` stands in for the real one.
    std::os::unix::fs::symlink("/bin/sh", dir.path().join("ssh")).unwrap();
    let ask = "sleep 0.4; echo password: >/dev/tty; read word </dev/tty; test $word = quiet && cat state; :";
    let mut pty = shell_in(dir.path(), &format!("./ssh -c '{ask}' | $0"));
    pty.wait_for("password:")
        .send("quiet\n")
        .wait_for("daily: 2")
        .send("q");
    assert!(pty.finish().success());
}

#[test]
fn watch_follows_a_file_that_is_replaced() {
    let dir = tempfile::tempdir().unwrap();
    let replace = |days: u16| {
        let chain = (0..=days).map(|day| (u32::from(day) * 86_400, 0x8000, day, 10, 5));
        fs::write(dir.path().join("new"), sssd_file(chain)).unwrap();
        fs::rename(dir.path().join("new"), dir.path().join("state")).unwrap();
    };
    replace(2);
    let mut pty = shell_in(dir.path(), "exec $0 state --watch");
    pty.wait_for("daily: 2").send("j").wait_for("Snapshot 2");
    replace(3);
    pty.wait_for("daily: 3").wait_for("Snapshot 2");
}

#[test]
fn no_color_and_no_mouse_leave_those_to_the_terminal() {
    let mut pty = shell("NO_COLOR=1 exec $0 demo: --no-mouse");
    let screen = pty.wait_for("q quit").screen();
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert!((1..79).all(|column| screen.cell(3, column).unwrap().inverse()));
    assert!((0..24).all(|row| screen.cell(row, 4).unwrap().fgcolor() == vt100::Color::Default));
}

#[test]
fn the_review_prints_the_script_of_the_same_plan_on_leaving() {
    let goal = "--free 100G --keep-within 7d";
    let script = run(&[
        "plan",
        "demo:zfs",
        "--free=100G",
        "--keep-within=7d",
        "--commands",
    ])
    .stdout;
    let mut pty = shell("exec $0 demo:zfs");
    pty.wait_for("daily:").send(&format!("P{goal}\r"));
    pty.wait_for("4 marked")
        .send("Y")
        .wait_for("What goes")
        .send("Q");
    assert!(pty.finish().success() && pty.is_restored());
    assert_eq!(pty.screen().contents().trim_end(), script.trim_end());
}
