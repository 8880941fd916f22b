//! Which volumes have gone too long without a snapshot.
//!
//! A volume is as fresh as the best [`Evidence`] among its own snapshots and its ancestors. One pass
//! from the roots down gives that for the ancestors of every object.

use crate::forest::Ix;
use crate::units::{Seconds, Timestamp};
use crate::view::{Query, View, Watched};

/// A volume without a recent snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stale {
    /// A volume; where the source lists none, the last snapshot of a line.
    pub of: Ix,
    /// Its newest snapshot. That is dated in the future only if all of them are.
    pub snapshot: Ix,
    pub time: Timestamp,
    /// `None` if that time is in the future.
    pub age: Option<Seconds>,
}

impl Stale {
    /// The age of the newest snapshot, where a number is needed. One from the future has the age 0.
    pub(crate) fn age_or_zero(self) -> Seconds {
        self.age.unwrap_or(Seconds(0))
    }
}

/// The newest snapshot of each volume that a query concerns.
pub(crate) struct Freshness {
    /// In tree order. A volume without any dated snapshot is left out.
    newest: Vec<Stale>,
}

/// A snapshot as a sign that a volume is looked after. The greater of two is the better one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    /// Whether the filter's terms for names pick the snapshot.
    is_named: bool,
    is_past: bool,
    passes_filter: bool,
    time: Timestamp,
    snapshot: Ix,
}

impl Evidence {
    /// Returns `None` for an object that is no dated backup.
    fn of(view: &View, query: &Query, ix: Ix, now: Timestamp) -> Option<Self> {
        let time = view.forest.backup_time(ix)?;
        Some(Self {
            is_named: query.filter.names(view, Some(ix), None),
            is_past: !time.is_in_future(now),
            passes_filter: query.admits(view, ix, now),
            time,
            snapshot: ix,
        })
    }

    /// What the evidence is worth in another scope. A clone is as old as its origin, but does not go
    /// by the origin's name.
    fn for_clone(self) -> Self {
        Self {
            is_named: false,
            passes_filter: false,
            ..self
        }
    }

    fn age(self, now: Timestamp) -> Option<Seconds> {
        if !self.is_past {
            return None;
        }
        Some(self.time.age(now))
    }
}

impl Freshness {
    /// Finds the newest snapshot of each watched volume.
    ///
    /// Only terms for names leave a volume out. The others choose which of its snapshots count, so
    /// `--daily` asks for the newest daily one; if none passes them, all count.
    pub(crate) fn of(view: &View, query: &Query, now: Timestamp) -> Self {
        let best_in_lineage = best_in_lineage(view, query, now);
        let mut newest = Vec::new();
        for &watched in view.watched() {
            let best_own = watched
                .own_snapshots(view)
                .filter_map(|ix| Evidence::of(view, query, ix, now))
                .max();
            if let Some(best) = best_in_lineage[watched.end.get()].max(best_own)
                && is_concerned(view, query, watched, best)
            {
                newest.push(Stale {
                    of: watched.end,
                    snapshot: best.snapshot,
                    time: best.time,
                    age: best.age(now),
                });
            }
        }
        Self { newest }
    }

    /// Whether there is no volume to judge.
    pub(crate) fn is_empty(&self) -> bool {
        self.newest.is_empty()
    }

    /// The volumes whose newest snapshot is older than `limit`, or is dated in the future.
    pub(crate) fn older_than(&self, limit: Seconds) -> impl Iterator<Item = Stale> {
        self.newest
            .iter()
            .copied()
            .filter(move |newest| newest.age.is_none_or(|age| age > limit))
    }
}

/// By object: the best evidence among the object and its ancestors.
fn best_in_lineage(view: &View, query: &Query, now: Timestamp) -> Vec<Option<Evidence>> {
    let forest = &view.forest;
    let mut best: Vec<Option<Evidence>> = vec![None; forest.len()];
    for ix in forest.top_down() {
        let inherited = match forest[ix].parent {
            Some(parent) if forest.scope(parent) == forest.scope(ix) => best[parent.get()],
            Some(origin) => best[origin.get()].map(Evidence::for_clone),
            None => None,
        };
        best[ix.get()] = Evidence::of(view, query, ix, now).max(inherited);
    }
    best
}

/// Whether the filter's terms for names pick a volume, by its own name or by that of its `best`
/// snapshot.
fn is_concerned(view: &View, query: &Query, watched: Watched, best: Evidence) -> bool {
    if best.is_named {
        return query
            .filter
            .names(view, Some(best.snapshot), watched.volume);
    }
    watched.volume.is_some() && query.filter.names(view, None, watched.volume)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Clock;
    use crate::view::Filter;
    use crate::view::sample::{self, DAY, Row, START};

    /// Each volume that is judged under the filter, with its newest snapshot.
    fn newest(rows: &[Row], filter: &str) -> Vec<String> {
        let view = sample::view(rows);
        let query = Query {
            filter: Filter::parse(filter, &Clock::utc()).unwrap(),
            ..Query::default()
        };
        let freshness = Freshness::of(&view, &query, Timestamp::new(START + 30 * DAY));
        freshness
            .older_than(Seconds(0))
            .map(|stale| sample::ids(&view, &[stale.of, stale.snapshot]))
            .collect()
    }

    #[test]
    fn each_volume_looks_along_its_own_line() {
        assert_eq!(newest(sample::LAB, ""), ["v1 c", "v2 d"]);
        let version_tree = [
            ("v", "", 0),
            ("new", "v", 9),
            ("old", "new", 1),
            ("vbare", "", 0),
        ];
        assert_eq!(newest(&version_tree, ""), ["v new"]);
        assert_eq!(newest(&[("a", "", 5), ("b", "a", 1)], ""), ["b a"]);
    }

    #[test]
    fn a_snapshot_that_may_be_of_another_volume_makes_nothing_fresh() {
        let dead_end = [("a", "", 0), ("v", "a", 0), ("x", "a", 9)];
        assert_eq!(newest(&dead_end, ""), ["v a"]);
        let never_snapshotted = [("v1", "", 0), ("a", "v1", 9), ("v2", "a", 0)];
        assert_eq!(newest(&never_snapshotted, ""), ["v2 a"]);
    }

    #[test]
    fn only_names_leave_a_volume_out() {
        for filter in [
            "daily",
            "age<1d",
            "kind=snapshot",
            "kind=volume",
            "fill>99%",
        ] {
            assert_eq!(newest(sample::LAB, filter), ["v1 c", "v2 d"], "{filter}");
        }
        assert_eq!(newest(sample::LAB, "!v2"), ["v1 c"]);
        assert_eq!(newest(sample::LAB, "id=v2"), ["v2 d"]);
        assert_eq!(newest(sample::LAB, "name=b"), ["v1 b"]);
        assert_eq!(newest(sample::LAB, "!c"), ["v1 b", "v2 d"]);
    }

    #[test]
    fn a_snapshot_in_the_future_makes_nothing_fresh() {
        assert_eq!(
            newest(&[("a", "", 0), ("b", "a", 99 * DAY), ("v", "b", 0)], ""),
            ["v a"]
        );
        assert_eq!(newest(&[("b", "", 99 * DAY), ("v", "b", 0)], ""), ["v b"]);
    }
}
