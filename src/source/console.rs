//! The terminal during a load. A reader, or a program that it runs, may have to ask for a password
//! there, while the explorer or a line of progress is using it.

use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::sys::signal::{self, SigSet, SigmaskHow};
use rustix::process::{self, Pid, Signal};
use rustix::termios::{self, OptionalActions, Termios};

use crate::cancel::Cancel;

/// What a load wants of the terminal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TerminalUse {
    #[default]
    None,
    /// A child program is running, and could ask a question at any time.
    Possible,
    /// The terminal must be as a shell would leave it, and nobody else may read or write.
    Needed,
}

/// Is told of each change, and returns once the terminal is ready for it.
type Host = dyn Fn(TerminalUse, &Console) + Send + Sync;

/// Shared between a load and whoever started it.
#[derive(Clone)]
pub(crate) struct Console {
    host: Arc<Host>,
    state: Arc<Mutex<State>>,
    /// Is set once nobody waits for the load.
    pub(super) cancel: Cancel,
}

/// What must be undone if the program ends in the middle of a load.
#[derive(Default)]
struct State {
    /// The process group of the running child.
    child: Option<Pid>,
    lent: Option<SavedTerminal>,
}

impl Default for Console {
    fn default() -> Self {
        Self::new(|_, _| ())
    }
}

impl Console {
    pub(crate) fn new(host: impl Fn(TerminalUse, &Self) + Send + Sync + 'static) -> Self {
        Self {
            host: Arc::new(host),
            state: Arc::default(),
            cancel: Cancel::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Cancels the load, ends its running child and takes the terminal back, before the program ends.
    pub(crate) fn cancel(&self) {
        let mut state = self.state();
        self.cancel.set();
        if let Some(group) = state.child.take() {
            end_group(group);
        }
        state.lent = None;
    }

    /// Starts a child, which must lead a process group, so that [`Self::cancel`] can end it.
    pub(super) fn adopt<C>(&self, spawn: impl FnOnce() -> io::Result<(C, Pid)>) -> io::Result<C> {
        (self.host)(TerminalUse::Possible, self);
        let mut state = self.state();
        self.cancel.check().map_err(io::Error::other)?;
        let spawned = spawn().map(|(child, group)| {
            state.child = Some(group);
            child
        });
        drop(state);
        spawned.inspect_err(|_| self.release())
    }

    /// Forgets the child. Call it before reaping, after which its number may be another process's.
    pub(super) fn release(&self) {
        self.state().child = None;
        (self.host)(TerminalUse::None, self);
    }

    /// Takes the terminal until the loan is dropped. It fails where there is no terminal.
    pub(super) fn borrow(&self) -> io::Result<Loan<'_>> {
        let tty = File::options().read(true).write(true).open("/dev/tty")?;
        (self.host)(TerminalUse::Needed, self);
        let loan = Loan { console: self, tty };
        // In a background job, this stops the program until `fg`.
        termios::tcdrain(&loan.tty)?;
        self.state().lent = Some(SavedTerminal {
            modes: termios::tcgetattr(&loan.tty)?,
            tty: loan.tty.try_clone()?,
        });
        Ok(loan)
    }
}

/// Asks a process group to end, even if it is stopped.
pub(super) fn end_group(group: Pid) {
    for signal in [Signal::TERM, Signal::CONT] {
        _ = process::kill_process_group(group, signal);
    }
}

/// The borrowed terminal. Its modes and its foreground job are put back afterwards.
pub(super) struct Loan<'a> {
    console: &'a Console,
    pub(super) tty: File,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        let mut state = self.console.state();
        state.lent = None;
        let remaining = match state.child {
            Some(_) => TerminalUse::Possible,
            None => TerminalUse::None,
        };
        drop(state);
        (self.console.host)(remaining, self.console);
    }
}

struct SavedTerminal {
    tty: File,
    modes: Termios,
}

impl Drop for SavedTerminal {
    fn drop(&mut self) {
        from_background(|| {
            _ = termios::tcsetpgrp(&self.tty, process::getpgrp());
            _ = termios::tcsetattr(&self.tty, OptionalActions::Now, &self.modes);
        });
    }
}

/// Changes the terminal while a child has the foreground, which would otherwise stop this process.
pub(super) fn from_background(change: impl FnOnce()) {
    let before = SigSet::from(signal::SIGTTOU).thread_swap_mask(SigmaskHow::SIG_BLOCK);
    change();
    _ = before.and_then(|mask| mask.thread_set_mask());
}
