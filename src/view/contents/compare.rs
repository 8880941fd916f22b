//! The entries of a snapshot beside those of another, one directory at a time.

use std::sync::Arc;

use strum::{EnumCount, EnumIter, IntoStaticStr};

use crate::error::Result;
use crate::forest::{Body, Contents, Dir, FileType, Item, Ix, Setting};
use crate::text::from_bytes;
use crate::units::Bytes;
use crate::view::View;

#[derive(Debug, thiserror::Error)]
pub(crate) enum NoContents {
    #[error("this format does not record what is inside a snapshot")]
    Format,
    #[error("{0} has no entries of its own")]
    Object(String),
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
        ['+', '-', '~'][self as usize]
    }
}

/// An entry as it was and as it is. A file never pairs with a directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Pair {
    Old(Item),
    New(Item),
    Both(Item, Item),
}

impl Pair {
    /// The newer one.
    pub(crate) fn item(&self) -> &Item {
        let (Self::Old(item) | Self::New(item) | Self::Both(_, item)) = self;
        item
    }

    /// The old side and the new one.
    pub(crate) fn sides(&self) -> [Option<&Item>; 2] {
        match self {
            Self::Old(old) => [Some(old), None],
            Self::New(new) => [None, Some(new)],
            Self::Both(old, new) => [Some(old), Some(new)],
        }
    }

    pub(crate) fn dirs(&self) -> [Option<Dir>; 2] {
        self.sides().map(|side| side?.dir())
    }

    pub(crate) fn change(&self) -> Option<Change> {
        match self {
            Self::Old(_) => Some(Change::Removed),
            Self::New(_) => Some(Change::Added),
            Self::Both(old, new) => (old.body != new.body).then_some(Change::Modified),
        }
    }

    /// `+1.2 KiB`; nothing where the size has not changed, or is not known.
    pub(crate) fn growth(&self) -> String {
        match self
            .sides()
            .map(|side| side.map_or(Some(0), |item| item.size.map(Bytes::get)))
        {
            [Some(old), Some(new)] if old != new => format!(
                "{}{}",
                if new > old { '+' } else { '-' },
                Bytes::new(old.abs_diff(new))
            ),
            _ => String::new(),
        }
    }

    /// What follows the name: `/`, a link's target, or a key's value and what it replaced.
    pub(crate) fn suffix(&self) -> String {
        let value = |setting: &Setting| match setting {
            Setting::Text(text) => format!("\"{}\"", from_bytes(text)),
            Setting::List(texts) => format!(
                "[{}]",
                texts
                    .iter()
                    .map(|text| format!("\"{}\"", from_bytes(text)))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        };
        match (&self.item().body, self) {
            (Body::Dir(_), _) => "/".into(),
            (Body::File(FileType::Symlink(target), _), _) => format!(" -> {}", from_bytes(target)),
            (Body::File(..), _) => String::new(),
            (
                Body::Key(new),
                Self::Both(
                    Item {
                        body: Body::Key(old),
                        ..
                    },
                    _,
                ),
            ) if old != new => format!(" = {} (was {})", value(new), value(old)),
            (Body::Key(setting), _) => format!(" = {}", value(setting)),
        }
    }
}

/// Two trees of one source. Against no old tree, everything is new.
#[derive(Clone)]
pub(crate) struct Comparison {
    pub contents: Arc<dyn Contents>,
    /// The old one and the new one.
    pub roots: [Option<Dir>; 2],
}

impl Comparison {
    pub(crate) fn of(view: &View, old: Option<Ix>, new: Ix) -> Result<Self, NoContents> {
        let contents = view
            .forest
            .capabilities
            .contents
            .clone()
            .ok_or(NoContents::Format)?;
        let root = |ix: Ix| {
            contents
                .root(ix)
                .ok_or_else(|| NoContents::Object(view.labels().handle(ix)))
        };
        Ok(Self {
            roots: [old.map(root).transpose()?, Some(root(new)?)],
            contents,
        })
    }

    fn are_alike(&self, old: &Item, new: &Item) -> bool {
        let dirs = old.dir().zip(new.dir());
        dirs.is_some_and(|(old, new)| old != new && self.contents.are_alike(old, new))
    }

    /// The entries of two directories, by name.
    pub(crate) fn pairs(&self, dirs: [Option<Dir>; 2]) -> Result<Vec<Pair>> {
        fn key(item: &Item) -> (bool, &[u8], bool) {
            (!item.is_key(), &item.name, item.dir().is_some())
        }
        let read = |dir: Option<Dir>| -> Result<_> {
            let mut items = dir
                .map(|dir| self.contents.read(dir))
                .transpose()?
                .unwrap_or_default();
            items.sort_by(|a, b| key(a).cmp(&key(b)));
            Ok(items)
        };
        let new = read(dirs[1])?;
        let mut old = if dirs[0] == dirs[1] {
            new.clone()
        } else {
            read(dirs[0])?
        }
        .into_iter()
        .peekable();
        let mut pairs = Vec::with_capacity(new.len());
        for item in new {
            pairs.extend(
                std::iter::from_fn(|| old.next_if(|old| key(old) < key(&item))).map(Pair::Old),
            );
            pairs.push(match old.next_if(|old| key(old) == key(&item)) {
                Some(old) if self.are_alike(&old, &item) => Pair::Both(item.clone(), item),
                Some(old) => Pair::Both(old, item),
                None => Pair::New(item),
            });
        }
        pairs.extend(old.map(Pair::Old));
        Ok(pairs)
    }
}
