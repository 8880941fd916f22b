//! Everything that is derived from a forest: daily tags, the fill ratio, the order of rows, and
//! the words that explain them. Nothing here touches a terminal or a file.

mod contents;
mod describe;
mod rows;
#[cfg(test)]
pub(crate) mod sample;
mod session;
mod space;
mod tally;
mod time;

use std::sync::OnceLock;

pub(crate) use contents::compare::{Change, Comparison, NoContents, Pair};
pub(crate) use contents::walk::{Visit, Walk, WalkError};
pub(crate) use describe::{Entry, show_value};
pub(crate) use rows::columns::Column;
pub(crate) use rows::filter::{Filter, FilterError};
pub(crate) use rows::needle::Needle;
pub(crate) use rows::outline::{Bookmark, Fold, Outline};
pub(crate) use rows::query::{Query, SortKey};
pub(crate) use rows::tree::{BranchId, Tree};
pub(crate) use session::Session;
pub(crate) use space::marks::{Estimate, Marks};
pub(crate) use tally::Tally;
pub(crate) use time::daily::DailyRule;
pub(crate) use time::freshness::Newest;
pub(crate) use time::schedule::{Finding, Schedule, Series, Step, Verdict};
pub(crate) use time::trend::Trend;

use crate::forest::{Forest, Ix, Problem};

/// A forest and what follows from it under one daily rule.
///
/// Each derived part is built when it is first needed, so a command pays only for what it prints.
pub(crate) struct View {
    pub forest: Forest,
    pub rule: DailyRule,
    named: OnceLock<Option<time::series::Named>>,
    tree: OnceLock<Tree>,
    total: OnceLock<Tally>,
    columns: OnceLock<Vec<Column>>,
    daily_series: OnceLock<Vec<Option<bool>>>,
    schedule: OnceLock<Schedule>,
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
            total: OnceLock::new(),
            columns: OnceLock::new(),
            daily_series: OnceLock::new(),
            schedule: OnceLock::new(),
            blamed: OnceLock::new(),
        }
    }

    pub(crate) fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| Tree::of(&self.forest))
    }

    /// The tally of the whole source.
    pub(crate) fn total(&self) -> &Tally {
        self.total.get_or_init(|| self.tally(self.forest.indices()))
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
