//! Damage that did not stop a source from opening.

use std::fmt::Display;

use super::Ix;

/// Damage can repeat on every row of a huge input. Past this many, problems are only counted.
const MOST_LISTED: usize = 100_000;
const MOST_OTHERS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    /// The object it concerns, or `None` for the source as a whole.
    pub object: Option<Ix>,
    /// Further objects that it harms.
    pub others: Vec<Ix>,
    pub message: String,
}

#[derive(Debug, Default)]
pub(crate) struct Problems {
    listed: Vec<Problem>,
    unlisted: usize,
    /// The sum of the lengths of all [`Problem::others`].
    others: usize,
}

impl Problems {
    /// Adds a problem of one object, or with `None` of the source as a whole.
    pub(crate) fn add(&mut self, object: impl Into<Option<Ix>>, message: impl Display) {
        self.add_for_all(object.into().into_iter(), message);
    }

    /// Adds one problem that harms several objects.
    pub(crate) fn add_for_all(
        &mut self,
        mut objects: impl Iterator<Item = Ix>,
        message: impl Display,
    ) {
        if self.listed.len() >= MOST_LISTED {
            self.add_unlisted(1);
            return;
        }
        let object = objects.next();
        let others = Vec::from_iter(objects.take(MOST_OTHERS - self.others));
        self.others += others.len();
        self.listed.push(Problem {
            object,
            others,
            message: message.to_string(),
        });
    }

    /// Adds the problems of a later part of the source.
    pub(crate) fn append(&mut self, later: Self) {
        for problem in later.listed.into_iter().take(MOST_LISTED) {
            let harmed = problem.object.into_iter().chain(problem.others);
            self.add_for_all(harmed, problem.message);
        }
        if later.unlisted > 0 {
            self.add_unlisted(later.unlisted);
        }
    }

    /// Counts problems for which the list has no room, and renews its last item, which tells their number.
    fn add_unlisted(&mut self, count: usize) {
        self.unlisted += count;
        self.listed.truncate(MOST_LISTED);
        self.listed.push(Problem {
            object: None,
            others: Vec::new(),
            message: format!("and {} more", self.unlisted),
        });
    }

    /// How many problems there are, including any that are not listed.
    pub(crate) fn count(&self) -> usize {
        self.listed.len().min(MOST_LISTED) + self.unlisted
    }

    pub(crate) fn all(&self) -> &[Problem] {
        &self.listed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_problems_ends_in_a_count() {
        let mut problems = Problems::default();
        (0..MOST_LISTED + 3).for_each(|_| problems.add(None, "bad"));
        assert_eq!(problems.all().len(), MOST_LISTED + 1);
        assert_eq!(problems.all()[MOST_LISTED].message, "and 3 more");
    }
}
