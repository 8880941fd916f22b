//! Running another program for its output.
//!
//! The child runs as a background job, so the system stops it as soon as it turns to the terminal,
//! as `sudo` does for a password. It is then given the terminal until its output goes on.

mod own_terminal;

use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{ChildStderr, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions};
use rustix::termios::{self, LocalModes, OptionalActions, OutputModes};

pub(crate) use own_terminal::OwnTerminal;

use crate::cancel::Cancel;
use crate::error::Result;
use crate::limit::Limit;
use crate::source::console::{self, Console, Group, Loan};

const MOST_STDERR: usize = 64 << 10;
/// How often a child that has the terminal is looked at, and so is the flag that cancels it.
const POLL: Duration = Duration::from_millis(20);
/// A cancelled child that has not ended after this long is killed.
const GRACE: Duration = Duration::from_secs(2);

/// A program that has ended.
pub(crate) struct Finished<T> {
    pub(crate) output: Result<T>,
    pub(crate) status: ExitStatus,
    /// The start of its standard error, if that was piped.
    pub(crate) stderr: String,
}

/// Reads all that a program prints, unless that is more than the limit.
pub(crate) fn read_all(output: &mut dyn Read, limit: Limit) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    output.take(limit.most + 1).read_to_end(&mut bytes)?;
    limit.check(bytes.len())?;
    Ok(bytes)
}

/// Runs `command` without input, and hands its output to `read`. If that fails, the child is ended.
pub(crate) fn run<T>(
    command: &mut Command,
    console: &Console,
    read: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> io::Result<Finished<T>> {
    run_until(command, console, &console.cancel, read)
}

/// Like [`run`], but the child is also ended soon after `cancel` is set. Its output then stops
/// short, so the result is [`Cancelled`](crate::cancel::Cancelled) whatever `read` has made of it.
///
/// Any thread but the explorer's event loop may call this, also after the load.
pub(crate) fn run_until<T>(
    command: &mut Command,
    console: &Console,
    cancel: &Cancel,
    read: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> io::Result<Finished<T>> {
    let job = Job {
        console,
        cancel,
        terminal: None,
        listener: &|_| (),
    };
    job.run(command, read)
}

/// How a child is looked after, where [`run_until`] is not enough.
pub(crate) struct Job<'a> {
    pub(crate) console: &'a Console,
    pub(crate) cancel: &'a Cancel,
    /// The terminal that has made the command, for a child that cannot share ours.
    pub(crate) terminal: Option<OwnTerminal>,
    /// Is given each line of a piped standard error as it comes, unless the line is overlong.
    pub(crate) listener: &'a (dyn Fn(&str) + Sync),
}

impl Job<'_> {
    /// Runs `command` as [`run_until`] does.
    pub(crate) fn run<T>(
        &self,
        command: &mut Command,
        read: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> io::Result<Finished<T>> {
        let Self {
            console, cancel, ..
        } = *self;
        cancel.check().map_err(io::Error::other)?;
        if self.terminal.is_none() {
            command.stdin(Stdio::null()).process_group(0);
        }
        let master = self.terminal.as_ref().map(OwnTerminal::master);
        let (mut child, group) = console.adopt(command.stdout(Stdio::piped()), master)?;
        let group = &group;
        let stdout = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let stderr = child.stderr.take();
        let reads = AtomicU64::new(0);
        let (output, stderr) = thread::scope(|scope| {
            let (_running, ended) = mpsc::channel();
            scope.spawn(move || end_if_cancelled(group, cancel, &ended));
            let attendant = scope.spawn(|| match &self.terminal {
                Some(terminal) => terminal.attend(group, console),
                None => attend(group.leader, console, &reads),
            });
            let complaints = scope.spawn(|| stderr.map(|stderr| self.listen(stderr)));
            let output = read(&mut Counted {
                inner: stdout,
                reads: &reads,
            });
            if output.is_err() {
                group.end();
            }
            _ = attendant.join();
            (output, complaints.join().unwrap_or_default())
        });
        console.release(group);
        let status = child.wait()?;
        let output = match cancel.check().and(console.cancel.check()) {
            Ok(()) => output,
            Err(cancelled) => Err(cancelled.into()),
        };
        Ok(Finished {
            output,
            status,
            stderr: stderr.unwrap_or_default(),
        })
    }

    /// Reads standard error to its end, and returns its start.
    fn listen(&self, stderr: ChildStderr) -> String {
        let mut stderr = BufReader::new(stderr);
        let mut start = Vec::new();
        loop {
            let mut line = Vec::new();
            let mut limited = (&mut stderr).take(MOST_STDERR as u64);
            match limited.read_until(b'\n', &mut line) {
                Ok(0) | Err(_) => return String::from_utf8_lossy(&start).into_owned(),
                Ok(MOST_STDERR) if !line.ends_with(b"\n") => _ = stderr.skip_until(b'\n'),
                Ok(_) => (self.listener)(&String::from_utf8_lossy(&line)),
            }
            line.truncate(MOST_STDERR - start.len());
            start.extend(line);
        }
    }
}

/// Ends the group once `cancel` is set. It returns as soon as the sender of `ended` is dropped.
fn end_if_cancelled(group: &Group, cancel: &Cancel, ended: &Receiver<()>) {
    while !cancel.is_set() {
        if ended.recv_timeout(POLL) != Err(RecvTimeoutError::Timeout) {
            return;
        }
    }
    group.end();
    if ended.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout) {
        group.signal(Signal::KILL);
    }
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

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::sync::{Arc, Barrier, Mutex};

    use super::*;
    use crate::source::TerminalUse;

    /// Runs a child that never ends by itself, and calls `started` once it is running.
    fn run_for_ever(console: &Console, cancel: &Cancel, started: impl FnOnce()) -> Finished<u64> {
        let mut command = Command::new("sh");
        command.args(["-c", "sleep 1000 & echo; wait"]);
        let finished = run_until(&mut command, console, cancel, |output| {
            output.read_exact(&mut [0])?;
            started();
            Ok(io::copy(output, &mut io::sink())?)
        });
        finished.unwrap()
    }

    #[test]
    fn a_cancelled_child_is_ended_with_its_own_children() {
        let cancel = Cancel::default();
        let finished = run_for_ever(&Console::default(), &cancel, || cancel.set());
        assert_eq!(finished.status.signal(), Some(Signal::TERM.as_raw()));
        assert!(finished.output.is_err());
    }

    #[test]
    fn the_console_ends_every_child_and_tells_its_host_of_them_once() {
        let told = Arc::new(Mutex::new(Vec::new()));
        let log = told.clone();
        let console = Console::new(move |wanted, _| log.lock().unwrap().push(wanted));
        let running = Barrier::new(4);
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    let finished =
                        run_for_ever(&console, &Cancel::default(), || _ = running.wait());
                    assert!(finished.output.is_err());
                });
            }
            running.wait();
            console.cancel();
        });
        let expected = [TerminalUse::Possible, TerminalUse::None];
        assert_eq!(*told.lock().unwrap(), expected);
    }
}
