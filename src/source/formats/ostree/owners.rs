//! Which ref, if only one, keeps a set of commits alive.
//!
//! A set is a few ranges of holder numbers, and may span thousands of commits. Prefix counts answer
//! for a whole range at once. Say the commits 0 to 4 belong to `a`, nobody, `a`, `b` and `b`:
//!
//! ```text
//! owned          [ a  a  b  b ]        the commits that have an owner
//! same_since     [ 0  0  2  2 ]        where each block with one owner starts
//! owned_before   [ 0  1  1  2  3  4 ]  by holder number
//! ```
//!
//! The holders `0..3` are `owned[0..2]`, which lie in one block, so `a` alone owns them.

use std::ops::Range;

use crate::forest::{HolderSet, Ix};

/// The refs that keep a commit or an object alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owners {
    None,
    One(Ix),
    Several,
}

impl Owners {
    /// Gives the owners of something that both of these keep alive.
    pub(super) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (own, other) if own == other => own,
            _ => Self::Several,
        }
    }
}

/// The owners of all commits, arranged as the module describes.
pub(super) struct Ownership {
    owned: Vec<Owners>,
    same_since: Vec<usize>,
    owned_before: Vec<usize>,
}

impl Ownership {
    /// Takes the owners of each commit, in the order of their holder numbers.
    pub(super) fn new(by_holder: impl Iterator<Item = Owners>) -> Self {
        let mut owned = Vec::new();
        let mut same_since = Vec::new();
        let mut owned_before = vec![0];
        let mut block_start = 0;
        for owners in by_holder {
            if owners != Owners::None {
                if owned.last() != Some(&owners) {
                    block_start = owned.len();
                }
                same_since.push(block_start);
                owned.push(owners);
            }
            owned_before.push(owned.len());
        }
        Self {
            owned,
            same_since,
            owned_before,
        }
    }

    /// Gives the owners of an object that these commits hold.
    pub(super) fn of(&self, holders: &HolderSet) -> Owners {
        let mut owners = Owners::None;
        for range in holders.ranges() {
            owners = owners.with(self.of_range(range));
        }
        owners
    }

    fn of_range(&self, holders: &Range<u32>) -> Owners {
        let start = self.owned_before[holders.start as usize];
        let end = self.owned_before[holders.end as usize];
        if start == end {
            Owners::None
        } else if self.same_since[end - 1] <= start {
            self.owned[start]
        } else {
            Owners::Several
        }
    }
}

#[test]
fn every_set_has_the_owners_of_its_commits_together() {
    let [a, b] = [0, 1].map(|ix| Owners::One(Ix::new(ix)));
    let by_holder = [a, Owners::None, a, b, b, Owners::Several, a];
    let ownership = Ownership::new(by_holder.into_iter());
    for mask in 0..128 {
        let numbers = (0..7).filter(|bit| mask >> bit & 1 == 1);
        let expected = numbers
            .clone()
            .map(|number| by_holder[number as usize])
            .fold(Owners::None, Owners::with);
        assert_eq!(
            ownership.of(&numbers.map(|number| number..number + 1).collect()),
            expected
        );
    }
}
