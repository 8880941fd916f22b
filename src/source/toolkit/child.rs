//! Running another program for its output.
//!
//! The child runs as a background job, so the system stops it as soon as it turns to the terminal,
//! as `sudo` does for a password. It is then given the terminal until its output goes on.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{ChildStderr, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions};
use rustix::termios::{self, LocalModes, OptionalActions, OutputModes};

use crate::error::Result;
use crate::source::console::{self, Console, Loan};

const MOST_STDERR: u64 = 64 << 10;
/// How often a child that has the terminal is looked at.
const POLL: Duration = Duration::from_millis(20);

/// A program that has ended.
pub(crate) struct Finished<T> {
    pub(crate) output: Result<T>,
    pub(crate) status: ExitStatus,
    /// The start of its standard error, if that was piped.
    pub(crate) stderr: String,
}

/// Runs `command` without input, and hands its output to `read`. If that fails, the child is ended.
pub(crate) fn run<T>(
    command: &mut Command,
    console: &Console,
    read: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> io::Result<Finished<T>> {
    command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .process_group(0);
    let mut child = console.adopt(|| {
        let child = command.spawn()?;
        let group = Pid::from_child(&child);
        Ok((child, group))
    })?;
    let group = Pid::from_child(&child);
    let stdout = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let stderr = child.stderr.take();
    let reads = AtomicU64::new(0);
    let (output, stderr) = thread::scope(|scope| {
        scope.spawn(|| attend(group, console, &reads));
        let complaints = scope.spawn(|| stderr.map(start_of).unwrap_or_default());
        let output = read(&mut Counted {
            inner: stdout,
            reads: &reads,
        });
        if output.is_err() {
            console::end_group(group);
        }
        (output, complaints.join().unwrap_or_default())
    });
    console.release();
    Ok(Finished {
        output,
        status: child.wait()?,
        stderr,
    })
}

fn start_of(mut stderr: ChildStderr) -> String {
    let mut kept = Vec::new();
    _ = (&mut stderr).take(MOST_STDERR).read_to_end(&mut kept);
    _ = io::copy(&mut stderr, &mut io::sink());
    String::from_utf8_lossy(&kept).into_owned()
}

/// Counts the reads that gave bytes.
struct Counted<'a, R> {
    inner: R,
    reads: &'a AtomicU64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buf)?;
        if len > 0 {
            self.reads.fetch_add(1, Relaxed);
        }
        Ok(len)
    }
}

#[derive(PartialEq, Eq)]
enum ChildState {
    Running,
    Stopped,
    Ended,
}

/// Looks at a child, and leaves it to be reaped later. Without `NOHANG`, it waits until the child
/// stops or ends.
fn state_of(child: Pid, options: WaitIdOptions) -> ChildState {
    let options = options | WaitIdOptions::STOPPED | WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    match rustix::io::retry_on_intr(|| process::waitid(WaitId::Pid(child), options)) {
        Ok(None) => ChildState::Running,
        Ok(Some(status)) if status.stopped() => ChildState::Stopped,
        Ok(Some(_)) | Err(_) => ChildState::Ended,
    }
}

/// Lends the child the terminal each time that it stops, until it ends.
fn attend(group: Pid, console: &Console, reads: &AtomicU64) {
    while state_of(group, WaitIdOptions::empty()) == ChildState::Stopped {
        let Ok(loan) = console.borrow() else {
            // Without a terminal, somebody else has stopped it, and will let it go on.
            thread::sleep(POLL);
            continue;
        };
        _ = termios::tcsetpgrp(&loan.tty, group);
        let reads_before = reads.load(Relaxed);
        while reads.load(Relaxed) == reads_before {
            match state_of(group, WaitIdOptions::NOHANG) {
                ChildState::Stopped => _ = process::kill_process_group(group, Signal::CONT),
                ChildState::Running => undo_raw_mode(&loan),
                ChildState::Ended => return,
            }
            thread::sleep(POLL);
        }
    }
}

/// `stty -echo` reads the terminal's modes before it is stopped, so it reads the explorer's raw
/// ones and sets them again. Backspace and Ctrl-c would not work. Echo stays as the child set it.
fn undo_raw_mode(loan: &Loan) {
    if let Ok(mut modes) = termios::tcgetattr(&loan.tty)
        && modes.local_modes.contains(LocalModes::TOSTOP)
        && !modes.output_modes.contains(OutputModes::OPOST)
    {
        modes.local_modes -= LocalModes::TOSTOP;
        modes.local_modes |= LocalModes::ICANON | LocalModes::ISIG;
        modes.output_modes |= OutputModes::OPOST;
        console::from_background(|| {
            _ = termios::tcsetattr(&loan.tty, OptionalActions::Now, &modes)
        });
    }
}
