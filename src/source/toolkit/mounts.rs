//! The table of what the running system has mounted.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rustix::fs::Dev;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Mount {
    /// What is mounted, as a path from the top level of its filesystem.
    pub(crate) root: PathBuf,
    pub(crate) point: PathBuf,
    /// The `st_dev` of its files, on a filesystem that has only one.
    pub(crate) device_number: Dev,
    /// The type of the filesystem, such as `ext4`.
    pub(crate) kind: String,
    /// The device, or whatever else names the filesystem.
    pub(crate) source: PathBuf,
    /// Those of the filesystem, with commas.
    options: String,
}

impl Mount {
    /// Reads a line of `mountinfo`. Its optional fields start at the seventh, and end with a dash.
    fn parse(line: &[u8]) -> Option<Self> {
        let fields = Vec::from_iter(line.split(|&byte| byte == b' '));
        let dash = fields.iter().skip(6).position(|&field| field == b"-")? + 6;
        let [kind, source, options] = *fields[dash + 1..].first_chunk()?;
        let (major, minor) = str::from_utf8(fields[2]).ok()?.split_once(':')?;
        Some(Self {
            device_number: rustix::fs::makedev(major.parse().ok()?, minor.parse().ok()?),
            root: unescape(fields[3]),
            point: unescape(fields[4]),
            kind: String::from_utf8_lossy(kind).into_owned(),
            source: unescape(source),
            options: String::from_utf8_lossy(options).into_owned(),
        })
    }

    /// The value of an option that is given as `name=value`.
    pub(crate) fn option(&self, name: &str) -> Option<&str> {
        let mut options = self.options.split(',');
        options.find_map(|option| option.strip_prefix(name)?.strip_prefix('='))
    }

    /// Where a path of the running system leads from the top level, if it lies below the mount point.
    pub(crate) fn inside(&self, path: &Path) -> Option<PathBuf> {
        Some(self.root.join(path.strip_prefix(&self.point).ok()?))
    }
}

/// The path in a field of `mountinfo`, where the kernel writes a space as `\040`.
fn unescape(mut field: &[u8]) -> PathBuf {
    let mut bytes = Vec::new();
    while let [first, rest @ ..] = field {
        if *first == b'\\'
            && let Some((digits, after)) = rest.split_at_checked(3)
            && let Ok(digits) = str::from_utf8(digits)
            && let Ok(escaped) = u8::from_str_radix(digits, 8)
        {
            bytes.push(escaped);
            field = after;
        } else {
            bytes.push(*first);
            field = rest;
        }
    }
    OsString::from_vec(bytes).into()
}

/// Mounts, in the order in which they were made.
pub(crate) struct MountTable(pub(crate) Vec<Mount>);

impl MountTable {
    /// Reads the mounts that this process sees. The table is empty on a system that does not list them.
    pub(crate) fn read() -> Self {
        Self::parse(&fs::read("/proc/self/mountinfo").unwrap_or_default())
    }

    pub(crate) fn parse(text: &[u8]) -> Self {
        let lines = text.split(|&byte| byte == b'\n');
        Self(lines.filter_map(Mount::parse).collect())
    }

    /// The mount that a path without links is on.
    pub(crate) fn above(&self, path: &Path) -> Option<&Mount> {
        let around = self.0.iter().filter(|mount| path.starts_with(&mount.point));
        around.max_by_key(|mount| mount.point.as_os_str().len())
    }
}
