//! Loading a source for a command, and other long work, with a line of progress on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::thread;

use super::signals;
use crate::error::Result;
use crate::progress::{Progress, Work};
use crate::source::{Console, Request, Source, TerminalUse};
use crate::text;

/// Back to the start of the line, and erase it.
const ERASE: &str = "\r\x1b[K";

#[derive(Default)]
struct ProgressLine {
    is_shown: bool,
    /// Whether the load is using the terminal for a question.
    is_paused: bool,
}

impl ProgressLine {
    fn show(&mut self, progress: &Progress) {
        // Before any input has come, its producer may be asking for a password.
        if !self.is_paused && !progress.is_waiting() {
            let line = format!("snaptree: reading, {}", progress.words());
            // A line that wraps could not be erased. A message has its cause at the end.
            _ = write!(
                io::stderr(),
                "{ERASE}{}",
                text::clip_middle(&line, columns() - 1)
            );
            self.is_shown = true;
        }
    }

    fn erase(&mut self) {
        if self.is_shown {
            self.is_shown = false;
            _ = io::stderr().write_all(ERASE.as_bytes());
        }
    }
}

/// The width of the terminal on standard error.
fn columns() -> usize {
    match rustix::termios::tcgetwinsize(io::stderr()) {
        Ok(size) if size.ws_col > 0 => size.ws_col.into(),
        _ => 80,
    }
}

fn lock(line: &Mutex<ProgressLine>) -> MutexGuard<'_, ProgressLine> {
    line.lock().unwrap_or_else(PoisonError::into_inner)
}

fn console(line: Arc<Mutex<ProgressLine>>) -> Console {
    let listening = Once::new();
    Console::new(move |wanted, console| {
        listening.call_once(|| signals::cancel_before_ending(console.clone()));
        let mut line = lock(&line);
        line.is_paused = wanted == TerminalUse::Needed;
        line.erase();
    })
}

/// Loads a source. If standard error is a terminal, a second thread shows the progress there.
pub(super) fn load(request: &Request) -> Result<Source> {
    let line = Arc::new(Mutex::default());
    let context = request.context(console(line.clone()));
    with_progress(&line, &context.progress, || request.load(&context))
}

/// Does work that reads a loaded source again, and shows its progress as [`load`] does.
pub(super) fn search<T>(search: impl FnOnce(&Work) -> T) -> T {
    let work = Work::default();
    with_progress(&Mutex::default(), &work.progress, || search(&work))
}

fn with_progress<T>(
    line: &Mutex<ProgressLine>,
    progress: &Progress,
    work: impl FnOnce() -> T,
) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(Progress::INTERVAL) == Err(RecvTimeoutError::Timeout) {
                lock(line).show(progress);
            }
            lock(line).erase();
        });
        let _running = running;
        work()
    })
}
