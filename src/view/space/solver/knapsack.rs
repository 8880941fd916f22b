//! Combining the parts' tables as a multiple-choice knapsack: one count is chosen from each table.
//!
//! A dynamic program adds one part at a time, and keeps the Pareto front of the partial sums: those
//! that free more than any with fewer snapshots. The Lagrangian bound prunes it. At a price, each part
//! has a highest gain, and a plan that frees the size with at most `most` snapshots can fall short
//! of the sum of those gains by only so much, the *slack*. A count or a partial sum that alone falls
//! short by more is dropped.
//!
//! In the solver's example the size is 6, `most` is 2 and the price is 6. The parts' gains are
//! `[0, -2]`, `[0, -3]` and `[0, -6, -12]`, so the highest add up to 0. A plan gains at least
//! 6 - 2 * 6, which makes the slack 6, and rules out taking two of `c d e`. The front ends as 0 bytes
//! for no snapshot, 4 for one and 7 for two. The last is the first to reach the size.

use super::hull::Price;
use super::parts::Part;

const STEPS: usize = 30_000_000;

/// How a search has ended.
#[derive(PartialEq, Eq)]
pub(super) enum Search {
    /// By part: the count to take, for the smallest total that frees the size.
    Found(Vec<usize>),
    /// No combination of the tables frees the size.
    Impossible,
    OutOfSteps,
}

/// A choice for the parts so far.
#[derive(Clone, Copy)]
struct Sum {
    count: usize,
    bytes: i128,
}

/// The back pointer of a sum.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Origin {
    /// The position, in the previous front, of the sum that it extends.
    previous: u32,
    /// How many snapshots it takes from the latest part.
    taken: u32,
}

/// One way to reach a count. The greatest wins, so its origin decides a tie.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    bytes: i128,
    origin: Origin,
}

/// Searches for the smallest total of up to `most` snapshots that frees `size`. Any `price` gives the
/// right answer, and the one at which the hull crosses the size prunes best.
pub(super) fn fewest(parts: &[Part], size: i128, most: usize, price: Price) -> Search {
    let highest_gains: Vec<i128> = parts.iter().map(|part| highest_gain(part, price)).collect();
    let slack = highest_gains.iter().sum::<i128>() - price.gain(size, most);

    // In ascending order of both count and bytes.
    let mut front = vec![Sum { count: 0, bytes: 0 }];
    // By part: the origin of each sum in the front after that part.
    let mut trails: Vec<Vec<Origin>> = Vec::with_capacity(parts.len());
    let mut possible_gain = 0;
    let mut steps = 0;
    for (part, highest) in parts.iter().zip(highest_gains) {
        possible_gain += highest;
        let choices = counts_that_gain(part, price, highest - slack);
        if front.is_empty() || choices.is_empty() {
            return Search::Impossible;
        }
        let mut table = Table::spanning(&front, &choices, most);
        steps += front.len() * choices.len() + table.best.len();
        if steps > STEPS {
            return Search::OutOfSteps;
        }
        table.fill(&front, part, &choices, most);
        let (next_front, origins) = table.into_front(price, possible_gain - slack);
        front = next_front;
        trails.push(origins);
    }
    match front.iter().position(|sum| sum.bytes >= size) {
        Some(position) => Search::Found(trace_back(&trails, position)),
        None => Search::Impossible,
    }
}

fn highest_gain(part: &Part, price: Price) -> i128 {
    let table = part.best.iter().enumerate();
    let gains = table.map(|(count, &bytes)| price.gain(bytes, count));
    gains.max().unwrap_or(0)
}

/// The counts at which a part gains at least `least_gain`, in ascending order.
fn counts_that_gain(part: &Part, price: Price, least_gain: i128) -> Vec<usize> {
    (0..part.best.len())
        .filter(|&count| price.gain(part.best[count], count) >= least_gain)
        .collect()
}

/// The best candidate for each total count, while one more part is added to a front.
struct Table {
    /// The count of the first candidate.
    least_count: usize,
    best: Vec<Candidate>,
}

impl Table {
    /// An empty table with room for each total of a sum and a choice. Neither list may be empty.
    fn spanning(front: &[Sum], choices: &[usize], most: usize) -> Self {
        let least_count = front[0].count + choices[0];
        let greatest_count = front[front.len() - 1].count + choices[choices.len() - 1];
        let unreached = Candidate {
            bytes: -1,
            origin: Origin::default(),
        };
        Self {
            least_count,
            best: vec![unreached; greatest_count.min(most).saturating_sub(least_count) + 1],
        }
    }

    fn fill(&mut self, front: &[Sum], part: &Part, choices: &[usize], most: usize) {
        for (previous, sum) in (0..).zip(front) {
            for &taken in choices {
                if sum.count + taken > most {
                    break;
                }
                let candidate = Candidate {
                    bytes: sum.bytes + part.best[taken],
                    origin: Origin {
                        previous,
                        taken: taken as u32,
                    },
                };
                let best = &mut self.best[sum.count + taken - self.least_count];
                *best = candidate.max(*best);
            }
        }
    }

    /// The sums on the Pareto front that gain at least `least_gain`, and their origins.
    fn into_front(self, price: Price, least_gain: i128) -> (Vec<Sum>, Vec<Origin>) {
        let mut front = Vec::new();
        let mut origins = Vec::new();
        let mut most_bytes = -1;
        for (count, Candidate { bytes, origin }) in (self.least_count..).zip(self.best) {
            if bytes <= most_bytes {
                continue;
            }
            most_bytes = bytes;
            if price.gain(bytes, count) >= least_gain {
                front.push(Sum { count, bytes });
                origins.push(origin);
            }
        }
        (front, origins)
    }
}

/// The count taken from each part, for the sum at this position of the last front.
fn trace_back(trails: &[Vec<Origin>], mut position: usize) -> Vec<usize> {
    let mut counts = vec![0; trails.len()];
    for (count, origins) in counts.iter_mut().zip(trails).rev() {
        let origin = origins[position];
        *count = origin.taken as usize;
        position = origin.previous as usize;
    }
    counts
}
