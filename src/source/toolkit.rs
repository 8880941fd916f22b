//! What readers are built from. Nothing in here knows a format.

pub(super) mod bytes;
pub(super) mod child;
pub(super) mod disk;
pub(super) mod file_store;
pub(super) mod files;
pub(super) mod graph;
pub(super) mod hex;
pub(super) mod input;
pub(super) mod lines;
pub(super) mod mounts;
pub(super) mod plain;
pub(super) mod search;
pub(super) mod secret;
pub(super) mod sets;
pub(super) mod trees;
