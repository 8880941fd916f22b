//! Exact figures from the running system.
//!
//! [`written`] asks what some stretches of a dataset free, and [`windows`] says which to ask about
//! together. [`settings`] asks what the pool gains by that. The answers are kept in the [`Bounds`], and
//! nothing is asked for that the listing or an earlier answer tells already.

mod dataset;
#[cfg(test)]
mod model;
mod settings;
#[cfg(test)]
mod tests;
mod windows;
mod written;

use std::sync::Arc;

use super::bounds::{self, Bounds};
use super::chain::Chain;
use super::system::System;
use crate::error::Result;
use crate::forest::{ExactReclaim, Forest, Ix, Largest};
use crate::progress::Work;
use dataset::Dataset;
use written::Questioner;

/// After failures in this many datasets, a question gives up on the others.
const MOST_FAILURES: usize = 3;

/// The [`ExactReclaim`] of a live listing.
pub(super) struct Exact {
    pub(super) bounds: Arc<Bounds>,
    pub(super) system: Arc<dyn System>,
    /// An old ZFS has no `written`, and so no `written@`. Its bounds stay.
    pub(super) has_written: bool,
}

impl Exact {
    fn dataset<'a>(&'a self, forest: &'a Forest, position: usize, work: &'a Work) -> Dataset<'a> {
        let questioner = Questioner {
            chain: Chain::new(&self.bounds.listing, position, forest),
            system: &*self.system,
            work,
        };
        Dataset {
            bounds: &self.bounds,
            position,
            questioner,
        }
    }

    /// Puts a question about the snapshots that `set` has of each dataset. Returns the first failure.
    fn ask_each(
        &self,
        forest: &Forest,
        set: &[Ix],
        work: &Work,
        mut ask: impl FnMut(Dataset, &[Ix]) -> Result<()>,
    ) -> Result<()> {
        if !self.has_written {
            return Ok(());
        }
        let mut failures = Vec::new();
        for part in bounds::parts(forest, &bounds::sorted_snapshots(forest, set)) {
            let outcome = ask(self.dataset(forest, part.dataset, work), part.objects);
            work.cancel.check()?;
            failures.extend(outcome.err());
            if failures.len() == MOST_FAILURES {
                break;
            }
        }
        failures.into_iter().next().map_or(Ok(()), Err)
    }
}

impl ExactReclaim for Exact {
    fn ask_freed(&self, forest: &Forest, set: &[Ix], work: &Work) -> Result<()> {
        self.ask_gain(forest, set, work)?;
        self.ask_each(forest, set, work, |dataset, snapshots| {
            dataset.ask_freed(snapshots)
        })
    }

    fn ask_gain(&self, forest: &Forest, objects: &[Ix], work: &Work) -> Result<()> {
        let mut scopes = Vec::from_iter(objects.iter().filter_map(|&ix| forest.scope(ix)));
        scopes.dedup();
        let mut names =
            settings::with_all_above(scopes.iter().map(|&scope| forest.scope_name(scope)));
        let learnt = self.bounds.learnt();
        names.retain(|name| !learnt.accounts.has(name));
        drop(learnt);
        for (name, entry) in settings::ask(&*self.system, &names, &work.cancel)? {
            self.bounds.learn().accounts.insert(name, entry);
        }
        Ok(())
    }

    fn ask_groups(&self, forest: &Forest, set: &[Ix], work: &Work) -> Result<bool> {
        let mut has_learnt = false;
        self.ask_each(forest, set, work, |dataset, snapshots| {
            has_learnt |= dataset.ask_groups(snapshots)?;
            Ok(())
        })?;
        Ok(has_learnt)
    }

    fn ask_largest(&self, forest: &Forest, ix: Ix, work: &Work) -> Result<Option<Largest>> {
        match forest.scope(ix) {
            Some(scope) if self.has_written => {
                self.dataset(forest, scope.get(), work).ask_largest()
            }
            _ => Ok(None),
        }
    }
}
