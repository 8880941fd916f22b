//! A read-only terminal explorer for storage volumes and snapshots.
//!
//! ```text
//! source ──> forest ──> view ──> ui
//!                           └──> cli
//! ```
//!
//! | Module | Its job | It never |
//! | --- | --- | --- |
//! | `source` | detects a format and reads it into a forest | prints, or knows the view |
//! | `forest` | the model: objects, links, problems, capabilities | knows a format |
//! | `view` | everything derived from a forest | touches a terminal or a file |
//! | `ui` | the explorer: keys, panes, the terminal | computes a figure, decides on a finding, or names a format |
//! | `cli` | arguments, and each command's text, JSON and CSV | computes a figure, or decides on a finding |
//!
//! The other modules are small vocabularies that these share. The crate's one public item is
//! [`run`]; its stable interface is the command line.

#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::print_stdout,
        clippy::print_stderr
    )
)]

mod cancel;
mod cli;
mod error;
mod forest;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod limit;
mod parallel;
mod progress;
mod source;
mod text;
mod ui;
mod units;
mod view;

pub use cli::run;
