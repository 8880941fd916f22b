//! The parts that screens are drawn from.

pub(super) mod pager;
pub(super) mod panes;
pub(super) mod reader;
pub(super) mod room;
pub(super) mod scroll;
pub(super) mod theme;
