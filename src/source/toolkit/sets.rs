//! Each distinct set of holders, once. Millions of clusters or extents have only thousands of them.

use std::ops::Index;
use std::rc::Rc;

use foldhash::HashMap;

use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SetId(u32);

impl SetId {
    /// Sets are numbered from 0 in the order in which they were first seen.
    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Sets {
    all: Vec<Rc<HolderSet>>,
    ids: HashMap<Rc<HolderSet>, SetId>,
    room: Budget,
}

impl Sets {
    /// The limit is on the ranges in all sets together.
    pub(crate) fn new(ranges: Limit) -> Self {
        Self {
            all: Vec::new(),
            ids: HashMap::default(),
            room: Budget::new(ranges),
        }
    }

    pub(crate) fn id(&mut self, holders: HolderSet) -> Result<SetId, Limit> {
        if let Some(&id) = self.ids.get(&holders) {
            return Ok(id);
        }
        // A set costs about as much memory as three more ranges would.
        self.room.spend(holders.ranges().len() + 3)?;
        let (id, holders) = (SetId(self.all.len() as u32), Rc::new(holders));
        self.all.push(holders.clone());
        self.ids.insert(holders, id);
        Ok(id)
    }

    pub(crate) fn union(&mut self, ids: &[SetId]) -> Result<SetId, Limit> {
        let ranges = ids.iter().flat_map(|&id| self[id].ranges());
        self.id(ranges.cloned().collect())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &HolderSet> {
        self.all.iter().map(|set| &**set)
    }
}

impl Index<SetId> for Sets {
    type Output = HolderSet;

    fn index(&self, id: SetId) -> &HolderSet {
        &self.all[id.0 as usize]
    }
}
