//! Asking for a password on the terminal.

use std::io::Write;

use rustix::termios::{self, LocalModes, OptionalActions};

use super::{LENGTH, Secret};
use crate::error::Result;
use crate::source::Console;
use crate::source::console::Loan;
use crate::text;

const ATTEMPTS: usize = 3;

#[derive(Debug, thiserror::Error)]
#[error("no password was typed")]
struct NotTyped;

/// How a password is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trial {
    Here,
    /// By another program, which may take long and may need the terminal itself.
    ByChild,
}

/// The terminal, borrowed for questions. Its loan puts the echo back, on a signal too.
pub(crate) struct Prompt<'a>(Loan<'a>);

impl<'a> Prompt<'a> {
    /// Borrows the terminal, or returns `None` if the program has none.
    pub(crate) fn on(console: &'a Console) -> Option<Self> {
        console.borrow().ok().map(Self)
    }

    /// Asks `question`, and offers each answer that is not empty to `open`. Returns `None` after
    /// three wrong passwords.
    pub(crate) fn ask_until<T>(
        self,
        question: &str,
        trial: Trial,
        mut open: impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let console = self.0.console;
        let mut kept = Some(self);
        let mut question = question;
        for _ in 0..ATTEMPTS {
            let prompt = match kept.take() {
                Some(prompt) => prompt,
                None => Self(console.borrow()?),
            };
            prompt.hide_typing()?;
            let password = prompt.ask(question)?;
            match trial {
                Trial::Here => kept = Some(prompt),
                Trial::ByChild => drop(prompt),
            }
            if !password.bytes().is_empty()
                && let Some(opened) = open(password.bytes())
            {
                return Ok(Some(opened));
            }
            question = "That password is wrong. Try again";
        }
        Ok(None)
    }

    fn hide_typing(&self) -> Result<()> {
        let mut modes = termios::tcgetattr(&self.0.tty)?;
        modes.local_modes -= LocalModes::ECHO;
        modes.local_modes |= LocalModes::ICANON | LocalModes::ECHONL;
        Ok(termios::tcsetattr(
            &self.0.tty,
            OptionalActions::Now,
            &modes,
        )?)
    }

    fn ask(&self, question: &str) -> Result<Secret> {
        let mut tty = &self.0.tty;
        write!(tty, "{}: ", text::visible(question))?;
        // A terminal in this mode gives one line to each read.
        let mut typed = Secret::new(vec![0; LENGTH.most as usize]);
        let len = rustix::io::retry_on_intr(|| rustix::io::read(tty, &mut typed.0[..]))?;
        typed.0.truncate(len);
        if typed.0.pop() != Some(b'\n') {
            writeln!(tty)?;
            return Err(NotTyped.into());
        }
        Ok(typed)
    }
}
