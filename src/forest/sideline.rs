//! Objects that no job looks after, so that their age says nothing about the jobs.

use std::fmt;

/// Why no new snapshots are to be expected after an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sideline {
    /// It is on a branch that a rollback has left, and the job goes on with another volume.
    Abandoned,
    /// It is what a transfer has written so far. That is no backup.
    Unfinished,
    /// It is an unchanged copy of a snapshot, and holds nothing newer than that.
    Copy,
}

impl Sideline {
    /// The word for JSON.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Abandoned => "abandoned",
            Self::Unfinished => "unfinished",
            Self::Copy => "copy",
        }
    }
}

impl fmt::Display for Sideline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Abandoned => "its job has gone on with another volume, as after a rollback",
            Self::Unfinished => "it is a transfer that has not finished",
            Self::Copy => "it is only a copy of a snapshot",
        })
    }
}
