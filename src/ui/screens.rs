//! What fills the room between the title bar and the status bar.

mod browser;
pub(super) mod chains;
mod changes;
pub(super) mod help;
pub(super) mod inspector;
mod pending;
pub(super) mod planning;
pub(super) mod problems;
pub(super) mod review;
pub(super) mod schedule;
pub(super) mod space;
