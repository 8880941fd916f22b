//! Input that is read at any offset: a regular file or a block device.

use std::borrow::Borrow;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::path::Path;

use rustix::fs::{Mode, OFlags, SeekFrom};

use super::files;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::units::Bytes;

/// Direct reads need offsets, lengths and buffers that are multiples of this.
const ALIGNMENT: usize = 4096;
const HOLES: Limit = Limit::new(1 << 24, "holes in a file");

/// What is equal for all names of one file or device.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    File { device: u64, inode: u64 },
    Device(u64),
}

impl Identity {
    /// Tells which file or device some metadata is of.
    pub(crate) fn of(meta: &fs::Metadata) -> Self {
        if meta.file_type().is_block_device() {
            return Self::Device(meta.rdev());
        }
        Self::File {
            device: meta.dev(),
            inode: meta.ino(),
        }
    }
}

/// An open file or block device. Every read names its offset, so threads can share it.
pub(crate) struct Disk {
    file: File,
    pub(crate) len: u64,
    /// The space that it takes. A file with holes takes less than its length.
    pub(crate) on_disk: Bytes,
    pub(crate) identity: Identity,
}

/// Whether something is a regular file or a block device, which [`Disk::open`] takes.
pub(crate) fn is_seekable(meta: &fs::Metadata) -> bool {
    meta.is_file() || meta.file_type().is_block_device()
}

impl Disk {
    /// Opens a regular file or a block device for reading, and refuses anything else.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Self::open_unnamed(path).map_err(|error| error.in_file(path))
    }

    fn open_unnamed(path: &Path) -> Result<Self> {
        let meta = fs::metadata(path)?;
        let identity = Identity::of(&meta);
        if !meta.file_type().is_block_device() {
            let (file, len) = files::open(path)?;
            let on_disk = Bytes::new(meta.blocks().saturating_mul(512));
            return Ok(Self {
                file,
                len,
                on_disk,
                identity,
            });
        }
        // A mounted filesystem or a running machine writes past the device's page cache, which would
        // then give old bytes.
        let flags =
            OFlags::RDONLY | OFlags::DIRECT | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let mut file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let len = file.seek(io::SeekFrom::End(0))?;
        Ok(Self {
            file,
            len,
            on_disk: Bytes::new(len),
            identity,
        })
    }

    pub(crate) fn is_device(&self) -> bool {
        matches!(self.identity, Identity::Device(_))
    }

    /// Reads `len` bytes from `offset` on. The caller has checked `len` against a limit.
    pub(crate) fn read_at(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        let mut buffer = Vec::new();
        let range = self.read_into(&mut buffer, offset, len as usize)?;
        buffer.truncate(range.end);
        buffer.drain(..range.start);
        Ok(buffer)
    }

    /// Reads into a buffer that can be used again, and returns where in it the bytes are.
    pub(crate) fn read_into(
        &self,
        buffer: &mut Vec<u8>,
        offset: u64,
        len: usize,
    ) -> io::Result<Range<usize>> {
        if offset.saturating_add(len as u64) > self.len {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "it ends too early",
            ));
        }
        if self.is_device() {
            return self.read_aligned(buffer, offset, len);
        }
        buffer.resize(len.max(buffer.len()), 0);
        self.file.read_exact_at(&mut buffer[..len], offset)?;
        Ok(0..len)
    }

    /// Reads the whole blocks around the bytes that are wanted, into an aligned part of the buffer.
    fn read_aligned(
        &self,
        buffer: &mut Vec<u8>,
        offset: u64,
        len: usize,
    ) -> io::Result<Range<usize>> {
        let lead = offset as usize % ALIGNMENT;
        let first_block = offset - lead as u64;
        let whole = (lead + len).next_multiple_of(ALIGNMENT);
        buffer.resize((whole + ALIGNMENT).max(buffer.len()), 0);
        let start = buffer.as_ptr().align_offset(ALIGNMENT);
        let mut filled = 0;
        while filled < lead + len {
            let room = &mut buffer[start + filled..start + whole];
            match self.file.read_at(room, first_block + filled as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                read => filled += read,
            }
        }
        Ok(start + lead..start + lead + len)
    }

    /// Finds the parts of a sparse file that were never written, in ascending order.
    pub(crate) fn holes(&self) -> Result<Vec<Range<u64>>, ReadError> {
        let mut holes = Vec::new();
        // Space from `fallocate` can look like a hole, and is taken all the same.
        if self.on_disk.get() >= self.len {
            return Ok(holes);
        }
        let mut at = 0;
        while at < self.len
            && let Ok(start) = rustix::fs::seek(&self.file, SeekFrom::Hole(at))
            && start < self.len
        {
            at = match rustix::fs::seek(&self.file, SeekFrom::Data(start)) {
                Err(rustix::io::Errno::NXIO) => self.len,
                data => data?.clamp(start + 1, self.len),
            };
            holes.push(start..at);
            HOLES.check(holes.len())?;
        }
        Ok(holes)
    }
}

/// A disk as a stream. `D` is a [`Disk`] or a reference to one.
pub(crate) struct Stream<D> {
    pub(crate) disk: D,
    /// Where the next read starts.
    pub(crate) offset: u64,
}

impl<D: Borrow<Disk>> Read for Stream<D> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let disk: &Disk = self.disk.borrow();
        let len = disk.len.saturating_sub(self.offset).min(buf.len() as u64);
        if len > 0 {
            buf[..len as usize].copy_from_slice(&disk.read_at(self.offset, len)?);
        }
        self.offset += len;
        Ok(len as usize)
    }
}
