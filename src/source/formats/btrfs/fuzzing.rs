//! The decoders of btrfs's items, for fuzzing.

use super::block::{Block, Item, Pointer};
use super::chunks::Chunks;
use super::file::{Data, Extent};
use super::layout::kind;
use super::manager::{Info, Manager};
use super::path_date::PathDate;
use super::subvolumes::{Link, Subvolume};
use super::{tree, usage};
use crate::error::Result;
use crate::forest::Forest;
use crate::units::Clock;

/// Reads the bytes as a manager's file, or else as a tree block and every item in it.
pub(in super::super) fn items(bytes: &[u8]) -> Result<Option<Forest>> {
    let path: &[u8] = match bytes {
        [b'<', ..] => b"1/snapshot",
        [b'{', ..] => b"timeshift-btrfs/snapshots/D/V",
        _ => bytes,
    };
    if let Some(date) = PathDate::of(bytes) {
        date.instant(&Clock::utc());
        date.rest_of(bytes);
    }
    if Manager::of(path).is_some_and(|manager| Info::parse(manager, bytes.into()).is_ok()) {
        return Ok(None);
    }
    let block = Block::parse(bytes)?;
    let header = block.header;
    block.check(Pointer {
        address: header.address.get(),
        generation: header.generation.get(),
        level: header.level,
    })?;
    for item in block.items() {
        _ = decode(item);
    }
    usage::targets_in(block)?;
    Ok(None)
}

fn decode(item: Item) -> Result<()> {
    match item.key.kind {
        kind::INODE_REF | kind::INODE_EXTREF => _ = tree::links(item)?,
        kind::DIR_BY_HASH | kind::DIR_BY_INDEX => _ = tree::entries(item)?,
        kind::ROOT => _ = Subvolume::parse(item)?,
        kind::ROOT_BACKREF => _ = Link::parse(item),
        kind::EXTENT => {
            let extent = Extent::parse(item)?;
            if let Data::Inline(stored) = extent.data {
                extent.unpack(stored, 4096)?;
            }
        }
        kind::CHUNK => {
            let mut chunks = Chunks::new(vec![1, 2]);
            chunks.add(item.key, item.data)?;
            for step in [0, 1 << 16, 1 << 40, u64::MAX] {
                chunks.places(item.key.offset.saturating_add(step)).count();
            }
        }
        _ => {}
    }
    Ok(())
}
