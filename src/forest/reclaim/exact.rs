//! The capability of asking a running system for the figures that its listing gives only bounds for.
//!
//! [`Reclaim`](super::Reclaim) always answers at once, from what is known, and so serves a search or
//! a frame. A question here runs a program, and can be slow, fail or be cancelled. What it learns is
//! kept, and makes the later answers of `Reclaim` tighter.

use crate::error::Result;
use crate::forest::{Caveat, Forest, Ix};
use crate::progress::Work;
use crate::units::Total;

/// Every question does a bounded amount of work for each line. A source that has this capability has
/// no bundles or nestings, and its [likely](super::Guess::Likely) groups promise the most that any
/// set can free.
pub(crate) trait ExactReclaim: Send + Sync {
    /// Learns what deleting `set` frees, and what the storage gains by that. After a failure in one
    /// line, the others are still asked about.
    fn ask_freed(&self, forest: &Forest, set: &[Ix], work: &Work) -> Result<()>;

    /// Learns only whether the storage gains what the lines of these objects free.
    fn ask_gain(&self, forest: &Forest, objects: &[Ix], work: &Work) -> Result<()>;

    /// Learns who shares what: in the whole of each short line that `set` touches, and near `set` in
    /// a long one. Returns whether there was anything to learn.
    fn ask_groups(&self, forest: &Forest, set: &[Ix], work: &Work) -> Result<bool>;

    /// Finds the largest groups that several snapshots of one line hold, of which `ix` is an object.
    /// Returns `None` if the system cannot tell more than the listing.
    fn ask_largest(&self, forest: &Forest, ix: Ix, work: &Work) -> Result<Option<Largest>>;
}

/// The largest groups of a line, with exact figures.
pub(crate) struct Largest {
    /// Largest first, and no more than [`Self::MOST`].
    pub groups: Vec<Joint>,
    /// Why a larger group may have gone unseen, if one may.
    pub doubt: Option<Caveat>,
}

impl Largest {
    pub(crate) const MOST: usize = 10;
}

/// Bytes that exactly these snapshots hold.
pub(crate) struct Joint {
    /// In the order of their line.
    pub snapshots: Vec<Ix>,
    pub bytes: Total,
}
