//! The parts that screens are drawn from.

pub(super) mod bars;
pub(super) mod pager;
pub(super) mod prompt;
pub(super) mod reader;
pub(super) mod scroll;
pub(super) mod theme;
