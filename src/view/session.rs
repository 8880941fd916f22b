//! A view together with what a person has done to it.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Bookmark, BranchId, Marks, Needle, Outline, Query, Tally, Trend, View};
use crate::text::{self, counted, listed};
use crate::units::{Clock, Ratio};

/// A folded branch in one line.
#[derive(Clone, Copy)]
pub(crate) struct Digest {
    pub tally: Tally,
    pub has_problems: bool,
    missed: usize,
}

impl Digest {
    /// `90 snapshots, 88 daily, 1 missed`. What matters least is left out until it fits `room`.
    pub(crate) fn words(&self, room: usize) -> String {
        let Tally {
            snapshots,
            daily,
            volumes,
            deltas,
            ..
        } = self.tally;
        let mut parts = [
            Some(if deltas > 0 {
                counted(deltas, "delta")
            } else {
                counted(snapshots, "snapshot")
            }),
            (daily > 0).then(|| format!("{daily} daily")),
            (self.missed > 0).then(|| format!("{} missed", self.missed)),
            (volumes > 1).then(|| counted(volumes, "volume")),
        ];
        let join = |parts: &[Option<String>]| listed(parts.iter().flatten(), parts.len());
        for dispensable in [3, 1] {
            if join(&parts).len() > room {
                parts[dispensable] = None;
            }
        }
        join(&parts)
    }

    pub(crate) fn fill(&self) -> Option<Ratio> {
        self.tally.ratio().ok()
    }
}

pub(crate) struct Session {
    pub view: Arc<View>,
    pub format: &'static str,
    pub clock: Clock,
    pub outline: Outline,
    pub marks: Marks,
    /// What the last search looked for.
    pub needle: Option<Needle>,
    /// The cells that the longest name takes, and the longest scope in front of one.
    pub name_width: usize,
    pub scope_width: usize,
    pub lanes_width: usize,
    // Both take a pass over a branch, which is too slow to repeat for every frame.
    digests: HashMap<BranchId, Digest>,
    trend: Option<(BranchId, Trend)>,
}

impl Session {
    /// Does all the work that the first frame needs.
    pub(crate) fn new(view: View, format: &'static str, clock: Clock, query: Query) -> Self {
        view.total();
        view.columns();
        Self {
            outline: Outline::new(&view, query, clock.now()),
            marks: Marks::default(),
            needle: None,
            scope_width: view
                .forest
                .scope_names()
                .map(|name| text::width(&text::visible(name)) + 1)
                .max()
                .unwrap_or(0),
            name_width: view
                .forest
                .indices()
                .map(|ix| text::width(&text::visible(&view.label(ix, true))))
                .max()
                .unwrap_or(0),
            lanes_width: view.tree().lanes_width(),
            digests: HashMap::default(),
            trend: None,
            view: Arc::new(view),
            format,
            clock,
        }
    }

    /// Takes over what the person had done before a reload.
    pub(crate) fn adopt(&mut self, old: &Self) {
        self.outline
            .adopt(&self.view, &old.outline, &old.view, self.clock.now());
        self.needle.clone_from(&old.needle);
        self.marks = old.marks.carried_over(&old.view, &self.view);
    }

    /// Changes filter or order.
    pub(crate) fn ask(&mut self, change: impl FnOnce(&mut Query)) {
        let mut query = self.outline.query().clone();
        change(&mut query);
        self.outline.ask(&self.view, query, self.clock.now());
    }

    pub(crate) fn restore(&mut self, bookmark: &Bookmark, query: Query) {
        self.outline
            .restore(&self.view, bookmark, query, self.clock.now());
    }

    pub(crate) fn digest(&mut self, branch: BranchId) -> Digest {
        let view = &self.view;
        *self.digests.entry(branch).or_insert_with(|| {
            let members = view.tree().members(branch).iter().copied();
            let steps = members.clone().filter_map(|ix| view.scheduled_step(ix));
            Digest {
                tally: view.tally(members.clone()),
                has_problems: members
                    .clone()
                    .any(|ix| view.problems_of(ix).next().is_some()),
                missed: steps
                    .map(|step| step.missed(view.rule).len())
                    .fold(0, usize::saturating_add),
            }
        })
    }

    pub(crate) fn trend(&mut self, chain: BranchId) -> &Trend {
        self.trend.take_if(|(cached, _)| *cached != chain);
        let build = || {
            (
                chain,
                Trend::of(&self.view, self.view.tree().members(chain), &self.clock),
            )
        };
        &self.trend.get_or_insert_with(build).1
    }
}
