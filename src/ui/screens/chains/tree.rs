//! The tree pane.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::table::{GUTTER_WIDTH, TAG_WIDTH, Table};
use crate::forest::{Ix, Kind};
use crate::text;
use crate::ui::widgets::scroll::{self, Scroll};
use crate::ui::widgets::theme;
use crate::units::Ratio;
use crate::view::{Column, Fold, Session, View};

pub(super) fn draw(
    session: &mut Session,
    scroll: &mut Scroll,
    focused: bool,
    area: Rect,
    buf: &mut Buffer,
) {
    let query = session.outline.query();
    let filter = query
        .is_filtered()
        .then(|| format!("filter: {}", query.filter_text()));
    let title: Vec<_> = ["Chains".into()]
        .into_iter()
        .chain(filter)
        .chain(query.order_text())
        .collect();
    let inner = theme::pane(&title.join(" · "), focused, area, buf);
    let (selected, len) = (session.outline.selected_row(), session.outline.rows().len());
    if len == 0 {
        let words = if query.is_filtered() {
            "Nothing passes this filter."
        } else {
            "This source has no objects."
        };
        scroll.draw((0, 0), inner, buf, |_| Line::default());
        return theme::placeholder(words, inner, buf);
    }
    let table = Table::plan(session, inner.width);
    let rows = scroll::heading(titles(&table), inner, buf);
    scroll.draw((selected, len), rows, buf, |row| {
        line(session, &table, session.outline.rows()[row], inner.width)
    });
    scroll::position_note(selected, len, area, buf);
}

fn titles(table: &Table) -> String {
    let tags = if table.has_tags { 1 + TAG_WIDTH } else { 0 };
    let mut titles = " ".repeat(GUTTER_WIDTH) + &text::fit("  object", table.label + tags);
    for &column in &table.columns {
        titles += &" ".repeat(table.gap);
        titles += &column.align(column.title());
    }
    titles
}

fn line(session: &mut Session, table: &Table, ix: Ix, width: u16) -> Line<'static> {
    let fold = session.outline.fold_of(&session.view, ix);
    let summary = match fold {
        Some(Fold::Closed(branch)) => Some(session.branch_summary(branch)),
        _ => None,
    };
    let Session { view, clock, .. } = &*session;
    let is_marked = match fold {
        Some(Fold::Closed(branch)) => session.marks.has_any_of(view, branch),
        _ => session.marks.has(view, ix),
    };
    let style = if is_marked && summary.is_none() {
        theme::MARKED
    } else {
        style_of(view, ix)
    };
    let is_tree = session.outline.query().is_tree();
    let has_problems = summary.map_or_else(
        || view.problems_of(ix).next().is_some(),
        |summary| summary.has_problems,
    );
    let is_hit = session
        .needle
        .as_ref()
        .is_some_and(|needle| needle.matcher(view, clock)(ix));
    let lanes = if is_tree {
        view.tree().lanes(ix, summary.is_some())
    } else {
        String::new()
    };
    let room = table.label.saturating_sub(text::width(&lanes) + 2);

    let label = match view.labels().label(ix, is_tree) {
        whole if table.has_short_names && text::width(&whole) > room => {
            view.labels().short_label(ix, is_tree)
        }
        whole => whole,
    };
    let name = clip_name(view, ix, &label, room);
    let padding = " ".repeat(room.saturating_sub(text::width(&name)));

    let mut line = Line::from(vec![
        Span::styled(if has_problems { "!" } else { " " }, theme::WARNING),
        Span::raw(match fold {
            Some(Fold::Open) => "▾",
            Some(Fold::Closed(_)) => "▸",
            None => " ",
        }),
        Span::styled(if is_marked { "◆" } else { " " }, theme::MARKED),
        Span::styled(lanes, theme::QUIET),
        Span::styled(format!("{} ", view.labels().symbol(ix)), style),
        Span::styled(
            name,
            if is_hit {
                style.patch(theme::HIT)
            } else {
                style
            },
        ),
        Span::raw(padding),
    ]);
    if let Some(summary) = summary {
        let tag = if table.has_tags {
            format!(" {:TAG_WIDTH$}", view.labels().tag(ix))
        } else {
            String::new()
        };
        let room = match table.columns.contains(&Column::Fill) {
            true => table.middle_width(),
            false => usize::from(width).saturating_sub(line.width()),
        };
        let words = text::fit(
            &format!(
                "{:1$}{2}",
                "",
                table.gap,
                summary.words(room.saturating_sub(tag.len() + table.gap))
            ),
            room.saturating_sub(tag.len()),
        );
        line.extend([Span::styled(tag, style), Span::raw(words)]);
        let cell = summary
            .fill()
            .map(Column::whole_percent)
            .unwrap_or_default();
        line.extend(fill_spans(table, summary.fill(), &cell));
        return line;
    }
    if table.has_tags {
        line.push_span(Span::styled(
            format!(" {:TAG_WIDTH$}", view.labels().tag(ix)),
            style,
        ));
    }
    for &column in table
        .columns
        .iter()
        .filter(|&&column| column != Column::Fill)
    {
        line.push_span(" ".repeat(table.gap) + &column.align(&column.cell(view, ix, clock)));
    }
    line.extend(fill_spans(
        table,
        view.forest[ix].fill(),
        &Column::Fill.cell(view, ix, clock),
    ));
    if view.forest[ix].kind == Kind::Ghost {
        line.style(theme::QUIET)
    } else {
        line
    }
}

/// A caption leads with what matters most; names differ most at their ends.
pub(super) fn clip_name(view: &View, ix: Ix, name: &str, room: usize) -> String {
    if view.forest.caption(ix).is_some() {
        text::clip(name, room)
    } else {
        text::clip_middle(name, room)
    }
}

fn fill_spans(table: &Table, fill: Option<Ratio>, cell: &str) -> Vec<Span<'static>> {
    if !table.columns.contains(&Column::Fill) {
        return Vec::new();
    }
    vec![
        Span::raw(" ".repeat(table.gap) + &Column::Fill.align(cell) + " "),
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
