//! The set of objects that a command line names for deletion, by ids, by a filter or by both.

use foldhash::HashSet;

use crate::forest::{Finder, Forest, Ix, LookupError, Shortening};
use crate::units::Timestamp;
use crate::view::{Query, View};

impl Query {
    /// Chooses the objects that `ids` name, or all snapshots if there are no ids, and keeps the ones
    /// that pass this query. Each object comes once, where it was first named.
    pub(crate) fn deletion_set(
        &self,
        view: &View,
        ids: &[String],
        shortening: Shortening,
        now: Timestamp,
    ) -> Result<Vec<Ix>, LookupError> {
        let forest = &view.forest;
        let mut set = if ids.is_empty() {
            forest.deletable_snapshots()
        } else {
            named_by(forest, ids, shortening)?
        };
        set.retain(|&ix| self.admits(view, ix, now));
        Ok(set)
    }
}

fn named_by(
    forest: &Forest,
    ids: &[String],
    shortening: Shortening,
) -> Result<Vec<Ix>, LookupError> {
    let finder = Finder::new(forest, ids.len(), shortening);
    let mut seen = HashSet::default();
    let mut set = Vec::new();
    for text in ids {
        for ix in finder.several(text)? {
            let is_new = seen.insert(ix);
            if is_new {
                set.push(ix);
            }
        }
    }
    Ok(set)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY};

    #[test]
    fn ids_keep_their_order_and_the_filter_narrows_them() {
        let view = sample::view(&[("a", "", 0), ("b", "a", DAY), ("c", "b", 5 * DAY)]);
        for (ids, daily_only, expected) in [
            (&[][..], false, "a b c"),
            (&["c", "a..c"], false, "c a b"),
            (&[], true, "b"),
            (&["a", "c"], true, ""),
        ] {
            let ids = Vec::from_iter(ids.iter().map(|&id| String::from(id)));
            let query = Query {
                daily_only,
                ..Query::default()
            };
            let set = query.deletion_set(&view, &ids, Shortening::Any, Timestamp::new(0));
            assert_eq!(sample::ids(&view, &set.unwrap()), expected);
        }
    }
}
