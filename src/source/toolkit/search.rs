//! Finding the files of one format among others, by the magic that they start with.

use std::path::{Path, PathBuf};

use super::disk::Disk;
use super::files;
use crate::error::{ReadError, Result};

/// The files and devices in some directories that start with a magic.
#[derive(Default)]
pub(crate) struct Search {
    /// Sorted by name within a directory, but for links, which come last.
    pub(crate) found: Vec<PathBuf>,
    /// The files that this user may not read. Any of them may be one.
    pub(crate) denied: Vec<ReadError>,
}

impl Search {
    /// Looks at the start of each entry of one directory, and into no directory below it.
    pub(crate) fn in_dir(magic: &[u8], dir: &Path) -> Result<Self> {
        let mut search = Self::default();
        for path in files::list(dir)? {
            match starts_with(&path, magic) {
                Ok(true) => search.found.push(path),
                Err(error) if error.is_denied() => search.denied.push(error),
                Ok(false) | Err(_) => {}
            }
        }
        search.found.sort_by_key(|path| path.is_symlink());
        Ok(search)
    }
}

fn starts_with(path: &Path, magic: &[u8]) -> Result<bool> {
    Ok(Disk::open(path)?.read_at(0, magic.len() as u64)? == magic)
}
