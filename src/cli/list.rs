//! `snaptree list`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Lazy, Plain};
use super::{Opened, Outcome, Status, args};
use crate::forest::Ix;
use crate::text;
use crate::units::Total;
use crate::view::{Tally, View};

/// One very long name must not push the figures of every other row off the screen.
const WIDEST_ALIGNED_LABEL: usize = 72;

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
    let (tree, is_tree) = (view.tree(), opened.query.is_tree());
    let label = |ix| {
        let lanes = if is_tree {
            tree.lanes(ix, false)
        } else {
            String::new()
        };
        let signs = lanes
            .chars()
            .chain([view.labels().symbol(ix), ' '])
            .map(|sign| {
                if opened.ascii {
                    text::ascii(sign)
                } else {
                    sign
                }
            });
        signs.collect::<String>() + &text::visible(&view.labels().label(ix, is_tree))
    };
    let width = rows
        .iter()
        .map(|&ix| text::width(&label(ix)))
        .max()
        .unwrap_or(0)
        .clamp(8, WIDEST_ALIGNED_LABEL);
    let line = |label: &str, tag: &str, cell: &dyn Fn(_) -> String| {
        let cells: Vec<_> = view
            .columns()
            .iter()
            .map(|&column| column.align(&cell(column)))
            .collect();
        let padding = " ".repeat(width.saturating_sub(text::width(label)));
        format!("{label}{padding}  {tag:7}  {}", cells.join("  "))
            .trim_end()
            .to_owned()
    };

    writeln!(
        out,
        "{}",
        line("  object", "", &|column| column.title().into())
    )?;
    for &ix in rows {
        if is_tree && tree.row_of(ix) > 0 && tree.head(tree.chain_of(ix)) == ix {
            writeln!(out)?;
        }
        writeln!(
            out,
            "{}",
            line(&label(ix), view.labels().tag(ix), &|column| column
                .cell(view, ix, clock))
        )?;
    }
    Ok(())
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
    let written = csv.write_record(json::RECORD_COLUMNS).and_then(|()| {
        rows.iter()
            .try_for_each(|&ix| csv.serialize(json::record(view, ix, inert_cell)))
    });
    match written.map_err(csv::Error::into_kind) {
        Ok(()) => csv.flush(),
        // Keeps the kind of the error, which tells a closed pipe from a failure.
        Err(csv::ErrorKind::Io(error)) => Err(error),
        Err(other) => Err(io::Error::other(format!("{other:?}"))),
    }
}

/// Text that neither a terminal nor a spreadsheet will run. A leading `'` makes a formula text;
/// it goes after each `;` too, where spreadsheets in many locales start a new cell.
fn inert_cell(text: &str) -> Cow<'_, str> {
    let is_formula = |cell: &str| {
        cell.trim_start()
            .trim_start_matches('"')
            .starts_with(['=', '+', '-', '@'])
    };
    let text = text::visible(text);
    if !text.split(';').any(is_formula) {
        return text;
    }
    let quoted = text
        .split_inclusive(';')
        .flat_map(|cell| [if is_formula(cell) { "'" } else { "" }, cell]);
    Cow::Owned(quoted.collect())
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
