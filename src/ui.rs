//! The explorer.
//!
//! `runtime` owns the terminal, and gathers what its threads report. It feeds each message to `app`,
//! which waits for the source and then hands events to `explorer`. That turns keys into actions
//! through the table in `keys`, for the [`screen::Screen`] on top. From `app` down, code only changes
//! state, draws it and starts background work, so tests drive it without a terminal.

mod app;
mod explorer;
mod keys;
mod runtime;
mod screen;
mod screens;
mod search;
#[cfg(test)]
mod tests;
mod widgets;

pub(crate) use runtime::run::{Failure, explore};
pub(crate) use runtime::settings::Settings;
pub(crate) use widgets::theme::Look;
