//! `snaptree schedule`.

use std::io::{self, Write};

use serde::Serialize;

use super::json;
use super::opened::Opened;
use super::outcome::{Outcome, Status};
use super::table::{self, Align, or_dash};
use crate::units::{Clock, Timestamp};
use crate::view::{Cadences, Series, View, VolumeSchedule};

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
    #[serde(skip)]
    is_judged: bool,
}

impl<'a> Row<'a> {
    /// `None` for a series without snapshots.
    fn of(view: &'a View, volume: &'a VolumeSchedule, series: &'a Series) -> Option<Self> {
        Some(Self {
            volume: &volume.id,
            name: &series.name,
            cadence: series.cadence.map(|cadence| cadence.to_string()),
            runs: series.run_count,
            newest: view.forest.id(series.newest_snapshot()?),
            last_run: series.newest().map(|run| run.time),
            missed: series.missed(Cadences::All, view.rule),
            title: &volume.title,
            is_judged: series.is_judged(),
        })
    }

    fn cells(self, clock: &Clock) -> [String; 6] {
        let missed = if self.is_judged {
            Some(self.missed)
        } else {
            None
        };
        [
            self.title.into(),
            self.name.into(),
            or_dash(self.cadence),
            self.runs.to_string(),
            or_dash(self.last_run.map(|time| clock.minute(time))),
            or_dash(missed),
        ]
    }
}

/// Prints a row for each series of which a snapshot, or the volume, passes the filter.
pub(super) fn print(opened: &Opened, as_json: bool, out: &mut impl Write) -> Outcome {
    let Opened {
        view, query, clock, ..
    } = opened;
    let schedule = opened.schedule();
    let rows = schedule
        .series_passing(query)
        .filter_map(|(volume, series)| Row::of(view, volume, series));
    if as_json {
        let series = rows.collect();
        json::write(out, &Answer { series })?;
    } else {
        write_table(rows, clock, out)?;
    }
    Ok(Status::Clean)
}

fn write_table<'a>(
    rows: impl Iterator<Item = Row<'a>>,
    clock: &Clock,
    out: &mut impl Write,
) -> io::Result<()> {
    let columns = [
        ("volume", Align::Left),
        ("series", Align::Left),
        ("cadence", Align::Right),
        ("runs", Align::Right),
        ("last run", Align::Left),
        ("missed", Align::Right),
    ];
    table::write(columns, rows.map(|row| row.cells(clock)), out)
}
