//! A view together with what a person has done to it.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::time::board::Rows;
use super::{
    Board, Bookmark, BranchId, Detail, Expectation, Marks, Needle, Note, Outline, Plan, Query,
    Schedule, Tally, Trend, View,
};
use crate::forest::{Ix, Kind};
use crate::parallel;
use crate::text::{self, counted, listed};
use crate::units::{Clock, Ratio, Total};

const SAMPLED_NAMES: usize = 500;
/// About as many rows as a large terminal shows.
const FIRST_ROWS: usize = 40;

/// A folded branch in one line.
#[derive(Clone, Copy)]
pub(crate) struct BranchSummary {
    tally: Tally,
    pub has_problems: bool,
    missed: u64,
    /// The least that its snapshots hold, and whether they may hold much more.
    held: Option<(Total, bool)>,
}

impl BranchSummary {
    fn of(view: &View, schedule: &Schedule, branch: BranchId) -> Self {
        let members = view.tree().members(branch).iter().copied();
        Self {
            tally: view.tally(members.clone()),
            has_problems: !view.forest.problems.all().is_empty()
                && members
                    .clone()
                    .any(|ix| view.problems_of(ix).next().is_some()),
            held: view.forest.capabilities.reclaim.as_ref().map(|reclaim| {
                let held = reclaim.held(&view.forest, view.tree().members(branch));
                (
                    held.at_least,
                    held.at_most
                        .is_none_or(|most| most.0 - held.at_least.0 > most.0 / 50),
                )
            }),
            missed: schedule.nights_missed(view.tree().members(branch)),
        }
    }

    /// `90 snapshots, hold 40 GiB, 88 daily, 1 missed`. What matters least is left out until it fits `room`.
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
            self.held
                .filter(|(bytes, _)| bytes.0 > 0)
                .map(|(bytes, is_open)| format!("hold {bytes}{}", if is_open { "+" } else { "" })),
            (daily > 0).then(|| format!("{daily} daily")),
            (self.missed > 0).then(|| format!("{} missed", self.missed)),
            (volumes > 1).then(|| counted(volumes, "volume")),
        ];
        let join = |parts: &[Option<String>]| listed(parts.iter().flatten(), parts.len());
        for dispensable in [4, 2, 0] {
            if join(&parts).len() > room && parts.iter().flatten().count() > 1 {
                parts[dispensable] = None;
            }
        }
        join(&parts)
    }

    pub(crate) fn fill(&self) -> Option<Ratio> {
        self.tally.ratio().ok()
    }
}

/// What the summary says about the selected chain.
pub(crate) struct Profile {
    pub tally: Tally,
    pub trend: Trend,
}

impl Profile {
    fn of(view: &View, chain: BranchId, clock: &Clock) -> Self {
        let members = view.tree().members(chain).iter().copied();
        let (trend, tally) = parallel::join(
            || Trend::of(view, members.clone(), clock),
            || view.tally(members.clone()),
        );
        Self { tally, trend }
    }

    /// For a source that is all one chain, this needs no tree.
    fn of_only_chain(view: &View, clock: &Clock) -> Option<Self> {
        (view.forest.roots().take(2).count() == 1).then(|| Self {
            trend: Trend::of(view, view.forest.indices(), clock),
            tally: *view.total(),
        })
    }
}

pub(crate) struct Session {
    pub view: Arc<View>,
    pub format: &'static str,
    pub clock: Clock,
    pub schedule: Schedule,
    /// What the user has said is due.
    expectations: Vec<Expectation>,
    board_rows: OnceLock<Rows>,
    pub outline: Outline,
    pub marks: Marks,
    /// The plan that the marks came from.
    pub plan: Option<Plan>,
    /// That plan's notes. Like the marks, and unlike the plan, they outlast a reload.
    pub plan_notes: Vec<Note>,
    /// What the last search looked for.
    pub needle: Option<Needle>,
    /// The cells that the longest name takes, and the longest scope in front of one.
    pub name_width: usize,
    pub scope_width: usize,
    /// About the same for names without the date that they hold.
    pub short_name_width: usize,
    pub lanes_width: usize,
    // Both take a pass over a branch, which is too slow to repeat for every frame.
    summaries: HashMap<BranchId, BranchSummary>,
    profile: Option<(BranchId, Profile)>,
}

/// The cells that the widest of these texts takes.
fn widest(texts: impl Iterator<Item = impl AsRef<str>>) -> usize {
    texts.fold(0, |widest, text| match text.as_ref() {
        // Only control characters take more cells than bytes, and they may be cut off.
        text if text.len() > widest => text::visible_width(text).max(widest),
        _ => widest,
    })
}

impl Session {
    /// Does all the work that the first frame needs.
    pub(crate) fn new(view: View, format: &'static str, clock: Clock, query: Query) -> Self {
        let view = Arc::new(view);
        let names = || {
            view.forest.index_children();
            widest(
                view.forest
                    .indices()
                    .map(|ix| view.labels().caption_or_name(ix)),
            )
        };
        let figures = || {
            view.total();
            view.columns();
            Profile::of_only_chain(&view, &clock)
        };
        let (_, (plain_width, only)) =
            parallel::join(|| view.tree(), || parallel::join(names, figures));
        let (tree, outline) = (view.tree(), Outline::new(&view, query, clock.now()));
        let chain = outline.selected().map(|ix| tree.chain_of(ix));
        let scoped_heads = tree.heads().filter(|&ix| view.forest.scope(ix).is_some());
        let schedule = Schedule::new(view.clone(), &clock);
        // Folded rows judge their schedules, which the first frame would do one after another.
        let mut folded = outline.folded();
        folded.truncate(FIRST_ROWS);
        let summaries = parallel::map(&folded, |&branch| {
            (branch, BranchSummary::of(&view, &schedule, branch))
        });
        Self {
            outline,
            marks: Marks::default(),
            plan: None,
            plan_notes: Vec::new(),
            needle: None,
            scope_width: widest(
                view.forest
                    .scope_titles()
                    .map(|name| [name, view.forest.conventions.scope_sign].concat()),
            ),
            name_width: plain_width
                .max(widest(scoped_heads.map(|ix| view.labels().label(ix, true)))),
            short_name_width: {
                let sample = view
                    .forest
                    .indices()
                    .step_by(view.forest.len() / SAMPLED_NAMES + 1);
                widest(
                    sample
                        .chain(tree.heads().take(SAMPLED_NAMES))
                        .map(|ix| view.labels().short_label(ix, true)),
                )
            },
            lanes_width: tree.lanes_width(),
            summaries: summaries.into_iter().collect(),
            profile: chain.map(|chain| {
                (
                    chain,
                    only.unwrap_or_else(|| Profile::of(&view, chain, &clock)),
                )
            }),
            schedule,
            expectations: Vec::new(),
            board_rows: OnceLock::new(),
            view: view.clone(),
            format,
            clock,
        }
    }

    pub(crate) fn expecting(self, expectations: Vec<Expectation>) -> Self {
        Self {
            expectations,
            board_rows: OnceLock::new(),
            ..self
        }
    }

    pub(crate) fn board(&self) -> Board<'_> {
        let rows = self
            .board_rows
            .get_or_init(|| Rows::of(&self.schedule, &self.expectations));
        Board {
            schedule: &self.schedule,
            rows,
        }
    }

    /// Takes over what the person had done before a reload.
    pub(crate) fn adopt(&mut self, old: &Self) {
        self.outline
            .adopt(&self.view, &old.outline, &old.view, self.clock.now());
        self.needle.clone_from(&old.needle);
        self.plan_notes.clone_from(&old.plan_notes);
        self.marks = old.marks.carried_over(&old.view, &self.view);
    }

    pub(crate) fn clear_marks(&mut self) {
        self.marks = Marks::default();
        self.plan = None;
        self.plan_notes.clear();
    }

    /// Replaces the marks by what a plan removes.
    pub(crate) fn follow(&mut self, plan: Plan) {
        self.clear_marks();
        self.marks.add(&self.view, plan.remove.iter().copied());
        self.plan_notes.clone_from(&plan.notes);
        self.plan = Some(plan);
    }

    /// What the plan says about a snapshot.
    pub(crate) fn verdict(&self, ix: Ix) -> Option<Detail> {
        let reasons = self
            .plan
            .as_ref()
            .filter(|_| self.view.forest[ix].kind == Kind::Snapshot)?
            .reasons(ix);
        Some(match (reasons.is_empty(), self.marks.has(&self.view, ix)) {
            (true, true) => Detail::new("goes", "by the plan"),
            (true, false) => Detail::new("stays", "unmarked by hand"),
            (false, true) => Detail::warning(
                "goes",
                format!("marked by hand, though the plan keeps it: {reasons}"),
            ),
            (false, false) => Detail::new("stays", reasons.to_string()),
        })
    }

    /// Changes filter or order.
    pub(crate) fn set_query(&mut self, change: impl FnOnce(&mut Query)) {
        let mut query = self.outline.query().clone();
        change(&mut query);
        self.outline.set_query(&self.view, query, self.clock.now());
    }

    pub(crate) fn restore(&mut self, bookmark: &Bookmark, query: Query) {
        self.outline
            .restore(&self.view, bookmark, query, self.clock.now());
    }

    pub(crate) fn branch_summary(&mut self, branch: BranchId) -> BranchSummary {
        *self
            .summaries
            .entry(branch)
            .or_insert_with(|| BranchSummary::of(&self.view, &self.schedule, branch))
    }

    pub(crate) fn profile(&mut self, chain: BranchId) -> &Profile {
        self.profile.take_if(|(cached, _)| *cached != chain);
        &self
            .profile
            .get_or_insert_with(|| (chain, Profile::of(&self.view, chain, &self.clock)))
            .1
    }
}
