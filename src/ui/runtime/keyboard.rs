//! The thread that reads keys. It runs only while the explorer is on the screen, so that it never
//! takes what is typed for a password prompt or a shell.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::Duration;
use std::{io, thread};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use signal_hook::consts::{SIGHUP, SIGWINCH};
use signal_hook::low_level;

use super::inbox::Message;
use crate::ui::app::Update;

/// A thread that is in the middle of an escape sequence is not waited for longer than this.
const PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Keyboard {
    /// The thread ends at its next event once this is dropped.
    wanted: Sender<()>,
    ended: Receiver<()>,
}

impl Keyboard {
    pub(super) fn start(outbox: Sender<Message>) -> io::Result<Self> {
        // This makes crossterm listen for SIGWINCH, which `stop` relies on.
        event::poll(Duration::ZERO)?;
        let (wanted, still_wanted) = mpsc::channel();
        let (running, ended) = mpsc::channel();
        thread::spawn(move || {
            let _running = running;
            while still_wanted.try_recv() == Err(TryRecvError::Empty) {
                let Ok(event) = event::read() else {
                    _ = outbox.send(Message::Fatal(SIGHUP));
                    return;
                };
                _ = outbox.send(Message::Update(Update::Input(with_enter(event))));
            }
        });
        Ok(Self { wanted, ended })
    }

    pub(super) fn stop(self) {
        drop(self.wanted);
        // crossterm's read cannot be cancelled, but it does return for a change of size.
        _ = low_level::raise(SIGWINCH);
        _ = self.ended.recv_timeout(PATIENCE);
    }
}

/// While a child runs, the terminal turns Enter into a line feed, which crossterm calls Ctrl-j.
fn with_enter(event: Event) -> Event {
    if event == Event::Key(KeyEvent::new(KeyCode::Char('j'), KeyModifiers::CONTROL)) {
        Event::Key(KeyCode::Enter.into())
    } else {
        event
    }
}
