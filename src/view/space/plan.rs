//! What a retention policy, or a number of bytes to free, would remove.

mod goal;

pub(crate) use goal::Goal;

use super::lines::Line;
use super::marks::Estimate;
use super::target;
use crate::forest::{Ix, Kind, Policy, Reason, Reasons, Thinning};
use crate::text::counted;
use crate::units::{Clock, Total};
use crate::view::{Query, View};

#[derive(Debug, thiserror::Error)]
pub(crate) enum NoPlan {
    #[error(
        "this format has no record of what snapshots share, so no plan can promise to free a size"
    )]
    NoReclaim,
    #[error("the planning was given up")]
    Abandoned,
}

pub(crate) struct Plan {
    /// Line by line, parents first.
    pub remove: Vec<Ix>,
    /// By object: why it stays. Empty for what goes, and for all that are no snapshots.
    reasons: Vec<Reasons>,
    pub estimate: Estimate,
    /// With a size to free: whether no plan removes fewer snapshots.
    pub is_optimal: Option<bool>,
    /// Whether the size cannot be freed. Nothing is removed then, and a note tells how much can.
    pub is_out_of_reach: bool,
    /// What there is to say besides the notes of the estimate.
    pub notes: Vec<String>,
}

impl Plan {
    /// Snapshots that fail `query` stay. The work ends early once `is_abandoned`.
    pub(crate) fn of(
        view: &View,
        goal: &Goal,
        query: &Query,
        clock: &Clock,
        is_abandoned: &dyn Fn() -> bool,
    ) -> Result<Self, NoPlan> {
        let mut reasons = vec![Reasons::default(); view.forest.len()];
        protect(view, query, clock, &mut reasons);
        let lines = &view.lines().all;
        let dateless = lines
            .iter()
            .filter(|line| !apply_policy(view, line, &goal.policy, clock, &mut reasons))
            .count();
        let mut notes = Vec::from_iter((dateless > 0).then(|| {
            format!(
                "{} without any times, so the order of the source is taken for that of time",
                counted(dateless, "volume") + if dateless == 1 { " is" } else { " are" }
            )
        }));
        notes.extend(view.forest.grouping_advice.clone());
        let all = lines.iter().flat_map(|line| &line.snapshots).copied();
        let mut remove: Vec<Ix> = all.filter(|ix| reasons[ix.get()].is_empty()).collect();

        let mut is_optimal = None;
        let mut is_out_of_reach = false;
        if let Some(size) = goal.free.map(|size| Total::from(size.bytes)) {
            let reclaim = view
                .forest
                .capabilities
                .reclaim
                .as_deref()
                .ok_or(NoPlan::NoReclaim)?;
            let most = reclaim.freed(&view.forest, &remove);
            is_out_of_reach = most.at_least < size;
            let choice = if is_out_of_reach {
                let certain = if most.exact().is_some() {
                    ""
                } else {
                    " for certain"
                };
                notes.push(format!(
                    "{size} is out of reach: removing all {} that may go frees {} ({} bytes){certain}",
                    counted(remove.len(), "snapshot"), most.at_least, most.at_least.0
                ));
                target::Choice::default()
            } else if goal.oldest_first {
                target::oldest_first(&view.forest, reclaim, &remove, size)
            } else {
                target::fewest(&view.forest, reclaim, &remove, size, is_abandoned)
                    .ok_or(NoPlan::Abandoned)?
            };
            is_optimal = Some(choice.is_proven);
            remove
                .iter()
                .for_each(|ix| reasons[ix.get()].add(Reason::Unneeded));
            choice
                .remove
                .iter()
                .for_each(|ix| reasons[ix.get()] = Reasons::default());
            remove.retain(|ix| reasons[ix.get()].is_empty());
        }
        Ok(Self {
            estimate: Estimate::of(view, &remove),
            remove,
            reasons,
            is_optimal,
            is_out_of_reach,
            notes,
        })
    }

    pub(crate) fn reasons(&self, ix: Ix) -> Reasons {
        self.reasons[ix.get()]
    }

    /// The snapshots that stay, in the order of the source.
    pub(crate) fn kept(&self) -> impl Iterator<Item = (Ix, Reasons)> {
        (0..)
            .map(Ix::new)
            .zip(self.reasons.iter().copied())
            .filter(|(_, reasons)| !reasons.is_empty())
    }
}

/// Notes the reasons that hold whatever the policy says, but for `newest`.
fn protect(view: &View, query: &Query, clock: &Clock, reasons: &mut [Reasons]) {
    let forest = &view.forest;
    let lines = view.lines();
    let now = clock.now();
    let mut keep = |ix: Ix, reason| {
        if forest[ix].kind == Kind::Snapshot {
            reasons[ix.get()].add(reason);
        }
    };
    for ix in forest.indices() {
        if query.is_filtered() && !query.admits(view, ix, now) {
            keep(ix, Reason::Filtered);
        }
        if !forest.is_deletable_snapshot(ix) {
            keep(ix, Reason::Undated);
        }
        let Some(parent) = forest[ix].parent else {
            continue;
        };
        if forest[ix].kind == Kind::Volume {
            keep(parent, Reason::Head);
        }
        let line = lines.number_of(ix);
        let is_clone = forest.scopes_are_lines || !lines.all[line].snapshots.is_empty();
        if line != lines.number_of(parent) && is_clone {
            keep(parent, Reason::Cloned);
        }
    }
    for (&ix, obstacle) in &forest.obstacles {
        keep(
            ix,
            if obstacle.is_clone {
                Reason::Cloned
            } else {
                Reason::Held
            },
        );
    }
}

/// Returns false if the line had to go by the order of its chain, for lack of dates.
fn apply_policy(
    view: &View,
    line: &Line,
    policy: &Policy,
    clock: &Clock,
    reasons: &mut [Reasons],
) -> bool {
    let forest = &view.forest;
    let Some(&last) = line.snapshots.last() else {
        return true;
    };
    let has_dates = line
        .snapshots
        .iter()
        .any(|&ix| forest[ix].created.is_some());
    let is_ordered = forest
        .scope(last)
        .is_none_or(|scope| !forest.unordered.contains(&scope));
    let goes_by_chain = !has_dates && is_ordered && !policy.needs_dates();

    // On a tie, later in the chain is newer.
    let mut newest_first: Vec<Ix> = line.snapshots.iter().rev().copied().collect();
    newest_first.sort_by_key(|&ix| std::cmp::Reverse(forest[ix].created));
    let now = clock.now();
    let is_in_future = |ix: Ix| {
        forest[ix]
            .created
            .is_some_and(|time| time.is_in_future(now))
    };
    let newest = newest_first.iter().copied().find(|&ix| !is_in_future(ix));
    reasons[newest.unwrap_or(last).get()].add(Reason::Newest);
    let retention = forest.retention();
    newest_first.retain(|&ix| {
        let is_undated = forest[ix].created.is_none() && !goes_by_chain
            || is_in_future(ix) && !retention.counts_the_future();
        if is_undated {
            reasons[ix.get()].add(Reason::Undated);
        }
        !is_undated && !reasons[ix.get()].has(Reason::Filtered)
    });
    let thinning = Thinning {
        policy,
        newest_first: &newest_first,
        clock,
    };
    retention.apply(forest, &thinning, &mut |ix, reason| {
        reasons[ix.get()].add(reason);
    });
    !goes_by_chain || line.snapshots.len() == 1
}
