//! What a reader declares about itself. All other code learns about formats from this alone.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

use super::{Context, FormatOptions, Input, Location};
use crate::error::Result;
use crate::forest::{Forest, Object};
use crate::units::Timestamp;

/// How well an input fits a format, even a damaged or unsupported version of it. The best fit wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// By the filesystem that a directory is on.
    Fallback,
    /// By a file name, an option, or a magic that is also the start of a word.
    Weak,
    /// By the structure of a text or a directory.
    Likely,
    /// By a magic that no text starts with, or the files that only this format has.
    Sure,
}

type Detect = fn(&Input, &FormatOptions) -> Option<Fit>;
type Read = fn(Input, &Context) -> Result<Forest>;
type Skim = fn(&Path, &mut dyn FnMut(&[Skimmed])) -> Option<()>;

/// An object, and the time of its parent.
pub(crate) type Skimmed = (Object, Option<Timestamp>);

/// One reader.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub name: &'static str,
    pub(super) detect: Detect,
    pub(super) read: Read,
    /// Passes on a sound file's objects without building a forest, or gives up with `None`.
    pub(super) skim: Option<Skim>,
    /// Reads the running system, for a SOURCE that is the format's name and a colon.
    pub(super) live: Option<Live>,
    /// Reads a SOURCE that is an address in the notation of the format's own tool.
    pub(super) addresses: Option<Addresses>,
    /// Gives the source that a directory of the running system is a part of, if it is in this format.
    pub(super) mounted: Option<fn(&Path) -> Option<Location>>,
    pub(super) demo: Option<Demo>,
    /// What to try when a text fits no format, but could be this one.
    pub(super) text_hint: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Live {
    /// What may follow the colon, as `--help` calls it.
    pub(super) argument: &'static str,
    pub(super) read: fn(&str, &Context) -> Result<Forest>,
}

/// The addresses that a format reads, such as `sftp:host:/path`.
#[derive(Clone, Copy)]
pub(super) struct Addresses {
    /// Whether the text before the first colon makes a SOURCE such an address.
    pub(super) has_scheme: fn(&str) -> bool,
    /// What `--help` calls them.
    pub(super) help: &'static str,
    /// Spells an address without the secrets in it.
    pub(super) masked: fn(&OsStr) -> String,
    pub(super) read: fn(&OsStr, &Context) -> Result<Forest>,
}

/// A built-in source, which opens as `demo:NAME`.
#[derive(Clone, Copy)]
pub(super) struct Demo {
    pub(super) name: &'static str,
    pub(super) data: DemoData,
}

#[derive(Clone, Copy)]
pub(super) enum DemoData {
    /// A file in the format, which is read like any other.
    File(&'static [u8]),
    /// A source that would be far too large to carry, and is made up when it is opened.
    Generated(fn(&Context) -> Result<Forest>),
}

impl Format {
    /// A format that declares only what every format must.
    pub(super) const fn new(name: &'static str, detect: Detect, read: Read) -> Self {
        Self {
            name,
            detect,
            read,
            skim: None,
            live: None,
            addresses: None,
            mounted: None,
            demo: None,
            text_hint: None,
        }
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
