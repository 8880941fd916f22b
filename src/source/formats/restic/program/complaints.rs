//! What restic writes to standard error, made fit to be shown.

use std::collections::VecDeque;
use std::process::ExitStatus;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Address;
use crate::error::ReadError;
use crate::text;

/// The cause comes last, and restic may follow it with two lines of advice.
const MOST_LINES: usize = 4;
const LONGEST_LINE: usize = 400;
/// restic's exit status since 0.17.1. Before that, only its words tell.
const WRONG_PASSWORD: i32 = 12;

#[derive(Debug, thiserror::Error)]
#[error("wrong password")]
pub(in super::super) struct WrongPassword;

/// A call of restic that did not succeed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("restic failed{}: {words}", .status.map_or(String::new(), |status| format!(" ({status})")))]
pub(in super::super) struct Failed {
    /// `None` if it was not left to try again.
    status: Option<ExitStatus>,
    words: String,
}

/// The last lines that tell something, without secrets or control characters.
#[derive(Default)]
pub(in super::super) struct Complaints(Mutex<VecDeque<String>>);

impl Complaints {
    fn lines(&self) -> MutexGuard<'_, VecDeque<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in a line. Returns it as it may be shown, unless it tells nothing.
    pub(super) fn add(&self, line: &str, address: &Address) -> Option<String> {
        if is_noise(line) {
            return None;
        }
        let shown = text::clip(&address.mask_in(line.trim()), LONGEST_LINE);
        let mut lines = self.lines();
        lines.retain(|earlier| *earlier != shown);
        if lines.len() == MOST_LINES {
            lines.pop_front();
        }
        lines.push_back(shown.clone());
        Some(shown)
    }

    /// Joins the lines, if there are any.
    pub(in super::super) fn words(&self) -> Option<String> {
        match self.lines().make_contiguous() {
            [] => None,
            lines => Some(lines.join("; ")),
        }
    }

    pub(super) fn into_error(self, status: Option<ExitStatus>) -> ReadError {
        let words = self.words().unwrap_or("it gave no reason".into());
        let code = status.and_then(|status| status.code());
        if code == Some(WRONG_PASSWORD) || words.contains("wrong password or no key found") {
            return WrongPassword.into();
        }
        Failed { status, words }.into()
    }
}

/// Whether a line is empty, or a part of the stack trace that follows some errors. Such a trace has
/// the name of a function on one line, and its file after a tab on the next.
fn is_noise(line: &str) -> bool {
    let is_function = ["github.com/", "golang.org/", "main.", "runtime."]
        .iter()
        .any(|start| line.starts_with(start));
    is_function || line.starts_with('\t') || line.trim().is_empty()
}
