//! Which directories can differ between two subvolumes.
//!
//! A tree is sorted by inode, so a directory's own items say nothing about what is below it. The
//! blocks that the two trees do not share name the inodes that differ, and their links lead up.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::block::{Block, Item, LEVELS, Pointer};
use super::layout::{InodeItem, Key, kind, split};
use super::store::Store;
use crate::error::Result;
use crate::limit::Limit;

/// Trees that differ in more are compared in full.
const UNSHARED: Limit = Limit::new(128 << 20, "bytes of tree blocks that differ");

/// Every inode that differs, and every directory above one.
pub(super) fn differing(store: &Store, roots: [Pointer; 2]) -> Result<HashSet<u64>> {
    let leaves = unshared_leaves(store, roots)?;
    let mut sides: [HashMap<Key, Item>; 2] = Default::default();
    for (side, leaves) in sides.iter_mut().zip(&leaves) {
        for leaf in leaves {
            side.extend(Block::parse(leaf)?.items().map(|item| (item.key, item)));
        }
    }
    let mut inodes = HashSet::default();
    for [own, other] in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
        let differs = |item: &&Item| {
            item.key.kind != kind::XATTR
                && !other
                    .get(&item.key)
                    .is_some_and(|twin| is_alike(item, twin))
        };
        inodes.extend(own.values().filter(differs).map(|item| item.key.object));
    }
    // In order, the search stays in the blocks that it has just read.
    let mut pending = BTreeSet::from_iter(inodes.iter().copied());
    while let Some(inode) = pending.pop_last() {
        for root in roots {
            let directories = store
                .tree(root)
                .links(inode)?
                .into_iter()
                .map(|(directory, _)| directory);
            pending.extend(directories.filter(|&directory| inodes.insert(directory)));
        }
    }
    Ok(inodes)
}

/// Times are no change.
fn is_alike(a: &Item, b: &Item) -> bool {
    let essence = |item: &Item| split::<InodeItem>(item.data).map(|(inode, _)| inode.essence());
    a.data == b.data || a.key.kind == kind::INODE && essence(a) == essence(b)
}

impl InodeItem {
    /// What counts as a change, besides the content.
    pub(super) fn essence(&self) -> [u64; 5] {
        [
            self.mode.into(),
            self.uid.into(),
            self.gid.into(),
            self.rdev.get(),
            self.size.get(),
        ]
    }
}

fn unshared_leaves(store: &Store, roots: [Pointer; 2]) -> Result<[Vec<Arc<[u8]>>; 2]> {
    let mut sides = roots.map(|root| BTreeSet::from([root]));
    let mut leaves: [Vec<_>; 2] = Default::default();
    let mut read = 0;
    for level in (0..LEVELS as u8).rev() {
        let is_due = |pointer: &Pointer| pointer.level >= level;
        let due: [BTreeSet<_>; 2] = sides
            .each_mut()
            .map(|side| side.extract_if(.., is_due).collect());
        for side in 0..2 {
            for &pointer in due[side].difference(&due[1 - side]) {
                read += store.superblock.node_size();
                UNSHARED.check(read)?;
                let bytes = store.block(pointer)?;
                sides[side].extend(Block::parse(&bytes)?.pointers());
                leaves[side].extend((level == 0).then_some(bytes));
            }
        }
    }
    Ok(leaves)
}
