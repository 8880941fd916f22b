//! The keys that the status bar offers for the tree.

use crate::ui::keys::Action;
use crate::ui::screen::Hint;
use crate::view::{Fold, Session};

/// The hints for the tree. Those that follow up on what the user has done come first.
pub(super) fn for_tree(session: &Session) -> Vec<Hint> {
    let Session { view, outline, .. } = session;
    let mut hints = Vec::new();
    if let Some(ix) = outline.selected()
        && let Some(Fold::Closed(_)) = outline.fold_of(view, ix)
    {
        hints.push((Action::Right, "unfold"));
    }
    if outline.query().is_filtered() {
        hints.push((Action::Back, "unfilter"));
    }
    if session.needle.is_some() {
        hints.push((Action::NextHit, "next"));
    }
    if !session.marks.all().is_empty() {
        hints.push((Action::Unmark, "unmark"));
    }
    if session.can_review() {
        hints.push((Action::Review, "review"));
    }
    if view.forest.capabilities.contents.is_some() {
        hints.push((Action::Open, "contents"));
    }
    hints.push((Action::Search, "search"));
    hints.push((Action::Filter, "filter"));
    if view.forest.capabilities.reclaim.is_some() {
        hints.push((Action::Mark, "mark"));
    }
    hints.push((Action::Plan, "plan"));
    hints.push((Action::InspectObject, "header"));
    hints.push((Action::Sort, "sort"));
    hints
}
