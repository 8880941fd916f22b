//! Getting the password, in restic's own ways. There is no option that takes it.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Mutex};

use clap::ValueHint;
use rustix::termios::{self, LocalModes, OptionalActions};
use zeroize::Zeroizing;

use super::seal::Key;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::Console;
use crate::source::toolkit::child;
use crate::text;

const LENGTH: Limit = Limit::new(1 << 16, "bytes in a password");
const PROMPTS: usize = 3;

#[derive(Clone, Default, clap::Args)]
pub(super) struct PasswordOptions {
    /// Read a restic repository's password from this file [env: RESTIC_PASSWORD_FILE]
    #[arg(long, global = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) password_file: Option<PathBuf>,
    /// Get it from this command, which runs without a shell [env: RESTIC_PASSWORD_COMMAND]
    #[arg(long, global = true, value_name = "COMMAND")]
    password_command: Option<OsString>,
    /// Open a restic repository whose password is empty
    #[arg(long, global = true)]
    pub(super) insecure_no_password: bool,
    /// All loads of one source share it, so that a reload does not ask again.
    #[arg(skip)]
    pub(super) master_key: Arc<Mutex<Option<Arc<Key>>>>,
}

/// A command may well hold the password.
impl fmt::Debug for PasswordOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordOptions").finish_non_exhaustive()
    }
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("a password file and a password command exclude each other; unset one")]
    Both,
    #[error("--insecure-no-password excludes the other ways to give a password; unset them")]
    NotEmpty,
    #[error("the password is empty; if that is right, say so with --insecure-no-password")]
    Empty,
    #[error("the password command is empty, or has a quote that is not closed")]
    Syntax,
    #[error("the password command cannot be started: {0}")]
    Start(io::Error),
    #[error("the password command failed ({0})")]
    Failed(ExitStatus),
    #[error(
        "this restic repository needs a password, and there is no terminal to ask on; set RESTIC_PASSWORD_FILE, RESTIC_PASSWORD_COMMAND or RESTIC_PASSWORD"
    )]
    NoTerminal,
    #[error("no password was typed")]
    NotTyped,
}

/// It never grows, since that would leave a copy behind.
type Secret = Zeroizing<Vec<u8>>;

fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

impl PasswordOptions {
    /// Offers passwords to `open` until one fits. `None` if none does.
    pub(super) fn try_passwords<T>(
        &self,
        repo: &Path,
        console: &Console,
        mut open: impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let command = self
            .password_command
            .clone()
            .or_else(|| variable("RESTIC_PASSWORD_COMMAND"));
        let file = self
            .password_file
            .clone()
            .or_else(|| variable("RESTIC_PASSWORD_FILE").map(PathBuf::from));
        let given = variable("RESTIC_PASSWORD").map(|password| Secret::new(password.into_vec()));
        let mut open_unless_empty = |password: &[u8]| match password {
            [] => Err(ReadError::from(Refusal::Empty)),
            _ => Ok(open(password)),
        };
        match (command, file, given) {
            (None, None, None) if self.insecure_no_password => Ok(open(b"")),
            _ if self.insecure_no_password => Err(Refusal::NotEmpty.into()),
            (Some(_), Some(_), _) => Err(Refusal::Both.into()),
            (Some(command), None, _) => open_unless_empty(trim(&run(&command, console)?)),
            (None, Some(path), _) => {
                let read = File::open(&path)
                    .map_err(ReadError::from)
                    .and_then(|mut file| read_secret(&mut file));
                let content = decode(read.map_err(|error| error.in_file(&path))?);
                // rustic takes the first line, as it is.
                let line = content
                    .split(|&byte| byte == b'\n')
                    .next()
                    .unwrap_or_default();
                let line = Some(line.strip_suffix(b"\r").unwrap_or(line))
                    .filter(|&line| line != trim(&content));
                Ok(open_unless_empty(trim(&content))?
                    .or_else(|| open(line.filter(|line| !line.is_empty())?)))
            }
            (None, None, Some(password)) => Ok(open(&password)),
            (None, None, None) => prompt(repo, console, open),
        }
    }
}

fn read_secret(from: &mut dyn Read) -> Result<Secret> {
    let mut secret = Secret::new(Vec::with_capacity(2 * LENGTH.most as usize));
    from.take(LENGTH.most + 1).read_to_end(&mut secret)?;
    LENGTH.check(secret.len())?;
    Ok(secret)
}

fn trim(bytes: &[u8]) -> &[u8] {
    str::from_utf8(bytes).map_or(bytes.trim_ascii(), |text| text.trim().as_bytes())
}

/// Drops a byte order mark, and turns UTF-16 that has one into UTF-8.
fn decode(mut content: Secret) -> Secret {
    let unit = match **content {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        [0xef, 0xbb, 0xbf, ..] => {
            content.drain(..3);
            return content;
        }
        _ => return content,
    };
    let mut text = Zeroizing::new(String::with_capacity(2 * content.len()));
    let units = content[2..].as_chunks().0.iter().copied().map(unit);
    text.extend(
        char::decode_utf16(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)),
    );
    Secret::new(text.as_bytes().into())
}

/// Splits at white space, except between quotes. A backslash is an ordinary character.
fn split(command: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut quote = None;
    for &byte in command {
        match (quote, byte) {
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, _) if byte.is_ascii_whitespace() => {
                words.extend(word.take());
                continue;
            }
            (Some(open), _) if open == byte => quote = None,
            _ => word.get_or_insert_default().push(byte),
        }
        word.get_or_insert_default();
    }
    words.extend(word);
    quote.is_none().then_some(words)
}

fn run(command: &OsStr, console: &Console) -> Result<Secret> {
    let words = split(command.as_bytes()).ok_or(Refusal::Syntax)?;
    let mut words = words.iter().map(|word| OsStr::from_bytes(word));
    let mut command = Command::new(words.next().ok_or(Refusal::Syntax)?);
    let finished = child::run(command.args(words), console, read_secret).map_err(Refusal::Start)?;
    let output = finished.output?;
    match finished.status {
        status if status.success() => Ok(output),
        status => Err(Refusal::Failed(status).into()),
    }
}

/// The loan puts the echo back, on a signal too.
fn prompt<T>(
    repo: &Path,
    console: &Console,
    mut open: impl FnMut(&[u8]) -> Option<T>,
) -> Result<Option<T>> {
    let loan = console.borrow().map_err(|_| Refusal::NoTerminal)?;
    let mut tty = &loan.tty;
    let mut modes = termios::tcgetattr(tty)?;
    modes.local_modes -= LocalModes::ECHO;
    modes.local_modes |= LocalModes::ICANON | LocalModes::ECHONL;
    termios::tcsetattr(tty, OptionalActions::Now, &modes)?;
    for attempt in 0..PROMPTS {
        match attempt {
            0 => write!(
                tty,
                "Password for the restic repository {}: ",
                text::visible(&repo.to_string_lossy())
            )?,
            _ => write!(tty, "That password is wrong. Try again: ")?,
        }
        // A terminal in this mode gives one line to each read.
        let mut line = Secret::new(vec![0; LENGTH.most as usize]);
        let len = rustix::io::retry_on_intr(|| rustix::io::read(tty, &mut line[..]))?;
        let Some(password) = line[..len].strip_suffix(b"\n") else {
            writeln!(tty)?;
            return Err(Refusal::NotTyped.into());
        };
        if let Some(opened) = Some(password)
            .filter(|password| !password.is_empty())
            .and_then(&mut open)
        {
            return Ok(Some(opened));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_is_split_without_a_shell() {
        let words = split(br#" pass  show 'a "b' "" $HOME;x\y "#).unwrap();
        assert_eq!(
            words,
            ["pass", "show", "a \"b", "", r"$HOME;x\y"].map(str::as_bytes)
        );
        assert_eq!(split(b"echo 'open"), None);
    }

    #[test]
    fn a_file_may_have_a_byte_order_mark() {
        for content in [
            &b"\xef\xbb\xbf \xc3\xa9\r\n"[..],
            b"\xff\xfe\xe9\0\n\0",
            b"\xfe\xff\0\xe9",
        ] {
            assert_eq!(trim(&decode(Secret::new(content.into()))), "é".as_bytes());
        }
    }

    #[test]
    fn debug_output_has_no_command() {
        let options = PasswordOptions {
            password_command: Some("echo secret".into()),
            ..PasswordOptions::default()
        };
        assert_eq!(format!("{options:?}"), "PasswordOptions { .. }");
    }
}
