//! One queue for everything that can wake the explorer. Each thread that feeds it blocks until it
//! has something to say, so an idle explorer uses no processor time.

use std::ffi::c_int;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use crate::source::{Console, TerminalUse};
use crate::ui::app::Update;

pub(super) enum Message {
    Update(Update),
    /// A load wants this of the terminal. It goes on when the sender is dropped.
    Terminal(TerminalUse, Sender<()>),
    /// The process is asked to stop until `fg`.
    Stop,
    /// The process was stopped and goes on; a shell has used the terminal meanwhile.
    Resumed,
    /// The program must end as if by this signal.
    Fatal(c_int),
}

pub(super) struct Inbox {
    sender: Sender<Message>,
    receiver: Receiver<Message>,
}

impl Inbox {
    pub(super) fn new() -> Self {
        let (sender, receiver) = mpsc::channel();
        Self { sender, receiver }
    }

    pub(super) fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// Waits for the next message.
    pub(super) fn next(&self) -> Message {
        self.receiver
            .recv()
            .unwrap_or(Message::Update(Update::Tick))
    }

    /// Waits for the next message, and gives a tick if `patience` runs out first.
    pub(super) fn next_within(&self, patience: Duration) -> Message {
        self.receiver
            .recv_timeout(patience)
            .unwrap_or(Message::Update(Update::Tick))
    }

    /// The console through which loads ask the event loop for the terminal.
    pub(super) fn console(&self) -> Console {
        let sender = self.sender();
        Console::new(move |wanted, _| {
            let (waiting, ready) = mpsc::channel();
            _ = sender.send(Message::Terminal(wanted, waiting));
            _ = ready.recv();
        })
    }
}
