//! The subvolumes that the root tree lists, and where each one lies.

use std::collections::BTreeMap;
use std::mem::offset_of;

use foldhash::HashMap;
use zerocopy::{FromZeros, IntoBytes};

use super::block::{Item, Pointer};
use super::layout::{BackRef, Key, Malformed, ROOT_DIRECTORY, RootItem, TOP_LEVEL, kind, split};
use super::store::{LostTree, Store};
use super::tree::Tree;
use crate::error::{ReadError, Result};
use crate::limit::{Budget, Limit};

const SUBVOLUMES: Limit = Limit::new(500_000, "subvolumes");
const PATH_LEN: Limit = Limit::new(16 << 10, "bytes in a path");
const ALL_PATHS: Limit = Limit::new(128 << 20, "bytes in the paths of all subvolumes");
/// The directory in the root tree that has the entry `default`.
const ROOT_TREE_DIRECTORY: u64 = 6;
const READ_ONLY: u64 = 1;

#[derive(Debug, thiserror::Error)]
enum LostPath {
    #[error("it has no back reference")]
    Unlinked,
    #[error("the path of its container 0/{0} is unknown, or leads in a circle")]
    Container(u64),
    #[error("its directory {0} has no name")]
    Nameless(u64),
}

/// Where a subvolume lies. That has nothing to do with what it is a snapshot of.
pub(super) struct Link {
    pub(super) container: u64,
    pub(super) directory: u64,
    name: Vec<u8>,
}

pub(super) struct Subvolume {
    pub(super) id: u64,
    pub(super) item: RootItem,
    /// The logical address of the item.
    pub(super) item_address: u64,
    /// The item as it is stored, which an old kernel has left shorter.
    pub(super) item_bytes: Box<[u8]>,
    /// Whether its key says that it was made as a snapshot.
    pub(super) was_snapshotted: bool,
    pub(super) link: Option<Link>,
    /// From the top level, whose own path is empty.
    pub(super) path: Result<Vec<u8>>,
}

impl Subvolume {
    /// Reads a root item. Its newer fields count only if the kernel that wrote it last knew them.
    pub(super) fn parse(item: Item) -> Result<Self, Malformed> {
        const OLD_LEN: usize = offset_of!(RootItem, generation_again);
        let mut root = RootItem::new_zeroed();
        let len = item.data.len().min(size_of::<RootItem>());
        if len < OLD_LEN {
            return Err(Malformed(item.key));
        }
        root.as_mut_bytes()[..len].copy_from_slice(&item.data[..len]);
        if root.generation != root.generation_again {
            root.as_mut_bytes()[OLD_LEN..].fill(0);
        }
        Ok(Self {
            id: item.key.object,
            item: root,
            item_address: item.address,
            item_bytes: item.data[..len].into(),
            was_snapshotted: item.key.offset > 0,
            link: None,
            path: match item.key.object {
                TOP_LEVEL => Ok(Vec::new()),
                _ => Err(LostPath::Unlinked.into()),
            },
        })
    }

    pub(super) fn root(&self) -> Pointer {
        Pointer {
            address: self.item.address.get(),
            generation: self.item.generation.get(),
            level: self.item.level,
        }
    }

    /// Whether the subvolume is deleted and waits for the cleaner. Its tree may point at freed blocks.
    pub(super) fn is_deleted(&self) -> bool {
        self.item.refs == 0
    }

    pub(super) fn is_read_only(&self) -> bool {
        self.item.flags.get() & READ_ONLY != 0
    }

    /// Whether it has been written to since it was made.
    pub(super) fn is_changed(&self) -> bool {
        self.item.ctransid > self.item.otransid
    }

    /// Whether `btrfs receive` has made the subvolume. A snapshot of a received subvolume inherits the
    /// UUID, but is made after the receipt.
    pub(super) fn is_received(&self) -> bool {
        self.is_read_only()
            && self.item.received_uuid.get().is_some()
            && self.item.rtransid >= self.item.otransid
    }

    /// The path from the top level, which is empty if it is lost.
    pub(super) fn known_path(&self) -> &[u8] {
        self.path.as_deref().unwrap_or_default()
    }
}

pub(super) struct Subvolumes {
    /// By id.
    pub(super) all: Vec<Subvolume>,
    pub(super) default: u64,
    /// How many are deleted and not yet cleaned.
    pub(super) deleted: usize,
}

impl Subvolumes {
    /// Lists the subvolumes that are not deleted, and finds their paths.
    pub(super) fn read(store: &Store) -> Result<Self> {
        let mut subvolumes =
            Self::list(store.root_tree()).map_err(|error| LostTree("root", error))?;
        subvolumes.find_paths(store)?;
        Ok(subvolumes)
    }

    fn list(tree: Tree) -> Result<Self> {
        let mut all = BTreeMap::new();
        tree.scan(Key::ALL, |item| {
            let id = item.key.object;
            let is_subvolume = id == TOP_LEVEL || (256..=256u64.wrapping_neg()).contains(&id);
            match item.key.kind {
                kind::ROOT if is_subvolume => {
                    all.insert(id, Subvolume::parse(item)?);
                }
                kind::ROOT_BACKREF if id != TOP_LEVEL => {
                    if let Some(subvolume) = all.get_mut(&id) {
                        subvolume.link = Link::parse(item);
                    }
                }
                _ => {}
            }
            Ok(SUBVOLUMES.check(all.len())?)
        })?;
        let listed = all.len();
        let all = Vec::from_iter(
            all.into_values()
                .filter(|subvolume| !subvolume.is_deleted()),
        );
        let default = tree.lookup(ROOT_TREE_DIRECTORY, b"default")?;
        Ok(Self {
            deleted: listed - all.len(),
            all,
            default: default.map_or(TOP_LEVEL, |entry| entry.location.get().object),
        })
    }

    pub(super) fn position(&self, id: u64) -> Option<usize> {
        self.all
            .binary_search_by_key(&id, |subvolume| subvolume.id)
            .ok()
    }

    /// Goes down from the top level, so that what lies in a circle is never reached.
    fn find_paths(&mut self, store: &Store) -> Result<(), Limit> {
        let mut inside: HashMap<u64, Vec<usize>> = HashMap::default();
        for (position, subvolume) in self.all.iter_mut().enumerate() {
            if let Some(link) = &subvolume.link {
                inside.entry(link.container).or_default().push(position);
                subvolume.path = Err(LostPath::Container(link.container).into());
            }
        }
        let work = Budget::new(ALL_PATHS);
        let mut pending = Vec::from_iter(self.position(TOP_LEVEL));
        while let Some(container) = pending.pop() {
            for position in inside.remove(&self.all[container].id).unwrap_or_default() {
                let Some(link) = &self.all[position].link else {
                    continue;
                };
                let path = link.path(store, &self.all[container]);
                match &path {
                    Ok(path) => {
                        work.spend(path.len())?;
                        pending.push(position);
                    }
                    // The search may have gone all the way to the limit.
                    Err(_) => work.spend(PATH_LEN.most)?,
                }
                self.all[position].path = path;
            }
        }
        Ok(())
    }
}

impl Link {
    pub(super) fn parse(item: Item) -> Option<Self> {
        let (backref, rest) = split::<BackRef>(item.data)?;
        Some(Self {
            container: item.key.offset,
            directory: backref.directory.get(),
            name: rest.get(..backref.name_len.get().into())?.into(),
        })
    }

    /// The path of the subvolume from the top level, found by climbing the container's directories.
    fn path(&self, store: &Store, container: &Subvolume) -> Result<Vec<u8>> {
        let mut parts = vec![self.name.clone()];
        let mut len = container.known_path().len() + self.name.len();
        let mut directory = self.directory;
        while directory != ROOT_DIRECTORY {
            let links = store.tree(container.root()).links(directory)?;
            let (above, name) = links
                .into_iter()
                .next()
                .ok_or(LostPath::Nameless(directory))?;
            len += name.len() + 1;
            PATH_LEN.check(len)?;
            parts.push(name);
            directory = above;
        }
        PATH_LEN.check(len)?;
        if parts.iter().any(|part| is_misleading(part)) {
            return Err(ReadError::from(LostPath::Nameless(self.directory)));
        }
        if container.id != TOP_LEVEL {
            parts.push(container.known_path().into());
        }
        parts.reverse();
        Ok(parts.join(&b'/'))
    }
}

/// Whether a name in a path would lead a command somewhere else.
fn is_misleading(name: &[u8]) -> bool {
    matches!(name, b"" | b"." | b"..") || name.contains(&b'/')
}
