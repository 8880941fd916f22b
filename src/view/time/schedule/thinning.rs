//! Tells the runs that retention has removed from the runs that a job has missed.
//!
//! The input is the *holes* of a series: for each gap between two runs, oldest first, the number of
//! due runs that the gap lacks. A gap with a hole is *long*. Retention spares the newest runs, and
//! thins more the further back it goes. So three long gaps in a row are its work, unless they are the
//! newest, or the job can be seen at full pace before them.
//!
//! ```text
//! 29 6 6 1 0 0 1 0     a monthly run and two weekly ones are left: four gaps are thinned,
//! ^^^^^^^^             and the later hole is a miss
//!
//! 0 0 0 6 6 6 0        full pace before the long gaps: all of them are misses
//! ```

use std::ops::Range;

/// This many long gaps in a row can be the work of retention.
const THINNED_GAPS: usize = 3;
/// Holes up to this size can be a job that fails again and again.
const MOST_IN_A_SHORT_OUTAGE: i64 = 3;

/// The positions in `holes` of each range of long gaps that could be retention, oldest first.
pub(super) fn ranges_of_long_gaps(holes: &[i64]) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    for alike in holes.chunk_by(|a, b| (*a > 0) == (*b > 0)) {
        let end = start + alike.len();
        if alike[0] > 0 && alike.len() >= THINNED_GAPS {
            ranges.push(start..end);
        }
        start = end;
    }
    ranges
}

/// How many of the oldest gaps of a series retention has thinned.
pub(in crate::view::time) fn thinned_gaps(holes: &[i64]) -> usize {
    let first_short = holes.iter().position(|&count| count == 0);
    let first_full_pace = holes
        .windows(THINNED_GAPS)
        .position(|gaps| gaps.iter().all(|&count| count == 0));
    for long in ranges_of_long_gaps(holes).into_iter().rev() {
        let is_newest = long.end == holes.len();
        let follows_full_pace = first_full_pace.is_some_and(|gap| gap < long.start);
        let is_stutter = first_short.is_some_and(|gap| gap < long.start)
            && holes[long.clone()]
                .iter()
                .all(|&count| count <= MOST_IN_A_SHORT_OUTAGE);
        if !is_newest && !follows_full_pace && !is_stutter {
            return long.end;
        }
    }
    0
}

#[test]
fn only_old_ranges_of_long_gaps_are_thinned() {
    let cases: [(&[i64], usize); 6] = [
        (&[29, 6, 6, 1, 0, 0, 1, 0], 4),
        (&[6, 0, 5, 6, 6, 0], 5),
        (&[6, 6, 0, 0], 0),
        (&[0, 0, 1, 1, 1], 0),
        (&[0, 0, 0, 6, 6, 6, 0], 0),
        (&[0, 1, 1, 2, 0], 0),
    ];
    for (holes, thinned) in cases {
        assert_eq!(thinned_gaps(holes), thinned, "{holes:?}");
    }
}
