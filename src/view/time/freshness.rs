//! Which volumes have gone too long without a snapshot.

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

/// The newest snapshot of each volume that a query concerns.
pub(crate) struct Freshness {
    /// In tree order. A volume without any dated snapshot is left out.
    newest: Vec<Stale>,
}

/// The larger of two is the better evidence that a volume is looked after.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    /// Whether the filter's terms for names pick it.
    is_named: bool,
    is_past: bool,
    passes_filter: bool,
    time: Timestamp,
    snapshot: Ix,
}

impl Freshness {
    /// Only terms for names leave a volume out. The others choose which of its snapshots count, so
    /// `--daily` asks for the newest daily one; if none passes them, all count.
    pub(crate) fn of(view: &View, query: &Query, now: Timestamp) -> Self {
        let forest = &view.forest;
        let evidence = |ix: Ix| {
            let time = forest.backup_time(ix)?;
            Some(Evidence {
                is_named: query.filter.names(view, Some(ix), None),
                is_past: !time.is_in_future(now),
                passes_filter: query.admits(view, ix, now),
                time,
                snapshot: ix,
            })
        };
        // By object: the best among it and its ancestors.
        let mut behind: Vec<Option<Evidence>> = vec![None; forest.len()];
        for ix in forest.top_down() {
            let inherited = forest[ix].parent.and_then(|parent| {
                let evidence = behind[parent.get()]?;
                // A clone is as old as its origin, but does not go by the origin's name.
                let is_own = forest.scope(parent) == forest.scope(ix);
                Some(Evidence {
                    is_named: evidence.is_named && is_own,
                    passes_filter: evidence.passes_filter && is_own,
                    ..evidence
                })
            });
            behind[ix.get()] = evidence(ix).max(inherited);
        }

        let mut newest = Vec::new();
        for &watched in view.watched() {
            let Watched { end, volume, .. } = watched;
            let own = watched.own_snapshots(view).filter_map(evidence).max();
            let Some(best) = behind[end.get()].max(own) else {
                continue;
            };
            let named = best.is_named.then_some(best.snapshot);
            if (named.is_some() || volume.is_some()) && query.filter.names(view, named, volume) {
                newest.push(Stale {
                    of: end,
                    snapshot: best.snapshot,
                    time: best.time,
                    age: best.is_past.then(|| best.time.age(now)),
                });
            }
        }
        Self { newest }
    }

    /// Whether there is no volume to judge.
    pub(crate) fn is_empty(&self) -> bool {
        self.newest.is_empty()
    }

    pub(crate) fn older_than(&self, limit: Seconds) -> impl Iterator<Item = Stale> {
        let is_stale = move |newest: &Stale| newest.age.is_none_or(|age| age > limit);
        self.newest.iter().copied().filter(is_stale)
    }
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
