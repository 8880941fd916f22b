//! One regular file of one object, and its bytes.

use std::io::{self, Write};
use std::sync::Arc;

use super::NoFiles;
use super::trail::{Located, Trail};
use crate::cancel::{Cancel, Cancelled};
use crate::error::ReadError;
use crate::forest::{Assurance, Body, FileData, FileType, Ix, WantedFile};
use crate::text::from_bytes;
use crate::units::Bytes;
use crate::view::View;
use crate::view::contents::path::EntryPath;

/// Why there is no file to read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoFile {
    #[error(transparent)]
    Source(#[from] NoFiles),
    #[error("nothing is at {path} in {object}; `snaptree history` tells which snapshots have it")]
    Absent { path: String, object: String },
    #[error("{0} is a directory")]
    Directory(String),
    #[error("{path} is a symbolic link to {target}, which snaptree does not follow")]
    Symlink { path: String, target: String },
    #[error("{0} is no regular file")]
    Other(String),
    #[error("cannot read {0}: the record of what it is has been lost")]
    Unknown(String),
}

/// Why not all bytes of a file have arrived.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CopyError {
    #[error("cannot read {0}: {1}")]
    Read(EntryPath, ReadError),
    #[error("{0}")]
    Write(io::Error),
}

/// A file that can be read on any thread, also after a reload.
#[derive(Clone)]
pub(crate) struct FileVersion {
    data: Arc<dyn FileData>,
    ix: Ix,
    entry: Located,
    pub path: EntryPath,
    /// A brief id of the object that has it.
    pub object: String,
}

impl FileVersion {
    /// Finds the regular file at a path of an object.
    pub(crate) fn at(view: &View, ix: Ix, path: EntryPath) -> Result<Self, NoFile> {
        let contents = &**NoFiles::require_contents(view)?;
        let entry = Trail::default()
            .locate(contents, ix, &path)
            .map_err(NoFiles::Read)?;
        Self::new(view, ix, path, entry)
    }

    pub(super) fn new(
        view: &View,
        ix: Ix,
        path: EntryPath,
        entry: Option<Located>,
    ) -> Result<Self, NoFile> {
        let data = view
            .forest
            .capabilities
            .file_data
            .clone()
            .ok_or_else(|| NoFiles::lacking_data(view))?;
        let object = view.labels().brief_id(ix).to_owned();
        let shown = path.rooted();
        let Some(entry) = entry else {
            return Err(NoFile::Absent {
                path: shown,
                object,
            });
        };
        match &entry.item.body {
            Body::File(FileType::Regular, _) => Ok(Self {
                data,
                ix,
                entry,
                path,
                object,
            }),
            Body::File(FileType::Symlink(target), _) => Err(NoFile::Symlink {
                path: shown,
                target: from_bytes(target).into(),
            }),
            Body::File(FileType::Unknown, _) => Err(NoFile::Unknown(shown)),
            Body::File(FileType::Other, _) | Body::Key(_) => Err(NoFile::Other(shown)),
            Body::Dir(_) => Err(NoFile::Directory(shown)),
        }
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.entry.item.name
    }

    pub(crate) fn size(&self) -> Option<Bytes> {
        self.entry.item.size
    }

    /// Writes all its bytes, in constant memory.
    pub(crate) fn copy_to(
        &self,
        out: &mut impl Write,
        cancel: &Cancel,
    ) -> Result<Assurance, CopyError> {
        let mut write_error = None;
        let wanted = WantedFile {
            object: self.ix,
            path: self.path.as_bytes(),
            dir: self.entry.dir,
            item: &self.entry.item,
            cancel,
        };
        let outcome = self.data.copy(&wanted, &mut |bytes| {
            cancel.check()?;
            if let Err(error) = out.write_all(bytes) {
                write_error = Some(error);
                return Err(Cancelled.into());
            }
            Ok(())
        });
        match write_error {
            Some(error) => Err(CopyError::Write(error)),
            None => outcome.map_err(|error| CopyError::Read(self.path.clone(), error)),
        }
    }
}
