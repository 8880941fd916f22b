//! The one place where snaptree writes: a new file, for a version that a person saves.
//!
//! The file has no name until all its bytes are written and checked, so not even a crash leaves a
//! part of it. On a filesystem that cannot do that, it is created under its name and removed on failure.
//! Neither way can replace a file or follow a link.

use std::fs::{self, File};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Mode, OFlags};
use rustix::io::Errno;

use crate::error::{ReadError, Result};
use crate::forest::Kind;
use crate::text;
use crate::view::View;

/// A backup may hold secrets, and its permissions may mean nothing here.
const ONLY_OWNER: Mode = Mode::RUSR.union(Mode::WUSR);

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("give the name of a new file")]
    NoName,
    #[error("it exists, and snaptree replaces no file")]
    Exists,
    #[error("it is inside {0}, and snaptree never writes to what it has open")]
    Inside(String),
}

/// A file that is being written. Unless it is [kept](Self::keep), nothing of it stays.
pub(crate) struct NewFile {
    pub(super) file: File,
    pub(super) path: PathBuf,
    dir: OwnedFd,
    name: PathBuf,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Nameless,
    NamedEarly,
    Kept,
}

/// Turns a name from a source into one that is harmless to type and leads into no other directory.
pub(super) fn suggested_name(name: &[u8]) -> String {
    text::visible(&text::from_bytes(name)).replace('/', "_")
}

impl NewFile {
    /// Creates the file that a person has named, unless that lies in the source.
    pub(super) fn create(typed: &str, view: &View) -> Result<Self> {
        let path = with_home(typed);
        let name = match path.file_name() {
            Some(name) if !typed.ends_with('/') => name,
            _ => return Err(Refusal::NoName.into()),
        };
        let above = std::path::absolute(&path)?.with_file_name("");
        let dir = above
            .canonicalize()
            .map_err(|error| ReadError::from(error).in_file(above))?;
        Self::create_in(&dir, name.as_ref(), view).map_err(|error| error.in_file(&path))
    }

    fn create_in(dir: &Path, name: &Path, view: &View) -> Result<Self> {
        refuse_inside_source(dir, view)?;
        let path = dir.join(name);
        if path.symlink_metadata().is_ok() {
            return Err(Refusal::Exists.into());
        }
        let dir = rustix::fs::open(
            dir,
            OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        )?;
        let flags = OFlags::WRONLY | OFlags::CLOEXEC;
        let (file, state) = match rustix::fs::openat(&dir, ".", flags | OFlags::TMPFILE, ONLY_OWNER)
        {
            Ok(file) if link_in_proc(&file).exists() => (file, State::Nameless),
            _ => {
                let flags = flags | OFlags::CREATE | OFlags::EXCL;
                (
                    rustix::fs::openat(&dir, name, flags, ONLY_OWNER)?,
                    State::NamedEarly,
                )
            }
        };
        Ok(Self {
            file: file.into(),
            path,
            dir,
            name: name.into(),
            state,
        })
    }

    /// Gives the finished file its name. That fails if another file has taken the name meanwhile.
    pub(super) fn keep(&mut self) -> Result<()> {
        if self.state == State::Nameless {
            let own = link_in_proc(&self.file);
            match rustix::fs::linkat(CWD, own, &self.dir, &self.name, AtFlags::SYMLINK_FOLLOW) {
                Err(Errno::EXIST) => return Err(Refusal::Exists.into()),
                other => other?,
            }
        }
        self.state = State::Kept;
        Ok(())
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        if self.state == State::NamedEarly {
            _ = rustix::fs::unlinkat(&self.dir, &self.name, AtFlags::empty());
        }
    }
}

/// The path by which a file without a name can be given one.
fn link_in_proc(file: &impl AsRawFd) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// Reads `~/` as a shell does.
fn with_home(typed: &str) -> PathBuf {
    match (typed.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    }
}

/// Refuses a directory in a repository, or in a snapshot of a mounted filesystem. Directories are
/// compared by inode, since a bind mount gives one a second path.
fn refuse_inside_source(dir: &Path, view: &View) -> Result<(), Refusal> {
    let forest = &view.forest;
    for folder in &forest.folders {
        let own = identity(folder);
        if own.is_some() && dir.ancestors().any(|above| identity(above) == own) {
            return Err(Refusal::Inside(folder.display().to_string()));
        }
    }
    if let Some(mounted) = &forest.capabilities.mounted
        && let Some(place) = mounted.place_of(dir)
        && forest[place.object].kind == Kind::Snapshot
    {
        return Err(Refusal::Inside(view.labels().handle(place.object)));
    }
    Ok(())
}

/// The device and the inode of a directory.
fn identity(dir: &Path) -> Option<(u64, u64)> {
    let meta = fs::metadata(dir).ok()?;
    Some((meta.dev(), meta.ino()))
}
