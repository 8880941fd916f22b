//! The replay of a GVfs journal, for fuzzing.

use super::journal::{HEADER_LEN, MAGIC, SHORTEST_ENTRY};
use super::pair::Pair;
use super::tree;
use crate::error::Result;
use crate::forest::Forest;

/// Takes the bytes for a journal's entries, and replays them on an empty tree.
pub(in super::super) fn journal(entries: &[u8]) -> Result<Option<Forest>> {
    // The root and the table of keys lie behind the header, in zeros.
    let fields = [0, 0, 32, 48, 0, 0].map(u32::to_be_bytes).concat();
    let tree = [tree::MAGIC, &[1, 0], &fields, &[0; 32]].concat();
    let len = (HEADER_LEN + entries.len()) as u32;
    let mut journal = [
        MAGIC,
        &[1, 0],
        &[0, len, u32::MAX].map(u32::to_be_bytes).concat(),
        entries,
    ]
    .concat();
    mend(&mut journal[HEADER_LEN..]);
    super::replay(Pair {
        tree,
        journal: Some(("journal".into(), Ok(journal))),
    })
    .map(Some)
}

/// No mutation gets past an entry's second length and its checksum, so they are made right.
fn mend(mut rest: &mut [u8]) -> Option<()> {
    loop {
        let len = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        if len < SHORTEST_ENTRY {
            return None;
        }
        let entry = rest.split_off_mut(..len)?;
        entry.copy_within(..4, len - 4);
        let checksum = crc32fast::hash(&entry[8..]);
        entry[4..8].copy_from_slice(&checksum.to_be_bytes());
    }
}
