//! The line on which a search, a filter or a plan is typed. The first two take effect at every key.

use std::ops::Range;

use crossterm::event::{Event, KeyCode};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph, Widget};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use super::bars::{self, status::KeyHint};
use super::screen::{Notice, Reply, Screen};
use super::search::{self, Step};
use super::widgets::theme;
use crate::text;
use crate::view::{Bookmark, Filter, Goal, Needle, Query, Session};

/// A paste by mistake can be a whole file.
const MOST_BYTES: usize = 1000;

enum Purpose {
    /// With the row where it began, and the search before it.
    Search(usize, Option<Needle>),
    Filter,
    Plan,
}

pub(crate) struct Prompt {
    purpose: Purpose,
    input: Input,
    /// Each key starts again from here, and Esc returns here.
    origin: (Bookmark, Query),
    outcome: Option<Notice>,
    mistake: Option<Range<usize>>,
}

impl Prompt {
    pub(crate) fn search(session: &Session, screen: &mut dyn Screen) -> Self {
        Self::new(
            Purpose::Search(screen.row(session), session.needle.clone()),
            "",
            session,
        )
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

    fn new(purpose: Purpose, text: &str, session: &Session) -> Self {
        let origin = (session.outline.bookmark(), session.outline.query().clone());
        Self {
            purpose,
            input: text.into(),
            origin,
            outcome: None,
            mistake: None,
        }
    }

    /// After a reload, the place to return to is where the selection is now.
    pub(crate) fn rebase(&mut self, session: &Session, screen: &mut dyn Screen) {
        self.origin.0 = session.outline.bookmark();
        if let Purpose::Search(row, _) = &mut self.purpose {
            *row = screen.row(session);
        }
    }

    pub(crate) fn hints(&self) -> Vec<KeyHint> {
        let enter = if matches!(self.purpose, Purpose::Plan) {
            "mark"
        } else {
            "keep"
        };
        [("Enter", enter), ("F1", "help"), ("Esc", "cancel")]
            .map(|(key, word)| KeyHint::new(key, word))
            .into()
    }

    /// Returns a reply once the prompt is finished.
    pub(crate) fn input(
        &mut self,
        event: &Event,
        session: &mut Session,
        screen: &mut dyn Screen,
    ) -> Option<Reply> {
        let before = self.input.value().to_owned();
        match (event, event.as_key_event().map(|key| key.code)) {
            (_, Some(KeyCode::Esc)) => return Some(self.cancel(session, screen)),
            (_, Some(KeyCode::Enter)) if matches!(self.purpose, Purpose::Plan) => {
                match Goal::parse(&before) {
                    Ok(goal) => return Some(Reply::Plan(Box::new(goal))),
                    Err(_) if before.trim().is_empty() => return Some(Reply::Done),
                    Err(error) => {
                        self.outcome = Some(Notice::error(&error));
                        self.mistake = Some(error.span);
                    }
                }
            }
            (_, Some(KeyCode::Enter)) => {
                return self.mistake.is_none().then(|| self.keep(session, screen));
            }
            (_, Some(KeyCode::Tab)) => {}
            (Event::Paste(pasted), _) => {
                for c in pasted
                    .trim()
                    .chars()
                    .take(MOST_BYTES.saturating_sub(before.len()))
                {
                    self.input
                        .handle(InputRequest::InsertChar(if text::is_control(c) {
                            ' '
                        } else {
                            c
                        }));
                }
            }
            _ => _ = self.input.handle_event(event),
        }
        if self.input.value() != before {
            self.apply(session, screen);
        }
        None
    }

    fn rewind(&self, session: &mut Session, screen: &mut dyn Screen) {
        session.restore(&self.origin.0, self.origin.1.clone());
        if let Purpose::Search(row, needle) = &self.purpose {
            screen.go_to_row(session, *row);
            session.needle.clone_from(needle);
        }
    }

    fn cancel(&self, session: &mut Session, screen: &mut dyn Screen) -> Reply {
        self.rewind(session, screen);
        Reply::Done
    }

    fn keep(&mut self, session: &mut Session, screen: &mut dyn Screen) -> Reply {
        match (&self.purpose, &session.needle, self.outcome.take()) {
            (Purpose::Search(..), Some(needle), Some(outcome)) => search::report(needle, outcome),
            // An empty search repeats the last one, as in `less`.
            (Purpose::Search(..), Some(_), None) => search::repeat(session, screen, Step::Next),
            _ => Reply::Done,
        }
    }

    fn apply(&mut self, session: &mut Session, screen: &mut dyn Screen) {
        let text = self.input.value();
        if let Purpose::Plan = self.purpose {
            self.outcome = None;
            self.mistake = None;
            return;
        }
        if let Purpose::Search(..) = self.purpose {
            self.rewind(session, screen);
            self.outcome = Needle::new(text).map(|needle| {
                let outcome = search::go(session, screen, &needle, Step::First);
                session.needle = Some(needle);
                outcome
            });
            return;
        }
        let parsed = Filter::parse(text, &session.clock);
        // While a term is unfinished or wrong, those before it hold.
        let sound = parsed.as_ref().map_or_else(
            |error| text[..error.span.start].trim_end_matches(|c: char| c != ' '),
            |_| text,
        );
        if let Ok(filter) = Filter::parse(sound, &session.clock) {
            session.restore(
                &self.origin.0,
                Query {
                    filter,
                    ..self.origin.1.clone()
                },
            );
        }
        let all = session.view.forest.len();
        (self.outcome, self.mistake) = match parsed {
            Ok(_) => (
                session
                    .outline
                    .filtered()
                    .map(|kept| Notice::info(format_args!("{} of {all} objects", kept.objects))),
                None,
            ),
            Err(error) => (Some(Notice::error(&error)), Some(error.span)),
        };
    }

    /// Draws over the last line of `area` and returns where the cursor belongs.
    pub(crate) fn draw(&self, area: Rect, buf: &mut Buffer) -> Position {
        let row = Rect {
            y: area.bottom() - 1,
            height: 1,
            ..area
        };
        let (label, example) = match self.purpose {
            Purpose::Search(..) => (" /", ""),
            Purpose::Plan => (" plan: ", "for example  daily 7 weekly 4   or   free 10G"),
            Purpose::Filter => (" filter: ", "for example  daily fill>80% size>=1G age<7d"),
        };
        let (text, mistake) = (self.input.value(), self.mistake.clone().unwrap_or_default());
        let line = Line::from(vec![
            Span::styled(label, theme::STRONG),
            Span::raw(&text[..mistake.start]),
            Span::styled(&text[mistake.clone()], theme::MISTAKE),
            Span::raw(&text[mistake.end..]),
            Span::styled(if text.is_empty() { example } else { "" }, theme::QUIET),
        ]);
        let cursor = (label.len() + self.input.visual_cursor()).min(usize::from(u16::MAX)) as u16;
        let (hidden, used) = (cursor.saturating_sub(row.width - 2), line.width());
        Clear.render(row, buf);
        Paragraph::new(line).scroll((0, hidden)).render(row, buf);
        match &self.outcome {
            Some(outcome) if used + text::width(&outcome.words) + 3 <= usize::from(row.width) => {
                let words =
                    Span::styled(format!("{} ", outcome.words), bars::notice_style(outcome));
                Line::from(words).right_aligned().render(row, buf);
            }
            Some(outcome) => bars::draw_notice(
                outcome,
                Rect {
                    height: area.height - 1,
                    ..area
                },
                buf,
            ),
            None => {}
        }
        Position::new(row.x + cursor - hidden, row.y)
    }
}
