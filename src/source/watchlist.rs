//! The files that a load depended on, so that a change to one can be noticed.
//!
//! They are polled. Change notification misses writes through a memory map and writes by another
//! machine to a network file system, and storage is full of both.

use std::fs;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::toolkit::disk::{self, Disk};

/// What tells one version of a file or directory from the next. `None` while it is absent.
type Stamp = Option<([u64; 2], [i64; 4], Vec<u8>)>;

/// A write to a device, or through a memory map, need not touch the times. It does touch the header.
const HEADER: Range<u64> = 0..128;

#[derive(Default)]
pub(crate) struct Watchlist {
    files: Mutex<Vec<(PathBuf, Range<u64>, Stamp)>>,
    lifetime: OnceLock<Duration>,
}

impl Watchlist {
    fn entries(&self) -> MutexGuard<'_, Vec<(PathBuf, Range<u64>, Stamp)>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Call it before reading the file, so that a change during the load counts.
    pub(super) fn add(&self, path: &Path) {
        self.add_with_header(path, HEADER);
    }

    /// For a format whose header lies elsewhere than at the start.
    pub(super) fn add_with_header(&self, path: &Path, header: Range<u64>) {
        let stamp = stamp(path, &header);
        self.entries().push((path.into(), header, stamp));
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
        for (path, header, known) in self.entries().iter_mut() {
            let now = stamp(path, header);
            changed |= now != *known;
            *known = now;
        }
        changed
    }
}

fn stamp(path: &Path, header: &Range<u64>) -> Stamp {
    let meta = fs::metadata(path)
        .ok()
        .filter(|meta| disk::is_seekable(meta) || meta.is_dir())?;
    let read = |disk: Disk| {
        disk.read_at(
            header.start,
            header.end.min(disk.len).saturating_sub(header.start),
        )
        .ok()
    };
    let header = meta
        .is_dir()
        .then(Vec::new)
        .or_else(|| read(Disk::open(path).ok()?))
        .unwrap_or_default();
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
