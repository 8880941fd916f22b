//! The store: an origin, a version tree, and a list of exceptions for each address.
//!
//! A version reads the exception of its nearest ancestor-or-self that has one at that address, or
//! else the origin. Every exception has a tagged reader, and every ghost has two children or more.
//!
//! This is the method of *versioned pointers*. An *exception* is a chunk that one version has in place
//! of the origin's. A *ghost* is a version without a tag, and an *orphan* an exception that no tagged
//! version reads. With the exceptions at one address in brackets:
//!
//! ```text
//! 2 is made of 1     B is written to 1     2 is deleted
//!
//! 1 [A]              ghost [A]             1 [B]
//! └─ 2               ├─ 2
//!                    └─ 1 [B]
//! ```
//!
//! Snapshot 2 must not inherit B, so the tag 1 moves to a new child and leaves a ghost. Once 2 is
//! deleted, A is an orphan and its chunk is freed. The ghost then has one child, and merges into it.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;

use super::versions::{Label, Tag, Versions};
use crate::units::Timestamp;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum TagError {
    #[error("no snapshot has the tag {0}")]
    Unknown(Tag),
    #[error("the tag {0} is in use already")]
    Taken(Tag),
}

#[derive(Clone, Copy)]
pub(super) struct Exception {
    pub(super) label: Label,
    /// A physical chunk of the snapshot store.
    pub(super) chunk: u32,
}

#[derive(Default)]
pub(super) struct Store {
    pub(super) versions: Versions,
    labels: HashMap<Tag, Label>,
    /// By address; what was never written is 0.
    origin: HashMap<u64, u64>,
    /// By address, each in the preorder of its labels.
    lists: HashMap<u64, Vec<Exception>>,
    /// The content of each physical chunk.
    values: Vec<u64>,
    /// A stack. Of the chunks that one deletion frees, the lowest is used again first.
    free_chunks: Vec<u32>,
    /// Atomic only so that a finished store can be shared between threads.
    steps: AtomicU64,
}

/// The six operations. Where a tag is optional, `None` stands for the origin.
impl Store {
    /// Makes the snapshot `tag` of another snapshot or of the origin.
    pub(super) fn snapshot(
        &mut self,
        tag: Tag,
        of: Option<Tag>,
        created: Option<Timestamp>,
    ) -> Result<(), TagError> {
        let parent = of.map(|of| self.label(of)).transpose()?;
        if self.labels.contains_key(&tag) {
            return Err(TagError::Taken(tag));
        }
        let label = self.versions.add(parent, tag, created);
        self.labels.insert(tag, label);
        Ok(())
    }

    /// The value that a snapshot or the origin has at an address.
    pub(super) fn read(&self, target: Option<Tag>, address: u64) -> Result<u64, TagError> {
        self.count(1);
        if let Some(tag) = target
            && let Some(exception) = self.visible(self.label(tag)?, address)
        {
            return Ok(self.value(exception));
        }
        Ok(self.origin.get(&address).copied().unwrap_or(0))
    }

    /// Writes to a snapshot or to the origin. No other snapshot sees a change.
    pub(super) fn write(
        &mut self,
        target: Option<Tag>,
        address: u64,
        value: u64,
    ) -> Result<(), TagError> {
        self.count(1);
        match target {
            Some(tag) => self.write_snapshot(tag, address, value)?,
            None => self.write_origin(address, value),
        }
        Ok(())
    }

    fn write_origin(&mut self, address: u64, value: u64) {
        let old = self.origin.insert(address, value).unwrap_or(0);
        if let Some(root) = self.versions.root
            && !self.versions[root].addresses.contains(&address)
            && self.has_reader(root, address)
        {
            self.add_exception(root, address, old);
        }
    }

    fn write_snapshot(&mut self, tag: Tag, address: u64, value: u64) -> Result<(), TagError> {
        let mut label = self.label(tag)?;
        let old = self.visible(label, address);
        if let Some(own) = old
            && own.label == label
            && self.heirs(label, address).next().is_none()
        {
            self.values[own.chunk as usize] = value;
            return Ok(());
        }
        // Its children must not inherit this write, so the tag moves to a new sibling of theirs.
        if !self.versions[label].children.is_empty() {
            self.versions[label].tag = None;
            label = self
                .versions
                .add(Some(label), tag, self.versions[label].created);
            self.labels.insert(tag, label);
        }
        self.add_exception(label, address, value);
        if let Some(old) = old {
            self.drop_if_orphan(old.label, address);
        }
        Ok(())
    }

    /// Deletes a snapshot, frees the orphans that this leaves, and removes ghosts that do not fork.
    pub(super) fn delete(&mut self, tag: Tag) -> Result<(), TagError> {
        let label = self.labels.remove(&tag).ok_or(TagError::Unknown(tag))?;
        self.versions[label].tag = None;
        let free_before = self.free_chunks.len();
        for address in Vec::from_iter(self.versions[label].addresses.iter().copied()) {
            self.drop_if_orphan(label, address);
        }
        let ghost_parent = self.versions[label]
            .parent
            .filter(|&parent| self.is_ghost(parent));
        if let Some(parent) = ghost_parent {
            for address in self.endangered(parent, label) {
                if let Some(exception) = self.visible(parent, address) {
                    self.drop_if_orphan(exception.label, address);
                }
            }
        }
        // The addresses came in the order of a hash set, which must not decide what later writes get.
        self.free_chunks[free_before..].sort_unstable_by_key(|&chunk| Reverse(chunk));
        for ghost in [label].into_iter().chain(ghost_parent) {
            if self.versions[ghost].children.len() < 2 {
                self.merge_into_child(ghost);
            }
        }
        Ok(())
    }
}

impl Store {
    pub(super) fn label(&self, tag: Tag) -> Result<Label, TagError> {
        self.labels.get(&tag).copied().ok_or(TagError::Unknown(tag))
    }

    pub(super) fn value(&self, exception: Exception) -> u64 {
        self.values[exception.chunk as usize]
    }

    /// The physical chunks in use.
    pub(super) fn chunks(&self) -> usize {
        self.values.len() - self.free_chunks.len()
    }

    pub(super) fn origin_chunks(&self) -> usize {
        self.origin.len()
    }

    pub(super) fn lists(&self) -> impl ExactSizeIterator<Item = &[Exception]> {
        self.lists.values().map(Vec::as_slice)
    }

    /// The exceptions at an address, in the preorder of their labels.
    pub(super) fn list(&self, address: u64) -> &[Exception] {
        self.lists.get(&address).map_or(&[], Vec::as_slice)
    }

    /// Roughly how many lookups the store has made since the last call.
    pub(super) fn take_steps(&mut self) -> u64 {
        std::mem::take(self.steps.get_mut())
    }

    /// Adds to the steps, by which the work of a script is limited.
    fn count(&self, steps: usize) {
        self.steps
            .store(self.steps.load(Relaxed) + steps as u64, Relaxed);
    }

    /// How many exceptions of the list come before this version's in preorder, or are its own.
    fn position_after(&self, label: Label, address: u64) -> usize {
        let rank = self.versions.rank(label);
        self.list(address)
            .partition_point(|exception| self.versions.rank(exception.label) <= rank)
    }

    /// The exception that a version reads. Of its ancestors, the nearest is the last in preorder.
    pub(super) fn visible(&self, label: Label, address: u64) -> Option<Exception> {
        let before = &self.list(address)[..self.position_after(label, address)];
        let found = before
            .iter()
            .rposition(|exception| self.versions.descends_from(label, exception.label));
        self.count((before.len() - found.unwrap_or(0)) / 16);
        found.map(|at| before[at])
    }

    /// The tagged versions below this one that read at `address` what it reads. Ghosts fork, so
    /// the way to the first heir is no longer than twice the list of exceptions.
    pub(super) fn heirs(&self, label: Label, address: u64) -> impl Iterator<Item = Label> {
        let mut pending = vec![self.versions[label].children.iter()];
        std::iter::from_fn(move || {
            loop {
                let Some(&child) = pending.last_mut()?.next() else {
                    pending.pop();
                    continue;
                };
                self.count(1);
                if !self.versions[child].addresses.contains(&address) {
                    pending.push(self.versions[child].children.iter());
                    if self.versions[child].tag.is_some() {
                        return Some(child);
                    }
                }
            }
        })
    }

    fn has_reader(&self, label: Label, address: u64) -> bool {
        self.versions[label].tag.is_some() || self.heirs(label, address).next().is_some()
    }

    /// The addresses at which ghosts from `ghost` up may have had `deleted` as their last reader.
    ///
    /// Such an exception belongs to one of those ghosts, and is also overridden on the way down to
    /// any other snapshot. Either fact gives a complete list, so this takes the shorter one.
    fn endangered(&self, ghost: Label, deleted: Label) -> Vec<u64> {
        let up = self.ghosts_up_from(ghost);
        let down = self.way_down_to_snapshot(ghost, deleted);
        self.count((up.len() + down.len()) / 4);
        let shorter = std::cmp::min_by_key(up, down, |path| self.exceptions_on(path));
        shorter
            .into_iter()
            .flat_map(|label| &self.versions[label].addresses)
            .copied()
            .collect()
    }

    /// A ghost and its ancestors, for as long as they are ghosts.
    fn ghosts_up_from(&self, mut ghost: Label) -> Vec<Label> {
        let mut path = vec![ghost];
        while let Some(parent) = self.versions[ghost].parent
            && self.is_ghost(parent)
        {
            path.push(parent);
            ghost = parent;
        }
        path
    }

    /// The versions below a ghost, down to some snapshot other than `deleted`.
    fn way_down_to_snapshot(&self, ghost: Label, deleted: Label) -> Vec<Label> {
        let mut path = Vec::new();
        let mut at = ghost;
        while self.is_ghost(at)
            && let Some(&child) = self.versions[at]
                .children
                .iter()
                .find(|&&child| child != deleted)
        {
            path.push(child);
            at = child;
        }
        path
    }

    /// How many exceptions these versions have together.
    fn exceptions_on(&self, path: &[Label]) -> usize {
        path.iter()
            .map(|&label| self.versions[label].addresses.len())
            .sum()
    }

    fn is_ghost(&self, label: Label) -> bool {
        self.versions[label].tag.is_none()
    }

    fn add_exception(&mut self, label: Label, address: u64, value: u64) {
        let chunk = self.free_chunks.pop().unwrap_or_else(|| {
            self.values.push(0);
            self.values.len() as u32 - 1
        });
        self.values[chunk as usize] = value;
        let at = self.position_after(label, address);
        self.count(2 + (self.list(address).len() - at) / 1024);
        self.lists
            .entry(address)
            .or_insert_with(|| Vec::with_capacity(1))
            .insert(at, Exception { label, chunk });
        self.versions[label].addresses.insert(address);
    }

    /// Frees the exception that `label` has at `address`, if no tagged version reads it.
    fn drop_if_orphan(&mut self, label: Label, address: u64) {
        self.count(1);
        if self.has_reader(label, address) {
            return;
        }
        let at = self.position_after(label, address) - 1;
        self.count((self.list(address).len() - at) / 1024);
        self.versions[label].addresses.remove(&address);
        if let Some(list) = self.lists.get_mut(&address) {
            self.free_chunks.push(list.remove(at).chunk);
            if list.is_empty() {
                self.lists.remove(&address);
            }
        }
    }

    /// Removes a ghost with at most one child. It has no orphans, so that child inherits them all.
    fn merge_into_child(&mut self, ghost: Label) {
        if let Some(&child) = self.versions[ghost].children.first() {
            let addresses = std::mem::take(&mut self.versions[ghost].addresses);
            self.count(2 * addresses.len());
            for &address in &addresses {
                let at = self.position_after(ghost, address) - 1;
                self.lists
                    .entry(address)
                    .and_modify(|list| list[at].label = child);
            }
            self.versions[child].addresses.extend(addresses);
        }
        self.versions.remove(ghost);
    }
}
