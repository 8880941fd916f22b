//! Opening a source: finding it, telling its format, and handing it to that format's reader.

mod console;
mod detect;
mod format;
mod formats;
mod location;
mod on_mount;
#[cfg(test)]
mod tests;
mod toolkit;
mod watchlist;

use std::io;

pub(crate) use console::{Console, TerminalUse};
use format::{DemoData, Fit};
pub(crate) use format::{Format, Skimmed};
use formats::FORMATS;
pub(crate) use formats::FormatOptions;
#[cfg(any(test, fuzzing))]
pub(crate) use formats::decoders::DECODERS;
pub(crate) use location::Location;
pub(crate) use on_mount::OnMount;
use toolkit::input::Input;
pub(crate) use watchlist::Watchlist;

use crate::error::Result;
use crate::forest::Forest;
use crate::progress::Progress;

/// What to open, and how.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub location: Location,
    /// Skips detection.
    pub format: Option<Format>,
    pub options: FormatOptions,
}

/// What a reader is given besides its input, and what it reports besides its result.
#[derive(Default)]
pub(crate) struct Context {
    options: FormatOptions,
    /// Whether the person has named the format, so that it was not detected.
    is_format_named: bool,
    console: Console,
    pub progress: Progress,
    pub watchlist: Watchlist,
}

/// An opened source.
pub(crate) struct Source {
    pub forest: Forest,
    pub format: &'static str,
}

impl Request {
    /// A fresh context for one [load](Self::load).
    pub(crate) fn context(&self, console: Console) -> Context {
        Context {
            console,
            options: self.options.clone(),
            is_format_named: self.format.is_some(),
            ..Context::default()
        }
    }

    pub(crate) fn load(&self, context: &Context) -> Result<Source> {
        self.read(context)
            .map_err(|error| error.in_file(self.location.to_string()))
    }

    /// Folds the objects of a source without loading it. That works only for a sound file without
    /// series, in a format that offers it; after `None`, [load](Self::load) the source.
    pub(crate) fn skim<T: Default>(&self, add: impl Fn(&mut T, &[Skimmed])) -> Option<T> {
        let Location::Path(path) = &self.location else {
            return None;
        };
        for format in FORMATS {
            if self.format.is_some_and(|named| named.name != format.name) {
                continue;
            }
            let Some(skim) = format.skim else { continue };
            let mut sum = T::default();
            if skim(path, &mut |objects| add(&mut sum, objects)).is_some() {
                return Some(sum);
            }
        }
        None
    }

    fn read(&self, context: &Context) -> Result<Source> {
        let input = match &self.location {
            Location::Path(path) => {
                context.watchlist.add(path);
                Input::open(path, &context.progress)?
            }
            Location::Stdin => Input::from_reader(context.progress.counting(io::stdin()))?,
            Location::Demo(name) => match location::demo(name)? {
                (_, DemoData::File(bytes)) => Input::from_reader(bytes)?,
                (format, DemoData::Generated(generate)) => {
                    return Ok(Source {
                        forest: generate(context)?,
                        format: format.name,
                    });
                }
            },
            Location::Live(system) => {
                let mut forest = (system.live.read)(&system.argument, context)?;
                forest.is_live = true;
                return Ok(Source {
                    forest,
                    format: system.format,
                });
            }
            Location::Address(address) => {
                let mut forest = (address.kind.read)(&address.text, context)?;
                forest.is_live = true;
                return Ok(Source {
                    forest,
                    format: address.format,
                });
            }
        };
        let format = match self.format {
            Some(format) => format,
            None => detect::format_of(&input, &context.options)?,
        };
        let is_live = input.path().is_ok_and(|path| !path.is_file());
        let mut forest = (format.read)(input, context)?;
        forest.is_live = is_live;
        Ok(Source {
            forest,
            format: format.name,
        })
    }
}
