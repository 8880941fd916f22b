//! The review screen: what the marks would delete, and the script that does it.
//!
//! Many terminals ignore the clipboard sequence, and nobody should run commands unseen.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::pending::Pending;
use crate::text::{self, counted};
use crate::ui::keys::Action;
use crate::ui::screen::{Effect, Gesture, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::reader::Reader;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Loss, Losses, Needle, Review, Role, ScriptLine, Session, View};

/// Below this height there is room only for the script.
const TWO_PANES: u16 = 10;
const WIDEST_NAME: usize = 60;
/// `100000 of 100000  all of them`
const FIGURES_WIDTH: usize = 30;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Pane {
    Losses,
    #[default]
    Script,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clipboard {
    /// The commands are sent as soon as they are there.
    Wanted,
    Sent,
    /// A reload may have changed them.
    Outdated,
}

pub(crate) struct Reviewing {
    pending: Option<Pending<Option<Review>>>,
    review: Option<Arc<Review>>,
    clipboard: Clipboard,
    focus: Pane,
    rows: Vec<Row>,
    list: List,
    list_area: Rect,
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
            alarm: if loss.going == loss.of {
                "none stays"
            } else {
                ""
            },
        }
    }

    fn all_of(losses: &Losses) -> Vec<Self> {
        let mut rows = Vec::new();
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
    pub(crate) fn open(session: &Session) -> Reply {
        if session.view.forest.capabilities.removal.is_none() {
            return Reply::info("This format has no tool for which snaptree can write commands");
        }
        if session.marks.all().is_empty() {
            return Reply::info("Nothing is marked: Space marks a snapshot, and P a plan");
        }
        Reply::Open(Box::new(Self {
            pending: Some(start(session)),
            review: None,
            clipboard: Clipboard::Wanted,
            focus: Pane::default(),
            rows: Vec::new(),
            list: List::default(),
            list_area: Rect::ZERO,
            reader: Reader::default(),
        }))
    }

    fn script(&self) -> &[ScriptLine] {
        self.review.as_ref().map_or(&[], |review| &review.lines)
    }

    /// The clipboard gets no comments, because an interactive zsh would run them.
    fn copy(&mut self) -> Reply {
        let commands = Vec::from_iter(self.review.iter().flat_map(|review| review.commands()));
        if commands.is_empty() {
            return Reply::Done;
        }
        self.clipboard = Clipboard::Sent;
        Reply::Effect(Effect::Copy(commands.join("\n")))
    }

    fn draw_losses(&mut self, area: Rect, buf: &mut Buffer) {
        let is_focused = self.focus == Pane::Losses;
        let inner = theme::pane("What goes", is_focused, area, buf);
        let room = usize::from(inner.width).saturating_sub(FIGURES_WIDTH);
        let names = self.rows.iter().map(|row| row.name.len()).max();
        let names = names.unwrap_or(0).min(room).min(WIDEST_NAME);
        let counts = self.rows.iter().map(|row| row.count.len()).max();
        let counts = counts.unwrap_or(0);
        self.list.scroll.is_quiet = !is_focused;
        self.list.draw(self.rows.len(), inner, buf, |number| {
            let row = &self.rows[number];
            let name = text::fit(&text::clip_middle(&row.name, names), names);
            Line::from(vec![
                Span::raw(format!(" {name}  {:>counts$}  ", row.count)),
                Span::styled(row.alarm, theme::WARNING),
            ])
        });
        if is_focused {
            scroll::position_note(self.list.selected, self.rows.len(), area, buf);
        } else if let Some(hidden @ 1..) = self.rows.len().checked_sub(inner.height.into()) {
            let key = Action::NextPane.key_name();
            theme::footnote(&format!("{hidden} more: {key}"), area, buf);
        }
    }

    fn draw_script(&mut self, review: &Review, area: Rect, buf: &mut Buffer) {
        let mut title = format!("Script: {}", counted(review.commands().count(), "command"));
        if self.clipboard == Clipboard::Sent {
            title += ", sent to the clipboard";
        }
        if !review.left_out.is_empty() {
            title += &format!(" · {} left out", review.left_out.len());
        }
        let inner = theme::pane(&title, self.focus == Pane::Script, area, buf);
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
    Pending::start(move |_| Review::of(&view, &set, &notes))
}

fn style_of(line: &ScriptLine) -> Style {
    match line.role {
        Role::Summary => theme::STRONG,
        Role::Note | Role::Advice => theme::PLAIN,
        Role::LeftOut => theme::WARNING,
        Role::Command => theme::MARKED,
    }
}

impl Screen for Reviewing {
    fn draw(&mut self, _: &mut Session, area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            let inner = theme::pane("Script", true, area, buf);
            return pending.draw("Writing the commands", inner, buf);
        }
        let Some(review) = self.review.clone() else {
            return;
        };
        let mut height = (self.rows.len() + 2).min(usize::from(area.height) * 2 / 5) as u16;
        if self.rows.is_empty() || area.height < TWO_PANES {
            height = 0;
            self.focus = Pane::Script;
        }
        let [losses, script] = Layout::vertical([Length(height), Fill(1)]).areas(area);
        self.list_area = losses;
        self.draw_losses(losses, buf);
        self.draw_script(&review, script, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match (action, self.focus) {
            (Action::Move(motion), Pane::Losses) => self.list.travel(motion, self.rows.len()),
            (Action::Move(motion), Pane::Script) => {
                if let Some(review) = &self.review {
                    self.reader.travel(motion, &review.lines);
                }
            }
            (Action::NextPane | Action::PreviousPane, Pane::Losses) => self.focus = Pane::Script,
            (Action::NextPane | Action::PreviousPane, Pane::Script) => self.focus = Pane::Losses,
            (Action::Copy | Action::Review, _) => return self.copy(),
            (Action::PrintScript, _) => {
                if let Some(review) = &self.review {
                    return Reply::Effect(Effect::QuitAndPrint(review.clone()));
                }
            }
            (Action::Unmark, _) => {
                session.clear_marks();
                return Reply::Close;
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        vec![
            (Action::Back, "back"),
            (Action::PrintScript, "print"),
            (Action::Copy, "copy"),
            (Action::Search, "search"),
        ]
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        match self.focus {
            Pane::Losses => self
                .rows
                .iter()
                .map(|row| needle.is_in(&row.name))
                .collect(),
            Pane::Script => self
                .script()
                .iter()
                .map(|line| needle.is_in(&line.text))
                .collect(),
        }
    }

    fn row(&mut self, _: &Session) -> usize {
        match self.focus {
            Pane::Losses => self.list.selected,
            Pane::Script => self.reader.top_line(),
        }
    }

    fn go_to_row(&mut self, _: &mut Session, row: usize) {
        match self.focus {
            Pane::Losses => self.list.selected = row,
            Pane::Script => self.reader.go_to_line(row),
        }
    }

    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        self.focus = if self.list_area.contains(at) {
            Pane::Losses
        } else {
            Pane::Script
        };
        match (gesture, self.list.row_at(at)) {
            (Gesture::Wheel(motion), _) => return self.act(session, Action::Move(motion)),
            (Gesture::Click, Some(row)) => self.list.selected = row,
            (Gesture::Click, None) => {}
        }
        Reply::Done
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        let Some(review) = Pending::finish(&mut self.pending).flatten() else {
            return Reply::Done;
        };
        self.rows = Row::all_of(&review.losses);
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
        self.review = None;
        self.clipboard = Clipboard::Outdated;
        self.pending = Some(start(session));
        Ok(())
    }
}
