//! Finding the objects in one folder of a repository.

use std::fs::{self, DirEntry, File};
use std::io;
use std::path::Path;

use super::objects::{Key, METADATA, ObjectType};
use super::repo::{FileObject, Repo};
use crate::error::{ReadError, Result};
use crate::source::toolkit::files;

pub(super) struct Found {
    pub(super) key: Key,
    pub(super) len: u64,
    pub(super) is_regular: bool,
    pub(super) file: Option<Result<FileObject>>,
}

impl Found {
    /// `None` for an object that is not there, as after a prune that has just removed it.
    pub(super) fn at(
        repo: &Repo,
        key: Key,
        path: &Path,
        meta: io::Result<fs::Metadata>,
    ) -> Result<Option<Self>> {
        let meta = match meta {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            meta => meta.map_err(|error| ReadError::from(error).in_file(path))?,
        };
        let file = (key.0 == ObjectType::File).then(|| {
            repo.file_object(path, &meta)
                .map_err(|error| error.in_file(path))
        });
        Ok(Some(Self {
            key,
            len: meta.len(),
            is_regular: meta.is_file(),
            file,
        }))
    }

    /// [`Repo::parse`], without a second look at what kind of file it is.
    pub(super) fn parse<T>(
        &self,
        repo: &Repo,
        parse: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        if !self.is_regular {
            return repo.parse(self.key, parse);
        }
        let path = repo.path_of(self.key);
        let read = |(file, len)| parse(&files::read_opened(file, len, METADATA)?);
        files::open_seen(rustix::fs::CWD, &path)
            .and_then(read)
            .map_err(|error| error.in_file(path))
    }

    /// The quick way to a sound file object of an archive. Any other gives `None`.
    fn archived(folder: &File, entry: &DirEntry, key: Key, name: &Path) -> Option<Self> {
        entry.file_type().ok().filter(|found| found.is_file())?;
        let (file, len) = files::open_seen(folder, name).ok()?;
        Some(Self {
            key,
            len,
            is_regular: true,
            file: Some(Ok(Repo::archived_file(&file).ok()?)),
        })
    }
}

pub(super) fn scan(repo: &Repo, folder: &Path) -> Result<Vec<Found>> {
    let prefix = folder.file_name().unwrap_or_default().as_encoded_bytes();
    let entries = fs::read_dir(folder)?;
    let opened = File::open(folder.join("."))?;
    let mut found = Vec::new();
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name();
        let Some(key) = repo.key_of(prefix, name.as_encoded_bytes()) else {
            continue;
        };
        let is_archived = key.0 == ObjectType::File && repo.is_archive();
        match is_archived
            .then(|| Found::archived(&opened, &entry, key, name.as_ref()))
            .flatten()
        {
            Some(object) => found.push(object),
            None => found.extend(Found::at(repo, key, &entry.path(), entry.metadata())?),
        }
    }
    // The order of a directory differs between file systems; the order of problems must not.
    found.sort_unstable_by_key(|found| found.key);
    Ok(found)
}
