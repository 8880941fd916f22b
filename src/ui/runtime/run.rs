//! The event loop.

use std::ffi::c_int;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;

use signal_hook::consts::{SIGHUP, SIGTSTP};
use signal_hook::low_level;

use super::inbox::{Inbox, Message};
use super::loader::Loader;
use super::pipeline;
use super::terminal::Terminal;
use crate::error::ReadError;
use crate::source::{Location, Progress};
use crate::ui::Settings;
use crate::ui::app::{App, Update};
use crate::ui::screen::Effect;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Read(ReadError),
    #[error("cannot use the terminal: {0}; `snaptree list` needs none")]
    Terminal(#[from] io::Error),
}

/// Runs the explorer until the user leaves it. The terminal is restored before this returns.
pub(crate) fn explore(settings: Settings) -> Result<(), Failure> {
    let inbox = Inbox::new();
    let mut app = App::new(&settings);
    let is_stdin = matches!(settings.request.location, Location::Stdin);
    let loader = Loader::start(settings.clone(), inbox.sender());
    let terminal = Terminal::new(settings.mouse);

    // A quick load, and above all a quick refusal, never flashes the full screen. Input that is
    // being pasted into the terminal gets all the time it needs.
    let patience = Some(Progress::INTERVAL).filter(|_| !(is_stdin && io::stdin().is_terminal()));
    while !app.is_loaded()
        && let Some(Message::Update(update)) = inbox.next(patience)
    {
        if let Some(Effect::Fail(error)) = app.update(update) {
            return Err(Failure::Read(error));
        }
    }
    if is_stdin && app.progress().is_some_and(Progress::is_waiting) {
        pipeline::wait_for_passwords();
    }

    let terminal = inbox
        .listen_to_signals()
        .and(terminal)
        .and_then(|mut terminal| terminal.enter().map(|()| terminal))
        .inspect_err(|_| app.give_up())?;
    inbox.listen_to_terminal();
    let mut running = Running {
        app,
        inbox,
        loader,
        terminal,
    };
    let ending = running.run();
    running.app.give_up();
    // Freeing a million objects would only delay the exit.
    std::mem::forget(running.app);
    drop(running.terminal);
    if let Some(signal) = ending? {
        low_level::emulate_default_handler(signal)?;
    }
    Ok(())
}

struct Running {
    app: App,
    inbox: Inbox,
    loader: Loader,
    terminal: Terminal,
}

/// A break carries the signal that ends the program, or `None` if the user quit.
type Flow = ControlFlow<Option<c_int>>;

impl Running {
    fn run(&mut self) -> Result<Option<c_int>, Failure> {
        loop {
            if self.terminal.draw(|frame| self.app.draw(frame)).is_err() {
                return Ok(Some(SIGHUP));
            }
            let patience = self.app.is_busy().then_some(Progress::INTERVAL);
            match self
                .inbox
                .next(patience)
                .unwrap_or(Message::Update(Update::Tick))
            {
                Message::Fatal(signal) => return Ok(Some(signal)),
                Message::Resumed => self.terminal.enter()?,
                Message::Update(update) => {
                    if let Some(effect) = self.app.update(update)
                        && let Flow::Break(signal) = self.carry_out(effect)?
                    {
                        return Ok(signal);
                    }
                }
            }
        }
    }

    fn carry_out(&mut self, effect: Effect) -> Result<Flow, Failure> {
        match effect {
            Effect::Quit => return Ok(Flow::Break(None)),
            Effect::Fail(error) => return Err(Failure::Read(error)),
            Effect::Reload => self.loader.reload(),
            Effect::Repaint => self.terminal.repaint()?,
            Effect::Copy(text) => self.terminal.copy(&text)?,
            Effect::Suspend => {
                self.terminal.leave();
                low_level::raise(SIGTSTP)?;
                // `kill %1` wakes a stopped job in the background, where the terminal is not ours.
                if let Some(signal) = self.inbox.fatal_signal() {
                    return Ok(Flow::Break(Some(signal)));
                }
                self.terminal.enter()?;
            }
        }
        Ok(Flow::Continue(()))
    }
}
