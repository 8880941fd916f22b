//! The schedule view: a strip for each series with a cadence and for what is expected, and the findings below.
//!
//! The two panes follow each other. Selecting a finding selects its strip and highlights its cells,
//! and selecting a strip selects its newest finding.

mod strips;

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::panes::{Pane, TwoPanes};
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Board, Cell, ListedFinding, Needle, NoFindings, NoStrips, Session, View};
use strips::Strips;

const STRIPS: Pane = Pane::Upper;
const FINDINGS: Pane = Pane::Lower;
const HEIGHT_FOR_TWO_PANES: u16 = 14;
/// How many cells a strip scrolls at a time.
const STRIDE: i64 = 7;
/// Only this many findings are measured for the width of their labels.
const MEASURED_ROWS: usize = 200;
const NO_CADENCE: &str = "No series here has a cadence, so there is nothing to judge.\n\n\
    That takes a label such as daily in the names, or at least four runs at steady gaps. \
    Or start snaptree with --expect daily, to say what is due.";

pub(crate) struct Schedule {
    /// Has the pane that the user chose. [`Self::focus`] has the one that takes the keys.
    panes: TwoPanes,
    strips: Strips,
    findings: List,
    /// The finding that the strips were last brought to.
    followed: Option<usize>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            panes: TwoPanes::new(FINDINGS, HEIGHT_FOR_TWO_PANES),
            strips: Strips::default(),
            findings: List::default(),
            followed: None,
        }
    }
}

impl Schedule {
    /// The strips have the focus for as long as there are no findings, whichever pane was chosen.
    fn focus(&self, session: &Session) -> Pane {
        if session.board().finding_count() == 0 {
            STRIPS
        } else {
            self.panes.focus()
        }
    }

    /// The selected finding, while the findings have the focus.
    fn selected_finding<'a>(&self, session: &'a Session) -> Option<ListedFinding<'a>> {
        match self.focus(session) {
            STRIPS => None,
            FINDINGS => session.board().finding(self.findings.selected),
        }
    }

    /// The object of the selected finding, or else that of the selected strip.
    fn selected_object(&self, session: &Session) -> Option<Ix> {
        match self.selected_finding(session) {
            Some(finding) => Some(finding.object),
            None => Some(session.board().strip(self.strips.selected())?.object()),
        }
    }

    /// Selects the newest finding of the selected strip, if it has any.
    fn follow_strip(&mut self, board: Board) {
        if let Some(row) = board.newest_finding_of(self.strips.selected()) {
            self.findings.selected = row;
        }
        self.followed = None;
    }

    /// Selects the strip of the selected finding, and returns the slots that are at fault.
    fn follow_finding(&mut self, session: &Session) -> Range<i64> {
        let Some(finding) = self.selected_finding(session) else {
            return 0..0;
        };
        self.strips.select(finding.strip_row);
        // The view opens on the latest runs, and scrolls only once another finding is selected.
        let row = self.findings.selected;
        if self.followed.is_some_and(|before| before != row) {
            self.strips.reveal(finding.slots.end - 1);
        }
        self.followed = Some(row);
        finding.slots
    }

    /// The strips get what they need, but leave up to a quarter of the height to the findings.
    fn strips_height(&self, board: Board, area: Rect) -> usize {
        let height = usize::from(area.height);
        let for_findings = board.finding_count().min(height / 4).max(1) + 2;
        let rest = height.saturating_sub(for_findings);
        self.strips.full_height().min(rest)
    }

    fn draw_findings(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let board = session.board();
        let count = board.finding_count();
        let width = usize::from(area.width);
        let label_width = widest_label(board).min(width * 2 / 5);

        let words = self.selected_finding(session).map(|finding| finding.words);
        let area = Pager::show_if_cut(words, width.saturating_sub(label_width + 8), area, buf);
        let focused = self.focus(session) == FINDINGS;
        let inner = theme::pane("Findings, newest first", focused, area, buf);
        if let Some(reason) = board.why_no_findings() {
            theme::placeholder(no_findings_words(reason), inner, buf);
        }
        self.findings.scroll.is_quiet = !focused;
        self.findings
            .draw(count, inner, buf, |row| match board.finding(row) {
                Some(finding) => finding_line(&finding, label_width, inner.width),
                None => Line::default(),
            });
        scroll::position_note(self.findings.selected, count, area, buf);
    }
}

fn widest_label(board: Board) -> usize {
    (0..board.finding_count().min(MEASURED_ROWS))
        .filter_map(|row| board.finding(row))
        .map(|finding| text::visible_width(&finding.strip.label()))
        .max()
        .unwrap_or(0)
}

fn finding_line(finding: &ListedFinding, label_width: usize, width: u16) -> Line<'static> {
    let label = theme::name_cell(&finding.strip.label(), label_width);
    let room = usize::from(width).saturating_sub(label_width + 5);
    Line::from(vec![
        Span::raw(format!(" {label}  ")),
        theme::cell(Cell::Fault(finding.fault)),
        Span::raw(format!(" {}", text::clip(&finding.words, room))),
    ])
}

/// What the view says in place of the strips.
fn no_strips_words(reason: NoStrips) -> &'static str {
    match reason {
        NoStrips::NoCadence => NO_CADENCE,
        NoStrips::NoTimes => {
            "No snapshot here has a known time in the past, so there is nothing to judge."
        }
    }
}

/// What the view says in place of the findings.
fn no_findings_words(reason: NoFindings) -> &'static str {
    match reason {
        NoFindings::NoCadence => NO_CADENCE,
        NoFindings::OnlyOverdue => {
            "No run was missed up to the newest snapshot, but runs since then are overdue."
        }
        NoFindings::ExpectationsMet => {
            "None: each volume has its snapshot of the last date that was due."
        }
        NoFindings::AllOnTime => "None: these series have missed no run, and all were on time.",
    }
}

impl Screen for Schedule {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        let board = session.board();
        if let Some(reason) = board.why_no_strips() {
            let inner = theme::pane("Schedule", true, area, buf);
            theme::placeholder(no_strips_words(reason), inner, buf);
            return;
        }
        self.findings.keep_within(board.finding_count());
        self.strips.prepare(board);
        let at_fault = self.follow_finding(session);

        let focus = self.focus(session);
        let strips_height = self.strips_height(board, area);
        let [strips, findings] = self.panes.layout_for(focus, area, strips_height);
        self.strips
            .draw(session, focus == STRIPS, at_fault, strips, buf);
        self.draw_findings(session, findings, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let board = session.board();
        match (action, self.selected_object(session)) {
            (Action::Move(motion), _) if self.focus(session) == STRIPS => {
                self.strips.travel(motion, board);
                self.follow_strip(board);
            }
            (Action::Move(motion), _) => self.findings.travel(motion, board.finding_count()),
            (Action::Left, _) => self.strips.shift(-STRIDE),
            (Action::Right, _) => self.strips.shift(STRIDE),
            (Action::NextPane | Action::PreviousPane, _) => self.panes.switch_focus(),
            (Action::Open, Some(ix)) => return Reply::Jump(ix),
            (Action::Copy, Some(ix)) => return Reply::Copy(session.view.forest.id(ix).into()),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        if self.selected_object(session).is_none() {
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
        match self.focus(session) {
            STRIPS => Hits::among(board.strips(), |strip| needle.is_in(&strip.label())),
            FINDINGS => Hits::among(board.findings(), |finding| {
                needle.is_in(&finding.strip.label()) || needle.is_in(&finding.words)
            }),
        }
    }

    fn reloaded(&mut self, _: &Session, _: &View) -> Result<(), Notice> {
        self.strips.forget_rows();
        Ok(())
    }

    fn panes(&mut self) -> Option<&mut TwoPanes> {
        Some(&mut self.panes)
    }

    fn row(&mut self, session: &Session) -> usize {
        match self.focus(session) {
            STRIPS => self.strips.selected(),
            FINDINGS => self.findings.selected,
        }
    }

    fn row_at(&mut self, at: Position) -> Option<usize> {
        match self.panes.focus() {
            STRIPS => self.strips.strip_at(at),
            FINDINGS => self.findings.row_at(at),
        }
    }

    fn go_to_row(&mut self, session: &mut Session, row: usize) {
        match self.focus(session) {
            STRIPS => {
                self.strips.select(row);
                self.follow_strip(session.board());
            }
            FINDINGS => self.findings.selected = row,
        }
    }
}
