//! The length of each chunk, which is recorded nowhere but in its bag.

use std::path::Path;

use super::bag::{ObjectId, Unreadable, blob_lengths};
use super::store::{Key, Store};
use crate::error::{ReadError, Result};
use crate::parallel;
use crate::progress::Progress;
use crate::source::toolkit::graph::NodeId;
use crate::source::toolkit::trees::Loader;
use crate::units::Bytes;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Chunk {
    id: ObjectId,
    node: NodeId,
}

/// Gives every chunk in the graph its length. The chunks of a bag that cannot be read are one loss.
pub(super) fn weigh(loader: &mut Loader<Store>, chunk_store: &Path, progress: &Progress) {
    let mut chunks = Vec::new();
    for node in loader.graph.nodes() {
        if let Key::Chunk(id) = loader.graph.key(node) {
            chunks.push(Chunk { id, node });
        }
    }
    chunks.sort_unstable();
    let bags = Vec::from_iter(chunks.chunk_by(|a, b| a.id.bag == b.id.bag));
    progress.begin(Some("bags of file data"), Some(bags.len() as u64));
    let outcomes = parallel::map(&bags, |bag| {
        progress.advance(1);
        lengths_in_one_bag(bag, chunk_store)
    });
    for (bag, outcome) in bags.into_iter().zip(outcomes) {
        match outcome {
            Ok(lengths) => {
                for (chunk, len) in bag.iter().zip(lengths) {
                    loader.objects.lengths[chunk.node.get()] = Some(len);
                }
            }
            Err(error) => loader
                .graph
                .lose(error, bag.iter().map(|chunk| chunk.node).collect()),
        }
    }
}

fn lengths_in_one_bag(chunks: &[Chunk], chunk_store: &Path) -> Result<Vec<Bytes>> {
    let path = chunks[0].id.bag.path(chunk_store);
    let all = blob_lengths(&path)?;
    let mut lengths = Vec::with_capacity(chunks.len());
    for chunk in chunks {
        let Some(&len) = all.get(chunk.id.index as usize) else {
            return Err(ReadError::from(Unreadable::NoBlob(chunk.id.index)).in_file(path));
        };
        lengths.push(Bytes::new(len));
    }
    Ok(lengths)
}
