//! Which state each one was made from. The file does not record it, but a state can only have
//! inherited a cluster through its real parent.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::{SetId, Sets};
use crate::units::Bytes;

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

    pub(super) fn add(&mut self, base: u64, range: Range<u64>, set: SetId) {
        let (mut at, end) = (base + range.start, base + range.end);
        for &zone in &self.ends[self.ends.partition_point(|&zone| zone <= at)..] {
            *self.amounts.entry((zone, set)).or_default() += end.min(zone) - at;
            if end <= zone {
                break;
            }
            at = zone;
        }
    }
}

struct Group {
    zone: u64,
    states: HolderSet,
    amount: u64,
}

/// For one state S after another, and every state P: how much P has below the size of S, in the
/// groups that S is in, or in those that it is not in.
struct Overlap<'a> {
    sizes: &'a [u64],
    groups: Vec<Group>,
    inside: bool,
    /// By state: the groups that it is in and its predecessor is not, or the other way round.
    changes: Vec<Vec<usize>>,
    /// The sum for P is that of these up to P. They wrap around; the sums do not.
    differences: Vec<u64>,
}

impl<'a> Overlap<'a> {
    fn new(sizes: &'a [u64], groups: Vec<Group>, inside: bool) -> Self {
        let mut changes = vec![Vec::new(); sizes.len() + 1];
        for (index, group) in groups.iter().enumerate() {
            for edge in group
                .states
                .ranges()
                .iter()
                .flat_map(|run| [run.start, run.end])
            {
                changes[edge as usize].push(index);
            }
        }
        Self {
            sizes,
            groups,
            inside,
            changes,
            differences: vec![0; sizes.len() + 1],
        }
    }

    /// Moves on to `state`, and gives the sums for each P.
    fn advance(&mut self, state: usize, work: &Budget) -> Result<impl Iterator<Item = u64>, Limit> {
        let starts_afresh = state == 0 || self.sizes[state] != self.sizes[state - 1];
        let mut changed = std::mem::take(&mut self.changes[state]);
        if starts_afresh {
            self.differences.fill(0);
            changed = (0..self.groups.len()).collect();
        }
        for group in changed.into_iter().map(|index| &self.groups[index]) {
            work.spend(group.states.ranges().len())?;
            let amount = match group.states.contains(state as u32) == self.inside {
                _ if group.zone > self.sizes[state] => continue,
                true => group.amount,
                false if starts_afresh => continue,
                false => group.amount.wrapping_neg(),
            };
            for run in group.states.ranges() {
                let [start, end] = [run.start as usize, run.end as usize];
                self.differences[start] = self.differences[start].wrapping_add(amount);
                self.differences[end] = self.differences[end].wrapping_sub(amount);
            }
        }
        Ok(self.differences.iter().scan(0u64, |sum, &difference| {
            *sum = sum.wrapping_add(difference);
            Some(*sum)
        }))
    }
}

/// A state's parent is the earlier one that it shares most with; on a tie, the one that has touched
/// the fewest clusters that it has not; on a further tie, the last.
pub(super) fn infer(
    data: &Zones,
    touched: &Zones,
    sets: &Sets,
    work: &Budget,
) -> Result<Vec<Descent>, Limit> {
    let data_groups = data.amounts.iter().map(|(&(zone, set), &amount)| Group {
        zone,
        states: sets[set].clone(),
        amount,
    });
    let mut touched_groups = Vec::new();
    for (&(zone, set), &amount) in &touched.amounts {
        // A touch counts only below both sizes.
        let mut states = sets[set].clone();
        if zone > touched.ends[0] {
            work.spend(states.iter().count())?;
            states = states
                .iter()
                .filter(|&state| zone <= touched.sizes[state as usize])
                .map(|state| state..state + 1)
                .collect();
        }
        touched_groups.push(Group {
            zone,
            states,
            amount,
        });
    }
    let mut shared = Overlap::new(&data.sizes, data_groups.collect(), true);
    let mut foreign = Overlap::new(&touched.sizes, touched_groups, false);

    let descent = |state: usize| {
        work.spend(state / 4)?;
        let (mut shared, foreign) = (shared.advance(state, work)?, foreign.advance(state, work)?);
        let candidates = (0..state).zip(shared.by_ref().zip(foreign));
        let best = candidates
            .map(|(parent, (shared, foreign))| (shared, Reverse(foreign), parent))
            .max();
        let own = shared.next().unwrap_or(0);
        Ok(Descent {
            parent: best.map(|best| best.2),
            stored: Bytes::new(own - best.map_or(0, |best| best.0)),
        })
    };
    (0..data.sizes.len()).map(descent).collect()
}
