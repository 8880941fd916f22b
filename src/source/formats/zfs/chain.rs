//! What destroying a run of one dataset's snapshots would free, from their figures alone.
//!
//! A block is born in one snapshot's `written`, and is referenced until it dies. What dies after
//! snapshot `i` is `referenced(i) + written(i+1) - referenced(i+1)`. A run frees the blocks that are
//! born in it and die in it. A listing does not tell which blocks die, so the run frees the least if
//! the oldest always die first, and the most if the newest do.

use std::ops::{Add, Range, Sub};

use super::order::Order;
use super::{Listed, Listing};
use crate::forest::{Forest, Ix};
use crate::units::Bytes;

/// A number of bytes that allows for rounding, each way.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            low: self.low + other.low,
            high: self.high + other.high,
        }
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            low: self.low - other.high,
            high: self.high - other.low,
        }
    }
}

/// What the figures say about a run.
pub(super) enum Reckoning {
    Between(i128, i128),
    /// `written`, or what follows the run, is not listed.
    AtLeast(i128),
    Contradiction,
}

/// One dataset. Its members go by their positions among the objects.
#[derive(Clone, Copy)]
pub(super) struct Chain<'a> {
    pub(super) listing: &'a Listing,
    pub(super) dataset: &'a Listed,
    pub(super) forest: &'a Forest,
}

impl Chain<'_> {
    fn has(self, member: usize) -> bool {
        let snapshots = &self.dataset.snapshots;
        snapshots.contains(&member) || member == snapshots.end && self.dataset.volume.is_some()
    }

    fn amount(self, bytes: Option<Bytes>) -> Option<Amount> {
        let bytes = bytes?.get();
        // Three digits are off by up to half a percent. Below 1 KiB, zfs prints every digit.
        let slack = if self.listing.is_rounded && bytes >= 1024 {
            bytes.div_ceil(200)
        } else {
            0
        };
        Some(Amount {
            low: (bytes - slack).into(),
            high: i128::from(bytes) + i128::from(slack),
        })
    }

    pub(super) fn used(self, member: usize) -> Option<Amount> {
        self.amount(self.forest[Ix::new(member)].exclusive)
    }

    pub(super) fn referenced(self, member: usize) -> Option<Amount> {
        self.amount(
            self.has(member)
                .then(|| self.forest[Ix::new(member)].size)?,
        )
    }

    pub(super) fn written(self, member: usize) -> Option<Amount> {
        self.amount(
            self.has(member)
                .then(|| self.listing.extras[member].written)?,
        )
    }

    pub(super) fn used_by_snapshots(self) -> Option<Amount> {
        self.amount(self.dataset.volume.as_ref()?.used_by_snapshots)
    }

    pub(super) fn is_clone(self) -> bool {
        self.dataset
            .volume
            .as_ref()
            .is_some_and(|volume| volume.origin.is_some())
    }

    /// The bytes that this member is the last to reference.
    pub(super) fn died_after(self, member: usize) -> Option<Amount> {
        Some(self.referenced(member)? + self.written(member + 1)? - self.referenced(member + 1)?)
    }

    /// The sum of `used`, as far as that is listed.
    pub(super) fn sum_of_used(self, run: Range<usize>) -> Amount {
        run.filter_map(|member| self.used(member))
            .fold(Amount::default(), Add::add)
    }

    /// It takes the listing to be complete and in order, and the run to have no holds or clones.
    pub(super) fn reckon(self, run: Range<usize>) -> Reckoning {
        let used = self.sum_of_used(run.clone()).low;
        match self.with_written(run.clone()) {
            Some((low, high)) if low.max(used) <= high => Reckoning::Between(low.max(used), high),
            Some(_) => Reckoning::Contradiction,
            None if self.dataset.order == Order::Doubtful => Reckoning::AtLeast(used),
            None => Reckoning::AtLeast(self.by_fall_in_referenced(run).max(used)),
        }
    }

    fn with_written(self, run: Range<usize>) -> Option<(i128, i128)> {
        let kept = self.referenced(run.end)?;
        let born_later = (run.start + 1..=run.end).try_fold(Amount::default(), |sum, member| {
            Some(sum + self.written(member)?)
        })?;
        let low = (self.written(run.start)? + born_later - kept).low;
        let all_that_die = (self.referenced(run.start)? + born_later - kept).high;

        // `alive` is born in the run, and held by more than the snapshot that wrote it.
        let mut alive = 0;
        let mut high = 0;
        for member in run {
            let written = self.written(member)?;
            let died = self.died_after(member).map_or(i128::MAX, |died| died.high);
            let (own, born) = self
                .used(member)
                .map_or((Amount::default(), written.high), |used| (used, 0));
            if died < own.low || written.high < own.low {
                return Some((0, -1));
            }
            let older = (alive + born).min(died - own.low);
            high += own.high + older;
            alive += written.high - own.low - older;
        }
        Some((low, high.min(all_that_die)))
    }

    /// From one snapshot to the next, at least its `used` dies, and at least the fall in `referenced`.
    fn by_fall_in_referenced(self, run: Range<usize>) -> i128 {
        let shared = |member: usize| {
            Some((self.referenced(member)? - self.used(member).unwrap_or_default()).high)
        };
        let from_before = match run.start {
            first if first > self.dataset.snapshots.start => {
                shared(first).into_iter().chain(shared(first - 1)).min()
            }
            first if self.is_clone() => shared(first),
            first => Some(
                self.referenced(first)
                    .zip(self.written(first))
                    .map_or(0, |(all, new)| (all - new).high),
            ),
        };
        let died = run.map(|member| {
            let fall = self
                .referenced(member)
                .zip(self.referenced(member + 1))
                .map_or(0, |(own, next)| (own - next).low);
            fall.max(self.used(member).map_or(0, |used| used.low))
        });
        from_before.map_or(0, |from_before| died.sum::<i128>() - from_before)
    }
}
