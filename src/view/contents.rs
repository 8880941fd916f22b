//! What is inside a snapshot, and what changed between two.

pub(super) mod compare;
pub(super) mod walk;
