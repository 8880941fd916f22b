//! What destroying some snapshots of one dataset would free, as far as its rows can be trusted.
//!
//! The holders of a block are always neighbours in one dataset. So a set falls into stretches that
//! free nothing jointly, and their bounds add up. Each stretch gets the first of these that applies:
//!
//! | The stretch                     | It frees                         |
//! | ------------------------------- | -------------------------------- |
//! | has been asked about            | what the system has answered     |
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

use crate::forest::{Caveat, Freed, Ix};
use crate::source::formats::zfs::accounts::Inherited;
use crate::source::formats::zfs::audit::{Audit, Doubt};
use crate::source::formats::zfs::chain::{Amount, Chain, Reckoning};
use crate::source::formats::zfs::known::Known;
use crate::source::formats::zfs::listing::{self, Stretch};
use crate::units::Total;

const COMPLETE: Caveat =
    Caveat::qualifying("this holds if the listing leaves out no snapshot of the dataset");
const AGES_UNKNOWN: Caveat =
    Caveat::widening("a listing cannot tell how much of a run's data older snapshots still hold");
const TIED: Caveat =
    Caveat::widening("a snapshot with a hold or a clone counts for nothing in the lower bound");
const NO_FIGURES: Caveat = Caveat::widening(
    "tighter bounds need used, written and referenced, of the run and of what follows it",
);
const BUSY: Caveat = Caveat::widening(
    "the dataset is being written to, so what a run with its newest snapshot frees keeps changing",
);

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

/// One dataset with its audit, and with what has been learnt about it.
#[derive(Clone, Copy)]
pub(crate) struct Audited<'a> {
    pub chain: Chain<'a>,
    pub audit: Audit,
    pub known: &'a Known,
}

impl Audited<'_> {
    /// The bounds for some snapshots of this dataset, which are sorted.
    pub(super) fn freed(self, snapshots: &[Ix]) -> Freed {
        let mut freed = Freed::exactly(Total(0));
        // The `used` of the snapshots that stay.
        let mut staying = self.audit.sum_of_used.low;
        for stretch in listing::stretches(snapshots) {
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
            && freed
                .at_most
                .is_none_or(|at_most| ceiling < at_most && !self.audit.is_busy)
        {
            freed.at_most = Some(ceiling);
        }
        freed
    }

    /// What all snapshots of this dataset hold, whether or not they can be destroyed.
    pub(super) fn held(self) -> Freed {
        let all = &self.chain.dataset.snapshots;
        match self.chain.used_by_snapshots() {
            Some(total) => between(total, &[]),
            None if all.is_empty() => Freed::exactly(Total(0)),
            None => self.untied(all),
        }
    }

    /// What the volume has of the bytes that were born in a stretch. It is `None` unless the stretch
    /// ends with the newest snapshot.
    pub(super) fn inherited_from(self, stretch: &Stretch) -> Option<Inherited> {
        if stretch.is_empty() || stretch.end != self.chain.dataset.snapshots.end {
            return None;
        }
        let (Some(born), None) = (self.chain.sum_of_written(stretch), self.audit.doubt) else {
            return Some(Inherited::Unknown);
        };
        let freed = self.untied(stretch);
        let left = total(born.high - freed.at_least.0.cast_signed());
        if freed.exact().is_some() && born.low == born.high && !self.is_tied(stretch) {
            Some(Inherited::Exactly(left))
        } else {
            Some(Inherited::AtMost(left))
        }
    }

    /// Whether any snapshot of a stretch is pinned or has a clone.
    fn is_tied(self, stretch: &Stretch) -> bool {
        let ties = &self.chain.listing.ties;
        ties.range(stretch.clone()).next().is_some()
    }

    /// The parts of a stretch between its snapshots that are pinned or have a clone.
    pub(crate) fn between_ties(self, stretch: &Stretch) -> Vec<Stretch> {
        let tied = self.chain.listing.ties.range(stretch.clone());
        let mut parts = Vec::new();
        let mut start = stretch.start;
        for end in tied.map(|(&position, _)| position).chain([stretch.end]) {
            if start < end {
                parts.push(start..end);
            }
            start = end + 1;
        }
        parts
    }

    /// The bounds for a stretch. A snapshot that is pinned or has a clone stays, so for certain only
    /// the shorter stretches between such snapshots go.
    fn with_ties(self, stretch: &Stretch) -> Freed {
        let whole = self.untied(stretch);
        if !self.is_tied(stretch) {
            return whole;
        }
        let mut at_least = Total(0);
        for part in self.between_ties(stretch) {
            at_least += self.untied(&part).at_least;
        }
        Freed {
            at_least,
            at_most: whole.at_most.filter(|&at_most| at_most >= at_least),
            caveats: [&[TIED], &whole.caveats[..]].concat(),
        }
    }

    /// The bounds for a stretch, as if none of its snapshots had a user hold or a clone.
    pub(crate) fn untied(self, stretch: &Stretch) -> Freed {
        let all = &self.chain.dataset.snapshots;
        if stretch.len() > 1
            && let Some(bytes) = self.known.freed(stretch)
        {
            return Freed::exactly(bytes);
        }
        if stretch.len() == 1
            && let Some(used) = self.chain.used(stretch.start)
        {
            return between(used, &[]);
        }
        if stretch == all
            && matches!(self.audit.doubt, None | Some(Doubt::OrderUnknown))
            && let Some(total) = self.chain.used_by_snapshots()
        {
            return self.if_complete(between(total, &[]));
        }
        if let Some(doubt) = self.audit.doubt {
            return self.only_used(stretch, doubt);
        }
        if self.audit.is_busy && stretch.end == all.end && stretch.len() > 1 {
            let newest = all.end - 1..all.end;
            let older = self.untied(&(stretch.start..newest.start)).at_least;
            let low = older.0.cast_signed() + self.chain.sum_of_used(&newest).low;
            return at_least(low, &[BUSY]);
        }
        self.if_complete(match self.chain.reckon(stretch) {
            Reckoning::Between(freed) if freed.low == freed.high || stretch.start == all.start => {
                between(freed, &[])
            }
            Reckoning::Between(freed) => between(freed, &[AGES_UNKNOWN]),
            Reckoning::AtLeast(low) => at_least(low, &[NO_FIGURES]),
            Reckoning::Contradiction => return self.only_used(stretch, Doubt::RowsMissing),
        })
    }

    /// Marks a figure as one that needs every row. Nobody can have taken rows out of a live listing.
    fn if_complete(self, mut freed: Freed) -> Freed {
        if !self.chain.listing.is_live {
            freed.note(COMPLETE);
        }
        freed
    }

    /// The lower bound that is true even if the snapshots of a stretch are no neighbours.
    fn only_used(self, stretch: &Stretch, doubt: Doubt) -> Freed {
        at_least(self.chain.sum_of_used(stretch).low, &[doubt.caveat()])
    }
}
