//! Which objects are listed, and in which order.

use strum::{EnumIter, EnumString, IntoEnumIterator, IntoStaticStr, VariantNames};

use crate::forest::Ix;
use crate::parallel;
use crate::units::{Bytes, Timestamp};
use crate::view::{Column, Filter, Note, Tally, View};

/// Every order but the tree's is a flat ranking, largest or newest first.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, EnumIter, EnumString, IntoStaticStr, VariantNames,
)]
/// What the rows are ordered by. Every order but the tree's is a flat ranking, largest or newest
/// first.
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum SortKey {
    #[default]
    Tree,
    Time,
    Size,
    Stored,
    Fill,
    Exclusive,
}

impl SortKey {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    /// The column that shows the value by which this key sorts.
    pub(crate) fn column(self) -> Option<Column> {
        match self {
            Self::Tree => None,
            Self::Time => Some(Column::Created),
            Self::Size => Some(Column::Size),
            Self::Stored => Some(Column::Stored),
            Self::Fill => Some(Column::Fill),
            Self::Exclusive => Some(Column::Exclusive),
        }
    }

    /// The key after this one, leaving out those that the source has no values for.
    pub(crate) fn next_in(self, view: &View) -> Self {
        for key in Self::iter().skip(self as usize + 1) {
            if let Some(column) = key.column()
                && view.columns().contains(&column)
            {
                return key;
            }
        }
        Self::Tree
    }

    /// A number that grows with the object's value.
    fn rank(self, view: &View, ix: Ix) -> Option<u64> {
        let object = &view.forest[ix];
        match self {
            Self::Tree => None,
            Self::Time => object.created.map(|time| time.get().abs_diff(i64::MIN)),
            Self::Size => object.size.map(Bytes::get),
            Self::Stored => object.stored.map(Bytes::get),
            // The bits of floats that are not negative sort like the floats.
            Self::Fill => object.fill().map(|fill| fill.approximate().to_bits()),
            Self::Exclusive => object.exclusive.map(Bytes::get),
        }
    }
}

/// A filter and an order. The default lists the whole tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Query {
    pub filter: Filter,
    pub daily_only: bool,
    pub sort: SortKey,
    pub reversed: bool,
}

impl Query {
    /// Whether the query can leave any object out.
    pub(crate) fn is_filtered(&self) -> bool {
        self.daily_only || !self.filter.is_empty()
    }

    /// Whether an object passes all but the terms for names, which [`Filter::names`] judges.
    pub(in crate::view) fn admits_apart_from_names(
        &self,
        view: &View,
        ix: Ix,
        now: Timestamp,
    ) -> bool {
        (!self.daily_only || view.is_daily(ix))
            && self.filter.admits_apart_from_names(view, ix, now)
    }

    /// Whether the rows are the whole tree, so that lanes and folds make sense.
    pub(crate) fn is_tree(&self) -> bool {
        !self.is_filtered() && self.is_in_tree_order()
    }

    /// Whether the rows, filtered or not, follow each other as in the tree.
    pub(super) fn is_in_tree_order(&self) -> bool {
        self.sort == SortKey::Tree && !self.reversed
    }

    /// The same order without any filter.
    pub(crate) fn unfiltered(&self) -> Self {
        Self {
            sort: self.sort,
            reversed: self.reversed,
            ..Self::default()
        }
    }

    /// Whether an object passes the filter and `--daily`. Ages are measured up to `now`.
    pub(crate) fn admits(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        (!self.daily_only || view.is_daily(ix)) && self.filter.admits(view, ix, now)
    }

    /// The tally of the objects that the query [admits](Self::admits), or `None` if it has no filter.
    pub(crate) fn tally(&self, view: &View, now: Timestamp) -> Option<Tally> {
        if !self.is_filtered() {
            return None;
        }
        let passing = view
            .forest
            .indices()
            .filter(|&ix| self.admits(view, ix, now));
        Some(view.tally(passing))
    }

    /// A note for each term that probably does not do what it was meant to.
    pub(crate) fn doubts(&self, view: &View) -> Vec<Note> {
        let doubts = self.filter.doubts(view);
        doubts.into_iter().map(Note::Filter).collect()
    }

    /// The filter as it could be typed.
    pub(crate) fn filter_text(&self) -> String {
        let daily = if self.daily_only { "daily " } else { "" };
        format!("{daily}{}", self.filter.text()).trim_end().into()
    }

    /// The order in words, such as `by fill, lowest first`. The plain tree needs none.
    pub(crate) fn order_text(&self) -> Option<String> {
        let first = match (self.sort, self.reversed) {
            (SortKey::Tree, false) => return None,
            (SortKey::Tree, true) => return Some("bottom up".into()),
            (SortKey::Time, false) => "newest",
            (SortKey::Time, true) => "oldest",
            (_, false) => "highest",
            (_, true) => "lowest",
        };
        Some(format!("by {}, {first} first", self.sort.name()))
    }

    /// The objects that pass the filter, in the query's order. Equal values keep their tree order,
    /// and unknown ones come last in both directions.
    pub(crate) fn select(&self, view: &View, now: Timestamp) -> Vec<Ix> {
        let mut rows = parallel::in_batches(view.tree().order(), |_, rows| {
            let mut rows = rows.to_vec();
            if self.is_filtered() {
                rows.retain(|&ix| self.admits(view, ix, now));
            }
            rows
        });
        if self.sort != SortKey::Tree {
            self.sort_by_value(view, &mut rows);
        } else if self.reversed {
            rows.reverse();
        }
        rows
    }

    /// A stable merge sort, whose batches are sorted side by side.
    fn sort_by_value(&self, view: &View, rows: &mut [Ix]) {
        let mut placed = parallel::in_batches(rows, |_, batch| {
            let mut placed = Vec::from_iter(batch.iter().map(|&ix| (self.place(view, ix), ix)));
            placed.sort_by_key(|&(place, _)| place);
            placed
        });
        // This only has to merge the sorted batches.
        placed.sort_by_key(|&(place, _)| place);
        for (row, (_, ix)) in rows.iter_mut().zip(placed) {
            *row = ix;
        }
    }

    /// A number that is lower for an object that comes sooner.
    fn place(&self, view: &View, ix: Ix) -> u64 {
        const UNKNOWN: u64 = u64::MAX;
        match self.sort.rank(view, ix) {
            None => UNKNOWN,
            Some(rank) if self.reversed => rank,
            Some(rank) => (UNKNOWN - 1).saturating_sub(rank),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::view::{DailyRule, sample};

    #[test]
    fn unknown_values_come_last_both_ways() {
        let mut draft = sample::draft(&sample::LAB[..4]);
        draft[Ix::new(2)].stored = None;
        draft[Ix::new(0)].stored = Some(Bytes::new(0));
        let view = View::new(draft.link(Conventions::PLAIN), DailyRule::default());
        let order = |sort, reversed| {
            let query = Query {
                sort,
                reversed,
                ..Query::default()
            };
            sample::ids(&view, &query.select(&view, Timestamp::new(0)))
        };
        assert_eq!(order(SortKey::Fill, false), "v1 b a c");
        assert_eq!(order(SortKey::Stored, true), "a b v1 c");
        assert_eq!(order(SortKey::Time, false), "c b a v1");
        assert_eq!(order(SortKey::Size, true), "v1 c b a");
        assert_eq!(SortKey::Fill.next_in(&view), SortKey::Tree);
    }
}
