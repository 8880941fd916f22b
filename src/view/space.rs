//! What deleting snapshots would free.

pub(super) mod marks;
