//! Which stretches to ask about together, so that the work stays bounded.
//!
//! One call gives `written@` of every P for every Q that it names, and the kernel walks from Q back to
//! P for each. All stretches within a *window* of n snapshots are so n² values, and twice the snapshots
//! cost six times as much. A dataset of up to [`WIDEST`] snapshots is one window. In a longer one, a
//! question gets a few windows around the stretches that matter most, however long the dataset is.

use crate::source::formats::zfs::listing::Stretch;

pub(super) const WIDEST: usize = 50;
/// The most values that the windows of one question may take in one dataset.
const MOST_VALUES: usize = 2 * WIDEST * WIDEST;
/// A window takes in this many snapshots on each side of its stretch, as far as it can.
const MARGIN: usize = 8;
/// Separate stretches share a call if they are no more than this many, and lie this near.
const STRETCHES_PER_CALL: usize = 10;
const SNAPSHOTS_PER_CALL: usize = 100;

/// Every stretch that lies within a window.
pub(super) fn all_within(window: &Stretch) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    for start in window.clone() {
        for end in start + 1..=window.end {
            stretches.push(start..end);
        }
    }
    stretches
}

/// The window of `width` snapshots that has a stretch in its middle, moved so that it lies within `all`.
pub(super) fn around(stretch: &Stretch, width: usize, all: &Stretch) -> Stretch {
    let width = width.min(all.len());
    let before = width.saturating_sub(stretch.len()) / 2;
    let start = stretch
        .start
        .saturating_sub(before)
        .clamp(all.start, all.end - width);
    start..start + width
}

/// Chooses windows within `all` for as many of these stretches as one question can afford, in their order.
pub(super) fn covering(stretches: &[Stretch], all: &Stretch) -> Vec<Stretch> {
    let mut windows: Vec<Stretch> = Vec::new();
    let mut values = 0;
    for stretch in stretches {
        if stretch.len() > WIDEST || windows.iter().any(|window| lies_in(stretch, window)) {
            continue;
        }
        let window = around(stretch, WIDEST.min(stretch.len() + 2 * MARGIN), all);
        values += window.len() * window.len();
        if values > MOST_VALUES {
            break;
        }
        windows.push(window);
    }
    windows
}

fn lies_in(stretch: &Stretch, window: &Stretch) -> bool {
    window.start <= stretch.start && stretch.end <= window.end
}

/// Cuts stretches that are sorted by their starts into those for each call.
pub(super) fn calls(mut stretches: &[Stretch]) -> Vec<&[Stretch]> {
    let mut calls = Vec::new();
    while let Some(first) = stretches.first() {
        let mut count = 1;
        while count < STRETCHES_PER_CALL
            && stretches
                .get(count)
                .is_some_and(|next| next.end - first.start <= SNAPSHOTS_PER_CALL)
        {
            count += 1;
        }
        let (call, rest) = stretches.split_at(count);
        calls.push(call);
        stretches = rest;
    }
    calls
}
