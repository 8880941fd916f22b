//! Snapshots that are ordinary directories of the running system.
//!
//! A format says where each object's top directory is, and what tells two versions of a file apart.
//! [`PlainDirectories`] then gives their entries and their bytes.
//!
//! Every read starts at the top and goes down by descriptor, one name at a time. So a path may be longer
//! than `PATH_MAX`, no symlink is followed, and no other mount is entered. Nothing stays open between two
//! reads, since an open file keeps a snapshot from being destroyed or unmounted.

mod handles;
mod status;

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::fs::{FileType as Kind, Mode, OFlags};
use rustix::io::Errno;
use rustix::path::Arg;

pub(crate) use status::Status;

use super::files::{READING, UNNOTICED};
use crate::error::Result;
use crate::forest::{
    Assurance, Body, Contents, Dir, FileData, FileType, Item, Ix, Sink, WantedFile,
};
use crate::limit::check_room;
use crate::units::Bytes;
use handles::{COVERED, Handles};

/// A file is opened anew for each piece, so that it is closed while a slow reader takes the last one.
const PIECE_LEN: u64 = 4 << 20;
const BYTES_PER_ITEM: usize = 256;

/// What a format tells about its directories.
pub(crate) trait Tops: Send + Sync {
    /// How sure it is that the bytes which the system gives are those that were saved.
    const ASSURANCE: Assurance;

    /// Opens the top directory of an object.
    fn open(&self, ix: Ix) -> Result<OwnedFd>;

    /// Whether a name in a top directory belongs to the format, and not to the files.
    fn is_own_name(&self, name: &[u8]) -> bool;

    /// What is equal in two files if, and only if, the format takes them to be the same.
    fn version(&self, file: &Status) -> Vec<u8>;

    /// As [`Contents::can_have_files`].
    fn can_have_files(&self, ix: Ix) -> bool;

    /// As [`Contents::is_searched`].
    fn is_searched(&self, ix: Ix) -> bool;
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("something else is mounted there")]
    OtherMount,
    #[error("it has changed while it was read")]
    Changed,
}

/// The [`Contents`] and the [`FileData`] of a source whose objects are directories.
pub(crate) struct PlainDirectories<T> {
    tops: T,
    handles: Mutex<Handles>,
}

/// A directory while it is read.
struct Opened {
    dir: Dir,
    fd: OwnedFd,
    /// That of the top directory.
    device: u64,
    is_top: bool,
}

/// Opens a directory for reading, without a new time of access where this user may ask for that.
pub(crate) fn open_directory(dir: impl AsFd, path: impl Arg + Copy) -> Result<OwnedFd, Errno> {
    open_unnoticed(dir, path, OFlags::DIRECTORY)
}

fn open_unnoticed(dir: impl AsFd, path: impl Arg + Copy, more: OFlags) -> Result<OwnedFd, Errno> {
    let flags = READING | OFlags::NOFOLLOW | more;
    match rustix::fs::openat(&dir, path, flags | UNNOTICED, Mode::empty()) {
        Err(Errno::PERM) => rustix::fs::openat(&dir, path, flags, Mode::empty()),
        outcome => outcome,
    }
}

impl<T: Tops> PlainDirectories<T> {
    pub(crate) fn new(tops: T) -> Self {
        let handles = Mutex::default();
        Self { tops, handles }
    }

    fn handles(&self) -> MutexGuard<'_, Handles> {
        self.handles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Goes down to a directory. It is `None` for one that a mount covers.
    fn open(&self, dir: Dir) -> Result<Option<Opened>> {
        let Some(way) = self.handles().way_to(dir) else {
            return Ok(None);
        };
        let mut fd = self.tops.open(way.object)?;
        let device = Status::of_open(&fd)?.device;
        for name in &way.names {
            fd = open_directory(&fd, &**name)?;
        }
        if Status::of_open(&fd)?.device != device {
            return Err(Refusal::OtherMount.into());
        }
        let is_top = way.names.is_empty();
        Ok(Some(Opened {
            dir,
            fd,
            device,
            is_top,
        }))
    }

    /// Looks at one name. It is `None` if nothing is there, or no longer.
    fn item(&self, opened: &Opened, name: &[u8]) -> Result<Option<Item>> {
        let is_no_name =
            matches!(name, b"" | b"." | b"..") || name.contains(&b'/') || name.contains(&0);
        if is_no_name || (opened.is_top && self.tops.is_own_name(name)) {
            return Ok(None);
        }
        let status = match Status::at(&opened.fd, name) {
            Err(Errno::NOENT | Errno::NAMETOOLONG) => return Ok(None),
            outcome => outcome?,
        };
        let is_other_mount = status.is_mount_point || status.device != opened.device;
        let mut size = None;
        let body = match status.kind {
            Kind::Directory if is_other_mount => Body::Dir(COVERED),
            Kind::Directory => Body::Dir(self.handles().child(opened.dir, name)?),
            Kind::RegularFile if !status.is_mount_point => {
                size = Some(Bytes::new(status.size));
                Body::File(FileType::Regular, self.tops.version(&status))
            }
            Kind::Symlink => {
                let target = rustix::fs::readlinkat(&opened.fd, name, Vec::new())?;
                Body::File(
                    FileType::Symlink(target.into_bytes()),
                    self.tops.version(&status),
                )
            }
            _ => Body::File(FileType::Other, self.tops.version(&status)),
        };
        let name = name.into();
        Ok(Some(Item { name, body, size }))
    }

    /// Opens a file that was listed as a regular one. Merely opening a device can act on it, so this
    /// looks before and after.
    fn open_file(&self, file: &WantedFile) -> Result<(File, Status)> {
        let dir = self.open(file.dir)?.ok_or(Refusal::OtherMount)?;
        let name = &*file.item.name;
        if Status::at(&dir.fd, name)?.kind == Kind::RegularFile {
            let fd = open_unnoticed(&dir.fd, name, OFlags::empty())?;
            let status = Status::of_open(&fd)?;
            if status.kind == Kind::RegularFile {
                return Ok((fd.into(), status));
            }
        }
        Err(Refusal::Changed.into())
    }
}

impl<T: Tops> Contents for PlainDirectories<T> {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.handles().top(ix).ok()
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        let Some(opened) = self.open(dir)? else {
            return Ok(items);
        };
        for entry in rustix::fs::Dir::new(opened.fd.try_clone()?)? {
            if let Some(item) = self.item(&opened, entry?.file_name().to_bytes())? {
                items.push(item);
                check_room(items.len(), BYTES_PER_ITEM)?;
            }
        }
        Ok(items)
    }

    fn lookup(&self, dir: Dir, name: &[u8]) -> Result<Option<Item>> {
        match self.open(dir)? {
            Some(opened) => self.item(&opened, name),
            None => Ok(None),
        }
    }

    fn shares_directories(&self) -> bool {
        false
    }

    fn can_have_files(&self, ix: Ix) -> bool {
        self.tops.can_have_files(ix)
    }

    fn is_searched(&self, ix: Ix) -> bool {
        self.tops.is_searched(ix)
    }
}

impl<T: Tops> FileData for PlainDirectories<T> {
    fn copy(&self, wanted: &WantedFile, sink: &mut Sink) -> Result<Assurance> {
        let (_, first) = self.open_file(wanted)?;
        let mut piece = Vec::new();
        for offset in (0..first.size).step_by(PIECE_LEN as usize) {
            piece.resize(PIECE_LEN.min(first.size - offset) as usize, 0);
            let (file, _) = self.open_file(wanted)?;
            let outcome = file.read_exact_at(&mut piece, offset);
            if !Status::of_open(&file)?.is_same_version(&first) {
                return Err(Refusal::Changed.into());
            }
            outcome?;
            drop(file);
            sink(&piece)?;
        }
        Ok(T::ASSURANCE)
    }
}
