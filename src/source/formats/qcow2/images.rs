//! What is kept of the files beside their forest, for headers and for deleting.

use super::backing::{Content, Member};
use super::image::SnapshotRecord;
use crate::forest::Ix;

/// Where an object comes from.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// A position among the members.
    pub(super) file: usize,
    /// A position among the states of that file.
    pub(super) state: usize,
}

/// The files behind a forest.
pub(super) struct Images {
    pub(super) members: Vec<Member>,
    /// By object.
    pub(super) sources: Vec<Source>,
}

impl Images {
    /// The position among the members of the file that an object is in.
    pub(super) fn file_of(&self, ix: Ix) -> usize {
        self.sources[ix.get()].file
    }

    /// An object's row in the snapshot table, or `None` if the object is a whole file.
    pub(super) fn record(&self, ix: Ix) -> Option<&SnapshotRecord> {
        let Source { file, state } = self.sources[ix.get()];
        let Content::Image(image, _) = &self.members[file].content else {
            return None;
        };
        image.states[state].record.as_ref()
    }
}
