//! The keys that mark snapshots.

use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::Reply;
use crate::view::{Marks, Session};

pub(super) fn toggle(Session { view, marks, .. }: &mut Session, ix: Ix) -> Reply {
    if !Marks::accepts(view, ix) {
        let kind = view.forest[ix].kind.name();
        return Reply::info(format_args!(
            "Only snapshots can be marked here, and this is of kind {kind}"
        ));
    }
    marks.toggle(view, ix);
    Reply::Done
}

/// Marks from the last mark to `ix`: along the chain in the tree, along the rows in a flat list.
/// Without such a mark, a run starts here.
pub(super) fn run(
    Session {
        view,
        marks,
        outline,
        ..
    }: &mut Session,
    ix: Ix,
) -> Reply {
    let Some(anchor) = marks.anchor.filter(|&anchor| anchor != ix) else {
        marks.anchor = Some(ix);
        marks.add(view, [ix]);
        return Reply::info(format_args!(
            "A run starts here: go to its other end and press {} again",
            Action::MarkStretch.key_name()
        ));
    };
    let (run, obstacle) = if outline.query().is_tree() {
        (view.forest.run(anchor, ix), "is on another line of descent")
    } else {
        let (rows, end) = (outline.rows(), outline.selected_row());
        let start = rows.iter().position(|&row| row == anchor);
        (
            start.map(|start| rows[start.min(end)..=start.max(end)].to_vec()),
            "is hidden by the filter",
        )
    };
    marks.anchor = None;
    match run {
        Some(run) => marks.add(view, run),
        None => {
            return Reply::info(format_args!(
                "No run: its start, {}, {obstacle}",
                view.labels().handle(anchor)
            ));
        }
    }
    Reply::Done
}
