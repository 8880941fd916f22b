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

/// What tells one version of a file or directory from the next.
#[derive(PartialEq, Eq)]
struct Stamp {
    inode: u64,
    len: u64,
    modified: [i64; 2],
    changed: [i64; 2],
    header: Vec<u8>,
}

struct Watched {
    path: PathBuf,
    header: Range<u64>,
    /// `None` while it is absent.
    known: Option<Stamp>,
}

/// A write to a device, or through a memory map, need not touch the times. It does touch the header.
const HEADER: Range<u64> = 0..128;

#[derive(Default)]
pub(crate) struct Watchlist {
    files: Mutex<Vec<Watched>>,
    lifetime: OnceLock<Duration>,
}

impl Watchlist {
    fn files(&self) -> MutexGuard<'_, Vec<Watched>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Watches a file or directory. Call it before reading that, so that a change during the load counts.
    pub(super) fn add(&self, path: &Path) {
        self.add_with_header(path, HEADER);
    }

    /// Watches a file whose header lies elsewhere than at the start.
    pub(super) fn add_with_header(&self, path: &Path, header: Range<u64>) {
        let known = stamp(path, &header);
        self.files().push(Watched {
            path: path.into(),
            header,
            known,
        });
    }

    /// Makes a source that has no files to look at count as changed after this long.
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
        for file in self.files().iter_mut() {
            let now = stamp(&file.path, &file.header);
            changed |= now != file.known;
            file.known = now;
        }
        changed
    }
}

fn stamp(path: &Path, header: &Range<u64>) -> Option<Stamp> {
    let meta = fs::metadata(path).ok()?;
    let header = if meta.is_dir() {
        Vec::new()
    } else if disk::is_seekable(&meta) {
        read_header(path, header).unwrap_or_default()
    } else {
        return None;
    };
    Some(Stamp {
        inode: meta.ino(),
        len: meta.len(),
        modified: [meta.mtime(), meta.mtime_nsec()],
        changed: [meta.ctime(), meta.ctime_nsec()],
        header,
    })
}

fn read_header(path: &Path, header: &Range<u64>) -> Option<Vec<u8>> {
    let disk = Disk::open(path).ok()?;
    let len = header.end.min(disk.len).saturating_sub(header.start);
    disk.read_at(header.start, len).ok()
}

#[test]
fn creating_changing_and_removing_each_count_once() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("state");
    let list = Watchlist::default();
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
