//! Where the space is, and what deleting snapshots would free.

pub(super) mod lines;
pub(super) mod marks;
pub(super) mod plan;
pub(super) mod ranking;
mod solver;
mod target;
