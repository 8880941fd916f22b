//! A tree file and its journal, read while the daemon may be replacing both.

use std::io::Read;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::tree;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::Watchlist;
use crate::source::toolkit::bytes::big_endian;
use crate::source::toolkit::files;

pub(super) const TREE_LEN: Limit = Limit::new(128 << 20, "bytes in a tree file");
/// The daemon's journals have 32 KiB.
const JOURNAL_LEN: Limit = Limit::new(8 << 20, "bytes in a journal");
const ATTEMPTS: usize = 5;

pub(super) struct Pair {
    /// Its header is sound.
    pub(super) tree: Vec<u8>,
    /// `None` if there is none.
    pub(super) journal: Option<(PathBuf, Result<Vec<u8>>)>,
}

impl Pair {
    /// The random number that ties the tree to its journal.
    pub(super) fn tag(&self) -> u64 {
        big_endian(&self.tree, 12, 4).unwrap_or(0)
    }

    /// Reads a tree and its journal, and starts again if the daemon replaces them meanwhile.
    pub(super) fn open(path: &Path, watchlist: &Watchlist) -> Result<Self> {
        Self::open_with(path, watchlist, || ())
    }

    /// `meanwhile` runs between reading the tree and reading the journal.
    fn open_with(path: &Path, watchlist: &Watchlist, mut meanwhile: impl FnMut()) -> Result<Self> {
        let mut attempts = 0;
        loop {
            watchlist.add(path);
            let (file, len) = files::open(path)?;
            TREE_LEN.check(len)?;
            let mut pair = Self {
                tree: Vec::with_capacity(len as usize),
                journal: None,
            };
            (&file).take(len).read_to_end(&mut pair.tree)?;
            tree::check_header(&pair.tree)?;
            meanwhile();

            let places = journal_places(path, pair.tag());
            for place in &places {
                watchlist.add(place);
            }
            pair.journal = read_first_journal(places);

            // The daemon renames a new tree into place, flags the old one, and removes its journal.
            // A flagged tree that is still in place is an outdated copy, and as good as it gets.
            let mut rotated = [0; 4];
            file.read_exact_at(&mut rotated, 8)?;
            let is_replaced = rotated != [0; 4] && path.metadata()?.ino() != file.metadata()?.ino();
            attempts += 1;
            if !is_replaced || attempts == ATTEMPTS {
                return Ok(pair);
            }
        }
    }
}

/// The first of these files that exists, with its bytes or why they cannot be read.
fn read_first_journal(places: Vec<PathBuf>) -> Option<(PathBuf, Result<Vec<u8>>)> {
    for place in places {
        let bytes = files::read(&place, JOURNAL_LEN);
        if !bytes.as_ref().is_err_and(ReadError::is_not_found) {
            return Some((place, bytes));
        }
    }
    None
}

/// Where the journal may be: beside the tree as it was named, and then beside the real file if that
/// name is a link.
fn journal_places(tree: &Path, tag: u64) -> Vec<PathBuf> {
    let mut places = vec![journal_beside(tree.into(), tag)];
    if tree.is_symlink()
        && let Ok(real) = tree.canonicalize()
    {
        places.push(journal_beside(real, tag));
    }
    places
}

fn journal_beside(tree: PathBuf, tag: u64) -> PathBuf {
    let mut name = tree.into_os_string();
    name.push(format!("-{tag:08x}.log"));
    name.into()
}

/// The tree that a journal called `home-1a2b3c4d.log` belongs to.
pub(super) fn tree_of(journal: &Path) -> Option<PathBuf> {
    let (name, tag) = journal
        .file_name()?
        .to_str()?
        .strip_suffix(".log")?
        .rsplit_once('-')?;
    if tag.len() != 8 || u32::from_str_radix(tag, 16).is_err() {
        return None;
    }
    Some(journal.with_file_name(name))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Does what the daemon does when it merges the journal.
    fn rotate(path: &Path, tag: u8) {
        let old = fs::OpenOptions::new().write(true).open(path);
        let new = path.with_extension("new");
        fs::write(
            &new,
            [tree::MAGIC, &[1, 0, 0, 0, 0, 0, 0, 0, 0, tag], &[0; 16]].concat(),
        )
        .unwrap();
        fs::rename(new, path).unwrap();
        old.into_iter()
            .for_each(|old| old.write_all_at(&[0xff; 4], 8).unwrap());
    }

    #[test]
    fn a_rotated_tree_is_opened_again_but_not_for_ever() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("home");
        for (rotations, tag_read) in [(0, 0), (2, 2), (100, 4)] {
            rotate(&path, 0);
            let mut tags = 1..=rotations;
            let pair = Pair::open_with(&path, &Watchlist::default(), || {
                tags.next().into_iter().for_each(|tag| rotate(&path, tag))
            });
            assert_eq!(pair.unwrap().tag(), tag_read);
        }
    }
}
