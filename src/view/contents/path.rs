//! The path of an entry inside a snapshot.

use std::fmt;
use std::sync::Arc;

use crate::text::from_bytes;

/// A path in the bytes that the source has, such as `/etc/fstab`. The default is the top directory,
/// which is empty. It becomes text only when it is shown, since two paths can look the same: the
/// byte `0xe9` is shown as `\xe9`, and so is a name that has those four characters.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EntryPath(Arc<[u8]>);

impl EntryPath {
    /// Gives the path of an entry in this directory.
    pub(crate) fn join(&self, name: &[u8]) -> Self {
        Self([&self.0, &b"/"[..], name].concat().into())
    }

    /// Reads a path that a person has typed. It always starts at the top directory.
    pub(crate) fn typed(typed: &[u8]) -> Self {
        Self::of_names(Self::names_in(typed))
    }

    /// Gives the path that leads through these names.
    pub(in crate::view) fn of_names<'a>(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut bytes = Vec::new();
        for name in names {
            bytes.push(b'/');
            bytes.extend_from_slice(name);
        }
        Self(bytes.into())
    }

    /// Gives the names on the way from the top directory.
    pub(crate) fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split(|&byte| byte == b'/').skip(1)
    }

    pub(in crate::view) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Spells the path, with `/` for the top directory.
    pub(crate) fn rooted(&self) -> String {
        if self.is_top() {
            "/".into()
        } else {
            self.to_string()
        }
    }

    pub(crate) fn is_top(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives the number of its bytes.
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Splits a path that a person has typed into its names. Empty ones and `.` mean nothing.
    pub(super) fn names_in(typed: &[u8]) -> impl Iterator<Item = &[u8]> {
        let parts = typed.split(|&byte| byte == b'/');
        parts.filter(|&name| !matches!(name, b"" | b"."))
    }
}

impl fmt::Display for EntryPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&from_bytes(&self.0))
    }
}
