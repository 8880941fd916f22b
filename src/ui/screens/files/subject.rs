//! The snapshots that the files view is about.

use crate::forest::Ix;
use crate::ui::screen::Notice;
use crate::view::{Inventory, Session, View, set_words};

pub(super) struct Subject {
    /// Empty for all snapshots.
    objects: Vec<Ix>,
    follows_marks: bool,
}

impl Subject {
    /// The marked objects, or all snapshots while none is marked.
    pub(super) fn marks() -> Self {
        Self {
            objects: Vec::new(),
            follows_marks: true,
        }
    }

    pub(super) fn fixed(snapshots: &[Ix]) -> Self {
        Self {
            objects: snapshots.into(),
            follows_marks: false,
        }
    }

    /// Takes over the marks, and returns whether they have changed.
    pub(super) fn follow_marks(&mut self, session: &Session) -> bool {
        let has_changed = self.follows_marks && self.objects != session.marks.all();
        if has_changed {
            self.objects = session.marks.all().into();
        }
        has_changed
    }

    /// Finds the objects again after a reload.
    pub(super) fn carry_over(&mut self, old: &View, new: &View) -> Result<(), Notice> {
        let found = new
            .forest
            .counterparts(&old.forest, self.objects.iter().copied());
        self.objects = found.into_values().collect();
        if self.objects.is_empty() && !self.follows_marks {
            return Err(Notice::info(
                "The snapshots whose files were shown are gone",
            ));
        }
        Ok(())
    }

    pub(super) fn set(&self, view: &View) -> Vec<Ix> {
        if self.objects.is_empty() {
            view.forest.deletable_snapshots()
        } else {
            self.objects.clone()
        }
    }

    /// The start of the view's title: `4 marked free 412 GiB`.
    pub(super) fn heading(&self, view: &View, inventory: &Inventory) -> String {
        let freed = match &inventory.freed {
            Some(freed) if !freed.is_unknown() => freed.brief(),
            _ => "an unknown amount".into(),
        };
        let count = self.objects.len();
        let verb = if count == 1 { "frees" } else { "free" };
        match count {
            0 => format!("All snapshots hold {freed}"),
            _ if self.follows_marks => format!("{count} marked {verb} {freed}"),
            _ => format!("{} {verb} {freed}", set_words(&view.forest, &self.objects)),
        }
    }
}
