//! The snapshots that a person has marked, and what deleting them would free.

use super::asker::Asker;
use super::notes::Note;
use crate::forest::{Freed, Ix, Kind};
use crate::progress::Work;
use crate::units::Total;
use crate::view::{BranchId, Detail, View};

const MOST_OBSTACLES: usize = 10;

/// What deleting a set of objects would free.
pub(crate) struct Estimate {
    pub count: usize,
    /// `None` if the source records no sharing.
    pub freed: Option<Freed>,
    /// What each would free alone, added up; `None` if one of them is unknown.
    pub sum_of_exclusive: Option<Total>,
    /// Why the first few that cannot be deleted cannot, and what holds for any figure of the source.
    other_notes: Vec<Note>,
}

impl Estimate {
    /// Finds what deleting `set` would free, as exactly as the source can tell. That may run a
    /// program, so it is not for the drawing thread.
    pub(crate) fn asked(view: &View, set: &[Ix], work: &Work) -> Self {
        let mut failure = None;
        if view.forest.capabilities.can_be_asked()
            && let Some(mut asker) = Asker::new(&view.forest, work)
        {
            asker.freed(set);
            failure = asker.note();
        }
        let mut estimate = Self::of(view, set);
        estimate.other_notes.extend(failure);
        estimate
    }

    /// Estimates what deleting `set` would free, from what is known. `set` has each object once.
    pub(crate) fn of(view: &View, set: &[Ix]) -> Self {
        let forest = &view.forest;
        let mut other_notes = Vec::new();
        for &ix in set {
            if other_notes.len() == MOST_OBSTACLES {
                break;
            }
            if let Some(obstacle) = forest.obstacles.get(&ix) {
                other_notes.push(Note::Blocked {
                    id: forest.id(ix).into(),
                    obstacle: obstacle.words.clone(),
                });
            }
        }
        if let Some(words) = &forest.reclaim_note {
            other_notes.push(Note::OfFormat(words.clone()));
        }
        Self {
            count: set.len(),
            other_notes,
            freed: forest
                .capabilities
                .reclaim
                .as_ref()
                .map(|reclaim| reclaim.freed(forest, set)),
            sum_of_exclusive: set.iter().map(|&ix| forest[ix].exclusive).sum(),
        }
    }

    /// The estimate in a few words: `3 marked, frees 48 MiB`.
    pub(crate) fn headline(&self) -> String {
        match &self.freed {
            Some(freed) => format!("{} marked, frees {freed}", self.count),
            None => format!("{} marked, no sharing data", self.count),
        }
    }

    /// The estimate as details for the explorer's pane.
    pub(crate) fn details(&self) -> Vec<Detail> {
        let Some(freed) = &self.freed else {
            return vec![Detail::new(
                "marked",
                "this format cannot tell what they would free",
            )];
        };
        let mut details = vec![Detail::new(
            format!("{} marked", self.count),
            format!("frees {freed}"),
        )];
        if let Some(sum) = self.sum_of_exclusive {
            details.push(Detail::new("one by one", format!("{sum} exclusive")));
        }
        details
    }

    /// The details that go with the figure: what the objects would free one by one, and how to get an
    /// exact figure if this is none.
    pub(crate) fn grounds(&self, view: &View) -> Vec<Detail> {
        let mut details = Vec::new();
        if let Some(sum) = self.sum_of_exclusive
            && self.count > 1
        {
            details.push(Detail::new("sum of exclusive", sum.in_full()));
        }
        if let Some(freed) = &self.freed
            && freed.exact().is_none()
        {
            details.extend(view.overview().advice());
        }
        details
    }

    /// What the figure rests on, or why it is a range.
    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        let caveats = self.freed.iter().flat_map(|freed| &freed.caveats);
        let others = self.other_notes.iter().cloned();
        others.chain(caveats.copied().map(Note::Caveat))
    }
}

/// The objects that a person has marked, with an estimate that is kept up to date.
#[derive(Default)]
pub(crate) struct Marks {
    /// In tree order, so that those of a branch are neighbours.
    marked: Vec<Ix>,
    /// Where a stretch would start: the last object that was marked on its own.
    pub anchor: Option<Ix>,
    estimate: Option<Estimate>,
    question: Question,
}

/// How far the question for the exact figure of the marks has come.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Question {
    /// The source cannot be asked, or has answered.
    #[default]
    None,
    Due,
    Put,
}

impl Marks {
    pub(crate) fn all(&self) -> &[Ix] {
        &self.marked
    }

    /// What deleting the marked objects would free. It is `None` while nothing is marked.
    pub(crate) fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// The first marked object in the row of `ix` or below it.
    fn next_from(&self, view: &View, ix: Ix) -> Option<Ix> {
        let tree = view.tree();
        let above = self
            .marked
            .partition_point(|&marked| tree.row_of(marked) < tree.row_of(ix));
        self.marked.get(above).copied()
    }

    /// Whether an object is marked.
    pub(crate) fn has(&self, view: &View, ix: Ix) -> bool {
        self.next_from(view, ix) == Some(ix)
    }

    /// Whether every one of `objects` is marked.
    pub(crate) fn has_all(&self, view: &View, objects: &[Ix]) -> bool {
        objects.iter().all(|&ix| self.has(view, ix))
    }

    /// Whether any member of a branch is marked.
    pub(crate) fn has_any_of(&self, view: &View, branch: BranchId) -> bool {
        let tree = view.tree();
        let head = tree.head(branch);
        self.next_from(view, head)
            .is_some_and(|ix| tree.row_of(ix) - tree.row_of(head) < tree.members(branch).len())
    }

    /// Unmarks an object if it is marked. Otherwise it marks the object and makes it the anchor.
    pub(crate) fn toggle(&mut self, view: &View, ix: Ix) {
        if self.has(view, ix) {
            self.anchor = None;
            self.marked.retain(|&marked| marked != ix);
            self.estimate_again(view);
        } else {
            self.anchor = Some(ix);
            self.add(view, [ix]);
        }
    }

    /// Marks all of `objects`, or unmarks them if they all are marked.
    pub(crate) fn toggle_all(&mut self, view: &View, objects: &[Ix]) {
        if self.has_all(view, objects) {
            let objects: foldhash::HashSet<&Ix> = objects.iter().collect();
            self.marked.retain(|marked| !objects.contains(marked));
            self.estimate_again(view);
        } else {
            self.add(view, objects.iter().copied());
        }
    }

    /// Whether an object can be marked. Any snapshot can, and a volume if the source tells what
    /// deleting it frees.
    pub(crate) fn accepts(view: &View, ix: Ix) -> bool {
        view.forest[ix].kind == Kind::Snapshot || view.forest[ix].exclusive.is_some()
    }

    /// Marks those of `objects` that can be marked.
    pub(crate) fn add(&mut self, view: &View, objects: impl IntoIterator<Item = Ix>) {
        self.marked
            .extend(objects.into_iter().filter(|&ix| Self::accepts(view, ix)));
        self.marked.sort_by_key(|&ix| view.tree().row_of(ix));
        self.marked.dedup();
        self.estimate_again(view);
    }

    fn estimate_again(&mut self, view: &View) {
        self.estimate = None;
        self.question = Question::None;
        if self.marked.is_empty() {
            return;
        }
        self.estimate = Some(Estimate::of(view, &self.marked));
        if view.forest.capabilities.can_be_asked() {
            self.question = Question::Due;
        }
    }

    /// Gives the marks once after each change, if the source can be asked for their exact figure.
    pub(crate) fn take_question(&mut self) -> Option<Vec<Ix>> {
        if self.question != Question::Due {
            return None;
        }
        self.question = Question::Put;
        Some(self.marked.clone())
    }

    /// Whether the estimate may still be replaced by an exact one.
    pub(crate) fn awaits_answer(&self) -> bool {
        self.question != Question::None
    }

    /// Takes in the answer to the last question.
    pub(crate) fn answer(&mut self, estimate: Estimate) {
        if self.question == Question::Put {
            self.estimate = Some(estimate);
            self.question = Question::None;
        }
    }

    /// The marks from before a reload, on the objects that are still there.
    pub(crate) fn carried_over(&self, old_view: &View, view: &View) -> Self {
        let mut marks = Self::default();
        if !self.marked.is_empty() {
            let found = view
                .forest
                .counterparts(&old_view.forest, self.marked.iter().copied());
            marks.anchor = self.anchor.and_then(|anchor| found.get(&anchor).copied());
            marks.add(view, found.into_values());
        }
        marks
    }
}
