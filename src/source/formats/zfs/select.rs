//! Snapshots as `zfs destroy` takes them: `tank@mon%wed,fri`.

use std::sync::Arc;

use super::listing::{Listing, Stretch};
use crate::forest::{Finder, Ix, LookupError, Selector};

/// The [`Selector`] for stretches and lists of snapshots.
pub(super) struct Stretches(pub(super) Arc<Listing>);

impl Selector for Stretches {
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        let (dataset, list) = text.split_once('@')?;
        if !list.contains(['%', ',']) {
            return None;
        }
        let Some(scope) = finder.forest.scope_names().position(|name| name == dataset) else {
            return Some(Err(LookupError::Unknown(dataset.into())));
        };
        let lookup = Lookup {
            finder,
            dataset,
            all: &self.0.datasets[scope].snapshots,
        };
        Some(lookup.list(list))
    }
}

/// Finds snapshots by name in one dataset.
struct Lookup<'a> {
    finder: &'a Finder<'a>,
    dataset: &'a str,
    all: &'a Stretch,
}

impl Lookup<'_> {
    /// Reads `mon%wed,fri`.
    fn list(&self, list: &str) -> Result<Vec<Ix>, LookupError> {
        let mut stretches = Vec::new();
        for part in list.split(',') {
            stretches.push(self.stretch(part)?);
        }
        Ok(stretches.into_iter().flatten().map(Ix::new).collect())
    }

    /// Reads `mon`, or `mon%wed`, of which either end may be left open.
    fn stretch(&self, part: &str) -> Result<Stretch, LookupError> {
        let Some((first, last)) = part.split_once('%') else {
            let only = self.position(part)?;
            return Ok(only..only + 1);
        };
        let mut stretch = self.all.clone();
        if !first.is_empty() {
            stretch.start = self.position(first)?;
        }
        if !last.is_empty() {
            stretch.end = self.position(last)? + 1;
        }
        if stretch.is_empty() {
            return Err(LookupError::Backwards(part.into()));
        }
        Ok(stretch)
    }

    fn position(&self, name: &str) -> Result<usize, LookupError> {
        let id = format!("{}@{name}", self.dataset);
        match self.finder.by_id(&id) {
            Some(ix) => Ok(ix.get()),
            None => Err(LookupError::Unknown(id)),
        }
    }
}
