//! Obnam's decoders, for fuzzing.

use super::bag::Bag;
use super::directory::Directory;
use super::serial::Cursor;
use crate::error::Result;
use crate::forest::Forest;

/// Reads the bytes as one value, and as a bag of directories.
pub(in super::super) fn bag(bytes: &[u8]) -> Result<Option<Forest>> {
    _ = Cursor { bytes, offset: 0 }
        .value()
        .map(|value| value.words());
    let bag = Bag::parse(bytes.into())?;
    for blob in (0..100).filter_map(|index| bag.blob(index).ok()) {
        blob.words();
        _ = Directory::parse(blob);
    }
    Ok(None)
}
