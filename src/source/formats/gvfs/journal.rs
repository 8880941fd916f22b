//! The journal: which of its entries count, and what each does.

use std::ops::Range;
use std::sync::Arc;

use super::state::{EMPTY, States};
use super::string_at;
use crate::forest::{Dir, Setting};
use crate::limit::Limit;
use crate::source::toolkit::bytes::big_endian;
use crate::text::{self, from_bytes};
use crate::units::{Bytes, Timestamp};

pub(super) const MAGIC: &[u8] = b"\xda\x1ajour";
pub(super) const HEADER_LEN: usize = 20;
pub(super) const OPERATIONS: [&str; 5] = ["set", "set list", "unset", "copy", "remove"];
const SHORTEST_ENTRY: usize = 24;
const OPERANDS_AT: usize = 17;
const LONGEST_NAME: usize = 300;

/// Where each entry that counts lies, and why the rest of the journal does not.
pub(super) fn entries(journal: &[u8], tag: u64) -> (Vec<Range<usize>>, Option<String>) {
    let word = |at: usize| big_endian(journal, at, 4).unwrap_or(0);
    let flaw = match () {
        () if journal.len() < HEADER_LEN => "it is cut short inside its header".into(),
        () if !journal.starts_with(MAGIC) => "it does not start with the magic of a journal".into(),
        () if journal[6] != 1 => format!("its major version is {}, not 1", journal[6]),
        () if word(8) != tag => format!("its tag is {:08x}, and the tree's is {tag:08x}", word(8)),
        () if word(12) != journal.len() as u64 => format!(
            "it has {} bytes, and its header says {}",
            journal.len(),
            word(12)
        ),
        () => String::new(),
    };
    if !flaw.is_empty() {
        return (
            Vec::new(),
            Some(format!("{flaw}; the whole journal is ignored")),
        );
    }
    let (mut entries, mut at, count) = (Vec::new(), HEADER_LEN, word(16));
    for number in 1..=count {
        let len = word(at) as usize;
        let flaw = match journal
            .get(at..at + len)
            .filter(|_| len >= SHORTEST_ENTRY && len.is_multiple_of(4))
        {
            None => "length",
            Some(_) if word(at + len - 4) != word(at) => "trailing length",
            Some(entry) if u64::from(crc32fast::hash(&entry[8..])) != word(at + 4) => "checksum",
            Some(_) => {
                entries.push(at..at + len);
                at += len;
                continue;
            }
        };
        return (
            entries,
            Some(format!(
                "offset {at}: entry {number} of {count} has a bad {flaw}; it and all later ones are ignored"
            )),
        );
    }
    (entries, None)
}

/// A sound entry, with its operands by name and where they lie in it.
pub(super) struct JournalRecord<'a> {
    bytes: &'a [u8],
    pub(super) operands: Vec<(&'static str, Range<usize>)>,
    /// False if the operation is unknown, or operands are missing.
    pub(super) is_understood: bool,
}

impl<'a> JournalRecord<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Self {
        let mut entry = Self {
            bytes,
            operands: Vec::new(),
            is_understood: false,
        };
        entry.is_understood = entry.find_operands().is_some();
        entry
    }

    fn find_operands(&mut self) -> Option<()> {
        let (body, operation) = (&self.bytes[..self.bytes.len() - 4], self.operation());
        let mut string = |name, at: usize| {
            let end = at + string_at(body, at)?.len();
            self.operands.push((name, at..end));
            Some(end + 1)
        };
        let at = string("path", OPERANDS_AT)?;
        match operation {
            0 => string("key", at).and_then(|at| string("value", at)),
            1 => {
                let at = string("key", at)?.next_multiple_of(4);
                (0..big_endian(body, at, 4)?).try_fold(at + 4, |at, _| string("item", at))
            }
            2 => string("key", at),
            3 => string("source", at),
            4 => Some(at),
            _ => None,
        }
        .map(drop)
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

    /// `set emblems on /a.txt`
    pub(super) fn name(&self) -> String {
        let [path, other] = [0, 1].map(|index| from_bytes(self.operand(index)));
        let name = match self.operation() {
            operation if !self.is_understood => format!("unknown operation {operation} on {path}"),
            0 | 1 => format!("set {other} on {path}"),
            2 => format!("unset {other} on {path}"),
            3 => format!("copy {other} to {path}"),
            _ => format!("remove {path}"),
        };
        if name.len() > LONGEST_NAME {
            text::clip_middle(&name, LONGEST_NAME)
        } else {
            name
        }
    }

    /// The state after the entry, and the bytes that it adds or changes.
    pub(super) fn apply(&self, states: &mut States, root: Dir) -> Result<(Dir, Bytes), Limit> {
        let (path, other) = (self.operand(0), self.operand(1));
        let new = match self.operation() {
            _ if !self.is_understood => return Ok((root, Bytes::new(0))),
            3 => states.find(root, other),
            4 => EMPTY,
            operation => {
                let value = match operation {
                    0 => Some(Setting::Text(self.operand(2).into())),
                    1 => Some(Setting::List(
                        (2..self.operands.len())
                            .map(|index| self.operand(index).into())
                            .collect(),
                    )),
                    _ => None,
                };
                let fork = states.fork(states.find(root, path))?;
                states.put_key(fork, &other.into(), value.map(Arc::new))?;
                fork
            }
        };
        states.replace(root, path, new)
    }
}
