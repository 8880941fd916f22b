//! The tree file.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::state::{EMPTY, Name, States};
use super::string_at;
use crate::error::{ReadError, Result};
use crate::forest::{Dir, Setting};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::bytes::big_endian;
use crate::units::Timestamp;

pub(super) const MAGIC: &[u8] = b"\xda\x1ameta";
pub(super) const HEADER_LEN: usize = 32;
const NODE_LEN: usize = 16;
const IS_LIST: usize = 1 << 31;
/// Offsets may overlap, so a small file can spell out far more text than it holds.
const TEXT: Limit = Limit::new(256 << 20, "bytes of names and values");
const TEXT_OVERHEAD: usize = 32;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a GVfs metadata tree: it does not start with the magic da 1a 6d 65 74 61")]
    Magic,
    #[error("truncated: the file ends inside its header")]
    Short,
    #[error("major version {0} is not supported: snaptree reads version 1")]
    Version(u8),
    #[error("truncated or damaged: {0} is not in the file")]
    Outside(&'static str),
}

pub(super) fn check_header(bytes: &[u8]) -> Result<()> {
    let (at, refusal) = match bytes {
        _ if !bytes.starts_with(MAGIC) => (0, Refusal::Magic),
        _ if bytes.len() < HEADER_LEN => (bytes.len(), Refusal::Short),
        [_, _, _, _, _, _, 1, ..] => return Ok(()),
        _ => (6, Refusal::Version(bytes[6])),
    };
    Err(ReadError::at_offset(at, refusal))
}

pub(super) struct Tree {
    pub(super) root: Dir,
    /// The latest time of any node but the root, whose time is unusable.
    pub(super) time: Option<Timestamp>,
    pub(super) keys: Vec<Name>,
    pub(super) problems: Vec<String>,
}

struct Reader<'a> {
    bytes: &'a [u8],
    tree: Tree,
    /// Entries share values, and so do we. By offset, and whether it is a list.
    values: HashMap<(usize, bool), Option<Arc<Setting>>>,
    text: Budget,
}

/// `bytes` have passed [`check_header`].
pub(super) fn read(bytes: &[u8], states: &mut States) -> Result<Tree> {
    let tree = Tree {
        root: EMPTY,
        time: None,
        keys: Vec::new(),
        problems: Vec::new(),
    };
    let mut reader = Reader {
        bytes,
        tree,
        values: HashMap::default(),
        text: Budget::new(TEXT),
    };
    let outside = |at: usize, what| ReadError::at_offset(at, Refusal::Outside(what));
    let (root, table) = (reader.word(16), reader.word(20));
    if root + NODE_LEN > bytes.len() {
        return Err(outside(root, "the root node"));
    }
    for at in reader
        .block(table, 4)
        .ok_or_else(|| outside(table, "the key table"))?
    {
        let name = reader
            .string(reader.word(at))?
            .ok_or_else(|| outside(reader.word(at), "a key name"))?;
        reader.tree.keys.push(name.into());
    }
    reader.nodes(root, states)?;
    Ok(reader.tree)
}

impl<'a> Reader<'a> {
    /// Callers have checked that it lies in the file.
    fn word(&self, at: usize) -> usize {
        big_endian(self.bytes, at, 4).unwrap_or(0) as usize
    }

    /// The offset of each item of a block that starts with their count, if they are all there.
    fn block(
        &self,
        at: usize,
        item_len: usize,
    ) -> Option<std::iter::StepBy<std::ops::Range<usize>>> {
        let end = (at + 4).checked_add(self.word(at).checked_mul(item_len)?)?;
        (end <= self.bytes.len()).then(|| (at + 4..end).step_by(item_len))
    }

    fn string(&self, at: usize) -> Result<Option<&'a [u8]>, Limit> {
        let string = string_at(self.bytes, at);
        self.text.spend(
            TEXT_OVERHEAD + string.map_or(self.bytes.len().saturating_sub(at), <[u8]>::len),
        )?;
        Ok(string)
    }

    fn skip(&mut self, at: usize, what: &str) -> Result<(), Limit> {
        self.tree
            .problems
            .push(format!("offset {at}: {what}; that part is skipped"));
        self.text.spend(4 * TEXT_OVERHEAD)
    }

    fn nodes(&mut self, root: usize, states: &mut States) -> Result<(), Limit> {
        let base = big_endian(self.bytes, 24, 8).unwrap_or(0).cast_signed();
        self.tree.root = states.fork(EMPTY)?;
        // Each node with its parent and its name, parents first.
        let mut links: Vec<(Dir, Name, Dir)> = Vec::new();
        let (mut pending, mut seen) = (vec![(root, self.tree.root)], HashSet::default());
        while let Some((at, dir)) = pending.pop() {
            self.keys(self.word(at + 8), dir, states)?;
            let children = self.word(at + 4);
            let Some(block) = self.block(children, NODE_LEN).filter(|_| children != 0) else {
                if children != 0 {
                    self.skip(at + 4, "a list of children is not in the file")?;
                }
                continue;
            };
            if block.len() > 0 && !seen.insert(children) {
                self.skip(at + 4, "a list of children is reached twice, as in a cycle")?;
                continue;
            }
            for child in block {
                let Some(name) = self.string(self.word(child))? else {
                    self.skip(child, "the name of a node is not in the file")?;
                    continue;
                };
                let time = Some(self.word(child + 12)).filter(|&time| time != 0);
                self.tree.time = self
                    .tree
                    .time
                    .max(time.map(|time| Timestamp::new(base.saturating_add(time as i64))));
                let node = states.fork(EMPTY)?;
                links.push((dir, name.into(), node));
                pending.push((child, node));
            }
        }
        links
            .into_iter()
            .rev()
            .try_for_each(|(parent, name, child)| states.put_child(parent, name, child))
    }

    fn keys(&mut self, data: usize, dir: Dir, states: &mut States) -> Result<(), Limit> {
        if data == 0 {
            return Ok(());
        }
        let Some(block) = self.block(data, 8) else {
            return self.skip(data, "a list of keys is not in the file");
        };
        for at in block {
            let value = self.value(self.word(at + 4), self.word(at) & IS_LIST != 0)?;
            match self
                .tree
                .keys
                .get(self.word(at) & !IS_LIST)
                .filter(|_| value.is_some())
            {
                Some(key) => states.put_key(dir, key, value)?,
                None => self.skip(
                    at,
                    "a key is not in the key table, or its value is not in the file",
                )?,
            }
        }
        Ok(())
    }

    fn value(&mut self, at: usize, is_list: bool) -> Result<Option<Arc<Setting>>, Limit> {
        if let Some(known) = self.values.get(&(at, is_list)) {
            return Ok(known.clone());
        }
        let text = |at: usize| self.string(at).map(|text| text.map(Vec::from));
        let value = match self.block(at, 4) {
            _ if !is_list => text(at)?.map(Setting::Text),
            Some(items) => items
                .map(|item| text(self.word(item)))
                .collect::<Result<Option<_>, _>>()?
                .map(Setting::List),
            None => None,
        };
        Ok(self
            .values
            .entry((at, is_list))
            .or_insert(value.map(Arc::new))
            .clone())
    }
}
