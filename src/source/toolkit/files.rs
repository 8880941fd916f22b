//! Reading the files that a source names. Any of them may turn out to be a FIFO or a device.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};

use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::text;

// The type in a Unix mode, as sources record it.
pub(crate) const FILE_TYPE_BITS: u64 = 0o170_000;
pub(crate) const DIRECTORY: u64 = 0o040_000;
pub(crate) const REGULAR: u64 = 0o100_000;
pub(crate) const SYMLINK: u64 = 0o120_000;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a regular file")]
    Irregular,
}

/// Opens a regular file for reading, and gives its length.
pub(crate) fn open(path: &Path) -> Result<(File, u64)> {
    let opened = || -> Result<_> {
        // Merely opening a device can act on it, so look first. The file may still be swapped in
        // between, hence the flag against blocking and the second look.
        if !fs::metadata(path)?.is_file() {
            return Err(Refusal::Irregular.into());
        }
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        match file.metadata()? {
            meta if meta.is_file() => Ok((file, meta.len())),
            _ => Err(Refusal::Irregular.into()),
        }
    };
    opened().map_err(|error| error.in_file(path))
}

/// The entries of a directory, sorted by name.
pub(crate) fn list(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(dir).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| ReadError::from(error).in_file(dir))?;
    paths.sort_unstable();
    Ok(paths)
}

/// The files directly inside `dir` that start with `magic`; links to them last.
pub(crate) fn starting_with(magic: &[u8], dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = list(dir)?;
    paths.retain(|path| read_start(path, magic.len() as u64).is_ok_and(|start| start == magic));
    paths.sort_by_key(|path| path.is_symlink());
    Ok(paths)
}

/// The last part of a path, as text.
pub(crate) fn name(path: &Path) -> String {
    text::from_bytes(
        path.file_name()
            .unwrap_or(path.as_os_str())
            .as_encoded_bytes(),
    )
    .into_owned()
}

/// A whole regular file, unless it is longer than the limit.
pub(crate) fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let (file, len) = open(path)?;
    let whole = || -> Result<_> {
        limit.check(len)?;
        let mut bytes = vec![0; len as usize];
        (&file).read_exact(&mut bytes)?;
        Ok(bytes)
    };
    whole().map_err(|error| error.in_file(path))
}

/// The first `len` bytes of a regular file, or all that it has.
pub(crate) fn read_start(path: &Path, len: u64) -> Result<Vec<u8>> {
    let (file, size) = open(path)?;
    let mut bytes = Vec::with_capacity(size.min(len) as usize);
    file.take(len)
        .read_to_end(&mut bytes)
        .map_err(|error| ReadError::from(error).in_file(path))?;
    Ok(bytes)
}
