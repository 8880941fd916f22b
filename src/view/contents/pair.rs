//! One entry as it was and as it is.

use strum::{EnumCount, EnumIter, IntoStaticStr};

use crate::forest::{Body, Dir, FileType, Item, Setting};
use crate::text::from_bytes;
use crate::units::Bytes;

/// Something of the older snapshot and of the newer one. Either side may lack it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sides<T> {
    pub old: Option<T>,
    pub new: Option<T>,
}

impl<T> Sides<T> {
    /// Takes a part of each side, as far as the side has one.
    pub(crate) fn and_then<U>(self, part: impl Fn(T) -> Option<U>) -> Sides<U> {
        Sides {
            old: self.old.and_then(&part),
            new: self.new.and_then(&part),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumCount, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Change {
    Added,
    Removed,
    Modified,
}

impl Change {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    pub(crate) fn sign(self) -> char {
        match self {
            Self::Added => '+',
            Self::Removed => '-',
            Self::Modified => '~',
        }
    }
}

/// The entries of one name in two directories. A file never pairs with a directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Pair {
    Old(Item),
    New(Item),
    Both(Item, Item),
}

impl Pair {
    /// Gives the newest side that the pair has.
    pub(crate) fn item(&self) -> &Item {
        let (Self::Old(item) | Self::New(item) | Self::Both(_, item)) = self;
        item
    }

    pub(crate) fn sides(&self) -> Sides<&Item> {
        match self {
            Self::Old(old) => Sides {
                old: Some(old),
                new: None,
            },
            Self::New(new) => Sides {
                old: None,
                new: Some(new),
            },
            Self::Both(old, new) => Sides {
                old: Some(old),
                new: Some(new),
            },
        }
    }

    pub(crate) fn is_directory(&self) -> bool {
        self.item().dir().is_some()
    }

    /// Whether it is a directory that was there before, so that only what is in it can have changed.
    pub(in crate::view) fn is_directory_on_both_sides(&self) -> bool {
        self.is_directory() && matches!(self, Self::Both(..))
    }

    /// Gives the directories to compare next. A pair of files has none.
    pub(super) fn dirs(&self) -> Sides<Dir> {
        self.sides().and_then(Item::dir)
    }

    /// Tells what has happened to the entry, or `None` if it is as it was.
    pub(crate) fn change(&self) -> Option<Change> {
        match self {
            Self::Old(_) => Some(Change::Removed),
            Self::New(_) => Some(Change::Added),
            Self::Both(old, new) if old.body != new.body => Some(Change::Modified),
            Self::Both(..) => None,
        }
    }

    /// Spells the change of size, as in `+1.2 KiB`. It is empty if there is none, or none is known.
    pub(crate) fn growth(&self) -> String {
        let sides = self.sides();
        match (size_or_zero(sides.old), size_or_zero(sides.new)) {
            (Some(old), Some(new)) if new > old => format!("+{}", Bytes::new(new - old)),
            (Some(old), Some(new)) if new < old => format!("-{}", Bytes::new(old - new)),
            _ => String::new(),
        }
    }

    /// Spells what follows the name: `/`, a link's target, or a key's value and what it replaced.
    pub(crate) fn suffix(&self) -> String {
        match &self.item().body {
            Body::Dir(_) => "/".into(),
            Body::File(FileType::Symlink(target), _) => format!(" -> {}", from_bytes(target)),
            Body::File(..) => String::new(),
            Body::Key(setting) => match self.sides().old.map(|old| &old.body) {
                Some(Body::Key(old)) if old != setting => {
                    format!(" = {} (was {})", spell(setting), spell(old))
                }
                _ => format!(" = {}", spell(setting)),
            },
        }
    }
}

/// A side that is absent has no bytes, while one that is there may have an unknown size.
fn size_or_zero(side: Option<&Item>) -> Option<u64> {
    match side {
        Some(item) => item.size.map(Bytes::get),
        None => Some(0),
    }
}

fn spell(setting: &Setting) -> String {
    match setting {
        Setting::Text(text) => quoted(text),
        Setting::List(texts) => {
            let texts = Vec::from_iter(texts.iter().map(|text| quoted(text)));
            format!("[{}]", texts.join(", "))
        }
    }
}

fn quoted(text: &[u8]) -> String {
    format!("\"{}\"", from_bytes(text))
}
