//! What fills the room between the title bar and the status bar.

mod browser;
pub(super) mod chains;
mod changes;
pub(super) mod exact_marks;
pub(super) mod files;
pub(super) mod help;
mod history;
pub(super) mod inspector;
mod pending;
pub(super) mod planning;
pub(super) mod problems;
mod reading;
pub(super) mod review;
pub(super) mod saving;
pub(super) mod schedule;
pub(super) mod space;
mod versions;
