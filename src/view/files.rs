//! Files across snapshots: which hold the space, which would be lost, and the versions of one.
//!
//! Everything here works on a format's capabilities alone.
//!
//! | Question | Type | How |
//! | --- | --- | --- |
//! | what holds the space, what would be lost | [`Inventory`](inventory::Inventory) | `census` looks at each path, `weights` adds up, `lost` asks the survivors. Without units, `estimate` stands in for the first and the last |
//! | where is a name | [`Found`](find::Found) | a `pattern` is tried on each path |
//! | what were the versions of a path | [`History`](history::History) | one lookup in each snapshot |
//! | what is in a version | [`FileVersion`](version::FileVersion), and `reading` for the screen | |
//!
//! The first two share `walk`, which goes through all snapshots of a line at once.

pub(super) mod census;
pub(super) mod culprits;
mod deletion;
mod estimate;
pub(super) mod find;
pub(super) mod gaps;
pub(super) mod history;
pub(super) mod inventory;
pub(super) mod last_copies;
pub(super) mod lineup;
pub(super) mod lost;
mod only_contents;
pub(super) mod paths;
pub(super) mod pattern;
pub(super) mod reading;
mod reckoning;
mod repeats;
mod spans;
pub(super) mod trail;
pub(super) mod version;
mod walk;
mod weights;

use std::sync::Arc;

use super::View;
use crate::cancel::Cancelled;
use crate::error::ReadError;
use crate::forest::{Contents, FileUnits};
use crate::limit::Limit;

/// Why a question about files has no answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoFiles {
    #[error("this source does not record what is inside a snapshot")]
    Contents,
    #[error("this source holds no data of files")]
    Data,
    #[error("{0}")]
    Read(ReadError),
    #[error(transparent)]
    Limit(#[from] Limit),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl NoFiles {
    fn require_contents(view: &View) -> Result<&Arc<dyn Contents>, Self> {
        view.forest
            .capabilities
            .contents
            .as_ref()
            .ok_or(Self::Contents)
    }

    /// Fails for a source that cannot even estimate which files hold its space.
    pub(crate) fn require_inventory(view: &View) -> Result<(), Self> {
        if view.forest.capabilities.file_inodes.is_none() {
            Self::require_units(view)?;
        }
        Ok(())
    }

    /// Fails for a source that does not tell which data its files use.
    fn require_units(view: &View) -> Result<&dyn FileUnits, Self> {
        let file_units = view.forest.capabilities.file_units.as_deref();
        file_units.ok_or_else(|| Self::lacking_data(view))
    }

    /// The reason for a source that lacks the units or the bytes of files.
    fn lacking_data(view: &View) -> Self {
        match view.forest.capabilities.contents {
            Some(_) => Self::Data,
            None => Self::Contents,
        }
    }
}
