//! What was added, removed and modified between two snapshots.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, LIST_HINTS, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List, Motion};
use crate::ui::widgets::theme;
use crate::view::{Change, Comparison, Needle, Session, View, Visit, Walk, WalkError};

/// The list stays this far ahead of the selection, and is finished only when that is needed.
const LOOKAHEAD: usize = 2000;
/// `snaptree diff` streams, and has room for more.
const MOST_ROWS: usize = 500_000;
const LEAD_WIDTH: usize = "   modified  +1023 KiB  ".len();

pub(super) struct Changes {
    title: String,
    /// `None` once it has ended.
    walk: Option<Walk>,
    rows: Vec<Result<Visit, WalkError>>,
    /// Of each of [`Change::ALL`].
    counts: [usize; 3],
    list: List,
}

impl Changes {
    /// Compares with the one other marked snapshot, or else with the version before.
    pub(super) fn open(session: &Session, ix: Ix) -> Reply {
        let view = &session.view;
        let others: Vec<Ix> = session
            .marks
            .all()
            .iter()
            .copied()
            .filter(|&marked| marked != ix)
            .take(2)
            .collect();
        let (old, new) = match others[..] {
            [] => view.versions(ix),
            [marked] => (Some(marked), ix),
            _ => {
                return Reply::info(
                    "Several snapshots are marked: mark one to compare with, or none for the parent",
                );
            }
        };
        match Comparison::of(view, old, new) {
            Ok(comparison) => Self::of(&comparison, Self::title(view, old, new)),
            Err(reason) => Reply::info(format_args!("No changes to show: {reason}")),
        }
    }

    pub(super) fn title(view: &View, old: Option<Ix>, new: Ix) -> String {
        let name = |ix| text::clip(&view.labels().label(ix, false), 28);
        format!(
            "Changes from {} to {}",
            old.map_or_else(|| "nothing".into(), name),
            name(new)
        )
    }

    pub(super) fn of(comparison: &Comparison, title: String) -> Reply {
        comparison.changes().map_or_else(Reply::error, |walk| {
            Reply::Open(Box::new(Self {
                title,
                walk: Some(walk),
                rows: Vec::new(),
                counts: [0; 3],
                list: List::default(),
            }))
        })
    }

    fn fetch(&mut self, len: usize) {
        while self.rows.len() < len.min(MOST_ROWS)
            && let Some(walk) = &mut self.walk
        {
            let row = walk.next();
            self.walk.take_if(|_| row.is_none());
            if let Some(change) = row.iter().flatten().find_map(|visit| visit.pair().change()) {
                self.counts[change as usize] += 1;
            }
            self.rows.extend(row);
        }
    }
}

fn words(row: &Result<Visit, WalkError>) -> String {
    row.as_ref().map_or_else(WalkError::to_string, Visit::words)
}

fn line(row: &Result<Visit, WalkError>, room: usize) -> Line<'static> {
    let Ok(visit) = row else {
        return Line::styled(
            text::clip(&format!(" ! {}", words(row)), room + LEAD_WIDTH),
            theme::WARNING,
        );
    };
    let (change, sign) = (visit.pair().change(), theme::change(visit.pair().change()));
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
        self.fetch(self.list.selected + LOOKAHEAD);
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
        if self.rows.is_empty() {
            theme::placeholder("No changes: both have the same entries.", rows, buf);
        }
        self.list.draw(self.rows.len(), rows, buf, |row| {
            line(&self.rows[row], room)
        });
        let counts =
            Change::ALL.map(|change| format!("{} {}", self.counts[change as usize], change.name()));
        theme::footnote(
            &(counts.join(", ") + if self.walk.is_some() { " so far" } else { "" }),
            area,
            buf,
        );
    }

    fn act(&mut self, _: &mut Session, action: Action) -> Reply {
        if matches!(
            action,
            Action::Move(Motion::Last) | Action::Search | Action::NextHit | Action::PreviousHit
        ) {
            self.fetch(usize::MAX);
        }
        match (action, self.rows.get(self.list.selected)) {
            (Action::Move(motion), _) => self.list.travel(motion, self.rows.len()),
            (Action::Left | Action::Changes, _) => return Reply::Close,
            (Action::Copy, Some(Ok(visit))) => return Reply::Copy(visit.path()),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        LIST_HINTS.into()
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        self.rows
            .iter()
            .map(|row| needle.is_in(&words(row)))
            .collect()
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
