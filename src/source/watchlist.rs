//! The files that a load depended on, so that a change to one can be noticed.
//!
//! They are polled. Change notification misses writes through a memory map and writes by another
//! machine to a network file system, and storage is full of both.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// What tells one version of a file or directory from the next. `None` while it is absent.
type Stamp = Option<([u64; 2], [i64; 4], Vec<u8>)>;

/// A write through a memory map need not touch the file's times, but it does touch its header.
const HEADER_LEN: u64 = 32;

#[derive(Default)]
pub(crate) struct Watchlist {
    files: Mutex<Vec<(PathBuf, Stamp)>>,
    lifetime: OnceLock<Duration>,
}

impl Watchlist {
    fn entries(&self) -> MutexGuard<'_, Vec<(PathBuf, Stamp)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Call it before reading the file, so that a change during the load counts.
    pub(super) fn add(&self, path: &Path) {
        self.entries().push((path.into(), stamp(path)));
    }

    /// For a source that has no files to look at.
    pub(super) fn expire_after(&self, lifetime: Duration) {
        _ = self.lifetime.set(lifetime);
    }

    pub(crate) fn has_expired(&self, loaded: Instant) -> bool {
        self.lifetime
            .get()
            .is_some_and(|&lifetime| loaded.elapsed() >= lifetime)
    }

    /// Whether anything has changed since it was added, or since the last call.
    pub(crate) fn poll(&self) -> bool {
        let mut changed = false;
        for (path, known) in self.entries().iter_mut() {
            let now = stamp(path);
            changed |= now != *known;
            *known = now;
        }
        changed
    }
}

fn stamp(path: &Path) -> Stamp {
    let meta = fs::metadata(path)
        .ok()
        .filter(|meta| meta.is_file() || meta.is_dir())?;
    let header = super::toolkit::files::read_start(path, HEADER_LEN).unwrap_or_default();
    Some((
        [meta.ino(), meta.len()],
        [
            meta.mtime(),
            meta.mtime_nsec(),
            meta.ctime(),
            meta.ctime_nsec(),
        ],
        header,
    ))
}

#[test]
fn creating_changing_and_removing_each_count_once() {
    let dir = tempfile::tempdir().unwrap();
    let (path, list) = (dir.path().join("state"), Watchlist::default());
    list.add(&path);
    assert!(!list.poll());
    for content in [Some("one"), Some("two"), None] {
        content
            .map_or_else(
                || fs::remove_file(&path),
                |content| fs::write(&path, content),
            )
            .unwrap();
        assert_eq!((list.poll(), list.poll()), (true, false));
    }
}
