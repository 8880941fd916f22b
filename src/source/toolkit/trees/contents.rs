//! The contents of loaded trees, and the units of their files. Names are not kept in memory, so a
//! directory is read again when it is asked for.

use std::sync::Arc;

use super::{Loader, Trees};
use crate::error::Result;
use crate::forest::{
    Body, Contents, Dir, FileUnits, Forest, HolderTable, Item, Ix, Kind, SetId, Unit, UnitId, User,
};
use crate::source::toolkit::graph::{Graph, Key, Measured, NodeId};

/// A directory has become readable, or has changed, since the load.
#[derive(Debug, thiserror::Error)]
#[error("it refers to something that was not found when the source was opened")]
struct NotLoaded;

/// What a format whose trees are directories knows about their entries.
pub(crate) trait Directories: Trees {
    /// Reads a directory, and adds its entries to `listing` in any order.
    fn list(&self, dir: NodeId, listing: &mut Listing<Self::Key>) -> Result<()>;

    /// Whether two different trees are known to hold the same, all the way down.
    fn are_alike(&self, _old: NodeId, _new: NodeId) -> bool {
        false
    }
}

/// What a directory is being read for.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Entries,
    OneEntry(&'a [u8]),
    Units,
}

/// The entries of one directory, while its format adds them.
pub(crate) struct Listing<'a, K> {
    pub(crate) graph: &'a Graph<K>,
    purpose: Purpose<'a>,
    items: Vec<Item>,
    /// By item, if the purpose is units.
    units: Vec<Vec<NodeId>>,
}

impl<K: Key> Listing<'_, K> {
    /// Whether an entry of this name would be kept. A format asks before it does costly work for one.
    pub(crate) fn wants(&self, name: &[u8]) -> bool {
        match self.purpose {
            Purpose::OneEntry(wanted) => name == wanted,
            Purpose::Entries | Purpose::Units => true,
        }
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
        self.add_file(item, [])
    }

    /// Adds an entry that is no directory. `units` are the keys of its data, in order; they are
    /// looked at only if they were asked for.
    pub(crate) fn add_file(
        &mut self,
        item: Item,
        units: impl IntoIterator<Item = K>,
    ) -> Result<()> {
        if !self.wants(&item.name) {
            return Ok(());
        }
        if let Purpose::Units = self.purpose {
            let nodes = units
                .into_iter()
                .map(|key| self.node(key))
                .collect::<Result<_>>()?;
            self.units.push(nodes);
        }
        self.items.push(item);
        Ok(())
    }
}

impl<T: Directories> Loader<T> {
    /// Gives the forest its contents and the units of its files. `roots` has, by object, the top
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
    fn list<'a>(&'a self, dir: Dir, purpose: Purpose<'a>) -> Result<Listing<'a, T::Key>> {
        let mut listing = Listing {
            graph: &self.graph,
            purpose,
            items: Vec::new(),
            units: Vec::new(),
        };
        self.objects.list(dir.into(), &mut listing)?;
        Ok(listing)
    }

    fn unit(&self, node: NodeId) -> Unit {
        Unit {
            id: UnitId(node.get()),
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
        Ok(self.list(dir, Purpose::Entries)?.items)
    }

    fn lookup(&self, dir: Dir, name: &[u8]) -> Result<Option<Item>> {
        Ok(Item::first_of(
            self.list(dir, Purpose::OneEntry(name))?.items,
        ))
    }

    fn are_alike(&self, old: Dir, new: Dir) -> bool {
        self.objects.are_alike(old.into(), new.into())
    }
}

impl<T: Directories> FileUnits for Loaded<T> {
    fn users_in(&self, dir: Dir) -> Result<Vec<User>> {
        let listing = self.list(dir, Purpose::Units)?;
        let mut users = Vec::with_capacity(listing.items.len());
        for (item, nodes) in listing.items.into_iter().zip(listing.units) {
            let units = nodes.into_iter().map(|node| self.unit(node)).collect();
            users.push(User { item, units });
        }
        Ok(users)
    }

    fn holders_of(&self, dir: Dir) -> Option<SetId> {
        Some(self.measured.set_of(dir.into()))
    }

    fn holder_table(&self) -> &HolderTable {
        &self.measured.table
    }
}
