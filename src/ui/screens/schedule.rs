//! The schedule view: a strip for each series with a cadence, and the findings below.

mod strips;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::{Line, Span};

use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Gesture, Hint, Hits, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Cell, Needle, Report, Session};
use strips::Strips;

/// Below this height there is room for one pane: the one with the focus.
const TWO_PANES: u16 = 14;
/// How many cells a strip scrolls at a time.
const STRIDE: i64 = 7;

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
    /// The rows are others after a reload.
    pub(crate) fn forget_rows(&mut self) {
        self.strips.forget_rows();
    }

    fn strips_focused(&self, session: &Session) -> bool {
        self.strips_chosen || session.schedule.board().finding_count() == 0
    }

    /// The selected finding and the row of its strip, while the findings have the focus.
    fn finding<'a>(&self, session: &'a Session) -> Option<(usize, Report<'a>)> {
        session
            .schedule
            .board()
            .finding(self.findings.selected)
            .filter(|_| !self.strips_chosen)
    }

    /// The finding's snapshot, or the newest one of the series.
    fn snapshot(&self, session: &Session) -> Option<Ix> {
        let run = match self.finding(session) {
            Some((_, report)) => report.finding.run,
            None => session
                .schedule
                .board()
                .strip(self.strips.selected())?
                .series
                .newest()?,
        };
        Some(run.snapshot)
    }

    fn follow_strips(&mut self, session: &Session) {
        let newest = session
            .schedule
            .board()
            .newest_finding_of(self.strips.selected());
        self.findings.selected = newest.unwrap_or(self.findings.selected);
        self.followed = None;
    }

    fn draw_findings(&mut self, session: &Session, mut area: Rect, buf: &mut Buffer) {
        let board = session.schedule.board();
        let focused = !self.strips_focused(session);
        let labels = usize::from(area.width) * 2 / 5;
        let room = usize::from(area.width).saturating_sub(labels + 8);
        let selected = board.finding(self.findings.selected).filter(|_| focused);
        area = Pager::show_if_cut(
            selected.map(|(_, report)| words(session, report)),
            room,
            area,
            buf,
        );
        let inner = theme::pane("Findings, newest first", focused, area, buf);
        if board.finding_count() == 0 {
            let mut strips = (0..).map_while(|row| board.strip(row));
            let words = if strips.any(|strip| strip.track.is_overdue_at(board.as_of())) {
                "No run was missed up to the newest snapshot, but runs since then are overdue."
            } else {
                "None: these series have missed no run, and all were on time."
            };
            theme::placeholder(words, inner, buf);
        }
        let reports = (0..board.finding_count().min(200)).filter_map(|row| board.finding(row));
        let widest = reports
            .map(|(_, report)| text::visible_width(&report.volume.label(report.series)))
            .max();
        let labels = labels.min(widest.unwrap_or(0));
        self.findings.scroll.is_quiet = !focused;
        self.findings
            .draw(board.finding_count(), inner, buf, |row| {
                let Some((_, report)) = board.finding(row) else {
                    return Line::default();
                };
                let label = text::clip_middle(&report.volume.label(report.series), labels);
                let room = usize::from(inner.width).saturating_sub(labels + 5);
                Line::from(vec![
                    Span::raw(format!(" {}  ", text::fit(&label, labels))),
                    theme::cell(Cell::Fault(report.finding.fault())),
                    Span::raw(format!(" {}", text::clip(&words(session, report), room))),
                ])
            });
        scroll::position_note(self.findings.selected, board.finding_count(), area, buf);
    }
}

/// A miss names its dates; any other finding is led by the time of its run.
fn words(session: &Session, Report { track, finding, .. }: Report) -> String {
    let words = finding.words(track, &session.clock);
    match finding.missed() {
        0 => format!("{} {words}", track.stamp(finding.run.time, &session.clock)),
        _ => words,
    }
}

impl Screen for Schedule {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        let board = session.schedule.board();
        if board.strip_count() == 0 {
            let words = if session.schedule.has_runs() {
                "No series here has a cadence, so there is nothing to judge.\n\n\
                 That takes a label such as daily in the names, or at least four runs at steady gaps."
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
        if let Some((strip, report)) = self.finding(session) {
            marked = report.finding.slots.clone();
            self.strips.select(strip);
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
        let board = session.schedule.board();
        match (action, self.snapshot(session)) {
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
        if self.snapshot(session).is_none() {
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
        let board = session.schedule.board();
        if self.strips_focused(session) {
            let strips = (0..).map_while(|row| board.strip(row));
            return strips
                .map(|strip| needle.is_in(&strip.volume.label(strip.series)))
                .collect();
        }
        let is_hit = |report: Report| {
            needle.is_in(&report.volume.label(report.series))
                || needle.is_in(&words(session, report))
        };
        (0..)
            .map_while(|row| board.finding(row))
            .map(|(_, report)| is_hit(report))
            .collect()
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
