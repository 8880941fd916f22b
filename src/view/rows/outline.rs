//! The rows on show, and the one that is selected.

use foldhash::HashSet;

use crate::forest::Ix;
use crate::units::Timestamp;
use crate::view::{BranchId, Query, SortKey, Tally, View};

/// Among several chains, one longer than this starts folded, so that it hides no other volume.
const LONG_CHAIN: usize = 40;
/// If a reload loses the selected object, this many rows on each side may take its place.
const STAND_INS: usize = 50;

/// The state of a row that heads a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    Open,
    Closed(BranchId),
}

/// What a cancelled search or filter goes back to.
pub(crate) struct Bookmark {
    folded: HashSet<BranchId>,
    selected: Option<Ix>,
}

pub(crate) struct Outline {
    rows: Vec<Ix>,
    selected: usize,
    /// They are kept, but hide nothing, while the rows are flat.
    folded: HashSet<BranchId>,
    query: Query,
    /// Of the rows, while a filter is on.
    filtered: Option<Tally>,
}

impl Outline {
    pub(crate) fn new(view: &View, query: Query, now: Timestamp) -> Self {
        let tree = view.tree();
        let several = tree.chains().nth(1).is_some();
        let folded = tree
            .chains()
            .filter(|&chain| several && tree.members(chain).len() > LONG_CHAIN)
            .collect();
        let mut outline = Self {
            rows: Vec::new(),
            selected: 0,
            folded,
            query: Query::default(),
            filtered: None,
        };
        outline.set_query(view, query, now);
        outline
    }

    pub(crate) fn rows(&self) -> &[Ix] {
        &self.rows
    }

    /// The folded branches, from the top down.
    pub(in crate::view) fn folded(&self) -> Vec<BranchId> {
        let mut folded =
            Vec::from_iter(self.folded.iter().copied().filter(|_| self.query.is_tree()));
        folded.sort_unstable_by_key(|branch| branch.get());
        folded
    }

    /// The rows as they would be with nothing folded.
    pub(crate) fn unfolded_rows<'a>(&'a self, view: &'a View) -> &'a [Ix] {
        if self.query.is_tree() {
            view.tree().order()
        } else {
            &self.rows
        }
    }

    /// Where the selection is among the [`Self::unfolded_rows`].
    pub(crate) fn unfolded_row(&self, view: &View) -> usize {
        self.selected()
            .filter(|_| self.query.is_tree())
            .map_or(self.selected, |ix| view.tree().row_of(ix))
    }

    pub(crate) fn selected_row(&self) -> usize {
        self.selected
    }

    pub(crate) fn selected(&self) -> Option<Ix> {
        self.rows.get(self.selected).copied()
    }

    pub(crate) fn select_row(&mut self, row: usize) {
        self.selected = row.min(self.rows.len().saturating_sub(1));
    }

    pub(crate) fn query(&self) -> &Query {
        &self.query
    }

    pub(crate) fn filtered(&self) -> Option<&Tally> {
        self.filtered.as_ref()
    }

    /// Changes filter and order. The selection stays on its object if that is still listed.
    pub(crate) fn set_query(&mut self, view: &View, query: Query, now: Timestamp) {
        self.set_query_keeping(view, query, now, self.selected());
    }

    fn set_query_keeping(&mut self, view: &View, query: Query, now: Timestamp, keep: Option<Ix>) {
        (self.query, self.selected) = (query, 0);
        if self.query.is_tree() {
            self.rebuild(view, None);
        } else {
            self.rows = self.query.select(view, now);
        }
        self.filtered = self
            .query
            .is_filtered()
            .then(|| view.tally(self.rows.iter().copied()));
        if let Some(ix) = keep
            && !self.reveal(view, ix)
            && self.query.sort == SortKey::Tree
            && !self.query.reversed
        {
            self.select_near(view, ix);
        }
    }

    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark {
            folded: self.folded.clone(),
            selected: self.selected(),
        }
    }

    /// Goes back to the folds and the selection of a bookmark, under this query.
    pub(crate) fn restore(
        &mut self,
        view: &View,
        bookmark: &Bookmark,
        query: Query,
        now: Timestamp,
    ) {
        if query != self.query || self.folded != bookmark.folded {
            self.folded.clone_from(&bookmark.folded);
            self.set_query_keeping(view, query, now, bookmark.selected);
        } else if let Some(ix) = bookmark.selected {
            self.reveal(view, ix);
        }
    }

    /// Takes over query, folds and selection from before a reload, matching objects by id.
    pub(crate) fn adopt(&mut self, view: &View, old: &Self, old_view: &View, now: Timestamp) {
        let (tree, old_tree) = (view.tree(), old_view.tree());
        // A branch grows at one end and is pruned at the other, so either may be all that is left.
        let ends: Vec<(BranchId, [Ix; 2])> = old_tree
            .chains()
            .chain(old.folded.iter().copied())
            .map(|branch| (branch, [old_tree.head(branch), old_tree.base(branch)]))
            .collect();
        let nearest = (0..STAND_INS)
            .flat_map(|distance| {
                [
                    old.selected + distance,
                    old.selected.saturating_sub(distance),
                ]
            })
            .filter_map(|row| old.rows.get(row).copied());
        let wanted = ends
            .iter()
            .flat_map(|(_, ends)| *ends)
            .chain(nearest.clone());
        let found = view.forest.counterparts(&old_view.forest, wanted);
        for (old_branch, ends) in ends {
            let branch = ends
                .iter()
                .find_map(|end| found.get(end))
                .map(|&ix| tree.branch_of(ix));
            match branch {
                Some(branch)
                    if old.folded.contains(&old_branch) && tree.members(branch).len() > 1 =>
                {
                    self.folded.insert(branch)
                }
                Some(branch) => self.folded.remove(&branch),
                None => continue,
            };
        }
        let mut keep = nearest.filter_map(|ix| found.get(&ix).copied()).next();
        // A folded row stands for its branch, whose head may be a newer snapshot by now.
        if let Some(Fold::Closed(_)) = old.selected().and_then(|ix| old.fold_of(old_view, ix)) {
            keep = keep.map(|ix| tree.head(tree.branch_of(ix)));
        }
        self.set_query_keeping(view, old.query.clone(), now, keep);
    }

    /// Selects an object, unfolding whatever hides it. Returns false if the filter leaves it out.
    pub(crate) fn reveal(&mut self, view: &View, ix: Ix) -> bool {
        if !self.query.is_tree() {
            let row = self.rows.iter().position(|&row| row == ix);
            self.selected = row.unwrap_or(self.selected);
            return row.is_some();
        }
        let (tree, folds) = (view.tree(), self.folded.len());
        for branch in tree
            .branches_around(ix)
            .filter(|&branch| tree.head(branch) != ix)
        {
            self.folded.remove(&branch);
        }
        if self.folded.len() == folds {
            self.select_near(view, ix);
        } else {
            self.rebuild(view, Some(ix));
        }
        true
    }

    pub(crate) fn fold_of(&self, view: &View, ix: Ix) -> Option<Fold> {
        let branch = view.tree().headed_by(ix).filter(|_| self.query.is_tree())?;
        Some(if self.folded.contains(&branch) {
            Fold::Closed(branch)
        } else {
            Fold::Open
        })
    }

    /// Folds the innermost open branch around the selection and selects its head.
    /// Returns whether there was one.
    pub(crate) fn fold(&mut self, view: &View) -> bool {
        let tree = view.tree();
        let selected = self.selected().filter(|_| self.query.is_tree());
        let mut around = selected.into_iter().flat_map(|ix| tree.branches_around(ix));
        let Some(branch) =
            around.find(|id| tree.members(*id).len() > 1 && !self.folded.contains(id))
        else {
            return false;
        };
        self.folded.insert(branch);
        self.rebuild(view, self.selected());
        true
    }

    /// Opens the branch that the selection heads. Returns whether it was folded.
    pub(crate) fn unfold(&mut self, view: &View) -> bool {
        let Some(Fold::Closed(branch)) = self.selected().and_then(|ix| self.fold_of(view, ix))
        else {
            return false;
        };
        self.folded.remove(&branch);
        self.rebuild(view, self.selected());
        true
    }

    /// Folds every chain, or unfolds everything if they are all folded already.
    pub(crate) fn toggle_all_folds(&mut self, view: &View) {
        if !self.query.is_tree() {
            return;
        }
        let (tree, folds) = (view.tree(), self.folded.len());
        self.folded
            .extend(tree.chains().filter(|&chain| tree.members(chain).len() > 1));
        if self.folded.len() == folds {
            self.folded.clear();
        }
        self.rebuild(view, self.selected());
    }

    /// Lists the tree without what is folded.
    fn rebuild(&mut self, view: &View, keep: Option<Ix>) {
        let tree = view.tree();
        let mut hidden: Vec<_> = self
            .folded
            .iter()
            .map(|&id| (tree.row_of(tree.head(id)), tree.members(id).len()))
            .collect();
        hidden.sort_unstable();
        self.rows.clear();
        let mut next = 0;
        for (head, len) in hidden {
            if head >= next {
                self.rows.extend(&tree.order()[next..=head]);
                next = head + len;
            }
        }
        self.rows.extend(&tree.order()[next..]);
        match keep {
            Some(ix) => self.select_near(view, ix),
            None => self.selected = 0,
        }
    }

    /// Selects the object, or the nearest row above where it would be: the head that hides it.
    fn select_near(&mut self, view: &View, ix: Ix) {
        let tree = view.tree();
        self.selected = self
            .rows
            .partition_point(|&row| tree.row_of(row) <= tree.row_of(ix))
            .saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY, ids};

    fn open(view: &View) -> Outline {
        Outline::new(view, Query::default(), Timestamp::new(0))
    }

    fn state<'a>(view: &'a View, outline: &Outline) -> (String, &'a str) {
        (
            ids(view, outline.rows()),
            view.forest.id(outline.selected().unwrap()),
        )
    }

    #[test]
    fn folding_works_outward_and_revealing_opens_the_way() {
        let view = sample::view(sample::LAB);
        let clone_base = view.forest.lookup("d").unwrap();
        let mut outline = open(&view);

        outline.reveal(&view, clone_base);
        assert!(outline.fold(&view));
        assert_eq!(state(&view, &outline), ("v1 c b v2 a y x".into(), "v2"));
        assert!(outline.fold(&view));
        assert_eq!(state(&view, &outline), ("v1 y x".into(), "v1"));
        assert!(!outline.fold(&view));
        outline.reveal(&view, clone_base);
        assert_eq!(state(&view, &outline), ("v1 c b v2 d a y x".into(), "d"));
        outline.toggle_all_folds(&view);
        assert_eq!(state(&view, &outline), ("v1 y".into(), "v1"));
        outline.toggle_all_folds(&view);
        assert_eq!(outline.rows().len(), 8);
    }

    #[test]
    fn folds_and_selection_survive_growing_and_pruning() {
        let before = sample::view(sample::LAB);
        let mut old = open(&before);
        old.select_row(7);
        old.fold(&before);
        // `b` is pruned, and the chain without a volume has a new head.
        let after = sample::view(&[
            ("z", "y", 5 * DAY),
            ("x", "", 3 * DAY),
            ("y", "x", 4 * DAY + 600),
            ("a", "", 0),
            ("c", "a", 2 * DAY),
            ("v1", "c", 0),
        ]);
        let reloaded = |old: &Outline| {
            let mut new = open(&after);
            new.adopt(&after, old, &before, Timestamp::new(0));
            state(&after, &new)
        };
        assert_eq!(reloaded(&old), ("v1 c a z".into(), "z"));
        old.reveal(&before, before.forest.lookup("b").unwrap());
        assert_eq!(reloaded(&old), ("v1 c a z".into(), "c"));
    }
}
