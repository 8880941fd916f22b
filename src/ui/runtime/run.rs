//! The event loop.

use std::ffi::c_int;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use signal_hook::consts::SIGHUP;
use signal_hook::low_level;

use super::inbox::{Inbox, Message};
use super::keyboard::Keyboard;
use super::loader::Loader;
use super::pipeline;
use super::signals::{Signals, Whom};
use super::terminal::Terminal;
use crate::error::ReadError;
use crate::progress::Progress;
use crate::source::{Location, TerminalUse};
use crate::ui::Settings;
use crate::ui::app::App;
use crate::ui::screen::Effect;
use crate::view::Review;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Read(ReadError),
    #[error("cannot use the terminal: {0}; `snaptree list` needs none")]
    Terminal(#[from] io::Error),
}

/// Runs the explorer until the user leaves it. The terminal is restored before this returns.
/// Returns the script that is to be printed, if the user has asked for that.
pub(crate) fn explore(settings: Settings) -> Result<Option<Arc<Review>>, Failure> {
    let inbox = Inbox::new();
    let signals = Signals::listen(&inbox.sender())?;
    let console = inbox.console();
    let loader = Loader::start(settings.clone(), console.clone(), inbox.sender());
    let mut running = Running {
        app: App::new(&settings),
        terminal: Terminal::new(settings.mouse)?,
        keyboard: None,
        wanted_by_load: TerminalUse::None,
        reads_stdin: matches!(settings.request.location, Location::Stdin),
        quiet_since: Instant::now(),
        inbox,
        loader,
        signals,
    };
    let ending = running.run();
    running.app.end();
    drop(running.terminal);
    // Any sooner, a child that writes to the terminal as it ends would be stopped for that.
    console.cancel();
    match ending? {
        Ending::Quit => {}
        Ending::Print(review) => return Ok(Some(review)),
        Ending::Signal(signal) => low_level::emulate_default_handler(signal)?,
    }
    Ok(None)
}

enum Ending {
    Quit,
    Print(Arc<Review>),
    Signal(c_int),
}

struct Running {
    app: App,
    inbox: Inbox,
    loader: Loader,
    signals: Signals,
    terminal: Terminal,
    /// `Some` while the explorer is on the screen.
    keyboard: Option<Keyboard>,
    wanted_by_load: TerminalUse,
    reads_stdin: bool,
    /// When the program started, or a load last gave the terminal back.
    quiet_since: Instant,
}

type Flow = ControlFlow<Ending>;

impl Running {
    fn run(&mut self) -> Result<Ending, Failure> {
        loop {
            if self.keyboard.is_none() && self.may_show() {
                self.show()?;
            }
            if self.keyboard.is_some() {
                let drawn = self.terminal.draw(|frame| self.app.draw(frame));
                if drawn.is_err() {
                    return Ok(Ending::Signal(SIGHUP));
                }
            }
            let message = if self.app.is_busy() {
                self.inbox.next_within(Progress::INTERVAL)
            } else {
                self.inbox.next()
            };
            if let Flow::Break(ending) = self.handle(message)? {
                return Ok(ending);
            }
        }
    }

    /// Whether the explorer may take over the terminal. A quick load, and above all a quick refusal,
    /// never flashes the full screen.
    fn may_show(&self) -> bool {
        if self.wanted_by_load == TerminalUse::Needed {
            return false;
        }
        if self.app.is_loaded() {
            return true;
        }
        let is_slow = self.quiet_since.elapsed() >= Progress::INTERVAL;
        is_slow && !self.input_waits_for_user()
    }

    /// Whether the user may be typing the source itself, or a password for the program that sends it.
    fn input_waits_for_user(&self) -> bool {
        if !self.reads_stdin {
            return false;
        }
        let is_silent = self.app.progress().is_some_and(Progress::is_waiting);
        io::stdin().is_terminal() || (is_silent && pipeline::has_asker())
    }

    fn set_up_terminal(&mut self) -> io::Result<()> {
        self.terminal.enter()?;
        self.terminal
            .stop_writers(self.wanted_by_load == TerminalUse::Possible)
    }

    fn show(&mut self) -> io::Result<()> {
        self.set_up_terminal()?;
        self.keyboard = Some(Keyboard::start(self.inbox.sender())?);
        Ok(())
    }

    fn hide(&mut self) {
        if let Some(keyboard) = self.keyboard.take() {
            keyboard.stop();
            self.terminal.leave();
        }
    }

    fn handle(&mut self, message: Message) -> Result<Flow, Failure> {
        match message {
            Message::Fatal(signal) => return Ok(Flow::Break(Ending::Signal(signal))),
            Message::Stop => return self.stop(Whom::Process),
            Message::Resumed if self.keyboard.is_some() => self.set_up_terminal()?,
            Message::Resumed => {}
            Message::Terminal(wanted, _waiting) => self.lend(wanted)?,
            Message::Update(update) => {
                if let Some(effect) = self.app.update(update) {
                    return self.carry_out(effect);
                }
            }
        }
        Ok(Flow::Continue(()))
    }

    fn stop(&mut self, whom: Whom) -> Result<Flow, Failure> {
        self.hide();
        match self.signals.stop(whom)? {
            Some(fatal) => Ok(Flow::Break(Ending::Signal(fatal))),
            None => Ok(Flow::Continue(())),
        }
    }

    /// Gives a load as much of the terminal as it wants.
    fn lend(&mut self, wanted: TerminalUse) -> io::Result<()> {
        if self.wanted_by_load == TerminalUse::Needed {
            self.quiet_since = Instant::now();
        }
        self.wanted_by_load = wanted;
        if wanted == TerminalUse::Needed {
            self.hide();
        } else if self.keyboard.is_some() {
            self.terminal
                .stop_writers(wanted == TerminalUse::Possible)?;
        }
        Ok(())
    }

    fn carry_out(&mut self, effect: Effect) -> Result<Flow, Failure> {
        match effect {
            Effect::Quit => return Ok(Flow::Break(Ending::Quit)),
            Effect::QuitAndPrint(review) => return Ok(Flow::Break(Ending::Print(review))),
            Effect::Fail(error) => return Err(Failure::Read(error)),
            Effect::Reload => self.loader.reload(),
            Effect::Repaint => self.terminal.repaint()?,
            Effect::Copy(text) => self.terminal.copy(&text)?,
            Effect::Suspend => return self.stop(Whom::Job),
        }
        Ok(Flow::Continue(()))
    }
}
