//! The keys that mark snapshots.

use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::Reply;
use crate::view::{Marks, Session};

/// Marks or unmarks an object, or says why it cannot be marked.
pub(super) fn toggle(session: &mut Session, ix: Ix) -> Reply {
    let Session { view, marks, .. } = session;
    if !Marks::accepts(view, ix) {
        let kind = view.forest[ix].kind.name();
        return Reply::info(format_args!(
            "Only snapshots can be marked here, and this is of kind {kind}"
        ));
    }
    marks.toggle(view, ix);
    Reply::Done
}

/// Marks the stretch from the last mark to `ix`. Without such a mark, a stretch starts at `ix`.
pub(super) fn mark_stretch(session: &mut Session, ix: Ix) -> Reply {
    let Some(anchor) = session.marks.anchor.filter(|&anchor| anchor != ix) else {
        session.marks.anchor = Some(ix);
        session.marks.add(&session.view, [ix]);
        return Reply::info(format_args!(
            "A run starts here: go to its other end and press {} again",
            Action::MarkStretch.key_name()
        ));
    };
    session.marks.anchor = None;
    if let Some(stretch) = stretch_between(session, anchor, ix) {
        session.marks.add(&session.view, stretch);
        return Reply::Done;
    }
    let reason = if session.outline.query().is_tree() {
        "is on another line of descent"
    } else {
        "is hidden by the filter"
    };
    let start = session.view.labels().handle(anchor);
    Reply::info(format_args!("No run: its start, {start}, {reason}"))
}

/// The objects from `anchor` to the selected one: along the chain in the tree, and along the rows in
/// a flat list. `None` if no chain joins the two, or if the list does not show `anchor`.
fn stretch_between(session: &Session, anchor: Ix, selected: Ix) -> Option<Vec<Ix>> {
    let outline = &session.outline;
    if outline.query().is_tree() {
        return session.view.forest.run(anchor, selected);
    }
    let rows = outline.rows();
    let start = rows.iter().position(|&ix| ix == anchor)?;
    let end = outline.selected_row();
    Some(rows[start.min(end)..=start.max(end)].to_vec())
}
