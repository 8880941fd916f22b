//! Where each blob of a repository lies.
//!
//! Nearly every blob has one copy, so there is one column with a place for each node of the graph,
//! and a short list beside it for further copies. A blob counts once, as its shortest copy in a pack
//! that is sound.

use foldhash::HashMap;
use serde::Deserialize;

use super::id::Id;
use super::json;
use super::pack::{self, BlobKey, PackNumber, PackedBlob, Place};
use super::repo::{FileKind, PackFile, Repo};
use super::seal::Unpacker;
use crate::error::{ReadError, Result};
use crate::limit::{Limit, check_room};
use crate::parallel;
use crate::progress::Progress;
use crate::source::toolkit::file_store::{self, Presence};
use crate::source::toolkit::graph::{Graph, NodeId, Weight};
use crate::units::{Bytes, Total};

pub(super) const TEXT_LEN: Limit = Limit::new(1 << 30, "bytes in a tree or an index");
const FURTHER_COPIES: Limit = Limit::new(100_000_000, "further copies of blobs");
const PACKS: Limit = Limit::new(20_000_000, "packs");
/// How many index files are in memory at a time.
const FILES_AT_ONCE: usize = 8;

/// A pack as an index file lists it.
#[derive(Deserialize)]
pub(super) struct Listed {
    id: Id,
    #[serde(default, deserialize_with = "json::or_default")]
    blobs: Vec<PackedBlob>,
}

/// Parses an index file. `supersedes` is ignored, as restic does.
pub(super) fn parse(json: &[u8]) -> Result<Vec<Listed>> {
    let mut packs = Vec::new();
    json::each_under(json, "packs", |pack| {
        packs.push(pack);
        Ok(PACKS.check(packs.len())?)
    })?;
    Ok(packs)
}

/// A pack whose blobs are known.
pub(super) struct Pack {
    pub(super) id: Id,
    pub(super) presence: Presence,
    /// The length that its blobs and its header add up to.
    pub(super) needed: u64,
}

impl Pack {
    /// Whether the file is there, and long enough for its blobs as far as can be told.
    pub(super) fn is_sound(&self) -> bool {
        match self.presence {
            Presence::Absent => false,
            Presence::Listed => true,
            Presence::Len(len) => len >= self.needed,
        }
    }
}

/// A copy of a blob besides its first.
#[derive(Clone, Copy)]
struct FurtherCopy {
    node: NodeId,
    place: Place,
}

#[derive(Default)]
pub(super) struct Index {
    /// By node: its best copy, once the index is [settled](Self::settle). `None` if no pack has it.
    first: Vec<Option<Place>>,
    /// By node and then by rank, once the index is settled.
    further: Vec<FurtherCopy>,
    /// By [`PackNumber`].
    pub(super) packs: Vec<Pack>,
    pack_numbers: HashMap<Id, PackNumber>,
    /// The packs that no index lists.
    pub(super) strays: Vec<PackFile>,
    /// Whether the headers of the strays are needed and out of reach, so they may have any blob.
    pub(super) has_unread_strays: bool,
    /// The index files that could not be read.
    pub(super) failures: Vec<ReadError>,
}

impl Index {
    /// Reads these index files, and adds a node to the empty `graph` for each blob. It lists the
    /// packs last, since a backup writes them first.
    pub(super) fn read(
        repo: &Repo,
        ids: &[Id],
        graph: &mut Graph<BlobKey>,
        unpacker: &Unpacker,
        progress: &Progress,
    ) -> Result<Self> {
        progress.begin(Some("index files"), Some(ids.len() as u64));
        let mut index = Self::default();
        for ids in ids.chunks(FILES_AT_ONCE) {
            parallel::stream(
                ids,
                |&id| repo.read(FileKind::Index, id, TEXT_LEN, unpacker, parse),
                |files| index.add_files(files, graph),
            )?;
            progress.advance(ids.len() as u64);
        }
        for file in repo.packs()? {
            match index.pack_numbers.get(&file.id) {
                Some(number) => index.packs[number.get()].presence = file.presence,
                None => index.strays.push(file),
            }
        }
        index.settle();
        Ok(index)
    }

    fn add_files(
        &mut self,
        files: &mut dyn Iterator<Item = Result<Vec<Listed>>>,
        graph: &mut Graph<BlobKey>,
    ) -> Result<()> {
        for file in files {
            match file {
                Ok(packs) => {
                    for pack in packs {
                        self.add_pack(pack.id, &pack.blobs, graph)?;
                    }
                }
                Err(error) if file_store::is_fatal(&error) => return Err(error),
                Err(error) => self.failures.push(error),
            }
        }
        Ok(())
    }

    /// Goes on as if the packs in no index were indexed, as far as their headers can be read.
    pub(super) fn adopt_strays(
        &mut self,
        repo: &Repo,
        graph: &mut Graph<BlobKey>,
        progress: &Progress,
    ) -> Result<()> {
        if repo.restic.is_some() {
            // restic would have to fetch each of them whole.
            self.has_unread_strays = !self.strays.is_empty();
            return Ok(());
        }
        progress.begin(Some("pack headers"), Some(self.strays.len() as u64));
        for file in std::mem::take(&mut self.strays) {
            match pack::read_header(repo, file.id) {
                Ok(blobs) => {
                    let number = self.add_pack(file.id, &blobs, graph)?;
                    self.packs[number.get()].presence = file.presence;
                }
                Err(error) if file_store::is_fatal(&error) => return Err(error),
                Err(_) => self.strays.push(file),
            }
            progress.advance(1);
        }
        self.settle();
        Ok(())
    }

    fn add_pack(
        &mut self,
        id: Id,
        blobs: &[PackedBlob],
        graph: &mut Graph<BlobKey>,
    ) -> Result<PackNumber, Limit> {
        let next = PackNumber::new(self.packs.len());
        let number = *self.pack_numbers.entry(id).or_insert(next);
        if number == next {
            self.packs.push(Pack {
                id,
                presence: Presence::Absent,
                needed: 0,
            });
            PACKS.check(self.packs.len())?;
        }
        for blob in blobs {
            let node = match graph.find(&blob.key()) {
                Some(node) => node,
                None => self.add_unplaced(blob.key(), graph)?,
            };
            self.add_copy(node, blob.in_pack(number))?;
        }
        Ok(number)
    }

    /// Adds a node for a blob of which no copy is known yet.
    pub(super) fn add_unplaced(
        &mut self,
        key: BlobKey,
        graph: &mut Graph<BlobKey>,
    ) -> Result<NodeId, Limit> {
        let node = graph.add(key)?;
        self.first.push(None);
        Ok(node)
    }

    fn add_copy(&mut self, node: NodeId, place: Place) -> Result<(), Limit> {
        match self.first[node.get()] {
            None => self.first[node.get()] = Some(place),
            // Two index files can list the same pack.
            Some(first) if first.address() == place.address() => {}
            Some(_) => {
                self.further.push(FurtherCopy { node, place });
                FURTHER_COPIES.check(self.further.len())?;
                check_room(self.further.len(), size_of::<FurtherCopy>())?;
            }
        }
        Ok(())
    }

    /// Works out which packs are sound, and then puts each blob's best copy first.
    fn settle(&mut self) {
        self.further
            .sort_unstable_by_key(|copy| (copy.node, copy.place.address()));
        self.further
            .dedup_by_key(|copy| (copy.node, copy.place.address()));

        let mut needed = vec![pack::TRAILER_LEN; self.packs.len()];
        for place in self.all_places() {
            needed[place.pack.get()] += place.footprint();
        }
        for (pack, needed) in self.packs.iter_mut().zip(needed) {
            pack.needed = needed;
        }

        for copies in self.further.chunk_by_mut(|a, b| a.node == b.node) {
            let first = &mut self.first[copies[0].node.get()];
            let mut places = Vec::from_iter(copies.iter().map(|copy| copy.place).chain(*first));
            places.sort_unstable_by_key(|&place| (!self.packs[place.pack.get()].is_sound(), place));
            *first = Some(places[0]);
            for (copy, &place) in copies.iter_mut().zip(&places[1..]) {
                copy.place = place;
            }
        }
    }

    fn all_places(&self) -> impl Iterator<Item = Place> {
        let first = self.first.iter().flatten().copied();
        first.chain(self.further.iter().map(|copy| copy.place))
    }

    /// Gives every copy of a blob, the best one first.
    fn copies(&self, node: NodeId) -> impl Iterator<Item = Place> {
        let start = self.further.partition_point(|copy| copy.node < node);
        let further = self.further[start..]
            .iter()
            .take_while(move |copy| copy.node == node);
        self.first[node.get()]
            .into_iter()
            .chain(further.map(|copy| copy.place))
    }

    /// Gives the copies of a blob that are in sound packs, the best one first.
    pub(super) fn sound_copies(&self, node: NodeId) -> impl Iterator<Item = Place> {
        self.copies(node).take_while(|&place| self.is_sound(place))
    }

    /// Gives a blob's best copy, if that is in a sound pack.
    pub(super) fn best_copy(&self, node: NodeId) -> Option<Place> {
        self.first[node.get()].filter(|&place| self.is_sound(place))
    }

    /// Whether an index or a pack's header lists the blob.
    pub(super) fn is_placed(&self, node: NodeId) -> bool {
        self.first[node.get()].is_some()
    }

    /// Whether a blob is listed, but only in packs that are missing or too short.
    pub(super) fn is_in_lost_pack(&self, node: NodeId) -> bool {
        self.is_placed(node) && self.best_copy(node).is_none()
    }

    fn is_sound(&self, place: Place) -> bool {
        self.packs[place.pack.get()].is_sound()
    }

    /// Tells what a blob adds to the figures. One without a sound copy frees nothing, and one that
    /// is listed nowhere has no known length either.
    pub(super) fn weigh(&self, node: NodeId) -> Weight {
        let on_disk = match self.best_copy(node) {
            Some(place) => Some(Bytes::new(place.packed.into())),
            None if self.has_unread_strays => None,
            None => Some(Bytes::new(0)),
        };
        Weight {
            on_disk,
            content: self.first[node.get()].map(|place| Bytes::new(place.plain_len().into())),
            ..Weight::NOTHING
        }
    }

    /// Finds, for each pack that is not sound, the blobs that are lost with it.
    pub(super) fn lost_blobs(&self, graph: &Graph<BlobKey>) -> HashMap<PackNumber, Vec<NodeId>> {
        let mut lost: HashMap<PackNumber, Vec<NodeId>> = HashMap::default();
        for node in graph.nodes().filter(|&node| self.is_in_lost_pack(node)) {
            for place in self.copies(node) {
                lost.entry(place.pack).or_default().push(node);
            }
        }
        lost
    }

    /// Adds up every sound copy of every blob, and the packs in no index whose length is known.
    pub(super) fn all_bytes(&self) -> Total {
        let mut all = Total(0);
        for place in self.all_places().filter(|&place| self.is_sound(place)) {
            all += Bytes::new(place.packed.into());
        }
        for stray in &self.strays {
            if let Presence::Len(len) = stray.presence {
                all += Bytes::new(len);
            }
        }
        all
    }

    /// Counts the packs that [`Self::all_bytes`] leaves out.
    pub(super) fn count_unmeasured(&self) -> usize {
        let strays = self.strays.iter();
        strays
            .filter(|stray| stray.presence == Presence::Listed)
            .count()
    }
}

#[test]
fn a_blob_takes_sixteen_bytes_beside_the_graph() {
    assert_eq!(size_of::<Option<Place>>(), 16);
}
