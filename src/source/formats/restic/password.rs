//! Getting the password, in restic's own ways. There is no option that takes it.

use std::env;
use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use zeroize::Zeroizing;

use super::seal::Key;
use crate::error::Result;
use crate::source::Console;
use crate::source::toolkit::secret::{KeptKey, Prompt, Secret, Trial};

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
    #[arg(skip)]
    pub(super) master_key: KeptKey<Key>,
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
    #[error(
        "this restic repository needs a password, and there is no terminal to ask on; set RESTIC_PASSWORD_FILE, RESTIC_PASSWORD_COMMAND or RESTIC_PASSWORD"
    )]
    NoTerminal,
}

/// Where the password comes from.
enum Way {
    NoPassword,
    Command(OsString),
    File(PathBuf),
    Variable(Secret),
    Terminal,
}

impl PasswordOptions {
    /// Offers passwords to `open` until one fits. Returns `None` if none does.
    pub(super) fn try_passwords<T>(
        &self,
        repo: &Path,
        console: &Console,
        trial: Trial,
        mut open: impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        match self.way()? {
            Way::NoPassword => Ok(open(b"")),
            Way::Variable(password) => Ok(open(password.bytes())),
            Way::Command(line) => {
                let output = Secret::from_command(&line, console)?;
                Ok(open(trimmed_password(&output)?))
            }
            Way::File(path) => {
                let content = decode(Secret::from_file(&path)?);
                let password = trimmed_password(&content)?;
                if let Some(opened) = open(password) {
                    return Ok(Some(opened));
                }
                // rustic takes the first line, as it is.
                let line = first_line(content.bytes());
                if line.is_empty() || line == password {
                    return Ok(None);
                }
                Ok(open(line))
            }
            Way::Terminal => {
                let prompt = Prompt::on(console).ok_or(Refusal::NoTerminal)?;
                let question = format!("Password for the restic repository {}", repo.display());
                prompt.ask_until(&question, trial, open)
            }
        }
    }

    /// Picks the one way that the options and the environment name.
    fn way(&self) -> Result<Way, Refusal> {
        let command = self
            .password_command
            .clone()
            .or_else(|| variable("RESTIC_PASSWORD_COMMAND"));
        let file = self
            .password_file
            .clone()
            .or_else(|| variable("RESTIC_PASSWORD_FILE").map(PathBuf::from));
        let password = variable("RESTIC_PASSWORD").map(Secret::from_variable);
        match (command, file, password) {
            (None, None, None) if self.insecure_no_password => Ok(Way::NoPassword),
            _ if self.insecure_no_password => Err(Refusal::NotEmpty),
            (Some(_), Some(_), _) => Err(Refusal::Both),
            (Some(command), None, _) => Ok(Way::Command(command)),
            (None, Some(path), _) => Ok(Way::File(path)),
            (None, None, Some(password)) => Ok(Way::Variable(password)),
            (None, None, None) => Ok(Way::Terminal),
        }
    }
}

/// The value of an environment variable. As for restic, an empty one is not set.
pub(super) fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The password in a file or in a command's output: all of it, without white space at its ends.
fn trimmed_password(content: &Secret) -> Result<&[u8], Refusal> {
    let password = match str::from_utf8(content.bytes()) {
        Ok(text) => text.trim().as_bytes(),
        Err(_) => content.bytes().trim_ascii(),
    };
    if password.is_empty() {
        return Err(Refusal::Empty);
    }
    Ok(password)
}

fn first_line(content: &[u8]) -> &[u8] {
    let end = memchr::memchr(b'\n', content).unwrap_or(content.len());
    let line = &content[..end];
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// Drops a byte order mark, and turns UTF-16 that has one into UTF-8.
pub(super) fn decode(content: Secret) -> Secret {
    match content.bytes() {
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => Secret::new(rest.into()),
        _ => content,
    }
}

fn from_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> Secret {
    let mut text = Zeroizing::new(String::with_capacity(2 * bytes.len()));
    let (pairs, _) = bytes.as_chunks();
    for decoded in char::decode_utf16(pairs.iter().copied().map(code_unit)) {
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    Secret::new(text.as_bytes().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_may_have_a_byte_order_mark() {
        for content in [
            &b"\xef\xbb\xbf \xc3\xa9\r\n"[..],
            b"\xff\xfe\xe9\0\n\0",
            b"\xfe\xff\0\xe9",
        ] {
            let decoded = decode(Secret::new(content.into()));
            assert_eq!(trimmed_password(&decoded).unwrap(), "é".as_bytes());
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
