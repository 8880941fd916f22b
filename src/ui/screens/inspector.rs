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
        let rows = header.iter().enumerate().flat_map(|(section, content)| {
            [None]
                .into_iter()
                .chain((0..content.fields.len()).map(Some))
                .map(move |field| Row { section, field })
        });
        let names = header
            .iter()
            .flat_map(|section| &section.fields)
            .map(|field| text::width(&field.name));
        let ends = header
            .iter()
            .filter(|section| !section.bytes.is_empty())
            .map(|section| section.offset + section.bytes.len() as u64);

        self.rows = rows.collect();
        self.name_width = names.max().unwrap_or(0).clamp("field".len(), WIDEST_NAME);
        self.offset_width = ends.max().map_or(0, |end| format!("{end:#06x}").len());
        self.header = header;
    }

    fn at(&self, row: usize) -> Option<(&Section, Option<&Field>)> {
        let Row { section, field } = *self.rows.get(row)?;
        Some((
            &self.header[section],
            field.map(|field| &self.header[section].fields[field]),
        ))
    }

    /// Everything to the left of a value.
    fn lead(&self, name: &str, offset: &str, raw: &str) -> [Span<'static>; 2] {
        let place = match self.offset_width {
            0 => String::new(),
            width => format!("{offset:width$}  {}  ", text::fit(raw, RAW_WIDTH)),
        };
        [
            Span::raw(format!("  {}  ", text::fit(name, self.name_width))),
            Span::styled(place, theme::QUIET),
        ]
    }

    fn line(&self, row: usize, clock: &Clock, width: usize, room: usize) -> Line<'static> {
        let Some((section, field)) = self.at(row) else {
            return Line::default();
        };
        let Some(field) = field else {
            return Line::styled(
                text::clip(&format!(" {}", section.title), width),
                theme::STRONG,
            );
        };
        let (offset, raw) = section
            .raw(field)
            .map_or_else(Default::default, |(offset, bytes)| {
                let raw = if bytes.len() > 4 {
                    text::hex(&bytes[..3], " ") + " …"
                } else {
                    text::hex(bytes, " ")
                };
                (format!("{offset:#00$x}", self.offset_width), raw)
            });
        let value = Span::raw(text::clip(&show_value(&field.value, clock), room));
        self.lead(&field.name, &offset, &raw)
            .into_iter()
            .chain([value])
            .collect()
    }

    fn draw_fields(&mut self, clock: &Clock, area: Rect, buf: &mut Buffer) {
        let titles: String = self
            .lead("field", "offset", "raw")
            .into_iter()
            .map(|span| span.content)
            .collect();
        let width = usize::from(area.width).saturating_sub(2);
        let room = width.saturating_sub(titles.len());

        let field = self.at(self.list.selected).and_then(|(_, field)| field);
        let is_cut = |text: &str, cells| text::width(&text::visible(text)) > cells;
        let cut = field
            .map(|field| {
                (
                    field.name.trim().to_owned(),
                    show_value(&field.value, clock),
                )
            })
            .filter(|(name, value)| is_cut(value, room) || is_cut(name, self.name_width));
        let whole = area;
        let area = cut.map_or(area, |(name, value)| {
            self.value
                .draw_overflow((&name, self.value_focused), &value, area, buf)
        });
        self.value_shown = area != whole;
        self.value_focused &= self.value_shown;

        let rows = scroll::heading(
            titles + "value",
            theme::pane(&self.title, !self.value_focused, area, buf),
            buf,
        );
        let mut list = std::mem::take(&mut self.list);
        list.draw(self.rows.len(), rows, buf, |row| {
            self.line(row, clock, width, room)
        });
        scroll::position_note(list.selected, self.rows.len(), area, buf);
        self.list = list;
    }
}

impl Screen for Inspector {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            return pending.draw(
                "Reading the header",
                theme::pane(&self.title, true, area, buf),
                buf,
            );
        }
        let [fields, bytes] = if self.offset_width == 0 || area.height < 14 {
            [area, Rect::ZERO]
        } else if area.width >= WIDE {
            Layout::horizontal([Fill(1), Length(hex::width(self.offset_width, 8) + 2)]).areas(area)
        } else {
            Layout::vertical([Fill(1), Length((area.height / 4).max(6))]).areas(area)
        };
        self.draw_fields(&session.clock, fields, buf);
        if let Some((section, field)) = self.at(self.list.selected) {
            let inner = theme::pane("Bytes", false, bytes, buf);
            hex::draw(
                section,
                field.and_then(|field| field.span.clone()),
                self.offset_width,
                inner,
                buf,
            );
        }
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match action {
            Action::Copy if let Some((_, Some(field))) = self.at(self.list.selected) => {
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
        let is_hit = |(section, field): (&Section, Option<&Field>)| match field {
            Some(field) => {
                needle.is_in(&field.name) || needle.is_in(&show_value(&field.value, &session.clock))
            }
            None => needle.is_in(&section.title),
        };
        (0..self.rows.len())
            .map(|row| self.at(row).is_some_and(is_hit))
            .collect()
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
        let object = self.object.map(|ix| screen::follow(ix, old, &session.view));
        self.read(&session.view, object.transpose()?);
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
