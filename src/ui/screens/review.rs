//! The review screen: what the marks would delete, and the script that does it.
//!
//! Many terminals ignore the clipboard sequence, and nobody should run commands unseen.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::files::{Files, Showing};
use super::pending::Pending;
use crate::forest::Ix;
use crate::text::counted;
use crate::ui::keys::Action;
use crate::ui::screen::{Effect, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::panes::{Pane, TwoPanes};
use crate::ui::widgets::reader::Reader;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{LastCopies, Loss, Needle, NoReview, Review, Role, ScriptLine, Session, View};

const LOSSES: Pane = Pane::Upper;
const SCRIPT: Pane = Pane::Lower;
/// Below this height there is room only for the script.
const HEIGHT_FOR_TWO_PANES: u16 = 10;
const WIDEST_NAME: usize = 60;
/// `100000 of 100000  all of them`
const FIGURES_WIDTH: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clipboard {
    /// The commands are sent as soon as they are there.
    Wanted,
    Sent,
    /// A reload or other marks may have changed them.
    Outdated,
}

pub(crate) struct Reviewing {
    /// The marks that the script is of. A screen on top of this one can change them.
    marks: Vec<Ix>,
    pending: Option<Pending<Option<Review>>>,
    review: Option<Arc<Review>>,
    clipboard: Clipboard,
    panes: TwoPanes,
    rows: Vec<Row>,
    list: List,
    reader: Reader,
}

/// A row of the upper pane.
struct Row {
    name: String,
    count: String,
    /// What stands out after the count, if anything does.
    alarm: &'static str,
}

impl Row {
    fn of_loss(loss: &Loss, indent: &str) -> Self {
        Self {
            name: format!("{indent}{}", loss.name),
            count: format!("{} of {}", loss.going, loss.of),
            alarm: if loss.takes_all() { "none stays" } else { "" },
        }
    }

    fn of_last_copies(last_copies: &LastCopies) -> Self {
        Self {
            name: "files that lose their last copy".into(),
            count: last_copies.brief(),
            alarm: if last_copies.is_alarming() {
                "look first"
            } else {
                ""
            },
        }
    }

    fn all_of(
        Review {
            losses,
            last_copies,
            ..
        }: &Review,
    ) -> Vec<Self> {
        let mut rows = Vec::from_iter(last_copies.iter().map(Self::of_last_copies));
        for name in &losses.volumes {
            rows.push(Self {
                name: name.clone(),
                count: String::new(),
                alarm: "the volume itself",
            });
        }
        for line in &losses.lines {
            rows.push(Self::of_loss(&line.whole, ""));
            rows.extend(line.series.iter().map(|loss| Self::of_loss(loss, "  ")));
        }
        rows
    }
}

impl Reviewing {
    /// Opens the review of the marks, or says why there is none.
    pub(crate) fn open(session: &Session) -> Reply {
        if let Some(reason) = session.why_no_review() {
            return Reply::info(match reason {
                NoReview::NoTool => "This format has no tool for which snaptree can write commands",
                NoReview::NoMarks => "Nothing is marked: Space marks a snapshot, and P a plan",
            });
        }
        Reply::Open(Box::new(Self {
            marks: session.marks.all().into(),
            pending: Some(start(session)),
            review: None,
            clipboard: Clipboard::Wanted,
            panes: TwoPanes::new(SCRIPT, HEIGHT_FOR_TWO_PANES),
            rows: Vec::new(),
            list: List::default(),
            reader: Reader::default(),
        }))
    }

    fn start_again(&mut self, session: &Session) {
        self.marks = session.marks.all().into();
        self.review = None;
        self.clipboard = Clipboard::Outdated;
        self.pending = Some(start(session));
    }

    fn follow_marks(&mut self, session: &Session) {
        if self.marks != session.marks.all() {
            self.start_again(session);
        }
    }

    fn script(&self) -> &[ScriptLine] {
        self.review.as_ref().map_or(&[], |review| &review.lines)
    }

    /// Sends the commands to the clipboard. It gets no comments: an interactive zsh would run them.
    fn copy(&mut self) -> Reply {
        let Some(review) = &self.review else {
            return Reply::Done;
        };
        let commands: Vec<_> = review.commands().collect();
        if commands.is_empty() {
            return Reply::Done;
        }
        self.clipboard = Clipboard::Sent;
        Reply::Effect(Effect::Copy(commands.join("\n")))
    }

    fn draw_losses(&mut self, area: Rect, buf: &mut Buffer) {
        let is_focused = self.panes.has_focus(LOSSES);
        let inner = theme::pane("What goes", is_focused, area, buf);
        let room = usize::from(inner.width).saturating_sub(FIGURES_WIDTH);
        let mut names = 0;
        let mut counts = 0;
        for row in &self.rows {
            names = names.max(row.name.len());
            counts = counts.max(row.count.len());
        }
        let names = names.min(room).min(WIDEST_NAME);
        self.list.scroll.is_quiet = !is_focused;
        self.list.draw(self.rows.len(), inner, buf, |number| {
            let row = &self.rows[number];
            let name = theme::name_cell(&row.name, names);
            Line::from(vec![
                Span::raw(format!(" {name}  {:>counts$}  ", row.count)),
                Span::styled(row.alarm, theme::WARNING),
            ])
        });
        let hidden = self.rows.len().saturating_sub(inner.height.into());
        if is_focused {
            scroll::position_note(self.list.selected, self.rows.len(), area, buf);
        } else if hidden > 0 {
            let key = Action::NextPane.key_name();
            theme::footnote(&format!("{hidden} more: {key}"), area, buf);
        }
    }

    fn draw_script(&mut self, review: &Review, area: Rect, buf: &mut Buffer) {
        let mut title = format!("Script: {}", counted(review.command_count(), "command"));
        if self.clipboard == Clipboard::Sent {
            title += ", sent to the clipboard";
        }
        if !review.left_out.is_empty() {
            title += &format!(" · {} left out", review.left_out.len());
        }
        let inner = theme::pane(&title, self.panes.has_focus(SCRIPT), area, buf);
        let inner = inner.inner(Margin::new(1, 0));
        let below = self.reader.draw(&review.lines, style_of, inner, buf);
        let mut note = format!("{} quits and prints it", Action::PrintScript.key_name());
        if below > 0 {
            note += &format!(" · {} ↓", counted(below, "more line"));
        }
        theme::footnote(&note, area, buf);
    }
}

fn start(session: &Session) -> Pending<Option<Review>> {
    let view = session.view.clone();
    let set = session.marks.all().to_vec();
    let notes = session.plan_notes.clone();
    Pending::start(move |work| Review::of(&view, &set, &notes, work))
}

fn style_of(line: &ScriptLine) -> Style {
    match line.role {
        Role::Summary => theme::STRONG,
        Role::Note | Role::Advice => theme::PLAIN,
        Role::Alarm | Role::LeftOut => theme::WARNING,
        Role::Command => theme::MARKED,
    }
}

impl Screen for Reviewing {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.follow_marks(session);
        if let Some(pending) = &self.pending {
            let inner = theme::pane("Script", true, area, buf);
            pending.draw("Writing the commands", inner, buf);
            return;
        }
        let Some(review) = self.review.clone() else {
            return;
        };
        let mut losses_height = (self.rows.len() + 2).min(usize::from(area.height) * 2 / 5);
        if self.rows.is_empty() || !self.panes.both_fit(area) {
            losses_height = 0;
            self.panes.set_focus(SCRIPT);
        }
        let [losses, script] = self.panes.layout(area, losses_height);
        self.draw_losses(losses, buf);
        self.draw_script(&review, script, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        self.follow_marks(session);
        match (action, self.panes.focus()) {
            (Action::Move(motion), LOSSES) => self.list.travel(motion, self.rows.len()),
            (Action::Move(motion), SCRIPT) => {
                if let Some(review) = &self.review {
                    self.reader.travel(motion, &review.lines);
                }
            }
            (Action::NextPane | Action::PreviousPane, _) => self.panes.switch_focus(),
            (Action::Copy | Action::Review, _) => return self.copy(),
            (Action::PrintScript, _) => {
                if let Some(review) = &self.review {
                    return Reply::Effect(Effect::QuitAndPrint(review.clone()));
                }
            }
            (Action::Files | Action::OnlyLost, _) => {
                return Files::open_for_marks(session, Showing::OnlyLost);
            }
            (Action::Unmark, _) => {
                session.clear_marks();
                return Reply::Close;
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let mut hints = vec![
            (Action::Back, "back"),
            (Action::PrintScript, "print"),
            (Action::Copy, "copy"),
            (Action::Search, "search"),
        ];
        if session.has_files() {
            hints.insert(0, (Action::Files, "lost files"));
        }
        hints
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        match self.panes.focus() {
            LOSSES => Hits::among(&self.rows, |row| needle.is_in(&row.name)),
            SCRIPT => Hits::among(self.script(), |line| needle.is_in(&line.text)),
        }
    }

    fn row(&mut self, _: &Session) -> usize {
        match self.panes.focus() {
            LOSSES => self.list.selected,
            SCRIPT => self.reader.top_line(),
        }
    }

    fn go_to_row(&mut self, _: &mut Session, row: usize) {
        match self.panes.focus() {
            LOSSES => self.list.selected = row,
            SCRIPT => self.reader.go_to_line(row),
        }
    }

    fn row_at(&mut self, at: Position) -> Option<usize> {
        self.list.row_at(at)
    }

    fn panes(&mut self) -> Option<&mut TwoPanes> {
        Some(&mut self.panes)
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        let Some(review) = Pending::finish(&mut self.pending).flatten() else {
            return Reply::Done;
        };
        self.rows = Row::all_of(&review);
        self.review = Some(Arc::new(review));
        if self.clipboard == Clipboard::Wanted {
            return self.copy();
        }
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, _: &View) -> Result<(), Notice> {
        if session.marks.all().is_empty() {
            return Err(Notice::info("Nothing is marked any more"));
        }
        self.start_again(session);
        Ok(())
    }
}
