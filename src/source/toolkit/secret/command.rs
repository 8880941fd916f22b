//! Getting a password from a program, which runs without a shell.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, ExitStatus};

use super::Secret;
use crate::error::Result;
use crate::source::Console;
use crate::source::toolkit::child;

/// None of these repeats the command, which may well hold the password.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("the password command is empty, or has a quote that is not closed")]
    Syntax,
    #[error("the password command cannot be started: {0}")]
    Start(io::Error),
    #[error("the password command failed ({0})")]
    Failed(ExitStatus),
}

impl Secret {
    /// Runs a command line such as `pass show 'my backup'`, and takes all that it prints. The
    /// program gets the terminal if it asks a question of its own.
    pub(crate) fn from_command(line: &OsStr, console: &Console) -> Result<Self> {
        let words = split(line.as_bytes()).ok_or(Refusal::Syntax)?;
        let (program, arguments) = words.split_first().ok_or(Refusal::Syntax)?;
        let mut command = Command::new(OsStr::from_bytes(program));
        for argument in arguments {
            command.arg(OsStr::from_bytes(argument));
        }
        let finished = child::run(&mut command, console, Self::read).map_err(Refusal::Start)?;
        let output = finished.output?;
        if !finished.status.success() {
            return Err(Refusal::Failed(finished.status).into());
        }
        Ok(output)
    }
}

/// Splits a command line at white space, except between quotes. A backslash is an ordinary
/// character. Returns `None` if a quote is not closed.
pub(crate) fn split(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut open_quote = None;
    for &byte in line {
        if open_quote == Some(byte) {
            open_quote = None;
        } else if open_quote.is_some() {
            word.get_or_insert_default().push(byte);
        } else if byte == b'\'' || byte == b'"' {
            open_quote = Some(byte);
            // A pair of quotes makes a word even with nothing between them.
            word.get_or_insert_default();
        } else if !byte.is_ascii_whitespace() {
            word.get_or_insert_default().push(byte);
        } else if let Some(finished) = word.take() {
            words.push(finished);
        }
    }
    if open_quote.is_some() {
        return None;
    }
    words.extend(word);
    Some(words)
}

#[test]
fn a_command_is_split_without_a_shell() {
    let words = split(br#" pass  show 'a "b' "" $HOME;x\y "#).unwrap();
    assert_eq!(
        words,
        ["pass", "show", "a \"b", "", r"$HOME;x\y"].map(str::as_bytes)
    );
    assert_eq!(split(b"echo 'open"), None);
}
