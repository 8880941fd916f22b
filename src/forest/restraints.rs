//! What stands against deleting a snapshot, whatever a policy says.

use std::fmt;

use foldhash::HashMap;

use super::{Ix, Reason};

/// Why the format's own tool would refuse to delete an object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Obstacle {
    /// The reason that a plan gives for keeping the object.
    pub reason: Reason,
    /// `it has 2 holds`
    pub words: String,
}

/// Why no plan takes a snapshot, although its tool would delete it. A person can still name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Protection {
    /// The last one that a replica has too.
    ReplicationBase,
    /// It is writable, and nothing says that it was meant as a snapshot.
    PossibleClone,
}

impl Protection {
    pub(crate) fn reason(self) -> Reason {
        match self {
            Self::ReplicationBase => Reason::Replication,
            Self::PossibleClone => Reason::Pinned,
        }
    }
}

impl fmt::Display for Protection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ReplicationBase => "the next transfer to a replica starts from it",
            Self::PossibleClone => {
                "it is writable and has no date in its path, so it may be a clone"
            }
        })
    }
}

/// A *bundle* is objects that stay or go together, as snapper's `pre` and `post` do.
#[derive(Default)]
pub(crate) struct Bundles {
    all: Vec<Vec<Ix>>,
    /// By member: the position of its bundle.
    positions: HashMap<Ix, usize>,
}

impl Bundles {
    /// Adds a bundle. None of its members may be in another bundle.
    pub(crate) fn add(&mut self, members: Vec<Ix>) {
        for &ix in &members {
            self.positions.insert(ix, self.all.len());
        }
        self.all.push(members);
    }

    pub(crate) fn all(&self) -> &[Vec<Ix>] {
        &self.all
    }

    /// The members of an object's bundle, or the object alone.
    pub(crate) fn around<'a>(&'a self, ix: &'a Ix) -> &'a [Ix] {
        match self.positions.get(ix) {
            Some(&position) => &self.all[position],
            None => std::slice::from_ref(ix),
        }
    }
}

/// A snapshot that can be deleted only after an object that lies inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Nesting {
    pub outer: Ix,
    pub inner: Ix,
}
