//! Which screen is on top: the current view, or the last overlay that was opened over it.

use super::screen::{Notice, Screen};
use super::views::{HOME, VIEWS};
use crate::view::{Session, View};

pub(super) struct Stack {
    /// One for each row of [`VIEWS`].
    views: Vec<Box<dyn Screen>>,
    /// The position of the current view.
    tab: usize,
    overlays: Vec<Box<dyn Screen>>,
}

impl Stack {
    pub(super) fn new() -> Self {
        Self {
            views: VIEWS.iter().map(|view| (view.new)()).collect(),
            tab: HOME,
            overlays: Vec::new(),
        }
    }

    pub(super) fn tab(&self) -> usize {
        self.tab
    }

    pub(super) fn top(&self) -> &dyn Screen {
        let view = &self.views[self.tab];
        self.overlays.last().unwrap_or(view).as_ref()
    }

    pub(super) fn top_mut(&mut self) -> &mut dyn Screen {
        let view = &mut self.views[self.tab];
        self.overlays.last_mut().unwrap_or(view).as_mut()
    }

    /// Switches to a view, and closes every overlay.
    pub(super) fn show(&mut self, tab: usize) {
        self.overlays.clear();
        self.tab = tab;
    }

    pub(super) fn open(&mut self, overlay: Box<dyn Screen>) {
        self.overlays.push(overlay);
    }

    /// Goes back one step: from an overlay to what it covers, and from a view to the tree.
    pub(super) fn close(&mut self) {
        if self.overlays.pop().is_none() {
            self.tab = HOME;
        }
    }

    /// Turns every screen to the data of a reload, and returns the notices of those that have lost
    /// their subject. The first such overlay is closed, with the overlays above it.
    pub(super) fn reloaded(&mut self, session: &Session, old: &View) -> Vec<Notice> {
        let mut losses = Vec::new();
        for view in &mut self.views {
            if let Err(loss) = view.reloaded(session, old) {
                losses.push(loss);
            }
        }
        for depth in 0..self.overlays.len() {
            if let Err(loss) = self.overlays[depth].reloaded(session, old) {
                losses.push(loss);
                self.overlays.truncate(depth);
                break;
            }
        }
        losses
    }
}
