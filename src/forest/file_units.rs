//! The capability that ties files to space: which units a file uses, and who holds each unit.
//!
//! A *unit* is a piece of file data that a format stores once: a blob, a chunk, an object or an
//! extent. Deleting a set of objects frees the units whose holders all lie in that set, so this
//! tells which files the freed bytes belong to.
//!
//! Say `a.txt` uses the units 1 and 2 on Monday, and 1 and 3 on Tuesday. The holders of unit 1 are
//! both days, so deleting Monday frees only unit 2 of that file.

#![cfg_attr(
    not(any(test, fuzzing)),
    expect(dead_code, reason = "readers provide it, and no command asks for it")
)]

use std::ops::Index;

use super::{Dir, HolderSet, Item, Ix};
use crate::error::Result;
use crate::units::Bytes;

/// Its directories are those of the same source's [`Contents`](super::Contents).
pub(crate) trait FileUnits: Send + Sync {
    /// Reads the entries of a directory, in any order, each with the units that it uses.
    fn users_in(&self, dir: Dir) -> Result<Vec<User>>;

    /// Gives objects that have this very directory, and so hold every unit below it. A search for
    /// what a set frees can skip a directory that a survivor has. It is `None` where a format does
    /// not share whole directories.
    fn holders_of(&self, dir: Dir) -> Option<SetId>;

    /// Gives the table in which each [`SetId`] from this source is looked up.
    fn holder_table(&self) -> &HolderTable;
}

/// An entry of a directory, and the units that it uses itself.
pub(crate) struct User {
    pub item: Item,
    /// In the order of the file; a unit may come more than once. A directory has none.
    pub units: Vec<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unit {
    pub id: UnitId,
    /// What it adds to reclaim once all its holders are gone; `None` if damage hides that.
    pub bytes: Option<Bytes>,
    pub holders: SetId,
}

/// Tells a unit from all others of its source. Ids are small numbers, fit to index a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct UnitId(pub usize);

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
