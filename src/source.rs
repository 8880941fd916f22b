//! Opening a source: finding it, telling its format, and handing it to that format's reader.

mod formats;
mod location;
mod progress;
mod toolkit;
mod watchlist;

use std::str::FromStr;
use std::{fmt, io};

pub(crate) use formats::zfs::Columns;
use formats::{FORMATS, sssd, zfs};
pub(crate) use location::Location;
pub(crate) use progress::Progress;
use toolkit::input::Input;
use toolkit::lines::Lines;
pub(crate) use watchlist::Watchlist;

use crate::error::{ReadError, Result};
use crate::forest::{Forest, Object};
use crate::text;
use crate::units::Timestamp;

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
        "unknown format: it is text that starts with '{0}'; if it is a ZFS listing without a header, name its columns with --columns"
    )]
    Text(String),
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
    pub columns: Option<Columns>,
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

    /// Visits each object with its parent's time, if the source is sound, has no series, and can
    /// be read that way. After `None`, forget what was visited and [load](Self::load) it.
    pub(crate) fn skim(&self, visit: impl FnMut(&Object, Option<Timestamp>)) -> Option<()> {
        match &self.location {
            Location::Path(path)
                if self
                    .format
                    .is_none_or(|format| format.name == sssd::FORMAT.name) =>
            {
                sssd::skim(path, visit)
            }
            _ => None,
        }
    }

    fn read(&self, context: &Context) -> Result<Source> {
        let mut input = match &self.location {
            Location::Path(path) => {
                context.watchlist.add(path);
                Input::open(path, &context.progress)?
            }
            Location::Stdin => Input::from_reader(context.progress.counting(io::stdin()))?,
            Location::Demo(name) => Input::from_reader(location::demo(name)?)?,
            Location::Zfs(dataset) => {
                return Ok(Source {
                    forest: zfs::read_live(dataset, context)?,
                    format: zfs::FORMAT.name,
                });
            }
        };
        input.columns.clone_from(&self.columns);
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
        .ok_or_else(|| unrecognised(input))
}

fn unrecognised(input: &Input) -> ReadError {
    if input.directory().is_some() {
        return Unrecognised::Directory.into();
    }
    let (head, mut lines) = (input.head(), Lines::new(input.head()));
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
