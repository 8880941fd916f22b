//! The help screen, made from the key table.
//!
//! Its sections are dealt out to up to three columns, each to the column that is shortest so far.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::keys::{self, Key};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::Motion;
use crate::ui::widgets::theme;

const KEYS_WIDTH: usize = 13;
const COLUMN_WIDTH: usize = 38;
const MOST_COLUMNS: usize = 3;

/// What the signs mean, under headings like those of the key table.
const LEGENDS: &[(&str, &[(&str, &str)])] = &[
    (
        "Signs",
        &[
            ("■", "volume"),
            ("●", "daily snapshot"),
            ("○", "other snapshot"),
            ("◌", "ghost: only inherited"),
            ("Δ", "delta"),
            ("◆", "marked"),
            ("!", "has a problem"),
        ],
    ),
    (
        "Plans, after P",
        &[
            ("daily 7", "also hourly to yearly"),
            ("last 10", "keep the newest ten"),
            ("within 2m", "keep two months"),
            ("within-daily", "7d: a week of dailies"),
            ("tag keep", "keep those with the tag"),
            ("free 10G", "the fewest that free it"),
            ("oldest-first", "free in order of age"),
        ],
    ),
    (
        "Filter terms, which must all hold",
        &[
            ("daily", "also !daily, problem"),
            ("volume=NAME", "it and its snapshots"),
            ("kind=volume", "also name=, id=, tag="),
            ("host=NAME", "also path="),
            ("fill>80%", "with < <= = != >= >"),
            ("size>=1G", "also stored, exclusive"),
            ("age<7d", "also gap"),
            ("created", ">=2024-01-05"),
            ("word \"a b\"", "in a name; * is any text"),
        ],
    ),
];

/// The rows under one heading, each of them one column wide. The last row is blank.
type Section = Vec<Line<'static>>;

pub(crate) struct Help {
    sections: Vec<Section>,
    pager: Pager,
}

impl Help {
    /// `view_keys` has the key of each view, with the words for it.
    pub(crate) fn new(mut view_keys: impl Iterator<Item = (Key, &'static str)>) -> Self {
        let mut sections = Vec::new();
        for section in keys::TABLE {
            let mut rows = vec![heading_row(section.heading)];
            if section.lists_views {
                for (key, words) in &mut view_keys {
                    rows.push(row(&key.name(), words));
                }
            }
            for binding in section.bindings {
                let names: Vec<_> = binding.keys.iter().map(|key| key.name()).collect();
                rows.push(row(&names.join(" "), binding.help));
            }
            rows.push(blank_row());
            sections.push(rows);
        }
        for (heading, signs) in LEGENDS {
            let mut rows = vec![heading_row(heading)];
            rows.extend(signs.iter().map(|(sign, words)| row(sign, words)));
            rows.push(blank_row());
            sections.push(rows);
        }
        Self {
            sections,
            pager: Pager::default(),
        }
    }

    pub(crate) fn draw(&mut self, area: Rect, buf: &mut Buffer) {
        self.pager.draw("Help", true, area, buf, |inner| {
            in_columns(&self.sections, usize::from(inner.width) / COLUMN_WIDTH)
        });
    }

    pub(crate) fn travel(&mut self, motion: Motion) {
        self.pager.travel(motion);
    }
}

fn in_columns(sections: &[Section], count: usize) -> Vec<Line<'static>> {
    let mut columns = vec![Vec::new(); count.clamp(1, MOST_COLUMNS)];
    for section in sections {
        if let Some(shortest) = columns.iter_mut().min_by_key(|column| column.len()) {
            shortest.extend_from_slice(section);
        }
    }
    // The blank row at the end of the longest column is left out.
    let height = columns.iter().map(Vec::len).max().unwrap_or(1) - 1;
    let mut lines = vec![Line::default(); height];
    for mut column in columns {
        column.resize(height, blank_row());
        for (line, row) in lines.iter_mut().zip(column) {
            line.extend(row);
        }
    }
    lines
}

fn heading_row(heading: &str) -> Line<'static> {
    Span::styled(text::fit(heading, COLUMN_WIDTH), theme::QUIET).into()
}

fn row(keys: &str, words: &str) -> Line<'static> {
    Line::from(vec![
        Span::styled(text::fit(keys, KEYS_WIDTH), theme::STRONG),
        Span::raw(text::fit(words, COLUMN_WIDTH - KEYS_WIDTH)),
    ])
}

fn blank_row() -> Line<'static> {
    Line::raw(" ".repeat(COLUMN_WIDTH))
}
