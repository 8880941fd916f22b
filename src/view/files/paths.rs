//! Many paths as a tree, in which each name is stored once.

use crate::limit::{Limit, check_room};
use crate::view::contents::path::EntryPath;

const PATHS: Limit = Limit::new(500_000_000, "paths in an answer about files");
/// What an answer takes for each path, with its figures.
const BYTES_PER_PATH: usize = 160;

/// A path in a [`PathTree`]. A directory always has a lower number than what is in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PathId(u32);

impl PathId {
    /// What lies above the top directories of all lines.
    pub(crate) const ALL_LINES: Self = Self(0);

    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Node {
    parent: PathId,
    /// The position of its line among the view's lines.
    line: u32,
    /// Where its name ends among all names. It starts where that of the node before it ends.
    name_end: usize,
}

pub(super) struct PathTree {
    nodes: Vec<Node>,
    names: Vec<u8>,
}

impl Default for PathTree {
    fn default() -> Self {
        let all_lines = Node {
            parent: PathId::ALL_LINES,
            line: 0,
            name_end: 0,
        };
        Self {
            nodes: vec![all_lines],
            names: Vec::new(),
        }
    }
}

impl PathTree {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Gives every path but [`PathId::ALL_LINES`], each directory before what is in it.
    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = PathId> + use<> {
        (1..self.nodes.len() as u32).map(PathId)
    }

    pub(super) fn add(
        &mut self,
        line: usize,
        parent: PathId,
        name: &[u8],
    ) -> Result<PathId, Limit> {
        PATHS.check(self.nodes.len())?;
        check_room(self.nodes.len(), BYTES_PER_PATH)?;
        self.names.extend_from_slice(name);
        self.nodes.push(Node {
            parent,
            line: line as u32,
            name_end: self.names.len(),
        });
        Ok(PathId(self.nodes.len() as u32 - 1))
    }

    pub(super) fn parent(&self, id: PathId) -> PathId {
        self.nodes[id.get()].parent
    }

    pub(super) fn line(&self, id: PathId) -> usize {
        self.nodes[id.get()].line as usize
    }

    /// The last name of a path. A top directory has none.
    pub(super) fn name(&self, id: PathId) -> &[u8] {
        let before = self.nodes[id.get().saturating_sub(1)];
        &self.names[before.name_end..self.nodes[id.get()].name_end]
    }

    /// Spells a path from the top directory of its line.
    pub(super) fn path(&self, mut id: PathId) -> EntryPath {
        let mut names = Vec::new();
        while self.parent(id) != PathId::ALL_LINES {
            names.push(self.name(id));
            id = self.parent(id);
        }
        EntryPath::of_names(names.into_iter().rev())
    }

    /// Finds the deepest path that both are in, or that is one of them.
    pub(super) fn common_ancestor(&self, mut a: PathId, mut b: PathId) -> PathId {
        while a != b {
            if a > b {
                a = self.parent(a);
            } else {
                b = self.parent(b);
            }
        }
        a
    }

    /// Numbers the paths, by id, so that all those below a directory follow it without a gap.
    pub(super) fn preorder(&self) -> Vec<u32> {
        let mut sizes = vec![1; self.len()];
        for id in self.ids().rev() {
            sizes[self.parent(id).get()] += sizes[id.get()];
        }
        let mut numbers = vec![0; self.len()];
        let mut next_inside = vec![1; self.len()];
        for id in self.ids() {
            let next = &mut next_inside[self.parent(id).get()];
            let number = *next;
            *next += sizes[id.get()];
            numbers[id.get()] = number;
            next_inside[id.get()] = number + 1;
        }
        numbers
    }
}
