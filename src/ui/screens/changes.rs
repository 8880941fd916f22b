//! What was added, removed and modified between two snapshots.

use std::sync::mpsc::Sender;
use std::task::Poll;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::history::PathHistory;
use super::pending::Pending;
use crate::cancel::Cancel;
use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, LIST_HINTS, Notice, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{
    Change, ChangeCounts, Comparison, Needle, Session, Versions, View, Visit, WalkError,
};

/// `snaptree diff` streams, and has room for more.
const MOST_ROWS: usize = 500_000;
const LEAD_WIDTH: usize = "   modified  +1023 KiB  ".len();

type Row = Result<Visit, WalkError>;

pub(super) struct Changes {
    title: String,
    object: Ix,
    /// What it is compared with, unless that is the version before.
    marked: Option<Ix>,
    /// `None` once the walk has ended.
    pending: Option<Pending<Row>>,
    rows: Vec<Row>,
    counts: ChangeCounts,
    list: List,
    /// The row that was selected before a reload, until the walk has come to it again.
    wanted: Option<Row>,
}

impl Changes {
    /// Compares with the one other marked snapshot, or else with the version before.
    pub(super) fn open(session: &Session, ix: Ix) -> Reply {
        let mut others = session.marks.all().iter().filter(|&&marked| marked != ix);
        match (others.next(), others.next()) {
            (marked, None) => Self::open_against(&session.view, ix, marked.copied()),
            _ => Reply::info(
                "Several snapshots are marked: mark one to compare with, or none for the parent",
            ),
        }
    }

    /// Compares with `marked`, or without one with the version before.
    pub(super) fn open_against(view: &View, ix: Ix, marked: Option<Ix>) -> Reply {
        match Self::start(view, ix, marked) {
            Ok(changes) => Reply::Open(Box::new(changes)),
            Err(notice) => Reply::Say(notice),
        }
    }

    fn start(view: &View, object: Ix, marked: Option<Ix>) -> Result<Self, Notice> {
        let Versions { old, new } = match marked {
            Some(_) => Versions {
                old: marked,
                new: object,
            },
            None => view.versions(object),
        };
        let comparison = Comparison::of(view, old, new)
            .map_err(|reason| Notice::info(format_args!("No changes to show: {reason}")))?;
        let old_name = match old {
            Some(old) => name_in_title(view, old),
            None => "nothing".into(),
        };
        Ok(Self {
            title: format!("Changes from {old_name} to {}", name_in_title(view, new)),
            object,
            marked,
            pending: Some(Pending::stream(move |rows, work| {
                send_changes(&comparison, &rows, &work.cancel)
            })),
            rows: Vec::new(),
            counts: ChangeCounts::default(),
            list: List::default(),
            wanted: None,
        })
    }

    fn add(&mut self, row: Row) {
        if let Ok(visit) = &row {
            self.counts.add(visit.pair());
            if visit.pair().is_directory() {
                return;
            }
        }
        if self
            .wanted
            .as_ref()
            .is_some_and(|wanted| is_same_entry(wanted, &row))
        {
            self.wanted = None;
            self.list.selected = self.rows.len();
        }
        self.rows.push(row);
    }

    fn footnote(&self) -> String {
        let counts = self.counts.words();
        if self.pending.is_some() {
            format!(
                "{counts} so far, in {} directories",
                self.counts.directories
            )
        } else if self.rows.len() == MOST_ROWS {
            format!("{counts}; `snaptree diff` has the rest")
        } else {
            counts
        }
    }
}

/// Sends each change, and each directory that is looked into, until the screen is closed.
fn send_changes(comparison: &Comparison, rows: &Sender<Row>, cancel: &Cancel) {
    match comparison.changes_and_directories() {
        Ok(walk) => {
            for row in walk.take_while(|_| !cancel.is_set()) {
                _ = rows.send(row);
            }
        }
        Err(error) => _ = rows.send(Err(error)),
    }
}

fn name_in_title(view: &View, ix: Ix) -> String {
    text::clip(&view.labels().label(ix, false), 28)
}

fn is_same_entry(a: &Row, b: &Row) -> bool {
    match (a, b) {
        (Ok(a), Ok(b)) => a.is_same_entry(b),
        (Err(WalkError::Unreadable(a, _)), Err(WalkError::Unreadable(b, _))) => a == b,
        _ => false,
    }
}

fn words(row: &Row) -> String {
    row.as_ref().map_or_else(WalkError::to_string, Visit::words)
}

fn line(row: &Row, room: usize) -> Line<'static> {
    let Ok(visit) = row else {
        return Line::styled(
            text::clip(&format!(" ! {}", words(row)), room + LEAD_WIDTH),
            theme::WARNING,
        );
    };
    let change = visit.pair().change();
    let sign = theme::change(change);
    let name = Span::styled(
        format!(" {:8}", change.map_or("", Change::name)),
        sign.style,
    );
    let words = if visit.key().is_some() {
        text::clip(&visit.words(), room)
    } else {
        text::clip_middle(&visit.words(), room)
    };
    Line::from(vec![
        sign,
        name,
        Span::raw(format!(" {:>10}  {words}", visit.pair().growth())),
    ])
}

impl Screen for Changes {
    fn draw(&mut self, _: &mut Session, mut area: Rect, buf: &mut Buffer) {
        let room = usize::from(area.width).saturating_sub(LEAD_WIDTH + 3);
        area = Pager::show_if_cut(
            self.rows.get(self.list.selected).map(words),
            room,
            area,
            buf,
        );
        let inner = theme::pane(&self.title, true, area, buf);
        let rows = scroll::heading(
            format!("   {:8} {:>10}  path", "change", "size"),
            inner,
            buf,
        );
        match &self.pending {
            _ if !self.rows.is_empty() => {}
            Some(pending) => pending.draw("Comparing", rows, buf),
            None => theme::placeholder("No changes: both have the same entries.", rows, buf),
        }
        self.list.draw(self.rows.len(), rows, buf, |row| {
            line(&self.rows[row], room)
        });
        theme::footnote(&self.footnote(), area, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        self.wanted = None;
        match (action, self.rows.get(self.list.selected)) {
            (Action::Move(motion), _) => self.list.travel(motion, self.rows.len()),
            (Action::Left | Action::Changes, _) => return Reply::Close,
            (Action::Copy, Some(Ok(visit))) => return Reply::Copy(visit.path().to_string()),
            (Action::Open | Action::Right | Action::Files, Some(Ok(visit))) => {
                // A file that was removed may be of another line than the newer snapshot.
                let is_removed = visit.pair().change() == Some(Change::Removed);
                let old = self.marked.or(session.view.versions(self.object).old);
                let object = if is_removed {
                    old.unwrap_or(self.object)
                } else {
                    self.object
                };
                return PathHistory::open(session, object, visit.owner());
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        let [back, search, copy] = LIST_HINTS;
        vec![back, (Action::Open, "history"), search, copy]
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        self.rows
            .iter()
            .map(|row| needle.is_in(&words(row)))
            .collect()
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        while let Some(Poll::Ready(row)) = self.pending.as_ref().map(Pending::next) {
            match row {
                Some(row) if self.rows.len() < MOST_ROWS => self.add(row),
                _ => self.pending = None,
            }
        }
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        let object = screen::follow(self.object, old, &session.view)?;
        let marked = match self.marked {
            Some(marked) => Some(screen::follow(marked, old, &session.view)?),
            None => None,
        };
        let wanted = self.rows.get(self.list.selected).cloned();
        *self = Self::start(&session.view, object, marked)?;
        self.wanted = wanted;
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
