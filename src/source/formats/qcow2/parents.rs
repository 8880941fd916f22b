//! Which state each one was made from. The file does not record it, but a state can only have
//! inherited a cluster through its real parent.
//!
//! So a state's parent is the earlier state that it shares most data with. Here the machine went
//! back to `a` before `c` was taken:
//!
//! ```text
//! bytes   states that have them
//!    10   a  b  c
//!     4   a     c      `b` has overwritten these
//!     5      b
//!     3         c
//! ```
//!
//! `c` shares 14 bytes with `a` and 10 with `b`. Its parent is `a`, and it stores 17 - 14 = 3.
//!
//! Adding up every group for every pair of states would be slow. [`Overlap`] keeps the sums in a
//! difference array, and from one state to the next it updates only the groups that differ.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::{SetId, Sets};
use crate::units::Bytes;

/// Where a state comes from.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    /// An earlier state; `None` for the first.
    pub(super) parent: Option<usize>,
    /// The data below the state's size that it does not share with that parent.
    pub(super) stored: Bytes,
}

/// How much of the disk each set of states has. States differ in size after a resize, and only
/// what lies below a state's size counts for it, so the disk is cut into zones at every size.
pub(super) struct Zones {
    /// By state.
    sizes: Vec<u64>,
    /// The distinct sizes, rising.
    ends: Vec<u64>,
    /// By the end of the zone, and the set.
    amounts: HashMap<(u64, SetId), u64>,
}

impl Zones {
    /// Empty zones for states of these sizes.
    pub(super) fn new(sizes: impl Iterator<Item = u64>) -> Self {
        let sizes = Vec::from_iter(sizes);
        let mut ends = sizes.clone();
        ends.sort_unstable();
        ends.dedup();
        Self {
            sizes,
            ends,
            amounts: HashMap::default(),
        }
    }

    /// Counts a range of the disk, given from `base` on, for a set of states.
    pub(super) fn add(&mut self, base: u64, range: Range<u64>, set: SetId) {
        let mut at = base + range.start;
        let end = base + range.end;
        for &zone in &self.ends[self.ends.partition_point(|&zone| zone <= at)..] {
            *self.amounts.entry((zone, set)).or_default() += end.min(zone) - at;
            if end <= zone {
                break;
            }
            at = zone;
        }
    }

    fn groups(&self, sets: &Sets) -> Vec<Group> {
        self.amounts
            .iter()
            .map(|(&(zone, set), &amount)| Group {
                zone,
                states: sets[set].clone(),
                amount,
            })
            .collect()
    }

    /// The groups, each without the states that are too small to reach its zone.
    fn groups_within_sizes(&self, sets: &Sets, work: &Budget) -> Result<Vec<Group>, Limit> {
        let mut groups = self.groups(sets);
        for group in &mut groups {
            // Every state reaches the first zone.
            if group.zone > self.ends[0] {
                work.spend(group.states.iter().count())?;
                group.states = group
                    .states
                    .iter()
                    .filter(|&state| group.zone <= self.sizes[state as usize])
                    .map(|state| state..state + 1)
                    .collect();
            }
        }
        Ok(groups)
    }
}

/// How much of one zone exactly these states have.
struct Group {
    /// The end of the zone.
    zone: u64,
    states: HolderSet,
    amount: u64,
}

/// Which groups an [`Overlap`] adds up.
#[derive(Clone, Copy)]
enum Counting {
    /// The groups that the current state is in.
    Shared,
    /// The groups that the current state is not in.
    Foreign,
}

/// Goes from state to state. For every other state it knows how much that has in the groups that
/// count, below the size of the current state.
struct Overlap<'a> {
    sizes: &'a [u64],
    groups: Vec<Group>,
    counting: Counting,
    /// By state: the groups that it is in and its predecessor is not, or the other way round.
    changes: Vec<Vec<usize>>,
    /// The sum for a state is that of these up to the state. They wrap around; the sums do not.
    differences: Vec<u64>,
}

impl<'a> Overlap<'a> {
    fn new(sizes: &'a [u64], groups: Vec<Group>, counting: Counting) -> Self {
        let mut changes = vec![Vec::new(); sizes.len() + 1];
        for (index, group) in groups.iter().enumerate() {
            for range in group.states.ranges() {
                changes[range.start as usize].push(index);
                changes[range.end as usize].push(index);
            }
        }
        Self {
            sizes,
            groups,
            counting,
            changes,
            differences: vec![0; sizes.len() + 1],
        }
    }

    /// Moves on to `state`, which is the one after the last.
    fn advance(&mut self, state: usize, work: &Budget) -> Result<(), Limit> {
        // With another size, other zones count.
        let starts_afresh = state == 0 || self.sizes[state] != self.sizes[state - 1];
        let mut changed = std::mem::take(&mut self.changes[state]);
        if starts_afresh {
            self.differences.fill(0);
            changed = (0..self.groups.len()).collect();
        }
        for index in changed {
            let group = &self.groups[index];
            work.spend(group.states.ranges().len())?;
            if group.zone > self.sizes[state] {
                continue;
            }
            let counts = match self.counting {
                Counting::Shared => group.states.contains(state as u32),
                Counting::Foreign => !group.states.contains(state as u32),
            };
            if counts {
                add_to(&mut self.differences, &group.states, group.amount);
            } else if !starts_afresh {
                add_to(
                    &mut self.differences,
                    &group.states,
                    group.amount.wrapping_neg(),
                );
            }
        }
        Ok(())
    }

    /// The sum for each state, from the first on.
    fn sums(&self) -> impl Iterator<Item = u64> {
        self.differences.iter().scan(0u64, |sum, &difference| {
            *sum = sum.wrapping_add(difference);
            Some(*sum)
        })
    }
}

/// Adds an amount to the sums of some states, in a difference array.
fn add_to(differences: &mut [u64], states: &HolderSet, amount: u64) {
    for range in states.ranges() {
        let start = range.start as usize;
        let end = range.end as usize;
        differences[start] = differences[start].wrapping_add(amount);
        differences[end] = differences[end].wrapping_sub(amount);
    }
}

/// An earlier state as the parent of the current one. The greatest is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The data that both states have.
    shared: u64,
    /// The clusters that the candidate has touched, and the current state has not.
    foreign: Reverse<u64>,
    state: usize,
}

/// Finds the parent of each state: the earlier one that it shares most with; on a tie, the one that
/// has touched the fewest clusters that it has not; on a further tie, the last.
pub(super) fn infer(
    data: &Zones,
    touched: &Zones,
    sets: &Sets,
    work: &Budget,
) -> Result<Vec<Descent>, Limit> {
    // A touch counts only below the sizes of both states.
    let touched_groups = touched.groups_within_sizes(sets, work)?;
    let mut shared = Overlap::new(&data.sizes, data.groups(sets), Counting::Shared);
    let mut foreign = Overlap::new(&touched.sizes, touched_groups, Counting::Foreign);
    let mut descents = Vec::with_capacity(data.sizes.len());
    for state in 0..data.sizes.len() {
        work.spend(state / 4)?;
        shared.advance(state, work)?;
        foreign.advance(state, work)?;
        descents.push(descent(state, &shared, &foreign));
    }
    Ok(descents)
}

/// Picks the parent of `state`, which both overlaps have advanced to.
fn descent(state: usize, shared: &Overlap, foreign: &Overlap) -> Descent {
    let mut shared_sums = shared.sums();
    let best = (0..state)
        .zip(shared_sums.by_ref().zip(foreign.sums()))
        .map(|(earlier, (shared, foreign))| Candidate {
            shared,
            foreign: Reverse(foreign),
            state: earlier,
        })
        .max();
    // What the state shares with itself is all of its data.
    let own = shared_sums.next().unwrap_or(0);
    Descent {
        parent: best.map(|best| best.state),
        stored: Bytes::new(own - best.map_or(0, |best| best.shared)),
    }
}

#[test]
fn a_state_after_a_revert_descends_from_the_state_that_it_went_back_to() {
    let mut sets = Sets::new(super::sweep::RANGES);
    let mut data = Zones::new([100; 3].into_iter());
    for (states, bytes) in [(&[0, 1, 2][..], 10), (&[0, 2], 4), (&[1], 5), (&[2], 3)] {
        let states = states.iter().map(|&state| state..state + 1).collect();
        data.add(0, 0..bytes, sets.id(states).unwrap());
    }
    let descents = infer(&data, &data, &sets, &Budget::new(super::sweep::RANGES)).unwrap();
    let found = descents
        .iter()
        .map(|descent| (descent.parent, descent.stored.get()));
    assert!(found.eq([(None, 14), (Some(0), 5), (Some(0), 3)]));
}
