//! `snaptree space`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Lazy};
use super::table::{self, Align};
use super::{Opened, Outcome, Status, summary};
use crate::forest::Freed;
use crate::text;
use crate::units::Total;
use crate::view::{Entry, Holding, JointRun, Ranking};

/// The text has this many runs for each of this many volumes. JSON has them all.
const RUNS_SHOWN: usize = 3;
const VOLUMES_WITH_RUNS: usize = 5;

#[derive(Serialize)]
struct Answer<Volumes> {
    #[serde(flatten)]
    freed: json::Bounds,
    volumes: Volumes,
}

#[derive(Serialize)]
struct Volume<'a> {
    volume: &'a str,
    snapshots: Option<usize>,
    #[serde(flatten)]
    freed: json::Bounds,
    sum_of_exclusive: Option<Total>,
    runs: Vec<Run<'a>>,
}

#[derive(Serialize)]
struct Run<'a> {
    ids: Vec<&'a str>,
    joint: Total,
    #[serde(flatten)]
    freed: json::Bounds,
}

pub(super) fn print(opened: &Opened, as_json: bool, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let ranking = Ranking::of(view);
    let total = ranking.total.as_ref().ok_or_else(|| opened.no_reclaim())?;
    if !as_json {
        as_text(opened, &ranking, total, out)?;
        return Ok(Status::Clean);
    }
    let run = |run: JointRun| Run {
        ids: run.snapshots.iter().map(|&ix| view.forest.id(ix)).collect(),
        joint: run.joint,
        freed: json::bounds(Some(&run.freed)),
    };
    let volume = |holding: &Holding| Volume {
        volume: holding.line(view).id(&view.forest),
        snapshots: holding.snapshots(view),
        freed: json::bounds(holding.held.as_ref()),
        sum_of_exclusive: holding.one_by_one,
        runs: ranking.runs(view, holding).into_iter().map(run).collect(),
    };
    let volumes = Lazy(|| ranking.holdings.iter().map(volume));
    json::write(
        out,
        &Answer {
            freed: json::bounds(Some(total)),
            volumes,
        },
    )?;
    Ok(Status::Clean)
}

fn as_text(
    Opened { view, clock, .. }: &Opened,
    ranking: &Ranking,
    total: &Freed,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "Snapshots hold: {total}")?;
    let mut notes: Vec<_> = total
        .caveats
        .iter()
        .map(|caveat| Entry::new("note", caveat.to_string()))
        .collect();
    notes.extend(
        view.overview()
            .advice()
            .into_iter()
            .filter(|_| total.exact().is_none()),
    );
    summary::write_entries(&notes, out)?;
    writeln!(out)?;
    let or_dash = |cell: Option<String>| cell.unwrap_or("-".into());
    let volumes = ranking.holdings.iter().map(|holding| {
        [
            holding.line(view).title(view),
            or_dash(holding.snapshots(view).map(|count| count.to_string())),
            or_dash(holding.held.as_ref().map(Freed::brief)),
            or_dash(holding.one_by_one.map(|sum| sum.to_string())),
        ]
    });
    let columns = [
        ("volume", Align::Left),
        ("snapshots", Align::Right),
        ("held", Align::Right),
        ("one by one", Align::Right),
    ];
    table::write(columns, volumes, out)?;

    for holding in ranking.holdings.iter().take(VOLUMES_WITH_RUNS) {
        let runs = ranking.runs(view, holding);
        if runs.is_empty() {
            continue;
        }
        writeln!(
            out,
            "\nRuns of {}",
            text::visible(&holding.line(view).title(view))
        )?;
        let rows = runs.iter().take(RUNS_SHOWN).map(|run| {
            let first = run.snapshots[0];
            let first = view
                .forest
                .caption(first)
                .unwrap_or(view.forest.name(first))
                .into();
            [
                run.span(view, clock),
                run.snapshots.len().to_string(),
                run.joint.to_string(),
                run.freed.brief(),
                first,
            ]
        });
        let columns = [
            ("first to last", Align::Left),
            ("snapshots", Align::Right),
            ("joint", Align::Right),
            ("frees", Align::Right),
            ("starts at", Align::Left),
        ];
        table::write(columns, rows, out)?;
    }
    Ok(())
}
