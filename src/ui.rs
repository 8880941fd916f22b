//! The explorer.
//!
//! `run` owns the terminal and does all input and output; `inbox` gathers what its threads report.
//! It feeds each message to `app`, which waits for the source and then hands events to `explorer`.
//! That turns keys into actions through the table in `keys`, for the [`screen::Screen`] on top.
//! From `app` down, code only changes state and draws it, so tests drive it without a terminal.

mod app;
mod bars;
mod browser;
mod chains;
mod changes;
mod explorer;
mod help;
mod inbox;
mod inspector;
mod keys;
mod loader;
mod pager;
mod pending;
mod pipeline;
mod problems;
mod prompt;
mod run;
mod schedule;
mod screen;
mod scroll;
mod search;
mod settings;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;

pub(crate) use run::{Failure, explore};
pub(crate) use settings::Settings;
pub(crate) use theme::Look;
