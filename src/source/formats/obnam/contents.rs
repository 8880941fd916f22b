//! The entries of generations, read from their bags when they are asked for.

use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use super::bag::Bag;
use super::directory::Directory;
use super::serial::Cursor;
use super::store::{Key, Reached, Store};
use crate::error::Result;
use crate::forest::{Body, Contents, Dir, Item, Ix};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::NodeId;

pub(super) struct Trees {
    pub(super) store: Store,
    /// By client.
    pub(super) client_dirs: Vec<PathBuf>,
    /// By object.
    pub(super) roots: Vec<Option<NodeId>>,
    pub(super) twins: HashMap<NodeId, NodeId>,
    /// The last bag that had to be unpacked. Neighbouring directories tend to share one.
    pub(super) unpacked: Mutex<Option<(PathBuf, Bag)>>,
}

impl Trees {
    fn handle(&self, node: NodeId) -> Dir {
        self.twins.get(&node).copied().unwrap_or(node).into()
    }

    fn directory(&self, reached: &Reached, path: &Path) -> Result<Directory> {
        if let Some(span) = &reached.span {
            let mut bytes = vec![0; span.len()];
            files::open(path)?
                .0
                .read_exact_at(&mut bytes, span.start as u64)?;
            return Directory::parse(
                Cursor {
                    bytes: &bytes,
                    offset: span.start,
                }
                .value()?
                .unwrapped()?,
            );
        }
        let mut unpacked = self.unpacked.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = unpacked.take().filter(|(kept, _)| kept == path);
        let (_, bag) = unpacked
            .insert(kept.map_or_else(|| Bag::read(path).map(|bag| (path.into(), bag)), Ok)?);
        Directory::parse(bag.blob(reached.id.index)?)
    }
}

impl Contents for Trees {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.roots[ix.get()].map(|node| self.handle(node))
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        let Some(reached) = self.store.directories.get(&dir.into()) else {
            return Ok(Vec::new());
        };
        let path = reached.id.bag.path(&self.client_dirs[reached.client]);
        let Directory {
            mut files, subdirs, ..
        } = self
            .directory(reached, &path)
            .map_err(|error| error.in_file(path))?;
        files.extend(subdirs.into_iter().map(|(name, id)| {
            let node = id
                .and_then(|id| self.store.graph.find(&Key::Directory(reached.client, id)))
                .unwrap_or(self.store.empty);
            Item {
                name,
                body: Body::Dir(self.handle(node)),
                size: self.store.graph[node].size,
            }
        }));
        Ok(files)
    }
}
