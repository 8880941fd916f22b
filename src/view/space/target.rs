//! Choosing, among the snapshots that may go, those that free a given size.
//!
//! Both ways are only asked where all the candidates together free it. Neither parts a bundle, nor
//! takes a snapshot without what lies inside it.

mod asking;

use foldhash::HashMap;

use super::asker::Asker;
use super::row::Row;
use super::solver::{self, Problem};
use crate::forest::{Forest, Guess, Ix};
use crate::units::Total;

/// Rounded sizes can leave a plan short, and it is then solved again for more.
const MOST_ATTEMPTS: u32 = 12;

/// The candidates that are to go.
#[derive(Default)]
pub(super) struct Choice {
    pub(super) remove: Vec<Ix>,
    /// Whether no smaller set frees the size.
    pub(super) is_proven: bool,
}

/// Takes candidates in order of age until they free `size`.
pub(super) fn oldest_first(asker: &mut Asker, candidates: &[Ix], size: Total) -> Choice {
    let forest = asker.forest;
    let mut by_age = candidates.to_vec();
    by_age.sort_by_key(|&ix| forest[ix].created);
    let Steps {
        order: mut remove,
        ends,
    } = Steps::of(forest, &by_age);
    let steps = solver::least_enough(ends.len() - 1, |steps| {
        asker.reaches(&remove[..ends[steps]], size)
    });
    remove.truncate(ends[steps]);
    Choice {
        is_proven: remove.len() <= 1,
        remove,
    }
}

/// Snapshots in the order of their removal. Each step takes one, and all that must go with it.
struct Steps {
    order: Vec<Ix>,
    /// By the number of steps, from 0: how many snapshots they take.
    ends: Vec<usize>,
}

impl Steps {
    fn of(forest: &Forest, snapshots: &[Ix]) -> Self {
        let mut insides: HashMap<Ix, Vec<Ix>> = HashMap::default();
        for nesting in &forest.nestings {
            insides
                .entry(nesting.outer)
                .or_default()
                .push(nesting.inner);
        }
        let mut steps = Self {
            order: Vec::new(),
            ends: vec![0],
        };
        let mut is_taken = vec![false; forest.len()];
        let mut pending = Vec::new();
        for &first in snapshots {
            pending.push(first);
            while let Some(ix) = pending.pop() {
                if is_taken[ix.get()] {
                    continue;
                }
                for &member in forest.bundles.around(&ix) {
                    is_taken[member.get()] = true;
                    steps.order.push(member);
                    pending.extend(insides.remove(&member).unwrap_or_default());
                }
            }
            steps.ends.push(steps.order.len());
        }
        steps
    }
}

/// The solver's problem for the groups of a source under one guess.
struct Posed {
    problem: Problem,
    /// Whether the groups within a set add up to what it is certain to free.
    are_groups_certain: bool,
}

impl Posed {
    fn of(asker: &Asker, row: &Row, guess: Guess) -> Self {
        let mut builder = Problem::builder(row.snapshots.len());
        let mut places = Vec::new();
        let are_groups_certain =
            asker
                .reclaim
                .groups(asker.forest, guess, &mut |holders, bytes| {
                    let can_be_freed = row.locate(holders, &mut places);
                    if can_be_freed {
                        builder.add(places.iter().cloned(), bytes.saturated().get());
                    }
                });
        Self {
            problem: builder.finish(),
            are_groups_certain,
        }
    }
}

/// Takes as few candidates as the solver can find that free `size`. Returns `None` once the work is cancelled.
pub(super) fn fewest(asker: &mut Asker, candidates: &[Ix], size: Total) -> Option<Choice> {
    let forest = asker.forest;
    let row = Row::of(forest, &asker.reclaim.holders(forest), candidates);
    if forest.capabilities.can_be_asked() {
        asking::fewest(asker, &row, size)
    } else {
        fewest_by_bounds(asker, &row, candidates, size)
    }
}

/// The solver adds up groups, but the format has the last word on what a set frees. If that falls
/// short, the solver aims higher by the shortfall, doubled with each attempt. The last resort is the
/// order of age.
fn fewest_by_bounds(
    asker: &mut Asker,
    row: &Row,
    candidates: &[Ix],
    size: Total,
) -> Option<Choice> {
    let Posed {
        problem,
        are_groups_certain,
    } = Posed::of(asker, row, Guess::Cautious);
    let mut aim = size.0.cast_signed();
    for attempt in 0..MOST_ATTEMPTS {
        if aim > problem.total() {
            break;
        }
        let solution = solver::solve(&problem, aim, &asker.work.cancel)?;
        let remove = row.snapshots_in(&solution.set);
        let freed = asker.freed(&remove).at_least;
        if freed >= size {
            let is_proven_by_solver = solution.is_proven && are_groups_certain && attempt == 0;
            return Some(Choice {
                is_proven: is_proven_by_solver || remove.len() <= 1,
                remove,
            });
        }
        let shortfall = (size.0 - freed.0).cast_signed();
        aim = (aim + (shortfall << attempt)).max(solution.bytes + 1);
    }
    Some(Choice {
        remove: oldest_first(asker, candidates, size).remove,
        is_proven: false,
    })
}
