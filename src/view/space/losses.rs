//! What deleting a set takes of each volume and series.

use super::lines::Line;
use crate::forest::{Ix, Kind};
use crate::parallel;
use crate::view::View;
use crate::view::time::series;

/// How many of some snapshots go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Loss {
    /// Of the line or the series.
    pub name: String,
    pub going: usize,
    pub of: usize,
}

impl Loss {
    /// Whether no snapshot of the line or the series stays.
    pub(crate) fn takes_all(&self) -> bool {
        self.going == self.of
    }
}

/// What goes of one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LineLoss {
    pub whole: Loss,
    /// The series that lose something, those that go entirely first. It is empty for a line of one series.
    pub series: Vec<Loss>,
}

/// What goes of a whole source.
#[derive(Debug)]
pub(crate) struct Losses {
    /// The lines that lose a snapshot.
    pub lines: Vec<LineLoss>,
    /// The names of the volumes that go themselves.
    pub volumes: Vec<String>,
}

impl Losses {
    /// Counts what a deletion takes. `goes` tells for each object whether it is deleted.
    pub(super) fn of(view: &View, goes: &[bool]) -> Self {
        let forest = &view.forest;
        let lines = parallel::map(&view.lines().all, |line| LineLoss::of(view, line, goes));
        let volumes = forest
            .indices()
            .filter(|&ix| goes[ix.get()] && forest[ix].kind == Kind::Volume);
        Self {
            lines: lines.into_iter().flatten().collect(),
            volumes: volumes.map(|ix| forest.name(ix).into()).collect(),
        }
    }
}

impl LineLoss {
    /// `None` if the line loses nothing.
    fn of(view: &View, line: &Line, goes: &[bool]) -> Option<Self> {
        let going = count_going(&line.snapshots, goes);
        if going == 0 {
            return None;
        }
        let all = series::split(&view.forest, &line.snapshots);
        let mut series = Vec::new();
        for members in &all {
            let going = count_going(members, goes);
            if going > 0 && all.len() > 1 {
                series.push(Loss {
                    name: series::pattern(&view.forest, members[members.len() - 1]),
                    going,
                    of: members.len(),
                });
            }
        }
        series.sort_by_key(|loss| !loss.takes_all());
        let whole = Loss {
            name: line.title(view),
            going,
            of: line.snapshots.len(),
        };
        Some(Self { whole, series })
    }
}

fn count_going(snapshots: &[Ix], goes: &[bool]) -> usize {
    snapshots.iter().filter(|ix| goes[ix.get()]).count()
}
