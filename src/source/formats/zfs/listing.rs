//! What is kept of a listing beside its forest. An object's *position* is its index in that forest.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::ops::Range;

use super::dataset::{Order, Ties, Volume};
use super::pool::Shown;
use crate::forest::{Forest, Ix, Kind};
use crate::units::Bytes;

/// The positions of neighbouring snapshots of one dataset, oldest first.
pub(super) type Stretch = Range<usize>;

/// Cuts sorted snapshots into stretches. A volume lies between the snapshots of two datasets, unless
/// it is not listed, so they should be those of one dataset.
pub(super) fn stretches(snapshots: &[Ix]) -> impl Iterator<Item = Stretch> {
    snapshots
        .chunk_by(|a, b| a.get() + 1 == b.get())
        .map(|neighbours| neighbours[0].get()..neighbours[0].get() + neighbours.len())
}

/// The properties of an object that the forest has no place for.
pub(super) struct Extra {
    pub(super) txg: Option<NonZeroU64>,
    /// As printed. The object's `stored` is the same figure, capped at its size.
    pub(super) written: Option<Bytes>,
}

/// One dataset of the listing.
pub(super) struct Listed {
    /// All of its snapshots. Its volume has the position after them.
    pub(super) snapshots: Stretch,
    /// `None` if only its snapshots are listed.
    pub(super) volume: Option<Volume>,
    pub(super) order: Order,
}

impl Listed {
    /// The snapshot from which this dataset was cloned, if the listing names one.
    pub(super) fn origin(&self) -> Option<&str> {
        self.volume.as_ref()?.origin.as_deref()
    }
}

/// The listing behind a forest.
pub(super) struct Listing {
    /// By position.
    pub(super) extras: Vec<Extra>,
    /// By position. It is empty if the listing shows no guids.
    pub(super) guids: Vec<Option<NonZeroU64>>,
    /// By scope.
    pub(super) datasets: Vec<Listed>,
    /// The snapshots that cannot be destroyed, by position.
    pub(super) ties: BTreeMap<usize, Ties>,
    pub(super) shows: Shown,
    /// Whether any size has only three digits.
    pub(super) is_rounded: bool,
    /// Whether rows were left out or could not be read, in whichever dataset.
    pub(super) has_lost_rows: bool,
    /// Whether snaptree has run `zfs` itself, so that nobody has taken rows out.
    pub(super) is_live: bool,
    /// How many snapshots have their time from their name.
    pub(super) name_times: usize,
    /// The command that would give a complete listing of the same datasets.
    pub(super) command: String,
}

impl Listing {
    /// The properties of an object that is a volume, and `None` for a snapshot.
    pub(super) fn volume(&self, forest: &Forest, ix: Ix) -> Option<&Volume> {
        if forest[ix].kind != Kind::Volume {
            return None;
        }
        self.datasets.get(forest.scope(ix)?.get())?.volume.as_ref()
    }
}
