//! What lies behind restic's seal, for fuzzing.

use super::id::Id;
use super::keys::{self, KeyFile};
use super::snapshot::Snapshot;
use super::{index, listing, node, pack};
use crate::error::Result;
use crate::forest::Forest;

/// Reads the bytes as each kind of JSON that restic has, and as a pack's header.
pub(in super::super) fn json(bytes: &[u8]) -> Result<Option<Forest>> {
    pack::parse_header(bytes);
    if bytes.starts_with(b"[") {
        return listing::forest(bytes, Default::default()).map(Some);
    }
    _ = KeyFile::parse(bytes);
    keys::parse_master(bytes);
    _ = Snapshot::parse(bytes, Some(Id::default()));
    index::parse(bytes)?;
    node::references(bytes, drop)?;
    node::each(bytes, |_| Ok(()))?;
    Ok(None)
}
