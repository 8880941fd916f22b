//! OSTree's decoders, for fuzzing.

use super::delta::Superblock;
use super::file_data;
use super::gvariant::{Type, Value};
use super::objects::{self, Checksum, Commit};
use super::part::Payload;
use super::render::render;
use crate::error::Result;
use crate::forest::Forest;
use crate::limit::{Budget, Limit};

/// Reads the bytes as a value of any type, as a dirtree and as a commit.
pub(in super::super) fn gvariant(bytes: &[u8]) -> Result<Option<Forest>> {
    render(Value::new(&Type::known("v"), bytes));
    render(objects::commit_value(bytes));
    let dirtree = objects::visit_dirtree(bytes, |_, _| ());
    Commit::parse(objects::commit_value(bytes))
        .map(drop)
        .or(dirtree)?;
    Ok(None)
}

/// Reads the bytes as a superblock, or else as a part.
pub(in super::super) fn delta(bytes: &[u8]) -> Result<Option<Forest>> {
    let budget = Budget::new(Limit::new(1 << 24, "unpacked bytes"));
    let Ok(superblock) = Superblock::parse(bytes) else {
        return Payload::parse(bytes, bytes.get(..330).unwrap_or_default(), &budget).map(|_| None);
    };
    superblock.totals();
    for member in superblock.members {
        render(member);
    }
    for (index, part) in superblock.inline_parts() {
        let objects = superblock
            .parts
            .get(index)
            .map_or(&[][..], |piece| piece.objects);
        Payload::parse(part, objects, &budget)?;
    }
    Ok(None)
}

/// Reads the bytes as a file object of an archive, whose checksum comes first.
pub(in super::super) fn filez(bytes: &[u8]) -> Result<Option<Forest>> {
    let (checksum, object) = bytes.split_first_chunk().unwrap_or((&[0; 32], bytes));
    file_data::copy_archived(object, Checksum(*checksum), &mut |_| Ok(()))?;
    Ok(None)
}
