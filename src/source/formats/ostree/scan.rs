//! Finding the objects of a repository, with the length and the type of each.

use std::fs::{self, DirEntry, File};
use std::io;
use std::path::Path;

use super::objects::{Key, ObjectType};
use super::repo::{FileObject, Repo};
use crate::error::{ReadError, Result};
use crate::parallel;
use crate::source::Context;
use crate::source::toolkit::files;

/// An object that is there.
pub(super) struct Found {
    pub(super) key: Key,
    pub(super) len: u64,
    /// Whether it is a regular file of the repository, whatever it stands for.
    pub(super) is_regular: bool,
    /// `None` for metadata.
    pub(super) file: Option<Result<FileObject>>,
}

impl Found {
    /// Describes the object at `path`, of which `meta` is the result of `lstat`. Returns `None` for
    /// one that is not there, as after a prune that has just removed it.
    pub(super) fn at(
        repo: &Repo,
        key: Key,
        path: &Path,
        meta: io::Result<fs::Metadata>,
    ) -> Result<Option<Self>> {
        let meta = match meta {
            Ok(meta) => meta,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(ReadError::from(error).in_file(path)),
        };
        let mut file = None;
        if key.of == ObjectType::File {
            file = Some(
                repo.file_object(path, &meta)
                    .map_err(|error| error.in_file(path)),
            );
        }
        Ok(Some(Self {
            key,
            len: meta.len(),
            is_regular: meta.is_file(),
            file,
        }))
    }

    /// The quick way to a sound file object of an archive. Any other gives `None`.
    fn archived(folder: &File, entry: &DirEntry, key: Key, name: &Path) -> Option<Self> {
        if !entry.file_type().ok()?.is_file() {
            return None;
        }
        let (file, len) = files::open_seen(folder, name).ok()?;
        let object = Repo::archived_file(&file).ok()?;
        Some(Self {
            key,
            len,
            is_regular: true,
            file: Some(Ok(object)),
        })
    }
}

/// Scans every folder under `objects`, on all threads. Returns what each has, in order.
pub(super) fn all(repo: &Repo, context: &Context) -> Result<Vec<Vec<Found>>> {
    let objects = repo.dir.join("objects");
    context.watchlist.add(&objects);
    let mut folders = files::list(&objects)?;
    folders.retain(|folder| {
        folder.file_name().is_some_and(|name| name.len() == 2) && !folder.is_file()
    });
    context
        .progress
        .begin(Some("folders of objects"), Some(folders.len() as u64));
    let found = parallel::map(&folders, |folder| {
        context.watchlist.add(folder);
        context.progress.advance(1);
        scan(repo, folder).map_err(|error| error.in_file(folder))
    });
    found.into_iter().collect()
}

fn scan(repo: &Repo, folder: &Path) -> Result<Vec<Found>> {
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
        if key.of == ObjectType::File
            && repo.is_archive()
            && let Some(object) = Found::archived(&opened, &entry, key, name.as_ref())
        {
            found.push(object);
        } else if let Some(object) = Found::at(repo, key, &entry.path(), entry.metadata())? {
            found.push(object);
        }
    }
    // The order of a directory differs between file systems; the order of problems must not.
    found.sort_unstable_by_key(|found| found.key);
    Ok(found)
}
