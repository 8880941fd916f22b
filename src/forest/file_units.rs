//! The capability that ties files to space: which units a file uses, and who holds each unit.
//!
//! A *unit* is a piece of file data that a format stores once: a blob, a chunk, an object or an
//! extent. Deleting a set of objects frees the units whose holders all lie in that set, so this
//! tells which files the freed bytes belong to.
//!
//! Say `a.txt` uses the units 1 and 2 on Monday, and 1 and 3 on Tuesday. The holders of unit 1 are
//! both days, so deleting Monday frees only unit 2 of that file.

use std::ops::Index;

use super::{Body, Dir, FileType, HolderSet, Item, Ix};
use crate::error::Result;
use crate::progress::Work;
use crate::units::Bytes;

/// Its directories are those of the same source's [`Contents`](super::Contents).
pub(crate) trait FileUnits: Send + Sync {
    /// Prepares to read the directories of these objects side by side. They are versions of one
    /// thing, oldest first.
    fn survey(&self, objects: &[Ix], work: &Work) -> Result<Box<dyn Survey + '_>>;

    /// Gives every unit of the source, also those that no path leads to.
    fn all_units(&self) -> Box<dyn Iterator<Item = Unit> + '_>;

    /// Gives objects that have this very directory, and so hold every unit below it. A search for
    /// what a set frees can skip a directory that a survivor has. It is `None` where a format does
    /// not share whole directories.
    fn holders_of(&self, dir: Dir) -> Option<SetId>;

    /// Gives the table in which each [`SetId`] from this source is looked up.
    fn holder_table(&self) -> &HolderTable;
}

/// The directories of several objects, for a walk through all of them at once.
///
/// What does not change from one object to the next should have the same handle or the same item in
/// both, because the walk then reads it once. Items that differ may still have the same content.
pub(crate) trait Survey: Sync {
    /// Gives the top directory of one of the objects.
    fn top(&self, ix: Ix) -> Option<Dir>;

    /// Reads the entries of a directory, in any order. Of a file, an item need tell only the name
    /// and the type; its version is whatever the format needs to answer the next two questions.
    fn read(&self, dir: Dir) -> Result<Vec<Item>>;

    /// Tells what is in an entry that is no directory. `ix` is an object that has the entry.
    fn content(&self, ix: Ix, file: &Item) -> Result<Content>;

    /// Gives the units that such an entry uses, in any order. A unit may come more than once.
    fn units(&self, ix: Ix, file: &Item) -> Result<Vec<Unit>>;
}

/// What is in a file, whatever its name.
#[derive(Clone, Copy)]
pub(crate) struct Content {
    pub id: ContentId,
    pub size: Option<Bytes>,
}

impl Content {
    /// Gives the content of an item whose version consists of the keys of its data.
    pub(crate) fn of(item: &Item) -> Self {
        let id = match &item.body {
            Body::File(FileType::Symlink(target), _) => ContentId::of(b'l', target),
            Body::File(_, version) => ContentId::of(b'f', version),
            Body::Dir(_) | Body::Key(_) => ContentId::default(),
        };
        Self {
            id,
            size: item.size,
        }
    }
}

/// A hash that is equal only for equal contents. Nobody can make two contents collide, which would
/// hide the loss of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ContentId([u8; 20]);

impl ContentId {
    /// Hashes a description of some content. `kind` keeps descriptions of different things apart.
    pub(crate) fn of(kind: u8, description: &[u8]) -> Self {
        let mut state = blake2b_simd::Params::new().hash_length(20).to_state();
        let mut id = Self::default();
        id.0.copy_from_slice(
            state
                .update(&[kind])
                .update(description)
                .finalize()
                .as_bytes(),
        );
        id
    }
}

impl From<ContentId> for Vec<u8> {
    fn from(id: ContentId) -> Self {
        id.0.into()
    }
}

/// One piece of file data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unit {
    pub id: UnitId,
    /// What it adds to reclaim once all its holders are gone; `None` if damage hides that.
    pub bytes: Option<Bytes>,
    pub holders: SetId,
}

/// Tells a unit from all others of its source. Ids are small numbers, fit to index a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct UnitId(u32);

impl UnitId {
    /// Readers cap the number of units below `u32::MAX`.
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }
}

/// The number of one distinct set of holders. Sets are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SetId(u32);

impl SetId {
    /// Readers cap the number of sets far below `u32::MAX`.
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

/// Each distinct set of holders, once. Millions of units have only thousands of them, so a question
/// about holders is answered for each set, and not for each unit.
pub(crate) struct HolderTable {
    /// By holder number.
    pub objects: Vec<Ix>,
    /// By [`SetId`].
    pub sets: Vec<HolderSet>,
    /// False if something could not be read that may hold any unit. A set then names only some of
    /// the true holders.
    pub is_complete: bool,
    /// Whether a holder has a tree that could not be read. The table may be complete all the same,
    /// where the format's own tool takes such a tree to hold nothing.
    pub has_unread_trees: bool,
}

impl HolderTable {
    /// Gives the objects that a set's numbers stand for, in order of descent.
    pub(crate) fn objects_in(&self, set: &HolderSet) -> impl Iterator<Item = Ix> + Clone {
        set.iter().map(|number| self.objects[number as usize])
    }
}

impl Index<SetId> for HolderTable {
    type Output = HolderSet;

    fn index(&self, id: SetId) -> &HolderSet {
        &self.sets[id.get()]
    }
}
