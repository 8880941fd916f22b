//! What destroying any set of snapshots would free, as far as a listing can be trusted.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::chain::{Amount, Chain, Reckoning};
use super::order::Order;
use super::{Listing, groups};
use crate::forest::{Caveat, Forest, Freed, Guess, Ix, Kind, Reclaim, VisitGroup};
use crate::units::Total;

const COMPLETE: Caveat =
    Caveat::qualifying("this holds if the listing leaves out no snapshot of the dataset");
const RANGE: Caveat =
    Caveat::widening("a listing cannot tell how much of a run's data older snapshots still hold");
const NO_ORIGINS: Caveat = Caveat::qualifying(
    "the listing has no origin, so clones, which keep their origin's data, go unseen",
);
const NO_CLONES: Caveat =
    Caveat::qualifying("the listing has no clones column, so a clone outside it goes unseen");
const NO_HOLDS: Caveat = Caveat::qualifying("the listing has no userrefs, so holds go unseen");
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

pub(super) struct Bounds {
    listing: Arc<Listing>,
    /// By dataset. Each takes a pass over the dataset, when it is first needed.
    audits: Vec<OnceLock<Audit>>,
}

/// What holds for a dataset as a whole.
struct Audit {
    doubt: Option<Doubt>,
    sum_of_used: Amount,
}

impl Audit {
    fn of(chain: Chain) -> Self {
        let all = chain.dataset.snapshots.clone();
        let adds_up = || {
            let Some(total) = chain.used_by_snapshots().filter(|_| !all.is_empty()) else {
                return true;
            };
            // Only a clone's first snapshot has blocks that it has not written.
            let has_older = chain
                .referenced(all.start)
                .zip(chain.written(all.start))
                .is_some_and(|(all, new)| (all - new).low > 0);
            match chain.reckon(all.clone()) {
                _ if has_older && !chain.is_clone() && chain.listing.shows_origins => false,
                Reckoning::Between(low, high) => low <= total.high && total.low <= high,
                Reckoning::AtLeast(low) => low <= total.high,
                Reckoning::Contradiction => false,
            }
        };
        let doubt = match chain.dataset.order {
            Order::Unknown => Some(Doubt::OrderUnknown),
            _ if chain.listing.has_lost_rows || !adds_up() => Some(Doubt::RowsMissing),
            _ => None,
        };
        Self {
            doubt,
            sum_of_used: chain.sum_of_used(all),
        }
    }
}

fn between(low: i128, high: Option<i128>, caveats: &[Caveat]) -> Freed {
    let total = |bytes: i128| Total(bytes.max(0).unsigned_abs());
    Freed {
        at_least: total(low),
        at_most: high.map(total),
        caveats: caveats.into(),
    }
}

impl Bounds {
    pub(super) fn new(listing: Arc<Listing>) -> Self {
        let audits = listing.datasets.iter().map(|_| OnceLock::new()).collect();
        Self { listing, audits }
    }

    /// The dataset of an object.
    fn chain<'a>(&'a self, forest: &'a Forest, ix: Ix) -> Option<(Chain<'a>, &'a Audit)> {
        let scope = forest.scope(ix)?.get();
        let chain = Chain {
            listing: &self.listing,
            dataset: &self.listing.datasets[scope],
            forest,
        };
        Some((chain, self.audits[scope].get_or_init(|| Audit::of(chain))))
    }

    /// `snapshots` are of one dataset, and in order.
    fn of_dataset(&self, forest: &Forest, snapshots: &[Ix]) -> Option<Freed> {
        let (chain, audit) = self.chain(forest, *snapshots.first()?)?;
        // A block is held by neighbours only, so separate runs share none that they could free.
        let are_neighbours = |a: &Ix, b: &Ix| a.get() + 1 == b.get();
        let runs = snapshots
            .chunk_by(are_neighbours)
            .map(|run| run[0].get()..run[0].get() + run.len());
        let parts = runs.clone().map(|run| with_ties(chain, audit, run));
        let mut freed = parts.fold(Freed::exactly(Total(0)), |sum, part| sum + part);
        if audit.doubt == Some(Doubt::OrderUnknown) && snapshots.len() > 1 {
            freed = freed + Freed::unknown(Doubt::OrderUnknown.caveat());
        }
        // What the other snapshots hold alone stays, and is a part of `usedbysnapshots`.
        let own_used: i128 = runs.map(|run| chain.sum_of_used(run).low).sum();
        let ceiling = chain
            .used_by_snapshots()
            .map(|total| total.high - (audit.sum_of_used.low - own_used));
        let ceiling = ceiling
            .and_then(|bytes| u128::try_from(bytes).ok())
            .map(Total)
            .filter(|&ceiling| ceiling >= freed.at_least);
        freed.at_most = freed.at_most.into_iter().chain(ceiling).min();
        Some(freed)
    }
}

/// The bounds for a run, as if none of it had a hold or a clone.
fn untied(chain: Chain, audit: &Audit, run: Range<usize>) -> Freed {
    if let Some(used) = chain.used(run.start).filter(|_| run.len() == 1) {
        return between(used.low, Some(used.high), &[]);
    }
    let only_used =
        |doubt: Doubt| between(chain.sum_of_used(run.clone()).low, None, &[doubt.caveat()]);
    let is_all = run == chain.dataset.snapshots;
    match (audit.doubt, chain.used_by_snapshots().filter(|_| is_all)) {
        (Some(Doubt::RowsMissing), _) => only_used(Doubt::RowsMissing),
        (_, Some(total)) => between(total.low, Some(total.high), &[COMPLETE]),
        (Some(doubt), None) => only_used(doubt),
        (None, None) => match chain.reckon(run.clone()) {
            Reckoning::Between(low, high)
                if low == high || run.start == chain.dataset.snapshots.start =>
            {
                between(low, Some(high), &[COMPLETE])
            }
            Reckoning::Between(low, high) => between(low, Some(high), &[RANGE, COMPLETE]),
            Reckoning::AtLeast(low) => between(low, None, &[NO_FIGURES, COMPLETE]),
            Reckoning::Contradiction => only_used(Doubt::RowsMissing),
        },
    }
}

/// A snapshot with a hold or a clone stays, so for certain only the stretches between such go.
fn with_ties(chain: Chain, audit: &Audit, run: Range<usize>) -> Freed {
    let whole = untied(chain, audit, run.clone());
    let tied = chain
        .listing
        .ties
        .range(run.clone())
        .map(|(&position, _)| position);
    if tied.clone().next().is_none() {
        return whole;
    }
    let starts = [run.start]
        .into_iter()
        .chain(tied.clone().map(|position| position + 1));
    let stretches = starts
        .zip(tied.chain([run.end]))
        .filter(|(start, end)| start < end);
    let at_least: Total = stretches
        .map(|(start, end)| untied(chain, audit, start..end).at_least)
        .sum();
    Freed {
        at_least,
        at_most: whole.at_most.filter(|&at_most| at_most >= at_least),
        caveats: [&[TIED], &whole.caveats[..]].concat(),
    }
}

impl Reclaim for Bounds {
    fn held(&self, forest: &Forest, objects: &[Ix]) -> Freed {
        let mut objects = objects.to_vec();
        objects.sort_unstable();
        let of_dataset = |same: &[Ix]| {
            let (chain, audit) = self.chain(forest, same[0])?;
            Some(match chain.used_by_snapshots() {
                Some(total) => between(total.low, Some(total.high), &[]),
                None if chain.dataset.snapshots.is_empty() => Freed::exactly(Total(0)),
                None => untied(chain, audit, chain.dataset.snapshots.clone()),
            })
        };
        let datasets = objects.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b));
        datasets
            .filter_map(of_dataset)
            .fold(Freed::exactly(Total(0)), |sum, part| sum + part)
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        forest.indices().map(Some).collect()
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        let with_snapshots = self
            .listing
            .datasets
            .iter()
            .filter(|dataset| !dataset.snapshots.is_empty());
        let chains = with_snapshots
            .filter_map(|dataset| self.chain(forest, Ix::new(dataset.snapshots.start)));
        chains.fold(
            guess == Guess::Cautious && !self.listing.is_rounded,
            |is_certain, (chain, audit)| {
                groups::visit(chain, audit.doubt.is_none(), guess, visit) && is_certain
            },
        )
    }

    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let (mut snapshots, volumes): (Vec<Ix>, Vec<Ix>) = set
            .iter()
            .partition(|&&ix| forest[ix].kind == Kind::Snapshot);
        snapshots.sort_unstable();
        let datasets = snapshots.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b));
        let mut freed = datasets
            .filter_map(|snapshots| self.of_dataset(forest, snapshots))
            .chain(volumes.first().map(|_| Freed::unknown(VOLUME)))
            .fold(Freed::exactly(Total(0)), |sum, part| sum + part);
        let listing = &self.listing;
        if !listing.shows_clones {
            freed.caveats.push(if listing.shows_origins {
                NO_CLONES
            } else {
                NO_ORIGINS
            });
        }
        if !listing.shows_holds {
            freed.caveats.push(NO_HOLDS);
        }
        if listing.is_rounded {
            freed.caveats.push(ROUNDED);
        }
        freed
    }
}

#[cfg(test)]
mod model;
