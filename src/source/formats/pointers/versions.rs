//! The version tree.
//!
//! An Euler tour of the tree is kept in an [`Order`], so that ancestry and preorder take constant
//! time while versions come and go.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::{Index, IndexMut};

use foldhash::HashSet;

use super::order::{Order, Place};
use crate::units::Timestamp;

/// What users call a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Tag(pub(super) u32);

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What exceptions call a version. The label of a removed version is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Label(pub(super) u32);

impl Label {
    /// Where a walk around the tree enters this version's subtree, and where it leaves it.
    fn places(self) -> [Place; 2] {
        [2 * self.0 as usize + 1, 2 * self.0 as usize + 2]
    }
}

#[derive(Default)]
pub(super) struct Version {
    /// `None` for a ghost.
    pub(super) tag: Option<Tag>,
    pub(super) created: Option<Timestamp>,
    /// How many versions the script has made up to this one.
    pub(super) serial: u64,
    pub(super) parent: Option<Label>,
    pub(super) children: BTreeSet<Label>,
    /// Where it has an exception.
    pub(super) addresses: HashSet<u64>,
}

#[derive(Default)]
pub(super) struct Versions {
    by_label: Vec<Version>,
    free: Vec<Label>,
    made: u64,
    pub(super) root: Option<Label>,
    walk: Order,
}

impl Versions {
    pub(super) fn len(&self) -> usize {
        self.by_label.len() - self.free.len()
    }

    pub(super) fn id(&self, label: Label) -> String {
        self[label]
            .tag
            .map_or_else(|| format!("ghost:{}", label.0), |tag| tag.to_string())
    }

    /// A number that rises in preorder. It is only valid until the next version is added.
    pub(super) fn rank(&self, label: Label) -> u64 {
        self.walk.rank(label.places()[0])
    }

    /// Whether `label` is `ancestor` or lies below it, in constant time.
    pub(super) fn descends_from(&self, label: Label, ancestor: Label) -> bool {
        let [enter, leave] = ancestor.places().map(|place| self.walk.rank(place));
        (enter..leave).contains(&self.rank(label))
    }

    pub(super) fn preorder(&self) -> Vec<Label> {
        let mut all = Vec::new();
        let mut pending = Vec::from_iter(self.root);
        while let Some(label) = pending.pop() {
            all.push(label);
            pending.extend(&self[label].children);
        }
        all.sort_unstable_by_key(|&label| self.rank(label));
        all
    }

    /// Adds a leaf below `parent`, or for `None` a new root above the old one.
    pub(super) fn add(
        &mut self,
        parent: Option<Label>,
        tag: Tag,
        created: Option<Timestamp>,
    ) -> Label {
        let label = self.free.pop().unwrap_or_else(|| {
            self.by_label.push(Version::default());
            Label(self.by_label.len() as u32 - 1)
        });
        self.made += 1;
        self[label] = Version {
            serial: self.made,
            tag: Some(tag),
            created,
            parent,
            ..Version::default()
        };
        let [enter, leave] = label.places();
        if let Some(parent) = parent {
            let [enter_parent, _] = parent.places();
            self.walk.insert_after(enter_parent, enter);
            self.walk.insert_after(enter, leave);
            self[parent].children.insert(label);
        } else {
            self.walk.insert_after(0, enter);
            self.walk.insert_after(self.walk.last(), leave);
            if let Some(old) = self.root.replace(label) {
                self[old].parent = Some(label);
                self[label].children.insert(old);
            }
        }
        label
    }

    /// Takes out a version that has at most one child, which moves up into its place.
    pub(super) fn remove(&mut self, label: Label) {
        let version = std::mem::take(&mut self[label]);
        let child = version.children.first().copied();
        if let Some(child) = child {
            self[child].parent = version.parent;
        }
        match version.parent {
            Some(parent) => {
                self[parent].children.remove(&label);
                self[parent].children.extend(child);
            }
            None => self.root = child,
        }
        for place in label.places() {
            self.walk.remove(place);
        }
        self.free.push(label);
    }
}

impl Index<Label> for Versions {
    type Output = Version;

    fn index(&self, label: Label) -> &Version {
        &self.by_label[label.0 as usize]
    }
}

impl IndexMut<Label> for Versions {
    fn index_mut(&mut self, label: Label) -> &mut Version {
        &mut self.by_label[label.0 as usize]
    }
}
