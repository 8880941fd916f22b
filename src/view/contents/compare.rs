//! The entries of a snapshot beside those of another, one directory at a time.
//!
//! Both directories are sorted and then joined by merging. `a b` and `b c` give three pairs: `a`
//! is only old, `b` is on both sides, and `c` is only new.

use std::sync::Arc;

use super::pair::{Pair, Sides};
use crate::error::Result;
use crate::forest::{Contents, Dir, Item, Ix};
use crate::text::{from_bytes, visible};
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

    /// Sets up the comparison of two directories.
    pub(in crate::view) fn of_directories(contents: Arc<dyn Contents>, old: Dir, new: Dir) -> Self {
        let roots = Sides {
            old: Some(old),
            new: Some(new),
        };
        Self { contents, roots }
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

/// Finds the entry that a typed name means. Its very bytes come first. Failing those, it may be
/// spelled as a listing shows it, with `\xe9` for a byte that is not UTF-8 or is a control character.
pub(in crate::view) fn find(
    contents: &dyn Contents,
    dir: Dir,
    typed: &[u8],
) -> Result<Option<Item>> {
    let exact = contents.lookup(dir, typed)?;
    if exact.is_some() || !typed.contains(&b'\\') {
        return Ok(exact);
    }
    let mut items = contents.read(dir)?;
    items.retain(|item| is_spelled(&item.name, typed));
    Ok(Item::first_of(items))
}

/// Whether `typed` is a name as JSON or as text shows it.
pub(in crate::view) fn is_spelled(name: &[u8], typed: &[u8]) -> bool {
    let in_json = from_bytes(name);
    in_json.as_bytes() == typed || visible(&in_json).as_bytes() == typed
}

fn root_of(view: &View, contents: &dyn Contents, ix: Ix) -> Result<Dir, NoContents> {
    contents
        .root(ix)
        .ok_or_else(|| NoContents::Object(view.labels().handle(ix)))
}
