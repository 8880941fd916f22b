//! Everything that touches the terminal, signals or threads of the explorer.

mod inbox;
mod keyboard;
mod loader;
mod pipeline;
pub(super) mod run;
pub(super) mod settings;
mod signals;
mod terminal;
