//! Work for a screen that may take long, done off the event loop.

use std::sync::mpsc::{self, Receiver};
use std::thread;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::source::Progress;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Reply, Screen};
use crate::ui::widgets::theme;
use crate::view::{Needle, Session};

struct Pending<T, F> {
    result: Receiver<T>,
    finish: F,
}

/// Gives the reply that `finish` makes of the result: at once if the work is quick, and otherwise
/// from a screen that waits for it and can be left.
pub(super) fn run<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
    finish: impl Fn(T) -> Reply + 'static,
) -> Reply {
    let (sender, result) = mpsc::channel();
    thread::spawn(move || _ = sender.send(work()));
    match result.recv_timeout(Progress::INTERVAL) {
        Ok(result) => finish(result),
        Err(_) => Reply::Open(Box::new(Pending { result, finish })),
    }
}

impl<T, F: Fn(T) -> Reply> Screen for Pending<T, F> {
    fn draw(&mut self, _: &mut Session, area: Rect, buf: &mut Buffer) {
        theme::placeholder("Reading…", theme::pane("Please wait", true, area, buf), buf);
    }

    fn act(&mut self, _: &mut Session, _: Action) -> Reply {
        Reply::Ignored
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        vec![(Action::Back, "cancel")]
    }

    fn hits(&self, _: &Session, _: &Needle) -> Hits {
        Hits::default()
    }

    fn is_waiting(&self) -> bool {
        true
    }

    fn poll(&mut self) -> Option<Reply> {
        self.result.try_recv().ok().map(&self.finish)
    }
}
