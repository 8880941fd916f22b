//! The tree pane.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::table::{GUTTER_WIDTH, SYMBOL_WIDTH, TAG_WIDTH, Table};
use crate::forest::{Ix, Kind};
use crate::text;
use crate::ui::widgets::scroll::{self, Scroll};
use crate::ui::widgets::theme;
use crate::units::Ratio;
use crate::view::{BranchId, Column, Fold, Query, Session, View};

/// Draws the rows of the session's outline that are in sight.
pub(super) fn draw(
    session: &mut Session,
    scroll: &mut Scroll,
    focused: bool,
    area: Rect,
    buf: &mut Buffer,
) {
    let query = session.outline.query();
    let inner = theme::pane(&title(query), focused, area, buf);
    let selected = session.outline.selected_row();
    let len = session.outline.rows().len();
    if len == 0 {
        let words = if query.is_filtered() {
            "Nothing passes this filter."
        } else {
            "This source has no objects."
        };
        // This leaves no row of an earlier frame for a click to land on.
        scroll.draw(0, 0, inner, buf, |_| Line::default());
        theme::placeholder(words, inner, buf);
        return;
    }
    let table = Table::plan(session, inner.width);
    let rows = scroll::heading(column_titles(&table), inner, buf);
    scroll.draw(selected, len, rows, buf, |row| {
        line(session, &table, session.outline.rows()[row], inner.width)
    });
    scroll::position_note(selected, len, area, buf);
}

fn title(query: &Query) -> String {
    let mut title = String::from("Chains");
    if query.is_filtered() {
        title += &format!(" · filter: {}", query.filter_text());
    }
    if let Some(order) = query.order_text() {
        title += &format!(" · {order}");
    }
    title
}

fn column_titles(table: &Table) -> String {
    let mut titles = " ".repeat(GUTTER_WIDTH);
    titles += &text::fit("  object", table.label + table.tags_width());
    for &column in &table.columns {
        titles += &table.cell(column, column.title());
    }
    titles
}

/// What decides how a row looks up to its tag. A folded row stands for its whole branch.
struct Head {
    ix: Ix,
    fold: Option<Fold>,
    has_problems: bool,
    is_marked: bool,
    /// The style of the symbol, the name and the tag.
    style: Style,
}

fn line(session: &mut Session, table: &Table, ix: Ix, width: u16) -> Line<'static> {
    match session.outline.fold_of(&session.view, ix) {
        Some(Fold::Closed(branch)) => folded_line(session, table, ix, branch, width),
        fold => object_line(session, table, ix, fold),
    }
}

/// The row of one object, with its own figures.
fn object_line(session: &Session, table: &Table, ix: Ix, fold: Option<Fold>) -> Line<'static> {
    let Session { view, clock, .. } = session;
    let is_marked = session.marks.has(view, ix);
    let head = Head {
        ix,
        fold,
        has_problems: view.problems_of(ix).next().is_some(),
        is_marked,
        style: if is_marked {
            theme::MARKED
        } else {
            style_of(view, ix)
        },
    };
    let mut line = head.line(session, table);
    line.push_span(head.tag(view, table));
    for column in table.middle_columns() {
        line.push_span(table.cell(column, &column.cell(view, ix, clock)));
    }
    let fill = Column::Fill.cell(view, ix, clock);
    line.extend(fill_spans(table, view.forest[ix].fill(), &fill));
    if view.forest[ix].kind == Kind::Ghost {
        line.style = theme::QUIET;
    }
    line
}

/// The row of a folded branch, with a summary of the branch in place of the middle columns.
fn folded_line(
    session: &mut Session,
    table: &Table,
    ix: Ix,
    branch: BranchId,
    width: u16,
) -> Line<'static> {
    let summary = session.branch_summary(branch);
    let view = &session.view;
    let head = Head {
        ix,
        fold: Some(Fold::Closed(branch)),
        has_problems: summary.has_problems,
        is_marked: session.marks.has_any_of(view, branch),
        style: style_of(view, ix),
    };
    let mut line = head.line(session, table);
    let middle = if table.has_fill() {
        table.middle_width()
    } else {
        usize::from(width).saturating_sub(line.width())
    };
    let tag = head.tag(view, table);
    let room = middle.saturating_sub(tag.content.len());
    let words = " ".repeat(table.gap) + &summary.words(room.saturating_sub(table.gap));
    line.push_span(tag);
    line.push_span(text::fit(&words, room));

    let fill = summary.fill().map(Column::whole_percent);
    line.extend(fill_spans(table, summary.fill(), &fill.unwrap_or_default()));
    line
}

impl Head {
    /// The gutter, the lanes, the symbol and the name, padded to the width of the label.
    fn line(&self, session: &Session, table: &Table) -> Line<'static> {
        let Session { view, clock, .. } = session;
        let is_tree = session.outline.query().is_tree();
        let lanes = if is_tree {
            let is_folded = matches!(self.fold, Some(Fold::Closed(_)));
            view.tree().lanes(self.ix, is_folded)
        } else {
            String::new()
        };
        let room = table
            .label
            .saturating_sub(text::width(&lanes) + SYMBOL_WIDTH);

        let mut name = view.labels().label(self.ix, is_tree);
        if table.has_short_names && text::width(&name) > room {
            name = view.labels().short_label(self.ix, is_tree);
        }
        let name = clip_name(view, self.ix, &name, room);
        let padding = " ".repeat(room.saturating_sub(text::width(&name)));
        let mut name_style = self.style;
        if let Some(needle) = &session.needle
            && needle.matcher(view, clock)(self.ix)
        {
            name_style = name_style.patch(theme::HIT);
        }

        let arrow = match self.fold {
            Some(Fold::Open) => "▾",
            Some(Fold::Closed(_)) => "▸",
            None => " ",
        };
        Line::from(vec![
            theme::warning_sign(self.has_problems),
            Span::raw(arrow),
            theme::mark_sign(self.is_marked),
            Span::styled(lanes, theme::QUIET),
            Span::styled(format!("{} ", view.labels().symbol(self.ix)), self.style),
            Span::styled(name, name_style),
            Span::raw(padding),
        ])
    }

    /// The tag, or nothing in a table without tags.
    fn tag(&self, view: &View, table: &Table) -> Span<'static> {
        if !table.has_tags {
            return Span::default();
        }
        let tag = view.labels().tag(self.ix);
        Span::styled(format!(" {tag:TAG_WIDTH$}"), self.style)
    }
}

/// Cuts an object's name to `room` cells. A caption leads with what matters most, so it loses its
/// end. Other names differ most at their ends, so they lose their middle.
pub(super) fn clip_name(view: &View, ix: Ix, name: &str, room: usize) -> String {
    if view.forest.caption(ix).is_some() {
        text::clip(name, room)
    } else {
        text::clip_middle(name, room)
    }
}

/// The fill column and its bar, or nothing in a table without them.
fn fill_spans(table: &Table, fill: Option<Ratio>, cell: &str) -> Vec<Span<'static>> {
    if !table.has_fill() {
        return Vec::new();
    }
    vec![
        Span::raw(table.cell(Column::Fill, cell) + " "),
        Span::styled(theme::bar(fill, table.bar), theme::BAR),
    ]
}

fn style_of(view: &View, ix: Ix) -> Style {
    match view.forest[ix].kind {
        Kind::Volume => theme::STRONG,
        _ if view.is_daily(ix) => theme::DAILY,
        _ => theme::PLAIN,
    }
}
