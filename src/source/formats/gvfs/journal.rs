//! The journal: which of its entries count, and what each does.

use std::ops::Range;
use std::sync::Arc;

use super::state::{EMPTY, States};
use super::tree::string_at;
use crate::forest::{Dir, Setting};
use crate::limit::Limit;
use crate::source::toolkit::bytes::big_endian;
use crate::text::{self, from_bytes};
use crate::units::{Bytes, Timestamp};

pub(super) const MAGIC: &[u8] = b"\xda\x1ajour";
pub(super) const HEADER_LEN: usize = 20;
pub(super) const OPERATIONS: [&str; 5] = ["set", "set list", "unset", "copy", "remove"];
// The codes of the operations, which are their positions in `OPERATIONS`.
const SET: u8 = 0;
const SET_LIST: u8 = 1;
const UNSET: u8 = 2;
const COPY: u8 = 3;
const REMOVE: u8 = 4;
pub(super) const SHORTEST_ENTRY: usize = 24;
const OPERANDS_AT: usize = 17;
const LONGEST_NAME: usize = 300;

/// Where each journal entry that counts lies, and why the rest of the journal does not count.
pub(super) fn entries(journal: &[u8], tree_tag: u64) -> (Vec<Range<usize>>, Option<String>) {
    let mut entries = Vec::new();
    if let Some(flaw) = flaw_of_header(journal, tree_tag) {
        return (
            entries,
            Some(format!("{flaw}; the whole journal is ignored")),
        );
    }
    let count = word(journal, 16);
    let mut at = HEADER_LEN;
    for number in 1..=count {
        if let Some(field) = bad_field(journal, at) {
            let flaw = format!(
                "offset {at}: entry {number} of {count} has a bad {field}; it and all later ones are ignored"
            );
            return (entries, Some(flaw));
        }
        let end = at + word(journal, at) as usize;
        entries.push(at..end);
        at = end;
    }
    (entries, None)
}

/// The 32-bit number at an offset, or 0 past the end.
fn word(bytes: &[u8], at: usize) -> u64 {
    big_endian(bytes, at, 4).unwrap_or(0)
}

fn flaw_of_header(journal: &[u8], tree_tag: u64) -> Option<String> {
    let len = journal.len();
    let tag = word(journal, 8);
    let declared_len = word(journal, 12);
    if len < HEADER_LEN {
        Some("it is cut short inside its header".into())
    } else if !journal.starts_with(MAGIC) {
        Some("it does not start with the magic of a journal".into())
    } else if journal[6] != 1 {
        Some(format!("its major version is {}, not 1", journal[6]))
    } else if tag != tree_tag {
        Some(format!(
            "its tag is {tag:08x}, and the tree's is {tree_tag:08x}"
        ))
    } else if declared_len != len as u64 {
        Some(format!(
            "it has {len} bytes, and its header says {declared_len}"
        ))
    } else {
        None
    }
}

/// The first field that is wrong in the journal entry at an offset, if any is.
fn bad_field(journal: &[u8], at: usize) -> Option<&'static str> {
    let len = word(journal, at) as usize;
    if len < SHORTEST_ENTRY || !len.is_multiple_of(4) || at + len > journal.len() {
        return Some("length");
    }
    let bytes = &journal[at..at + len];
    if word(bytes, len - 4) != len as u64 {
        Some("trailing length")
    } else if word(bytes, 4) != u64::from(crc32fast::hash(&bytes[8..])) {
        Some("checksum")
    } else {
        None
    }
}

/// A sound journal entry, with its operands by name and where they lie in it.
pub(super) struct JournalRecord<'a> {
    bytes: &'a [u8],
    pub(super) operands: Vec<(&'static str, Range<usize>)>,
    /// False if the operation is unknown, or operands are missing.
    pub(super) is_understood: bool,
}

impl<'a> JournalRecord<'a> {
    /// Finds the operands in the bytes of a journal entry that [`entries`] has found sound.
    pub(super) fn parse(bytes: &'a [u8]) -> Self {
        let mut record = Self {
            bytes,
            operands: Vec::new(),
            is_understood: false,
        };
        record.is_understood = record.find_operands().is_some();
        record
    }

    /// Stops with `None` at an unknown operation, or at an operand that is missing.
    fn find_operands(&mut self) -> Option<()> {
        let mut at = OPERANDS_AT;
        self.take_operand("path", &mut at)?;
        match self.operation() {
            SET => {
                self.take_operand("key", &mut at)?;
                self.take_operand("value", &mut at)
            }
            SET_LIST => {
                self.take_operand("key", &mut at)?;
                at = at.next_multiple_of(4);
                let count = big_endian(self.body(), at, 4)?;
                at += 4;
                for _ in 0..count {
                    self.take_operand("item", &mut at)?;
                }
                Some(())
            }
            UNSET => self.take_operand("key", &mut at),
            COPY => self.take_operand("source", &mut at),
            REMOVE => Some(()),
            _ => None,
        }
    }

    /// Notes the string at an offset as an operand, and moves the offset past its terminator.
    fn take_operand(&mut self, name: &'static str, at: &mut usize) -> Option<()> {
        let end = *at + string_at(self.body(), *at)?.len();
        self.operands.push((name, *at..end));
        *at = end + 1;
        Some(())
    }

    /// All bytes but the trailing length.
    fn body(&self) -> &'a [u8] {
        &self.bytes[..self.bytes.len() - 4]
    }

    fn operation(&self) -> u8 {
        self.bytes[16]
    }

    pub(super) fn time(&self) -> Timestamp {
        Timestamp::new(big_endian(self.bytes, 8, 8).unwrap_or(0).cast_signed())
    }

    fn operand(&self, index: usize) -> &'a [u8] {
        self.operands
            .get(index)
            .map_or(&[], |(_, span)| &self.bytes[span.clone()])
    }

    /// The operation in words, such as `set emblems on /a.txt`.
    pub(super) fn name(&self) -> String {
        let [path, other] = [0, 1].map(|index| from_bytes(self.operand(index)));
        let name = match self.operation() {
            operation if !self.is_understood => format!("unknown operation {operation} on {path}"),
            SET | SET_LIST => format!("set {other} on {path}"),
            UNSET => format!("unset {other} on {path}"),
            COPY => format!("copy {other} to {path}"),
            _ => format!("remove {path}"),
        };
        if name.len() > LONGEST_NAME {
            text::clip_middle(&name, LONGEST_NAME)
        } else {
            name
        }
    }

    /// The state after this operation, and the bytes that the operation adds or changes.
    pub(super) fn apply(&self, states: &mut States, root: Dir) -> Result<(Dir, Bytes), Limit> {
        if !self.is_understood {
            return Ok((root, Bytes::new(0)));
        }
        let path = self.operand(0);
        let new = match self.operation() {
            COPY => states.find(root, self.operand(1)),
            REMOVE => EMPTY,
            _ => {
                let key = self.operand(1).into();
                let fork = states.fork(states.find(root, path))?;
                states.put_key(fork, &key, self.new_value().map(Arc::new))?;
                fork
            }
        };
        states.replace(root, path, new)
    }

    /// The value that this operation gives its key, or `None` if it unsets the key.
    fn new_value(&self) -> Option<Setting> {
        match self.operation() {
            SET => Some(Setting::Text(self.operand(2).into())),
            SET_LIST => {
                let items = (2..self.operands.len()).map(|index| self.operand(index).into());
                Some(Setting::List(items.collect()))
            }
            _ => None,
        }
    }
}
