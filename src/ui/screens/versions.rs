//! The pane with the versions of one path, newest first. The files view and the history share it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::pending::Pending;
use super::reading::Reading;
use crate::forest::{EntryType, Ix};
use crate::text::{self, from_bytes};
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Reply};
use crate::ui::widgets::room::Room;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{
    EntryPath, Event, FileVersion, History, HistoryRow, Lineup, Needle, NoFiles, Session, View,
};

const COUNT_WIDTH: usize = 14;
const CHANGE_WIDTH: usize = 9;

pub(super) struct VersionsPane {
    pub(super) path: EntryPath,
    pending: Option<Pending<Result<History, NoFiles>>>,
    history: Option<Result<History, NoFiles>>,
    /// The object whose version is selected at first.
    start: Option<Ix>,
    pub(super) list: List,
}

impl VersionsPane {
    /// Starts to follow a path through a line.
    pub(super) fn start(
        session: &Session,
        lineup: Lineup,
        path: EntryPath,
        start: Option<Ix>,
    ) -> Self {
        let view = session.view.clone();
        let own_path = path.clone();
        let pending = Pending::start(move |work| History::of(&view, &[lineup], own_path, work));
        Self {
            path,
            pending: Some(pending.impatient()),
            history: None,
            start,
            list: List::default(),
        }
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    pub(super) fn poll(&mut self) {
        let Some(history) = Pending::finish(&mut self.pending) else {
            return;
        };
        if let Ok(history) = &history {
            self.list.selected = history
                .rows
                .len()
                .saturating_sub(1 + history.row_for(self.start));
        }
        self.history = Some(history);
    }

    /// Oldest first, unlike on the screen.
    fn rows(&self) -> &[HistoryRow] {
        match &self.history {
            Some(Ok(history)) => &history.rows,
            _ => &[],
        }
    }

    /// The position of the selection among [`Self::rows`].
    fn position(&self) -> Option<usize> {
        self.rows().len().checked_sub(1 + self.list.selected)
    }

    pub(super) fn selected(&self) -> Option<&HistoryRow> {
        self.rows().get(self.position()?)
    }

    pub(super) fn draw(
        &mut self,
        session: &Session,
        is_focused: bool,
        area: Rect,
        buf: &mut Buffer,
    ) {
        let name = from_bytes(self.path.names().last().unwrap_or(b"/"));
        let inner = theme::pane(&format!("History of {name}"), is_focused, area, buf);
        if let Some(pending) = &self.pending {
            return pending.draw("Looking", inner, buf);
        }
        let history = match &self.history {
            Some(Ok(history)) => history,
            Some(Err(reason)) => {
                return theme::placeholder(&format!("No history: {reason}"), inner, buf);
            }
            None => return,
        };
        let rows = &history.rows;
        if rows.is_empty() {
            return theme::placeholder("No snapshot of this volume has the path.", inner, buf);
        }
        let columns = Columns::plan(session, rows, inner.width);
        self.list.scroll.is_quiet = !is_focused;
        self.list.draw(rows.len(), inner, buf, |row| {
            columns.line(session, &rows[rows.len() - 1 - row])
        });
        if is_focused {
            let position = format!("{}/{}", self.list.selected + 1, rows.len());
            screen::footnote_with_keys(
                self.hints().get(1..).unwrap_or_default(),
                &position,
                area,
                buf,
            );
        } else if rows.len() > inner.height.into() {
            scroll::position_note(self.list.selected, rows.len(), area, buf);
        }
    }

    /// Does what a key means for the selected version.
    pub(super) fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        if let Action::Move(motion) = action {
            self.list.travel(motion, self.rows().len());
            return Reply::Done;
        }
        let (Some(Ok(history)), Some(position)) = (&self.history, self.position()) else {
            return Reply::Ignored;
        };
        let view = &session.view;
        let row = &history.rows[position];
        match action {
            Action::Open | Action::Right if row.event == Event::Unknown => {
                Reply::error(history.gaps.lines().join("; "))
            }
            Action::Open if row.entry_type != Some(EntryType::File) => Reply::Jump(row.first()),
            Action::Open | Action::Right => with_file(view, history, position, Reading::open),
            Action::Changes => with_file(view, history, position, Reading::compare),
            Action::Save => with_file(view, history, position, |file, _| {
                Reply::AskName(Box::new(file))
            }),
            Action::Mark => {
                session.marks.toggle_all(view, &row.snapshot_objects(view));
                Reply::Done
            }
            Action::Copy => Reply::Copy(view.forest.id(row.first()).into()),
            _ => Reply::Ignored,
        }
    }

    pub(super) fn hints(&self) -> Vec<Hint> {
        match self.selected() {
            Some(row) if row.entry_type == Some(EntryType::File) => {
                vec![
                    (Action::Open, "read"),
                    (Action::Changes, "diff"),
                    (Action::Save, "save"),
                ]
            }
            Some(_) => vec![(Action::Open, "go to it")],
            None => Vec::new(),
        }
    }

    pub(super) fn hits(&self, Session { view, clock, .. }: &Session, needle: &Needle) -> Hits {
        Hits::among(self.rows().iter().rev(), |row| {
            needle.is_in(&row.span(view, clock)) || needle.is_in(&row.ids(view))
        })
    }
}

/// Hands the file of a row and the version before it to `reply`, or says why the row has no file.
fn with_file(
    view: &View,
    history: &History,
    row: usize,
    reply: impl FnOnce(FileVersion, Option<FileVersion>) -> Reply,
) -> Reply {
    if history.rows[row].entry_type.is_none() {
        return Reply::info("These snapshots have nothing to read at this path");
    }
    match history.file(view, row) {
        Ok(file) => {
            let older = history
                .file_before(row)
                .and_then(|older| history.file(view, older).ok());
            reply(file, older)
        }
        Err(reason) => Reply::info(format_args!("Nothing to read: {reason}")),
    }
}

/// The widths of the columns that depend on the rows.
struct Columns {
    span: usize,
    has_count: bool,
    size: usize,
    ids: usize,
}

impl Columns {
    fn plan(Session { view, clock, .. }: &Session, rows: &[HistoryRow], width: u16) -> Self {
        const MEASURED_ROWS: usize = 200;
        let mut span = 0;
        let mut size = 0;
        for row in rows.iter().rev().take(MEASURED_ROWS) {
            span = span.max(row.span(view, clock).len());
            size = size.max(row.size_words().len());
        }
        let mut room = Room::new(usize::from(width).saturating_sub(span + size + CHANGE_WIDTH + 8));
        let has_count = room.take(COUNT_WIDTH + 1);
        let mut ids = 0;
        room.widen(&mut ids, usize::MAX);
        Self {
            span,
            has_count,
            size,
            ids,
        }
    }

    /// The ids of the first and the last object, or as much as fits of that.
    fn ids(&self, view: &View, row: &HistoryRow) -> String {
        let both = row.ids(view);
        if text::visible_width(&both) <= self.ids {
            return text::visible(&both).into();
        }
        text::clip(
            &format!("{}..", view.labels().brief_id(row.first())),
            self.ids,
        )
    }

    fn line(&self, session: &Session, row: &HistoryRow) -> Line<'static> {
        let Session { view, clock, .. } = session;
        let snapshots = row.snapshot_objects(view);
        let is_marked = !snapshots.is_empty() && session.marks.has_all(view, &snapshots);
        let change: &str = row.event.into();
        let mut figures = format!(" {}", text::fit(&row.span(view, clock), self.span));
        if self.has_count {
            figures += &format!(" {:>COUNT_WIDTH$}", row.count_words(view));
        }
        figures += &format!("  {:>width$}  ", row.size_words(), width = self.size);
        let change_style = if row.event == Event::Unknown {
            theme::WARNING
        } else {
            theme::PLAIN
        };
        Line::from(vec![
            Span::raw(" "),
            theme::mark_sign(is_marked),
            Span::raw(figures),
            Span::styled(format!("{change:CHANGE_WIDTH$} "), change_style),
            Span::styled(self.ids(view, row), theme::QUIET),
        ])
    }
}
