//! The terminal during a load. A reader, or a program that it runs, may have to ask for a password
//! there, while the explorer or a line of progress is using it.
//!
//! A reader may keep a clone of the [`Console`], and run programs after the load, from several
//! threads at once. They get the terminal one at a time. The explorer's event loop must run none
//! itself, since it is the host that each of them waits for.

use std::fs::File;
use std::io;
use std::process::{Child, Command};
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
    /// What the host was last told. It is locked during the telling, so changes arrive in order.
    told: Arc<Mutex<TerminalUse>>,
    /// Is locked for as long as a [`Loan`] lives.
    turn: Arc<Mutex<()>>,
    /// Is set once nobody waits for the load, or for any work after it.
    pub(super) cancel: Cancel,
}

/// What must be undone if the program ends in the middle of a load.
#[derive(Default)]
struct State {
    children: Vec<Group>,
    /// How many children are about to start.
    starting: usize,
    is_borrowed: bool,
    lent: Option<SavedTerminal>,
}

impl State {
    fn wanted(&self) -> TerminalUse {
        if self.is_borrowed {
            TerminalUse::Needed
        } else if self.starting > 0 || !self.children.is_empty() {
            TerminalUse::Possible
        } else {
            TerminalUse::None
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
            told: Arc::default(),
            turn: Arc::default(),
            cancel: Cancel::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Tells the host what is wanted of the terminal now, if that has changed.
    fn tell_host(&self) {
        let mut told = lock(&self.told);
        let wanted = self.state().wanted();
        if wanted != *told {
            *told = wanted;
            (self.host)(wanted, self);
        }
    }

    /// Cancels the load, ends every child and takes the terminal back, before the program ends.
    pub(crate) fn cancel(&self) {
        let mut state = self.state();
        self.cancel.set();
        for group in state.children.drain(..) {
            group.end();
        }
        state.lent = None;
    }

    /// Starts a child, which must lead a process group, so that [`Self::cancel`] can end it.
    /// `terminal` is the master of the child's own terminal, if it has one.
    pub(super) fn adopt(
        &self,
        command: &mut Command,
        terminal: Option<Arc<File>>,
    ) -> io::Result<(Child, Group)> {
        self.state().starting += 1;
        self.tell_host();
        let mut state = self.state();
        state.starting -= 1;
        let spawned = match self.cancel.check() {
            Ok(()) => command.spawn(),
            Err(cancelled) => Err(io::Error::other(cancelled)),
        };
        let spawned = spawned.map(|child| {
            let leader = Pid::from_child(&child);
            (child, Group { leader, terminal })
        });
        if let Ok((_, group)) = &spawned {
            state.children.push(group.clone());
        }
        drop(state);
        self.tell_host();
        spawned
    }

    /// Forgets a child. Call it before reaping, after which its number may be another process's.
    pub(super) fn release(&self, group: &Group) {
        self.state()
            .children
            .retain(|other| other.leader != group.leader);
        self.tell_host();
    }

    /// Takes the terminal until the loan is dropped, after waiting for any earlier loan to end.
    /// It fails where there is no terminal.
    pub(super) fn borrow(&self) -> io::Result<Loan<'_>> {
        let tty = File::options().read(true).write(true).open("/dev/tty")?;
        let loan = Loan {
            console: self,
            tty,
            _turn: lock(&self.turn),
        };
        self.state().is_borrowed = true;
        self.tell_host();
        self.cancel.check().map_err(io::Error::other)?;
        // In a background job, this stops the program until `fg`.
        termios::tcdrain(&loan.tty)?;
        self.state().lent = Some(SavedTerminal {
            modes: termios::tcgetattr(&loan.tty)?,
            tty: loan.tty.try_clone()?,
        });
        Ok(loan)
    }
}

/// A running child, with the programs that it has started.
#[derive(Clone)]
pub(super) struct Group {
    pub(super) leader: Pid,
    terminal: Option<Arc<File>>,
}

impl Group {
    /// Asks them to end, even if they are stopped.
    pub(super) fn end(&self) {
        self.signal(Signal::TERM);
        self.signal(Signal::CONT);
    }

    pub(super) fn signal(&self, signal: Signal) {
        // On its own terminal, the child may have put another group in front, and be waiting for it.
        if let Some(terminal) = &self.terminal
            && let Ok(front) = termios::tcgetpgrp(terminal)
            && front != self.leader
        {
            _ = process::kill_process_group(front, signal);
        }
        // A child that starts a session leads no group in its first moment.
        if process::kill_process_group(self.leader, signal).is_err() {
            _ = process::kill_process(self.leader, signal);
        }
    }
}

/// The borrowed terminal. Its modes and its foreground job are put back afterwards.
pub(super) struct Loan<'a> {
    pub(super) console: &'a Console,
    pub(super) tty: File,
    _turn: MutexGuard<'a, ()>,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        let mut state = self.console.state();
        state.lent = None;
        state.is_borrowed = false;
        drop(state);
        self.console.tell_host();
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
