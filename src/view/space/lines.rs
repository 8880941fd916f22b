//! The *lines* of a source: the histories to which a retention policy applies one by one.
//!
//! A line is one of the view's volumes where those are complete histories, as a ZFS dataset and a
//! qcow2 file are. A version tree is one line too. Elsewhere a history can pass from one volume to the
//! next, as in a rollback, so a line follows parents. That is a path decomposition of the forest: at a
//! fork, the child that leads to the newest snapshot continues the line, and each other child starts one.
//!
//! ```text
//! mon ── tue ── wed ── old root
//!         └──── thu ── root
//! ```
//!
//! Here `mon tue thu` is the line of `root`, and `wed` is the line of `old root`.

use crate::forest::{Forest, Ix, Kind};
use crate::units::{Clock, Timestamp};
use crate::view::View;

/// One history of snapshots.
#[derive(Default)]
pub(crate) struct Line {
    /// The volume at its end, or the backing file that it is.
    pub volume: Option<Ix>,
    /// Parents before their children.
    pub snapshots: Vec<Ix>,
}

impl Line {
    /// The line's id: that of its volume, else the name of its dataset, else the id of its last snapshot.
    pub(crate) fn id<'a>(&self, forest: &'a Forest) -> &'a str {
        if let Some(volume) = self.volume {
            return forest.id(volume);
        }
        let Some(&last) = self.snapshots.last() else {
            return "";
        };
        match forest.scope(last) {
            Some(scope) if forest.conventions.scopes_are_lines => forest.scope_name(scope),
            _ => forest.id(last),
        }
    }

    /// What the JSON about files calls the line.
    pub(crate) fn id_for_files<'a>(&self, forest: &'a Forest) -> &'a str {
        match self.volume {
            Some(volume) if forest.conventions.files_go_by_volume_name => forest.name(volume),
            _ => self.id(forest),
        }
    }

    /// What a person calls the line.
    pub(crate) fn title(&self, view: &View) -> String {
        let forest = &view.forest;
        if forest.conventions.scopes_are_lines {
            return self.id(forest).into();
        }
        let Some(end) = self.end() else {
            return String::new();
        };
        if self.volume.is_some() && forest.name(end).parse::<u64>().is_ok() {
            view.labels().handle(end)
        } else if forest[end].kind == Kind::Volume {
            view.labels().caption_or_name(end).into()
        } else {
            format!("up to {}", view.labels().label(end, false))
        }
    }

    /// The line's volume, or else its last snapshot.
    pub(crate) fn end(&self) -> Option<Ix> {
        self.volume.or(self.snapshots.last().copied())
    }

    /// The line's snapshots, and then its volume.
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
    /// Puts every object of a source into a line.
    pub(in crate::view) fn of(view: &View) -> Self {
        let forest = &view.forest;
        let order;
        let numbers: Vec<u32>;
        if forest.conventions.scopes_are_lines {
            let volumes = view.volumes();
            order = Vec::from_iter(forest.indices());
            numbers = Vec::from_iter(order.iter().map(|&ix| volumes.number_of(view, ix) as u32));
        } else {
            order = forest.preorder();
            numbers = follow_parents(view, &order);
        }
        let count = numbers.iter().max().map_or(0, |&last| last as usize + 1);
        let mut all = Vec::new();
        all.resize_with(count, Line::default);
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

    /// The line that an object is in.
    pub(in crate::view) fn around(&self, ix: Ix) -> &Line {
        &self.all[self.number_of(ix)]
    }

    /// The position in [`Self::all`] of an object's line.
    pub(in crate::view) fn number_of(&self, ix: Ix) -> usize {
        self.numbers[ix.get()] as usize
    }
}

/// What an object and its descendants contain. At a fork, the greatest child continues the line.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Subtree {
    /// A time in the future does not count.
    newest_snapshot: Option<Timestamp>,
    has_snapshot: bool,
    volumes: u32,
}

impl Subtree {
    fn include(&mut self, other: Self) {
        self.newest_snapshot = self.newest_snapshot.max(other.newest_snapshot);
        self.has_snapshot |= other.has_snapshot;
        self.volumes += other.volumes;
    }
}

/// Sums up the subtree of each object, from the leaves to the roots.
fn subtrees(forest: &Forest, preorder: &[Ix]) -> Vec<Subtree> {
    let now = Clock::utc().now();
    let mut subtrees = vec![Subtree::default(); forest.len()];
    for &ix in preorder.iter().rev() {
        let object = &forest[ix];
        let mut own = Subtree::default();
        match object.kind {
            Kind::Snapshot => {
                own.has_snapshot = true;
                own.newest_snapshot = object.created.filter(|time| !time.is_in_future(now));
            }
            Kind::Volume => own.volumes = 1,
            _ => {}
        }
        subtrees[ix.get()].include(own);
        if let Some(parent) = object.parent {
            let whole = subtrees[ix.get()];
            subtrees[parent.get()].include(whole);
        }
    }
    subtrees
}

/// By object: the number of its line.
fn follow_parents(view: &View, preorder: &[Ix]) -> Vec<u32> {
    let forest = &view.forest;
    let subtrees = subtrees(forest, preorder);
    let mut numbers: Vec<Option<u32>> = vec![None; forest.len()];
    let mut count = 0;
    for &ix in preorder {
        let number = numbers[ix.get()].unwrap_or(count);
        if numbers[ix.get()].is_none() {
            numbers[ix.get()] = Some(number);
            count += 1;
        }
        let children = forest.children(ix);
        // Of equal children, the first is the heir.
        let heir = children
            .iter()
            .rev()
            .max_by_key(|child| subtrees[child.get()]);
        for child in children {
            if Some(child) == heir || view.volumes().is_in_version_tree(view, ix) {
                numbers[child.get()] = Some(number);
            }
        }
    }
    numbers.into_iter().flatten().collect()
}
