//! Snapshots as `zfs destroy` takes them: `tank@mon%wed,fri`.

use std::sync::Arc;

use super::Listing;
use crate::forest::{Finder, Ix, LookupError, Selector};

pub(super) struct Ranges(pub(super) Arc<Listing>);

impl Selector for Ranges {
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        let (dataset, list) = text
            .split_once('@')
            .filter(|(_, list)| list.contains(['%', ',']))?;
        let Some(scope) = finder.forest.scope_names().position(|name| name == dataset) else {
            return Some(Err(LookupError::Unknown(dataset.into())));
        };
        let all = &self.0.datasets[scope].snapshots;
        let position = |name: &str| {
            let id = format!("{dataset}@{name}");
            finder
                .by_id(&id)
                .map(Ix::get)
                .ok_or(LookupError::Unknown(id))
        };
        let range = |part: &str| {
            let Some((first, last)) = part.split_once('%') else {
                return position(part).map(|only| only..only + 1);
            };
            let start = if first.is_empty() {
                all.start
            } else {
                position(first)?
            };
            let end = if last.is_empty() {
                all.end
            } else {
                position(last)? + 1
            };
            (start < end)
                .then_some(start..end)
                .ok_or(LookupError::Backwards(part.into()))
        };
        let ranges: Result<Vec<_>, _> = list.split(',').map(range).collect();
        Some(ranges.map(|ranges| ranges.into_iter().flatten().map(Ix::new).collect()))
    }
}
