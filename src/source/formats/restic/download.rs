//! The bytes of a file in a remote repository. They are in no cache, so restic must send them.
//!
//! One `restic dump` streams a whole file. The index tells the length of each blob, so the stream is
//! cut into blobs again, and none is passed on before its hash has been checked.
//!
//! `dump` finds a file by its path, which fails for a name with a slash or a zero byte, and for the
//! second of two equal names. It also needs the whole index. Otherwise the file is taken a window at
//! a time, and each pack that has blobs of the window is read with one `restic cat pack`.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;

use foldhash::{HashMap, HashSet};

use super::blob_reader::{self, BlobReader, Lost};
use super::id::Id;
use super::index::{Index, TEXT_LEN};
use super::node::{self, Node};
use super::pack::{BlobKey, PackNumber, Place};
use super::program::Call;
use super::repo::{self, Repo};
use super::seal::Unpacker;
use crate::error::Result;
use crate::forest::{Body, FileType, Sink};
use crate::source::toolkit::graph::{Graph, NodeId};
use crate::source::toolkit::trees::Stored;

/// How many bytes of blobs are gathered from their packs before any is passed on.
const WINDOW_LEN: u64 = 64 << 20;
/// Linux takes no argument of 128 KiB.
const LONGEST_PATH: usize = 100_000;

#[derive(Debug, thiserror::Error)]
enum Misfit {
    #[error("restic has sent less than the index lists")]
    Short,
    #[error("restic has sent more than the index lists")]
    Long,
}

pub(super) struct Download<'a> {
    pub(super) call: Call<'a>,
    pub(super) repo: &'a Repo,
    pub(super) index: &'a Index,
    pub(super) graph: &'a Graph<BlobKey>,
}

impl Download<'_> {
    /// Passes the checked bytes of a file to `sink`. `snapshot` is one whose top directory is the file's.
    pub(super) fn copy(&self, snapshot: Option<Id>, file: &Stored, sink: &mut Sink) -> Result<()> {
        // restic would ask for a missing pack again and again, and give up before the sound part is sent.
        let is_whole = file.nodes.iter().all(|&blob| self.place(blob).is_ok());
        match snapshot {
            _ if file.nodes.is_empty() => Ok(()),
            Some(snapshot) if is_whole && self.can_dump(file) => self.dump(snapshot, file, sink),
            _ => self.copy_from_packs(&file.nodes, sink),
        }
    }

    fn place(&self, blob: NodeId) -> Result<Place, Lost> {
        let place = self.index.best_copy(blob);
        place.ok_or(Lost::Blob(self.graph.key(blob)))
    }

    /// Whether `restic dump` would come to this very file.
    fn can_dump(&self, file: &Stored) -> bool {
        let keys = Vec::from_iter(file.nodes.iter().map(|&blob| self.graph.key(blob)));
        self.index.failures.is_empty()
            && file.path.len() <= LONGEST_PATH
            && self.blobs_at(file.root, file.path) == Some(keys)
    }

    /// Follows a path as restic does, and gives the blobs of the regular file at its end.
    fn blobs_at(&self, root: NodeId, path: &[u8]) -> Option<Vec<BlobKey>> {
        let mut names = path.split(|&byte| byte == b'/').skip(1);
        let mut dir = root;
        loop {
            let name = names.next()?;
            if matches!(name, b"" | b"." | b"..") || name.contains(&0) {
                return None;
            }
            match self.first_entry(dir, name)? {
                Node::Directory { subtree, .. } => {
                    dir = self.graph.find(&BlobKey::tree(subtree))?
                }
                Node::File(item) => {
                    return match (item.body, names.next()) {
                        (Body::File(FileType::Regular, version), None) => {
                            Some(node::blobs_of(&version))
                        }
                        _ => None,
                    };
                }
            }
        }
    }

    fn first_entry(&self, dir: NodeId, name: &[u8]) -> Option<Node> {
        let unpacker = Unpacker::default();
        let mut reader = BlobReader::new(self.repo, self.index, &unpacker);
        let json = reader.read(dir, self.graph.key(dir)).ok()?;
        let mut first = None;
        let visited = node::each(json, |entry| {
            if first.is_none() && entry.name() == name {
                first = Some(entry);
            }
            Ok(())
        });
        visited.ok().and(first)
    }

    fn dump(&self, snapshot: Id, file: &Stored, sink: &mut Sink) -> Result<()> {
        let snapshot = snapshot.to_string();
        let arguments = [b"dump", snapshot.as_bytes(), file.path].map(OsStr::from_bytes);
        let (is_complete, _) = self.call.run(&arguments, |output| {
            let mut bytes = Vec::new();
            for &blob in &file.nodes {
                if !read_exactly(output, self.place(blob)?.plain_len(), &mut bytes)? {
                    return Ok(false);
                }
                let key = self.graph.key(blob);
                if Id::of(&bytes) != key.id {
                    return Err(Lost::Hash(key).into());
                }
                sink(&bytes)?;
            }
            if read_exactly(output, 1, &mut bytes)? {
                return Err(Misfit::Long.into());
            }
            Ok(true)
        })?;
        if !is_complete {
            return Err(Misfit::Short.into());
        }
        Ok(())
    }

    fn copy_from_packs(&self, mut blobs: &[NodeId], sink: &mut Sink) -> Result<()> {
        let mut plain = Vec::new();
        while !blobs.is_empty() {
            let (window, later) = blobs.split_at(self.window_len(blobs)?);
            let sealed = self.gather(window)?;
            // A sparse file names the same blob of zeros over and over.
            for repeats in window.chunk_by(|a, b| a == b) {
                let blob = repeats[0];
                blob_reader::open_blob(
                    &self.repo.key,
                    &Unpacker::default(),
                    self.graph.key(blob),
                    self.place(blob)?,
                    &mut sealed.get(&blob).ok_or(Misfit::Short)?.clone(),
                    &mut plain,
                )?;
                for _ in repeats {
                    sink(&plain)?;
                }
            }
            blobs = later;
        }
        Ok(())
    }

    /// Counts the blobs of the next window. It ends before a lost one, and fails if that is the first.
    fn window_len(&self, blobs: &[NodeId]) -> Result<usize> {
        let mut seen = HashSet::default();
        let mut bytes = 0;
        for (count, &blob) in blobs.iter().enumerate() {
            match self.place(blob) {
                Err(lost) if count == 0 => return Err(lost.into()),
                Ok(place) if bytes < WINDOW_LEN => {
                    if seen.insert(blob) {
                        bytes += u64::from(place.packed);
                    }
                }
                _ => return Ok(count),
            }
        }
        Ok(blobs.len())
    }

    /// Gets the sealed bytes of these blobs, with one call for each pack.
    fn gather(&self, blobs: &[NodeId]) -> Result<HashMap<NodeId, Vec<u8>>> {
        let mut by_pack: BTreeMap<PackNumber, BTreeMap<u32, NodeId>> = BTreeMap::new();
        for &blob in blobs {
            let place = self.place(blob)?;
            by_pack
                .entry(place.pack)
                .or_default()
                .insert(place.offset, blob);
        }
        let mut sealed = HashMap::default();
        for (pack, by_offset) in by_pack {
            let id = self.index.packs[pack.get()].id;
            let outcome = self.call.run(&["cat", "pack", &id.to_string()], |output| {
                let mut position = 0;
                for (offset, blob) in by_offset {
                    let len = self.place(blob)?.packed;
                    let gap = u64::from(offset).saturating_sub(position);
                    io::copy(&mut output.take(gap), &mut io::sink())?;
                    let mut bytes = Vec::new();
                    if read_exactly(output, len, &mut bytes)? {
                        sealed.insert(blob, bytes);
                    }
                    position += gap + u64::from(len);
                }
                Ok(io::copy(output, &mut io::sink())?)
            });
            outcome.map_err(|error| error.in_file(repo::pack_path(id)))?;
        }
        Ok(sealed)
    }
}

/// Replaces the contents of `buffer` by the next `len` bytes. Returns false if the output ends sooner.
fn read_exactly(output: &mut dyn Read, len: u32, buffer: &mut Vec<u8>) -> Result<bool> {
    TEXT_LEN.check(len)?;
    buffer.clear();
    buffer.try_reserve_exact(len as usize)?;
    Ok(output.take(len.into()).read_to_end(buffer)? == len as usize)
}
