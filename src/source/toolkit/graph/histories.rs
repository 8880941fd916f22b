//! The holders of millions of nodes while they are being found, in four bytes for each node.
//!
//! A node's holders grow by one range each time that it stops being live. All these *histories* lie
//! in one trie: a history is an earlier history and one more range, and equal ones are stored once
//! (hash consing). Three nodes with the holders `0..2`, `0..2 5..6` and `0..2 5..6` take two links:
//!
//! ```text
//! empty <── 0..2 <── 5..6
//! ```

use std::ops::Range;

use foldhash::HashMap;

use crate::forest::{HolderSet, SetId};
use crate::limit::{Budget, Limit, check_room};

const LINKS: Limit = Limit::new(40_000_000, "ways in which its snapshots share data");
const RANGES: Limit = Limit::new(
    100_000_000,
    "ranges in the sets of snapshots that share data",
);

/// The holders of a node so far: a position in the trie, counted from 1. The default has none.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct History(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Link {
    earlier: History,
    last: Range<u32>,
}

/// The trie of all histories.
#[derive(Default)]
pub(super) struct Histories {
    links: Vec<Link>,
    known: HashMap<Link, History>,
}

/// The holders of every node, once they are all found.
pub(super) struct Holders {
    /// Each distinct set that a node has.
    pub(super) sets: Vec<HolderSet>,
    /// By node.
    pub(super) set_of: Vec<SetId>,
}

impl Histories {
    fn link(&self, history: History) -> Option<&Link> {
        self.links.get(history.0.checked_sub(1)? as usize)
    }

    /// Gives the history that has these holders too. They start no earlier than its last ones end.
    pub(super) fn extend(
        &mut self,
        history: History,
        holders: Range<u32>,
    ) -> Result<History, Limit> {
        if holders.is_empty() {
            return Ok(history);
        }
        let link = match self.link(history) {
            Some(Link { earlier, last }) if last.end == holders.start => Link {
                earlier: *earlier,
                last: last.start..holders.end,
            },
            _ => Link {
                earlier: history,
                last: holders,
            },
        };
        if let Some(&known) = self.known.get(&link) {
            return Ok(known);
        }
        self.links.push(link.clone());
        LINKS.check(self.links.len())?;
        check_room(self.links.len(), 4 * size_of::<(Link, History)>())?;
        let extended = History(self.links.len() as u32);
        self.known.insert(link, extended);
        Ok(extended)
    }

    /// Spells out the final history of each node, and leaves out those that were only steps to one.
    pub(super) fn finish(
        mut self,
        by_node: impl ExactSizeIterator<Item = History>,
    ) -> Result<Holders, Limit> {
        self.known = HashMap::default();
        let room = Budget::new(RANGES);
        let mut spelled: Vec<Option<SetId>> = vec![None; self.links.len() + 1];
        let mut sets = Vec::new();
        let mut set_of = Vec::with_capacity(by_node.len());
        for history in by_node {
            let slot = &mut spelled[history.0 as usize];
            if slot.is_none() {
                let set = self.spell(history);
                room.spend(set.ranges().len())?;
                *slot = Some(SetId::new(sets.len()));
                sets.push(set);
                // The sharing index takes a copy of each set.
                check_room(sets.len(), 8 * size_of::<HolderSet>())?;
            }
            set_of.extend(*slot);
        }
        Ok(Holders { sets, set_of })
    }

    fn spell(&self, mut history: History) -> HolderSet {
        let mut ranges = Vec::new();
        while let Some(link) = self.link(history) {
            ranges.push(link.last.clone());
            history = link.earlier;
        }
        HolderSet::from_iter(ranges)
    }
}

#[test]
fn equal_holders_are_one_set_however_they_came_about() {
    let mut histories = Histories::default();
    let steps = [
        vec![0..2, 5..6],
        vec![0..1, 1..2, 3..3, 5..6],
        vec![],
        vec![0..1, 1..2],
    ];
    let mut by_node = Vec::new();
    for ranges in steps {
        let mut history = History::default();
        for range in ranges {
            history = histories.extend(history, range).unwrap();
        }
        by_node.push(history);
    }
    let holders = histories.finish(by_node.into_iter()).unwrap();
    assert_eq!(holders.set_of, [0, 0, 1, 2].map(SetId::new));
    let sets = Vec::from_iter(holders.sets.iter().map(|set| Vec::from_iter(set.iter())));
    assert_eq!(sets, [vec![0, 1, 5], vec![], vec![0, 1]]);
}
