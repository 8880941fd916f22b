//! The contents capability: the entries of a snapshot, one directory at a time.

use super::Ix;
use crate::error::Result;
use crate::units::Bytes;

/// The directories of a source's objects, which are read when they are asked for.
pub(crate) trait Contents: Send + Sync {
    /// Gives an object's top directory, without reading anything. It is `None` for an object that
    /// has no entries of its own, such as a delta.
    fn root(&self, ix: Ix) -> Option<Dir>;

    /// Reads the entries of a directory, in any order.
    fn read(&self, dir: Dir) -> Result<Vec<Item>>;

    /// Finds the entry with exactly this name in a directory. A format that can do so without
    /// reading every entry overrides it.
    fn lookup(&self, dir: Dir, name: &[u8]) -> Result<Option<Item>> {
        let mut items = self.read(dir)?;
        items.retain(|item| item.name == name);
        Ok(Item::first_of(items))
    }

    /// Whether an object is of a kind that has files at all, which a block volume is not.
    fn can_have_files(&self, _ix: Ix) -> bool {
        true
    }

    /// Whether a search by path or by name goes through an object's line.
    fn is_searched(&self, _ix: Ix) -> bool {
        true
    }

    /// Whether directories that are the same can be told without reading them. One directory can then
    /// also lie under many paths, so that a small source can spell out billions.
    fn shares_directories(&self) -> bool {
        true
    }

    /// Whether two directories with different handles are known to hold the same, all the way down.
    fn are_alike(&self, _old: Dir, _new: Dir) -> bool {
        false
    }

    /// Whether directories are entries themselves, or only the way to some.
    fn lists_directories(&self) -> bool {
        true
    }

    /// What a listing calls an entry of this type. A directory that is only the way to keys goes by those.
    fn listed_type(&self, own: EntryType) -> EntryType {
        if own == EntryType::Dir && !self.lists_directories() {
            EntryType::Key
        } else {
            own
        }
    }
}

/// Why a directory cannot be read that the source lacks on purpose. That is no damage.
#[derive(Debug, thiserror::Error)]
#[error("it was left out of a partial copy")]
pub(crate) struct LeftOut;

/// Why no object of a whole line can be read. One message says that for them all.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{line} {why}")]
pub(crate) struct Closed {
    pub line: String,
    /// The rest of a sentence about the line.
    pub why: String,
}

/// A reader's handle for a directory. Equal handles mean equal subtrees, which are never compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Dir(pub u32);

/// An entry of a directory, or a key that is set on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    /// As the source has it, which need not be UTF-8.
    pub name: Vec<u8>,
    pub body: Body,
    /// For a directory, of all below it.
    pub size: Option<Bytes>,
}

/// Two items of one name have changed if, and only if, their bodies differ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Body {
    Dir(Dir),
    /// With whatever tells one version of it from another.
    File(FileType, Vec<u8>),
    /// A setting of the directory that it is in. It may share its name with another item.
    Key(Setting),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FileType {
    Regular,
    /// With its target.
    Symlink(Vec<u8>),
    Other,
    /// The record that would tell is lost.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Setting {
    Text(Vec<u8>),
    List(Vec<Vec<u8>>),
}

/// The place of an item in its directory: keys come first, then names in the order of their bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order<'a> {
    is_entry: bool,
    name: &'a [u8],
    is_directory: bool,
}

impl Setting {
    /// The bytes of its text, or of all its texts.
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::List(texts) => texts.iter().map(Vec::len).sum(),
        }
    }
}

impl Item {
    /// Picks the one that a path means, of several items that it could mean. A key is never one.
    /// Only a damaged directory has a name twice; there, a file comes before a directory.
    pub(crate) fn first_of(mut items: Vec<Self>) -> Option<Self> {
        items.retain(|item| !item.is_key());
        items.sort_by(|a, b| a.order().cmp(&b.order()));
        items.into_iter().next()
    }

    /// Gives what the entries of a directory are sorted and paired by.
    pub(crate) fn order(&self) -> Order<'_> {
        Order {
            is_entry: !self.is_key(),
            name: &self.name,
            is_directory: self.dir().is_some(),
        }
    }

    pub(crate) fn dir(&self) -> Option<Dir> {
        if let Body::Dir(dir) = self.body {
            Some(dir)
        } else {
            None
        }
    }

    /// What tells one version of a file from another. Anything else has none.
    pub(crate) fn version(&self) -> &[u8] {
        match &self.body {
            Body::File(_, version) => version,
            Body::Dir(_) | Body::Key(_) => &[],
        }
    }

    pub(crate) fn is_key(&self) -> bool {
        matches!(self.body, Body::Key(_))
    }

    pub(crate) fn entry_type(&self) -> EntryType {
        match self.body {
            Body::Dir(_) => EntryType::Dir,
            Body::File(FileType::Regular, _) => EntryType::File,
            Body::File(FileType::Symlink(_), _) => EntryType::Symlink,
            Body::File(FileType::Other, _) => EntryType::Other,
            Body::File(FileType::Unknown, _) => EntryType::Unknown,
            Body::Key(_) => EntryType::Key,
        }
    }
}

/// What an entry is, as the commands call it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum EntryType {
    Dir,
    File,
    Symlink,
    Other,
    Unknown,
    Key,
}

impl EntryType {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}
