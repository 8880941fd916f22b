//! Telling from the start of a listing how it is written.

use super::cells::{Layout, Separator};
use super::guess;
use super::paste::{Invocation, is_complaint, is_empty_answer, is_noise};
use super::values::Columns;
use crate::source::toolkit::lines::{Lines, is_elision, without_markup};

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Notation {
    Json,
    /// Rows follow a header or a command that names their columns, and what stands above that is noise.
    Table,
    /// Rows whose columns `--columns` names, or their shapes give away.
    Headerless(Layout),
    /// Only messages, such as `no datasets available`.
    Messages,
}

impl Notation {
    /// The notation of the listing that starts with `head`, or `None` if nothing tells its columns
    /// apart. `is_whole` tells that nothing follows `head`.
    pub(super) fn of(head: &[u8], is_whole: bool, columns: Option<&Columns>) -> Option<Self> {
        let lines = first_lines(head, is_whole);
        if has_json(&lines) {
            return Some(Self::Json);
        }
        if lines.iter().any(|line| Layout::of_header(line).is_some()) {
            return Some(Self::Table);
        }
        if columns.is_none()
            && let Some(command) = lines.iter().find_map(|line| Invocation::parse(line))
            && command.is_explicit
        {
            return Some(Self::Table);
        }

        let separator = if lines.iter().any(|line| has_inner_tab(line)) {
            Separator::Tab
        } else {
            Separator::Space
        };
        let rows: Vec<&str> = lines
            .iter()
            .filter(|line| may_be_row(line, separator))
            .map(|line| line.trim())
            .collect();
        if rows.is_empty() {
            let has_message = lines
                .iter()
                .any(|line| is_complaint(line) || is_empty_answer(line));
            return if has_message {
                Some(Self::Messages)
            } else {
                None
            };
        }
        let columns = match columns {
            Some(Columns(given)) => given.clone(),
            None => guess::columns(&rows, separator)?.to_vec(),
        };
        Some(Self::Headerless(Layout::headerless(columns, separator)))
    }
}

/// The lines of `head` without their markup. A last line that may be cut is left out, unless it is
/// the only one or starts a JSON document.
fn first_lines(head: &[u8], is_whole: bool) -> Vec<String> {
    let mut reader = Lines::new(head);
    let mut lines = Vec::new();
    while let Ok(Some((_, line))) = reader.next() {
        lines.push(without_markup(line).to_owned());
    }
    if !is_whole
        && let [_, .., last] = lines.as_slice()
        && !opens_object(last)
    {
        lines.pop();
    }
    lines
}

fn opens_object(line: &str) -> bool {
    line.trim_start().starts_with('{')
}

/// Whether a line opens an object, in which a key of the JSON of `zfs` follows.
fn has_json(lines: &[String]) -> bool {
    lines
        .iter()
        .skip_while(|line| !opens_object(line))
        .any(|line| line.contains("\"datasets\"") || line.contains("\"output_version\""))
}

fn has_inner_tab(line: &str) -> bool {
    line.trim().contains('\t')
}

/// Whether a line could be a row, as far as that shows without knowing the columns.
fn may_be_row(line: &str, separator: Separator) -> bool {
    if is_complaint(line) || is_elision(line) || Invocation::parse(line).is_some() {
        return false;
    }
    if separator == Separator::Tab {
        has_inner_tab(line)
    } else {
        !is_noise(line)
    }
}
