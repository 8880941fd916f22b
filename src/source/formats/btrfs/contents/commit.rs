//! The subvolumes' trees as of one commit, and the step to a later one.
//!
//! A mounted filesystem uses the blocks of old commits again, so a read can fail although nothing is
//! damaged. It is then tried on the newest commit. Locks here guard only a look into a map or the
//! swap of a pointer, so reads on several threads never wait for each other's disk.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::super::block::Pointer;
use super::super::header::Listed;
use super::super::layout::{Key, kind};
use super::super::store::{MOST_ROUNDS, Store, TooBusy};
use super::super::subvolumes::Subvolume;
use super::super::tree::Tree;
use crate::error::Result;
use crate::forest::Ix;

#[derive(Debug, thiserror::Error)]
#[error("the subvolume has been deleted since it was listed")]
struct Deleted;

#[derive(Debug, thiserror::Error)]
#[error("the filesystem has changed since it was opened; open it again")]
pub(super) struct MovedOn;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a subvolume is known by in any commit. An id can be given out again, and a UUID cannot.
#[derive(Clone, Copy)]
struct Identity {
    id: u64,
    uuid: Option<u128>,
}

pub(super) struct Commit {
    pub(super) store: Arc<Store>,
    /// The roots that have been looked up in it.
    roots: Mutex<HashMap<Ix, Pointer>>,
}

pub(super) struct Commits {
    /// By object.
    identities: Vec<Identity>,
    latest: Mutex<Arc<Commit>>,
}

impl Commits {
    /// Starts at the commit that was loaded. `listed` has its subvolumes, by object.
    pub(super) fn new(store: Arc<Store>, listed: &[Listed]) -> Self {
        let mut identities = Vec::with_capacity(listed.len());
        let mut roots = HashMap::default();
        for (position, Listed { subvolume, .. }) in listed.iter().enumerate() {
            identities.push(Identity {
                id: subvolume.id,
                uuid: subvolume.item.uuid.get(),
            });
            roots.insert(Ix::new(position), subvolume.root());
        }
        let loaded = Arc::new(Commit {
            store,
            roots: Mutex::new(roots),
        });
        Self {
            identities,
            latest: Mutex::new(loaded),
        }
    }

    /// Gives the latest commit that a read has had to go on to.
    pub(super) fn latest(&self) -> Arc<Commit> {
        lock(&self.latest).clone()
    }

    /// Finds a subvolume's tree in a commit.
    pub(super) fn tree_in<'a>(&self, commit: &'a Commit, ix: Ix) -> Result<Tree<'a>> {
        let known = lock(&commit.roots).get(&ix).copied();
        let root = match known {
            Some(root) => root,
            None => {
                let root = find_root(&commit.store, self.identities[ix.get()])?;
                lock(&commit.roots).insert(ix, root);
                root
            }
        };
        Ok(commit.store.tree(root))
    }

    /// Reads from a subvolume's tree. If that fails after a new commit, it tries the new one.
    pub(super) fn read_latest<T>(&self, ix: Ix, read: impl Fn(Tree) -> Result<T>) -> Result<T> {
        for _ in 0..MOST_ROUNDS {
            let commit = self.latest();
            let outcome = self.tree_in(&commit, ix).and_then(&read);
            if outcome.is_ok() {
                return outcome;
            }
            if !self.go_on_from(&commit)? {
                return outcome;
            }
        }
        Err(TooBusy.into())
    }

    /// Gives the newest commit that is on disk.
    pub(super) fn newest(&self) -> Result<Arc<Commit>> {
        self.go_on_from(&self.latest())?;
        Ok(self.latest())
    }

    /// Makes the newest commit the latest, and returns whether there is a newer one than `commit`.
    fn go_on_from(&self, commit: &Commit) -> Result<bool> {
        let members = commit.store.members.clone();
        let newest = members.superblock()?;
        if newest.generation() == commit.store.superblock.generation() {
            return Ok(false);
        }
        if let Ok(store) = Store::open(members, newest) {
            *lock(&self.latest) = Arc::new(Commit {
                store: Arc::new(store),
                roots: Mutex::default(),
            });
        }
        Ok(true)
    }
}

fn find_root(store: &Store, identity: Identity) -> Result<Pointer> {
    let mut found = None;
    store
        .root_tree()
        .scan(Key::range(identity.id, kind::ROOT..=kind::ROOT), |item| {
            found = Some(Subvolume::parse(item)?);
            Ok(())
        })?;
    match found {
        Some(found) if !found.is_deleted() && found.item.uuid.get() == identity.uuid => {
            Ok(found.root())
        }
        _ => Err(Deleted.into()),
    }
}
