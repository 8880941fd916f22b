//! The event loop.

use std::io;

use super::app::{App, Effect};
use super::terminal::Terminal;
use crate::error::ReadError;
use crate::source::Request;
use crate::units::Clock;
use crate::view::{Rule, Session, View};

pub(crate) struct Settings {
    pub request: Request,
    pub rule: Rule,
    pub clock: Clock,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Read(ReadError),
    #[error("cannot use the terminal: {0}; `snaptree list` needs none")]
    Terminal(#[from] io::Error),
}

/// Runs the explorer until the user leaves it. The terminal is restored before this returns.
pub(crate) fn explore(settings: Settings) -> Result<(), Failure> {
    let source = settings.request.load().map_err(Failure::Read)?;
    let session = Session::new(View::new(source.forest, settings.rule), settings.clock);
    let mut app = App::new(settings.request.location.label(), source.format, session);
    let mut terminal = Terminal::open()?;
    loop {
        terminal.draw(|frame| app.draw(frame))?;
        if app.update(crossterm::event::read()?) == Some(Effect::Quit) {
            return Ok(());
        }
    }
}
