//! The one pass over all subvolumes' trees, which finds the bytes that each set of them holds.
//!
//! It goes level by level. A block's parents are all one level up, so its holders are known before
//! it is read, and it is read once however many snapshots share it.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::block::{BadBlock, Block, Fault, LEVELS, Pointer};
use super::chunks::Place;
use super::claims::{Claims, RUNS, Unit};
use super::file::Extent;
use super::layout::kind;
use super::store::Store;
use crate::forest::HolderSet;
use crate::limit::Limit;
use crate::parallel;
use crate::source::Progress;
use crate::source::toolkit::sets::{SetId, Sets};
use crate::units::{Bytes, Total};

/// A direct read has no read-ahead, so neighbours are read together, with the gaps between them.
const WIDEST_GAP: u64 = 64 << 10;
const LONGEST_READ: u64 = 1 << 20;
/// How many reads may be ahead of the thread that counts.
const READS_AHEAD: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(super) enum Loss {
    #[error("{0}")]
    Block(BadBlock),
    #[error("the extents at {0} and {1} overlap")]
    Overlap(u64, u64),
}

/// The children of a node, or the extents that a leaf names.
type Parsed = Arc<[Unit]>;

/// What earlier rounds have read. Only a filesystem that may be in use needs more than one round.
pub(super) struct ParsedBlocks(Option<HashMap<Pointer, Parsed>>);

impl ParsedBlocks {
    pub(super) fn new(keeps: bool) -> Self {
        Self(keeps.then(HashMap::default))
    }
}

pub(super) struct Usage {
    pub(super) sets: Sets,
    /// By set: what exactly these hold.
    bytes: Vec<Total>,
    pub(super) losses: Vec<(Loss, SetId)>,
}

/// A block that is still to be read.
#[derive(Clone, Copy)]
struct Wanted {
    /// Of its first copy.
    place: Place,
    pointer: Pointer,
    holders: SetId,
}

impl Usage {
    /// The position of each root is its number as a holder.
    pub(super) fn read(
        store: &Store,
        roots: &[Pointer],
        earlier: &mut ParsedBlocks,
        progress: &Progress,
    ) -> Result<Self, Limit> {
        progress.begin(Some("tree blocks"), None);
        let mut usage = Self {
            sets: Sets::new(RUNS),
            bytes: Vec::new(),
            losses: Vec::new(),
        };
        let mut claims = Claims::default();
        for level in (0..LEVELS as u8).rev() {
            for (number, root) in (0..).zip(roots) {
                // A level that is too high is noticed when the block is checked.
                if root.level.min(LEVELS as u8 - 1) == level {
                    let holder = usage.sets.id(HolderSet::single(number))?;
                    claims.add((root.address, root.generation), holder, &mut usage.sets)?;
                }
            }
            let blocks = claims.finish(&mut usage.sets)?;
            if level == 0 {
                progress.begin(Some("tree blocks"), Some(blocks.len() as u64));
            }
            let mut pass = Pass {
                store,
                usage: &mut usage,
                earlier,
                progress,
                below: Claims::default(),
            };
            pass.read_level(level, blocks)?;
            claims = pass.below;
        }
        let extents = claims.finish(&mut usage.sets)?;
        for &((_, len), holders) in &extents {
            usage.weigh(holders, len);
        }
        for &[((first, len), one), ((second, _), other)] in extents.array_windows() {
            if first.saturating_add(len) > second {
                let holders = usage.sets.union(&[one, other])?;
                usage.losses.push((Loss::Overlap(first, second), holders));
            }
        }
        Ok(usage)
    }

    fn weigh(&mut self, holders: SetId, bytes: u64) {
        if self.bytes.len() <= holders.get() {
            self.bytes.resize(holders.get() + 1, Total(0));
        }
        self.bytes[holders.get()] += Bytes::new(bytes);
    }

    /// Each set of subvolumes, with the bytes that they and no others hold.
    pub(super) fn groups(&self) -> impl Iterator<Item = (&HolderSet, Total)> {
        let all = self.sets.iter().zip(self.bytes.iter().copied());
        all.filter(|&(_, bytes)| bytes > Total(0))
    }
}

/// The reading of one level.
struct Pass<'a> {
    store: &'a Store,
    usage: &'a mut Usage,
    earlier: &'a mut ParsedBlocks,
    progress: &'a Progress,
    below: Claims,
}

impl Pass<'_> {
    fn read_level(&mut self, level: u8, blocks: Vec<(Unit, SetId)>) -> Result<(), Limit> {
        let store = self.store;
        let node_size = store.superblock.node_size() as u64;
        let mut wanted = Vec::new();
        for ((address, generation), holders) in blocks {
            let pointer = Pointer {
                address,
                generation,
                level,
            };
            let known = self
                .earlier
                .0
                .as_ref()
                .and_then(|all| all.get(&pointer).cloned());
            let place = store.chunks.places(address).next();
            match (known, place.filter(|place| place.room >= node_size)) {
                (Some(parsed), _) => self.count(pointer, holders, Ok(parsed))?,
                (None, Some(place)) if store.kept(pointer).is_none() => wanted.push(Wanted {
                    place,
                    pointer,
                    holders,
                }),
                (None, _) => self.count(pointer, holders, read_alone(store, pointer))?,
            }
        }
        wanted.sort_unstable_by_key(|block| block.place);
        for reads in neighbours(&wanted, store).chunks(READS_AHEAD) {
            parallel::stream(
                reads,
                |blocks| read_together(store, blocks),
                |results| {
                    let mut all = reads.iter().copied().flatten().zip(results.flatten());
                    all.try_for_each(|(block, parsed)| {
                        self.count(block.pointer, block.holders, parsed)
                    })
                },
            )?;
        }
        Ok(())
    }

    fn count(
        &mut self,
        pointer: Pointer,
        holders: SetId,
        parsed: Result<Parsed, BadBlock>,
    ) -> Result<(), Limit> {
        self.progress.advance(1);
        match parsed {
            Ok(parsed) => {
                self.usage
                    .weigh(holders, self.store.superblock.node_size() as u64);
                for &unit in &*parsed {
                    self.below.add(unit, holders, &mut self.usage.sets)?;
                }
                if let Some(all) = &mut self.earlier.0 {
                    all.insert(pointer, parsed);
                }
            }
            Err(bad) => self.usage.losses.push((Loss::Block(bad), holders)),
        }
        Ok(())
    }
}

/// Cuts blocks that are sorted by place into those that one read fetches.
fn neighbours<'a>(mut blocks: &'a [Wanted], store: &Store) -> Vec<&'a [Wanted]> {
    let node_size = store.superblock.node_size() as u64;
    // From a file's page cache, a gap costs more to copy than a further call does.
    let widest_gap = if store.members.may_be_in_use() {
        WIDEST_GAP
    } else {
        0
    };
    let mut reads = Vec::new();
    while let [first, ..] = blocks {
        let goes_on = |[before, next]: &&[Wanted; 2]| {
            next.place.member == first.place.member
                && next.place.offset - before.place.offset <= node_size + widest_gap
                && next.place.offset - first.place.offset <= LONGEST_READ - node_size
        };
        let (read, rest) = blocks.split_at(1 + blocks.array_windows().take_while(goes_on).count());
        reads.push(read);
        blocks = rest;
    }
    reads
}

/// A block that fails here is read again by itself, from each of its copies.
fn read_together(store: &Store, blocks: &[Wanted]) -> Vec<Result<Parsed, BadBlock>> {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    let node_size = store.superblock.node_size();
    let first = blocks[0].place;
    let start_of = |block: &Wanted| (block.place.offset - first.offset) as usize;
    BUFFER.with_borrow_mut(|buffer| {
        let len = blocks.last().map_or(0, start_of) + node_size;
        let read = store.members.0[first.member]
            .disk
            .read_into(buffer, first.offset, len);
        let bytes = read.map_or(&[][..], |range| &buffer[range]);
        let parse_one = |block: &Wanted| {
            let own = bytes
                .get(start_of(block)..start_of(block) + node_size)
                .unwrap_or_default();
            let parsed = store.check(own, block.pointer).and_then(units_of);
            parsed.or_else(|_| read_alone(store, block.pointer))
        };
        blocks.iter().map(parse_one).collect()
    })
}

fn read_alone(store: &Store, pointer: Pointer) -> Result<Parsed, BadBlock> {
    let bytes = store.block(pointer)?;
    Block::parse(&bytes)
        .and_then(units_of)
        .map_err(|fault| BadBlock {
            address: pointer.address,
            fault,
        })
}

pub(super) fn units_of(block: Block) -> Result<Parsed, Fault> {
    let mut units = Vec::from_iter(
        block
            .pointers()
            .map(|child| (child.address, child.generation)),
    );
    for item in block.items().filter(|item| item.key.kind == kind::EXTENT) {
        let extent = Extent::parse(item)?.on_disk();
        units.extend(extent.map(|extent| (extent.address.get(), extent.disk_len.get())));
    }
    units.dedup();
    Ok(units.into())
}
