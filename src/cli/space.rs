//! `snaptree space`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Lazy};
use super::opened::Opened;
use super::outcome::{Outcome, Status};
use super::table::{self, Align, or_dash};
use super::{details, loading};
use crate::forest::{Forest, Freed};
use crate::progress::Work;
use crate::text;
use crate::units::{Bytes, Clock, Total};
use crate::view::{Holding, LargeVolume, Note, Ranking, Runs, Stretch, View};

/// The text has this many stretches for each of this many volumes. JSON has them all.
const STRETCHES_SHOWN: usize = 3;
const VOLUMES_WITH_STRETCHES: usize = 5;
const LARGE_VOLUMES_SHOWN: usize = 5;

#[derive(Serialize)]
struct Answer<'a, Volumes> {
    #[serde(flatten)]
    freed: json::Bounds,
    volumes: Volumes,
    largest_volumes: Vec<Large<'a>>,
    notes: Vec<String>,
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
    runs: Vec<StretchRecord<'a>>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct StretchRecord<'a> {
    ids: Vec<&'a str>,
    joint: Total,
    estimated: bool,
    #[serde(flatten)]
    freed: json::Bounds,
}

impl<'a> Large<'a> {
    fn of(forest: &'a Forest, large: &LargeVolume) -> Self {
        Self {
            id: forest.id(large.volume),
            name: forest.name(large.volume),
            exclusive: large.exclusive,
        }
    }
}

impl<'a> Volume<'a> {
    fn of(view: &'a View, holding: &Holding, runs: &Runs) -> Self {
        let forest = &view.forest;
        Self {
            volume: holding.line(view).id(forest),
            snapshots: holding.snapshots(view),
            freed: json::bounds(holding.held.as_ref()),
            sum_of_exclusive: holding.one_by_one,
            notes: runs
                .doubt
                .iter()
                .chain(&runs.gain)
                .map(Note::to_string)
                .collect(),
            runs: runs
                .stretches
                .iter()
                .map(|stretch| StretchRecord::of(forest, stretch))
                .collect(),
        }
    }
}

impl<'a> StretchRecord<'a> {
    fn of(forest: &'a Forest, stretch: &Stretch) -> Self {
        Self {
            ids: stretch.snapshots.iter().map(|&ix| forest.id(ix)).collect(),
            joint: stretch.joint,
            estimated: stretch.is_guess,
            freed: json::bounds(Some(&stretch.freed)),
        }
    }
}

/// Prints the ranking of the lines by what their snapshots hold, and their largest stretches.
pub(super) fn print(opened: &Opened, as_json: bool, out: &mut impl Write) -> Outcome {
    let Opened { view, clock, .. } = opened;
    let count = if as_json {
        usize::MAX
    } else {
        VOLUMES_WITH_STRETCHES
    };
    let (ranking, runs) = loading::search(|work| rank(view, count, work));
    let total = ranking.total.as_ref().ok_or_else(|| opened.no_reclaim())?;
    if as_json {
        write_json(view, &ranking, &runs, out)?;
        return Ok(Status::Clean);
    }
    writeln!(out, "Snapshots hold: {total}")?;
    details::write(&ranking.grounds(view), out)?;
    writeln!(out)?;
    write_holdings(view, &ranking.holdings, out)?;
    write_large_volumes(view, &ranking.large_volumes, out)?;
    write_stretches(view, clock, &ranking.holdings, &runs, out)?;
    Ok(Status::Clean)
}

/// Ranks the lines, and finds the runs of the first `count`.
fn rank(view: &View, count: usize, work: &Work) -> (Ranking, Vec<Runs>) {
    let ranking = Ranking::asked(view, work);
    let mut runs = Vec::new();
    for holding in ranking.holdings.iter().take(count) {
        runs.push(ranking.runs(view, holding).asked(view, work));
    }
    (ranking, runs)
}

fn write_json(
    view: &View,
    ranking: &Ranking,
    runs: &[Runs],
    out: &mut impl Write,
) -> io::Result<()> {
    let answer = Answer {
        freed: json::bounds(ranking.total.as_ref()),
        volumes: Lazy(|| {
            ranking
                .holdings
                .iter()
                .zip(runs)
                .map(|(holding, runs)| Volume::of(view, holding, runs))
        }),
        largest_volumes: ranking
            .large_volumes
            .iter()
            .map(|large| Large::of(&view.forest, large))
            .collect(),
        notes: ranking.notes().map(|note| note.to_string()).collect(),
    };
    json::write(out, &answer)
}

fn write_holdings(view: &View, holdings: &[Holding], out: &mut impl Write) -> io::Result<()> {
    let rows = holdings.iter().map(|holding| {
        [
            holding.line(view).title(view),
            or_dash(holding.snapshots(view)),
            or_dash(holding.held.as_ref().map(Freed::brief)),
            or_dash(holding.one_by_one),
        ]
    });
    let columns = [
        ("volume", Align::Left),
        ("snapshots", Align::Right),
        ("held", Align::Right),
        ("one by one", Align::Right),
    ];
    table::write(columns, rows, out)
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

fn write_stretches(
    view: &View,
    clock: &Clock,
    holdings: &[Holding],
    runs: &[Runs],
    out: &mut impl Write,
) -> io::Result<()> {
    let mut has_guess = false;
    for (holding, runs) in holdings.iter().zip(runs) {
        let stretches = &runs.stretches;
        if stretches.is_empty() && runs.doubt.is_none() {
            continue;
        }
        writeln!(
            out,
            "\nRuns of {}",
            text::visible(&holding.line(view).title(view))
        )?;
        let rows = stretches
            .iter()
            .take(STRETCHES_SHOWN)
            .map(|stretch| stretch_cells(view, clock, stretch));
        let columns = [
            ("first to last", Align::Left),
            ("snapshots", Align::Right),
            ("joint", Align::Right),
            ("frees", Align::Right),
            ("starts at", Align::Left),
        ];
        table::write(columns, rows, out)?;
        details::write_notes(runs.doubt.as_slice(), out)?;
        has_guess |= stretches.iter().any(|stretch| stretch.is_guess);
    }
    if has_guess {
        writeln!(out, "\n{}.", Stretch::GUESS_LEGEND)?;
    }
    Ok(())
}

fn stretch_cells(view: &View, clock: &Clock, stretch: &Stretch) -> [String; 5] {
    let forest = &view.forest;
    let first = stretch.snapshots[0];
    [
        stretch.span(view, clock),
        stretch.snapshots.len().to_string(),
        stretch.joint_words(),
        stretch.freed.brief(),
        forest.caption(first).unwrap_or(forest.name(first)).into(),
    ]
}
