//! A file, device, pipe or directory, opened far enough to tell its format.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use super::disk::{Disk, Stream};
use crate::error::Result;
use crate::limit::Limit;
use crate::progress::Progress;

/// How much of a stream detection may look at. A filesystem's magic can lie just past 64 KiB.
const HEAD_LEN: usize = 68 * 1024;

#[derive(Debug, thiserror::Error)]
enum WrongShape {
    #[error("this format is read from a file, and this is a directory")]
    Directory,
    #[error("this format is not read from a pipe: give the path of the file")]
    Stream,
}

/// What a source's path or pipe has turned out to be, with the first bytes already read.
pub(crate) struct Input {
    /// Set for regular files, block devices and directories: what can be opened again, or has neighbours.
    path: Option<PathBuf>,
    head: Vec<u8>,
    /// What follows the head. A directory has none.
    rest: Option<Box<dyn Read>>,
    /// The length of a regular file or a device.
    len: Option<u64>,
}

impl Input {
    /// Opens a path of any kind. What is read of a file or a pipe counts as progress.
    pub(crate) fn open(path: &Path, progress: &Progress) -> Result<Self> {
        if path.metadata()?.file_type().is_block_device() {
            let disk = Disk::open(path)?;
            let len = Some(disk.len);
            let stream = Self::from_reader(Stream { disk, offset: 0 })?;
            return Ok(Self {
                path: Some(path.into()),
                len,
                ..stream
            });
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Ok(Self {
                path: Some(path.into()),
                head: Vec::new(),
                rest: None,
                len: None,
            });
        }
        if !metadata.is_file() {
            progress.begin(None, None);
            return Self::from_reader(progress.counting(file));
        }
        let len = Some(metadata.len());
        progress.begin(None, len);
        let stream = Self::from_reader(progress.counting(file))?;
        Ok(Self {
            path: Some(path.into()),
            len,
            ..stream
        })
    }

    /// Takes a stream that has no path, such as standard input.
    pub(crate) fn from_reader(mut reader: impl Read + 'static) -> Result<Self> {
        let mut head = Vec::with_capacity(HEAD_LEN);
        (&mut reader).take(HEAD_LEN as u64).read_to_end(&mut head)?;
        // A terminal would wait for a second end of input if it were read again.
        let rest: Box<dyn Read> = if head.len() < HEAD_LEN {
            Box::new(io::empty())
        } else {
            Box::new(reader)
        };
        Ok(Self {
            path: None,
            head,
            rest: Some(rest),
            len: None,
        })
    }

    /// Gives the first bytes of a stream. A directory has none.
    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// Whether the stream ends within its head.
    pub(crate) fn is_all_in_head(&self) -> bool {
        self.head.len() < HEAD_LEN
    }

    /// Gives the path, for formats that seek or look at neighbouring files. A pipe is refused.
    pub(crate) fn path(&self) -> Result<&Path> {
        Ok(self.path.as_deref().ok_or(WrongShape::Stream)?)
    }

    /// Gives the path if it is that of a directory.
    pub(crate) fn directory(&self) -> Option<&Path> {
        match self.rest {
            Some(_) => None,
            None => self.path.as_deref(),
        }
    }

    /// Gives the whole stream, head included.
    pub(crate) fn into_reader(self) -> Result<impl Read> {
        Ok(Cursor::new(self.head).chain(self.rest.ok_or(WrongShape::Directory)?))
    }

    /// Reads the whole stream, unless it is longer than the limit.
    pub(crate) fn read_whole(self, limit: Limit) -> Result<Vec<u8>> {
        limit.check(self.len.unwrap_or(0))?;
        let bytes = self.read_up_to(limit.most + 1)?;
        limit.check(bytes.len())?;
        Ok(bytes)
    }

    /// Reads the stream, but no more than `limit` bytes of it.
    pub(crate) fn read_up_to(self, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self.len.unwrap_or(0).min(limit) as usize);
        self.into_reader()?.take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
