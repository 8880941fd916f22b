//! Everything that is derived from a forest: daily tags, the fill ratio, the order of rows, and
//! the words that explain them. Nothing here touches a terminal or a file.

mod calendar;
mod changes;
mod columns;
mod daily;
mod describe;
mod filter;
mod freshness;
mod marks;
mod needle;
mod outline;
mod query;
#[cfg(test)]
pub(crate) mod sample;
mod schedule;
mod series;
mod session;
mod tally;
mod tree;
mod trend;
mod walk;

use std::sync::OnceLock;

pub(crate) use changes::{Change, Comparison, NoContents, Pair};
pub(crate) use columns::Column;
pub(crate) use daily::Rule;
pub(crate) use describe::{Entry, show_value};
pub(crate) use filter::{Filter, FilterError};
pub(crate) use freshness::Newest;
pub(crate) use marks::{Estimate, Marks};
pub(crate) use needle::Needle;
pub(crate) use outline::{Bookmark, Fold, Outline};
pub(crate) use query::{Query, SortKey};
pub(crate) use schedule::{Finding, Schedule, Series, Step, Verdict};
pub(crate) use session::Session;
pub(crate) use tally::Tally;
pub(crate) use tree::{BranchId, Tree};
pub(crate) use trend::Trend;
pub(crate) use walk::{Stop, Visit, Walk};

use crate::forest::{Forest, Ix, Problem};

/// A forest and what follows from it under one daily rule.
///
/// Each derived part is built when it is first needed, so a command pays only for what it prints.
pub(crate) struct View {
    pub forest: Forest,
    pub rule: Rule,
    named: OnceLock<Option<series::Named>>,
    tree: OnceLock<Tree>,
    total: OnceLock<Tally>,
    columns: OnceLock<Vec<Column>>,
    daily_series: OnceLock<Vec<Option<bool>>>,
    schedule: OnceLock<Schedule>,
    /// Positions in the list of problems, sorted by object.
    blamed: OnceLock<Vec<(Ix, usize)>>,
}

impl View {
    pub(crate) fn new(forest: Forest, rule: Rule) -> Self {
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
