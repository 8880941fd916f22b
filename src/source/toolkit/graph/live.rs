//! Who holds each node, found by incremental reference counting.
//!
//! One set of *live* nodes moves from snapshot to snapshot. The next root is counted in before the
//! last one is counted out, and the counting goes below a tree only when that comes to life or
//! dies. So a step costs what differs between two snapshots, and nothing for what they share. A
//! node's holders are the snapshots during which it was live.
//!
//! ```text
//! snapshot   its root has   comes to life   dies, and so gets the holders
//! 0          a b            a b
//! 1          a c            c               b: 0..1
//! 2          b c            b               a: 0..2
//! end                                       b: 0..1 and 2..3, c: 1..3
//! ```

use super::histories::{Histories, History, Holders};
use super::shape::{NodeId, Shape, Weight};
use crate::limit::{Budget, Limit};
use crate::units::{Bytes, Total};

const WORK: Limit = Limit::new(1_000_000_000, "steps between its snapshots");
/// Following a reference is one step, and bringing a node to life this many.
const STEPS_PER_NODE: usize = 25;
/// Beyond [`WORK`], the whole graph may come to life this many times, as it does for hosts that
/// back up the same files.
const WHOLE_PASSES: u64 = 8;

/// A sum of the `content` of nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Content {
    known: Total,
    /// How many of the nodes have a content of unknown size.
    unknown: usize,
}

impl Content {
    fn add(&mut self, content: Option<Bytes>) {
        match content {
            Some(bytes) => self.known += bytes,
            None => self.unknown += 1,
        }
    }

    fn remove(&mut self, content: Option<Bytes>) {
        match content {
            Some(bytes) => self.known.0 -= u128::from(bytes.get()),
            None => self.unknown -= 1,
        }
    }

    /// Gives the sum, unless a part of it is unknown.
    pub(super) fn bytes(self) -> Option<Bytes> {
        if self.unknown > 0 {
            return None;
        }
        Some(self.known.saturated())
    }
}

#[derive(Clone, Copy, Default)]
struct Life {
    /// How many references live trees have to the node. It is live while there are any.
    references: u32,
    /// The holder at which it last came to life.
    since: u32,
    /// Its holders before that.
    history: History,
}

/// The nodes that one root reaches.
pub(super) struct Live<'a, W> {
    shape: &'a Shape,
    weigh: &'a W,
    root: Option<NodeId>,
    /// By node.
    lives: Vec<Life>,
    histories: Histories,
    content: Content,
    work: Budget,
}

impl<'a, W: Fn(NodeId) -> Weight> Live<'a, W> {
    /// Starts with no node live. The shape must have no cycle below the roots to come.
    pub(super) fn new(shape: &'a Shape, weigh: &'a W) -> Self {
        let nodes = shape.nodes().len();
        let mut work = Budget::new(WORK);
        work.grant(WHOLE_PASSES * (shape.count_references() + STEPS_PER_NODE * nodes) as u64);
        Self {
            shape,
            weigh,
            root: None,
            lives: vec![Life::default(); nodes],
            histories: Histories::default(),
            content: Content::default(),
            work,
        }
    }

    /// Gives the content of all live nodes.
    pub(super) fn content(&self) -> Content {
        self.content
    }

    /// Makes `root` the live one from this holder on, and returns the content that came to life.
    pub(super) fn move_to(&mut self, root: NodeId, holder: u32) -> Result<Content, Limit> {
        let fresh = self.count_in(root, holder)?;
        if let Some(previous) = self.root.replace(root) {
            self.count_out(previous, holder)?;
        }
        Ok(fresh)
    }

    /// Lets the last root die, and gives the holders of every node. `holders` is their number.
    pub(super) fn finish(mut self, holders: u32) -> Result<Holders, Limit> {
        if let Some(last) = self.root {
            self.count_out(last, holders)?;
        }
        self.histories
            .finish(self.lives.iter().map(|life| life.history))
    }

    fn count_in(&mut self, root: NodeId, holder: u32) -> Result<Content, Limit> {
        let mut fresh = Content::default();
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            let life = &mut self.lives[node.get()];
            life.references += 1;
            if life.references > 1 {
                continue;
            }
            life.since = holder;
            let content = (self.weigh)(node).content;
            fresh.add(content);
            self.content.add(content);
            let children = self.shape.children(node);
            self.work.spend(STEPS_PER_NODE + children.len())?;
            pending.extend(children);
        }
        Ok(fresh)
    }

    fn count_out(&mut self, root: NodeId, holder: u32) -> Result<(), Limit> {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            let life = &mut self.lives[node.get()];
            life.references -= 1;
            if life.references > 0 {
                continue;
            }
            life.history = self.histories.extend(life.history, life.since..holder)?;
            self.content.remove((self.weigh)(node).content);
            pending.extend(self.shape.children(node));
        }
        Ok(())
    }
}
