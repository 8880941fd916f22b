//! Which directories have changed, in a format that cannot tell without reading them.
//!
//! Each pair of directories is read once, from the top down. A change marks the directory that it is in,
//! and those above up to the first that is marked already.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::compare::Comparison;
use super::pair::Sides;
use crate::cancel::Cancel;
use crate::forest::{Contents, Dir};

/// Compares each newer directory in `pairs` with its older one, all the way down. Returns the newer ones at
/// any depth that differ. One that cannot be read counts as changed.
pub(super) fn directories(
    contents: &Arc<dyn Contents>,
    pairs: &HashMap<Dir, Dir>,
    cancel: &Cancel,
) -> HashSet<Dir> {
    let mut changed = HashSet::default();
    let mut parents = HashMap::default();
    let mut pending = Vec::from_iter(pairs.iter().map(|(&new, &old)| (old, new)));
    while let Some((old, new)) = pending.pop()
        && !cancel.is_set()
    {
        let comparison = Comparison::of_directories(contents.clone(), old, new);
        let entries = comparison.pairs(comparison.roots);
        let mut has_changed = entries.is_err();
        for entry in entries.unwrap_or_default() {
            if let Sides {
                old: Some(inner_old),
                new: Some(inner_new),
            } = entry.dirs()
                && inner_old != inner_new
            {
                parents.insert(inner_new, new);
                pending.push((inner_old, inner_new));
            } else {
                has_changed |= entry.change().is_some();
            }
        }
        let mut dir = new;
        while has_changed
            && changed.insert(dir)
            && let Some(&parent) = parents.get(&dir)
        {
            dir = parent;
        }
    }
    changed
}
