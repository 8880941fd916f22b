//! Signals as messages, and stopping for job control.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{io, thread};

use nix::sys::signal::{self, SigSet};
use rustix::event::{PollFd, PollFlags};
use rustix::io::Errno;
use rustix::process::{self, Signal};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use super::inbox::Message;

const FATAL: [c_int; 4] = [SIGTERM, SIGINT, SIGHUP, SIGQUIT];

/// What a stop applies to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Whom {
    Process,
    /// As the terminal does on Ctrl-z outside raw mode. A shell gives its prompt back only once the
    /// whole job has stopped, wrapper scripts and the rest of a pipeline included.
    Job,
}

pub(super) struct Signals {
    /// The last fatal signal that has arrived, or 0.
    fatal: Arc<AtomicUsize>,
    /// Whether the next SIGTSTP is the one that this process has sent to its own job.
    expects_own: Arc<AtomicBool>,
}

impl Signals {
    /// Starts the threads that turn signals into messages. Call it before any other thread starts:
    /// they must all inherit the blocked SIGTSTP.
    pub(super) fn listen(outbox: &Sender<Message>) -> io::Result<Self> {
        // SIGTSTP is waited for and not handled, since [`Self::stop`] needs its default action.
        let stop = SigSet::from(signal::SIGTSTP);
        stop.thread_block()?;
        let sender = outbox.clone();
        let expects_own = Arc::<AtomicBool>::default();
        let is_own = expects_own.clone();
        thread::spawn(move || {
            while stop.wait().is_ok() {
                if !is_own.swap(false, Ordering::SeqCst) {
                    _ = sender.send(Message::Stop);
                }
            }
        });

        let fatal = Arc::<AtomicUsize>::default();
        for signal in FATAL {
            signal_hook::flag::register_usize(signal, fatal.clone(), signal as usize)?;
        }
        let mut signals = signal_hook::iterator::Signals::new(FATAL.iter().chain(&[SIGCONT]))?;
        let sender = outbox.clone();
        thread::spawn(move || {
            for signal in signals.forever() {
                _ = sender.send(match signal {
                    SIGCONT => Message::Resumed,
                    fatal => Message::Fatal(fatal),
                });
            }
        });
        let sender = outbox.clone();
        thread::spawn(move || watch_for_hang_up(&sender));
        Ok(Self { fatal, expects_own })
    }

    /// Stops the process, and returns the fatal signal if that is what woke it, as `kill %1` does.
    /// Where no shell could ever resume it, the system lets it run on.
    pub(super) fn stop(&self, whom: Whom) -> io::Result<Option<c_int>> {
        // It is pending until it is unblocked below. An `fg` that comes sooner cancels it.
        signal::raise(signal::SIGTSTP)?;
        if whom == Whom::Job {
            self.expects_own.store(true, Ordering::SeqCst);
            process::kill_current_process_group(Signal::TSTP)?;
            // Such an `fg` can cancel this one too, so the wait has an end.
            for _ in (0..1000).take_while(|_| self.expects_own.load(Ordering::SeqCst)) {
                thread::sleep(Duration::from_millis(1));
            }
            self.expects_own.store(false, Ordering::SeqCst);
        }
        let stop = SigSet::from(signal::SIGTSTP);
        stop.thread_unblock()?;
        stop.thread_block()?;
        match self.fatal.load(Ordering::SeqCst) {
            0 => Ok(None),
            signal => Ok(Some(signal as c_int)),
        }
    }
}

/// A terminal can go away without a signal, and crossterm then reads on for ever.
fn watch_for_hang_up(outbox: &Sender<Message>) {
    let stdout = io::stdout();
    let mut polled = [PollFd::new(&stdout, PollFlags::empty())];
    while rustix::event::poll(&mut polled, None) == Err(Errno::INTR) {}
    if polled[0]
        .revents()
        .intersects(PollFlags::HUP | PollFlags::ERR)
    {
        _ = outbox.send(Message::Fatal(SIGHUP));
    }
}
