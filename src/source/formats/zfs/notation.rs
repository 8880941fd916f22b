//! Telling from the start of a listing how it is written.

use std::ops::Range;

use super::cells::{self, Layout, Separator};
use super::paste::{Destruction, Invocation, is_complaint, is_empty_answer, is_noise};
use super::values::{Columns, Date, Name, Property};
use crate::source::toolkit::lines::{Lines, is_elision, without_markup};
use crate::units::Bytes;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Notation {
    Json,
    /// Rows follow a header or a command that names their columns, and what stands above that is noise.
    Table,
    Headerless(Layout),
    /// Only messages, such as `no datasets available`.
    Messages,
}

/// The start of the listing, without a last line that may be cut.
fn first_lines(head: &[u8], is_whole: bool) -> Vec<String> {
    let (mut reader, mut lines) = (Lines::new(head), Vec::new());
    while let Ok(Some((_, line))) = reader.next() {
        lines.push(without_markup(line).to_owned());
    }
    if !is_whole && lines.len() > 1 && !lines[lines.len() - 1].trim_start().starts_with('{') {
        lines.pop();
    }
    lines
}

impl Notation {
    /// `None` if nothing tells the columns apart.
    pub(super) fn of(head: &[u8], is_whole: bool, columns: Option<&Columns>) -> Option<Self> {
        let lines = first_lines(head, is_whole);
        let mut from_brace = lines
            .iter()
            .skip_while(|line| !line.trim_start().starts_with('{'));
        if from_brace
            .any(|line| line.contains("\"datasets\"") || line.contains("\"output_version\""))
        {
            return Some(Self::Json);
        }
        if lines.iter().any(|line| Layout::of_header(line).is_some()) {
            return Some(Self::Table);
        }

        let commands = Vec::from_iter(lines.iter().filter_map(|line| Invocation::parse(line)));
        if columns.is_none() && commands.first().is_some_and(|command| command.is_explicit) {
            return Some(Self::Table);
        }

        let has_tabs = lines.iter().any(|line| line.trim().contains('\t'));
        let is_row = |line: &&String| {
            !is_complaint(line)
                && !is_elision(line)
                && Invocation::parse(line).is_none()
                && if has_tabs {
                    line.trim().contains('\t')
                } else {
                    !is_noise(line)
                }
        };
        let rows: Vec<&str> = lines
            .iter()
            .filter(is_row)
            .map(|line| line.trim())
            .collect();
        if rows.is_empty() {
            return lines
                .iter()
                .any(|line| is_complaint(line) || is_empty_answer(line))
                .then_some(Self::Messages);
        }
        let separator = if has_tabs {
            Separator::Tab
        } else {
            Separator::Space
        };
        let layout = match columns {
            Some(Columns(columns)) => Layout::headerless(
                columns.clone(),
                if columns.len() == 1 {
                    Separator::Tab
                } else {
                    separator
                },
            ),
            None => guess(&rows, separator)?,
        };
        Some(Self::Headerless(layout))
    }
}

/// Whether the cells of a row look like those of some columns.
type Shape<'a> = &'a dyn Fn(&[&str]) -> bool;

fn guess(rows: &[&str], separator: Separator) -> Option<Layout> {
    use Property::{Creation, Referenced, Used};
    let names_only = Layout::headerless(vec![Property::Name], Separator::Tab);
    if rows
        .iter()
        .any(|row| matches!(Destruction::parse(row), Some(Destruction::Of(_))))
    {
        return Some(names_only);
    }
    let mut spans: Vec<Range<usize>> = Vec::new();
    let cut: Vec<Vec<&str>> = rows
        .iter()
        .map(|row| {
            cells::split(row, separator, &mut spans);
            let remark = spans.iter().skip(1).position(|span| {
                row[span.clone()].starts_with(['#', '<', '(']) || row[span.clone()].ends_with('>')
            });
            spans.truncate(remark.map_or(usize::MAX, |cells| cells + 1));
            spans.iter().map(|span| &row[span.clone()]).collect()
        })
        .collect();
    let is_named = |row: &[&str]| Name::parse(row[0]).is_some();

    let is_size = |cell: &str| cell.parse::<Bytes>().is_ok();
    // Without tabs, any prose could have a word such as `type` in second place.
    let is_telling = |property, value| match separator {
        Separator::Tab => Property::WANTED.contains(&property),
        _ if property == Creation => {
            Date::at_start_of(value).is_some() || value.parse::<u32>().is_ok()
        }
        _ => matches!(property, Used | Referenced | Property::Written) && is_size(value),
    };
    let gets = cut.iter().filter(|row| {
        matches!(row.len(), 3 | 4) && is_named(row) && is_telling(Property::of(row[1]), row[2])
    });
    if let Some(len) = gets.map(Vec::len).max() {
        return Some(Layout::headerless(Property::GET[..len].into(), separator));
    }

    let has_default_shape = |row: &[&str]| match *row {
        [name, _, available, _, mountpoint] if name.contains('@') => {
            [available, mountpoint] == ["-"; 2]
        }
        [_, _, available, _, mountpoint] => {
            (available == "-" || is_size(available))
                && (mountpoint.starts_with('/') || ["none", "legacy", "-"].contains(&mountpoint))
        }
        _ => false,
    };
    let sound = cut
        .iter()
        .filter(|row| has_default_shape(row) && is_named(row) && is_size(row[1]) && is_size(row[3]))
        .count();
    if 2 * sound >= cut.len()
        && cut
            .iter()
            .all(|row| row.len() != 5 || has_default_shape(row))
    {
        return Some(Layout::headerless(Property::DEFAULT.into(), separator));
    }

    let is_date = |cell: &str| Date::at_start_of(cell).is_some();
    let has_space_shape = |row: &[&str]| match row {
        [name, "-", used, rest @ ..] if name.contains('@') => is_size(used) && rest == ["-"; 4],
        [_, sizes @ ..] => sizes.len() == 6 && sizes.iter().all(|size| is_size(size)),
        [] => false,
    };
    let shapes: [(&[Property], Shape); 4] = [
        (&Property::SPACE, &|row| {
            is_named(row) && has_space_shape(row)
        }),
        (&[Property::Name, Creation], &|row| {
            is_named(row) && is_date(row[1])
        }),
        (&[Creation, Property::Name], &|row| {
            is_date(row[0]) && is_named(&row[1..])
        }),
        (&Property::HOLDS, &|row| {
            row[0].contains('@') && !is_size(row[1]) && is_date(row[2])
        }),
    ];
    for (columns, has_shape) in shapes {
        let mut as_long = cut.iter().filter(|row| row.len() == columns.len());
        if 2 * as_long.clone().count() > cut.len() && as_long.all(|row| has_shape(row)) {
            return Some(Layout::headerless(columns.into(), separator));
        }
    }

    // A name may hold a space, but a row of figures whose tabs were lost is no name.
    let is_name = |(row, cells): (&&str, &Vec<&str>)| {
        Name::parse(row).is_some()
            && !row.contains("  ")
            && cells[1..].iter().filter(|cell| is_size(cell)).count() < 2
    };
    let are_names = rows.iter().zip(&cut).all(is_name) && rows.iter().any(|row| row.contains('@'));
    are_names.then_some(names_only)
}
