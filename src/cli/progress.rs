//! A line of progress on standard error while a command loads its source.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

use crate::source::Progress;

/// Back to the start of the line, and erase it.
const ERASE: &str = "\r\x1b[K";

/// Runs `work`. Anywhere but on a terminal, that is all it does.
pub(super) fn showing<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let mut erase = "";
            while ended.recv_timeout(Progress::INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // Before any input has come, its producer may be asking for a password.
                if !progress.is_waiting() {
                    _ = write!(
                        io::stderr(),
                        "{ERASE}snaptree: reading, {}",
                        progress.words()
                    );
                    erase = ERASE;
                }
            }
            _ = io::stderr().write_all(erase.as_bytes());
        });
        let _running = running;
        work()
    })
}
