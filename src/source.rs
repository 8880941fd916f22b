//! Opening a source: finding it, telling its format, and handing it to that format's reader.

mod bytes;
mod files;
mod graph;
mod gvfs;
mod input;
mod lines;
mod location;
mod obnam;
mod ostree;
mod pointers;
mod progress;
mod qcow2;
mod sssd;
mod watchlist;

use std::fmt;
use std::str::FromStr;

use input::Input;
pub(crate) use location::Location;
pub(crate) use progress::Progress;
pub(crate) use watchlist::Watchlist;

use crate::error::{ReadError, Result};
use crate::forest::Forest;

/// Every format, in the order in which detection tries them.
static FORMATS: &[Format] = &[
    sssd::FORMAT,
    ostree::FORMAT,
    obnam::FORMAT,
    qcow2::FORMAT,
    gvfs::FORMAT,
    pointers::FORMAT,
];

/// One reader.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub name: &'static str,
    /// Whether the input looks like this format, even a damaged or unsupported version of it.
    detect: fn(&Input) -> bool,
    read: fn(Input, &Context) -> Result<Forest>,
}

impl Format {
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        FORMATS.iter().map(|format| format.name)
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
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
    #[error(
        "this directory holds nothing that snaptree reads; give a file in it, or the top of a repository"
    )]
    Directory,
}

/// What to open, and how.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub location: Location,
    /// Skips detection.
    pub format: Option<Format>,
}

/// What a reader reports besides its result.
#[derive(Default)]
pub(crate) struct Context {
    pub progress: Progress,
    pub watchlist: Watchlist,
}

/// An opened source.
pub(crate) struct Source {
    pub forest: Forest,
    pub format: &'static str,
}

impl Request {
    pub(crate) fn load(&self, context: &Context) -> Result<Source> {
        self.read(context)
            .map_err(|error| error.in_file(self.location.to_string()))
    }

    fn read(&self, context: &Context) -> Result<Source> {
        let input = self.location.open(context)?;
        let format = match self.format {
            Some(format) => format,
            None => detect(&input)?,
        };
        let forest = (format.read)(input, context)?;
        Ok(Source {
            forest,
            format: format.name,
        })
    }
}

fn detect(input: &Input) -> Result<Format> {
    FORMATS
        .iter()
        .find(|format| (format.detect)(input))
        .copied()
        .ok_or_else(|| {
            ReadError::from(match input.head() {
                _ if input.directory().is_some() => Unrecognised::Directory,
                [] => Unrecognised::Empty,
                head => Unrecognised::File(crate::text::hex(&head[..head.len().min(4)], " ")),
            })
        })
}
