//! The explorer.
//!
//! Each module below uses only those after it, apart from the settings that `app` starts with:
//!
//! | Module | Its job |
//! | --- | --- |
//! | `runtime` | owns the terminal and the threads, and feeds each of their messages to `app` |
//! | `app` | waits for the source, and then hands events to `explorer` |
//! | `explorer` | sends an event to the prompt, the help or the screen on top, and carries out the reply |
//! | `stack` | keeps the views, and the overlays that are open on top of them |
//! | `views` | the table of views: a title, a key and a screen for each |
//! | `screens` | one module for each screen |
//! | `prompt`, `search`, `bars` | what surrounds every screen |
//! | `screen` | the trait that a screen implements, and its replies |
//! | `keys` | the table that turns a key into an action |
//! | `widgets` | the parts that screens are drawn from |
//!
//! From `app` down, code only changes state, draws it and starts background work, so tests drive it
//! without a terminal.
//!
//! To add a view, implement [`screen::Screen`] in a module of `screens`, and add a row to
//! [`views::VIEWS`].

mod app;
mod bars;
mod explorer;
mod keys;
mod prompt;
mod runtime;
mod save;
mod screen;
mod screens;
mod search;
mod stack;
#[cfg(test)]
mod tests;
mod views;
mod widgets;

pub(crate) use runtime::run::{Failure, explore};
pub(crate) use runtime::settings::Settings;
pub(crate) use widgets::theme::Look;
