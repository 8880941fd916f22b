//! The directory that the files view shows, and the selection in it.

use crate::forest::Ix;
use crate::ui::widgets::scroll::{List, Motion};
use crate::view::{EntryPath, Inventory, PathId, View};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Showing {
    All,
    OnlyLost,
}

impl Showing {
    pub(super) fn other(self) -> Self {
        match self {
            Self::All => Self::OnlyLost,
            Self::OnlyLost => Self::All,
        }
    }
}

/// A selection in names, which outlasts other marks and a reload.
pub(super) struct Spot {
    line: String,
    path: EntryPath,
    /// The id of an object that has the selected version.
    version: Option<String>,
}

impl Spot {
    pub(super) fn version_in(&self, view: &View) -> Option<Ix> {
        view.forest.lookup(self.version.as_deref()?).ok()
    }
}

pub(super) struct Tour {
    pub(super) inventory: Inventory,
    pub(super) showing: Showing,
    pub(super) dir: PathId,
    pub(super) rows: Vec<PathId>,
    pub(super) list: List,
}

impl Tour {
    /// Starts at the selection from before if its directory is still there, and otherwise at the first
    /// directory that has a choice.
    pub(super) fn start(
        view: &View,
        inventory: Inventory,
        showing: Showing,
        spot: Option<&Spot>,
    ) -> Self {
        let mut tour = Self {
            dir: inventory.first_fork(PathId::ALL_LINES),
            inventory,
            showing,
            rows: Vec::new(),
            list: List::default(),
        };
        match spot.and_then(|spot| tour.nearest(view, spot)) {
            Some(id) => tour.open(tour.inventory.parent(id), Some(id)),
            None => tour.open(tour.dir, None),
        }
        tour.leave_empty_directories();
        tour
    }

    /// Finds the path of a spot, or the last directory on the way to it.
    fn nearest(&self, view: &View, spot: &Spot) -> Option<PathId> {
        let inventory = &self.inventory;
        let tops = inventory.children(PathId::ALL_LINES);
        let mut id = *tops
            .iter()
            .find(|&&top| inventory.line(view, top).id(&view.forest) == spot.line)?;
        for name in spot.path.names() {
            match inventory.child(id, name) {
                Some(child) => id = child,
                None => break,
            }
        }
        // Above the first choice, there is nothing to come back to.
        if id <= self.dir { None } else { Some(id) }
    }

    pub(super) fn spot(&self, view: &View, version: Option<Ix>) -> Option<Spot> {
        let id = self.selected()?;
        Some(Spot {
            line: self.inventory.line(view, id).id(&view.forest).into(),
            path: self.inventory.path(id),
            version: version.map(|ix| view.forest.id(ix).into()),
        })
    }

    fn rows_of(&self, dir: PathId) -> Vec<PathId> {
        match self.showing {
            Showing::All => self.inventory.children(dir).into(),
            Showing::OnlyLost => self.inventory.losing(dir),
        }
    }

    fn open(&mut self, dir: PathId, selected: Option<PathId>) {
        self.dir = dir;
        self.rows = self.rows_of(dir);
        self.list = List::default();
        self.list.selected = self
            .rows
            .iter()
            .position(|&id| Some(id) == selected)
            .unwrap_or(0);
    }

    /// An empty directory would read as "nothing is lost", though others lose something.
    fn leave_empty_directories(&mut self) {
        while self.rows.is_empty() && self.is_below_start() {
            self.go_out();
        }
    }

    /// Switches between all entries and those that lose something. The worst loss is selected then.
    pub(super) fn show(&mut self, showing: Showing) {
        self.showing = showing;
        let selected = if showing == Showing::All {
            self.selected()
        } else {
            None
        };
        self.open(self.dir, selected);
        self.leave_empty_directories();
    }

    pub(super) fn selected(&self) -> Option<PathId> {
        self.rows.get(self.list.selected).copied()
    }

    pub(super) fn travel(&mut self, motion: Motion) {
        self.list.travel(motion, self.rows.len());
    }

    pub(super) fn can_go_in(&self) -> bool {
        self.selected()
            .is_some_and(|id| !self.inventory.children(id).is_empty())
    }

    /// Goes into the selected directory, and on through each one that has only one other in it.
    pub(super) fn go_in(&mut self) {
        while let Some(id) = self.selected() {
            self.open(id, None);
            if self.rows.len() != 1 || !self.can_go_in() {
                return;
            }
        }
    }

    /// Goes back to the last directory that had a choice.
    pub(super) fn go_back(&mut self) {
        self.go_out();
        while self.rows.len() == 1 && self.is_below_start() {
            self.go_out();
        }
    }

    /// Goes to the directory above. The list of lines is above them all, unless there is only one.
    pub(super) fn go_out(&mut self) {
        let above = self.inventory.parent(self.dir);
        if self.dir != PathId::ALL_LINES
            && (above != PathId::ALL_LINES || self.inventory.children(above).len() > 1)
        {
            self.open(above, Some(self.dir));
        }
    }

    /// Whether the directory lies below the first one that has a choice.
    pub(super) fn is_below_start(&self) -> bool {
        self.dir > self.inventory.first_fork(PathId::ALL_LINES)
    }
}
