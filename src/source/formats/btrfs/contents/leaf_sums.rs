//! What a leaf says about each of its inodes, in a few bytes.
//!
//! The items of an inode are hashed one by one, and the hashes are added. A sum does not depend on
//! how the items are spread over leaves. So an inode is the same in two trees if its sums over the
//! leaves that only one of them has are equal.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::super::block::{Block, Item};
use super::super::layout::{InodeItem, kind, split};

/// The items that one inode has in one leaf.
#[derive(Clone, Copy)]
pub(super) struct InodeSum {
    pub(super) inode: u64,
    pub(super) sum: u64,
    /// Whether the leaf has the item that describes the inode itself.
    pub(super) starts_here: bool,
    /// The directory that has the inode, if the leaf shows that there is no other.
    pub(super) only_directory: Option<u64>,
}

/// Sums up a leaf, inode by inode. `hasher` has a random seed, so no input can aim at a collision.
pub(super) fn of(leaf: Block, hasher: &RandomState) -> Vec<InodeSum> {
    let mut sums: Vec<InodeSum> = Vec::new();
    // The kinds of the two items before this one, if they are of the same inode.
    let mut before = [None; 2];
    let mut last_offset = 0;
    for item in leaf.items() {
        let key = item.key;
        // Links follow the inode's own item. Whatever follows them shows that they are all here.
        if before == [Some(kind::INODE), Some(kind::INODE_REF)]
            && let Some(last) = sums.last_mut()
            && (key.object != last.inode || key.kind > kind::INODE_EXTREF)
        {
            last.only_directory = Some(last_offset);
        }
        let hash = hash_of(item, hasher);
        match sums.last_mut() {
            Some(last) if last.inode == key.object => {
                last.sum = last.sum.wrapping_add(hash);
                before = [before[1], Some(key.kind)];
            }
            _ => {
                sums.push(InodeSum {
                    inode: key.object,
                    sum: hash,
                    starts_here: key.kind == kind::INODE,
                    only_directory: None,
                });
                before = [None, Some(key.kind)];
            }
        }
        last_offset = key.offset;
    }
    sums
}

/// Times and attributes are no change, and a new name is one of the directory. They all give 0.
fn hash_of(item: Item, hasher: &RandomState) -> u64 {
    match item.key.kind {
        kind::INODE if let Some((inode, _)) = split::<InodeItem>(item.data) => {
            hasher.hash_one(inode.essence())
        }
        kind::DIR_BY_INDEX | kind::EXTENT => hasher.hash_one((item.key, item.data)),
        _ => 0,
    }
}
