//! The tree file.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::state::{EMPTY, Name, States};
use crate::error::{ReadError, Result};
use crate::forest::{Dir, Setting};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::bytes::big_endian;
use crate::units::Timestamp;

pub(super) const MAGIC: &[u8] = b"\xda\x1ameta";
pub(super) const HEADER_LEN: usize = 32;
const NODE_LEN: usize = 16;
const IS_LIST: usize = 1 << 31;
/// Offsets may overlap, so a small file can spell out far more text than it contains.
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

/// The string that starts at `at`, without its terminator.
pub(super) fn string_at(bytes: &[u8], at: usize) -> Option<&[u8]> {
    let rest = bytes.get(at..)?;
    Some(&rest[..memchr::memchr(0, rest)?])
}

/// Refuses bytes that do not start with a whole header of version 1.
pub(super) fn check_header(bytes: &[u8]) -> Result<()> {
    let (at, refusal) = if !bytes.starts_with(MAGIC) {
        (0, Refusal::Magic)
    } else if bytes.len() < HEADER_LEN {
        (bytes.len(), Refusal::Short)
    } else if bytes[6] != 1 {
        (6, Refusal::Version(bytes[6]))
    } else {
        return Ok(());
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
    /// Nodes share values, and so do we. By offset, and whether it is a list.
    values: HashMap<(usize, bool), Option<Arc<Setting>>>,
    text: Budget,
}

/// Reads a tree file into `states`. Its bytes have passed [`check_header`].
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
    let root = reader.word(16);
    if root + NODE_LEN > bytes.len() {
        return Err(outside(root, "the root node"));
    }
    let table = reader.word(20);
    let Some(key_slots) = reader.block(table, 4) else {
        return Err(outside(table, "the key table"));
    };
    for slot in key_slots {
        let at = reader.word(slot);
        let Some(name) = reader.string(at)? else {
            return Err(outside(at, "a key name"));
        };
        reader.tree.keys.push(name.into());
    }
    reader.nodes(root, states)?;
    Ok(reader.tree)
}

fn outside(at: usize, what: &'static str) -> ReadError {
    ReadError::at_offset(at, Refusal::Outside(what))
}

impl<'a> Reader<'a> {
    /// The 32-bit number at an offset, or 0 past the end of the file.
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
        if end > self.bytes.len() {
            return None;
        }
        Some((at + 4..end).step_by(item_len))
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
        let mut pending = vec![(root, self.tree.root)];
        let mut seen = HashSet::default();
        while let Some((at, dir)) = pending.pop() {
            self.keys(self.word(at + 8), dir, states)?;
            let children = self.word(at + 4);
            if children == 0 {
                continue;
            }
            let Some(block) = self.block(children, NODE_LEN) else {
                self.skip(at + 4, "a list of children is not in the file")?;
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
                let after_base = self.word(child + 12);
                if after_base != 0 {
                    let time = Timestamp::new(base.saturating_add(after_base as i64));
                    self.tree.time = self.tree.time.max(Some(time));
                }
                let node = states.fork(EMPTY)?;
                links.push((dir, name.into(), node));
                pending.push((child, node));
            }
        }
        // A node's weight is complete only once its own children are linked.
        for (parent, name, child) in links.into_iter().rev() {
            states.put_child(parent, name, child)?;
        }
        Ok(())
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
            let key = self.tree.keys.get(self.word(at) & !IS_LIST);
            match (key, value) {
                (Some(key), Some(value)) => states.put_key(dir, key, Some(value))?,
                _ => self.skip(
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
        let value = if is_list {
            self.list(at)?.map(Setting::List)
        } else {
            self.string(at)?.map(|text| Setting::Text(text.into()))
        };
        let value = value.map(Arc::new);
        self.values.insert((at, is_list), value.clone());
        Ok(value)
    }

    /// The strings of a list, or `None` if the list or any of them is not in the file.
    fn list(&self, at: usize) -> Result<Option<Vec<Vec<u8>>>, Limit> {
        let Some(slots) = self.block(at, 4) else {
            return Ok(None);
        };
        let mut texts = Vec::new();
        for slot in slots {
            let Some(text) = self.string(self.word(slot))? else {
                return Ok(None);
            };
            texts.push(text.into());
        }
        Ok(Some(texts))
    }
}
