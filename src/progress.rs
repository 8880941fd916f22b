//! How far a load or a search has come. The work writes it, and another thread shows it.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::cancel::Cancel;
use crate::units::{Bytes, Ratio};

/// What long work shares with whoever waits for it.
#[derive(Clone, Default)]
pub(crate) struct Work {
    pub cancel: Cancel,
    pub progress: Progress,
}

#[derive(Clone, Default)]
pub(crate) struct Progress(Arc<Shared>);

#[derive(Default)]
struct Shared {
    stage: Mutex<Stage>,
    done: AtomicU64,
    /// What another program that does the work has said last.
    message: Mutex<Option<String>>,
}

#[derive(Clone, Copy, Default)]
struct Stage {
    /// What is being counted, in the plural; `None` for bytes.
    things: Option<&'static str>,
    total: Option<u64>,
}

impl Progress {
    /// A load shows its progress once it has taken this long, and then this often.
    pub(crate) const INTERVAL: Duration = Duration::from_millis(100);

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.0.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn message(&self) -> MutexGuard<'_, Option<String>> {
        self.0
            .message
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts to count `things`, or bytes for `None`.
    pub(crate) fn begin(&self, things: Option<&'static str>, total: Option<u64>) {
        *self.stage() = Stage { things, total };
        self.0.done.store(0, Relaxed);
        *self.message() = None;
    }

    /// Shows a line of harmless text after the count, until the next one comes or a stage begins.
    pub(crate) fn tell(&self, message: String) {
        *self.message() = Some(message);
    }

    pub(crate) fn advance(&self, steps: u64) {
        self.0.done.fetch_add(steps, Relaxed);
    }

    /// Counts the bytes that pass through `reader`.
    pub(crate) fn counting<R: Read>(&self, reader: R) -> impl Read + use<R> {
        Counting {
            reader,
            progress: self.clone(),
        }
    }

    /// Whether nothing at all has arrived yet.
    pub(crate) fn is_waiting(&self) -> bool {
        self.stage().things.is_none() && self.0.done.load(Relaxed) == 0
    }

    pub(crate) fn share(&self) -> Option<Ratio> {
        let total = self.stage().total?;
        Ratio::new(
            Bytes::new(self.0.done.load(Relaxed).min(total)),
            Bytes::new(total),
        )
    }

    /// Spells how far the load is, as in `12 MiB of 130 MiB` or `3 of 100 commits`.
    pub(crate) fn words(&self) -> String {
        if self.is_waiting() {
            return "waiting for input".into();
        }
        let Stage { things, total } = *self.stage();
        let done = self.0.done.load(Relaxed);
        let count = match (things, total) {
            (Some(things), Some(total)) => format!("{done} of {total} {things}"),
            (Some(things), None) => format!("{done} {things}"),
            (None, Some(total)) => format!("{} of {}", Bytes::new(done), Bytes::new(total)),
            (None, None) => Bytes::new(done).to_string(),
        };
        match &*self.message() {
            Some(message) => format!("{count}; {message}"),
            None => count,
        }
    }
}

struct Counting<R> {
    reader: R,
    progress: Progress,
}

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buf)?;
        self.progress.advance(len as u64);
        Ok(len)
    }
}
