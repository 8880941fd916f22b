//! What destroying a stretch of one dataset's snapshots would free, from their figures alone.
//!
//! A block is born in one snapshot's `written`, and is referenced until it dies. What dies after
//! snapshot `i` is `referenced(i) + written(i+1) - referenced(i+1)`. A stretch frees the blocks that
//! are born in it and die in it. A listing does not tell which blocks die, so the stretch frees the
//! least if the oldest always die first (FIFO), and the most if the newest do (LIFO).
//!
//! ```text
//!              mon  tue  wed  thu
//! written       10   10    0    0
//! referenced    10   20   20   10
//! dies after     0    0   10
//! ```
//!
//! If the 10 that die after `wed` were born in `mon`, the stretch of `tue` and `wed` frees nothing.
//! If they were born in `tue`, it frees 10. The stretch from `mon` to `wed` frees 10 either way.
//!
//! Sizes may be rounded, so all of this is interval arithmetic on [`Amount`].

use std::ops::{Add, Sub};

use super::dataset::Order;
use super::listing::{Listed, Listing, Stretch};
use crate::forest::{Forest, Ix};
use crate::units::Bytes;

/// A number of bytes that is only known to lie between two bounds.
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

/// What the figures say that a stretch frees.
pub(super) enum Reckoning {
    Between(Amount),
    /// `written`, or what follows the stretch, is not listed.
    AtLeast(i128),
    /// No history of blocks gives these figures.
    Contradiction,
}

/// The figures of one dataset. Its *members* are its snapshots and then its volume, and go by their
/// positions among the objects.
#[derive(Clone, Copy)]
pub(super) struct Chain<'a> {
    pub(super) listing: &'a Listing,
    pub(super) dataset: &'a Listed,
    pub(super) forest: &'a Forest,
    /// False if the volume is not listed, or its figures do not go with those of the snapshots.
    pub(super) has_volume: bool,
}

impl<'a> Chain<'a> {
    /// The chain of the dataset that has this position among those of the listing.
    pub(super) fn new(listing: &'a Listing, dataset: usize, forest: &'a Forest) -> Self {
        let dataset = &listing.datasets[dataset];
        Self {
            listing,
            dataset,
            forest,
            has_volume: dataset.volume.is_some(),
        }
    }

    /// The name of the dataset.
    pub(super) fn name(self) -> &'a str {
        let first = self.forest.id(Ix::new(self.dataset.snapshots.start));
        first.split_once('@').map_or(first, |(dataset, _)| dataset)
    }

    pub(super) fn has(self, member: usize) -> bool {
        let snapshots = &self.dataset.snapshots;
        snapshots.contains(&member) || (member == snapshots.end && self.has_volume)
    }

    /// The bounds of a size as it was printed.
    fn amount(self, bytes: Bytes) -> Amount {
        let bytes = bytes.get();
        // Three digits are off by up to half a percent. Below 1 KiB, zfs prints every digit.
        let slack = if self.listing.is_rounded && bytes >= 1024 {
            bytes.div_ceil(200)
        } else {
            0
        };
        Amount {
            low: (bytes - slack).into(),
            high: i128::from(bytes) + i128::from(slack),
        }
    }

    /// The bytes that one snapshot holds alone.
    pub(super) fn used(self, snapshot: usize) -> Option<Amount> {
        Some(self.amount(self.forest[Ix::new(snapshot)].exclusive?))
    }

    /// All bytes that a member references. It is `None` past the last member.
    pub(super) fn referenced(self, member: usize) -> Option<Amount> {
        if !self.has(member) {
            return None;
        }
        Some(self.amount(self.forest[Ix::new(member)].size?))
    }

    /// The bytes that a member is the first to reference. It is `None` past the last member.
    pub(super) fn written(self, member: usize) -> Option<Amount> {
        if !self.has(member) {
            return None;
        }
        Some(self.amount(self.listing.extras[member].written?))
    }

    /// The bytes that a member references and has not written.
    pub(super) fn inherited(self, member: usize) -> Option<Amount> {
        Some(self.referenced(member)? - self.written(member)?)
    }

    /// The bytes that a member is the last to reference.
    pub(super) fn died_after(self, member: usize) -> Option<Amount> {
        Some(self.referenced(member)? + self.written(member + 1)? - self.referenced(member + 1)?)
    }

    /// How much less the next member references. At least that much dies after `member`.
    pub(super) fn fall_after(self, member: usize) -> Option<Amount> {
        Some(self.referenced(member)? - self.referenced(member + 1)?)
    }

    /// What destroying all snapshots of the dataset would free, as ZFS itself says.
    pub(super) fn used_by_snapshots(self) -> Option<Amount> {
        Some(self.amount(self.dataset.volume.as_ref()?.used_by_snapshots?))
    }

    pub(super) fn is_clone(self) -> bool {
        self.dataset.origin().is_some()
    }

    /// The sum of `used` over a stretch, as far as that is listed.
    pub(super) fn sum_of_used(self, stretch: &Stretch) -> Amount {
        stretch
            .clone()
            .filter_map(|member| self.used(member))
            .fold(Amount::default(), Add::add)
    }

    /// The sum of `written` over a stretch, if every snapshot has it.
    pub(super) fn sum_of_written(self, stretch: &Stretch) -> Option<Amount> {
        let mut sum = Amount::default();
        for member in stretch.clone() {
            sum = sum + self.written(member)?;
        }
        Some(sum)
    }

    /// Bounds what a stretch frees. It takes the listing to be complete and in order, and the
    /// stretch to have no user holds or clones.
    pub(super) fn reckon(self, stretch: &Stretch) -> Reckoning {
        let used = self.sum_of_used(stretch).low;
        if let Some(reckoning) = self.reckon_with_written(stretch, used) {
            return reckoning;
        }
        if self.dataset.order == Order::Doubtful {
            return Reckoning::AtLeast(used);
        }
        Reckoning::AtLeast(self.least_without_written(stretch).max(used))
    }

    /// Both bounds, or `None` if a figure is missing. `used` is the least that the snapshots of the
    /// stretch hold singly.
    fn reckon_with_written(self, stretch: &Stretch, used: i128) -> Option<Reckoning> {
        let successor = stretch.end;
        let surviving = self.referenced(successor)?;
        let mut born_later = Amount::default();
        for member in stretch.start + 1..=successor {
            born_later = born_later + self.written(member)?;
        }
        // If the oldest die first, the survivors are the newest blocks, and the other new ones die.
        let oldest_first = (self.written(stretch.start)? + born_later - surviving).low;
        let all_that_die = (self.referenced(stretch.start)? + born_later - surviving).high;

        // If the newest die first, each death takes blocks of the stretch as long as there are any.
        let mut newest_first = 0;
        // The bytes that are born in the stretch, and held by more than the snapshot that wrote them.
        let mut alive = 0;
        for member in stretch.clone() {
            let written = self.written(member)?.high;
            let died = self.died_after(member).map_or(i128::MAX, |died| died.high);
            let (own, may_die) = match self.used(member) {
                Some(used) => (used, alive),
                // Without `used`, all that a snapshot wrote may also die with it.
                None => (Amount::default(), alive + written),
            };
            if died < own.low || written < own.low {
                return Some(Reckoning::Contradiction);
            }
            let shared_dying = may_die.min(died - own.low);
            newest_first += own.high + shared_dying;
            alive += written - own.low - shared_dying;
        }

        let low = oldest_first.max(used);
        let high = newest_first.min(all_that_die);
        if low > high {
            return Some(Reckoning::Contradiction);
        }
        Some(Reckoning::Between(Amount { low, high }))
    }

    /// A lower bound that needs no `written`: what surely dies in the stretch, less all that may be
    /// older. After each snapshot at least its `used` dies, and at least the fall in `referenced`.
    fn least_without_written(self, stretch: &Stretch) -> i128 {
        let Some(older) = self.most_inherited(stretch.start) else {
            return 0;
        };
        let mut died = 0;
        for member in stretch.clone() {
            let fall = self.fall_after(member).unwrap_or_default();
            let used = self.used(member).unwrap_or_default();
            died += fall.low.max(used.low);
        }
        died - older
    }

    /// An upper bound on the bytes that a snapshot has from older ones.
    fn most_inherited(self, snapshot: usize) -> Option<i128> {
        if snapshot > self.dataset.snapshots.start {
            // Such bytes are shared by this snapshot and by the one before it.
            let limits = [self.most_shared(snapshot), self.most_shared(snapshot - 1)];
            limits.into_iter().flatten().min()
        } else if self.is_clone() {
            self.most_shared(snapshot)
        } else {
            Some(self.inherited(snapshot).unwrap_or_default().high)
        }
    }

    /// An upper bound on the bytes that a snapshot references and does not hold alone.
    fn most_shared(self, snapshot: usize) -> Option<i128> {
        let used = self.used(snapshot).unwrap_or_default();
        Some((self.referenced(snapshot)? - used).high)
    }
}
