//! Reading the files that a source names. Any of them may turn out to be a FIFO or a device.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, FileType, Mode, OFlags};
use rustix::io::Errno;

use super::disk::Disk;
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
        open_seen(rustix::fs::CWD, path)
    };
    opened().map_err(|error| error.in_file(path))
}

/// [`open`], for a name in a directory that was just seen to be a regular file. With tens of
/// thousands of small files, looking their paths up is most of the work.
pub(crate) fn open_seen(dir: impl AsFd, name: &Path) -> Result<(File, u64)> {
    open_with(dir, name, OFlags::empty())
}

fn open_with(dir: impl AsFd, name: &Path, more: OFlags) -> Result<(File, u64)> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC | more;
    let file = File::from(rustix::fs::openat(dir, name, flags, Mode::empty())?);
    let stat = rustix::fs::fstat(&file)?;
    match FileType::from_raw_mode(stat.st_mode) {
        FileType::RegularFile => Ok((file, stat.st_size.cast_unsigned())),
        _ => Err(Refusal::Irregular.into()),
    }
}

/// The entries of a directory, sorted by name.
pub(crate) fn list(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(dir).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| ReadError::from(error).in_file(dir))?;
    paths.sort_unstable();
    Ok(paths)
}

/// The entries of a directory that need not exist.
pub(crate) fn list_if_there(dir: &Path) -> Result<Vec<PathBuf>> {
    list(dir).or_else(|error| {
        if error.is_not_found() || dir.is_file() {
            Ok(Vec::new())
        } else {
            Err(error)
        }
    })
}

/// The files in some directories that start with a magic.
#[derive(Default)]
pub(crate) struct Search {
    /// Sorted by name within a directory, but for links, which come last.
    pub(crate) found: Vec<PathBuf>,
    /// The files that this user may not read. Any of them may be one.
    pub(crate) denied: Vec<ReadError>,
}

impl Search {
    pub(crate) fn in_dir(magic: &[u8], dir: &Path) -> Result<Self> {
        let mut search = Self::default();
        for path in list(dir)? {
            match Disk::open(&path).and_then(|disk| Ok(disk.read_at(0, magic.len() as u64)?)) {
                Ok(start) if start == magic => search.found.push(path),
                Err(error) if error.is_denied() => search.denied.push(error),
                _ => {}
            }
        }
        search.found.sort_by_key(|path| path.is_symlink());
        Ok(search)
    }
}

/// The folders in `dir` that are on its file system, so that a look into `/` stays out of `/dev`.
pub(crate) fn folders(dir: &Path) -> Result<Vec<PathBuf>> {
    let device = fs::metadata(dir)?.dev();
    let mut paths = list(dir)?;
    paths.retain(|path| fs::metadata(path).is_ok_and(|meta| meta.is_dir() && meta.dev() == device));
    Ok(paths)
}

/// The first file or folder that this user may not read, in `dir` or up to `depth` levels below.
pub(crate) fn first_denied(dir: &Path, depth: usize) -> Option<ReadError> {
    const MOST_TRIED: usize = 1000;
    let is_denied =
        |path: &PathBuf| rustix::fs::access(path, Access::READ_OK) == Err(Errno::ACCESS);
    let denied = match list(dir) {
        Ok(paths) => paths
            .into_iter()
            .filter(|path| !path.ends_with("lost+found"))
            .take(MOST_TRIED)
            .find(is_denied),
        Err(error) => {
            return Some(error).filter(|error| error.is_denied() && !dir.ends_with("lost+found"));
        }
    };
    let below = || {
        let depth = depth.checked_sub(1)?;
        folders(dir)
            .ok()?
            .iter()
            .take(MOST_TRIED)
            .find_map(|folder| first_denied(folder, depth))
    };
    denied
        .map(|path| ReadError::from(Errno::ACCESS).in_file(path))
        .or_else(below)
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
    let whole = |(file, len)| read_opened(file, len, limit);
    open(path)
        .and_then(whole)
        .map_err(|error| error.in_file(path))
}

/// [`read`], without following a link, and without a new time of access, which would be a write.
pub(crate) fn read_unnoticed(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    #[cfg(target_os = "linux")]
    const FLAGS: OFlags = OFlags::NOFOLLOW.union(OFlags::NOATIME);
    #[cfg(not(target_os = "linux"))]
    const FLAGS: OFlags = OFlags::NOFOLLOW;
    if !fs::symlink_metadata(path)?.is_file() {
        return Err(Refusal::Irregular.into());
    }
    let (file, len) = open_with(rustix::fs::CWD, path, FLAGS)?;
    read_opened(file, len, limit)
}

pub(crate) fn read_opened(mut file: File, len: u64, limit: Limit) -> Result<Vec<u8>> {
    limit.check(len)?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len as usize)?;
    bytes.resize(len as usize, 0);
    file.read_exact(&mut bytes)?;
    Ok(bytes)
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
