//! The SOURCE argument.

use crate::error::Result;
use std::ffi::OsStr;
use std::fmt;
use std::path::PathBuf;

/// The built-in sources by name. The first is the default.
const DEMOS: &[(&str, &[u8])] = &[
    ("sssd", include_bytes!("../../assets/demo.sssd")),
    ("pointers", include_bytes!("../../assets/demo.vp")),
];

#[derive(Debug, thiserror::Error)]
#[error("no such demo; there are: {}", DEMOS.iter().map(|(name, _)| format!("demo:{name}")).collect::<Vec<_>>().join(", "))]
struct UnknownDemo;

/// Where a source comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    Path(PathBuf),
    Stdin,
    /// An empty name stands for the default.
    Demo(String),
    /// The live system. An empty dataset stands for all.
    Zfs(String),
}

impl Location {
    /// An existing path wins over a spelling such as `demo:`.
    pub(crate) fn parse(argument: &OsStr) -> Self {
        let path = PathBuf::from(argument);
        if argument == "-" {
            return Self::Stdin;
        }
        match argument.to_str().and_then(|text| text.split_once(':')) {
            Some(_) if path.symlink_metadata().is_ok() => Self::Path(path),
            Some(("demo", name)) => Self::Demo(name.into()),
            Some(("zfs", dataset)) => Self::Zfs(dataset.into()),
            _ => Self::Path(path),
        }
    }

    /// What a title bar calls it.
    pub(crate) fn label(&self) -> String {
        match self {
            Self::Path(path) => path
                .file_name()
                .unwrap_or(path.as_os_str())
                .to_string_lossy()
                .into_owned(),
            Self::Demo(_) => "demo data".into(),
            _ => self.to_string(),
        }
    }

    /// Whether reading it again could give something new. A pipe is used up.
    pub(crate) fn can_reload(&self) -> bool {
        match self {
            Self::Path(path) => !path
                .metadata()
                .is_ok_and(|meta| !meta.is_file() && !meta.is_dir()),
            Self::Zfs(_) => true,
            Self::Stdin | Self::Demo(_) => false,
        }
    }
}

pub(super) fn demo(wanted: &str) -> Result<&'static [u8]> {
    Ok(DEMOS
        .iter()
        .find(|(name, _)| wanted.is_empty() || *name == wanted)
        .ok_or(UnknownDemo)?
        .1)
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(f),
            Self::Stdin => f.write_str("standard input"),
            Self::Demo(name) => write!(f, "demo:{name}"),
            Self::Zfs(dataset) => write!(f, "zfs:{dataset}"),
        }
    }
}
