//! The directories of several subvolumes, in which what has not changed is the same entry.
//!
//! An inode goes by the first subvolume in which it was as it is, which the [`Timeline`] tells. A
//! directory that forty snapshots have unchanged then has one handle, and is read once. The version of
//! a file is just that position and its inode, and the file is looked into only if someone asks.

use foldhash::HashMap;
use zerocopy::{FromBytes, IntoBytes};

use super::super::layout::{DirEntry, ROOT_DIRECTORY, kind};
use super::super::tree::Tree;
use super::commit::MovedOn;
use super::timeline::Timeline;
use super::{Directory, EMPTY, Files, IS_DIRECTORY, inode, list};
use crate::error::Result;
use crate::forest::{Body, Content, Dir, FileType, Item, Ix, Survey, Unit};
use crate::progress::Work;

/// The types of a directory entry, besides a directory.
const IS_REGULAR: u8 = 1;
const IS_SYMLINK: u8 = 7;

pub(super) struct Surveyed<'a> {
    files: &'a Files,
    /// By position.
    objects: Vec<Ix>,
    positions: HashMap<Ix, usize>,
    timeline: Timeline,
}

impl<'a> Surveyed<'a> {
    pub(super) fn of(files: &'a Files, objects: &[Ix], work: &Work) -> Result<Self> {
        // What a mounted volume has lost since the load is lost now.
        let commit = files.commits.newest()?;
        let mut roots = Vec::with_capacity(objects.len());
        for &ix in objects {
            roots.push(
                files
                    .commits
                    .tree_in(&commit, ix)
                    .ok()
                    .map(|tree| tree.root),
            );
        }
        Ok(Self {
            files,
            objects: objects.into(),
            positions: objects.iter().copied().zip(0..).collect(),
            timeline: Timeline::of(&commit.store, &roots, work)?,
        })
    }

    /// Describes an entry of a directory in the subvolume at `position`.
    fn item(&self, position: usize, entry: &DirEntry, name: &[u8]) -> Result<Item> {
        let target = entry.location.get();
        let since = self.timeline.unchanged_since(target.object, position);
        let version = [since as u64, target.object];
        let body = match entry.file_type {
            _ if target.kind == kind::ROOT => Body::Dir(EMPTY),
            IS_DIRECTORY => Body::Dir(self.files.handle(self.objects[since], target.object)?),
            IS_REGULAR => Body::File(FileType::Regular, version.as_bytes().into()),
            IS_SYMLINK => Body::File(FileType::Symlink(Vec::new()), version.as_bytes().into()),
            _ => Body::File(FileType::Other, version.as_bytes().into()),
        };
        Ok(Item {
            name: name.into(),
            body,
            size: None,
        })
    }

    /// Calls `read` with the tree of a subvolume, and the inode that the version of a file names.
    fn read_inode<T>(
        &self,
        ix: Ix,
        file: &Item,
        read: impl Fn(Tree, u64) -> Result<T>,
    ) -> Result<T> {
        let [_, inode] = <[u64; 2]>::read_from_bytes(file.version()).map_err(|_| MovedOn)?;
        self.files.commits.read_latest(ix, |tree| read(tree, inode))
    }
}

impl Survey for Surveyed<'_> {
    fn top(&self, ix: Ix) -> Option<Dir> {
        let since = self
            .timeline
            .unchanged_since(ROOT_DIRECTORY, *self.positions.get(&ix)?);
        self.files.handle(self.objects[since], ROOT_DIRECTORY).ok()
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        let Some(Directory { subvolume, inode }) = self.files.directory(dir) else {
            return Ok(Vec::new());
        };
        let position = *self.positions.get(&subvolume).ok_or(MovedOn)?;
        self.files.commits.read_latest(subvolume, |tree| {
            list(tree, inode, |entry, name| self.item(position, entry, name))
        })
    }

    fn content(&self, ix: Ix, file: &Item) -> Result<Content> {
        self.read_inode(ix, file, inode::content)
    }

    fn units(&self, ix: Ix, file: &Item) -> Result<Vec<Unit>> {
        let extents = self.read_inode(ix, file, inode::extents)?;
        extents
            .into_iter()
            .map(|extent| self.files.extents.unit(extent))
            .collect()
    }
}
