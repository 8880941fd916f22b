//! The objects of one line that have files, in the order in which a walk lays them side by side.

use crate::forest::{Ix, Kind};
use crate::units::Timestamp;
use crate::view::{Query, View};

/// Some objects of one line, oldest first.
#[derive(Clone)]
pub(crate) struct Lineup {
    /// The line's position among the view's lines.
    pub(super) line: usize,
    pub(super) objects: Vec<Ix>,
}

impl Lineup {
    /// Gives the line of an object.
    pub(crate) fn around(view: &View, ix: Ix) -> Self {
        Self::of_line(view, view.lines().number_of(ix))
    }

    /// Gives all objects of a line that have files of their own.
    pub(super) fn of_line(view: &View, line: usize) -> Self {
        let objects = view.members().0[line].clone();
        Self { line, objects }
    }

    /// Gives every line that has files.
    pub(crate) fn all(view: &View) -> Vec<Self> {
        let mut all = Vec::new();
        for line in 0..view.lines().all.len() {
            let lineup = Self::of_line(view, line);
            if !lineup.objects.is_empty() {
                all.push(lineup);
            }
        }
        all
    }

    /// Gives every line that a search goes through, with only its objects that pass a query.
    pub(crate) fn admitted(view: &View, query: &Query, now: Timestamp) -> Vec<Self> {
        let mut all = Self::all(view);
        if let Some(contents) = &view.forest.capabilities.contents {
            all.retain(|lineup| contents.is_searched(lineup.objects[0]));
        }
        for lineup in &mut all {
            lineup.objects.retain(|&ix| query.admits(view, ix, now));
        }
        all.retain(|lineup| !lineup.objects.is_empty());
        all
    }

    /// Keeps the line of an object, and the lines that it has forked from. A volume that was rolled
    /// back has most of its history in those.
    pub(crate) fn keep_leading_to(lineups: &mut Vec<Self>, view: &View, ix: Ix) {
        let mut leads_there = vec![false; view.lines().all.len()];
        for ancestor in std::iter::successors(Some(ix), |&ix| view.forest[ix].parent) {
            leads_there[view.lines().number_of(ancestor)] = true;
        }
        lineups.retain(|lineup| leads_there[lineup.line]);
    }
}

/// By line: its objects that have files of their own, parents first. Unlike a plan, these need a
/// volume in the middle of a line too, which is there if a clone was made of it.
pub(in crate::view) struct Members(Vec<Vec<Ix>>);

impl Members {
    pub(in crate::view) fn of(view: &View) -> Self {
        let lines = view.lines();
        let mut members = vec![Vec::new(); lines.all.len()];
        for ix in view.forest.preorder() {
            if matches!(view.forest[ix].kind, Kind::Snapshot | Kind::Volume) && !is_alias(view, ix)
            {
                members[lines.number_of(ix)].push(ix);
            }
        }
        Self(members)
    }
}

/// Whether an object is only a name for its newest snapshot, as a ref is.
pub(super) fn is_alias(view: &View, ix: Ix) -> bool {
    view.forest[ix].kind == Kind::Volume && view.forest.conventions.volumes_are_aliases
}
