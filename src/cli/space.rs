//! `snaptree space`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Lazy};
use super::table::{self, Align};
use super::{Opened, Outcome, Status, summary};
use crate::forest::Freed;
use crate::text;
use crate::units::{Bytes, Clock, Total};
use crate::view::{Detail, Holding, LargeVolume, Ranking, Stretch, View};

/// The text has this many runs for each of this many volumes. JSON has them all.
const RUNS_SHOWN: usize = 3;
const VOLUMES_WITH_RUNS: usize = 5;
const LARGE_VOLUMES_SHOWN: usize = 5;

#[derive(Serialize)]
struct Answer<'a, Volumes> {
    #[serde(flatten)]
    freed: json::Bounds,
    volumes: Volumes,
    largest_volumes: Vec<Large<'a>>,
}

#[derive(Serialize)]
struct Large<'a> {
    id: &'a str,
    name: &'a str,
    exclusive: Bytes,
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
    estimated: bool,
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
    let run = |run: Stretch| Run {
        ids: run.snapshots.iter().map(|&ix| view.forest.id(ix)).collect(),
        joint: run.joint,
        estimated: run.is_guess,
        freed: json::bounds(Some(&run.freed)),
    };
    let volume = |holding: &Holding| Volume {
        volume: holding.line(view).id(&view.forest),
        snapshots: holding.snapshots(view),
        freed: json::bounds(holding.held.as_ref()),
        sum_of_exclusive: holding.one_by_one,
        runs: ranking
            .stretches(view, holding)
            .into_iter()
            .map(run)
            .collect(),
    };
    let large = |large: &LargeVolume| Large {
        id: view.forest.id(large.volume),
        name: view.forest.name(large.volume),
        exclusive: large.exclusive,
    };
    let volumes = Lazy(|| ranking.holdings.iter().map(volume));
    json::write(
        out,
        &Answer {
            freed: json::bounds(Some(total)),
            volumes,
            largest_volumes: ranking.large_volumes.iter().map(large).collect(),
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
        .map(|caveat| Detail::new("note", caveat.to_string()))
        .collect();
    notes.extend(
        view.overview()
            .advice()
            .into_iter()
            .filter(|_| total.exact().is_none()),
    );
    summary::write_details(&notes, out)?;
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
    write_large_volumes(view, &ranking.large_volumes, out)?;
    write_runs(view, clock, ranking, out)
}

fn write_large_volumes(view: &View, all: &[LargeVolume], out: &mut impl Write) -> io::Result<()> {
    if all.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "\nVolumes that hold the most themselves; a plan removes none of them"
    )?;
    let rows = all.iter().take(LARGE_VOLUMES_SHOWN).map(|large| {
        [
            view.forest.name(large.volume).into(),
            large.exclusive.to_string(),
            view.forest.id(large.volume).into(),
            large.remark(view).into(),
        ]
    });
    let columns = [
        ("volume", Align::Left),
        ("exclusive", Align::Right),
        ("id", Align::Left),
        ("", Align::Left),
    ];
    table::write(columns, rows, out)
}

fn write_runs(
    view: &View,
    clock: &Clock,
    ranking: &Ranking,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut has_guess = false;
    for holding in ranking.holdings.iter().take(VOLUMES_WITH_RUNS) {
        let runs = ranking.stretches(view, holding);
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
                run.joint_words(),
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
        has_guess |= runs.iter().any(|run| run.is_guess);
    }
    if has_guess {
        writeln!(out, "\n{}.", Stretch::GUESS_LEGEND)?;
    }
    Ok(())
}
