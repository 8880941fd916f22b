//! One tree block: whether it is the one that was asked for, and what is in it.

use zerocopy::FromBytes;

use super::layout::{BlockHeader, ChildSlot, ItemSlot, Key, Malformed, split};

pub(super) const LEVELS: usize = 8;

/// What tells a tree block from all others. A freed block keeps its checksum and its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Pointer {
    pub(super) address: u64,
    pub(super) generation: u64,
    pub(super) level: u8,
}

/// Why a copy of a block is of no use.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("lies in no chunk that is at hand")]
    Unmapped,
    #[error("lies past the end of the image or device")]
    Cut,
    #[error("cannot be read: {0}")]
    Io(std::io::ErrorKind),
    #[error("fails its checksum")]
    Checksum,
    #[error("belongs to another filesystem")]
    Foreign,
    #[error("says that its address is {0}")]
    Address(u64),
    #[error("has generation {found}, and not {wanted}")]
    Generation { found: u64, wanted: u64 },
    #[error("has level {found}, and not {wanted}")]
    Level { found: u8, wanted: u8 },
    #[error("has entries that do not fit into it")]
    Overfull,
    #[error("has keys that are out of order")]
    Order,
    #[error("is of no use: {0}")]
    Item(#[from] Malformed),
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the tree block at {address} {fault}")]
pub(super) struct BadBlock {
    pub(super) address: u64,
    pub(super) fault: Fault,
}

#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub(super) key: Key,
    pub(super) data: &'a [u8],
    /// The logical address of the data.
    pub(super) address: u64,
}

/// A view of a block's bytes. One of its two lists is empty.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) header: &'a BlockHeader,
    pub(super) children: &'a [ChildSlot],
    slots: &'a [ItemSlot],
    body: &'a [u8],
}

impl<'a> Block<'a> {
    /// Finds the header and the slots in a block's bytes. [`Self::check`] tells if they are sound.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, Fault> {
        let (header, body) = split::<BlockHeader>(bytes).ok_or(Fault::Overfull)?;
        let count = header.count.get() as usize;
        let mut block = Self {
            header,
            children: &[],
            slots: &[],
            body,
        };
        if header.level == 0 {
            (block.slots, _) =
                FromBytes::ref_from_prefix_with_elems(body, count).map_err(|_| Fault::Overfull)?;
        } else {
            (block.children, _) =
                FromBytes::ref_from_prefix_with_elems(body, count).map_err(|_| Fault::Overfull)?;
        }
        Ok(block)
    }

    /// Checks that this is the block that `pointer` asks for, that its items fit into it, and that
    /// its keys rise. The checksum and the fsid are left to the store, which knows the filesystem.
    pub(super) fn check(self, pointer: Pointer) -> Result<(), Fault> {
        let header = self.header;
        if header.address != pointer.address {
            return Err(Fault::Address(header.address.get()));
        }
        if header.generation != pointer.generation {
            return Err(Fault::Generation {
                found: header.generation.get(),
                wanted: pointer.generation,
            });
        }
        if header.level != pointer.level || usize::from(header.level) >= LEVELS {
            return Err(Fault::Level {
                found: header.level,
                wanted: pointer.level.min(LEVELS as u8 - 1),
            });
        }
        if !self.slots.iter().all(|slot| self.has_room_for(slot)) {
            return Err(Fault::Overfull);
        }
        if !self.keys().is_sorted_by(|a, b| a < b) {
            return Err(Fault::Order);
        }
        Ok(())
    }

    fn has_room_for(self, slot: &ItemSlot) -> bool {
        slot.offset.get() as usize + slot.len.get() as usize <= self.body.len()
    }

    /// The keys of a leaf's items, or the first key below each child of a node.
    pub(super) fn keys(self) -> impl DoubleEndedIterator<Item = Key> {
        let of_children = self.children.iter().map(|slot| slot.first_key.get());
        of_children.chain(self.slots.iter().map(|slot| slot.key.get()))
    }

    pub(super) fn pointer_to(self, child: &ChildSlot) -> Pointer {
        Pointer {
            address: child.address.get(),
            generation: child.generation.get(),
            level: self.header.level.saturating_sub(1),
        }
    }

    pub(super) fn pointers(self) -> impl Iterator<Item = Pointer> {
        self.children
            .iter()
            .map(move |child| self.pointer_to(child))
    }

    pub(super) fn items(self) -> impl Iterator<Item = Item<'a>> {
        self.slots.iter().map(move |slot| self.item(slot))
    }

    /// The items of a leaf whose key is `first` or a later one.
    pub(super) fn items_from(self, first: Key) -> impl Iterator<Item = Item<'a>> {
        let skipped = self.slots.partition_point(|slot| slot.key.get() < first);
        self.slots[skipped..]
            .iter()
            .map(move |slot| self.item(slot))
    }

    /// The highest key among the items of a leaf that is not above `key`.
    pub(super) fn last_key_up_to(self, key: Key) -> Option<Key> {
        let count = self.slots.partition_point(|slot| slot.key.get() <= key);
        Some(self.slots[..count].last()?.key.get())
    }

    fn item(self, slot: &ItemSlot) -> Item<'a> {
        let start = slot.offset.get() as usize;
        let end = start + slot.len.get() as usize;
        let offset_in_block = (size_of::<BlockHeader>() + start) as u64;
        Item {
            key: slot.key.get(),
            data: self.body.get(start..end).unwrap_or_default(),
            address: self.header.address.get().saturating_add(offset_in_block),
        }
    }
}
