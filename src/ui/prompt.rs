//! The line on which a search, a filter, a plan or the name of a new file is typed. The first two
//! take effect at every key.
//!
//! A key never builds on the result of the key before it. The prompt returns to where it was opened
//! and applies its whole text again, so deleting a letter undoes just what the letter did.

use std::ops::Range;

use crossterm::event::{Event, KeyCode};
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use super::bars::{self, status::KeyHint};
use super::save::{self, NewFile};
use super::screen::{Notice, Reply, Screen};
use super::search::{self, Step};
use super::widgets::theme;
use crate::text;
use crate::view::{Bookmark, FileVersion, Filter, Goal, Needle, Query, Session};

/// A paste by mistake can be a whole file.
const MOST_BYTES: usize = 1000;

enum Purpose {
    Search {
        /// The row that was selected when the prompt opened.
        start_row: usize,
        /// The search before this one.
        previous: Option<Needle>,
    },
    Filter,
    Plan,
    Save(Box<FileVersion>),
}

impl Purpose {
    fn label(&self) -> &'static str {
        match self {
            Self::Search { .. } => " /",
            Self::Filter => " filter: ",
            Self::Plan => " plan: ",
            Self::Save(_) => " save as: ",
        }
    }

    fn example(&self) -> &'static str {
        match self {
            Self::Search { .. } => "",
            Self::Filter => "for example  daily fill>80% size>=1G age<7d",
            Self::Plan => "for example  daily 7 weekly 4   or   free 10G",
            Self::Save(_) => "the path of a new file",
        }
    }
}

pub(crate) struct Prompt {
    purpose: Purpose,
    input: Input,
    /// The tree's selection and query when the prompt opened. Esc returns to them.
    start_bookmark: Bookmark,
    start_query: Query,
    /// What came of the text so far.
    outcome: Option<Notice>,
    /// The bytes of the text that could not be parsed.
    mistake: Option<Range<usize>>,
}

impl Prompt {
    pub(crate) fn search(session: &Session, screen: &mut dyn Screen) -> Self {
        let purpose = Purpose::Search {
            start_row: screen.row(session),
            previous: session.needle.clone(),
        };
        Self::new(purpose, "", session)
    }

    pub(crate) fn filter(session: &Session) -> Self {
        Self::new(
            Purpose::Filter,
            session.outline.query().filter.text(),
            session,
        )
    }

    pub(crate) fn plan(session: &Session) -> Self {
        Self::new(Purpose::Plan, "", session)
    }

    /// Offers the file's own name, in the current directory.
    pub(crate) fn save(session: &Session, file: Box<FileVersion>) -> Self {
        let name = save::suggested_name(file.name());
        Self::new(Purpose::Save(file), &name, session)
    }

    fn new(purpose: Purpose, text: &str, session: &Session) -> Self {
        Self {
            purpose,
            input: text.into(),
            start_bookmark: session.outline.bookmark(),
            start_query: session.outline.query().clone(),
            outcome: None,
            mistake: None,
        }
    }

    /// Makes the selection the place to return to, since the old place means nothing after a reload.
    pub(crate) fn rebase(&mut self, session: &Session, screen: &mut dyn Screen) {
        self.start_bookmark = session.outline.bookmark();
        if let Purpose::Search { start_row, .. } = &mut self.purpose {
            *start_row = screen.row(session);
        }
    }

    pub(crate) fn hints(&self) -> [KeyHint; 3] {
        let enter = match self.purpose {
            Purpose::Plan => "mark",
            Purpose::Save(_) => "save",
            _ => "keep",
        };
        [
            KeyHint::new("Enter", enter),
            KeyHint::new("F1", "help"),
            KeyHint::new("Esc", "cancel"),
        ]
    }

    /// Handles one event, and returns a reply if that finishes the prompt.
    pub(crate) fn input(
        &mut self,
        event: &Event,
        session: &mut Session,
        screen: &mut dyn Screen,
    ) -> Option<Reply> {
        match event.as_key_event().map(|key| key.code) {
            Some(KeyCode::Esc) => {
                self.rewind(session, screen);
                Some(Reply::Done)
            }
            Some(KeyCode::Enter) => self.submit(session, screen),
            Some(KeyCode::Tab) => None,
            _ => {
                self.edit(event, session, screen);
                None
            }
        }
    }

    fn edit(&mut self, event: &Event, session: &mut Session, screen: &mut dyn Screen) {
        let before = self.input.value().to_owned();
        if let Event::Paste(pasted) = event {
            self.paste(pasted);
        } else {
            self.input.handle_event(event);
        }
        if self.input.value() == before {
            return;
        }
        self.outcome = None;
        self.mistake = None;
        match self.purpose {
            Purpose::Search { .. } => self.apply_search(session, screen),
            Purpose::Filter => self.apply_filter(session),
            Purpose::Plan | Purpose::Save(_) => {}
        }
    }

    fn paste(&mut self, pasted: &str) {
        let room = MOST_BYTES.saturating_sub(self.input.value().len());
        for c in pasted.trim().chars().take(room) {
            let c = if text::is_control(c) { ' ' } else { c };
            self.input.handle(InputRequest::InsertChar(c));
        }
    }

    /// Puts the session and the screen back as they were when the prompt opened.
    fn rewind(&self, session: &mut Session, screen: &mut dyn Screen) {
        session.restore(&self.start_bookmark, self.start_query.clone());
        if let Purpose::Search {
            start_row,
            previous,
        } = &self.purpose
        {
            screen.go_to_row(session, *start_row);
            session.needle.clone_from(previous);
        }
    }

    fn apply_search(&mut self, session: &mut Session, screen: &mut dyn Screen) {
        self.rewind(session, screen);
        if let Some(needle) = Needle::new(self.input.value()) {
            self.outcome = Some(search::go(session, screen, &needle, Step::First));
            session.needle = Some(needle);
        }
    }

    fn apply_filter(&mut self, session: &mut Session) {
        let text = self.input.value();
        match Filter::parse(text, &session.clock) {
            Ok(filter) => {
                self.set_filter(session, filter);
                if let Some(kept) = session.outline.filtered() {
                    let all = session.view.forest.len();
                    let words = format!("{} of {all} objects", kept.objects);
                    self.outcome = Some(Notice::info(words));
                }
            }
            Err(error) => {
                // While a term is unfinished or wrong, the terms before it apply.
                if let Some(filter) = Filter::parse_before(&error, text, &session.clock) {
                    self.set_filter(session, filter);
                }
                self.outcome = Some(Notice::error(&error));
                self.mistake = Some(error.span);
            }
        }
    }

    fn set_filter(&self, session: &mut Session, filter: Filter) {
        let query = Query {
            filter,
            ..self.start_query.clone()
        };
        session.restore(&self.start_bookmark, query);
    }

    /// Handles Enter. A text with a mistake gets no reply, and so keeps the prompt open.
    fn submit(&mut self, session: &mut Session, screen: &mut dyn Screen) -> Option<Reply> {
        match self.purpose {
            Purpose::Search { .. } => Some(self.submit_search(session, screen)),
            Purpose::Filter if self.mistake.is_some() => None,
            Purpose::Filter => Some(Reply::Done),
            Purpose::Plan => self.submit_goal(),
            Purpose::Save(ref file) => match NewFile::create(self.input.value(), &session.view) {
                Ok(target) => Some(Reply::Save(file.clone(), target)),
                Err(refusal) => {
                    self.outcome = Some(Notice::error(refusal));
                    None
                }
            },
        }
    }

    fn submit_search(&mut self, session: &mut Session, screen: &mut dyn Screen) -> Reply {
        let Some(needle) = &session.needle else {
            return Reply::Done;
        };
        match self.outcome.take() {
            Some(outcome) => search::report(needle, outcome),
            // An empty search repeats the last one, as in `less`.
            None => search::repeat(session, screen, Step::Next),
        }
    }

    fn submit_goal(&mut self) -> Option<Reply> {
        let text = self.input.value();
        match Goal::parse(text) {
            Ok(goal) => Some(Reply::Plan(Box::new(goal))),
            Err(_) if text.trim().is_empty() => Some(Reply::Done),
            Err(error) => {
                self.outcome = Some(Notice::error(&error));
                self.mistake = Some(error.span);
                None
            }
        }
    }

    /// Draws over the last row of `area` and returns where the cursor belongs.
    pub(crate) fn draw(&self, area: Rect, buf: &mut Buffer) -> Position {
        let [above, row] = Layout::vertical([Fill(1), Length(1)]).areas(area);
        let line = self.line();
        let used = line.width();
        let cursor = self.purpose.label().len() + self.input.visual_cursor();
        let cursor = u16::try_from(cursor).unwrap_or(u16::MAX);
        let scrolled = cursor.saturating_sub(row.width - 2);
        Clear.render(row, buf);
        Paragraph::new(line).scroll((0, scrolled)).render(row, buf);

        if let Some(outcome) = &self.outcome {
            let fits_beside = used + text::width(&outcome.words) + 3 <= usize::from(row.width);
            if fits_beside {
                let words =
                    Span::styled(format!("{} ", outcome.words), bars::notice_style(outcome));
                Line::from(words).right_aligned().render(row, buf);
            } else {
                bars::draw_notice(outcome, above, buf);
            }
        }
        Position::new(row.x + cursor - scrolled, row.y)
    }

    /// The label, and then the text with its mistake picked out, or an example if there is no text.
    fn line(&self) -> Line<'_> {
        let label = Span::styled(self.purpose.label(), theme::STRONG);
        let text = self.input.value();
        if text.is_empty() {
            return label + Span::styled(self.purpose.example(), theme::QUIET);
        }
        let mistake = self.mistake.clone().unwrap_or_default();
        Line::from(vec![
            label,
            Span::raw(&text[..mistake.start]),
            Span::styled(&text[mistake.clone()], theme::MISTAKE),
            Span::raw(&text[mistake.end..]),
        ])
    }
}
