//! A line of a listing that gives no row, and is not harmless either.

use super::row::BadRow;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("line {number}: {cause}")]
pub(super) struct BadLine {
    pub(super) number: u64,
    pub(super) cause: Cause,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Cause {
    #[error("{0}")]
    Row(BadRow),
    #[error("zfs said: {0}")]
    Complaint(String),
    #[error("rows are left out here")]
    Elision,
}

impl BadLine {
    /// The words that follow the cause in a problem, when the rest of the listing is used.
    pub(super) fn consequence(&self) -> &'static str {
        match self.cause {
            Cause::Row(_) => "; the row is left out",
            Cause::Complaint(_) | Cause::Elision => "",
        }
    }
}
