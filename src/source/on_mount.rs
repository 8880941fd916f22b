//! The source that a path of the running system belongs to.

use std::path::{Component, Path, PathBuf};

use super::{FORMATS, Format, Location};
use crate::error::{ReadError, Result};

#[derive(Debug, thiserror::Error)]
#[error(
    "it is on no filesystem whose snapshots snaptree reads; for a backup, give the source and then the path inside it"
)]
struct Elsewhere;

/// A path on a mounted filesystem that has snapshots.
pub(crate) struct OnMount {
    pub location: Location,
    pub format: Format,
    /// Absolute, and without links but for its last name.
    pub path: PathBuf,
}

impl OnMount {
    /// Finds the filesystem of a path, from the nearest directory of it that still exists.
    pub(crate) fn of(typed: &Path) -> Result<Self> {
        Self::find(typed).map_err(|error| error.in_file(typed))
    }

    fn find(typed: &Path) -> Result<Self> {
        let absolute = std::path::absolute(typed)?;
        // A link is an entry with a history of its own, so the last name is not resolved.
        let is_directory = absolute.symlink_metadata().is_ok_and(|meta| meta.is_dir());
        let mut above = absolute.ancestors().skip(usize::from(!is_directory));
        let existing = above.find(|dir| dir.is_dir()).ok_or(Elsewhere)?;
        let dir = existing.canonicalize()?;
        let mut path = dir.clone();
        for part in absolute.strip_prefix(existing)?.components() {
            match part {
                Component::ParentDir => _ = path.pop(),
                name => path.push(name),
            }
        }
        for &format in FORMATS {
            if let Some(location) = format.mounted.and_then(|source_of| source_of(&dir)) {
                return Ok(Self {
                    location,
                    format,
                    path,
                });
            }
        }
        Err(ReadError::from(Elsewhere))
    }
}
