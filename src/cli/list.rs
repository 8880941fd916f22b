//! `snaptree list`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::args;
use super::json::{self, Lazy, Plain};
use super::opened::Opened;
use super::outcome::{Outcome, Status};
use crate::forest::Ix;
use crate::text;
use crate::units::Total;
use crate::view::{Column, Tally, View};

/// One very long name must not push the figures of every other row off the screen.
const WIDEST_ALIGNED_LABEL: usize = 72;

/// Prints the objects that the query selects as text, JSON or CSV.
pub(super) fn print(opened: &Opened, args: &args::List, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let rows = opened.query.select(view, opened.clock.now());
    if args.json {
        as_json(opened, &rows, out)?;
    } else if args.csv {
        as_csv(view, &rows, out)?;
    } else {
        as_text(opened, &rows, out)?;
    }
    Ok(Status::Clean)
}

fn as_text(opened: &Opened, rows: &[Ix], out: &mut impl Write) -> io::Result<()> {
    let Opened { view, clock, .. } = opened;
    let tree = view.tree();
    let is_tree = opened.query.is_tree();
    let widest = rows
        .iter()
        .map(|&ix| text::width(&label(opened, ix, is_tree)))
        .max();
    let layout = Layout {
        label_width: widest.unwrap_or(0).clamp(8, WIDEST_ALIGNED_LABEL),
        columns: view.columns(),
    };
    layout.write_row("  object", "", |column| column.title().into(), out)?;
    for &ix in rows {
        let starts_a_later_chain =
            is_tree && tree.row_of(ix) > 0 && tree.head(tree.chain_of(ix)) == ix;
        if starts_a_later_chain {
            writeln!(out)?;
        }
        let label = label(opened, ix, is_tree);
        let tag = view.labels().tag(ix);
        layout.write_row(&label, tag, |column| column.cell(view, ix, clock), out)?;
    }
    Ok(())
}

/// The start of an object's row: its lanes in a tree, its symbol and its name.
fn label(opened: &Opened, ix: Ix, is_tree: bool) -> String {
    let view = &opened.view;
    let mut label = if is_tree {
        view.tree().lanes(ix, false)
    } else {
        String::new()
    };
    label.extend([view.labels().symbol(ix), ' ']);
    if opened.ascii {
        label = label.chars().map(text::ascii).collect();
    }
    label + &text::visible(&view.labels().label(ix, is_tree))
}

/// The columns of the text.
struct Layout<'a> {
    label_width: usize,
    columns: &'a [Column],
}

impl Layout<'_> {
    fn write_row(
        &self,
        label: &str,
        tag: &str,
        cell: impl Fn(Column) -> String,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let cells = Vec::from_iter(
            self.columns
                .iter()
                .map(|&column| column.align(&cell(column))),
        );
        let padding = " ".repeat(self.label_width.saturating_sub(text::width(label)));
        let row = format!("{label}{padding}  {tag:7}  {}", cells.join("  "));
        writeln!(out, "{}", row.trim_end())
    }
}

#[derive(Serialize)]
struct Listing<'a, Objects> {
    format: &'a str,
    objects: Objects,
    summary: Summary<'a>,
    /// The same figures over the listed objects alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    filtered: Option<Figures>,
    problems: Vec<json::Problem<'a>>,
}

#[derive(Serialize)]
struct Summary<'a> {
    #[serde(flatten)]
    figures: Figures,
    approximate: bool,
    #[serde(flatten)]
    facts: BTreeMap<&'a str, Option<Plain<'a>>>,
}

#[derive(Serialize)]
struct Figures {
    volumes: usize,
    snapshots: usize,
    daily: usize,
    daily_size: Total,
    daily_stored: Total,
    fill_ratio: Option<f64>,
}

impl From<&Tally> for Figures {
    fn from(tally: &Tally) -> Self {
        Self {
            volumes: tally.volumes,
            snapshots: tally.snapshots,
            daily: tally.daily,
            daily_size: tally.daily_size,
            daily_stored: tally.daily_stored,
            fill_ratio: tally.ratio().ok().map(|ratio| ratio.approximate()),
        }
    }
}

fn as_json(opened: &Opened, rows: &[Ix], out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    let listing = Listing {
        format: opened.format,
        objects: Lazy(|| rows.iter().map(|&ix| json::record(view, ix, |text| text))),
        summary: Summary {
            figures: view.total().into(),
            approximate: view.forest.is_approximate,
            facts: view
                .forest
                .facts
                .iter()
                .map(|fact| (fact.key, fact.value.as_ref().map(Plain)))
                .collect(),
        },
        filtered: opened.filtered().as_ref().map(Figures::from),
        problems: json::problems(&view.forest),
    };
    json::write(out, &listing)
}

fn as_csv(view: &View, rows: &[Ix], out: &mut impl Write) -> io::Result<()> {
    let mut csv = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(out);
    match write_records(view, rows, &mut csv).map_err(csv::Error::into_kind) {
        Ok(()) => csv.flush(),
        // Keeps the kind of the error, which tells a closed pipe from a failure.
        Err(csv::ErrorKind::Io(error)) => Err(error),
        Err(other) => Err(io::Error::other(format!("{other:?}"))),
    }
}

fn write_records(view: &View, rows: &[Ix], csv: &mut csv::Writer<impl Write>) -> csv::Result<()> {
    csv.write_record(json::RECORD_COLUMNS)?;
    for &ix in rows {
        csv.serialize(json::record(view, ix, inert_cell))?;
    }
    Ok(())
}

/// Text that neither a terminal nor a spreadsheet will run. A leading `'` makes a formula text;
/// it goes after each `;` too, where spreadsheets in many locales start a new cell.
fn inert_cell(text: &str) -> Cow<'_, str> {
    let text = text::visible(text);
    if !text.split(';').any(is_formula) {
        return text;
    }
    let mut quoted = String::new();
    for cell in text.split_inclusive(';') {
        if is_formula(cell) {
            quoted.push('\'');
        }
        quoted.push_str(cell);
    }
    Cow::Owned(quoted)
}

fn is_formula(cell: &str) -> bool {
    cell.trim_start()
        .trim_start_matches('"')
        .starts_with(['=', '+', '-', '@'])
}

#[cfg(test)]
mod tests {
    use super::inert_cell;

    #[test]
    fn no_cell_becomes_a_formula() {
        for (text, cell) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("-2", "'-2"),
            ("a;+b", "a;'+b"),
            ("\t=1", r"\x09=1"),
            ("tank@a-b", "tank@a-b"),
        ] {
            assert_eq!(inert_cell(text), cell);
        }
    }
}
