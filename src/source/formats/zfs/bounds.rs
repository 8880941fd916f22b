//! What destroying any set of snapshots would free, as far as a listing tells.
//!
//! Datasets share no snapshot's blocks, so a set is cut up by dataset, and [`audited`] bounds each part.
//! Nothing here runs a program. What `exact` has asked the running system is kept as [`Learnt`].

mod audited;

use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use foldhash::HashMap;

pub(super) use audited::Audited;

use super::accounts::{Accounts, Loss};
use super::audit::{Audit, Doubt};
use super::chain::Chain;
use super::groups;
use super::known::Known;
use super::listing::{self, Listing};
use crate::forest::{Caveat, Forest, Freed, Guess, Ix, Kind, Reclaim, VisitGroup};
use crate::units::Total;

const NO_ORIGINS: Caveat = Caveat::qualifying(
    "the listing has no origin, so clones, which keep their origin's data, go unseen",
);
const NO_CLONES: Caveat =
    Caveat::qualifying("the listing has no clones column, so a clone outside it goes unseen");
const NO_USER_HOLDS: Caveat = Caveat::qualifying("the listing has no userrefs, so holds go unseen");
const ROUNDED: Caveat =
    Caveat::widening("the sizes are rounded, so the bounds are widened by half a percent");
const VOLUME: Caveat = Caveat::widening("a listing does not tell what destroying a dataset frees");

/// The [`Reclaim`] of a listing.
pub(super) struct Bounds {
    pub(super) listing: Arc<Listing>,
    /// By dataset. Each takes a pass over the dataset, when it is first needed.
    audits: Vec<OnceLock<Audit>>,
    learnt: RwLock<Learnt>,
}

/// What is known besides the figures of the listing.
#[derive(Default)]
pub(super) struct Learnt {
    pub(super) accounts: Accounts,
    /// By dataset, for those that have been asked about.
    pub(super) datasets: HashMap<usize, Known>,
    /// It stands for every other dataset.
    nothing: Known,
}

/// Some objects of one dataset, sorted.
pub(super) struct Part<'a> {
    /// The dataset's position in the listing.
    pub(super) dataset: usize,
    pub(super) objects: &'a [Ix],
}

/// Cuts sorted objects up by dataset.
pub(super) fn parts<'a>(forest: &Forest, objects: &'a [Ix]) -> Vec<Part<'a>> {
    let mut parts = Vec::new();
    for objects in objects.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b)) {
        if let Some(scope) = forest.scope(objects[0]) {
            let dataset = scope.get();
            parts.push(Part { dataset, objects });
        }
    }
    parts
}

/// The snapshots of a set, sorted.
pub(super) fn sorted_snapshots(forest: &Forest, set: &[Ix]) -> Vec<Ix> {
    let mut snapshots = set.to_vec();
    snapshots.retain(|&ix| forest[ix].kind == Kind::Snapshot);
    snapshots.sort_unstable();
    snapshots
}

impl Bounds {
    pub(super) fn new(listing: Arc<Listing>, accounts: Accounts) -> Self {
        let audits = listing.datasets.iter().map(|_| OnceLock::new()).collect();
        let learnt = RwLock::new(Learnt {
            accounts,
            ..Learnt::default()
        });
        Self {
            listing,
            audits,
            learnt,
        }
    }

    /// Nobody may keep this while a program runs, since the thread that draws needs it too.
    pub(super) fn learnt(&self) -> RwLockReadGuard<'_, Learnt> {
        self.learnt.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn learn(&self) -> RwLockWriteGuard<'_, Learnt> {
        self.learnt.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The dataset at this position, with all that is known about it.
    pub(super) fn audited<'a>(
        &'a self,
        forest: &'a Forest,
        learnt: &'a Learnt,
        dataset: usize,
    ) -> Audited<'a> {
        let known = learnt.datasets.get(&dataset).unwrap_or(&learnt.nothing);
        let mut chain = Chain::new(&self.listing, dataset, forest);
        let mut audit = *self.audits[dataset].get_or_init(|| Audit::of(chain));
        chain.has_volume &= !audit.is_busy;
        if known.has_changed {
            audit.doubt = Some(Doubt::Changed);
        }
        Audited {
            chain,
            audit,
            known,
        }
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

impl Reclaim for Arc<Bounds> {
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let learnt = self.learnt();
        let accounts = &learnt.accounts;
        let snapshots = sorted_snapshots(forest, set);
        let mut freed = Freed::exactly(Total(0));
        let mut losses = Vec::new();
        for part in parts(forest, &snapshots) {
            let dataset = self.audited(forest, &learnt, part.dataset);
            let own = dataset.freed(part.objects);
            if !accounts.is_empty() {
                let last = listing::stretches(part.objects).last();
                losses.push(Loss {
                    dataset: dataset.chain.name(),
                    at_most: own.at_most,
                    inherited: last.and_then(|last| dataset.inherited_from(&last)),
                });
            }
            freed = freed + own;
        }
        if snapshots.len() < set.len() {
            freed = freed + Freed::unknown(VOLUME);
        }
        accounts.qualify(&mut freed, &losses);
        self.add_general_caveats(&mut freed.caveats);
        freed
    }

    /// Any object stands for all snapshots of its dataset.
    fn held(&self, forest: &Forest, objects: &[Ix]) -> Freed {
        let learnt = self.learnt();
        let accounts = &learnt.accounts;
        let mut objects = objects.to_vec();
        objects.sort_unstable();
        let mut held = Freed::exactly(Total(0));
        let mut losses = Vec::new();
        for part in parts(forest, &objects) {
            let dataset = self.audited(forest, &learnt, part.dataset);
            let own = dataset.held();
            if !accounts.is_empty() {
                losses.push(Loss {
                    dataset: dataset.chain.name(),
                    at_most: own.at_most,
                    inherited: dataset.inherited_from(&dataset.chain.dataset.snapshots),
                });
            }
            held = held + own;
        }
        accounts.qualify(&mut held, &losses);
        held
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        forest.indices().map(Some).collect()
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        let learnt = self.learnt();
        let mut are_certain = guess == Guess::Cautious && !self.listing.is_rounded;
        for (position, listed) in self.listing.datasets.iter().enumerate() {
            if listed.snapshots.is_empty() {
                continue;
            }
            let Audited {
                chain,
                audit,
                known,
            } = self.audited(forest, &learnt, position);
            if audit.doubt.is_some() {
                groups::visit_exclusive(chain, visit);
                are_certain = false;
            } else {
                let is_complete = groups::visit_all(chain, known, guess, visit);
                are_certain &= is_complete;
            }
        }
        are_certain
    }
}

#[cfg(test)]
mod model;
