//! The *lines* of a source: the histories to which a retention policy applies one by one.

use crate::forest::{Forest, Ix, Kind};
use crate::view::View;

/// A ZFS dataset, a qcow2 file or a version tree. Elsewhere it follows parents: at a fork, the child
/// that leads to the newest snapshot continues it, and each other child starts a line.
#[derive(Default)]
pub(crate) struct Line {
    /// The volume at its end, or the backing file that it is.
    pub volume: Option<Ix>,
    /// Parents before their children.
    pub snapshots: Vec<Ix>,
}

impl Line {
    /// The id of its volume; else its dataset, or the id of its last snapshot.
    pub(crate) fn id<'a>(&self, forest: &'a Forest) -> &'a str {
        let last = self.snapshots.last().copied();
        let scope = last
            .and_then(|ix| forest.scope(ix))
            .filter(|_| forest.scopes_are_lines && self.volume.is_none());
        let end = self.volume.or(last).map(|ix| forest.id(ix));
        scope
            .map(|scope| forest.scope_name(scope))
            .or(end)
            .unwrap_or_default()
    }

    /// What a person calls it.
    pub(crate) fn title(&self, view: &View) -> String {
        match self.volume.or(self.snapshots.last().copied()) {
            _ if view.forest.scopes_are_lines => self.id(&view.forest).into(),
            Some(end) if view.forest.name(end).parse::<u64>().is_ok() && self.volume.is_some() => {
                view.labels().handle(end)
            }
            Some(end) if view.forest[end].kind == Kind::Volume => view.forest.name(end).into(),
            Some(end) => format!("up to {}", view.labels().label(end, false)),
            None => String::new(),
        }
    }

    /// Its snapshots, and then its volume.
    pub(super) fn objects(&self) -> Vec<Ix> {
        self.snapshots.iter().copied().chain(self.volume).collect()
    }
}

pub(crate) struct Lines {
    pub all: Vec<Line>,
    /// By object: the position of its line.
    numbers: Vec<u32>,
}

impl Lines {
    pub(in crate::view) fn of(view: &View) -> Self {
        let forest = &view.forest;
        let order = if forest.scopes_are_lines {
            forest.indices().collect()
        } else {
            forest.preorder()
        };
        let numbers = match forest.scopes_are_lines {
            true => order
                .iter()
                .map(|&ix| forest.scope(ix).map_or(0, |scope| scope.get() as u32))
                .collect(),
            false => follow_parents(view, &order),
        };
        let mut all = Vec::new();
        all.resize_with(
            numbers.iter().max().map_or(0, |&last| last as usize + 1),
            Line::default,
        );
        for ix in order {
            let line = &mut all[numbers[ix.get()] as usize];
            if forest.is_deletable_snapshot(ix) {
                line.snapshots.push(ix);
            } else if matches!(forest[ix].kind, Kind::Volume | Kind::Snapshot) {
                line.volume = Some(ix);
            }
        }
        Self { all, numbers }
    }

    pub(super) fn number_of(&self, ix: Ix) -> usize {
        self.numbers[ix.get()] as usize
    }
}

/// By object: the number of its line.
fn follow_parents(view: &View, preorder: &[Ix]) -> Vec<u32> {
    let forest = &view.forest;
    // By object: the newest snapshot at or after it, whether there is any, and how many volumes.
    let mut ahead = vec![(None, false, 0u32); forest.len()];
    for &ix in preorder.iter().rev() {
        let object = &forest[ix];
        let is_snapshot = object.kind == Kind::Snapshot;
        let (newest, has_snapshot, volumes) = &mut ahead[ix.get()];
        *newest = object.created.filter(|_| is_snapshot).max(*newest);
        *has_snapshot |= is_snapshot;
        *volumes += u32::from(object.kind == Kind::Volume);
        let own = ahead[ix.get()];
        if let Some(parent) = object.parent.map(|parent| &mut ahead[parent.get()]) {
            *parent = (parent.0.max(own.0), parent.1 || own.1, parent.2 + own.2);
        }
    }
    let mut numbers: Vec<Option<u32>> = vec![None; forest.len()];
    let mut count = 0;
    let mut is_version_tree = false;
    for &ix in preorder {
        if forest[ix].parent.is_none() {
            is_version_tree = forest[ix].kind == Kind::Volume && ahead[ix.get()].2 == 1;
        }
        let number = *numbers[ix.get()].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
        let children = forest.children(ix);
        let heir = children.iter().rev().max_by_key(|child| ahead[child.get()]);
        for child in children
            .iter()
            .filter(|&child| is_version_tree || Some(child) == heir)
        {
            numbers[child.get()] = Some(number);
        }
    }
    numbers.into_iter().flatten().collect()
}
