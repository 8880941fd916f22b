//! The rows on show, and the one that is selected.

use foldhash::HashSet;

use super::{BranchId, View};
use crate::forest::Ix;

/// Among several chains, one longer than this starts folded, so that it hides no other volume.
const LONG_CHAIN: usize = 40;

/// The state of a row that heads a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    Open,
    Closed(BranchId),
}

pub(crate) struct Outline {
    rows: Vec<Ix>,
    selected: usize,
    folded: HashSet<BranchId>,
}

impl Outline {
    pub(crate) fn new(view: &View) -> Self {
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
        };
        outline.rebuild(view, None);
        outline
    }

    pub(crate) fn rows(&self) -> &[Ix] {
        &self.rows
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

    /// Selects an object, unfolding whatever hides it.
    pub(crate) fn reveal(&mut self, view: &View, ix: Ix) {
        let (tree, folds) = (view.tree(), self.folded.len());
        for branch in tree
            .branches_around(ix)
            .filter(|&branch| tree.head(branch) != ix)
        {
            self.folded.remove(&branch);
        }
        if self.folded.len() == folds {
            self.select_near(view, ix)
        } else {
            self.rebuild(view, Some(ix))
        }
    }

    pub(crate) fn fold_of(&self, view: &View, ix: Ix) -> Option<Fold> {
        let branch = view.tree().headed_by(ix)?;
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
        let mut around = self
            .selected()
            .into_iter()
            .flat_map(|ix| tree.branches_around(ix));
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
        let branch = self.selected().and_then(|ix| view.tree().headed_by(ix));
        let was_folded = branch.is_some_and(|branch| self.folded.remove(&branch));
        if was_folded {
            self.rebuild(view, self.selected());
        }
        was_folded
    }

    /// Folds every chain, or unfolds everything if they are all folded already.
    pub(crate) fn toggle_all_folds(&mut self, view: &View) {
        let (tree, folds) = (view.tree(), self.folded.len());
        self.folded
            .extend(tree.chains().filter(|&chain| tree.members(chain).len() > 1));
        if self.folded.len() == folds {
            self.folded.clear();
        }
        self.rebuild(view, self.selected());
    }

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
    use super::super::sample::{self, ids};
    use super::*;

    #[test]
    fn folding_works_outward_and_revealing_opens_the_way() {
        let view = sample::view(sample::LAB);
        let clone_base = view.forest.lookup("d").unwrap();
        let mut outline = Outline::new(&view);
        let state = |outline: &Outline| {
            (
                ids(&view, outline.rows()),
                view.forest.id(outline.selected().unwrap()),
            )
        };

        outline.reveal(&view, clone_base);
        assert!(outline.fold(&view));
        assert_eq!(state(&outline), ("v1 c b v2 a y x".into(), "v2"));
        assert!(outline.fold(&view));
        assert_eq!(state(&outline), ("v1 y x".into(), "v1"));
        assert!(!outline.fold(&view));
        outline.reveal(&view, clone_base);
        assert_eq!(state(&outline), ("v1 c b v2 d a y x".into(), "d"));
        outline.toggle_all_folds(&view);
        assert_eq!(state(&outline), ("v1 y".into(), "v1"));
        outline.toggle_all_folds(&view);
        assert_eq!(outline.rows().len(), 8);
    }
}
