//! The contents of loaded trees, and the units and bytes of their files. Names are not kept in
//! memory, so a directory is read again when it is asked for.

use std::sync::Arc;

use super::{Loader, Trees};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::forest::{
    Assurance, Body, Content, Contents, Dir, FileData, FileType, FileUnits, Forest, HolderTable,
    Item, Ix, Kind, SetId, Sink, Survey, Unit, UnitId, WantedFile,
};
use crate::progress::Work;
use crate::source::toolkit::graph::{Graph, Key, Measured, NodeId};
use crate::units::Bytes;

/// A directory has become readable, or has changed, since the load.
#[derive(Debug, thiserror::Error)]
#[error("it refers to something that was not found when the source was opened")]
struct NotLoaded;

/// What a format whose trees are directories knows about their entries.
pub(crate) trait Directories: Trees {
    /// Reads a directory, and adds its entries to `listing` in any order.
    fn list(&self, dir: NodeId, listing: &mut Listing<Self::Key>) -> Result<()>;

    /// Gives the keys of a file's data, in order. `version` is the one that [`Self::list`] gave
    /// the file, and must be equal for two files only if their content is.
    fn keys_of(&self, version: &[u8]) -> Result<Vec<Self::Key>>;

    /// Passes the bytes of a regular file to `sink`, and checks them as far as the format can.
    fn copy(&self, graph: &Graph<Self::Key>, file: &Stored, sink: &mut Sink) -> Result<Assurance>;

    /// Tells what is in a file that [`Self::list`] gave.
    fn content_of(&self, file: &Item) -> Content {
        Content::of(file)
    }

    /// Whether a node is data of a file, and no metadata.
    fn is_file_data(&self, key: Self::Key) -> bool {
        !key.is_tree()
    }

    /// Whether two different trees are known to hold the same, all the way down.
    fn are_alike(&self, _old: NodeId, _new: NodeId) -> bool {
        false
    }
}

/// A file as the repository stores it.
pub(crate) struct Stored<'a> {
    /// Its data, in order.
    pub(crate) nodes: Vec<NodeId>,
    /// What its directory says.
    pub(crate) size: Option<Bytes>,
    /// The top directory of the snapshot that it is read from.
    pub(crate) root: NodeId,
    /// From there, as `/etc/fstab`.
    pub(crate) path: &'a [u8],
    pub(crate) cancel: &'a Cancel,
}

/// The entries of one directory, while its format adds them.
pub(crate) struct Listing<'a, K> {
    pub(crate) graph: &'a Graph<K>,
    /// The one name that is looked for, if there is one.
    only: Option<&'a [u8]>,
    items: Vec<Item>,
}

impl<K: Key> Listing<'_, K> {
    /// Whether an entry of this name would be kept. A format asks before it does costly work for one.
    pub(crate) fn wants(&self, name: &[u8]) -> bool {
        self.only.is_none_or(|only| only == name)
    }

    /// Finds the node of an object that the directory refers to.
    pub(crate) fn node(&self, key: K) -> Result<NodeId> {
        Ok(self.graph.find(&key).ok_or(NotLoaded)?)
    }

    /// Adds a subdirectory, with the size of all below it.
    pub(crate) fn add_directory(&mut self, name: Vec<u8>, key: K) -> Result<()> {
        let tree = self.node(key)?;
        let item = Item {
            name,
            body: Body::Dir(tree.into()),
            size: self.graph.size_of(tree),
        };
        self.add_file(item);
        Ok(())
    }

    /// Adds an entry that is no directory.
    pub(crate) fn add_file(&mut self, item: Item) {
        if self.wants(&item.name) {
            self.items.push(item);
        }
    }
}

impl<T: Directories> Loader<T> {
    /// Gives the forest its contents, and the units and bytes of its files. `roots` has, by object, the top
    /// directory of a snapshot. A volume gets that of its parent.
    pub(crate) fn install(
        mut self,
        forest: &mut Forest,
        mut measured: Measured,
        roots: &[Option<NodeId>],
    ) {
        let mut roots = roots.to_vec();
        for ix in forest.indices() {
            if forest[ix].kind == Kind::Volume
                && let Some(newest) = forest[ix].parent
            {
                roots[ix.get()] = roots[newest.get()];
            }
        }
        self.graph.trim();
        measured.postorder = Vec::new();
        let loaded = Arc::new(Loaded {
            objects: self.objects,
            graph: self.graph,
            measured,
            roots,
        });
        forest.capabilities.contents = Some(loaded.clone());
        forest.capabilities.file_data = Some(loaded.clone());
        forest.capabilities.file_units = Some(loaded);
    }
}

struct Loaded<T: Trees> {
    objects: T,
    graph: Graph<T::Key>,
    measured: Measured,
    /// By object.
    roots: Vec<Option<NodeId>>,
}

impl<T: Directories> Loaded<T> {
    fn list(&self, dir: Dir, only: Option<&[u8]>) -> Result<Vec<Item>> {
        let mut listing = Listing {
            graph: &self.graph,
            only,
            items: Vec::new(),
        };
        self.objects.list(dir.into(), &mut listing)?;
        Ok(listing.items)
    }

    fn nodes_of(&self, file: &Item) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        if let Body::File(file_type, version) = &file.body
            && *file_type != FileType::Other
        {
            for key in self.objects.keys_of(version)? {
                nodes.push(self.graph.find(&key).ok_or(NotLoaded)?);
            }
        }
        Ok(nodes)
    }

    fn unit(&self, node: NodeId) -> Unit {
        Unit {
            id: UnitId::new(node.get()),
            bytes: self.objects.weigh(node).on_disk,
            holders: self.measured.set_of(node),
        }
    }
}

impl<T: Directories> Contents for Loaded<T> {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.roots[ix.get()].map(Dir::from)
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        self.list(dir, None)
    }

    fn lookup(&self, dir: Dir, name: &[u8]) -> Result<Option<Item>> {
        Ok(Item::first_of(self.list(dir, Some(name))?))
    }

    fn are_alike(&self, old: Dir, new: Dir) -> bool {
        self.objects.are_alike(old.into(), new.into())
    }
}

impl<T: Directories> FileUnits for Loaded<T> {
    /// What has not changed is the same tree or the same keys, so there is nothing to prepare.
    fn survey(&self, _: &[Ix], _: &Work) -> Result<Box<dyn Survey + '_>> {
        Ok(Box::new(self))
    }

    fn all_units(&self) -> Box<dyn Iterator<Item = Unit> + '_> {
        let nodes = self.graph.nodes();
        let data = nodes.filter(|&node| self.objects.is_file_data(self.graph.key(node)));
        Box::new(data.map(|node| self.unit(node)))
    }

    fn holders_of(&self, dir: Dir) -> Option<SetId> {
        Some(self.measured.set_of(dir.into()))
    }

    fn holder_table(&self) -> &HolderTable {
        &self.measured.table
    }
}

impl<T: Directories> Survey for &Loaded<T> {
    fn top(&self, ix: Ix) -> Option<Dir> {
        self.root(ix)
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        self.list(dir, None)
    }

    fn content(&self, _: Ix, file: &Item) -> Result<Content> {
        Ok(self.objects.content_of(file))
    }

    fn units(&self, _: Ix, file: &Item) -> Result<Vec<Unit>> {
        let nodes = self.nodes_of(file)?;
        Ok(nodes.into_iter().map(|node| self.unit(node)).collect())
    }
}

impl<T: Directories> FileData for Loaded<T> {
    fn copy(&self, file: &WantedFile, sink: &mut Sink) -> Result<Assurance> {
        let stored = Stored {
            nodes: self.nodes_of(file.item)?,
            size: file.item.size,
            root: self.roots[file.object.get()].ok_or(NotLoaded)?,
            path: file.path,
            cancel: file.cancel,
        };
        self.objects.copy(&self.graph, &stored, sink)
    }
}
