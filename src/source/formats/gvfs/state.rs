//! Every state of a store in one arena. A change copies only the nodes on its path, and their
//! maps share all but a few entries with the old ones.
//!
//! This is a persistent tree with path copying. Setting a key on `/a/b` adds three nodes: a new `b`,
//! a new `a` and a new root. The new root still points at the old `/c`, and the old root stays valid.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync as Map;

use crate::forest::{Body, Dir, Item, Setting};
use crate::limit::{Budget, Limit};
use crate::units::Bytes;

const ENTRIES: Limit = Limit::new(2_000_000, "nodes and keys in all states together");
/// Each copy of the root into itself doubles a state.
const WEIGHT: Limit = Limit::new(1 << 60, "bytes or keys in one state");
const COMPARED: Limit = Limit::new(50_000_000, "comparisons for the journal's copies");
const LISTED: Limit = Limit::new(256 << 20, "bytes of names and values on one path");
/// What each text of a list takes in memory beside its bytes.
const TEXT_OVERHEAD: u64 = 24;
/// Changing a shared map copies several of its entries.
const COPIED_ENTRIES: usize = 4;

pub(super) type Name = Arc<[u8]>;

/// The bytes and the number of the keys at and below a node.
#[derive(Clone, Copy, Default)]
struct Weight {
    bytes: u64,
    keys: u64,
}

/// A key's value, and its weight together with the key's name.
#[derive(Clone, PartialEq)]
struct Valued(u64, Arc<Setting>);

#[derive(Clone)]
struct Node {
    keys: Map<Name, Valued>,
    children: Map<Name, Dir>,
    weight: Weight,
}

pub(super) struct States {
    nodes: Vec<Node>,
    entries: usize,
    compared: u64,
}

/// The node with nothing in it.
pub(super) const EMPTY: Dir = Dir(0);

impl States {
    pub(super) fn new() -> Self {
        Self {
            nodes: vec![Node {
                keys: Map::new_sync(),
                children: Map::new_sync(),
                weight: Weight::default(),
            }],
            entries: 0,
            compared: 0,
        }
    }

    fn node(&self, dir: Dir) -> &Node {
        &self.nodes[dir.0 as usize]
    }

    pub(super) fn size(&self, dir: Dir) -> Bytes {
        Bytes::new(self.node(dir).weight.bytes)
    }

    fn charge(&mut self, entries: usize) -> Result<(), Limit> {
        self.entries += entries;
        ENTRIES.check(self.entries)
    }

    /// A copy that may be changed until something else refers to it.
    pub(super) fn fork(&mut self, dir: Dir) -> Result<Dir, Limit> {
        self.charge(if dir == EMPTY { 1 } else { COPIED_ENTRIES })?;
        self.nodes.push(self.node(dir).clone());
        Ok(Dir(self.nodes.len() as u32 - 1))
    }

    /// Sets or drops a key of a fork.
    pub(super) fn put_key(
        &mut self,
        fork: Dir,
        key: &Name,
        value: Option<Arc<Setting>>,
    ) -> Result<(), Limit> {
        self.charge(1)?;
        let node = &mut self.nodes[fork.0 as usize];
        if let Some(Valued(bytes, _)) = node.keys.get(key) {
            node.weight = Weight {
                bytes: node.weight.bytes - bytes,
                keys: node.weight.keys - 1,
            };
            node.keys.remove_mut(key);
        }
        if let Some(value) = value {
            let bytes = (key.len() + value.len()) as u64;
            node.weight = Weight {
                bytes: node.weight.bytes + bytes,
                keys: node.weight.keys + 1,
            };
            node.keys.insert_mut(key.clone(), Valued(bytes, value));
        }
        Ok(())
    }

    /// Replaces a child of a fork. One without any keys is left out.
    pub(super) fn put_child(&mut self, fork: Dir, name: Name, child: Dir) -> Result<(), Limit> {
        let [old, new] = [self.child(fork, &name), child].map(|dir| self.node(dir).weight);
        let node = &mut self.nodes[fork.0 as usize];
        node.weight = Weight {
            bytes: node.weight.bytes - old.bytes + new.bytes,
            keys: node.weight.keys - old.keys + new.keys,
        };
        if new.keys > 0 {
            node.children.insert_mut(name, child);
        } else {
            node.children.remove_mut(&name);
        }
        WEIGHT.check(node.weight.bytes.max(node.weight.keys))
    }

    fn child(&self, dir: Dir, name: &[u8]) -> Dir {
        self.node(dir).children.get(name).copied().unwrap_or(EMPTY)
    }

    /// The node at a path, or [`EMPTY`] if there is none.
    pub(super) fn find(&self, root: Dir, path: &[u8]) -> Dir {
        components(path).fold(root, |dir, name| self.child(dir, name))
    }

    /// The state in which `new` has taken the place of all at and below `path`, and the bytes of
    /// the keys that this adds or changes.
    pub(super) fn replace(
        &mut self,
        root: Dir,
        path: &[u8],
        mut new: Dir,
    ) -> Result<(Dir, Bytes), Limit> {
        let old = self.find(root, path);
        let Some(stored) = self.difference(old, new)? else {
            return Ok((root, Bytes::new(0)));
        };
        self.charge(components(path).count())?;
        // Each node on the path, with the name under which the path goes on from it.
        let mut way = Vec::new();
        let mut dir = root;
        for name in components(path) {
            way.push((dir, name));
            dir = self.child(dir, name);
        }
        for (dir, name) in way.into_iter().rev() {
            let fork = self.fork(dir)?;
            self.put_child(fork, name.into(), new)?;
            new = fork;
        }
        Ok((new, Bytes::new(stored)))
    }

    /// The bytes of the keys that `new` has and `old` lacks; `None` if the two are the same.
    fn difference(&mut self, old: Dir, new: Dir) -> Result<Option<u64>, Limit> {
        let mut added = Weight::default();
        let mut pending = vec![(old, new)];
        while let Some((old, new)) = pending.pop() {
            let before = self.node(old);
            let after = self.node(new);
            if old == EMPTY {
                added.bytes += after.weight.bytes;
                added.keys += after.weight.keys;
                continue;
            }
            if old == new {
                continue;
            }
            // A long name or value takes longer to compare, so each KiB counts as a further step.
            let mut steps = 0;
            for (key, value) in &after.keys {
                let Valued(bytes, _) = value;
                steps += 1 + (key.len() as u64 + bytes) / 1024;
                if before.keys.get(key) != Some(value) {
                    added.bytes += bytes;
                    added.keys += 1;
                }
            }
            if !before.children.ptr_eq(&after.children) {
                for (name, &child) in &after.children {
                    steps += 1 + name.len() as u64 / 1024;
                    pending.push((self.child(old, name), child));
                }
            }
            self.compared += steps;
            COMPARED.check(self.compared)?;
        }
        let is_same = added.keys == 0 && self.node(old).weight.keys == self.node(new).weight.keys;
        Ok(if is_same { None } else { Some(added.bytes) })
    }

    /// The entries of a node as a listing shows them: its keys, and then its children.
    pub(super) fn items(&self, dir: Dir) -> Result<Vec<Item>, Limit> {
        let node = self.node(dir);
        let budget = Budget::new(LISTED);
        let mut items = Vec::new();
        for (key, Valued(bytes, value)) in &node.keys {
            let overhead = match &**value {
                Setting::List(texts) => TEXT_OVERHEAD * texts.len() as u64,
                _ => 0,
            };
            budget.spend(bytes + overhead)?;
            items.push(Item {
                name: key.to_vec(),
                body: Body::Key(Setting::clone(value)),
                size: Some(Bytes::new(*bytes)),
            });
        }
        for (name, &child) in &node.children {
            budget.spend(name.len())?;
            items.push(Item {
                name: name.to_vec(),
                body: Body::Dir(child),
                size: Some(self.size(child)),
            });
        }
        Ok(items)
    }
}

fn components(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
        .filter(|name| !name.is_empty())
}
