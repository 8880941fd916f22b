//! Work for a screen that reads the source, done off the drawing thread.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::progress::Work;
use crate::ui::widgets::theme;

/// Work that is done this soon is waited for, so that its screen opens without a flicker.
const QUICK: Duration = Duration::from_millis(50);

/// Work on a thread of its own, and the results that it has sent. Dropping it cancels the work.
pub(super) struct Pending<T> {
    results: Receiver<T>,
    started: Instant,
    patience: Duration,
    work: Work,
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.work.cancel.set();
    }
}

impl<T: Send + 'static> Pending<T> {
    /// Starts work that has one result.
    pub(super) fn start(work: impl FnOnce(&Work) -> T + Send + 'static) -> Self {
        Self::stream(|results, shared| _ = results.send(work(shared)))
    }

    /// Starts work that sends its results one by one.
    pub(super) fn stream(work: impl FnOnce(Sender<T>, &Work) + Send + 'static) -> Self {
        let (sender, results) = mpsc::channel();
        let shared = Work::default();
        let seen_by_work = shared.clone();
        thread::spawn(move || work(sender, &seen_by_work));
        Self {
            results,
            started: Instant::now(),
            patience: QUICK,
            work: shared,
        }
    }

    /// The next result, or `Ready(None)` once there are no more.
    pub(super) fn next(&self) -> Poll<Option<T>> {
        match self
            .results
            .recv_timeout(self.patience.saturating_sub(self.started.elapsed()))
        {
            Ok(result) => Poll::Ready(Some(result)),
            Err(RecvTimeoutError::Disconnected) => Poll::Ready(None),
            Err(RecvTimeoutError::Timeout) => Poll::Pending,
        }
    }

    /// The result of work that has only one, if it is there.
    pub(super) fn result(&self) -> Option<T> {
        match self.next() {
            Poll::Ready(result) => result,
            Poll::Pending => None,
        }
    }

    /// Waits less for the first result, for work that starts at every move of a selection.
    pub(super) fn impatient(mut self) -> Self {
        self.patience = QUICK / 5;
        self
    }

    /// Takes the result of work that has only one, if it is there, and empties the slot.
    pub(super) fn finish(slot: &mut Option<Self>) -> Option<T> {
        let Poll::Ready(result) = slot.as_ref()?.next() else {
            return None;
        };
        *slot = None;
        result
    }

    /// Says what is being done, how far that has come, and for how long.
    pub(super) fn draw(&self, doing: &str, area: Rect, buf: &mut Buffer) {
        let mut words = doing.to_owned();
        if !self.work.progress.is_waiting() {
            words += &format!(" · {}", self.work.progress.words());
        }
        let seconds = self.started.elapsed().as_secs();
        theme::placeholder(&format!("{words} · {seconds} s"), area, buf);
    }
}
