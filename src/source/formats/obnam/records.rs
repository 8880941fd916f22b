//! Directory objects on their way from their bags to the graph.
//!
//! A bag has hundreds of directories, and may have to be inflated as a whole. So all of them are
//! parsed when the first is needed, and the others wait here, cut down to *records*, until a
//! generation reaches them. Each bag is read once.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;
use std::path::Path;

use foldhash::HashMap;

use super::bag::{Bag, BagId, ObjectId, Unreadable};
use super::digest::Digest;
use super::directory::Directory;
use crate::error::Result;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::graph::{Loss, NodeId};
use crate::units::Total;

const WAITING: Limit = Limit::new(
    16_000_000,
    "references in directories that are read but not reached",
);
/// A record takes about as much memory as this many references do, besides its own.
const OVERHEAD: u64 = 8;

/// What the figures need of a directory object.
pub(super) struct Record {
    pub(super) size: Total,
    pub(super) chunks: Vec<ObjectId>,
    /// In the order of their names; `None` for an empty one.
    pub(super) subdirs: Vec<Option<ObjectId>>,
    pub(super) outline: Outline,
}

/// What is kept of a directory object once it has been reached.
pub(super) struct Outline {
    /// Of its files, and the names of its subdirectories.
    pub(super) digest: Digest,
    /// Where it lies in its bag's file, if that has no filter.
    pub(super) span: Option<Range<usize>>,
}

impl Record {
    fn of(bag: &Bag, index: u32) -> Result<Self> {
        let directory = Directory::parse(bag.blob(index)?)?;
        let names = Vec::from_iter(directory.subdirs.iter().map(|subdir| &subdir.name));
        let items = Vec::from_iter(directory.files.iter().map(|file| &file.item));
        let mut outline = Outline {
            digest: Digest::of((&items, names)),
            span: None,
        };
        if bag.is_plain {
            outline.span = Some(bag.spans[index as usize].clone());
        }
        Ok(Self {
            size: items.iter().filter_map(|item| item.size).sum(),
            chunks: directory.chunks().collect(),
            subdirs: directory.subdirs.iter().map(|subdir| subdir.id).collect(),
            outline,
        })
    }

    fn weight(&self) -> u64 {
        OVERHEAD + (self.chunks.len() + self.subdirs.len()) as u64
    }
}

/// A bag that a generation has reached.
struct Opened {
    /// The records that are not reached yet, by index, or why the bag cannot be read.
    waiting: Result<HashMap<u32, Result<Record>>>,
    reached: Vec<NodeId>,
}

/// The bags of one client.
pub(super) struct Records {
    bags: BTreeMap<BagId, Opened>,
    room: Budget,
}

impl Default for Records {
    fn default() -> Self {
        Self {
            bags: BTreeMap::new(),
            room: Budget::new(WAITING),
        }
    }
}

impl Records {
    /// Takes the record of the directory `id`, whose node is `node`, from its bag under `client_dir`.
    /// Returns `None` if the bag is damaged; [`Self::into_losses`] then tells why.
    pub(super) fn take(
        &mut self,
        client_dir: &Path,
        id: ObjectId,
        node: NodeId,
    ) -> Result<Option<Record>, Limit> {
        let bag = match self.bags.entry(id.bag) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(open(&id.bag.path(client_dir), &self.room)?),
        };
        bag.reached.push(node);
        let Ok(waiting) = &mut bag.waiting else {
            return Ok(None);
        };
        let record = waiting
            .remove(&id.index)
            .unwrap_or_else(|| Err(Unreadable::NoBlob(id.index).into()));
        match record {
            Ok(record) => {
                self.room.grant(record.weight());
                Ok(Some(record))
            }
            Err(error) => {
                bag.waiting = Err(error.in_file(id.bag.path(client_dir)));
                Ok(None)
            }
        }
    }

    /// Gives each damaged bag with all directories in it. A bag has no checksum, so once one of them
    /// is bad, the others are not trusted either.
    pub(super) fn into_losses(self) -> Vec<Loss> {
        let mut losses = Vec::new();
        for bag in self.bags.into_values() {
            if let Err(cause) = bag.waiting {
                losses.push(Loss {
                    cause,
                    nodes: bag.reached,
                });
            }
        }
        losses
    }
}

fn open(path: &Path, room: &Budget) -> Result<Opened, Limit> {
    let bag = match Bag::read(path) {
        Ok(bag) => bag,
        Err(error) => {
            return Ok(Opened {
                waiting: Err(error),
                reached: Vec::new(),
            });
        }
    };
    let mut records = HashMap::default();
    for index in 0..bag.spans.len() as u32 {
        let record = Record::of(&bag, index);
        room.spend(record.as_ref().map_or(OVERHEAD, Record::weight))?;
        records.insert(index, record);
    }
    Ok(Opened {
        waiting: Ok(records),
        reached: Vec::new(),
    })
}
