//! What the explorer says about a whole branch. Each of these takes a pass over the branch, which is too
//! slow to repeat for every frame, so the session keeps them.

use crate::forest::Ix;
use crate::parallel;
use crate::text::{counted, listed};
use crate::units::{Clock, Ratio, Total};
use crate::view::time::trend::Trend;
use crate::view::{BranchId, Schedule, Tally, View};

/// The figures that the row of a folded branch shows.
#[derive(Clone, Copy)]
pub(crate) struct BranchSummary {
    tally: Tally,
    pub has_problems: bool,
    nights_missed: u64,
    /// `None` if the format cannot tell.
    held: Option<Held>,
}

/// The bytes that the snapshots of a branch hold.
#[derive(Clone, Copy)]
struct Held {
    at_least: Total,
    /// Whether the upper bound is unknown, or more than a fiftieth away.
    may_be_much_more: bool,
}

impl Held {
    fn of(view: &View, members: &[Ix]) -> Option<Self> {
        let reclaim = view.forest.capabilities.reclaim.as_ref()?;
        let bounds = reclaim.held(&view.forest, members);
        let may_be_much_more = match bounds.at_most {
            Some(most) => most.0 - bounds.at_least.0 > most.0 / 50,
            None => true,
        };
        Some(Self {
            at_least: bounds.at_least,
            may_be_much_more,
        })
    }
}

/// One part of a summary's words.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Count,
    Held,
    Daily,
    Missed,
    Volumes,
}

/// The parts that are left out for lack of room, in this order.
const DISPENSABLE: [Part; 3] = [Part::Volumes, Part::Daily, Part::Count];

impl BranchSummary {
    /// Sums up a branch with its forks. This judges the schedules of their volumes.
    pub(super) fn of(view: &View, schedule: &Schedule, branch: BranchId) -> Self {
        let members = view.tree().members(branch);
        Self {
            tally: view.tally(members.iter().copied()),
            has_problems: has_problems(view, members),
            held: Held::of(view, members),
            nights_missed: schedule.nights_missed(members),
        }
    }

    /// The summary in words: `90 snapshots, hold 40 GiB, 88 daily, 1 missed`. What matters least is left
    /// out until they fit in `room`.
    pub(crate) fn words(&self, room: usize) -> String {
        let mut parts = self.parts();
        for dispensable in DISPENSABLE {
            if parts.len() > 1 && joined(&parts).len() > room {
                parts.retain(|&(part, _)| part != dispensable);
            }
        }
        joined(&parts)
    }

    /// The parts that have something to say, with their words.
    fn parts(&self) -> Vec<(Part, String)> {
        let tally = &self.tally;
        let count = if tally.deltas > 0 {
            counted(tally.deltas, "delta")
        } else {
            counted(tally.snapshots, "snapshot")
        };
        let mut parts = vec![(Part::Count, count)];
        if let Some(held) = self.held
            && held.at_least > Total(0)
        {
            let plus = if held.may_be_much_more { "+" } else { "" };
            parts.push((Part::Held, format!("hold {}{plus}", held.at_least)));
        }
        if tally.daily > 0 {
            parts.push((Part::Daily, format!("{} daily", tally.daily)));
        }
        if self.nights_missed > 0 {
            parts.push((Part::Missed, format!("{} missed", self.nights_missed)));
        }
        if tally.volumes > 1 {
            parts.push((Part::Volumes, counted(tally.volumes, "volume")));
        }
        parts
    }

    /// The fill ratio of the branch's daily snapshots, if they have one.
    pub(crate) fn fill(&self) -> Option<Ratio> {
        self.tally.ratio().ok()
    }
}

fn joined(parts: &[(Part, String)]) -> String {
    listed(parts.iter().map(|(_, words)| words), parts.len())
}

fn has_problems(view: &View, members: &[Ix]) -> bool {
    // Most sources have none, and then no member needs a lookup.
    if view.forest.problems.all().is_empty() {
        return false;
    }
    members
        .iter()
        .any(|&ix| view.problems_of(ix).next().is_some())
}

/// What the summary pane says about the selected chain.
pub(crate) struct Profile {
    pub tally: Tally,
    pub trend: Trend,
}

impl Profile {
    /// Makes the tally and the trend of a chain, side by side.
    pub(super) fn of(view: &View, chain: BranchId, clock: &Clock) -> Self {
        let members = view.tree().members(chain);
        let (trend, tally) = parallel::join(
            || Trend::of(view, members.iter().copied(), clock),
            || view.tally(members.iter().copied()),
        );
        Self { tally, trend }
    }

    /// The profile of a source that is all one chain, or `None` for any other. It needs no tree, and so
    /// can be made while that is built.
    pub(super) fn of_only_chain(view: &View, clock: &Clock) -> Option<Self> {
        if view.forest.roots().take(2).count() != 1 {
            return None;
        }
        Some(Self {
            trend: Trend::of(view, view.forest.indices(), clock),
            tally: *view.total(),
        })
    }
}

#[test]
fn a_summary_drops_volumes_then_dailies_then_the_count() {
    let mut tally = Tally::default();
    tally.snapshots = 9;
    tally.daily = 8;
    tally.volumes = 2;
    let summary = BranchSummary {
        tally,
        has_problems: false,
        nights_missed: 1,
        held: None,
    };
    assert_eq!(
        summary.words(80),
        "9 snapshots, 8 daily, 1 missed, 2 volumes"
    );
    assert_eq!(summary.words(30), "9 snapshots, 8 daily, 1 missed");
    assert_eq!(summary.words(29), "9 snapshots, 1 missed");
    assert_eq!(summary.words(0), "1 missed");
}
