//! Which refs have a commit in their history.
//!
//! A ref is a volume that only names a snapshot, so several can have the same history. In preorder,
//! the refs that descend from one commit are neighbours. Each commit therefore needs only a range of
//! one shared list.
//!
//! ```text
//! a ── b ── c ── main      list: main, beta, old
//! │    └─── beta           c has 0..1, b has 0..2, and a has 0..3
//! └─── old
//! ```

use std::ops::Range;

use crate::forest::{Forest, Ix, Kind};

/// An index from each commit to the refs that descend from it.
#[derive(Default)]
pub(in crate::view) struct Refs {
    in_preorder: Vec<Ix>,
    /// By object: its part of `in_preorder`. The list is empty for a source without refs.
    descendants: Vec<Range<u32>>,
}

impl Refs {
    /// Builds the index. For a source without refs it is empty, and costs nothing.
    pub(in crate::view) fn of(forest: &Forest) -> Self {
        let mut refs = Self::default();
        if forest.has_scopes() || !forest.conventions.volumes_are_aliases {
            return refs;
        }
        refs.descendants = vec![0..0; forest.len()];
        let preorder = forest.preorder();
        for &ix in &preorder {
            let start = refs.in_preorder.len() as u32;
            if forest[ix].kind == Kind::Volume {
                refs.in_preorder.push(ix);
            }
            refs.descendants[ix.get()] = start..refs.in_preorder.len() as u32;
        }
        // Each range starts at the right place, and grows to cover those of the children.
        for &ix in preorder.iter().rev() {
            if let Some(parent) = forest[ix].parent {
                let end = refs.descendants[ix.get()].end;
                let range = &mut refs.descendants[parent.get()];
                range.end = range.end.max(end);
            }
        }
        refs
    }

    /// The refs that have a commit in their history.
    pub(in crate::view) fn containing(&self, commit: Ix) -> &[Ix] {
        match self.descendants.get(commit.get()) {
            Some(range) => &self.in_preorder[range.start as usize..range.end as usize],
            None => &[],
        }
    }
}
