//! In which of several subvolumes each inode has changed.
//!
//! A btrfs tree is sorted by inode, so nothing in a directory tells whether something below it has
//! changed. Each subvolume is therefore compared with the one before it, by the leaves that the two
//! do not share. A change to an inode is also one to every directory above it.
//!
//! ```text
//! position    0      1      2      3
//! /           new    ~             ~
//! /docs       new    ~
//! /docs/a     new    ~                   in 2 and 3, it is as in 1
//! /b          new                  ~
//! ```
//!
//! The work follows the number of leaves that differ, and each of those is read once.

use foldhash::quality::RandomState;
use foldhash::{HashMap, HashSet};

use super::super::block::{Block, Fault, Pointer};
use super::super::bulk::{self, Wanted};
use super::super::changes;
use super::super::store::Store;
use super::leaf_sums::{self, InodeSum};
use crate::error::Result;
use crate::limit::{Limit, check_room};
use crate::parallel;
use crate::progress::Work;

const CHANGES: Limit = Limit::new(
    200_000_000,
    "changed files in the snapshots of one subvolume",
);
/// At most, which is when each change is of another inode.
const BYTES_PER_CHANGE: usize = 100;
/// The leaves of this many comparisons are read together.
const STEPS_AT_ONCE: usize = 16;

pub(super) struct Timeline {
    /// By inode: the positions at which it has changed, in order.
    changes: HashMap<u64, Vec<u32>>,
    /// How many positions those are in all.
    count: usize,
    /// The positions at which everything counts as changed, since damage prevents a comparison.
    breaks: Vec<usize>,
}

/// One subvolume, and the leaves in which it differs from the one before it.
struct Step {
    root: Pointer,
    old_leaves: Vec<Pointer>,
    new_leaves: Vec<Pointer>,
}

type Sums = HashMap<Pointer, Vec<InodeSum>>;

impl Timeline {
    /// Compares the trees with these roots, each with the one before. A tree without a root is gone.
    pub(super) fn of(store: &Store, roots: &[Option<Pointer>], work: &Work) -> Result<Self> {
        let mut timeline = Self {
            changes: HashMap::default(),
            count: 0,
            breaks: vec![0],
        };
        let hasher = RandomState::default();
        let mut sums = Sums::default();
        let positions = Vec::from_iter(1..roots.len());
        work.progress
            .begin(Some("subvolumes"), Some(roots.len() as u64));
        for positions in positions.chunks(STEPS_AT_ONCE) {
            let steps = parallel::map(positions, |&position| {
                Step::between(store, roots[position - 1]?, roots[position]?)
            });
            add_sums(store, &steps, &hasher, &mut sums, work)?;
            let changed = parallel::map(&steps, |step| step.as_ref()?.changed(store, &sums));
            for (&position, inodes) in positions.iter().zip(changed) {
                timeline.add(position, inodes)?;
            }
            // A leaf that a subvolume has replaced hardly ever comes back in a later one.
            for leaf in steps.iter().flatten().flat_map(|step| &step.old_leaves) {
                sums.remove(leaf);
            }
            work.progress.advance(positions.len() as u64);
        }
        Ok(timeline)
    }

    fn add(&mut self, position: usize, inodes: Option<HashSet<u64>>) -> Result<(), Limit> {
        let Some(inodes) = inodes else {
            self.breaks.push(position);
            return Ok(());
        };
        for inode in inodes {
            self.changes.entry(inode).or_default().push(position as u32);
            self.count += 1;
            CHANGES.check(self.count)?;
            check_room(self.count, BYTES_PER_CHANGE)?;
        }
        Ok(())
    }

    /// Gives the first position since which an inode, with all below it, has been as it is at `position`.
    pub(super) fn unchanged_since(&self, inode: u64, position: usize) -> usize {
        let breaks = self.breaks.partition_point(|&own| own <= position);
        let last_break = self.breaks[breaks - 1];
        let Some(changes) = self.changes.get(&inode) else {
            return last_break;
        };
        let earlier = changes.partition_point(|&own| own as usize <= position);
        match changes[..earlier].last() {
            Some(&last) => last_break.max(last as usize),
            None => last_break,
        }
    }
}

/// Reads the leaves of these steps that have no sums yet. A bad leaf gets none.
fn add_sums(
    store: &Store,
    steps: &[Option<Step>],
    hasher: &RandomState,
    sums: &mut Sums,
    work: &Work,
) -> Result<()> {
    let parse = |leaf: Block| Ok::<_, Fault>(leaf_sums::of(leaf, hasher));
    let mut seen = HashSet::default();
    let mut wanted = Vec::new();
    for step in steps.iter().flatten() {
        for &leaf in step.old_leaves.iter().chain(&step.new_leaves) {
            if sums.contains_key(&leaf) || !seen.insert(leaf) {
                continue;
            }
            if let Some(block) = Wanted::in_bulk(store, leaf, ()) {
                wanted.push(block);
            } else if let Ok(own) = bulk::read_alone(store, leaf, parse) {
                sums.insert(leaf, own);
            }
        }
    }
    let reads = bulk::neighbours(&mut wanted, store);
    let outcomes = parallel::map(&reads, |blocks| {
        if work.cancel.is_set() {
            return Vec::new();
        }
        bulk::read_together(store, blocks, parse)
    });
    work.cancel.check()?;
    for (block, outcome) in reads
        .into_iter()
        .flatten()
        .zip(outcomes.into_iter().flatten())
    {
        if let Ok(own) = outcome {
            sums.insert(block.pointer, own);
        }
    }
    Ok(())
}

/// What the leaves of one step say about an inode.
#[derive(Default)]
struct Balance {
    /// Its sum in the new leaves, less that in the old ones.
    difference: u64,
    /// In the new tree.
    only_directory: Option<u64>,
    starts_in_old: bool,
    starts_in_new: bool,
}

impl Step {
    fn between(store: &Store, old: Pointer, root: Pointer) -> Option<Self> {
        let [old_leaves, new_leaves] = changes::unshared_leaves(store, [old, root]).ok()?;
        Some(Self {
            root,
            old_leaves,
            new_leaves,
        })
    }

    /// Finds the inodes that have changed, and the directories above them. `None` if a block that
    /// would tell cannot be read.
    fn changed(&self, store: &Store, sums: &Sums) -> Option<HashSet<u64>> {
        let mut balances: HashMap<u64, Balance> = HashMap::default();
        balances.reserve(
            self.new_leaves
                .iter()
                .filter_map(|leaf| sums.get(leaf))
                .map(Vec::len)
                .sum(),
        );
        for leaf in &self.new_leaves {
            for own in sums.get(leaf)? {
                let balance = balances.entry(own.inode).or_default();
                balance.difference = balance.difference.wrapping_add(own.sum);
                balance.only_directory = balance.only_directory.or(own.only_directory);
                balance.starts_in_new |= own.starts_here;
            }
        }
        for leaf in &self.old_leaves {
            for own in sums.get(leaf)? {
                let balance = balances.entry(own.inode).or_default();
                balance.difference = balance.difference.wrapping_sub(own.sum);
                balance.starts_in_old |= own.starts_here;
            }
        }

        let mut pending = Vec::new();
        for (&inode, balance) in &balances {
            // That an inode is gone is a change of the directories that had it.
            let is_gone = balance.starts_in_old && !balance.starts_in_new;
            if balance.difference != 0 && !is_gone {
                pending.push(inode);
            }
        }
        // In order, the search stays in the blocks that it has just read.
        pending.sort_unstable();
        let mut changed = HashSet::default();
        while let Some(inode) = pending.pop() {
            if !changed.insert(inode) {
                continue;
            }
            if let Some(directory) = balances.get(&inode).and_then(|own| own.only_directory) {
                pending.push(directory);
            } else {
                let links = store.tree(self.root).links(inode).ok()?;
                pending.extend(links.into_iter().map(|(directory, _)| directory));
            }
        }
        Some(changed)
    }
}
