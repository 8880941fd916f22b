//! The keys that mark snapshots.

use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::Reply;
use crate::view::{Marks, NoStretch, Session};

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

/// Marks the stretch from the last mark to the selected object, `ix`. Without such a mark, a stretch
/// starts at `ix`.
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
    let reason = match session.outline.stretch_from(&session.view, anchor) {
        Ok(stretch) => {
            session.marks.add(&session.view, stretch);
            return Reply::Done;
        }
        Err(NoStretch::Unrelated) => "is on another line of descent",
        Err(NoStretch::Hidden) => "is hidden by the filter",
    };
    let start = session.view.labels().handle(anchor);
    Reply::info(format_args!("No run: its start, {start}, {reason}"))
}
