//! A pseudo-terminal for a child that does job control of its own.
//!
//! Some programs start `ssh` in a process group of its own. They then either take the foreground
//! for it without asking, which stops the explorer, or leave it in the background, where it stops at
//! its first question and nobody notices. Such a child gets a session and a terminal to itself.
//! Whatever it writes there is taken for a question: the real terminal is borrowed, and the two are
//! joined until the question has been answered.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{self, PollFd, PollFlags, Timespec};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, WaitIdOptions};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, OptionalActions};
use zeroize::Zeroizing;

use super::{ChildState, POLL, state_of};
use crate::source::console::{Console, Group};

/// After an answer, the real terminal is kept this long, in case another question follows.
const AFTER_ANSWER: Duration = Duration::from_millis(500);

pub(crate) struct OwnTerminal {
    master: Arc<File>,
    /// It stays open here too, or the master would hang up before the child has started.
    slave: File,
}

impl OwnTerminal {
    /// Opens a pseudo-terminal. Returns `None` if this program has no terminal itself, since there
    /// is then none to protect, and nobody to ask.
    pub(crate) fn open() -> io::Result<Option<Self>> {
        if File::open("/dev/tty").is_err() {
            return Ok(None);
        }
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let name = pty::ptsname(&master, Vec::new())?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(name, flags, Mode::empty())?;
        Ok(Some(Self {
            master: Arc::new(master.into()),
            slave: slave.into(),
        }))
    }

    /// Starts a command line that runs `program` on this terminal. Safe Rust cannot start a session
    /// between `fork` and `exec`, so `setsid` does it.
    pub(crate) fn command(&self, program: &Path) -> io::Result<Command> {
        let mut command = Command::new("setsid");
        command.arg("-c").arg(program);
        command.stdin(self.slave.try_clone()?);
        Ok(command)
    }

    pub(super) fn master(&self) -> Arc<File> {
        self.master.clone()
    }

    /// Passes on each question of the child, and its answer, until the child ends.
    pub(super) fn attend(&self, group: &Group, console: &Console) {
        let child = group.leader;
        while !has_ended(child) {
            if let [true] = wait_for_input([&self.master])
                && self.converse(child, console).is_err()
            {
                // Nobody can answer, so the child would wait for ever.
                return group.end();
            }
        }
    }

    fn converse(&self, child: Pid, console: &Console) -> io::Result<()> {
        let loan = console.borrow()?;
        // The child's terminal edits the line and echoes it, if the child wants that. Ctrl-c stays ours.
        let mut modes = termios::tcgetattr(&loan.tty)?;
        modes.local_modes -= LocalModes::ECHO | LocalModes::ICANON;
        termios::tcsetattr(&loan.tty, OptionalActions::Now, &modes)?;

        let mut buffer = Zeroizing::new([0; 1024]);
        let mut answered: Option<Instant> = None;
        loop {
            let [has_written, has_typed] = wait_for_input([&self.master, &loan.tty]);
            if has_written {
                let written = pass_on(&self.master, &loan.tty, &mut *buffer)?;
                let ends_line = written.ends_with(b"\n");
                if !ends_line {
                    answered = None;
                }
            } else if has_ended(child) || answered.is_some_and(|at| at.elapsed() > AFTER_ANSWER) {
                return Ok(());
            }
            if has_typed && pass_on(&loan.tty, &self.master, &mut *buffer)?.contains(&b'\n') {
                answered = Some(Instant::now());
            }
        }
    }
}

fn has_ended(child: Pid) -> bool {
    state_of(child, WaitIdOptions::NOHANG) == ChildState::Ended
}

/// Waits briefly, and tells for each file whether reading it would return at once.
fn wait_for_input<const N: usize>(files: [&File; N]) -> [bool; N] {
    let mut polled = files.map(|file| PollFd::new(file, PollFlags::IN));
    _ = event::poll(&mut polled, Timespec::try_from(POLL).ok().as_ref());
    polled.map(|file| !file.revents().is_empty())
}

/// Copies what one read gives, and returns it.
fn pass_on<'a>(mut from: &File, mut to: &File, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let len = from.read(buffer)?;
    if len == 0 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    to.write_all(&buffer[..len])?;
    Ok(&buffer[..len])
}
