//! Which stretches to ask about together, so that the work stays bounded.
//!
//! One call gives `written@` of every P for every Q that it names, and the kernel walks from Q back to
//! P for each. All stretches within a *window* of n snapshots are so n² values, and twice the snapshots
//! cost six times as much. A dataset of up to [`WIDEST`] snapshots is one window. In a longer one, a
//! question gets a few windows around the stretches that matter most, however long the dataset is.

use crate::source::formats::zfs::listing::Stretch;

pub(super) const WIDEST: usize = 50;
/// In a longer dataset, the windows of one question together cost no more than one of this many snapshots.
const WIDEST_PART: usize = 40;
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
fn around(stretch: &Stretch, width: usize, all: &Stretch) -> Stretch {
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
    let mut spent = 0;
    for stretch in stretches {
        if stretch.len() > WIDEST_PART || windows.iter().any(|window| lies_in(stretch, window)) {
            continue;
        }
        let window = around(stretch, WIDEST_PART.min(stretch.len() + 2 * MARGIN), all);
        spent += cost(window.len());
        if spent > cost(WIDEST_PART) {
            break;
        }
        windows.push(window);
    }
    windows
}

/// The steps that the kernel takes for a window, but for a constant factor.
fn cost(width: usize) -> usize {
    width.pow(3)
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
