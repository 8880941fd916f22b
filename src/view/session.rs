//! A view together with what a person has done to it.

mod branch;
mod widths;

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use branch::{BranchSummary, Profile};

use super::time::board::Rows;
use super::{
    Board, Bookmark, BranchId, Detail, Expectation, Marks, Needle, NoFiles, Note, Outline, Plan,
    Query, Schedule, View,
};
use crate::forest::{Ix, Kind};
use crate::parallel;
use crate::units::Clock;

/// About as many rows as a large terminal shows.
const FIRST_ROWS: usize = 40;

/// The state of the explorer that all of its screens share. A reload makes a new one.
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
    /// The cells that the longest name takes.
    pub name_width: usize,
    /// The cells that the longest scope in front of a name takes.
    pub scope_width: usize,
    /// About the cells that the longest name takes without the date in it.
    pub short_name_width: usize,
    pub lanes_width: usize,
    /// The summaries that have been asked for so far.
    summaries: HashMap<BranchId, BranchSummary>,
    /// The profile that was last asked for, and its chain.
    profile: Option<(BranchId, Profile)>,
}

/// Why the marks cannot be reviewed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoReview {
    /// The format has no tool for which commands can be written.
    NoTool,
    NoMarks,
}

/// What the first frame needs that can be found without the tree, and so beside it.
struct Groundwork {
    plain_name_width: usize,
    only_chain: Option<Profile>,
}

impl Groundwork {
    /// Also has the view build the parts that the first frame will ask it for.
    fn of(view: &View, clock: &Clock) -> Self {
        let (plain_name_width, only_chain) = parallel::join(
            || {
                view.forest.index_children();
                widths::of_plain_names(view)
            },
            || {
                view.total();
                view.columns();
                Profile::of_only_chain(view, clock)
            },
        );
        Self {
            plain_name_width,
            only_chain,
        }
    }
}

/// The summaries of the first folded rows. Each judges its schedules, which the first frame would do
/// one after another.
fn first_summaries(
    view: &View,
    schedule: &Schedule,
    outline: &Outline,
) -> HashMap<BranchId, BranchSummary> {
    let mut folded = outline.folded();
    folded.truncate(FIRST_ROWS);
    let summaries = parallel::map(&folded, |&branch| BranchSummary::of(view, schedule, branch));
    folded.into_iter().zip(summaries).collect()
}

impl Session {
    /// Opens a view under a query, and does all the work that the first frame needs.
    pub(crate) fn new(view: View, format: &'static str, clock: Clock, query: Query) -> Self {
        let view = Arc::new(view);
        let (tree, groundwork) = parallel::join(|| view.tree(), || Groundwork::of(&view, &clock));
        let outline = Outline::new(&view, query, clock.now());
        let schedule = Schedule::new(view.clone(), &clock);
        let summaries = first_summaries(&view, &schedule, &outline);
        let mut profile = None;
        if let Some(selected) = outline.selected() {
            let chain = tree.chain_of(selected);
            let of_chain = groundwork
                .only_chain
                .unwrap_or_else(|| Profile::of(&view, chain, &clock));
            profile = Some((chain, of_chain));
        }
        Self {
            outline,
            marks: Marks::default(),
            plan: None,
            plan_notes: Vec::new(),
            needle: None,
            name_width: widths::of_scoped_heads(&view).max(groundwork.plain_name_width),
            scope_width: widths::of_scopes(&view),
            short_name_width: widths::of_short_names(&view),
            lanes_width: tree.lanes_width(),
            summaries,
            profile,
            schedule,
            expectations: Vec::new(),
            board_rows: OnceLock::new(),
            view,
            format,
            clock,
        }
    }

    /// The session with what `--expect` has said is due.
    pub(crate) fn expecting(self, expectations: Vec<Expectation>) -> Self {
        Self {
            expectations,
            board_rows: OnceLock::new(),
            ..self
        }
    }

    /// The rows of the Schedule view. The first call judges every volume.
    pub(crate) fn board(&self) -> Board<'_> {
        let rows = self
            .board_rows
            .get_or_init(|| Rows::of(&self.schedule, &self.expectations));
        Board {
            schedule: &self.schedule,
            rows,
        }
    }

    /// Takes over what the person had done before a reload. Returns how many marks are lost, because
    /// their objects are gone.
    pub(crate) fn adopt(&mut self, old: &Self) -> usize {
        self.outline
            .adopt(&self.view, &old.outline, &old.view, self.clock.now());
        self.needle.clone_from(&old.needle);
        self.plan_notes.clone_from(&old.plan_notes);
        self.marks = old.marks.carried_over(&old.view, &self.view);
        old.marks.all().len() - self.marks.all().len()
    }

    /// Removes all marks, and the plan that they came from.
    pub(crate) fn clear_marks(&mut self) {
        self.marks = Marks::default();
        self.plan = None;
        self.plan_notes.clear();
    }

    /// Explains why there is no script to review, or returns `None` if there is one.
    pub(crate) fn why_no_review(&self) -> Option<NoReview> {
        if self.view.forest.capabilities.removal.is_none() {
            Some(NoReview::NoTool)
        } else if self.marks.all().is_empty() {
            Some(NoReview::NoMarks)
        } else {
            None
        }
    }

    /// Whether there are marks, and a tool for which commands can be written.
    pub(crate) fn can_review(&self) -> bool {
        self.why_no_review().is_none()
    }

    /// Whether the source tells which files hold its space.
    pub(crate) fn has_files(&self) -> bool {
        NoFiles::require_inventory(&self.view).is_ok()
    }

    /// Replaces the marks by what a plan removes.
    pub(crate) fn follow(&mut self, plan: Plan) {
        self.clear_marks();
        self.marks.add(&self.view, plan.remove.iter().copied());
        self.plan_notes.clone_from(&plan.notes);
        self.plan = Some(plan);
    }

    /// Whether a snapshot goes or stays, and why. Returns `None` without a plan, and for any other kind
    /// of object.
    pub(crate) fn verdict(&self, ix: Ix) -> Option<Detail> {
        let plan = self.plan.as_ref()?;
        if self.view.forest[ix].kind != Kind::Snapshot {
            return None;
        }
        let reasons = plan.reasons(ix);
        let is_marked = self.marks.has(&self.view, ix);
        let plan_removes_it = reasons.is_empty();
        let verdict = if plan_removes_it && is_marked {
            Detail::new("goes", "by the plan")
        } else if plan_removes_it {
            Detail::new("stays", "unmarked by hand")
        } else if is_marked {
            let words = format!("marked by hand, though the plan keeps it: {reasons}");
            Detail::warning("goes", words)
        } else {
            Detail::new("stays", reasons.to_string())
        };
        Some(verdict)
    }

    /// Changes filter or order.
    pub(crate) fn set_query(&mut self, change: impl FnOnce(&mut Query)) {
        let mut query = self.outline.query().clone();
        change(&mut query);
        self.outline.set_query(&self.view, query, self.clock.now());
    }

    /// Goes back to the folds and the selection of a bookmark, under this query.
    pub(crate) fn restore(&mut self, bookmark: &Bookmark, query: Query) {
        self.outline
            .restore(&self.view, bookmark, query, self.clock.now());
    }

    /// The figures for the row of a folded branch. They are computed once for each branch.
    pub(crate) fn branch_summary(&mut self, branch: BranchId) -> BranchSummary {
        *self
            .summaries
            .entry(branch)
            .or_insert_with(|| BranchSummary::of(&self.view, &self.schedule, branch))
    }

    /// The tally and the trend of a chain. They are kept until another chain is asked for.
    pub(crate) fn profile(&mut self, chain: BranchId) -> &Profile {
        if let Some((cached, _)) = self.profile
            && cached != chain
        {
            self.profile = None;
        }
        let (_, profile) = self
            .profile
            .get_or_insert_with(|| (chain, Profile::of(&self.view, chain, &self.clock)));
        profile
    }
}
