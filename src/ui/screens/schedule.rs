//! The schedule view: a strip for each series with a cadence and for what is expected, and the findings below.

mod strips;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::{Line, Span};

use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{self, Gesture, Hint, Hits, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Board, Cell, Needle, Notice, Session, View};
use strips::Strips;

/// Below this height there is room for one pane: the one with the focus.
const TWO_PANES: u16 = 14;
/// How many cells a strip scrolls at a time.
const STRIDE: i64 = 7;
const NO_CADENCE: &str = "No series here has a cadence, so there is nothing to judge.\n\n\
    That takes a label such as daily in the names, or at least four runs at steady gaps. \
    Or start snaptree with --expect daily, to say what is due.";

#[derive(Default)]
pub(crate) struct Schedule {
    strips: Strips,
    findings: List,
    strips_chosen: bool,
    /// The finding that the strips were last brought to.
    followed: Option<usize>,
    strips_area: Rect,
}

impl Schedule {
    fn strips_focused(&self, session: &Session) -> bool {
        self.strips_chosen || session.board().finding_count() == 0
    }

    /// The selected finding, while the findings have the focus.
    fn finding<'a>(&self, session: &'a Session) -> Option<Notice<'a>> {
        if self.strips_chosen {
            return None;
        }
        session.board().finding(self.findings.selected)
    }

    /// The object of the finding, or that of the strip.
    fn object(&self, session: &Session) -> Option<Ix> {
        match self.finding(session) {
            Some(notice) => Some(notice.object),
            None => Some(session.board().strip(self.strips.selected())?.object()),
        }
    }

    fn follow_strips(&mut self, session: &Session) {
        let newest = session.board().newest_finding_of(self.strips.selected());
        self.findings.selected = newest.unwrap_or(self.findings.selected);
        self.followed = None;
    }

    fn draw_findings(&mut self, session: &Session, mut area: Rect, buf: &mut Buffer) {
        let board = session.board();
        let focused = !self.strips_focused(session);
        let notices = (0..board.finding_count().min(200)).filter_map(|row| board.finding(row));
        let widest = notices
            .map(|notice| text::visible_width(&notice.strip.label()))
            .max();
        let labels = (usize::from(area.width) * 2 / 5).min(widest.unwrap_or(0));
        let room = usize::from(area.width).saturating_sub(labels + 8);
        let selected = self.finding(session).map(|notice| notice.words);
        area = Pager::show_if_cut(selected, room, area, buf);
        let inner = theme::pane("Findings, newest first", focused, area, buf);
        if board.finding_count() == 0 {
            theme::placeholder(without_findings(board), inner, buf);
        }
        self.findings.scroll.is_quiet = !focused;
        self.findings
            .draw(board.finding_count(), inner, buf, |row| {
                let Some(notice) = board.finding(row) else {
                    return Line::default();
                };
                let label = text::clip_middle(&notice.strip.label(), labels);
                let room = usize::from(inner.width).saturating_sub(labels + 5);
                Line::from(vec![
                    Span::raw(format!(" {}  ", text::fit(&label, labels))),
                    theme::cell(Cell::Fault(notice.fault)),
                    Span::raw(format!(" {}", text::clip(&notice.words, room))),
                ])
            });
        scroll::position_note(self.findings.selected, board.finding_count(), area, buf);
    }
}

fn without_findings(board: Board) -> &'static str {
    if !board.judges() {
        NO_CADENCE
    } else if board.strips().any(|strip| strip.is_overdue()) {
        "No run was missed up to the newest snapshot, but runs since then are overdue."
    } else if board.expects() {
        "None: each volume has its snapshot of the last date that was due."
    } else {
        "None: these series have missed no run, and all were on time."
    }
}

impl Screen for Schedule {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        let board = session.board();
        if board.strip_count() == 0 {
            let words = if session.schedule.has_runs() {
                NO_CADENCE
            } else {
                "No snapshot here has a known time in the past, so there is nothing to judge."
            };
            return theme::placeholder(words, theme::pane("Schedule", true, area, buf), buf);
        }
        self.findings.selected = self
            .findings
            .selected
            .min(board.finding_count().saturating_sub(1));
        let focused = self.strips_focused(session);
        let wanted = self.strips.wanted_height(board);
        let [strips, findings] = match (area.height < TWO_PANES, focused) {
            (true, true) => [area, Rect::ZERO],
            (true, false) => [Rect::ZERO, area],
            _ => {
                let height = usize::from(area.height);
                let for_findings = board.finding_count().clamp(1, height / 4) + 2;
                Layout::vertical([Length(wanted.min(height - for_findings) as u16), Fill(1)])
                    .areas(area)
            }
        };
        let mut marked = 0..0;
        if let Some(notice) = self.finding(session) {
            marked = notice.slots;
            self.strips.select(notice.strip_row);
            // The view opens on the latest runs, and follows the findings once they are moved in.
            let before = self.followed.replace(self.findings.selected);
            if before.is_some_and(|row| row != self.findings.selected) {
                self.strips.wanted = Some(marked.end - 1);
            }
        }
        self.strips_area = strips;
        self.strips.draw(session, focused, marked, strips, buf);
        self.draw_findings(session, findings, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let board = session.board();
        match (action, self.object(session)) {
            (Action::Move(motion), _) if self.strips_focused(session) => {
                self.strips.travel(motion, board);
                self.follow_strips(session);
            }
            (Action::Move(motion), _) => self.findings.travel(motion, board.finding_count()),
            (Action::Left, _) => self.strips.shift(-STRIDE),
            (Action::Right, _) => self.strips.shift(STRIDE),
            (Action::NextPane | Action::PreviousPane, _) => {
                self.strips_chosen = !self.strips_chosen
            }
            (Action::Open, Some(ix)) => return Reply::Jump(ix),
            (Action::Copy, Some(ix)) => return Reply::Copy(session.view.forest.id(ix).into()),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        if self.object(session).is_none() {
            return vec![(Action::Back, "chains")];
        }
        vec![
            (Action::Open, "go to it"),
            (Action::Left, "earlier"),
            (Action::Right, "later"),
            (Action::NextPane, "pane"),
        ]
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let board = session.board();
        if self.strips_focused(session) {
            return board
                .strips()
                .map(|strip| needle.is_in(&strip.label()))
                .collect();
        }
        let is_hit =
            |notice: Notice| needle.is_in(&notice.strip.label()) || needle.is_in(&notice.words);
        (0..)
            .map_while(|row| board.finding(row))
            .map(is_hit)
            .collect()
    }

    fn reloaded(&mut self, _: &Session, _: &View) -> Result<(), screen::Notice> {
        self.strips.forget_rows();
        Ok(())
    }

    fn row(&mut self, session: &Session) -> usize {
        if self.strips_focused(session) {
            self.strips.selected()
        } else {
            self.findings.selected
        }
    }

    fn go_to_row(&mut self, session: &mut Session, row: usize) {
        if self.strips_focused(session) {
            self.strips.select(row);
            self.follow_strips(session);
        } else {
            self.findings.selected = row;
        }
    }

    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let was_chosen = std::mem::replace(&mut self.strips_chosen, self.strips_area.contains(at));
        let row = if self.strips_chosen {
            self.strips.strip_at(at)
        } else {
            self.findings.row_at(at)
        };
        match (gesture, row) {
            (Gesture::Wheel(motion), _) => return self.act(session, Action::Move(motion)),
            (_, Some(row)) if was_chosen == self.strips_chosen && row == self.row(session) => {
                return self.act(session, Action::Open);
            }
            (_, Some(row)) => self.go_to_row(session, row),
            (_, None) => {}
        }
        Reply::Done
    }
}
