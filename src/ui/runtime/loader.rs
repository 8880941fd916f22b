//! The thread that loads the source, and loads it again when asked to or when it has changed.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::inbox::Message;
use crate::source::{Console, Watchlist};
use crate::ui::Settings;
use crate::ui::app::Update;

const POLL: Duration = Duration::from_millis(500);
/// A change is followed by more, so a reload waits until the source has been quiet for this long.
const QUIET: Duration = Duration::from_millis(200);
/// A source that is never quiet is reloaded after this many waits.
const MOST_WAITS: usize = 25;

pub(super) struct Loader(Sender<()>);

impl Loader {
    pub(super) fn start(settings: Settings, console: Console, outbox: Sender<Message>) -> Self {
        let (requests, asked) = mpsc::channel();
        thread::spawn(move || {
            loop {
                let context = settings.request.context(console.clone());
                _ = outbox.send(Message::Update(Update::Loading(context.progress.clone())));
                _ = outbox.send(Message::Update(Update::Loaded(settings.load(&context))));
                let again = if settings.watch {
                    wait_for_change(&context.watchlist, &asked)
                } else {
                    asked.recv().is_ok()
                };
                if !again {
                    break;
                }
            }
        });
        Self(requests)
    }

    pub(super) fn reload(&self) {
        _ = self.0.send(());
    }
}

/// Waits until a reload is due or asked for. Returns false if the explorer has ended instead.
fn wait_for_change(watchlist: &Watchlist, asked: &Receiver<()>) -> bool {
    let loaded = Instant::now();
    while !watchlist.poll() && !watchlist.has_expired(loaded) {
        match asked.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            request => return request.is_ok(),
        }
    }
    for _ in 0..MOST_WAITS {
        thread::sleep(QUIET);
        if !watchlist.poll() {
            break;
        }
    }
    true
}
