//! What an object is called: in a row, a title or a message.

use std::borrow::Cow;

use super::View;
use crate::forest::{Ix, Kind, Problem};

#[derive(Clone, Copy)]
pub(crate) struct Labels<'a> {
    pub(super) view: &'a View,
}

impl<'a> Labels<'a> {
    /// What a row calls the object. A snapshot's name needs its scope, unless the tree shows that.
    pub(crate) fn label(self, ix: Ix, is_in_tree: bool) -> Cow<'a, str> {
        let tree = self.view.tree();
        self.scoped_name(ix, !is_in_tree || tree.head(tree.branch_of(ix)) == ix)
    }

    pub(in crate::view) fn scoped_name(self, ix: Ix, with_scope: bool) -> Cow<'a, str> {
        let name = self.caption_or_name(ix);
        match self
            .view
            .forest
            .scope(ix)
            .map(|scope| self.view.forest.scope_name(scope))
        {
            Some(scope) if with_scope && scope != name => format!("{scope}@{name}").into(),
            _ => name.into(),
        }
    }

    pub(in crate::view) fn caption_or_name(self, ix: Ix) -> &'a str {
        self.view
            .forest
            .caption(ix)
            .unwrap_or(self.view.forest.name(ix))
    }

    /// The sign in front of an object's name.
    pub(crate) fn symbol(self, ix: Ix) -> char {
        match self.view.forest[ix].kind {
            Kind::Volume => '■',
            Kind::Snapshot if self.view.is_daily(ix) => '●',
            Kind::Snapshot => '○',
            Kind::Ghost => '◌',
            Kind::Delta => 'Δ',
            Kind::Unknown => '?',
        }
    }

    /// The word after an object's name: `daily`, its kind, or nothing for a plain snapshot.
    pub(crate) fn tag(self, ix: Ix) -> &'static str {
        match self.view.forest[ix].kind {
            Kind::Snapshot if self.view.is_daily(ix) => "daily",
            Kind::Snapshot => "",
            other => other.name(),
        }
    }

    /// `snapshot 13`
    pub(crate) fn handle(self, ix: Ix) -> String {
        format!(
            "{} {}",
            self.view.forest[ix].kind.name(),
            self.view.forest.id(ix)
        )
    }

    /// `snapshot 13: ...`
    pub(crate) fn problem_line(self, problem: &Problem) -> String {
        problem
            .object
            .map(|ix| self.handle(ix) + ": ")
            .unwrap_or_default()
            + &problem.message
    }

    /// `Snapshot 13`
    pub(crate) fn heading(self, ix: Ix) -> String {
        let (initial, rest) = self.view.forest[ix].kind.name().split_at(1);
        format!(
            "{}{rest} {}",
            initial.to_uppercase(),
            self.scoped_name(ix, false)
        )
    }
}
