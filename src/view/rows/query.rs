//! Which objects are listed, and in which order.

use strum::{EnumIter, EnumString, IntoEnumIterator, IntoStaticStr, VariantNames};

use crate::forest::Ix;
use crate::parallel;
use crate::units::{Bytes, Timestamp};
use crate::view::{Column, Filter, Note, View};

/// Every order but the tree's is a flat ranking, largest or newest first.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, EnumIter, EnumString, IntoStaticStr, VariantNames,
)]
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
        let mut later = Self::iter().skip(self as usize + 1);
        later
            .find(|key| {
                key.column()
                    .is_some_and(|column| view.columns().contains(&column))
            })
            .unwrap_or_default()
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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Query {
    pub filter: Filter,
    pub daily_only: bool,
    pub sort: SortKey,
    pub reversed: bool,
}

impl Query {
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
        !self.is_filtered() && self.sort == SortKey::Tree && !self.reversed
    }

    pub(crate) fn unfiltered(&self) -> Self {
        Self {
            sort: self.sort,
            reversed: self.reversed,
            ..Self::default()
        }
    }

    pub(crate) fn admits(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        (!self.daily_only || view.is_daily(ix)) && self.filter.admits(view, ix, now)
    }

    /// The terms that probably do not do what they were meant to.
    pub(crate) fn doubts(&self, view: &View) -> Vec<Note> {
        let doubts = self.filter.doubts(view);
        doubts.into_iter().map(Note::Filter).collect()
    }

    /// The filter as it could be typed.
    pub(crate) fn filter_text(&self) -> String {
        let daily = if self.daily_only { "daily " } else { "" };
        format!("{daily}{}", self.filter.text()).trim_end().into()
    }

    /// `by fill, lowest first`; nothing for the plain tree.
    pub(crate) fn order_text(&self) -> Option<String> {
        let first = match (self.sort, self.reversed) {
            (SortKey::Tree, reversed) => return reversed.then(|| "bottom up".into()),
            (SortKey::Time, false) => "newest",
            (SortKey::Time, true) => "oldest",
            (_, false) => "highest",
            (_, true) => "lowest",
        };
        Some(format!("by {}, {first} first", self.sort.name()))
    }

    /// Equal values keep their tree order, and unknown ones come last in both directions.
    pub(crate) fn select(&self, view: &View, now: Timestamp) -> Vec<Ix> {
        let mut rows = parallel::in_batches(view.tree().order(), |_, rows| {
            let mut rows = rows.to_vec();
            if self.is_filtered() {
                rows.retain(|&ix| self.admits(view, ix, now));
            }
            rows
        });
        if self.sort == SortKey::Tree {
            if self.reversed {
                rows.reverse();
            }
            return rows;
        }
        let place = |rank: u64| {
            if self.reversed {
                rank
            } else {
                u64::MAX - 1 - rank.min(u64::MAX - 1)
            }
        };
        let mut ranked = parallel::in_batches(&rows, |_, rows| {
            let mut ranked: Vec<_> = rows
                .iter()
                .map(|&ix| (self.sort.rank(view, ix).map_or(u64::MAX, place), ix))
                .collect();
            ranked.sort_by_key(|&(place, _)| place);
            ranked
        });
        // This only has to merge the sorted stretches.
        ranked.sort_by_key(|&(place, _)| place);
        rows.clear();
        rows.extend(ranked.iter().map(|&(_, ix)| ix));
        rows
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
