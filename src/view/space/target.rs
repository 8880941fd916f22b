//! Choosing, among the snapshots that may go, those that free a given size.
//!
//! Both ways are only asked where all the candidates together free it.

use super::solver::{self, Problem};
use crate::forest::{Forest, Guess, Ix, Reclaim};
use crate::units::Total;

/// Rounded sizes can leave a plan short, and it is then solved again for more.
const MOST_ATTEMPTS: u32 = 12;

#[derive(Default)]
pub(super) struct Choice {
    pub(super) remove: Vec<Ix>,
    /// Whether no smaller set frees the size.
    pub(super) is_proven: bool,
}

pub(super) fn oldest_first(
    forest: &Forest,
    reclaim: &dyn Reclaim,
    candidates: &[Ix],
    size: Total,
) -> Choice {
    let mut remove = candidates.to_vec();
    remove.sort_by_key(|&ix| forest[ix].created);
    remove.truncate(solver::least_enough(remove.len(), |count| {
        reclaim.freed(forest, &remove[..count]).at_least >= size
    }));
    Choice {
        is_proven: remove.len() <= 1,
        remove,
    }
}

/// `None` if it was abandoned.
pub(super) fn fewest(
    forest: &Forest,
    reclaim: &dyn Reclaim,
    candidates: &[Ix],
    size: Total,
    is_abandoned: &dyn Fn() -> bool,
) -> Option<Choice> {
    let mut is_candidate = vec![false; forest.len()];
    candidates
        .iter()
        .for_each(|ix| is_candidate[ix.get()] = true);
    // The candidates lie in a row, in the order of their numbers as holders.
    let mut row = Vec::new();
    let mut candidates_before = vec![0];
    for holder in reclaim.holders(forest) {
        row.extend(holder.filter(|ix| is_candidate[ix.get()]));
        candidates_before.push(row.len() as u32);
    }
    let mut builder = Problem::builder(row.len());
    let is_certain = reclaim.groups(forest, Guess::Cautious, &mut |runs, bytes| {
        let places = runs
            .iter()
            .map(|run| candidates_before[run.start as usize]..candidates_before[run.end as usize]);
        if places
            .clone()
            .zip(runs)
            .all(|(places, run)| places.len() == run.len())
        {
            builder.add(places, bytes.saturated().get());
        }
    });
    let problem = builder.finish();

    let mut aim = size.0.cast_signed();
    for attempt in 0..MOST_ATTEMPTS {
        if aim > problem.total() {
            break;
        }
        let solution = solver::solve(&problem, aim, is_abandoned)?;
        let remove: Vec<Ix> = row
            .iter()
            .zip(solution.set)
            .filter_map(|(&ix, goes)| goes.then_some(ix))
            .collect();
        let Some(shortfall) = size
            .0
            .checked_sub(reclaim.freed(forest, &remove).at_least.0)
            .filter(|&bytes| bytes > 0)
        else {
            return Some(Choice {
                is_proven: solution.is_proven && is_certain && attempt == 0 || remove.len() <= 1,
                remove,
            });
        };
        aim = (aim + (shortfall.cast_signed() << attempt)).max(solution.bytes + 1);
    }
    Some(Choice {
        remove: oldest_first(forest, reclaim, candidates, size).remove,
        is_proven: false,
    })
}
