//! The one pass over all subvolumes' trees, which finds the bytes that each set of them holds.
//!
//! It goes level by level. A block's parents are all one level up, so its holders are known before
//! it is read, and it is read once however many snapshots share it.

use std::sync::Arc;

use foldhash::HashMap;

use super::block::{BadBlock, Block, Fault, LEVELS, Pointer};
use super::bulk::{Wanted, neighbours, read_alone, read_together};
use super::claims::{Claim, Claims, RANGES, Target};
use super::file::Extent;
use super::layout::kind;
use super::store::Store;
use crate::forest::HolderSet;
use crate::limit::Limit;
use crate::parallel;
use crate::progress::Progress;
use crate::source::toolkit::sets::{SetId, Sets};
use crate::units::{Bytes, Total};

const EXTENTS: Limit = Limit::new(4_000_000_000, "extents");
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
type Parsed = Arc<[Target]>;

/// What earlier rounds have read. Only a filesystem that may be in use needs more than one round.
pub(super) struct ParsedBlocks(Option<HashMap<Pointer, Parsed>>);

impl ParsedBlocks {
    pub(super) fn new(keeps: bool) -> Self {
        if keeps {
            Self(Some(HashMap::default()))
        } else {
            Self(None)
        }
    }

    fn get(&self, pointer: Pointer) -> Option<Parsed> {
        self.0.as_ref()?.get(&pointer).cloned()
    }
}

/// Something that is wrong with the trees, and the subvolumes that have it.
pub(super) struct Harm {
    pub(super) loss: Loss,
    pub(super) holders: SetId,
}

/// Who holds what in a filesystem.
pub(super) struct Usage {
    pub(super) sets: Sets,
    /// By set: what exactly these hold.
    bytes: Vec<Total>,
    /// Every extent of file data with its holders, in the order of the addresses.
    pub(super) extents: Vec<Claim>,
    pub(super) harms: Vec<Harm>,
}

impl Usage {
    /// Reads the trees below these roots. The position of each root is its number as a holder.
    pub(super) fn read(
        store: &Store,
        roots: &[Pointer],
        earlier: &mut ParsedBlocks,
        progress: &Progress,
    ) -> Result<Self, Limit> {
        progress.begin(Some("tree blocks"), None);
        let mut usage = Self {
            sets: Sets::new(RANGES),
            bytes: Vec::new(),
            extents: Vec::new(),
            harms: Vec::new(),
        };
        let mut claims = Claims::default();
        for level in (0..LEVELS as u8).rev() {
            for (number, root) in (0..).zip(roots) {
                // A level that is too high is noticed when the block is checked.
                if root.level.min(LEVELS as u8 - 1) == level {
                    let holder = usage.sets.id(HolderSet::single(number))?;
                    claims.add(target_of(*root), holder, &mut usage.sets)?;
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
        usage.add_extents(extents)?;
        Ok(usage)
    }

    fn add_extents(&mut self, extents: Vec<Claim>) -> Result<(), Limit> {
        EXTENTS.check(extents.len())?;
        for extent in &extents {
            self.weigh(extent.holders, extent.target.mark);
        }
        for [first, second] in extents.array_windows() {
            let end = first.target.address.saturating_add(first.target.mark);
            if end > second.target.address {
                self.harms.push(Harm {
                    loss: Loss::Overlap(first.target.address, second.target.address),
                    holders: self.sets.union(&[first.holders, second.holders])?,
                });
            }
        }
        self.extents = extents;
        Ok(())
    }

    fn weigh(&mut self, holders: SetId, bytes: u64) {
        if self.bytes.len() <= holders.get() {
            self.bytes.resize(holders.get() + 1, Total(0));
        }
        self.bytes[holders.get()] += Bytes::new(bytes);
    }

    /// Gives each set of subvolumes, with the bytes that they and no others hold.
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
    fn read_level(&mut self, level: u8, blocks: Vec<Claim>) -> Result<(), Limit> {
        let store = self.store;
        let mut wanted = Vec::new();
        for Claim { target, holders } in blocks {
            let pointer = Pointer {
                address: target.address,
                generation: target.mark,
                level,
            };
            if let Some(parsed) = self.earlier.get(pointer) {
                self.count(pointer, holders, Ok(parsed))?;
            } else if let Some(block) = Wanted::in_bulk(store, pointer, holders) {
                wanted.push(block);
            } else {
                self.count(pointer, holders, read_alone(store, pointer, targets_in))?;
            }
        }
        for reads in neighbours(&mut wanted, store).chunks(READS_AHEAD) {
            parallel::stream(
                reads,
                |blocks| read_together(store, blocks, targets_in),
                |results| self.count_reads(reads, results),
            )?;
        }
        Ok(())
    }

    fn count_reads(
        &mut self,
        reads: &[&[Wanted<SetId>]],
        results: &mut dyn Iterator<Item = Vec<Result<Parsed, BadBlock>>>,
    ) -> Result<(), Limit> {
        for (blocks, outcomes) in reads.iter().zip(results) {
            for (block, parsed) in blocks.iter().zip(outcomes) {
                self.count(block.pointer, block.tag, parsed)?;
            }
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
                for &target in &*parsed {
                    self.below.add(target, holders, &mut self.usage.sets)?;
                }
                if let Some(all) = &mut self.earlier.0 {
                    all.insert(pointer, parsed);
                }
            }
            Err(bad) => self.usage.harms.push(Harm {
                loss: Loss::Block(bad),
                holders,
            }),
        }
        Ok(())
    }
}

fn target_of(block: Pointer) -> Target {
    Target {
        address: block.address,
        mark: block.generation,
    }
}

/// Gives what a block refers to: the children of a node, or the extents that a leaf names.
pub(super) fn targets_in(block: Block) -> Result<Parsed, Fault> {
    let mut targets = Vec::from_iter(block.pointers().map(target_of));
    for item in block.items() {
        if item.key.kind == kind::EXTENT
            && let Some(used) = Extent::parse(item)?.on_disk()
        {
            targets.push(Target::of_extent(used));
        }
    }
    targets.dedup();
    Ok(targets.into())
}
