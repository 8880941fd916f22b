//! Numbers for directories that are known only by their paths.
//!
//! The snapshots of a line mostly have the same paths, so each path is kept once, and a handle is an
//! object with the number of a path.

use std::sync::Arc;

use foldhash::HashMap;

use crate::forest::{Dir, Ix};
use crate::limit::{Limit, check_room};

const DIRECTORIES: Limit = Limit::new(1_000_000_000, "directories in all snapshots that were read");
const BYTES_PER_DIRECTORY: usize = 64;

/// Stands for every directory on which something else is mounted. It has no entries.
pub(super) const COVERED: Dir = Dir(u32::MAX);

/// A path from the top, as its last step. `None` is the top itself.
type PathNumber = Option<u32>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Step {
    from: PathNumber,
    name: Arc<[u8]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    object: Ix,
    path: PathNumber,
}

/// Gives each distinct value a number.
struct Numbered<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            numbers: HashMap::default(),
        }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Numbered<T> {
    fn number(&mut self, value: T) -> Result<u32, Limit> {
        if let Some(&number) = self.numbers.get(&value) {
            return Ok(number);
        }
        let number = self.values.len();
        DIRECTORIES.check(number + 1)?;
        check_room(number + 1, BYTES_PER_DIRECTORY)?;
        self.values.push(value.clone());
        self.numbers.insert(value, number as u32);
        Ok(number as u32)
    }
}

#[derive(Default)]
pub(super) struct Handles {
    steps: Numbered<Step>,
    places: Numbered<Place>,
}

/// How to get to a directory.
pub(super) struct Way {
    pub(super) object: Ix,
    /// From the object's top directory.
    pub(super) names: Vec<Arc<[u8]>>,
}

impl Handles {
    pub(super) fn top(&mut self, object: Ix) -> Result<Dir, Limit> {
        self.places.number(Place { object, path: None }).map(Dir)
    }

    /// The handle of the directory `name` in `dir`, which is not [`COVERED`].
    pub(super) fn child(&mut self, dir: Dir, name: &[u8]) -> Result<Dir, Limit> {
        let Place { object, path } = self.places.values[dir.0 as usize];
        let step = Step {
            from: path,
            name: name.into(),
        };
        let path = Some(self.steps.number(step)?);
        self.places.number(Place { object, path }).map(Dir)
    }

    /// It is `None` for [`COVERED`].
    pub(super) fn way_to(&self, dir: Dir) -> Option<Way> {
        let Place { object, mut path } = *self.places.values.get(dir.0 as usize)?;
        let mut names = Vec::new();
        while let Some(number) = path {
            let step = &self.steps.values[number as usize];
            names.push(step.name.clone());
            path = step.from;
        }
        names.reverse();
        Some(Way { object, names })
    }
}
