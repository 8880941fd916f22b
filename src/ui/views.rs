//! The table of views. The tabs, their keys, their rows in the help and the screens that the
//! explorer keeps all come from it.
//!
//! Screens read the key table, and this table names the screens. So a view's key is here and not in
//! `keys`, and the explorer hands it to whatever shows it.

use super::keys::Key;
use super::screen::Screen;
use super::screens::chains::Chains;
use super::screens::files::Files;
use super::screens::problems::Problems;
use super::screens::schedule::Schedule;
use super::screens::space::Space;

/// A screen that has a tab, and that keeps its state while another one is on show.
pub(super) struct ViewRow {
    pub(super) title: &'static str,
    pub(super) key: Key,
    /// What the help says beside the key.
    pub(super) help: &'static str,
    /// Every view is made at the start, so a screen leaves its work until it is first drawn.
    pub(super) new: fn() -> Box<dyn Screen>,
}

/// The views, in the order of their tabs.
#[rustfmt::skip]
pub(super) const VIEWS: &[ViewRow] = &[
    ViewRow { title: "Chains",   key: Key::char('1'), help: "chains",   new: boxed::<Chains> },
    ViewRow { title: "Schedule", key: Key::char('2'), help: "schedule", new: boxed::<Schedule> },
    ViewRow { title: "Problems", key: Key::char('3'), help: "problems", new: boxed::<Problems> },
    ViewRow { title: "Space",    key: Key::char('4'), help: "space",    new: boxed::<Space> },
    ViewRow { title: "Files",    key: Key::char('5'), help: "files",    new: boxed::<Files> },
];

/// The position in [`VIEWS`] of the view with the tree. The explorer opens on it, and Esc, a jump,
/// a filter and a plan all lead there.
pub(super) const HOME: usize = 0;

/// The position in [`VIEWS`] of the view that a key opens.
pub(super) fn opened_by(key: Key) -> Option<usize> {
    VIEWS.iter().position(|view| view.key == key)
}

impl ViewRow {
    /// The words on the view's tab, such as `1 Chains`.
    pub(super) fn tab_label(&self) -> String {
        format!("{} {}", self.key.name(), self.title)
    }
}

fn boxed<S: Screen + Default + 'static>() -> Box<dyn Screen> {
    Box::<S>::default()
}
