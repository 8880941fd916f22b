//! Work for a screen that reads the source, done off the drawing thread.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::ui::widgets::theme;

/// Work that is done this soon is waited for, so that its screen opens without a flicker.
const QUICK: Duration = Duration::from_millis(50);

/// Dropping it abandons the work.
pub(super) struct Pending<T> {
    results: Receiver<T>,
    started: Instant,
}

impl<T: Send + 'static> Pending<T> {
    pub(super) fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self::stream(|results| _ = results.send(work()))
    }

    /// For work with many results. It should end as soon as a send fails.
    pub(super) fn stream(work: impl FnOnce(Sender<T>) + Send + 'static) -> Self {
        let (sender, results) = mpsc::channel();
        thread::spawn(move || work(sender));
        Self {
            results,
            started: Instant::now(),
        }
    }

    /// The next result, or `Ready(None)` once there are no more.
    pub(super) fn next(&self) -> Poll<Option<T>> {
        match self
            .results
            .recv_timeout(QUICK.saturating_sub(self.started.elapsed()))
        {
            Ok(result) => Poll::Ready(Some(result)),
            Err(RecvTimeoutError::Disconnected) => Poll::Ready(None),
            Err(RecvTimeoutError::Timeout) => Poll::Pending,
        }
    }

    /// Takes the result of work that has only one, if it is there, and empties the slot.
    pub(super) fn finish(slot: &mut Option<Self>) -> Option<T> {
        let Poll::Ready(result) = slot.as_ref()?.next() else {
            return None;
        };
        *slot = None;
        result
    }

    /// Says what is being done, and for how long.
    pub(super) fn draw(&self, doing: &str, area: Rect, buf: &mut Buffer) {
        let seconds = self.started.elapsed().as_secs();
        theme::placeholder(&format!("{doing} · {seconds} s"), area, buf);
    }
}
