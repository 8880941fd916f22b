//! How far a load has come. The reader writes it, and another thread shows it, or gives it up.

use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustix::process::{Pid, Signal};

use crate::units::{Bytes, Ratio};

#[derive(Clone, Default)]
pub(crate) struct Progress(Arc<Shared>);

#[derive(Default)]
struct Shared {
    stage: Mutex<Stage>,
    done: AtomicU64,
    helper: Mutex<Helper>,
}

/// A program that works for the load, and must not outlive it.
#[derive(Default)]
enum Helper {
    #[default]
    None,
    Running(Pid),
    Cancelled,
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

    fn helper(&self) -> MutexGuard<'_, Helper> {
        self.0.helper.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a program that [`Self::cancel`] ends. Hand it to [`Self::wait`] when its output ends.
    pub(super) fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        let mut helper = self.helper();
        if let Helper::Cancelled = *helper {
            return Err(io::ErrorKind::Interrupted.into());
        }
        command
            .spawn()
            .inspect(|child| *helper = Helper::Running(Pid::from_child(child)))
    }

    pub(super) fn wait(&self, mut child: Child) -> io::Result<ExitStatus> {
        // Once it is reaped, its number may be given to any other process.
        let mut helper = self.helper();
        if let Helper::Running(_) = *helper {
            *helper = Helper::None;
        }
        drop(helper);
        child.wait()
    }

    /// For a load whose result nobody is going to look at.
    pub(crate) fn cancel(&self) {
        if let Helper::Running(pid) = std::mem::replace(&mut *self.helper(), Helper::Cancelled) {
            _ = rustix::process::kill_process(pid, Signal::TERM);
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
