//! The entries of a snapshot beside those of another, one directory at a time.
//!
//! Both directories are sorted and then joined by merging. `a b` and `b c` give three pairs: `a`
//! is only old, `b` is on both sides, and `c` is only new.

use std::sync::Arc;

use super::pair::{Pair, Sides};
use crate::error::Result;
use crate::forest::{Contents, Dir, Item, Ix};
use crate::text::from_bytes;
use crate::view::View;

#[derive(Debug, thiserror::Error)]
pub(crate) enum NoContents {
    #[error("this format does not record what is inside a snapshot")]
    Format,
    #[error("{0} has no entries of its own")]
    Object(String),
}

/// Two trees of one source. Against no old tree, everything is new.
#[derive(Clone)]
pub(crate) struct Comparison {
    pub(super) contents: Arc<dyn Contents>,
    pub(super) roots: Sides<Dir>,
}

impl Comparison {
    /// Sets up the comparison of two objects. It reads nothing yet.
    pub(crate) fn of(view: &View, old: Option<Ix>, new: Ix) -> Result<Self, NoContents> {
        let contents = view
            .forest
            .capabilities
            .contents
            .clone()
            .ok_or(NoContents::Format)?;
        let old = match old {
            Some(old) => Some(root_of(view, &*contents, old)?),
            None => None,
        };
        let new = Some(root_of(view, &*contents, new)?);
        Ok(Self {
            contents,
            roots: Sides { old, new },
        })
    }

    /// Reads two directories, and pairs their entries by name.
    pub(super) fn pairs(&self, dirs: Sides<Dir>) -> Result<Vec<Pair>> {
        let new = self.read_sorted(dirs.new)?;
        let old = if dirs.old == dirs.new {
            new.clone()
        } else {
            self.read_sorted(dirs.old)?
        };
        let mut old = old.into_iter().peekable();
        let mut pairs = Vec::with_capacity(new.len());
        for item in new {
            while let Some(removed) = old.next_if(|old| old.order() < item.order()) {
                pairs.push(Pair::Old(removed));
            }
            pairs.push(match old.next_if(|old| old.order() == item.order()) {
                Some(old) if self.are_alike(&old, &item) => Pair::Both(item.clone(), item),
                Some(old) => Pair::Both(old, item),
                None => Pair::New(item),
            });
        }
        pairs.extend(old.map(Pair::Old));
        Ok(pairs)
    }

    /// Finds the entry that a typed name means. Its very bytes come first. Failing those, it may be
    /// spelled as a listing shows it, with `\xe9` for a byte that is not UTF-8.
    pub(super) fn find(&self, dir: Dir, typed: &[u8]) -> Result<Option<Item>> {
        let exact = self.contents.lookup(dir, typed)?;
        if exact.is_some() || !typed.contains(&b'\\') {
            return Ok(exact);
        }
        let mut items = self.contents.read(dir)?;
        items.retain(|item| from_bytes(&item.name).as_bytes() == typed);
        Ok(Item::first_of(items))
    }

    fn read_sorted(&self, dir: Option<Dir>) -> Result<Vec<Item>> {
        let Some(dir) = dir else {
            return Ok(Vec::new());
        };
        let mut items = self.contents.read(dir)?;
        items.sort_by(|a, b| a.order().cmp(&b.order()));
        Ok(items)
    }

    fn are_alike(&self, old: &Item, new: &Item) -> bool {
        match (old.dir(), new.dir()) {
            (Some(old), Some(new)) => old != new && self.contents.are_alike(old, new),
            _ => false,
        }
    }
}

fn root_of(view: &View, contents: &dyn Contents, ix: Ix) -> Result<Dir, NoContents> {
    contents
        .root(ix)
        .ok_or_else(|| NoContents::Object(view.labels().handle(ix)))
}
