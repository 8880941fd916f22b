//! The explorer.
//!
//! `run` owns the terminal and does all input and output. It feeds events to `app`, which turns
//! keys into actions through the table in `keys` and hands them to the [`screen::Screen`] on top.
//! `app` and the screens only change state and draw it, so tests drive them without a terminal.

mod app;
mod bars;
mod chains;
mod help;
mod inspector;
mod keys;
mod pager;
mod run;
mod screen;
mod scroll;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;

pub(crate) use run::{Failure, Settings, explore};
