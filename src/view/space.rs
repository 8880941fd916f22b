//! Where the space is, and what deleting snapshots would free.
//!
//! `lines` cuts a source into histories, and `ranking` orders them by what their snapshots hold.
//!
//! A set to delete comes from a person's `marks`, from the ids and the filter of a command
//! (`selection`), or from a `plan`. A plan that must free a size asks `target`, which lays the
//! candidates in a `row` for the `solver`. Whatever its origin, a set gets an estimate of what it
//! frees, and a `review` with its `losses`, its `notes` and the script that deletes it.
//!
//! Where a source gives bounds at once and exact figures on request, the `asker` makes those requests.

mod asker;
pub(super) mod lines;
pub(super) mod losses;
pub(super) mod marks;
pub(super) mod notes;
pub(super) mod plan;
pub(super) mod ranking;
pub(super) mod review;
mod row;
mod selection;
mod solver;
mod target;
