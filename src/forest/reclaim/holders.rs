//! A set of numbered holders, as ranges of neighbours.

use std::ops::Range;

/// A set of holders. Data lives from one snapshot to a later one, so with holders numbered in order of
/// descent a set is mostly a single range, however many members it has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct HolderSet(Vec<Range<u32>>);

impl HolderSet {
    pub(crate) fn single(holder: u32) -> Self {
        std::iter::once(holder..holder + 1).collect()
    }

    /// Adds a range that starts no earlier than the last one.
    pub(crate) fn push(&mut self, range: Range<u32>) {
        match self.0.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => self.0.push(range),
        }
    }

    /// The members as ranges: in ascending order, with a gap between each two.
    pub(crate) fn ranges(&self) -> &[Range<u32>] {
        &self.0
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        self.0.iter().cloned().flatten()
    }

    pub(crate) fn contains(&self, holder: u32) -> bool {
        let position = self.0.partition_point(|range| range.end <= holder);
        self.0
            .get(position)
            .is_some_and(|range| range.start <= holder)
    }

    /// Whether every holder of `other` is in this set.
    pub(super) fn includes(&self, other: &Self) -> bool {
        other.0.iter().all(|inner| {
            let position = self.0.partition_point(|outer| outer.end < inner.end);
            self.0
                .get(position)
                .is_some_and(|outer| outer.start <= inner.start)
        })
    }
}

/// The union of ranges in any order.
impl FromIterator<Range<u32>> for HolderSet {
    fn from_iter<I: IntoIterator<Item = Range<u32>>>(ranges: I) -> Self {
        let mut ranges = Vec::from_iter(ranges);
        ranges.sort_unstable_by_key(|range| range.start);
        let mut union = Self::default();
        for range in ranges {
            union.push(range);
        }
        union
    }
}

#[test]
fn ranges_that_touch_become_one() {
    let holders = HolderSet::from_iter([7..9, 0..2, 5..5, 2..3, 1..2]);
    assert_eq!(holders.ranges(), [0..3, 7..9]);
    assert_eq!(
        (0..10).filter(|&n| holders.contains(n)).collect::<Vec<_>>(),
        [0, 1, 2, 7, 8]
    );
}

#[test]
fn a_set_includes_no_range_that_crosses_one_of_its_gaps() {
    let holders = HolderSet::from_iter([0..3, 4..9]);
    assert!(holders.includes(&HolderSet::from_iter([1..3, 8..9])));
    assert!(!holders.includes(&HolderSet::from_iter([0..1, 2..5])));
    assert!(!holders.includes(&HolderSet::single(9)));
}
