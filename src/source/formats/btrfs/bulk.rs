//! Reading many tree blocks in the order in which they lie, with one read for neighbours.

use std::cell::RefCell;

use super::block::{BadBlock, Block, Fault, Pointer};
use super::chunks::Place;
use super::store::Store;

/// A direct read has no read-ahead, so neighbours are read together, with the gaps between them.
const WIDEST_GAP: u64 = 64 << 10;
const LONGEST_READ: u64 = 1 << 20;

/// A block that is still to be read, and what its reader wants to remember about it.
#[derive(Clone, Copy)]
pub(super) struct Wanted<T> {
    /// Of its first copy.
    place: Place,
    pub(super) pointer: Pointer,
    pub(super) tag: T,
}

impl<T> Wanted<T> {
    /// `None` for a block that is better [read alone](read_alone): it is in memory, or its first
    /// copy does not lie in one piece.
    pub(super) fn in_bulk(store: &Store, pointer: Pointer, tag: T) -> Option<Self> {
        let place = store.chunks.places(pointer.address).next()?;
        if place.room < store.superblock.node_size() as u64 || store.kept(pointer).is_some() {
            return None;
        }
        Some(Self {
            place,
            pointer,
            tag,
        })
    }
}

/// Sorts blocks by place, and cuts them into those that one read fetches.
pub(super) fn neighbours<'a, T>(
    blocks: &'a mut [Wanted<T>],
    store: &Store,
) -> Vec<&'a [Wanted<T>]> {
    blocks.sort_unstable_by_key(|block| block.place);
    let mut blocks = &*blocks;
    let node_size = store.superblock.node_size() as u64;
    // From a file's page cache, a gap costs more to copy than a further call does.
    let widest_gap = if store.members.may_be_in_use() {
        WIDEST_GAP
    } else {
        0
    };
    let mut reads = Vec::new();
    while let [first, ..] = blocks {
        let mut count = 1;
        while let Some(Wanted { place: next, .. }) = blocks.get(count)
            && next.member == first.place.member
            && next.offset - blocks[count - 1].place.offset <= node_size + widest_gap
            && next.offset - first.place.offset <= LONGEST_READ - node_size
        {
            count += 1;
        }
        let (read, rest) = blocks.split_at(count);
        reads.push(read);
        blocks = rest;
    }
    reads
}

/// Reads [neighbours], and parses each. A block that fails here is read again by itself, from each
/// of its copies.
pub(super) fn read_together<T, Parsed>(
    store: &Store,
    blocks: &[Wanted<T>],
    parse: impl Fn(Block) -> Result<Parsed, Fault>,
) -> Vec<Result<Parsed, BadBlock>> {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    let node_size = store.superblock.node_size();
    let first = blocks[0].place;
    let last = blocks[blocks.len() - 1].place;
    let len = (last.offset - first.offset) as usize + node_size;
    let disk = &store.members.0[first.member].disk;
    BUFFER.with_borrow_mut(|buffer| {
        let bytes = match disk.read_into(buffer, first.offset, len) {
            Ok(range) => &buffer[range],
            Err(_) => &[],
        };
        let mut all = Vec::with_capacity(blocks.len());
        for block in blocks {
            let start = (block.place.offset - first.offset) as usize;
            let own = bytes.get(start..start + node_size).unwrap_or_default();
            let parsed = store.check(own, block.pointer).and_then(&parse);
            all.push(parsed.or_else(|_| read_alone(store, block.pointer, &parse)));
        }
        all
    })
}

/// Reads one block from its first good copy, and parses it.
pub(super) fn read_alone<Parsed>(
    store: &Store,
    pointer: Pointer,
    parse: impl Fn(Block) -> Result<Parsed, Fault>,
) -> Result<Parsed, BadBlock> {
    let bytes = store.block(pointer)?;
    Block::parse(&bytes)
        .and_then(parse)
        .map_err(|fault| BadBlock {
            address: pointer.address,
            fault,
        })
}
