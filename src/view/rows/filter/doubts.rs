//! Terms that probably do not do what they were meant to. That matters where a filter decides what
//! is deleted.

use std::fmt;

use super::{Filter, Term};
use crate::forest::Kind;
use crate::units::Seconds;
use crate::view::View;

/// A warning about one term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FilterDoubt {
    /// As it was typed.
    term: String,
    cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// A term that rules out a name which no snapshot has, perhaps by a typing error.
    ExcludesNothing,
    /// An age in `m`, which may have been meant as months.
    Minutes(u64),
    /// An age without a unit, which may have been meant as days.
    Seconds(u64),
}

impl Cause {
    /// The doubt about an `age` that was typed as `text`, if it is so short that its unit may be a
    /// mistake.
    pub(super) fn of_age(text: &str, age: Seconds) -> Option<Self> {
        if age >= Seconds::HOUR {
            return None;
        }
        if let Some(count) = text.strip_suffix('m') {
            return count.parse().ok().map(Self::Minutes);
        }
        text.parse().ok().map(Self::Seconds)
    }
}

impl fmt::Display for FilterDoubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the filter term '{}' ", self.term)?;
        match self.cause {
            Cause::ExcludesNothing => f.write_str("excludes no snapshot, so it spares none"),
            Cause::Minutes(count) => write!(f, "is in minutes; for months, write {count}mo"),
            Cause::Seconds(count) => write!(f, "is in seconds; for days, write {count}d"),
        }
    }
}

impl Filter {
    /// The warnings about this filter's terms, at most one for each.
    pub(in crate::view) fn doubts(&self, view: &View) -> Vec<FilterDoubt> {
        let mut doubts = Vec::new();
        for term in &self.terms {
            let cause = if term.excludes_nothing(view) {
                Some(Cause::ExcludesNothing)
            } else {
                term.doubtful_unit
            };
            if let Some(cause) = cause {
                let term = term.text.clone();
                doubts.push(FilterDoubt { term, cause });
            }
        }
        doubts
    }
}

impl Term {
    fn excludes_nothing(&self, view: &View) -> bool {
        if !self.is_about_names() || !self.excludes() {
            return false;
        }
        let forest = &view.forest;
        forest
            .indices()
            .filter(|&ix| forest[ix].kind == Kind::Snapshot)
            .all(|ix| self.admits(view, ix, super::no_time()))
    }
}
