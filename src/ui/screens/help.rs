//! The help screen, made from the key table.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::keys;
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::Motion;
use crate::ui::widgets::theme;

const KEYS_WIDTH: usize = 13;
const COLUMN_WIDTH: usize = 38;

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

#[derive(Default)]
pub(crate) struct Help {
    pager: Pager,
}

impl Help {
    pub(crate) fn draw(&mut self, area: Rect, buf: &mut Buffer) {
        self.pager.draw(("Help", true), area, buf, |inner| {
            lines(usize::from(inner.width) / COLUMN_WIDTH)
        });
    }

    pub(crate) fn travel(&mut self, motion: Motion) {
        self.pager.travel(motion);
    }
}

/// Each group goes to the column that is shortest so far.
fn lines(columns: usize) -> Vec<Line<'static>> {
    let bindings = keys::TABLE.iter().map(|(title, bindings)| {
        let names = |keys: &[keys::Key]| {
            keys.iter()
                .map(|key| key.name())
                .collect::<Vec<_>>()
                .join(" ")
        };
        group(
            title,
            bindings
                .iter()
                .map(|binding| (names(binding.keys), binding.help)),
        )
    });
    let legends = LEGENDS.iter().map(|(title, rows)| {
        group(
            title,
            rows.iter().map(|&(sign, words)| (sign.into(), words)),
        )
    });

    let mut columns = vec![Vec::new(); columns.clamp(1, 3)];
    for group in bindings.chain(legends) {
        if let Some(shortest) = columns.iter_mut().min_by_key(|column| column.len()) {
            shortest.extend(group);
        }
    }
    let height = columns.iter().map(Vec::len).max().unwrap_or(1) - 1;
    let row = |row: usize| {
        columns
            .iter()
            .flat_map(move |column| column.get(row).cloned().unwrap_or_else(blank))
            .collect()
    };
    (0..height).map(row).collect()
}

fn group(
    title: &str,
    rows: impl Iterator<Item = (String, &'static str)>,
) -> Vec<Vec<Span<'static>>> {
    let title = vec![Span::styled(text::fit(title, COLUMN_WIDTH), theme::QUIET)];
    let rows = rows.map(|(keys, help)| {
        vec![
            Span::styled(text::fit(&keys, KEYS_WIDTH), theme::STRONG),
            Span::raw(text::fit(help, COLUMN_WIDTH - KEYS_WIDTH)),
        ]
    });
    [title].into_iter().chain(rows).chain([blank()]).collect()
}

fn blank() -> Vec<Span<'static>> {
    vec![Span::raw(" ".repeat(COLUMN_WIDTH))]
}
