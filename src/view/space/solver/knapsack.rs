//! Combining the parts: how many snapshots to take from each.

use super::hull::Price;
use super::parts::Part;

const STEPS: usize = 30_000_000;

pub(super) struct Search {
    /// By part, for the smallest total that frees the size; `None` if none was found.
    pub(super) counts: Option<Vec<usize>>,
    /// Whether every combination of the tables was considered.
    pub(super) is_complete: bool,
}

/// A choice for the parts so far.
#[derive(Clone, Copy)]
struct Sum {
    count: usize,
    bytes: i128,
}

/// Looks among the totals of up to `most` snapshots.
///
/// At any price, each part has a count with the highest gain. A plan of `most` snapshots can fall
/// short of all those gains by only so much, which rules out most counts and partial sums.
pub(super) fn fewest(parts: &[Part], size: i128, most: usize, price: Price) -> Search {
    let gains = |part: &Part| {
        Vec::from_iter(
            part.best
                .iter()
                .enumerate()
                .map(|(count, &bytes)| price.gain(bytes, count)),
        )
    };
    let highest: Vec<i128> = parts
        .iter()
        .map(|part| gains(part).into_iter().max().unwrap_or(0))
        .collect();
    let slack = highest.iter().sum::<i128>() - price.gain(size, most);

    let mut sums = vec![Sum { count: 0, bytes: 0 }];
    // By part, and by the sum that it led to: the sum before it, and the count taken from the part.
    let mut trails: Vec<Vec<(u32, u32)>> = Vec::with_capacity(parts.len());
    let mut possible_gain = 0;
    let mut steps = 0;
    for (part, highest) in parts.iter().zip(highest) {
        possible_gain += highest;
        let viable = (0..)
            .zip(gains(part))
            .filter(|(_, gain)| highest - gain <= slack);
        let choices: Vec<usize> = viable.map(|(count, _)| count).collect();
        let Some((least, greatest)) = sums
            .first()
            .zip(choices.first())
            .zip(sums.last().zip(choices.last()))
        else {
            return Search {
                counts: None,
                is_complete: true,
            };
        };
        let base = least.0.count + least.1;
        let mut best = vec![
            (-1, (0, 0));
            (greatest.0.count + greatest.1)
                .min(most)
                .saturating_sub(base)
                + 1
        ];
        steps += sums.len() * choices.len() + best.len();
        if steps > STEPS {
            return Search {
                counts: None,
                is_complete: false,
            };
        }
        for (number, sum) in (0..).zip(&sums) {
            for &count in choices
                .iter()
                .take_while(|&count| sum.count + count <= most)
            {
                let entry = &mut best[sum.count + count - base];
                *entry = (sum.bytes + part.best[count], (number, count as u32)).max(*entry);
            }
        }
        let mut most_bytes = -1;
        let is_worth_keeping = |(sum, _): &(Sum, (u32, u32))| {
            let is_better = sum.bytes > most_bytes;
            most_bytes = most_bytes.max(sum.bytes);
            is_better && possible_gain - price.gain(sum.bytes, sum.count) <= slack
        };
        let extended = (base..)
            .zip(best)
            .map(|(count, (bytes, trail))| (Sum { count, bytes }, trail));
        let trail;
        (sums, trail) = extended.filter(is_worth_keeping).unzip();
        trails.push(trail);
    }
    let counts = sums
        .iter()
        .position(|sum| sum.bytes >= size)
        .map(|mut sum| {
            let mut counts = vec![0; parts.len()];
            for (count, trail) in counts.iter_mut().zip(&trails).rev() {
                *count = trail[sum].1 as usize;
                sum = trail[sum].0 as usize;
            }
            counts
        });
    Search {
        counts,
        is_complete: true,
    }
}
