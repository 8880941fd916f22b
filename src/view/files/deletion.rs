//! A set of objects that is to be deleted, as the questions about files need it.

use std::ops::Range;

use super::lineup::{self, Lineup};
use crate::forest::{HolderTable, Ix, SetId};
use crate::view::View;

pub(super) struct Deletion {
    /// By object.
    goes: Vec<bool>,
    /// By set of holders: whether they all go.
    are_gone: Vec<bool>,
    /// Whether the set had names of lines, such as refs, for which snapshots stand here.
    pub(super) has_aliases: bool,
}

impl Deletion {
    /// A deletion in a source that has no units, of which only the objects can be asked about.
    pub(super) fn of_objects(view: &View, set: &[Ix]) -> Self {
        let mut goes = vec![false; view.forest.len()];
        let aliases = Vec::from_iter(set.iter().copied().filter(|&ix| lineup::is_alias(view, ix)));
        for ix in set.iter().chain(&snapshots_behind(view, &aliases)) {
            goes[ix.get()] = true;
        }
        Self {
            goes,
            are_gone: Vec::new(),
            has_aliases: !aliases.is_empty(),
        }
    }

    pub(super) fn of(view: &View, set: &[Ix], table: &HolderTable) -> Self {
        let mut deletion = Self::of_objects(view, set);
        let holders = Fates::of(table.objects.iter().map(|&ix| deletion.takes(ix)));
        deletion.are_gone.reserve_exact(table.sets.len());
        for set in &table.sets {
            let mut ranges = set.ranges().iter();
            let all_go =
                ranges.all(|range| holders.all_go(&(range.start as usize..range.end as usize)));
            deletion.are_gone.push(all_go && !set.ranges().is_empty());
        }
        deletion
    }

    pub(super) fn takes(&self, ix: Ix) -> bool {
        self.goes[ix.get()]
    }

    /// Whether what these hold is freed.
    pub(super) fn frees(&self, holders: SetId) -> bool {
        self.are_gone[holders.get()]
    }

    pub(super) fn touches(&self, lineup: &Lineup) -> bool {
        lineup.objects.iter().any(|&ix| self.takes(ix))
    }

    pub(super) fn fates_in(&self, lineup: &Lineup) -> Fates {
        Fates::of(lineup.objects.iter().map(|&ix| self.takes(ix)))
    }

    /// Leaves a lineup only what goes, and the survivors next to that. Those show what can be skipped.
    pub(super) fn narrow(&self, lineup: &mut Lineup) {
        let all = std::mem::take(&mut lineup.objects);
        for (position, &ix) in all.iter().enumerate() {
            let around = &all[position.saturating_sub(1)..all.len().min(position + 2)];
            if around.iter().any(|&near| self.takes(near)) {
                lineup.objects.push(ix);
            }
        }
    }
}

/// The snapshots that go with these names of lines. Where the format has no rule, it is all of them.
fn snapshots_behind(view: &View, aliases: &[Ix]) -> Vec<Ix> {
    let forest = &view.forest;
    if aliases.is_empty() {
        return Vec::new();
    }
    if let Some(reclaim) = &forest.capabilities.reclaim
        && let Some(taken) = reclaim.taken_along(forest, aliases)
    {
        return taken;
    }
    let mut taken = Vec::new();
    for &alias in aliases {
        taken.extend(&view.lines().around(alias).snapshots);
    }
    taken
}

/// Which objects of a sequence go. With prefix sums, a question about a range takes one step.
pub(super) struct Fates {
    /// For each position, and for the end: how many before it go.
    going_before: Vec<usize>,
}

impl Fates {
    fn of(goes: impl Iterator<Item = bool>) -> Self {
        let mut going_before = vec![0];
        let mut count = 0;
        for goes in goes {
            count += usize::from(goes);
            going_before.push(count);
        }
        Self { going_before }
    }

    fn going(&self, range: &Range<usize>) -> usize {
        self.going_before[range.end] - self.going_before[range.start]
    }

    pub(super) fn all_go(&self, range: &Range<usize>) -> bool {
        self.going(range) == range.len()
    }

    pub(super) fn any_goes(&self, range: &Range<usize>) -> bool {
        self.going(range) > 0
    }
}
