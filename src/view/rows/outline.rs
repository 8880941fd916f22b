//! The rows on show, and the one that is selected.
//!
//! Under a filter or a sort, the rows are a flat list that the [`Query`] selects. Otherwise they are the
//! tree's order without what is folded. A branch has consecutive rows there, so a fold hides one range,
//! and the rows on show are the pieces between those ranges.
//!
//! ```text
//! row of the tree   0     1  2  3      4  5
//! object            disk  c  b  clone  d  a
//! `clone` folded    disk  c  b  clone     a     its rows are 3..5, and only its head stays
//! `disk` folded     disk                        the fold inside it is kept, and skipped
//! ```
//!
//! The rows on show keep the tree's order, so a binary search finds an object among them, or else the
//! head that hides it.

mod reload;

use foldhash::HashSet;

use crate::forest::Ix;
use crate::units::Timestamp;
use crate::view::{BranchId, Query, Tally, View};

/// Among several chains, one longer than this starts folded, so that it hides no other volume.
const LONG_CHAIN: usize = 40;

/// The state of a row that heads a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    Open,
    Closed(BranchId),
}

/// Why no stretch leads from an object to the selection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoStretch {
    /// Neither of the two descends from the other.
    Unrelated,
    /// The filter leaves the object out.
    Hidden,
}

/// What a cancelled search or filter goes back to.
pub(crate) struct Bookmark {
    folded: HashSet<BranchId>,
    selected: Option<Ix>,
}

/// The list of objects in the explorer, with its query, its folds and its selection.
pub(crate) struct Outline {
    rows: Vec<Ix>,
    /// A position in `rows`.
    selected: usize,
    /// While the rows are flat, the folds are kept but hide nothing.
    folded: HashSet<BranchId>,
    query: Query,
    /// The tally of the rows, while a filter is on.
    filtered: Option<Tally>,
}

impl Outline {
    /// Lists the objects of a view under a query, and selects the first row.
    pub(crate) fn new(view: &View, query: Query, now: Timestamp) -> Self {
        let tree = view.tree();
        let mut folded = HashSet::default();
        let has_several_chains = tree.chains().nth(1).is_some();
        if has_several_chains {
            for chain in tree.chains() {
                if tree.members(chain).len() > LONG_CHAIN {
                    folded.insert(chain);
                }
            }
        }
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

    /// The objects on show, from top to bottom.
    pub(crate) fn rows(&self) -> &[Ix] {
        &self.rows
    }

    /// The folded branches, in the order of their numbers. There are none while the rows are flat.
    pub(in crate::view) fn folded(&self) -> Vec<BranchId> {
        if !self.query.is_tree() {
            return Vec::new();
        }
        let mut folded = Vec::from_iter(self.folded.iter().copied());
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
        match self.selected() {
            Some(ix) if self.query.is_tree() => view.tree().row_of(ix),
            _ => self.selected,
        }
    }

    pub(crate) fn selected_row(&self) -> usize {
        self.selected
    }

    /// The selected object, or `None` if no row is on show.
    pub(crate) fn selected(&self) -> Option<Ix> {
        self.rows.get(self.selected).copied()
    }

    /// Selects a row, or the last one if there are not that many.
    pub(crate) fn select_row(&mut self, row: usize) {
        self.selected = row.min(self.rows.len().saturating_sub(1));
    }

    /// The objects from `anchor` to the selection, both included. In the tree these are the snapshots
    /// along the chain, and in a flat list the rows between the two.
    pub(crate) fn stretch_from(&self, view: &View, anchor: Ix) -> Result<Vec<Ix>, NoStretch> {
        if self.query.is_tree()
            && let Some(selected) = self.selected()
        {
            return view
                .forest
                .stretch(anchor, selected)
                .ok_or(NoStretch::Unrelated);
        }
        let Some(start) = self.rows.iter().position(|&ix| ix == anchor) else {
            return Err(NoStretch::Hidden);
        };
        let end = self.selected;
        Ok(self.rows[start.min(end)..=start.max(end)].to_vec())
    }

    pub(crate) fn query(&self) -> &Query {
        &self.query
    }

    /// The tally of the rows that pass the filter, or `None` if no filter is on.
    pub(crate) fn filtered(&self) -> Option<&Tally> {
        self.filtered.as_ref()
    }

    /// Changes filter and order. The selection stays on its object if that is still listed.
    pub(crate) fn set_query(&mut self, view: &View, query: Query, now: Timestamp) {
        self.set_query_keeping(view, query, now, self.selected());
    }

    /// Lists the rows of a query, and selects `keep` or a row near it.
    fn set_query_keeping(&mut self, view: &View, query: Query, now: Timestamp, keep: Option<Ix>) {
        self.query = query;
        self.selected = 0;
        if self.query.is_tree() {
            self.list_tree(view, None);
        } else {
            self.rows = self.query.select(view, now);
        }
        self.filtered = if self.query.is_filtered() {
            Some(view.tally(self.rows.iter().copied()))
        } else {
            None
        };
        let Some(ix) = keep else {
            return;
        };
        let is_listed = self.reveal(view, ix);
        if !is_listed && self.query.is_in_tree_order() {
            self.select_near(view, ix);
        }
    }

    /// Notes the folds and the selection, for [`Self::restore`].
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

    /// Selects an object, unfolding whatever hides it. Returns false if the filter leaves it out.
    pub(crate) fn reveal(&mut self, view: &View, ix: Ix) -> bool {
        if !self.query.is_tree() {
            let Some(row) = self.rows.iter().position(|&listed| listed == ix) else {
                return false;
            };
            self.selected = row;
            return true;
        }
        let tree = view.tree();
        let mut was_hidden = false;
        for branch in tree.branches_around(ix) {
            // A fold does not hide its own head.
            if tree.head(branch) != ix {
                was_hidden |= self.folded.remove(&branch);
            }
        }
        if was_hidden {
            self.list_tree(view, Some(ix));
        } else {
            self.select_near(view, ix);
        }
        true
    }

    /// Whether the branch that an object heads is folded. Returns `None` if its row cannot be folded.
    pub(crate) fn fold_of(&self, view: &View, ix: Ix) -> Option<Fold> {
        if !self.query.is_tree() {
            return None;
        }
        let branch = view.tree().headed_by(ix)?;
        if self.folded.contains(&branch) {
            Some(Fold::Closed(branch))
        } else {
            Some(Fold::Open)
        }
    }

    /// The folded branch that the selection heads.
    fn selected_fold(&self, view: &View) -> Option<BranchId> {
        match self.fold_of(view, self.selected()?)? {
            Fold::Closed(branch) => Some(branch),
            Fold::Open => None,
        }
    }

    /// Folds the innermost open branch around the selection and selects its head.
    /// Returns whether there was one.
    pub(crate) fn fold(&mut self, view: &View) -> bool {
        if !self.query.is_tree() {
            return false;
        }
        let Some(selected) = self.selected() else {
            return false;
        };
        let tree = view.tree();
        let innermost_open = tree
            .branches_around(selected)
            .find(|&branch| tree.is_foldable(branch) && !self.folded.contains(&branch));
        let Some(branch) = innermost_open else {
            return false;
        };
        self.folded.insert(branch);
        self.list_tree(view, Some(selected));
        true
    }

    /// Opens the branch that the selection heads. Returns whether it was folded.
    pub(crate) fn unfold(&mut self, view: &View) -> bool {
        let Some(branch) = self.selected_fold(view) else {
            return false;
        };
        self.folded.remove(&branch);
        self.list_tree(view, self.selected());
        true
    }

    /// Folds every chain, or unfolds everything if they are all folded already.
    pub(crate) fn toggle_all_folds(&mut self, view: &View) {
        if !self.query.is_tree() {
            return;
        }
        let tree = view.tree();
        let mut was_any_open = false;
        for chain in tree.chains() {
            if tree.is_foldable(chain) {
                was_any_open |= self.folded.insert(chain);
            }
        }
        if !was_any_open {
            self.folded.clear();
        }
        self.list_tree(view, self.selected());
    }

    /// Lists the tree without what is folded, and selects `keep` or the head that hides it.
    fn list_tree(&mut self, view: &View, keep: Option<Ix>) {
        let tree = view.tree();
        let mut folds = Vec::with_capacity(self.folded.len());
        for &branch in &self.folded {
            let head_row = tree.row_of(tree.head(branch));
            folds.push(head_row..head_row + tree.members(branch).len());
        }
        folds.sort_unstable_by_key(|rows| (rows.start, rows.end));

        self.rows.clear();
        let mut next_row = 0;
        for fold in folds {
            let is_inside_another = fold.start < next_row;
            if !is_inside_another {
                self.rows.extend(&tree.order()[next_row..=fold.start]);
                next_row = fold.end;
            }
        }
        self.rows.extend(&tree.order()[next_row..]);
        match keep {
            Some(ix) => self.select_near(view, ix),
            None => self.selected = 0,
        }
    }

    /// Selects an object, or the nearest row above where it would be. The rows must be in the tree's
    /// order.
    fn select_near(&mut self, view: &View, ix: Ix) {
        let tree = view.tree();
        self.selected = self
            .rows
            .partition_point(|&listed| tree.row_of(listed) <= tree.row_of(ix))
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
    fn a_stretch_follows_the_chain_in_the_tree_and_the_rows_in_a_list() {
        let view = sample::view(sample::LAB);
        let from = |outline: &Outline, id| {
            let stretch = outline.stretch_from(&view, view.forest.lookup(id).unwrap());
            stretch.map(|stretch| ids(&view, &stretch))
        };
        let mut outline = open(&view);
        outline.reveal(&view, view.forest.lookup("c").unwrap());
        assert_eq!(from(&outline, "a"), Ok("a b c".into()));
        assert_eq!(from(&outline, "y"), Err(NoStretch::Unrelated));

        let dailies = Query {
            daily_only: true,
            ..Query::default()
        };
        outline.set_query(&view, dailies, Timestamp::new(0));
        assert_eq!(from(&outline, "y"), Ok("c b y".into()));
        assert_eq!(from(&outline, "a"), Err(NoStretch::Hidden));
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
