//! `snaptree schedule`.

use std::io::Write;

use serde::Serialize;

use super::table::{self, Align};
use super::{Opened, Outcome, Status, json};
use crate::units::Timestamp;
use crate::view::{Cadences, Series, VolumeSchedule};

#[derive(Serialize)]
struct Answer<'a> {
    series: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    volume: &'a str,
    name: &'a str,
    cadence: Option<String>,
    runs: usize,
    newest: &'a str,
    last_run: Option<Timestamp>,
    missed: u64,
    #[serde(skip)]
    title: &'a str,
}

pub(super) fn print(opened: &Opened, as_json: bool, out: &mut impl Write) -> Outcome {
    let Opened {
        view, query, clock, ..
    } = opened;
    let schedule = opened.schedule();
    let now = clock.now();
    let has_match = |(volume, series): &(&VolumeSchedule, &Series)| {
        series
            .snapshots
            .iter()
            .chain(&volume.volume)
            .any(|&ix| query.admits(view, ix, now))
    };
    let rows = schedule
        .series_named_by(&query.filter)
        .filter(has_match)
        .filter_map(|(volume, series)| {
            let newest = series
                .newest()
                .map(|run| run.snapshot)
                .or(series.snapshots.last().copied())?;
            Some(Row {
                volume: &volume.id,
                name: &series.name,
                cadence: series.cadence.map(|cadence| cadence.to_string()),
                runs: series.run_count,
                newest: view.forest.id(newest),
                last_run: series.newest().map(|run| run.time),
                missed: series.missed(Cadences::All, view.rule),
                title: &volume.title,
            })
        });
    if as_json {
        json::write(
            out,
            &Answer {
                series: rows.collect(),
            },
        )?;
        return Ok(Status::Clean);
    }
    let columns = [
        ("volume", Align::Left),
        ("series", Align::Left),
        ("cadence", Align::Right),
        ("runs", Align::Right),
        ("last run", Align::Left),
        ("missed", Align::Right),
    ];
    let cells = rows.map(|row| {
        let is_judged = row.cadence.is_some() && row.last_run.is_some();
        [
            row.title.into(),
            row.name.into(),
            row.cadence.unwrap_or("-".into()),
            row.runs.to_string(),
            row.last_run.map_or("-".into(), |time| clock.minute(time)),
            if is_judged {
                row.missed.to_string()
            } else {
                "-".into()
            },
        ]
    });
    table::write(columns, cells, out)?;
    Ok(Status::Clean)
}
