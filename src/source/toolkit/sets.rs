//! Each distinct set of holders, once. Millions of clusters or extents have only thousands of them.

use std::ops::Index;
use std::rc::Rc;

use foldhash::HashMap;

use crate::forest::HolderSet;
pub(crate) use crate::forest::SetId;
use crate::limit::{Budget, Limit};

/// Interns sets of holders: equal sets get the same [`SetId`].
pub(crate) struct Sets {
    all: Vec<Rc<HolderSet>>,
    ids: HashMap<Rc<HolderSet>, SetId>,
    room: Budget,
}

impl Sets {
    /// Makes an empty table. The limit is on the ranges in all sets together.
    pub(crate) fn new(ranges: Limit) -> Self {
        Self {
            all: Vec::new(),
            ids: HashMap::default(),
            room: Budget::new(ranges),
        }
    }

    /// Gives the id of a set, and adds the set if it is new.
    pub(crate) fn id(&mut self, holders: HolderSet) -> Result<SetId, Limit> {
        if let Some(&id) = self.ids.get(&holders) {
            return Ok(id);
        }
        // A set costs about as much memory as three more ranges would.
        self.room.spend(holders.ranges().len() + 3)?;
        let id = SetId::new(self.all.len());
        let holders = Rc::new(holders);
        self.all.push(holders.clone());
        self.ids.insert(holders, id);
        Ok(id)
    }

    /// Gives the id of the set that has every holder of these sets.
    pub(crate) fn union(&mut self, ids: &[SetId]) -> Result<SetId, Limit> {
        let ranges = ids.iter().flat_map(|&id| self[id].ranges());
        self.id(ranges.cloned().collect())
    }

    /// Gives all sets, in the order of their ids.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &HolderSet> {
        self.all.iter().map(|set| &**set)
    }

    /// Ends the interning, and gives all sets in the order of their ids.
    pub(crate) fn into_list(self) -> Vec<HolderSet> {
        drop(self.ids);
        self.all.into_iter().map(Rc::unwrap_or_clone).collect()
    }
}

impl Index<SetId> for Sets {
    type Output = HolderSet;

    fn index(&self, id: SetId) -> &HolderSet {
        &self.all[id.get()]
    }
}
