//! Everything that is derived from a forest: daily tags, the fill ratio, the order of rows, and
//! the words that explain them. Nothing here touches a terminal or a file.

mod contents;
mod describe;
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

pub(crate) use contents::compare::{Change, Comparison, NoContents, Pair};
pub(crate) use contents::walk::{Visit, Walk, WalkError};
pub(crate) use describe::{Detail, describe, show_value};
pub(crate) use gauges::{SeriesGauges, VolumeGauges};
use labels::Labels;
pub(crate) use overview::Headline;
use overview::Overview;
pub(crate) use rows::columns::Column;
pub(crate) use rows::filter::{Filter, FilterDoubt, FilterError};
pub(crate) use rows::needle::Needle;
pub(crate) use rows::outline::{Bookmark, Fold, Outline};
pub(crate) use rows::query::{Query, SortKey};
pub(crate) use rows::tree::{BranchId, Tree};
pub(crate) use session::Session;
use space::lines::Lines;
pub(crate) use space::losses::{Loss, Losses};
pub(crate) use space::marks::{Estimate, Marks};
pub(crate) use space::notes::Note;
pub(crate) use space::plan::{Goal, NoPlan, Plan};
pub(crate) use space::ranking::{Holding, LargeVolume, Ranking, Stretch};
pub(crate) use space::review::{Consequences, Review, Role, ScriptLine};
pub(crate) use tally::Tally;
pub(crate) use time::audit::{Audit, Finding, NothingToJudge, Questions};
pub(crate) use time::board::{Board, Notice, Strip};
pub(crate) use time::daily::DailyRule;
pub(crate) use time::expected::Expectation;
pub(crate) use time::schedule::{Cadences, Cell, Fault, Report, Schedule, Series, VolumeSchedule};
use time::series::Named;
pub(crate) use time::trend::Trend;
pub(crate) use volumes::Watched;
use volumes::{Refs, Volumes};

use crate::forest::{Forest, Ix, Kind, Problem};
use crate::units::{Seconds, Timestamp};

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
    total: OnceLock<Tally>,
    columns: OnceLock<Vec<Column>>,
    /// Positions in the list of problems, sorted by object.
    blamed: OnceLock<Vec<(Ix, usize)>>,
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
            total: OnceLock::new(),
            columns: OnceLock::new(),
            blamed: OnceLock::new(),
        }
    }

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

    pub(crate) fn lines(&self) -> &Lines {
        self.lines.get_or_init(|| Lines::of(self))
    }

    /// The tally of the whole source.
    pub(crate) fn total(&self) -> &Tally {
        self.total.get_or_init(|| self.tally(self.forest.indices()))
    }

    /// The object to which a snapshot's gap is measured.
    pub(crate) fn baseline(&self, ix: Ix) -> Option<Ix> {
        let named = self.named.get_or_init(|| Named::of(&self.forest));
        let previous = named.as_ref().and_then(|named| named.previous(ix));
        previous.or(self.forest[ix].parent)
    }

    /// A snapshot's distance in time to its [baseline](Self::baseline).
    pub(crate) fn gap(&self, ix: Ix) -> Option<Seconds> {
        time::daily::gap(&self.forest[ix], self.baseline_time(ix))
    }

    fn baseline_time(&self, ix: Ix) -> Option<Timestamp> {
        self.forest[self.baseline(ix)?].created
    }

    pub(crate) fn is_daily(&self, ix: Ix) -> bool {
        self.rule.is_daily(&self.forest[ix], self.baseline_time(ix))
    }

    pub(crate) fn tally(&self, objects: impl IntoIterator<Item = Ix>) -> Tally {
        let mut tally = Tally::default();
        objects
            .into_iter()
            .for_each(|ix| tally.add(&self.forest[ix], self.is_daily(ix)));
        tally
    }

    /// The columns that this source fills at least once.
    pub(crate) fn columns(&self) -> &[Column] {
        self.columns.get_or_init(|| Column::filled_in(self))
    }

    pub(crate) fn labels(&self) -> Labels<'_> {
        Labels { view: self }
    }

    pub(crate) fn overview(&self) -> Overview<'_> {
        Overview { view: self }
    }

    /// An object's parent, or a delta's start.
    pub(crate) fn predecessor(&self, ix: Ix) -> Option<Ix> {
        self.forest
            .ends_of(ix)
            .map_or(self.forest[ix].parent, |ends| ends.from)
    }

    /// What an object is compared with by default, and the version that it stands for: itself, the
    /// commit of a ref, or the end of a delta.
    pub(crate) fn versions(&self, ix: Ix) -> (Option<Ix>, Ix) {
        match self.forest.ends_of(ix) {
            Some(ends) => (ends.from, ends.to.filter(|_| ends.is_whole).unwrap_or(ix)),
            None => {
                let is_alias = self.forest[ix].kind == Kind::Volume
                    && self.forest.conventions.volumes_are_aliases;
                let version = self.forest[ix].parent.filter(|_| is_alias).unwrap_or(ix);
                (self.forest[version].parent, version)
            }
        }
    }

    pub(crate) fn problems_of(&self, ix: Ix) -> impl Iterator<Item = &Problem> {
        let all = self.forest.problems.all();
        let blamed = self.blamed.get_or_init(|| {
            let mut blamed: Vec<_> = all
                .iter()
                .enumerate()
                .flat_map(|(index, problem)| {
                    problem
                        .object
                        .iter()
                        .chain(&problem.others)
                        .map(move |&ix| (ix, index))
                })
                .collect();
            blamed.sort_unstable();
            blamed
        });
        let first = blamed.partition_point(|&(object, _)| object < ix);
        blamed[first..]
            .iter()
            .take_while(move |&&(object, _)| object == ix)
            .map(|&(_, index)| &all[index])
    }
}
