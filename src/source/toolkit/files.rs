//! Reading the files that a source names. Any of them may turn out to be a FIFO or a device.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, FileType, Mode, OFlags};
use rustix::io::Errno;

use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::text;

// The type in a Unix mode, as sources record it.
pub(crate) const FILE_TYPE_BITS: u64 = 0o170_000;
pub(crate) const DIRECTORY: u64 = 0o040_000;
pub(crate) const REGULAR: u64 = 0o100_000;
pub(crate) const SYMLINK: u64 = 0o120_000;

/// Opens a file for reading, in a way that neither waits for a FIFO nor adopts a terminal.
pub(super) const READING: OFlags = OFlags::RDONLY
    .union(OFlags::NONBLOCK)
    .union(OFlags::NOCTTY)
    .union(OFlags::CLOEXEC);
/// Leaves the time of access alone, where the system can. Only a file's owner and root may ask for it.
#[cfg(target_os = "linux")]
pub(super) const UNNOTICED: OFlags = OFlags::NOATIME;
#[cfg(not(target_os = "linux"))]
pub(super) const UNNOTICED: OFlags = OFlags::empty();

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a regular file")]
    Irregular,
}

/// Opens a regular file for reading, and gives its length.
pub(crate) fn open(path: &Path) -> Result<(File, u64)> {
    look_and_open(path).map_err(|error| error.in_file(path))
}

/// Merely opening a device can act on it, so this looks first. The file may still be swapped in
/// between, hence the flag against blocking and the second look.
fn look_and_open(path: &Path) -> Result<(File, u64)> {
    if !fs::metadata(path)?.is_file() {
        return Err(Refusal::Irregular.into());
    }
    open_seen(rustix::fs::CWD, path)
}

/// Opens a name in a directory that was just seen to be a regular file. With tens of
/// thousands of small files, looking their paths up is most of the work.
pub(crate) fn open_seen(dir: impl AsFd, name: &Path) -> Result<(File, u64)> {
    open_with(dir, name, OFlags::empty())
}

fn open_with(dir: impl AsFd, name: &Path, more: OFlags) -> Result<(File, u64)> {
    let flags = READING | more;
    let file = File::from(rustix::fs::openat(dir, name, flags, Mode::empty())?);
    let stat = rustix::fs::fstat(&file)?;
    match FileType::from_raw_mode(stat.st_mode) {
        FileType::RegularFile => Ok((file, stat.st_size.cast_unsigned())),
        _ => Err(Refusal::Irregular.into()),
    }
}

/// Lists the entries of a directory, sorted by name.
pub(crate) fn list(dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = list_unsorted(dir).map_err(|error| error.in_file(dir))?;
    paths.sort_unstable();
    Ok(paths)
}

fn list_unsorted(dir: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(dir)? {
        paths.push(entry?.path());
    }
    Ok(paths)
}

/// Lists the entries of a directory that need not exist.
pub(crate) fn list_if_there(dir: &Path) -> Result<Vec<PathBuf>> {
    match list(dir) {
        Err(error) if error.is_not_found() || dir.is_file() => Ok(Vec::new()),
        outcome => outcome,
    }
}

/// Lists the folders in `dir` that are on its file system, so that a look into `/` stays out of `/dev`.
pub(crate) fn folders(dir: &Path) -> Result<Vec<PathBuf>> {
    let device = fs::metadata(dir)?.dev();
    let mut paths = list(dir)?;
    paths.retain(|path| fs::metadata(path).is_ok_and(|meta| meta.is_dir() && meta.dev() == device));
    Ok(paths)
}

/// Finds the first file or folder that this user may not read, in `dir` or up to `depth` levels below.
pub(crate) fn first_denied(dir: &Path, depth: usize) -> Option<ReadError> {
    const MOST_TRIED: usize = 1000;
    // Only root may read this one, on every file system.
    const ALWAYS_DENIED: &str = "lost+found";
    let paths = match list(dir) {
        Ok(paths) => paths,
        Err(error) if error.is_denied() && !dir.ends_with(ALWAYS_DENIED) => return Some(error),
        Err(_) => return None,
    };
    for path in paths
        .iter()
        .filter(|path| !path.ends_with(ALWAYS_DENIED))
        .take(MOST_TRIED)
    {
        if rustix::fs::access(path, Access::READ_OK) == Err(Errno::ACCESS) {
            return Some(ReadError::from(Errno::ACCESS).in_file(path));
        }
    }
    if depth == 0 {
        return None;
    }
    let below = folders(dir).ok()?;
    below
        .iter()
        .take(MOST_TRIED)
        .find_map(|folder| first_denied(folder, depth - 1))
}

/// Gives the last part of a path, as text.
pub(crate) fn name(path: &Path) -> String {
    let last = path.file_name().unwrap_or(path.as_os_str());
    text::from_bytes(last.as_encoded_bytes()).into_owned()
}

/// Reads a whole regular file, unless it is longer than the limit.
pub(crate) fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let (file, len) = open(path)?;
    read_opened(file, len, limit).map_err(|error| error.in_file(path))
}

/// Reads a whole file without following a link, and without a new time of access, which would be
/// a write.
pub(crate) fn read_unnoticed(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    if !fs::symlink_metadata(path)?.is_file() {
        return Err(Refusal::Irregular.into());
    }
    let (file, len) = open_with(rustix::fs::CWD, path, OFlags::NOFOLLOW | UNNOTICED)?;
    read_opened(file, len, limit)
}

/// Reads the `len` bytes of a file that has just been opened, unless they are more than the limit.
pub(crate) fn read_opened(mut file: File, len: u64, limit: Limit) -> Result<Vec<u8>> {
    limit.check(len)?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len as usize)?;
    bytes.resize(len as usize, 0);
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Reads the first `len` bytes of a regular file, or all that it has.
pub(crate) fn read_start(path: &Path, len: u64) -> Result<Vec<u8>> {
    let (file, size) = open(path)?;
    let mut bytes = Vec::with_capacity(size.min(len) as usize);
    file.take(len)
        .read_to_end(&mut bytes)
        .map_err(|error| ReadError::from(error).in_file(path))?;
    Ok(bytes)
}
