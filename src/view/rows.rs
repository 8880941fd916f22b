//! Which objects are listed, in which order, and what each row says.

pub(super) mod columns;
pub(super) mod filter;
pub(super) mod needle;
pub(super) mod outline;
pub(super) mod query;
pub(super) mod tree;
