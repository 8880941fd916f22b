//! Everything that touches the terminal, signals or threads of the explorer.

mod inbox;
mod loader;
mod pipeline;
pub(super) mod run;
pub(super) mod settings;
mod terminal;
