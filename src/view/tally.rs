//! Counts and sums over any set of objects. The weighted fill ratio is computed here alone.

use std::hint::select_unpredictable;

use super::time::daily::DailyRule;
use crate::forest::{Kind, Object};
use crate::units::{Bytes, Ratio, Timestamp, Total};

/// The counts and sums of the objects that have been added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub objects: usize,
    pub volumes: usize,
    pub snapshots: usize,
    pub ghosts: usize,
    pub deltas: usize,
    pub daily: usize,
    /// How many daily snapshots enter the ratio: both figures known, and `stored <= size`.
    weighed: usize,
    /// With `daily_stored`: the sums over the snapshots that enter the ratio.
    pub daily_size: Total,
    pub daily_stored: Total,
    /// With `stored`: the sums over every object whose two figures are known.
    pub size: Total,
    pub stored: Total,
}

/// Why a set of objects has no fill ratio.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NoRatio {
    #[error("no daily snapshots")]
    NoDailies,
    #[error("no daily snapshot has usable sizes")]
    NoFigures,
    #[error("the daily snapshots have size 0")]
    ZeroSize,
}

impl Tally {
    /// Counts one object. The caller says whether it is daily, since that depends on another
    /// object.
    #[inline]
    pub(crate) fn add(&mut self, object: &Object, is_daily: bool) {
        self.objects += 1;
        self.volumes += usize::from(object.kind == Kind::Volume);
        self.snapshots += usize::from(object.kind == Kind::Snapshot);
        self.ghosts += usize::from(object.kind == Kind::Ghost);
        self.deltas += usize::from(object.kind == Kind::Delta);
        if let (Some(size), Some(stored)) = (object.size, object.stored) {
            self.size += size;
            self.stored += stored;
        }
        self.add_to_ratio(object, is_daily);
    }

    /// Counts objects that are not in a forest, only as far as [`Self::ratio`] needs. Each comes with
    /// the time of its parent.
    #[inline]
    pub(crate) fn add_skimmed(&mut self, objects: &[(Object, Option<Timestamp>)], rule: DailyRule) {
        // A copy can stay in the processor's registers.
        let mut sum = *self;
        for (object, parent_time) in objects {
            sum.add_to_ratio(object, rule.is_daily(object, *parent_time));
        }
        *self = sum;
    }

    /// Counts one object only as far as [`Self::ratio`] needs, which is quicker than [`Self::add`].
    #[inline]
    fn add_to_ratio(&mut self, object: &Object, is_daily: bool) {
        self.daily += usize::from(is_daily);
        let (Some(size), Some(stored)) = (object.size, object.stored) else {
            return;
        };
        // A branch here would often be mispredicted.
        let is_weighed = is_daily & (stored <= size);
        let size = select_unpredictable(is_weighed, size, Bytes::new(0));
        let stored = select_unpredictable(is_weighed, stored, Bytes::new(0));
        self.weighed += usize::from(is_weighed);
        // It would take 2^64 objects to overflow these.
        self.daily_size.0 += u128::from(size.get());
        self.daily_stored.0 += u128::from(stored.get());
    }

    /// Whether the objects' tags tell anything. They do not where all are snapshots and none is daily.
    pub(crate) fn tags_differ(&self) -> bool {
        self.daily > 0 || self.snapshots < self.objects
    }

    /// The fill ratio: `sum(stored) / sum(size)` over the daily snapshots.
    pub(crate) fn ratio(&self) -> Result<Ratio, NoRatio> {
        match Ratio::new(self.daily_stored, self.daily_size) {
            Some(ratio) => Ok(ratio),
            None if self.daily == 0 => Err(NoRatio::NoDailies),
            None if self.weighed == 0 => Err(NoRatio::NoFigures),
            None => Err(NoRatio::ZeroSize),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample;
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::Forest;
    use crate::forest::Ix;
    use crate::units::{Bytes, Seconds};
    use crate::view::View;

    /// The rule as the manual words it, with no shared code: count, size and stored of the dailies.
    fn naive(
        forest: &Forest,
        window: (i64, i64),
        keep: impl Fn(Ix) -> bool,
    ) -> (usize, u128, u128) {
        let (mut count, mut sizes, mut stores) = (0, 0, 0);
        for ix in forest
            .indices()
            .filter(|&ix| keep(ix) && forest[ix].kind == Kind::Snapshot)
        {
            let object = forest[ix];
            let times = object
                .created
                .zip(object.parent.and_then(|parent| forest[parent].created));
            if times.is_some_and(|(own, parent)| {
                (window.0..=window.1).contains(&(own.get() - parent.get()).abs())
            }) {
                count += 1;
                if let Some((size, stored)) = object
                    .size
                    .zip(object.stored)
                    .filter(|(size, stored)| stored <= size)
                {
                    sizes += u128::from(size.get());
                    stores += u128::from(stored.get());
                }
            }
        }
        (count, sizes, stores)
    }

    #[test]
    fn the_source_and_every_chain_agree_with_a_naive_model() {
        let exact = DailyRule {
            period: Seconds::DAY,
            tolerance: Seconds(0),
        };
        for seed in 0..400 {
            let (rule, window) = if seed % 4 == 0 {
                (exact, (86_400, 86_400))
            } else {
                (DailyRule::default(), (85_800, 87_000))
            };
            let view = View::new(
                sample::random_draft(&mut fastrand::Rng::with_seed(seed)).link(Conventions::PLAIN),
                rule,
            );
            let figures = |tally: &Tally| (tally.daily, tally.daily_size.0, tally.daily_stored.0);
            assert_eq!(
                figures(view.total()),
                naive(&view.forest, window, |_| true),
                "seed {seed}"
            );

            let root_of = |ix| std::iter::successors(Some(ix), |&ix| view.forest[ix].parent).last();
            for root in view.forest.roots() {
                let chain = view.tally(
                    view.tree()
                        .members(view.tree().chain_of(root))
                        .iter()
                        .copied(),
                );
                assert_eq!(
                    figures(&chain),
                    naive(&view.forest, window, |ix| root_of(ix) == Some(root)),
                    "seed {seed}"
                );
            }
        }
    }

    #[test]
    fn an_undefined_ratio_says_why() {
        let reason = |gap, size: Option<u64>| {
            let mut draft = sample::draft(&[("a", "", 0), ("b", "a", gap)]);
            draft[Ix::new(1)].size = size.map(Bytes::new);
            draft[Ix::new(1)].stored = Some(Bytes::new(0));
            View::new(draft.link(Conventions::PLAIN), DailyRule::default())
                .total()
                .ratio()
        };
        assert_eq!(reason(5, Some(1)), Err(NoRatio::NoDailies));
        assert_eq!(reason(sample::DAY, None), Err(NoRatio::NoFigures));
        assert_eq!(reason(sample::DAY, Some(0)), Err(NoRatio::ZeroSize));
    }
}
