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

/// Finds every inode that differs between two trees, and every directory above one.
pub(super) fn differing(store: &Store, roots: [Pointer; 2]) -> Result<HashSet<u64>> {
    let pointers = unshared_leaves(store, roots)?;
    UNSHARED.check((pointers[0].len() + pointers[1].len()) * store.superblock.node_size())?;
    let mut leaves: [Vec<Arc<[u8]>>; 2] = Default::default();
    for (leaves, pointers) in leaves.iter_mut().zip(pointers) {
        for pointer in pointers {
            leaves.push(store.block(pointer)?);
        }
    }
    let mut sides: [HashMap<Key, Item>; 2] = Default::default();
    for (side, leaves) in sides.iter_mut().zip(&leaves) {
        for leaf in leaves {
            side.extend(Block::parse(leaf)?.items().map(|item| (item.key, item)));
        }
    }
    let mut inodes = HashSet::default();
    for [own, other] in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
        for item in own.values() {
            let has_twin = other
                .get(&item.key)
                .is_some_and(|twin| is_alike(item, twin));
            if item.key.kind != kind::XATTR && !has_twin {
                inodes.insert(item.key.object);
            }
        }
    }
    // In order, the search stays in the blocks that it has just read.
    let mut pending = BTreeSet::from_iter(inodes.iter().copied());
    while let Some(inode) = pending.pop_last() {
        for root in roots {
            for (directory, _) in store.tree(root).links(inode)? {
                if inodes.insert(directory) {
                    pending.insert(directory);
                }
            }
        }
    }
    Ok(inodes)
}

/// Times are no change.
fn is_alike(a: &Item, b: &Item) -> bool {
    a.data == b.data || a.key.kind == kind::INODE && essence_of(a) == essence_of(b)
}

fn essence_of(item: &Item) -> Option<[u64; 5]> {
    let (inode, _) = split::<InodeItem>(item.data)?;
    Some(inode.essence())
}

impl InodeItem {
    /// Gives the fields that count as a change, besides the content.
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

/// Finds the leaves of each tree that the other one lacks. It descends both a level at a time, and
/// reads only the nodes that they do not share.
pub(super) fn unshared_leaves(store: &Store, roots: [Pointer; 2]) -> Result<[Vec<Pointer>; 2]> {
    let mut sides = roots.map(|root| vec![root]);
    let mut leaves: [Vec<_>; 2] = Default::default();
    for level in (0..LEVELS as u8).rev() {
        let mut due: [Vec<Pointer>; 2] = Default::default();
        for (due, side) in due.iter_mut().zip(&mut sides) {
            due.extend(side.extract_if(.., |pointer| pointer.level >= level));
        }
        for side in 0..2 {
            // A pointer that is met is added, so that no block is entered twice.
            let mut skipped = HashSet::from_iter(due[1 - side].iter().copied());
            for &pointer in &due[side] {
                if !skipped.insert(pointer) {
                    continue;
                }
                if level == 0 {
                    leaves[side].push(pointer);
                } else {
                    sides[side].extend(Block::parse(&store.block(pointer)?)?.pointers());
                }
            }
        }
    }
    Ok(leaves)
}
