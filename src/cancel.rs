//! Ending work that nobody waits for any longer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A flag that is shared between some work and whoever started it. The work looks at it between
/// its steps. A command passes `Cancel::default()`, which nobody else can set.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancel(Arc<AtomicBool>);

/// The error of work that ended early because of a [`Cancel`].
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("it was cancelled")]
pub(crate) struct Cancelled;

impl Cancel {
    /// Asks the work to end, through this flag and all its clones.
    pub(crate) fn set(&self) {
        self.0.store(true, Relaxed);
    }

    pub(crate) fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Lets work that returns a `Result` end with `?`.
    pub(crate) fn check(&self) -> Result<(), Cancelled> {
        if self.is_set() {
            Err(Cancelled)
        } else {
            Ok(())
        }
    }
}
