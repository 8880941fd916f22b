//! The files of a subvolume, with their extents and bytes, read from its tree when they are asked for.

mod commit;
mod inode;
mod leaf_sums;
mod survey;
mod timeline;

use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};

use super::block::Pointer;
use super::changes;
use super::claims::{Claim, Target};
use super::file_data::{Opened, WINDOW_LEN};
use super::header::Listed;
use super::layout::{DirEntry, Key, ROOT_DIRECTORY, kind};
use super::store::Store;
use super::tree::{self, Tree};
use super::usage::Usage;
use crate::error::Result;
use crate::forest::{
    Assurance, Body, Contents, Dir, FileData, FileUnits, HolderTable, Item, Ix, SetId, Sink,
    Survey, Unit, UnitId, WantedFile,
};
use crate::limit::Limit;
use crate::progress::Work;
use crate::units::Bytes;
use commit::{Commits, MovedOn, lock};
use survey::Surveyed;

const ENTRIES: Limit = Limit::new(3_000_000, "entries in a directory");
const DIRECTORIES: Limit = Limit::new(20_000_000, "directories");
/// The type of a directory entry.
const IS_DIRECTORY: u8 = 2;
/// What a nested subvolume looks like, as it does in a snapshot.
const EMPTY: Dir = Dir(u32::MAX);

/// Every extent of file data, with its holders.
pub(super) struct Extents {
    /// In the order of their addresses. The position of one is its id as a unit.
    all: Vec<Claim>,
    table: HolderTable,
}

impl Extents {
    /// Keeps what the load has found. `holders` are the objects, by their numbers in `usage`.
    pub(super) fn of(usage: Usage, holders: Vec<Ix>) -> Self {
        let table = HolderTable {
            objects: holders,
            sets: usage.sets.into_list(),
            is_complete: usage.harms.is_empty(),
            has_unread_trees: !usage.harms.is_empty(),
        };
        Self {
            all: usage.extents,
            table,
        }
    }

    fn unit(&self, extent: Target) -> Result<Unit> {
        let position = self
            .all
            .binary_search_by_key(&extent, |claim| claim.target)
            .map_err(|_| MovedOn)?;
        Ok(self.unit_at(position))
    }

    fn unit_at(&self, position: usize) -> Unit {
        let Claim { target, holders } = self.all[position];
        Unit {
            id: UnitId::new(position),
            bytes: Some(Bytes::new(target.mark)),
            holders,
        }
    }
}

/// A directory of one subvolume.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Directory {
    subvolume: Ix,
    inode: u64,
}

/// A handle for each directory that has been met. The first ones are the top directories.
#[derive(Default)]
struct Handles {
    all: Vec<Directory>,
    known: HashMap<Directory, Dir>,
}

impl Handles {
    fn of(&mut self, directory: Directory) -> Dir {
        let next = Dir(self.all.len() as u32);
        let handle = *self.known.entry(directory).or_insert(next);
        if handle == next {
            self.all.push(directory);
        }
        handle
    }
}

/// Two trees that have been compared.
struct Compared {
    roots: [Pointer; 2],
    /// The inodes that differ, if those could be found.
    differing: Option<HashSet<u64>>,
}

/// No lock in here is held while the disk is read, and [`Contents::root`], which the drawing thread
/// calls, takes none.
pub(super) struct Files {
    commits: Commits,
    extents: Extents,
    handles: Mutex<Handles>,
    last_compared: Mutex<Option<Arc<Compared>>>,
}

impl Files {
    /// `listed` has the subvolumes of the commit in `store`, by object.
    pub(super) fn new(store: Arc<Store>, listed: &[Listed], extents: Extents) -> Self {
        let mut handles = Handles::default();
        for position in 0..listed.len() {
            handles.of(Directory {
                subvolume: Ix::new(position),
                inode: ROOT_DIRECTORY,
            });
        }
        Self {
            commits: Commits::new(store, listed),
            extents,
            handles: Mutex::new(handles),
            last_compared: Mutex::default(),
        }
    }

    fn directory(&self, dir: Dir) -> Option<Directory> {
        lock(&self.handles).all.get(dir.0 as usize).copied()
    }

    fn handle(&self, subvolume: Ix, inode: u64) -> Result<Dir, Limit> {
        let handle = lock(&self.handles).of(Directory { subvolume, inode });
        DIRECTORIES.check(handle.0)?;
        Ok(handle)
    }

    /// Describes an entry of a directory in `subvolume`.
    fn item(&self, tree: Tree, subvolume: Ix, entry: &DirEntry, name: &[u8]) -> Result<Item> {
        let target = entry.location.get();
        let dir = if target.kind == kind::ROOT {
            EMPTY
        } else if entry.file_type == IS_DIRECTORY {
            self.handle(subvolume, target.object)?
        } else {
            return inode::describe(tree, target.object, name);
        };
        Ok(Item {
            name: name.into(),
            body: Body::Dir(dir),
            size: None,
        })
    }

    /// Compares the trees of two subvolumes, unless they were the last two.
    fn compare(&self, old: Ix, new: Ix) -> Result<Arc<Compared>> {
        let commit = self.commits.latest();
        let old = self.commits.tree_in(&commit, old)?;
        let new = self.commits.tree_in(&commit, new)?;
        let roots = [old.root, new.root];
        if let Some(last) = &*lock(&self.last_compared)
            && last.roots == roots
        {
            return Ok(last.clone());
        }
        let differing = changes::differing(new.store, roots).ok();
        let compared = Arc::new(Compared { roots, differing });
        *lock(&self.last_compared) = Some(compared.clone());
        Ok(compared)
    }
}

/// Gives what `describe` makes of each entry of a directory, and of its name.
fn list<T>(
    tree: Tree,
    directory: u64,
    describe: impl Fn(&DirEntry, &[u8]) -> Result<T>,
) -> Result<Vec<T>> {
    let mut all = Vec::new();
    tree.scan(
        Key::range(directory, kind::DIR_BY_INDEX..=kind::DIR_BY_INDEX),
        |item| {
            let (entry, name) = tree::only_entry(item)?;
            all.push(describe(entry, name)?);
            Ok(ENTRIES.check(all.len())?)
        },
    )?;
    Ok(all)
}

impl Contents for Files {
    fn root(&self, ix: Ix) -> Option<Dir> {
        Some(Dir(ix.get() as u32))
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        let Some(Directory { subvolume, inode }) = self.directory(dir) else {
            return Ok(Vec::new());
        };
        self.commits.read_latest(subvolume, |tree| {
            list(tree, inode, |entry, name| {
                self.item(tree, subvolume, entry, name)
            })
        })
    }

    fn lookup(&self, dir: Dir, name: &[u8]) -> Result<Option<Item>> {
        let Some(Directory { subvolume, inode }) = self.directory(dir) else {
            return Ok(None);
        };
        self.commits
            .read_latest(subvolume, |tree| match tree.lookup(inode, name)? {
                Some(entry) => self.item(tree, subvolume, &entry, name).map(Some),
                None => Ok(None),
            })
    }

    fn are_alike(&self, old: Dir, new: Dir) -> bool {
        if let Some(old) = self.directory(old)
            && let Some(new) = self.directory(new)
            && old.inode == new.inode
            && let Ok(compared) = self.compare(old.subvolume, new.subvolume)
            && let Some(differing) = &compared.differing
        {
            return !differing.contains(&new.inode);
        }
        false
    }
}

impl FileUnits for Files {
    fn survey(&self, objects: &[Ix], work: &Work) -> Result<Box<dyn Survey + '_>> {
        Ok(Box::new(Surveyed::of(self, objects, work)?))
    }

    fn all_units(&self) -> Box<dyn Iterator<Item = Unit> + '_> {
        let positions = 0..self.extents.all.len();
        Box::new(positions.map(|position| self.extents.unit_at(position)))
    }

    /// Subvolumes share tree blocks, which do not follow the directories.
    fn holders_of(&self, _: Dir) -> Option<SetId> {
        None
    }

    fn holder_table(&self) -> &HolderTable {
        &self.extents.table
    }
}

impl FileData for Files {
    fn copy(&self, file: &WantedFile, sink: &mut Sink) -> Result<Assurance> {
        let Directory { subvolume, inode } = self.directory(file.dir).ok_or(MovedOn)?;
        let opened = self.commits.read_latest(subvolume, |tree| {
            let entry = tree.lookup(inode, &file.item.name)?.ok_or(MovedOn)?;
            Opened::at(tree, entry.location.get().object)
        })?;
        for start in (0..opened.size()).step_by(WINDOW_LEN) {
            let window = self
                .commits
                .read_latest(subvolume, |tree| opened.window(tree, start))?;
            sink(&window)?;
        }
        Ok(opened.assurance())
    }
}
