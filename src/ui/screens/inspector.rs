//! The header inspector: fields by name, and the bytes that they come from.

mod hex;

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::pending::Pending;
use crate::error::Result;
use crate::forest::{Field, Header, Ix, Section};
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, LIST_HINTS, Notice, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::units::Clock;
use crate::view::{Needle, Session, View, show_value};

/// From this width on, the bytes stand beside the fields instead of below them.
const WIDE: u16 = 116;
/// Four bytes, or three and an ellipsis.
const RAW_WIDTH: usize = 11;
const WIDEST_NAME: usize = 32;
/// Below this height there is no room for the bytes.
const HEIGHT_FOR_BYTES: u16 = 14;

/// A section's title, or one of its fields.
#[derive(Clone, Copy)]
struct Row {
    section: usize,
    field: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Inspector {
    title: String,
    /// `None` for the source itself.
    object: Option<Ix>,
    pending: Option<Pending<Result<Header>>>,
    header: Header,
    rows: Vec<Row>,
    name_width: usize,
    /// 0 if no field lies in a file; then there is no hex view either.
    offset_width: usize,
    list: List,
    /// Shows in full a value that its row cuts off.
    value: Pager,
    value_shown: bool,
    value_focused: bool,
}

impl Inspector {
    /// Opens an object's header, or for `None` the source's.
    pub(crate) fn open(session: &Session, object: Option<Ix>) -> Reply {
        if session.view.forest.capabilities.headers.is_none() {
            return Reply::info("This source has no headers");
        }
        let mut inspector = Self::default();
        // The first row is a section's title.
        inspector.list.selected = 1;
        inspector.read(&session.view, object);
        Reply::Open(Box::new(inspector))
    }

    fn read(&mut self, view: &Arc<View>, object: Option<Ix>) {
        let subject = object.map_or_else(|| "Source".into(), |ix| view.labels().heading(ix));
        self.title = format!("{subject}: header");
        self.object = object;
        self.show(Header::new());
        let view = view.clone();
        self.pending = Some(Pending::start(move |_| {
            match (&view.forest.capabilities.headers, object) {
                (Some(headers), Some(ix)) => headers.of_object(&view.forest, ix),
                (Some(headers), None) => headers.of_source(),
                (None, _) => Ok(Header::new()),
            }
        }));
    }

    fn show(&mut self, header: Header) {
        self.rows.clear();
        self.offset_width = 0;
        let mut name_width = "field".len();
        for (section, content) in header.iter().enumerate() {
            self.rows.push(Row {
                section,
                field: None,
            });
            for (position, field) in content.fields.iter().enumerate() {
                self.rows.push(Row {
                    section,
                    field: Some(position),
                });
                name_width = name_width.max(text::width(&field.name));
            }
            if !content.bytes.is_empty() {
                let end = content.offset + content.bytes.len() as u64;
                self.offset_width = self.offset_width.max(format!("{end:#06x}").len());
            }
        }
        self.name_width = name_width.min(WIDEST_NAME);
        self.header = header;
    }

    /// The section of a row, and its field unless the row is the section's title.
    fn at(&self, row: usize) -> Option<(&Section, Option<&Field>)> {
        let Row { section, field } = *self.rows.get(row)?;
        Some((
            &self.header[section],
            field.map(|field| &self.header[section].fields[field]),
        ))
    }

    fn selected_field(&self) -> Option<&Field> {
        let (_, field) = self.at(self.list.selected)?;
        field
    }

    /// Everything to the left of a value.
    fn lead(&self, name: &str, offset: &str, raw: &str) -> Line<'static> {
        let place = match self.offset_width {
            0 => String::new(),
            width => format!("{offset:width$}  {}  ", text::fit(raw, RAW_WIDTH)),
        };
        Line::from(vec![
            Span::raw(format!("  {}  ", text::fit(name, self.name_width))),
            Span::styled(place, theme::QUIET),
        ])
    }

    fn field_line(
        &self,
        section: &Section,
        field: &Field,
        clock: &Clock,
        room: usize,
    ) -> Line<'static> {
        let mut line = match section.raw(field) {
            Some((offset, bytes)) => {
                let offset = format!("{offset:#0width$x}", width = self.offset_width);
                self.lead(&field.name, &offset, &first_bytes(bytes))
            }
            None => self.lead(&field.name, "", ""),
        };
        line.push_span(text::clip(&show_value(&field.value, clock), room));
        line
    }

    /// Shows the selected field at the foot of `area`, if its name is cut off or its value takes more
    /// than `room`. Returns the area that is left.
    fn draw_cut_field(&mut self, clock: &Clock, room: usize, area: Rect, buf: &mut Buffer) -> Rect {
        let Some(field) = self.selected_field() else {
            return area;
        };
        let name = field.name.trim().to_owned();
        let value = show_value(&field.value, clock);
        if text::visible_width(&value) <= room && text::visible_width(&name) <= self.name_width {
            return area;
        }
        self.value
            .draw_overflow(&name, self.value_focused, &value, area, buf)
    }

    fn draw_fields(&mut self, clock: &Clock, whole: Rect, buf: &mut Buffer) {
        let titles = self.lead("field", "offset", "raw").to_string();
        let width = usize::from(whole.width).saturating_sub(2);
        let room = width.saturating_sub(titles.len());

        let area = self.draw_cut_field(clock, room, whole, buf);
        self.value_shown = area != whole;
        if !self.value_shown {
            self.value_focused = false;
        }

        let inner = theme::pane(&self.title, !self.value_focused, area, buf);
        let rows = scroll::heading(titles + "value", inner, buf);
        // The list is taken out while it draws, since its rows borrow the rest of the inspector.
        let mut list = std::mem::take(&mut self.list);
        list.draw(self.rows.len(), rows, buf, |row| match self.at(row) {
            Some((section, Some(field))) => self.field_line(section, field, clock, room),
            Some((section, None)) => {
                let title = text::clip(&format!(" {}", section.title), width);
                Line::styled(title, theme::STRONG)
            }
            None => Line::default(),
        });
        scroll::position_note(list.selected, self.rows.len(), area, buf);
        self.list = list;
    }
}

/// The hex digits of as many bytes as fit in [`RAW_WIDTH`].
fn first_bytes(bytes: &[u8]) -> String {
    if bytes.len() > 4 {
        text::hex(&bytes[..3], " ") + " …"
    } else {
        text::hex(bytes, " ")
    }
}

impl Screen for Inspector {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            let inner = theme::pane(&self.title, true, area, buf);
            pending.draw("Reading the header", inner, buf);
            return;
        }
        let [fields, bytes] = if self.offset_width == 0 || area.height < HEIGHT_FOR_BYTES {
            [area, Rect::ZERO]
        } else if area.width >= WIDE {
            Layout::horizontal([Fill(1), Length(hex::width(self.offset_width, 8) + 2)]).areas(area)
        } else {
            Layout::vertical([Fill(1), Length((area.height / 4).max(6))]).areas(area)
        };
        self.draw_fields(&session.clock, fields, buf);
        if let Some((section, field)) = self.at(self.list.selected) {
            let inner = theme::pane("Bytes", false, bytes, buf);
            let highlight = field.and_then(|field| field.span.clone());
            hex::draw(section, highlight, self.offset_width, inner, buf);
        }
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match action {
            Action::Copy if let Some(field) = self.selected_field() => {
                return Reply::Copy(show_value(&field.value, &session.clock));
            }
            Action::Move(motion) if self.value_focused => self.value.travel(motion),
            Action::Move(motion) => {
                self.list.travel(motion, self.rows.len());
                self.value = Pager::default();
            }
            Action::NextPane | Action::PreviousPane => {
                self.value_focused = self.value_shown && !self.value_focused
            }
            Action::Left | Action::InspectObject | Action::InspectSource => return Reply::Close,
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        LIST_HINTS.into()
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        Hits::among(0..self.rows.len(), |row| match self.at(row) {
            Some((_, Some(field))) => {
                needle.is_in(&field.name) || needle.is_in(&show_value(&field.value, &session.clock))
            }
            Some((section, None)) => needle.is_in(&section.title),
            None => false,
        })
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        match Pending::finish(&mut self.pending) {
            Some(Ok(header)) => self.show(header),
            Some(Err(error)) => return Reply::Abandon(Notice::error(error)),
            None => {}
        }
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        let object = match self.object {
            Some(ix) => Some(screen::follow(ix, old, &session.view)?),
            None => None,
        };
        self.read(&session.view, object);
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
