//! Looking up one path in one object after another.
//!
//! A lookup goes name by name, and ends early where it meets a directory that the object before had too.

use super::gaps::NoTop;
use crate::error::Result;
use crate::forest::{Body, Contents, Dir, Item, Ix};
use crate::view::View;
use crate::view::contents::compare;
use crate::view::contents::path::EntryPath;

/// An entry, and the directory that has it.
#[derive(Clone)]
pub(super) struct Located {
    pub(super) dir: Dir,
    pub(super) item: Item,
}

/// The directories on the way to a path in the last object, and what was at its end.
#[derive(Default)]
pub(super) struct Trail {
    dirs: Vec<Dir>,
    end: Option<Located>,
}

impl Trail {
    /// Finds a path in one object. It follows no symlink.
    pub(super) fn locate(
        &mut self,
        contents: &dyn Contents,
        ix: Ix,
        path: &EntryPath,
    ) -> Result<Option<Located>> {
        let before = std::mem::take(self);
        let top = contents.root(ix).ok_or(NoTop)?;
        let item = Item {
            name: Vec::new(),
            body: Body::Dir(top),
            size: None,
        };
        let mut end = Some(Located { dir: top, item });
        let mut dirs = Vec::new();
        for (depth, name) in path.names().enumerate() {
            let Some(dir) = end.take().and_then(|above| above.item.dir()) else {
                break;
            };
            if before.dirs.get(depth) == Some(&dir) {
                dirs.extend(&before.dirs[depth..]);
                end = before.end;
                break;
            }
            dirs.push(dir);
            end = compare::find(contents, dir, name)?.map(|item| Located { dir, item });
        }
        *self = Self { dirs, end };
        Ok(self.end.clone())
    }
}

/// Whether a path is in any of these objects, or may be. It tells a mistyped path from a harmless one.
pub(crate) fn may_exist(view: &View, objects: &[Ix], path: &EntryPath) -> bool {
    let Some(contents) = view.forest.capabilities.contents.as_deref() else {
        return false;
    };
    let mut trail = Trail::default();
    objects
        .iter()
        .any(|&ix| !matches!(trail.locate(contents, ix, path), Ok(None)))
}
