//! One queue for everything that can wake the explorer. Each thread that feeds it blocks until it
//! has something to say, so an idle explorer uses no processor time.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;
use std::{io, thread};

use rustix::event::{PollFd, PollFlags};
use rustix::io::Errno;
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::ui::app::Update;

const FATAL: [c_int; 4] = [SIGTERM, SIGINT, SIGHUP, SIGQUIT];

pub(super) enum Message {
    Update(Update),
    /// The process was stopped and goes on; a shell has used the terminal meanwhile.
    Resumed,
    /// The program must end as if by this signal.
    Fatal(c_int),
}

pub(super) struct Inbox {
    sender: Sender<Message>,
    receiver: Receiver<Message>,
    fatal: Arc<AtomicUsize>,
}

impl Inbox {
    pub(super) fn new() -> Self {
        let (sender, receiver) = mpsc::channel();
        Self {
            sender,
            receiver,
            fatal: Arc::default(),
        }
    }

    pub(super) fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// The next message, or `None` if `patience` runs out first.
    pub(super) fn next(&self, patience: Option<Duration>) -> Option<Message> {
        match patience {
            Some(patience) => self.receiver.recv_timeout(patience).ok(),
            None => self.receiver.recv().ok(),
        }
    }

    /// A fatal signal that has arrived, even if its message is still on the way.
    pub(super) fn fatal_signal(&self) -> Option<c_int> {
        Some(self.fatal.load(Ordering::SeqCst) as c_int).filter(|&signal| signal != 0)
    }

    pub(super) fn listen_to_signals(&self) -> io::Result<()> {
        for signal in FATAL {
            signal_hook::flag::register_usize(signal, self.fatal.clone(), signal as usize)?;
        }
        let (mut signals, sender) = (Signals::new(FATAL.iter().chain(&[SIGCONT]))?, self.sender());
        thread::spawn(move || {
            for signal in signals.forever() {
                _ = sender.send(if signal == SIGCONT {
                    Message::Resumed
                } else {
                    Message::Fatal(signal)
                });
            }
        });
        Ok(())
    }

    pub(super) fn listen_to_terminal(&self) {
        let sender = self.sender();
        thread::spawn(move || {
            while let Ok(event) = crossterm::event::read() {
                _ = sender.send(Message::Update(Update::Input(event)));
            }
            _ = sender.send(Message::Fatal(SIGHUP));
        });
        // A terminal can go away without a signal, and crossterm then reads on for ever.
        let sender = self.sender();
        thread::spawn(move || {
            let stdout = io::stdout();
            let mut polled = [PollFd::new(&stdout, PollFlags::empty())];
            while rustix::event::poll(&mut polled, None) == Err(Errno::INTR) {}
            if polled[0]
                .revents()
                .intersects(PollFlags::HUP | PollFlags::ERR)
            {
                _ = sender.send(Message::Fatal(SIGHUP));
            }
        });
    }
}
