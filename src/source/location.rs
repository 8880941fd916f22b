//! The SOURCE argument.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};

use super::FORMATS;
use super::format::{Addresses, Demo, DemoData, Format, Live};
use super::toolkit::disk::is_seekable;
use crate::error::Result;
use crate::text::{self, listed};

#[derive(Debug, thiserror::Error)]
#[error("no such demo; there are: {}", listed(demos().map(|demo| format!("demo:{}", demo.name)), usize::MAX))]
struct UnknownDemo;

/// Where a source comes from.
#[derive(Clone, Debug)]
pub(crate) enum Location {
    Path(PathBuf),
    Stdin,
    /// An empty name stands for the default.
    Demo(String),
    Live(LiveSystem),
    Address(Address),
}

/// A source that is named as its format's own tool names it. The text may hold a password.
#[derive(Clone)]
pub(crate) struct Address {
    pub(super) format: &'static str,
    pub(super) text: OsString,
    pub(super) kind: Addresses,
}

impl Address {
    fn of(argument: &OsStr) -> Option<Self> {
        let text = argument.to_string_lossy();
        let (scheme, _) = text.split_once(':')?;
        for format in FORMATS {
            if let Some(kind) = format.addresses
                && (kind.has_scheme)(scheme)
            {
                return Some(Self {
                    format: format.name,
                    text: argument.into(),
                    kind,
                });
            }
        }
        None
    }

    fn masked(&self) -> String {
        (self.kind.masked)(&self.text)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.masked())
    }
}

/// A part of the running system, which is named as `FORMAT:ARGUMENT`.
#[derive(Clone, Debug)]
pub(crate) struct LiveSystem {
    pub(super) format: &'static str,
    pub(super) argument: String,
    pub(super) live: Live,
}

impl LiveSystem {
    fn named(scheme: &str, argument: &str) -> Option<Self> {
        let format = FORMATS.iter().find(|format| format.name == scheme)?;
        Some(Self {
            format: format.name,
            argument: argument.into(),
            live: format.live?,
        })
    }
}

impl Location {
    /// An existing path wins over a spelling such as `demo:`.
    pub(crate) fn parse(argument: &OsStr) -> Self {
        let path = PathBuf::from(argument);
        if argument == "-" {
            return Self::Stdin;
        }
        if let Some(address) = Address::of(argument)
            && path.symlink_metadata().is_err()
        {
            return Self::Address(address);
        }
        match argument.to_str().and_then(|text| text.split_once(':')) {
            Some(_) if path.symlink_metadata().is_ok() => Self::Path(path),
            Some(("demo", name)) => Self::Demo(name.into()),
            Some((scheme, rest)) => {
                LiveSystem::named(scheme, rest).map_or(Self::Path(path), Self::Live)
            }
            None => Self::Path(path),
        }
    }

    /// The ways to name a source, for `--help`.
    pub(crate) fn help() -> String {
        let live: String = FORMATS
            .iter()
            .filter_map(|format| Some(format!(", {}:[{}]", format.name, format.live?.argument)))
            .collect();
        let addresses: String = FORMATS
            .iter()
            .filter_map(|format| Some(format!(", {}", format.addresses?.help)))
            .collect();
        format!(
            "A file, a directory, a block device, - for standard input{live}{addresses} or demo:[NAME]"
        )
    }

    /// What a title bar calls it.
    pub(crate) fn label(&self) -> String {
        match self {
            Self::Path(_) => {
                let whole = self.to_string();
                match Path::new(&whole).file_name() {
                    Some(name) => name.to_string_lossy().into_owned(),
                    None => whole,
                }
            }
            Self::Demo(_) => "demo data".into(),
            _ => self.to_string(),
        }
    }

    /// For the default demo: a word on the others.
    pub(crate) fn introduction(&self) -> Option<String> {
        let mut names = demos().map(|demo| demo.name);
        let default = names.next()?;
        let others = listed(names.map(|name| format!("demo:{name}")), usize::MAX);
        match self {
            Self::Demo(name) if name.is_empty() || name == default => {
                Some(format!("Demo data. For what snapshots hold, try {others}"))
            }
            _ => None,
        }
    }

    /// Whether reading it again could give something new. A pipe is used up.
    pub(crate) fn can_reload(&self) -> bool {
        match self {
            Self::Path(path) => !path
                .metadata()
                .is_ok_and(|meta| !is_seekable(&meta) && !meta.is_dir()),
            Self::Live(_) | Self::Address(_) => true,
            Self::Stdin | Self::Demo(_) => false,
        }
    }
}

fn demos() -> impl Iterator<Item = Demo> {
    FORMATS.iter().filter_map(|format| format.demo)
}

/// Finds a demo and its format. An empty name stands for the default.
pub(super) fn demo(wanted: &str) -> Result<(Format, DemoData)> {
    for &format in FORMATS {
        if let Some(demo) = format.demo
            && (wanted.is_empty() || demo.name == wanted)
        {
            return Ok((format, demo.data));
        }
    }
    Err(UnknownDemo.into())
}

/// A password in an address is masked.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = match self {
            Self::Path(path) => path.display().to_string(),
            Self::Stdin => "standard input".into(),
            Self::Demo(name) => format!("demo:{name}"),
            Self::Live(system) => format!("{}:{}", system.format, system.argument),
            Self::Address(address) => address.masked(),
        };
        f.write_str(&text::masked(&whole))
    }
}
