//! Where the space is, and what deleting snapshots would free.

pub(super) mod lines;
pub(super) mod losses;
pub(super) mod marks;
pub(super) mod notes;
pub(super) mod plan;
pub(super) mod ranking;
pub(super) mod review;
mod row;
mod solver;
mod target;
