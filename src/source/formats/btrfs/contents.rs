//! The files of a subvolume, read from its tree when they are asked for.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::{HashMap, HashSet};
use zerocopy::IntoBytes;

use super::block::Pointer;
use super::changes;
use super::file::{Data, Extent};
use super::header::Listed;
use super::layout::{InodeItem, Key, Malformed, ROOT_DIRECTORY, kind, split};
use super::store::{MOST_ROUNDS, Store, TooBusy};
use super::subvolumes::Subvolume;
use super::tree::{self, Tree};
use crate::error::Result;
use crate::forest::{Body, Contents, Dir, FileType, Item, Ix};
use crate::limit::Limit;
use crate::source::toolkit::files::{FILE_TYPE_BITS, REGULAR, SYMLINK};
use crate::units::Bytes;

const ENTRIES: Limit = Limit::new(3_000_000, "entries in a directory");
const DIRECTORIES: Limit = Limit::new(20_000_000, "directories");
/// The type of a directory entry.
const IS_DIRECTORY: u8 = 2;
/// What a nested subvolume looks like, as it does in a snapshot.
const EMPTY: Dir = Dir(u32::MAX);

#[derive(Debug, thiserror::Error)]
#[error("the subvolume has been deleted since it was listed")]
struct Deleted;

/// Its locks are never taken by [`Contents::root`], which the drawing thread calls.
pub(super) struct Files {
    /// By object: its id and its UUID.
    identities: Vec<(u64, Option<u128>)>,
    commit: Mutex<Commit>,
    directories: Mutex<Directories>,
    /// The last two trees that were compared, and their differing inodes if those could be found.
    compared: Mutex<Option<Compared>>,
}

type Compared = ([Pointer; 2], Option<HashSet<u64>>);

struct Commit {
    store: Arc<Store>,
    /// The roots that have been looked up in it.
    roots: HashMap<Ix, Pointer>,
}

/// A handle for each subvolume and inode. The first ones are the root directories.
#[derive(Default)]
struct Directories {
    all: Vec<(Ix, u64)>,
    handles: HashMap<(Ix, u64), Dir>,
}

impl Directories {
    fn handle(&mut self, ix: Ix, inode: u64) -> Dir {
        *self.handles.entry((ix, inode)).or_insert_with(|| {
            self.all.push((ix, inode));
            Dir(self.all.len() as u32 - 1)
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Files {
    pub(super) fn new(store: Arc<Store>, entries: &[Listed]) -> Self {
        let subvolumes = || {
            (0..)
                .map(Ix::new)
                .zip(entries.iter().map(|entry| &entry.subvolume))
        };
        let mut directories = Directories::default();
        subvolumes().for_each(|(ix, _)| _ = directories.handle(ix, ROOT_DIRECTORY));
        Self {
            identities: subvolumes()
                .map(|(_, own)| (own.id, own.item.uuid.get()))
                .collect(),
            commit: Mutex::new(Commit {
                store,
                roots: subvolumes().map(|(ix, own)| (ix, own.root())).collect(),
            }),
            directories: Mutex::new(directories),
            compared: Mutex::default(),
        }
    }

    fn place_of(&self, dir: Dir) -> Option<(Ix, u64)> {
        lock(&self.directories).all.get(dir.0 as usize).copied()
    }

    fn root_in(&self, commit: &mut Commit, ix: Ix) -> Result<Pointer> {
        if let Some(&root) = commit.roots.get(&ix) {
            return Ok(root);
        }
        let (id, uuid) = self.identities[ix.get()];
        let mut found = None;
        commit
            .store
            .root_tree()
            .scan(Key::range(id, kind::ROOT..=kind::ROOT), |item| {
                found = Some(Subvolume::parse(item)?);
                Ok(())
            })?;
        let found = found.filter(|found| !found.is_deleted() && found.item.uuid.get() == uuid);
        Ok(*commit
            .roots
            .entry(ix)
            .or_insert(found.ok_or(Deleted)?.root()))
    }

    /// Reads from a subvolume's tree. If that fails after a new commit, it tries the new one.
    fn with_tree<T>(&self, ix: Ix, read: impl Fn(Tree) -> Result<T>) -> Result<T> {
        let mut commit = lock(&self.commit);
        for _ in 0..MOST_ROUNDS {
            let outcome = self
                .root_in(&mut commit, ix)
                .and_then(|root| read(commit.store.tree(root)));
            if outcome.is_ok() {
                return outcome;
            }
            let members = commit.store.members.clone();
            let newest = members.superblock()?;
            if newest.generation() == commit.store.superblock.generation() {
                return outcome;
            }
            if let Ok(store) = Store::open(members, newest) {
                *commit = Commit {
                    store: Arc::new(store),
                    roots: HashMap::default(),
                };
            }
        }
        Err(TooBusy.into())
    }

    fn list(&self, tree: Tree, ix: Ix, directory: u64) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        tree.scan(
            Key::range(directory, kind::DIR_BY_INDEX..=kind::DIR_BY_INDEX),
            |item| {
                for (entry, name) in tree::entries(item)? {
                    let target = entry.location.get();
                    let (body, size) = match (target.kind, entry.file_type) {
                        (kind::ROOT, _) => (Body::Dir(EMPTY), None),
                        (_, IS_DIRECTORY) => (
                            Body::Dir(lock(&self.directories).handle(ix, target.object)),
                            None,
                        ),
                        _ => describe_file(tree, target.object)?,
                    };
                    items.push(Item {
                        name: name.into(),
                        body,
                        size,
                    });
                }
                Ok(ENTRIES.check(items.len())?)
            },
        )?;
        DIRECTORIES.check(lock(&self.directories).all.len())?;
        Ok(items)
    }
}

impl Contents for Files {
    fn root(&self, ix: Ix) -> Option<Dir> {
        Some(Dir(ix.get() as u32))
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        match self.place_of(dir) {
            Some((ix, inode)) => self.with_tree(ix, |tree| self.list(tree, ix, inode)),
            None => Ok(Vec::new()),
        }
    }

    fn are_alike(&self, old: Dir, new: Dir) -> bool {
        let Some(((old, inode), (new, other))) = self.place_of(old).zip(self.place_of(new)) else {
            return false;
        };
        let mut commit = lock(&self.commit);
        let (true, Ok(old), Ok(new)) = (
            inode == other,
            self.root_in(&mut commit, old),
            self.root_in(&mut commit, new),
        ) else {
            return false;
        };
        let mut compared = lock(&self.compared);
        compared.take_if(|(roots, _)| *roots != [old, new]);
        let (_, differing) = compared.get_or_insert_with(|| {
            (
                [old, new],
                changes::differing(&commit.store, [old, new]).ok(),
            )
        });
        differing
            .as_ref()
            .is_some_and(|differing| !differing.contains(&inode))
    }
}

/// A stretch of a file that lies in one extent.
#[derive(Clone, Copy)]
struct Piece {
    start: u64,
    address: u64,
    /// Into the extent.
    offset: u64,
    len: u64,
}

impl Piece {
    fn is_followed_by(self, next: Self) -> bool {
        next.address == self.address
            && next.start == self.start.wrapping_add(self.len)
            && next.offset == self.offset.wrapping_add(self.len)
    }
}

/// No file data is read. Two versions are equal if their bytes lie in the same places.
fn describe_file(tree: Tree, number: u64) -> Result<(Body, Option<Bytes>)> {
    let key = Key::new(number, kind::INODE, 0);
    let sector_size = tree.store.superblock.raw.sector_size.get() as usize;
    let mut inode: Option<InodeItem> = None;
    let mut inline = Vec::new();
    let mut pieces: Vec<Piece> = Vec::new();
    tree.scan(Key::range(number, kind::INODE..=kind::EXTENT), |item| {
        if item.key == key {
            inode = split(item.data).map(|(inode, _)| *inode);
        }
        let left = inode.map_or(0, |inode| inode.size.get().saturating_sub(item.key.offset));
        if item.key.kind != kind::EXTENT || left == 0 {
            return Ok(());
        }
        let extent = Extent::parse(item)?;
        match extent.data {
            Data::Inline(stored) => {
                inline = extent.unpack(stored, sector_size)?;
                inline.truncate(left as usize);
            }
            Data::Written(used) => {
                let piece = Piece {
                    start: item.key.offset,
                    address: used.address.get(),
                    offset: used.offset.get(),
                    len: used.len.get().min(left),
                };
                match pieces.last_mut().filter(|last| last.is_followed_by(piece)) {
                    Some(last) => last.len = last.len.saturating_add(piece.len),
                    None => pieces.push(piece),
                }
            }
            Data::Preallocated(_) | Data::Hole => {}
        }
        Ok(())
    })?;
    let inode = inode.ok_or(Malformed(key))?;
    let mut version = blake2b_simd::Params::new().hash_length(20).to_state();
    version
        .update(inode.essence().as_bytes())
        .update(inline.len().as_bytes())
        .update(&inline);
    for piece in pieces {
        version.update([piece.start, piece.address, piece.offset, piece.len].as_bytes());
    }
    let (file_type, size) = match u64::from(inode.mode) & FILE_TYPE_BITS {
        REGULAR => (FileType::Regular, Some(Bytes::new(inode.size.get()))),
        SYMLINK => (FileType::Symlink(inline), None),
        _ => (FileType::Other, None),
    };
    Ok((
        Body::File(file_type, version.finalize().as_bytes().into()),
        size,
    ))
}
