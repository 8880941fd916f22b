//! A walk through a source that does not tell which data its files use.

use crate::error::Result;
use crate::forest::{Content, Contents, Dir, Item, Ix, Survey, Unit};

/// The survey of a source that has entries, and no units.
pub(super) struct OnlyContents<'a>(pub(super) &'a dyn Contents);

impl Survey for OnlyContents<'_> {
    fn top(&self, ix: Ix) -> Option<Dir> {
        self.0.root(ix)
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        self.0.read(dir)
    }

    fn content(&self, _: Ix, file: &Item) -> Result<Content> {
        Ok(Content::of(file))
    }

    fn units(&self, _: Ix, _: &Item) -> Result<Vec<Unit>> {
        Ok(Vec::new())
    }
}
