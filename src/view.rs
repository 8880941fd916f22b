//! Everything that is derived from a forest: daily tags, the fill ratio, the order of rows, and
//! the words that explain them. Nothing here touches a terminal or a file.

mod contents;
mod describe;
mod files;
mod gauges;
mod labels;
mod overview;
mod rows;
#[cfg(test)]
pub(crate) mod sample;
mod session;
mod space;
mod tally;
mod time;
mod volumes;

use std::sync::OnceLock;

pub(crate) use contents::compare::{Comparison, NoContents};
pub(crate) use contents::counts::ChangeCounts;
pub(crate) use contents::folder::{Folder, Unread};
pub(crate) use contents::pair::{Change, Pair};
pub(crate) use contents::path::EntryPath;
pub(crate) use contents::sizes::DirectorySizes;
pub(crate) use contents::walk::{Visit, Walk, WalkError};
pub(crate) use describe::{Detail, describe, show_value};
pub(crate) use files::NoFiles;
pub(crate) use files::census::Asked;
pub(crate) use files::culprits::{Extent, Listed, LostRow};
pub(crate) use files::find::{Found, Match};
pub(crate) use files::gaps::Gaps;
pub(crate) use files::history::{Event, History, HistoryRow};
pub(crate) use files::inventory::Inventory;
pub(crate) use files::last_copies::LastCopies;
pub(crate) use files::lineup::Lineup;
use files::lineup::Members;
pub(crate) use files::lost::{LostFile, LostKind};
pub(crate) use files::paths::PathId;
pub(crate) use files::pattern::Pattern;
pub(crate) use files::reading::{Excerpt, LineKind, Page, PageLine};
pub(crate) use files::trail::may_exist;
pub(crate) use files::version::{CopyError, FileVersion, NoFile};
pub(crate) use gauges::{SeriesGauges, VolumeGauges};
use labels::Labels;
pub(crate) use overview::Headline;
use overview::Overview;
pub(crate) use rows::columns::Column;
pub(crate) use rows::filter::{Filter, FilterDoubt, FilterError};
pub(crate) use rows::needle::Needle;
pub(crate) use rows::outline::{Bookmark, Fold, NoStretch, Outline};
pub(crate) use rows::query::{Query, SortKey};
pub(crate) use rows::tree::{BranchId, Tree};
pub(crate) use session::{NoReview, Session};
use space::lines::Lines;
pub(crate) use space::losses::Loss;
pub(crate) use space::marks::{Estimate, Marks};
pub(crate) use space::notes::Note;
pub(crate) use space::plan::{Goal, NoPlan, Plan};
pub(crate) use space::ranking::{Holding, LargeVolume, Ranking, Runs, Stretch};
pub(crate) use space::review::{Consequences, Review, Role, ScriptLine, set_words};
pub(crate) use tally::Tally;
pub(crate) use time::audit::{Audit, Finding, NothingToJudge, Questions};
pub(crate) use time::board::{Board, ListedFinding, NoFindings, NoStrips, Strip};
pub(crate) use time::daily::DailyRule;
pub(crate) use time::expected::Expectation;
pub(crate) use time::schedule::{
    Cadences, Cell, Fault, Moment, Report, Schedule, Series, VolumeSchedule,
};
use time::series::Named;
pub(crate) use time::trend::Plot;
pub(crate) use volumes::Watched;
use volumes::{Refs, Volumes};

use crate::forest::{Forest, Ix, Kind, Problem};
use crate::units::{Clock, Seconds, Timestamp};

/// A forest and what follows from it under one daily rule.
///
/// Each derived part is built when it is first needed, so a command pays only for what it prints.
pub(crate) struct View {
    pub forest: Forest,
    pub rule: DailyRule,
    named: OnceLock<Option<Named>>,
    tree: OnceLock<Tree>,
    volumes: OnceLock<Volumes>,
    watched: OnceLock<Vec<Watched>>,
    refs: OnceLock<Refs>,
    lines: OnceLock<Lines>,
    members: OnceLock<Members>,
    total: OnceLock<Tally>,
    columns: OnceLock<Vec<Column>>,
    blames: OnceLock<Vec<Blame>>,
}

impl View {
    pub(crate) fn new(forest: Forest, rule: DailyRule) -> Self {
        Self {
            forest,
            rule,
            named: OnceLock::new(),
            tree: OnceLock::new(),
            volumes: OnceLock::new(),
            watched: OnceLock::new(),
            refs: OnceLock::new(),
            lines: OnceLock::new(),
            members: OnceLock::new(),
            total: OnceLock::new(),
            columns: OnceLock::new(),
            blames: OnceLock::new(),
        }
    }

    /// Gives the order and the indents of the rows of the tree.
    pub(crate) fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| Tree::of(&self.forest))
    }

    fn volumes(&self) -> &Volumes {
        self.volumes.get_or_init(|| Volumes::of(self))
    }

    fn watched(&self) -> &[Watched] {
        self.watched.get_or_init(|| Watched::all(self))
    }

    fn refs(&self) -> &Refs {
        self.refs.get_or_init(|| Refs::of(&self.forest))
    }

    /// Gives the histories that plans and the ranking by space work on.
    pub(crate) fn lines(&self) -> &Lines {
        self.lines.get_or_init(|| Lines::of(self))
    }

    fn members(&self) -> &Members {
        self.members.get_or_init(|| Members::of(self))
    }

    /// Gives the tally of the whole source.
    pub(crate) fn total(&self) -> &Tally {
        self.total.get_or_init(|| self.tally(self.forest.indices()))
    }

    /// Gives the object to which a snapshot's gap is measured.
    pub(crate) fn baseline(&self, ix: Ix) -> Option<Ix> {
        let named = self.named.get_or_init(|| Named::of(&self.forest));
        let previous = named.as_ref().and_then(|named| named.previous(ix));
        previous.or(self.forest[ix].parent)
    }

    /// Gives a snapshot's distance in time to its [baseline](Self::baseline).
    pub(crate) fn gap(&self, ix: Ix) -> Option<Seconds> {
        time::daily::gap(&self.forest[ix], self.baseline_time(ix))
    }

    fn baseline_time(&self, ix: Ix) -> Option<Timestamp> {
        self.forest[self.baseline(ix)?].created
    }

    /// Whether a snapshot is about one period after its [baseline](Self::baseline).
    pub(crate) fn is_daily(&self, ix: Ix) -> bool {
        self.rule.is_daily(&self.forest[ix], self.baseline_time(ix))
    }

    /// Gives the number of a snapshot's [day](DailyRule::day_of). Other kinds of object have none.
    pub(crate) fn day_of_snapshot(&self, ix: Ix, clock: &Clock) -> Option<i64> {
        let object = &self.forest[ix];
        if object.kind != Kind::Snapshot {
            return None;
        }
        Some(self.rule.day_of(object.created?, clock))
    }

    /// Counts these objects, and sums what the fill ratio needs of the daily ones.
    pub(crate) fn tally(&self, objects: impl IntoIterator<Item = Ix>) -> Tally {
        let mut tally = Tally::default();
        for ix in objects {
            tally.add(&self.forest[ix], self.is_daily(ix));
        }
        tally
    }

    /// Gives the columns that this source fills at least once.
    pub(crate) fn columns(&self) -> &[Column] {
        self.columns.get_or_init(|| Column::filled_in(self))
    }

    /// Gives the names by which rows and messages call objects.
    pub(crate) fn labels(&self) -> Labels<'_> {
        Labels { view: self }
    }

    /// Gives the words that describe the source as a whole.
    pub(crate) fn overview(&self) -> Overview<'_> {
        Overview { view: self }
    }

    /// Gives an object's parent, or a delta's start.
    pub(crate) fn predecessor(&self, ix: Ix) -> Option<Ix> {
        match self.forest.ends_of(ix) {
            Some(ends) => ends.from,
            None => self.forest[ix].parent,
        }
    }

    /// Gives the child that goes on in an object's own branch, or else a delta's end.
    pub(crate) fn successor(&self, ix: Ix) -> Option<Ix> {
        let tree = self.tree();
        for &child in self.forest.children(ix) {
            if tree.branch_of(child) == tree.branch_of(ix) {
                return Some(child);
            }
        }
        self.forest.ends_of(ix)?.to
    }

    /// Gives the two versions that the changes of an object lie between, unless others are named.
    pub(crate) fn versions(&self, ix: Ix) -> Versions {
        let forest = &self.forest;
        if let Some(ends) = forest.ends_of(ix) {
            let new = match ends.to {
                Some(end) if ends.is_whole => end,
                _ => ix,
            };
            return Versions {
                old: ends.from,
                new,
            };
        }
        let is_alias = forest[ix].kind == Kind::Volume && forest.conventions.volumes_are_aliases;
        let new = match forest[ix].parent {
            Some(newest) if is_alias => newest,
            _ => ix,
        };
        Versions {
            old: forest[new].parent,
            new,
        }
    }

    /// Gives the problems that concern or harm an object, in the order of the source's list.
    pub(crate) fn problems_of(&self, ix: Ix) -> impl Iterator<Item = &Problem> {
        let all = self.forest.problems.all();
        let blames = self.blames.get_or_init(|| Blame::all(all));
        let first = blames.partition_point(|blame| blame.object < ix);
        let own = blames[first..]
            .iter()
            .take_while(move |blame| blame.object == ix);
        own.map(|blame| &all[blame.problem])
    }
}

/// What an object stands for, and what that is compared with.
#[derive(Clone, Copy)]
pub(crate) struct Versions {
    pub old: Option<Ix>,
    /// The object itself, the commit of a ref, or the end of a delta.
    pub new: Ix,
}

/// That an object has a problem.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Blame {
    object: Ix,
    /// A position in the list of problems.
    problem: usize,
}

impl Blame {
    /// The result is sorted by object.
    fn all(problems: &[Problem]) -> Vec<Self> {
        let mut all = Vec::new();
        for (position, problem) in problems.iter().enumerate() {
            for &object in problem.object.iter().chain(&problem.others) {
                all.push(Self {
                    object,
                    problem: position,
                });
            }
        }
        all.sort_unstable();
        all
    }
}
