//! Running the binary, and finding inputs for it.

pub(crate) mod btrfs;
pub(crate) mod make;
pub(crate) mod pty;
pub(crate) mod restic;
pub(crate) mod spoil;
pub(crate) mod story;
pub(crate) mod tools;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_snaptree");

pub(crate) fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

#[derive(Debug)]
pub(crate) struct Ran {
    /// `None` if a signal ended it.
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    #[track_caller]
    pub(crate) fn answered(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:?}");
        &self.stdout
    }

    /// Status 2, no answer, and one line that holds `words`.
    #[track_caller]
    pub(crate) fn refused(&self, words: &str) {
        assert_eq!(
            (self.status, &*self.stdout, self.stderr.lines().count()),
            (Some(2), "", 1),
            "{self:?}"
        );
        assert!(
            self.stderr.contains(words),
            "{words:?} is not in {:?}",
            self.stderr
        );
    }
}

pub(crate) fn command(dir: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.args(args).current_dir(dir).env("TZ", "UTC");
    command
}

pub(crate) fn finish(command: &mut Command, input: Option<&[u8]>) -> Ran {
    finish_within(Duration::from_secs(180), command, input)
}

#[test]
fn a_program_that_hangs_is_ended() {
    let ran = finish_within(
        Duration::from_millis(10),
        Command::new("sleep").arg("600"),
        None,
    );
    assert_eq!(ran.status, None);
}

fn finish_within(patience: Duration, command: &mut Command, input: Option<&[u8]>) -> Ran {
    let stdin = if input.is_some() {
        Stdio::piped()
    } else {
        Stdio::null()
    };
    let mut child = command
        .stdin(stdin)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let stdin = child.stdin.take();
    let output = std::thread::scope(|scope| {
        // A refusal may come before all the input is read, so a failed write is no failure.
        scope.spawn(|| {
            stdin
                .zip(input)
                .map(|(mut stdin, input)| stdin.write_all(input))
        });
        let (_running, ended) = mpsc::channel::<()>();
        let pid = Pid::from_child(&child);
        // A program that waits for ever, as on a FIFO, must fail its test and not hang it.
        scope.spawn(move || {
            if ended.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
                _ = kill_process(pid, Signal::KILL);
            }
        });
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        status: output.status.code(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub(crate) fn run_in(dir: &Path, args: &[&str]) -> Ran {
    finish(&mut command(dir, args), None)
}

/// Runs in the folder of the fixtures.
pub(crate) fn run(args: &[&str]) -> Ran {
    run_in(&fixtures(), args)
}

pub(crate) fn pipe(input: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    finish(&mut command(&fixtures(), args), Some(input.as_ref()))
}
