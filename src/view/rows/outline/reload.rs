//! Carries an outline's folds and selection over to the forest that a reload has made.
//!
//! Indices and branch numbers mean nothing there, so objects are matched by id. That takes a pass over
//! the new forest, and all objects that may be needed are therefore looked up at once.

use super::Outline;
use crate::forest::Ix;
use crate::units::Timestamp;
use crate::view::{BranchId, Tree, View};

/// If a reload loses the selected object, this many rows on each side may take its place.
const STAND_INS: usize = 50;

impl Outline {
    /// Takes over query, folds and selection from the outline before a reload.
    pub(crate) fn adopt(&mut self, view: &View, old: &Self, old_view: &View, now: Timestamp) {
        let tree = view.tree();
        let old_tree = old_view.tree();
        // A chain that was open is among them, since the new outline may have started it folded.
        let old_branches = Vec::from_iter(old_tree.chains().chain(old.folded.iter().copied()));
        let near_selection = old.rows_near_selection();
        let wanted = old_branches
            .iter()
            .flat_map(|&branch| ends_of(old_tree, branch))
            .chain(near_selection.iter().copied());
        let counterparts = view.forest.counterparts(&old_view.forest, wanted);

        for old_branch in old_branches {
            let ends = ends_of(old_tree, old_branch);
            let Some(&end) = ends.iter().find_map(|end| counterparts.get(end)) else {
                continue;
            };
            let branch = tree.branch_of(end);
            if old.folded.contains(&old_branch) && tree.is_foldable(branch) {
                self.folded.insert(branch);
            } else {
                self.folded.remove(&branch);
            }
        }

        let mut keep = near_selection
            .iter()
            .find_map(|ix| counterparts.get(ix).copied());
        // A folded row stands for its branch, whose head may be a newer snapshot by now.
        if old.selected_fold(old_view).is_some() {
            keep = keep.map(|ix| tree.head_of(ix));
        }
        self.set_query_keeping(view, old.query.clone(), now, keep);
    }

    /// The selected object and those around it, nearest first.
    fn rows_near_selection(&self) -> Vec<Ix> {
        let mut nearest = Vec::new();
        for distance in 0..STAND_INS {
            let below = self.selected + distance;
            let above = self.selected.saturating_sub(distance);
            for row in [below, above] {
                if let Some(&ix) = self.rows.get(row) {
                    nearest.push(ix);
                }
            }
        }
        nearest
    }
}

/// The objects by which a branch is recognised. A branch grows at one end and is pruned at the other,
/// so either may be all that is left.
fn ends_of(tree: &Tree, branch: BranchId) -> [Ix; 2] {
    [tree.head(branch), tree.base(branch)]
}
