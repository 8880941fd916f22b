//! What is inside a snapshot, and what changed between two.

mod changed;
pub(super) mod compare;
pub(super) mod counts;
pub(super) mod folder;
pub(super) mod pair;
pub(super) mod path;
pub(super) mod sizes;
pub(super) mod walk;
