//! What destroying any set of snapshots would free, as far as a listing can be trusted.
//!
//! The holders of a block are always neighbours in one dataset. So a set falls into stretches that
//! free nothing jointly, and their bounds add up. Each stretch gets the first of these that applies:
//!
//! | The stretch                     | It frees                         |
//! | ------------------------------- | -------------------------------- |
//! | is one snapshot                 | its `used`                       |
//! | may lack rows                   | at least the sum of `used`       |
//! | is all snapshots of its dataset | `usedbysnapshots`                |
//! | may be out of order             | at least the sum of `used`       |
//! | is any other                    | what [`Chain::reckon`] works out |
//!
//! Take `mon`, `wed`, `thu` and `fri` from a dataset that has `mon` to `sat`. They free the `used` of
//! `mon`, and what is reckoned for `wed` to `fri`. If `thu` is pinned or has a clone, only the `used`
//! of `wed` and of `fri` is certain in that stretch. The sum is at most `usedbysnapshots`, less the
//! `used` of `tue` and `sat`, which stay.

use std::sync::{Arc, OnceLock};

use super::chain::{Amount, Chain, Reckoning};
use super::dataset::Order;
use super::groups;
use super::listing::{Listing, Stretch};
use crate::forest::{Caveat, Forest, Freed, Guess, Ix, Kind, Reclaim, VisitGroup};
use crate::units::Total;

const COMPLETE: Caveat =
    Caveat::qualifying("this holds if the listing leaves out no snapshot of the dataset");
const AGES_UNKNOWN: Caveat =
    Caveat::widening("a listing cannot tell how much of a run's data older snapshots still hold");
const NO_ORIGINS: Caveat = Caveat::qualifying(
    "the listing has no origin, so clones, which keep their origin's data, go unseen",
);
const NO_CLONES: Caveat =
    Caveat::qualifying("the listing has no clones column, so a clone outside it goes unseen");
const NO_USER_HOLDS: Caveat = Caveat::qualifying("the listing has no userrefs, so holds go unseen");
const TIED: Caveat =
    Caveat::widening("a snapshot with a hold or a clone counts for nothing in the lower bound");
const ROUNDED: Caveat =
    Caveat::widening("the sizes are rounded, so the bounds are widened by half a percent");
const NO_FIGURES: Caveat = Caveat::widening(
    "tighter bounds need used, written and referenced, of the run and of what follows it",
);
const VOLUME: Caveat = Caveat::widening("a listing does not tell what destroying a dataset frees");

/// Why neighbours in the listing may be none in the dataset.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Doubt {
    RowsMissing,
    OrderUnknown,
}

impl Doubt {
    fn caveat(self) -> Caveat {
        Caveat::widening(match self {
            Self::RowsMissing => {
                "rows are missing or contradict each other, so only the sum of used is certain"
            }
            Self::OrderUnknown => {
                "the listing is not in order of time and has no times, so only the sum of used is certain"
            }
        })
    }
}

/// What is true of a dataset as a whole.
struct Audit {
    doubt: Option<Doubt>,
    sum_of_used: Amount,
}

impl Audit {
    fn of(chain: Chain) -> Self {
        let doubt = if chain.dataset.order == Order::Unknown {
            Some(Doubt::OrderUnknown)
        } else if chain.listing.has_lost_rows || !adds_up(chain) {
            Some(Doubt::RowsMissing)
        } else {
            None
        };
        Self {
            doubt,
            sum_of_used: chain.sum_of_used(&chain.dataset.snapshots),
        }
    }
}

/// Whether the figures of a dataset's snapshots agree with its `usedbysnapshots`, if that is listed.
fn adds_up(chain: Chain) -> bool {
    let all = &chain.dataset.snapshots;
    let Some(total) = chain.used_by_snapshots() else {
        return true;
    };
    if all.is_empty() {
        return true;
    }
    // Only a clone's first snapshot has blocks that it has not written.
    let has_older = chain
        .inherited(all.start)
        .is_some_and(|bytes| bytes.low > 0);
    if has_older && chain.listing.shows.origins && !chain.is_clone() {
        return false;
    }
    match chain.reckon(all) {
        Reckoning::Between(freed) => freed.low <= total.high && total.low <= freed.high,
        Reckoning::AtLeast(low) => low <= total.high,
        Reckoning::Contradiction => false,
    }
}

/// A bound as a figure. One below zero says nothing, and becomes zero.
fn total(bytes: i128) -> Total {
    Total(bytes.max(0).unsigned_abs())
}

fn between(amount: Amount, caveats: &[Caveat]) -> Freed {
    Freed {
        at_least: total(amount.low),
        at_most: Some(total(amount.high)),
        caveats: caveats.into(),
    }
}

fn at_least(low: i128, caveats: &[Caveat]) -> Freed {
    Freed {
        at_least: total(low),
        at_most: None,
        caveats: caveats.into(),
    }
}

/// One dataset with its audit.
#[derive(Clone, Copy)]
struct Audited<'a> {
    chain: Chain<'a>,
    audit: &'a Audit,
}

impl Audited<'_> {
    /// The bounds for some snapshots of this dataset, which are sorted.
    fn freed(self, snapshots: &[Ix]) -> Freed {
        let mut freed = Freed::exactly(Total(0));
        // The `used` of the snapshots that stay.
        let mut staying = self.audit.sum_of_used.low;
        for neighbours in snapshots.chunk_by(|a, b| a.get() + 1 == b.get()) {
            let first = neighbours[0].get();
            let stretch = first..first + neighbours.len();
            freed = freed + self.with_ties(&stretch);
            staying -= self.chain.sum_of_used(&stretch).low;
        }
        if self.audit.doubt == Some(Doubt::OrderUnknown) && snapshots.len() > 1 {
            freed = freed + Freed::unknown(Doubt::OrderUnknown.caveat());
        }
        // What the other snapshots hold alone stays, and is a part of `usedbysnapshots`.
        if let Some(all) = self.chain.used_by_snapshots()
            && let Ok(ceiling) = u128::try_from(all.high - staying).map(Total)
            && ceiling >= freed.at_least
            && freed.at_most.is_none_or(|at_most| ceiling < at_most)
        {
            freed.at_most = Some(ceiling);
        }
        freed
    }

    /// What all snapshots of this dataset hold, whether or not they can be destroyed.
    fn held(self) -> Freed {
        let all = &self.chain.dataset.snapshots;
        match self.chain.used_by_snapshots() {
            Some(total) => between(total, &[]),
            None if all.is_empty() => Freed::exactly(Total(0)),
            None => self.untied(all),
        }
    }

    /// The bounds for a stretch. A snapshot that is pinned or has a clone stays, so for certain only
    /// the shorter stretches between such snapshots go.
    fn with_ties(self, stretch: &Stretch) -> Freed {
        let whole = self.untied(stretch);
        let mut tied = self.chain.listing.ties.range(stretch.clone()).peekable();
        if tied.peek().is_none() {
            return whole;
        }
        let mut at_least = Total(0);
        let mut start = stretch.start;
        for end in tied.map(|(&position, _)| position).chain([stretch.end]) {
            if start < end {
                at_least += self.untied(&(start..end)).at_least;
            }
            start = end + 1;
        }
        Freed {
            at_least,
            at_most: whole.at_most.filter(|&at_most| at_most >= at_least),
            caveats: [&[TIED], &whole.caveats[..]].concat(),
        }
    }

    /// The bounds for a stretch, as if none of its snapshots had a user hold or a clone.
    fn untied(self, stretch: &Stretch) -> Freed {
        let all = &self.chain.dataset.snapshots;
        if stretch.len() == 1
            && let Some(used) = self.chain.used(stretch.start)
        {
            return between(used, &[]);
        }
        if stretch == all
            && self.audit.doubt != Some(Doubt::RowsMissing)
            && let Some(total) = self.chain.used_by_snapshots()
        {
            return between(total, &[COMPLETE]);
        }
        if let Some(doubt) = self.audit.doubt {
            return self.only_used(stretch, doubt);
        }
        match self.chain.reckon(stretch) {
            Reckoning::Between(freed) if freed.low == freed.high || stretch.start == all.start => {
                between(freed, &[COMPLETE])
            }
            Reckoning::Between(freed) => between(freed, &[AGES_UNKNOWN, COMPLETE]),
            Reckoning::AtLeast(low) => at_least(low, &[NO_FIGURES, COMPLETE]),
            Reckoning::Contradiction => self.only_used(stretch, Doubt::RowsMissing),
        }
    }

    /// The lower bound that is true even if the snapshots of a stretch are no neighbours.
    fn only_used(self, stretch: &Stretch, doubt: Doubt) -> Freed {
        at_least(self.chain.sum_of_used(stretch).low, &[doubt.caveat()])
    }
}

/// The [`Reclaim`] of a listing.
pub(super) struct Bounds {
    listing: Arc<Listing>,
    /// By dataset. Each takes a pass over the dataset, when it is first needed.
    audits: Vec<OnceLock<Audit>>,
}

impl Bounds {
    pub(super) fn new(listing: Arc<Listing>) -> Self {
        let audits = listing.datasets.iter().map(|_| OnceLock::new()).collect();
        Self { listing, audits }
    }

    fn dataset_of<'a>(&'a self, forest: &'a Forest, ix: Ix) -> Option<Audited<'a>> {
        let scope = forest.scope(ix)?.get();
        let chain = Chain {
            listing: &self.listing,
            dataset: &self.listing.datasets[scope],
            forest,
        };
        let audit = self.audits[scope].get_or_init(|| Audit::of(chain));
        Some(Audited { chain, audit })
    }

    /// Adds the caveats that the columns of the listing bring to every figure.
    fn add_general_caveats(&self, caveats: &mut Vec<Caveat>) {
        let shows = self.listing.shows;
        if !shows.clones {
            caveats.push(if shows.origins { NO_CLONES } else { NO_ORIGINS });
        }
        if !shows.user_holds {
            caveats.push(NO_USER_HOLDS);
        }
        if self.listing.is_rounded {
            caveats.push(ROUNDED);
        }
    }
}

impl Reclaim for Bounds {
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let (mut snapshots, volumes): (Vec<Ix>, Vec<Ix>) = set
            .iter()
            .partition(|&&ix| forest[ix].kind == Kind::Snapshot);
        snapshots.sort_unstable();
        let mut freed = Freed::exactly(Total(0));
        for same in snapshots.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b)) {
            if let Some(dataset) = self.dataset_of(forest, same[0]) {
                freed = freed + dataset.freed(same);
            }
        }
        if !volumes.is_empty() {
            freed = freed + Freed::unknown(VOLUME);
        }
        self.add_general_caveats(&mut freed.caveats);
        freed
    }

    /// Any object stands for all snapshots of its dataset.
    fn held(&self, forest: &Forest, objects: &[Ix]) -> Freed {
        let mut objects = objects.to_vec();
        objects.sort_unstable();
        let mut held = Freed::exactly(Total(0));
        for same in objects.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b)) {
            if let Some(dataset) = self.dataset_of(forest, same[0]) {
                held = held + dataset.held();
            }
        }
        held
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        forest.indices().map(Some).collect()
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        let mut are_certain = guess == Guess::Cautious && !self.listing.is_rounded;
        for listed in &self.listing.datasets {
            if listed.snapshots.is_empty() {
                continue;
            }
            let first = Ix::new(listed.snapshots.start);
            let Some(Audited { chain, audit }) = self.dataset_of(forest, first) else {
                continue;
            };
            if audit.doubt.is_some() {
                groups::visit_exclusive(chain, visit);
                are_certain = false;
            } else {
                let is_complete = groups::visit_all(chain, guess, visit);
                are_certain &= is_complete;
            }
        }
        are_certain
    }
}

#[cfg(test)]
mod model;
