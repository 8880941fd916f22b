//! Where a repository's files are kept, behind three questions: what is in a folder, how long is a
//! file, and what are these bytes of it.
//!
//! A reader that asks only those works on a [`Folder`] of this machine, and on any other store that
//! can answer them, such as a cache that is laid out differently. All paths are relative to the
//! repository, as `data/3f/3f0c…`. No store can write.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::files;
use crate::error::{ReadError, Result};
use crate::limit::Limit;

/// A file that was listed is gone. A load that meets this starts again, once.
#[derive(Debug, thiserror::Error)]
#[error(
    "files keep vanishing from the repository; a prune may be running, so try again when it has ended"
)]
pub(crate) struct Vanished;

/// Whether an error says nothing about the repository itself, so that no answer may be built on it.
pub(crate) fn is_fatal(error: &ReadError) -> bool {
    error.is_denied() || error.is::<Vanished>()
}

/// Whether a store has a file, and how long that is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    /// No regular file has this path.
    Absent,
    /// The file is there, and the store does not know its length.
    Listed,
    Len(u64),
}

/// The files of one repository.
pub(crate) trait FileStore: Send + Sync {
    /// Lists the names in a folder, in order. A folder that is absent has none, since a copy of a
    /// repository may lack its empty folders.
    fn list(&self, folder: &Path) -> Result<Vec<OsString>>;

    /// Tells whether a file is there, with its length if that is known.
    fn presence(&self, file: &Path) -> Result<Presence>;

    /// Opens a file that has been listed. If it is gone by now, the error is [`Vanished`].
    fn open(&self, file: &Path) -> Result<Box<dyn OpenFile>>;

    /// Gives the name by which a message calls a file.
    fn locate(&self, file: &Path) -> PathBuf;

    /// Reads a whole file that has been listed, unless it is longer than the limit.
    fn read(&self, file: &Path, limit: Limit) -> Result<Vec<u8>> {
        let opened = self.open(file)?;
        let mut bytes = Vec::new();
        opened
            .read_range(0, opened.len(), limit, &mut bytes)
            .map_err(|error| error.in_file(self.locate(file)))?;
        Ok(bytes)
    }
}

/// One file of a store, of which any part can be read.
pub(crate) trait OpenFile {
    fn len(&self) -> u64;

    /// Fills `buffer` with the bytes from `offset` on. It is an error if the file ends before that.
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Replaces the contents of `buffer` by `len` bytes from `offset` on. The length comes from the
    /// input, so it is checked against `limit` before any memory is taken.
    fn read_range(&self, offset: u64, len: u64, limit: Limit, buffer: &mut Vec<u8>) -> Result<()> {
        limit.check(len)?;
        buffer.clear();
        buffer.try_reserve_exact(len as usize)?;
        buffer.resize(len as usize, 0);
        self.fill(offset, buffer)
    }
}

/// A repository in a directory of this machine.
pub(crate) struct Folder(pub(crate) PathBuf);

impl FileStore for Folder {
    fn list(&self, folder: &Path) -> Result<Vec<OsString>> {
        let paths = files::list_if_there(&self.locate(folder))?;
        let names = paths.iter().filter_map(|path| path.file_name());
        Ok(names.map(OsString::from).collect())
    }

    fn presence(&self, file: &Path) -> Result<Presence> {
        let path = self.locate(file);
        match path.metadata().map_err(ReadError::from) {
            Ok(meta) if meta.is_file() => Ok(Presence::Len(meta.len())),
            Ok(_) => Ok(Presence::Absent),
            Err(error) if error.is_not_found() => Ok(Presence::Absent),
            Err(error) => Err(error.in_file(path)),
        }
    }

    fn open(&self, file: &Path) -> Result<Box<dyn OpenFile>> {
        let path = self.locate(file);
        match files::open(&path) {
            Ok((file, len)) => Ok(Box::new(LocalFile { file, len })),
            // A link that leads nowhere is damage, and will still be there on a second try.
            Err(error) if error.is_not_found() && !path.is_symlink() => {
                Err(ReadError::from(Vanished).in_file(path))
            }
            Err(error) => Err(error),
        }
    }

    fn locate(&self, file: &Path) -> PathBuf {
        self.0.join(file)
    }
}

struct LocalFile {
    file: File,
    len: u64,
}

impl OpenFile for LocalFile {
    fn len(&self) -> u64 {
        self.len
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(self.file.read_exact_at(buffer, offset)?)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const TEN: Limit = Limit::new(10, "bytes");

    fn folder_with_files() -> (tempfile::TempDir, Folder) {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir_all(dir.path().join("data/inner")).unwrap();
        fs::write(dir.path().join("data/b"), "0123456789").unwrap();
        fs::write(dir.path().join("data/a"), "0123456789!").unwrap();
        std::os::unix::fs::symlink("nowhere", dir.path().join("link")).unwrap();
        let store = Folder(dir.path().into());
        (dir, store)
    }

    #[test]
    fn a_folder_is_listed_in_order_and_only_files_have_a_length() {
        let (_dir, store) = folder_with_files();
        assert_eq!(store.list("data".as_ref()).unwrap(), ["a", "b", "inner"]);
        assert!(store.list("absent".as_ref()).unwrap().is_empty());
        let lengths =
            ["data/b", "data/inner", "absent"].map(|file| store.presence(file.as_ref()).unwrap());
        assert_eq!(
            lengths,
            [Presence::Len(10), Presence::Absent, Presence::Absent]
        );
    }

    #[test]
    fn reads_end_at_the_limit_and_at_the_end_of_the_file() {
        let (_dir, store) = folder_with_files();
        assert_eq!(store.read("data/b".as_ref(), TEN).unwrap(), b"0123456789");
        assert!(
            store
                .read("data/a".as_ref(), TEN)
                .unwrap_err()
                .is::<Limit>()
        );
        let file = store.open("data/b".as_ref()).unwrap();
        let mut buffer = b"left over".to_vec();
        file.read_range(7, 3, TEN, &mut buffer).unwrap();
        assert_eq!(buffer, b"789");
        assert!(file.read_range(7, 4, TEN, &mut buffer).is_err());
    }

    #[test]
    fn a_file_that_is_gone_has_vanished_and_a_dangling_link_has_not() {
        let (_dir, store) = folder_with_files();
        assert!(is_fatal(&store.read("gone".as_ref(), TEN).unwrap_err()));
        assert!(!is_fatal(&store.read("link".as_ref(), TEN).unwrap_err()));
    }
}
