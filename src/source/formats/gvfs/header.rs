//! What the inspector shows of a tree, a journal and its entries.

use std::ops::Range;

use super::journal::{self, JournalRecord, OPERATIONS};
use super::state::Name;
use super::tree;
use crate::error::Result;
use crate::forest::{Forest, Header, Headers, Ix, Section, Value};
use crate::source::toolkit::bytes::{Layout, add_fields, big_endian, in_hex, number, size, time};
use crate::text::{from_bytes, listed};

const MOST_KEYS: usize = 200;
const MOST_OPERANDS: usize = 1000;

const TREE: Layout = &[
    ("magic", 6, in_hex),
    ("major version", 1, number),
    ("minor version", 1, number),
    ("rotated", 4, |flag| {
        if flag == 0 {
            "no"
        } else {
            "yes: a newer tree has replaced this one"
        }
        .into()
    }),
    ("tag", 4, tag),
    ("root", 4, in_hex),
    ("key table", 4, in_hex),
    ("time base", 8, time),
];
const JOURNAL: Layout = &[
    ("magic", 6, in_hex),
    ("major version", 1, number),
    ("minor version", 1, number),
    ("tag", 4, tag),
    ("file size", 4, size),
    ("entries", 4, number),
];
const ENTRY: Layout = &[
    ("length", 4, number),
    ("crc32", 4, in_hex),
    ("time", 8, time),
    ("operation", 1, |code| {
        format!(
            "{code}, {}",
            OPERATIONS.get(code as usize).unwrap_or(&"unknown")
        )
        .into()
    }),
];

fn tag(raw: u64) -> Value {
    format!("{raw:08x}").into()
}

/// Object 0 is the tree, the entries follow, and the last is the current state.
pub(super) struct Files {
    pub(super) tree_header: Vec<u8>,
    pub(super) keys: Vec<Name>,
    pub(super) journal: Option<Vec<u8>>,
    pub(super) entries: Vec<Range<usize>>,
}

impl Headers for Files {
    fn of_source(&self) -> Result<Header> {
        let mut tree = Section::with_bytes("Tree header", 0, &self.tree_header);
        add_fields(&mut tree, TREE, tree::HEADER_LEN);
        tree.add(
            "keys",
            listed(self.keys.iter().map(|key| from_bytes(key)), MOST_KEYS),
        );
        let Some(bytes) = &self.journal else {
            return Ok(vec![tree, Section::new("No journal")]);
        };
        let mut journal = Section::with_bytes(
            "Journal header",
            0,
            &bytes[..bytes.len().min(journal::HEADER_LEN)],
        );
        add_fields(&mut journal, JOURNAL, journal::HEADER_LEN);
        journal.add("entries that count", self.entries.len());
        Ok(vec![tree, journal])
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let span = ix
            .get()
            .checked_sub(1)
            .and_then(|index| self.entries.get(index));
        let Some((span, journal)) = span.zip(self.journal.as_ref()) else {
            return self.of_source();
        };
        let bytes = &journal[span.clone()];
        let mut section = Section::with_bytes(
            format!("Journal entry {}", ix.get()),
            span.start as u64,
            bytes,
        );
        add_fields(&mut section, ENTRY, bytes.len());
        for (name, span) in JournalRecord::parse(bytes)
            .operands
            .into_iter()
            .take(MOST_OPERANDS)
        {
            section.add_at(span.start..span.end + 1, name, from_bytes(&bytes[span]));
        }
        let end = bytes.len() - 4;
        section.add_at(
            end..bytes.len(),
            "length again",
            big_endian(bytes, end, 4).unwrap_or(0),
        );
        Ok(vec![section])
    }
}
