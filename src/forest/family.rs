//! Walks along and against the parent links.

use super::{Forest, Ix, Kind};

/// The children of every object, back to back.
pub(super) struct Children {
    /// Object `n` owns `items[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    items: Vec<Ix>,
}

impl Children {
    /// Groups all objects by their parents, with a counting sort.
    fn of(forest: &Forest) -> Self {
        let links = forest
            .indices()
            .filter_map(|ix| Some((forest[ix].parent?, ix)));
        let mut starts = vec![0; forest.len() + 1];
        for (parent, _) in links.clone() {
            starts[parent.get()] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        // Filling each parent's range from its end leaves `starts` at the beginnings.
        let mut items = vec![Ix::new(0); total as usize];
        for (parent, child) in links.rev() {
            starts[parent.get()] -= 1;
            items[starts[parent.get()] as usize] = child;
        }
        Self { starts, items }
    }
}

impl Forest {
    /// Builds the index behind [`Self::children`] now, instead of at its first use.
    pub(crate) fn index_children(&self) {
        self.all_children();
    }

    fn all_children(&self) -> &Children {
        self.children.get_or_init(|| Children::of(self))
    }

    /// An object's children, in the order of the source.
    pub(crate) fn children(&self, ix: Ix) -> &[Ix] {
        let Children { starts, items } = self.all_children();
        &items[starts[ix.get()] as usize..starts[ix.get() + 1] as usize]
    }

    /// The object, its parent, and so on.
    pub(crate) fn lineage(&self, ix: Ix) -> impl Iterator<Item = Ix> {
        std::iter::successors(Some(ix), |&ix| self[ix].parent)
    }

    /// The snapshots from one object to another along a chain, ancestors first, both ends included.
    /// `None` if neither descends from the other.
    pub(crate) fn stretch(&self, a: Ix, b: Ix) -> Option<Vec<Ix>> {
        self.stretch_down(a, b).or_else(|| self.stretch_down(b, a))
    }

    /// The snapshots from `ancestor` down to `descendant`. `None` if the one is no ancestor of the other.
    fn stretch_down(&self, ancestor: Ix, descendant: Ix) -> Option<Vec<Ix>> {
        let len = self.lineage(descendant).position(|ix| ix == ancestor)? + 1;
        let mut snapshots: Vec<Ix> = self
            .lineage(descendant)
            .take(len)
            .filter(|&ix| self[ix].kind == Kind::Snapshot)
            .collect();
        snapshots.reverse();
        Some(snapshots)
    }

    /// The objects that have no parent.
    pub(crate) fn roots(&self) -> impl DoubleEndedIterator<Item = Ix> {
        self.indices().filter(|&ix| self[ix].parent.is_none())
    }

    /// Every object once, each somewhere after its parent.
    pub(crate) fn top_down(&self) -> Vec<Ix> {
        if self.is_top_down {
            self.indices().collect()
        } else {
            self.preorder()
        }
    }

    /// Every object once, each directly followed by all its descendants.
    pub(crate) fn preorder(&self) -> Vec<Ix> {
        let mut order = Vec::with_capacity(self.len());
        let mut pending: Vec<Ix> = self.roots().rev().collect();
        while let Some(ix) = pending.pop() {
            order.push(ix);
            pending.extend(self.children(ix).iter().rev());
        }
        order
    }
}
