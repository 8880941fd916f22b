//! Searching one tree: for a range of keys, a directory entry, or the names of an inode.

use std::ops::RangeInclusive;

use super::block::{BadBlock, Block, Fault, Item, Pointer};
use super::layout::{DirEntry, InodeRef, Key, Malformed, kind, split};
use super::store::Store;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Tree<'a> {
    pub(super) store: &'a Store,
    pub(super) root: Pointer,
}

impl Store {
    pub(super) fn tree(&self, root: Pointer) -> Tree<'_> {
        Tree { store: self, root }
    }

    /// The tree that lists the subvolumes.
    pub(super) fn root_tree(&self) -> Tree<'_> {
        let raw = &self.superblock.raw;
        self.tree(Pointer {
            address: raw.root_tree.get(),
            generation: raw.generation.get(),
            level: raw.root_level,
        })
    }
}

/// Where a scan starts.
#[derive(Clone, Copy)]
enum Start {
    Exact,
    Covering,
}

/// What a block's parent says about its keys: the first one, and one that all lie before.
#[derive(Clone, Copy, Default)]
struct Bounds {
    first: Option<Key>,
    end: Option<Key>,
}

impl Bounds {
    /// Whether the keys of a block are what its parent says.
    fn admit(self, block: Block) -> bool {
        let starts_right = self
            .first
            .is_none_or(|first| block.keys().next() == Some(first));
        let ends_right = self
            .end
            .is_none_or(|end| block.keys().next_back() < Some(end));
        starts_right && ends_right
    }
}

impl Tree<'_> {
    /// Visits the items with these keys, in order.
    pub(super) fn scan(
        self,
        keys: RangeInclusive<Key>,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        self.descend(
            self.root,
            Bounds::default(),
            &keys,
            Start::Exact,
            &mut visit,
        )
    }

    /// Like [`Self::scan`], but starts at the last item whose key is not above the first of `keys`.
    /// That finds an extent which starts before an offset and covers it.
    pub(super) fn scan_covering(
        self,
        keys: RangeInclusive<Key>,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        self.descend(
            self.root,
            Bounds::default(),
            &keys,
            Start::Covering,
            &mut visit,
        )
    }

    /// Visits the wanted items below one block. Each call is one level lower, and the bounds see to it
    /// that no block is entered twice.
    fn descend(
        self,
        pointer: Pointer,
        bounds: Bounds,
        keys: &RangeInclusive<Key>,
        start: Start,
        visit: &mut dyn FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let address = pointer.address;
        let bytes = self.store.block(pointer)?;
        let block = Block::parse(&bytes).map_err(|fault| BadBlock { address, fault })?;
        if !bounds.admit(block) {
            let fault = Fault::Order;
            return Err(BadBlock { address, fault }.into());
        }
        let children = block.children;
        let before = children.partition_point(|child| child.first_key.get() <= *keys.start());
        for (index, child) in children.iter().enumerate().skip(before.saturating_sub(1)) {
            let first = child.first_key.get();
            if first > *keys.end() {
                break;
            }
            let end = children.get(index + 1).map(|next| next.first_key.get());
            let bounds = Bounds {
                first: Some(first),
                end: end.or(bounds.end),
            };
            self.descend(block.pointer_to(child), bounds, keys, start, visit)?;
        }
        let first = match start {
            Start::Exact => *keys.start(),
            Start::Covering => block.last_key_up_to(*keys.start()).unwrap_or(*keys.start()),
        };
        for item in block.items_from(first) {
            if item.key > *keys.end() {
                break;
            }
            visit(item)?;
        }
        Ok(())
    }

    /// Finds the entry of one name in a directory, without reading the others.
    pub(super) fn lookup(self, directory: u64, name: &[u8]) -> Result<Option<DirEntry>> {
        // The kernel's hash is a CRC-32C that starts from !1 and is not inverted at the end.
        let key = Key::new(
            directory,
            kind::DIR_BY_HASH,
            (!crc32c::crc32c_append(1, name)).into(),
        );
        let mut found = None;
        self.scan(key..=key, |item| {
            let entry = entries(item)?.into_iter().find(|(_, own)| *own == name);
            found = entry.map(|(entry, _)| *entry);
            Ok(())
        })?;
        Ok(found)
    }

    /// Each directory that has the inode, with its name there.
    pub(super) fn links(self, inode: u64) -> Result<Vec<(u64, Vec<u8>)>> {
        let mut all = Vec::new();
        let keys = Key::range(inode, kind::INODE_REF..=kind::INODE_EXTREF);
        self.scan(keys, |item| {
            for (directory, name) in links(item)? {
                all.push((directory, name.into()));
            }
            Ok(())
        })?;
        Ok(all)
    }
}

/// An entry of a directory, and its name.
type Named<'a> = (&'a DirEntry, &'a [u8]);

/// The entries in a directory item. Names with the same hash share an item.
pub(super) fn entries(item: Item<'_>) -> Result<Vec<Named<'_>>, Malformed> {
    all_in(item, first_entry)
}

/// The entry in an item that is keyed by index, which has only one.
pub(super) fn only_entry(item: Item<'_>) -> Result<Named<'_>, Malformed> {
    match first_entry(item.data) {
        Some((entry, [])) => Ok(entry),
        _ => Err(Malformed(item.key)),
    }
}

/// The entry that some bytes start with, and the bytes after it.
fn first_entry(bytes: &[u8]) -> Option<(Named<'_>, &[u8])> {
    let (entry, rest) = split::<DirEntry>(bytes)?;
    let (name, rest) = rest.split_at_checked(entry.name_len.get().into())?;
    Some(((entry, name), rest.get(entry.data_len.get().into()..)?))
}

/// The names of an inode that one item records, each with the directory that has it.
pub(super) fn links(item: Item<'_>) -> Result<Vec<(u64, &[u8])>, Malformed> {
    all_in(item, |bytes| {
        let (directory, rest) = match item.key.kind {
            kind::INODE_REF => (item.key.offset, bytes),
            _ => {
                let (number, rest) = bytes.split_first_chunk()?;
                (u64::from_le_bytes(*number), rest)
            }
        };
        let (link, rest) = split::<InodeRef>(rest)?;
        let (name, rest) = rest.split_at_checked(link.name_len.get().into())?;
        Some(((directory, name), rest))
    })
}

/// The records that lie back to back in an item. `first` reads one, and returns the bytes after it.
fn all_in<'a, T>(
    item: Item<'a>,
    first: impl Fn(&'a [u8]) -> Option<(T, &'a [u8])>,
) -> Result<Vec<T>, Malformed> {
    let mut all = Vec::new();
    let mut rest = item.data;
    while !rest.is_empty() {
        let (record, after) = first(rest).ok_or(Malformed(item.key))?;
        all.push(record);
        rest = after;
    }
    Ok(all)
}
