//! Telling a source's format, or saying why none fits.

use std::str::FromStr;

use super::format::Fit;
use super::formats::FORMATS;
use super::toolkit::files;
use super::toolkit::lines::Lines;
use super::{Format, FormatOptions, Input};
use crate::error::{ReadError, Result};
use crate::text;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unrecognised {
    #[error("no such format")]
    Name,
    #[error("it is empty")]
    Empty,
    #[error(
        "unknown format: it starts with the bytes {0}, which fits none of {names}; --format names one",
        names = Format::names().collect::<Vec<_>>().join(", ")
    )]
    File(String),
    #[error("unknown format: it is text that starts with '{0}'{hints}", hints = text_hints())]
    Text(String),
    #[error(
        "this directory holds nothing that snaptree reads; give a file in it, or the top of a repository"
    )]
    Directory,
}

fn text_hints() -> String {
    let hints = FORMATS.iter().filter_map(|format| format.text_hint);
    hints.flat_map(|hint| ["; ", hint]).collect()
}

impl Format {
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        FORMATS.iter().map(|format| format.name)
    }
}

impl FromStr for Format {
    type Err = Unrecognised;

    fn from_str(name: &str) -> Result<Self, Unrecognised> {
        FORMATS
            .iter()
            .find(|format| format.name.eq_ignore_ascii_case(name))
            .copied()
            .ok_or(Unrecognised::Name)
    }
}

pub(super) fn format_of(input: &Input, options: &FormatOptions) -> Result<Format> {
    let mut best = None;
    for format in FORMATS {
        match (format.detect)(input, options) {
            Some(Fit::Sure) => return Ok(*format),
            Some(fit) if best.is_none_or(|(best, _)| fit > best) => best = Some((fit, *format)),
            _ => {}
        }
    }
    best.map(|(_, format)| format)
        .ok_or_else(|| unrecognised(input))
}

fn unrecognised(input: &Input) -> ReadError {
    if let Some(dir) = input.directory() {
        return files::first_denied(dir, 2).unwrap_or_else(|| Unrecognised::Directory.into());
    }
    let head = input.head();
    let mut lines = Lines::new(head);
    loop {
        return match lines.next() {
            Ok(Some((_, line))) if line.trim().is_empty() => continue,
            Ok(Some((_, line))) if !line.contains(|c: char| c.is_control() && c != '\t') => {
                Unrecognised::Text(text::excerpt(&line.trim().replace('\t', " "))).into()
            }
            Ok(Some(_)) => Unrecognised::File(text::hex(&head[..head.len().min(4)], " ")).into(),
            Ok(None) => Unrecognised::Empty.into(),
            Err(error) => error,
        };
    }
}
