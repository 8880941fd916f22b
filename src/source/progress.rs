//! How far a load has come. The reader writes it, and another thread shows it.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::units::{Bytes, Ratio};

#[derive(Clone, Default)]
pub(crate) struct Progress(Arc<Shared>);

#[derive(Default)]
struct Shared {
    stage: Mutex<Stage>,
    done: AtomicU64,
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

    /// Starts to count `things`, or bytes for `None`.
    pub(super) fn begin(&self, things: Option<&'static str>, total: Option<u64>) {
        *self.stage() = Stage { things, total };
        self.0.done.store(0, Relaxed);
    }

    pub(super) fn advance(&self, steps: u64) {
        self.0.done.fetch_add(steps, Relaxed);
    }

    /// Counts the bytes that pass through `reader`.
    pub(super) fn counting<R: Read>(&self, reader: R) -> impl Read + use<R> {
        Counting(reader, self.clone())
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

    /// `12 MiB of 130 MiB`, or `3 of 100 commits`.
    pub(crate) fn words(&self) -> String {
        let (Stage { things, total }, done) = (*self.stage(), self.0.done.load(Relaxed));
        let amount = |count: u64| {
            things.map_or_else(|| Bytes::new(count).to_string(), |_| count.to_string())
        };
        let total = total
            .map(|total| format!(" of {}", amount(total)))
            .unwrap_or_default();
        match things {
            _ if self.is_waiting() => "waiting for input".into(),
            Some(things) => format!("{}{total} {things}", amount(done)),
            None => amount(done) + &total,
        }
    }
}

struct Counting<R>(R, Progress);

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0.read(buf).inspect(|&len| self.1.advance(len as u64))
    }
}
