//! One version of a file: its text or its bytes, or its changes since the version before.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;

use super::pending::Pending;
use crate::text::{counted, from_bytes};
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::reader::Reader;
use crate::ui::widgets::theme;
use crate::view::{
    Change, CopyError, Excerpt, FileVersion, LineKind, Needle, Page, PageLine, Session,
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Text,
    Hex,
    Changes,
}

pub(super) struct Reading {
    file: FileVersion,
    /// The version before it, if there is one.
    older: Option<FileVersion>,
    pending: Option<Pending<Result<(Form, Page), CopyError>>>,
    /// `None` until the first page is there.
    form: Option<Form>,
    page: Page,
    reader: Reader,
}

impl Reading {
    /// Opens a version as text, or in hex if it is none.
    pub(super) fn open(file: FileVersion, older: Option<FileVersion>) -> Reply {
        Self::open_as(None, file, older)
    }

    /// Opens the changes from the older version to this one.
    pub(super) fn compare(file: FileVersion, older: Option<FileVersion>) -> Reply {
        if older.is_none() {
            return nothing_to_compare();
        }
        Self::open_as(Some(Form::Changes), file, older)
    }

    fn open_as(form: Option<Form>, file: FileVersion, older: Option<FileVersion>) -> Reply {
        let mut reading = Self {
            file,
            older,
            pending: None,
            form: None,
            page: Page::default(),
            reader: Reader::default(),
        };
        reading.read(form);
        Reply::Open(Box::new(reading))
    }

    /// Starts to read the file in a form, or in the one that suits it.
    fn read(&mut self, form: Option<Form>) {
        let file = self.file.clone();
        let older = self.older.clone();
        self.pending = Some(Pending::start(move |work| {
            let excerpt = Excerpt::of(&file, &work.cancel)?;
            Ok(match (form, older) {
                (Some(Form::Changes), Some(older)) => (
                    Form::Changes,
                    excerpt.changes_since(&Excerpt::of(&older, &work.cancel)?),
                ),
                (None, _) if !excerpt.is_text() => (Form::Hex, excerpt.as_hex()),
                (Some(Form::Hex), _) => (Form::Hex, excerpt.as_hex()),
                _ => (Form::Text, excerpt.as_text()),
            })
        }));
    }

    fn own_keys(&self) -> Vec<Hint> {
        let mut hints = vec![(Action::Save, "save")];
        if self.form == Some(Form::Changes) {
            hints.push((Action::Changes, "read"));
        } else if self.older.is_some() {
            hints.push((Action::Changes, "diff"));
        }
        let other_form = if self.form == Some(Form::Hex) {
            "text"
        } else {
            "hex"
        };
        hints.push((Action::InspectObject, other_form));
        hints
    }

    fn title(&self) -> String {
        let name = from_bytes(self.file.name());
        match &self.older {
            Some(older) if self.form == Some(Form::Changes) => {
                format!("{name} from {} to {}", older.object, self.file.object)
            }
            _ => format!("{name} in {}", self.file.object),
        }
    }
}

fn nothing_to_compare() -> Reply {
    Reply::info("This is the first version, so there is none to compare it with")
}

fn style_of(line: &PageLine) -> Style {
    match line.kind {
        LineKind::Plain => theme::PLAIN,
        LineKind::Added => theme::change(Some(Change::Added)).style,
        LineKind::Removed => theme::change(Some(Change::Removed)).style,
        LineKind::Heading => theme::BAR,
    }
}

impl Screen for Reading {
    fn draw(&mut self, _: &mut Session, area: Rect, buf: &mut Buffer) {
        let inner = theme::pane(&self.title(), true, area, buf);
        if let Some(pending) = &self.pending {
            return pending.draw("Reading the file", inner, buf);
        }
        let Page { lines, remark } = &self.page;
        if lines.is_empty() {
            return theme::placeholder(remark, inner, buf);
        }
        let below = self
            .reader
            .draw(lines, style_of, inner.inner(Margin::new(1, 0)), buf);
        let mut notes = Vec::new();
        if !remark.is_empty() {
            notes.push(remark.clone());
        }
        if below > 0 {
            notes.push(format!("{} ↓", counted(below, "more line")));
        }
        screen::footnote_with_keys(&self.own_keys(), &notes.join(" · "), area, buf);
    }

    fn act(&mut self, _: &mut Session, action: Action) -> Reply {
        match (action, self.form) {
            (Action::Move(motion), _) => self.reader.travel(motion, &self.page.lines),
            (Action::Left, _) => return Reply::Close,
            (Action::InspectObject, Some(Form::Hex)) => self.read(Some(Form::Text)),
            (Action::InspectObject, _) => self.read(Some(Form::Hex)),
            (Action::Changes, Some(Form::Changes)) => self.read(None),
            (Action::Changes, _) if self.older.is_none() => return nothing_to_compare(),
            (Action::Changes, _) => self.read(Some(Form::Changes)),
            (Action::Save, _) => return Reply::AskName(Box::new(self.file.clone())),
            (Action::Copy, _) => return Reply::Copy(self.file.path.to_string()),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        let mut hints = vec![(Action::Back, "back")];
        hints.extend(self.own_keys());
        hints.push((Action::Search, "search"));
        hints
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        Hits::among(&self.page.lines, |line| needle.is_in(&line.text))
    }

    fn row(&mut self, _: &Session) -> usize {
        self.reader.top_line()
    }

    fn go_to_row(&mut self, _: &mut Session, row: usize) {
        self.reader.go_to_line(row);
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        match Pending::finish(&mut self.pending) {
            Some(Ok((form, page))) => {
                self.form = Some(form);
                self.page = page;
                self.reader = Reader::default();
                Reply::Done
            }
            Some(Err(error)) if self.form.is_none() => Reply::Abandon(Notice::error(error)),
            Some(Err(error)) => Reply::error(error),
            None => Reply::Done,
        }
    }
}
