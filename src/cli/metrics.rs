//! `snaptree metrics`, in the text format of Prometheus.

use std::fmt::Display;
use std::io::{self, Write};

use foldhash::HashMap;

use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status};
use crate::text;
use crate::view::{SeriesGauges, VolumeGauges};

/// A volume or a series, with the labels that tell it from all others.
struct Labelled<'a, T> {
    labels: String,
    gauges: &'a T,
}

/// Prints the gauges of the source, of each volume and of each series.
pub(super) fn print(opened: &Opened, out: &mut impl Write) -> Outcome {
    let schedule = opened.schedule();
    let all = VolumeGauges::all(&schedule, &opened.query);
    if all.is_empty() && opened.query.is_filtered() {
        // An alert on a figure that is absent never fires.
        return Err(Failure::NoMatch(opened.location.clone()));
    }
    let source = label("source", &opened.location.to_string());
    let mut taken = Taken::default();
    let mut volumes = Vec::new();
    let mut series = Vec::new();
    for volume in &all {
        let labels = taken.unique(
            &format!("{source},{}", label("volume", volume.name)),
            "id",
            volume.id,
        );
        for own in &volume.series {
            let cadence = label("cadence", &own.cadence);
            series.push(Labelled {
                labels: taken.unique(&format!("{labels},{cadence}"), "series", own.name),
                gauges: own,
            });
        }
        volumes.push(Labelled {
            labels,
            gauges: volume,
        });
    }
    write_source(opened, &source, out)?;
    write_volumes(&volumes, out)?;
    write_series(&series, out)?;
    Ok(Status::Clean)
}

fn write_source(opened: &Opened, labels: &str, out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    let source = [Labelled {
        labels: labels.into(),
        gauges: &opened.filtered().unwrap_or(*view.total()),
    }];
    let problems = view.forest.problems.all().len();
    write_gauge(
        "problems",
        "Problems that were found while reading the source.",
        &source,
        |_| Some(problems),
        out,
    )?;
    write_gauge(
        "fill_ratio",
        "The size-weighted fill ratio of the daily snapshots.",
        &source,
        |tally| Some(tally.ratio().ok()?.decimal()),
        out,
    )
}

fn write_volumes(volumes: &[Labelled<VolumeGauges>], out: &mut impl Write) -> io::Result<()> {
    write_gauge(
        "volume_snapshots",
        "The snapshots that a volume has.",
        volumes,
        |volume| volume.snapshots,
        out,
    )?;
    write_gauge(
        "volume_newest_snapshot_timestamp_seconds",
        "When the newest snapshot of a volume was taken.",
        volumes,
        |volume| Some(volume.newest?.get()),
        out,
    )?;
    write_gauge(
        "volume_held_at_least_bytes",
        "The least that deleting the snapshots of a volume would free.",
        volumes,
        |volume| Some(volume.held_at_least?.0),
        out,
    )?;
    write_gauge(
        "volume_held_at_most_bytes",
        "The most that deleting the snapshots of a volume would free.",
        volumes,
        |volume| Some(volume.held_at_most?.0),
        out,
    )?;
    write_gauge(
        "volume_left_out",
        "1 for a volume on which no new snapshots are due, as after a rollback.",
        volumes,
        |volume| if volume.is_watched { None } else { Some(1) },
        out,
    )
}

fn write_series(series: &[Labelled<SeriesGauges>], out: &mut impl Write) -> io::Result<()> {
    write_gauge(
        "series_last_run_timestamp_seconds",
        "When a series with a cadence last ran.",
        series,
        |series| Some(series.last_run.get()),
        out,
    )?;
    write_gauge(
        "series_missed_runs",
        "The runs that a series has missed, within the history that is still kept.",
        series,
        |series| Some(series.missed),
        out,
    )
}

/// Writes one metric, with a line for each of the `subjects` whose `value` is known.
fn write_gauge<T, V: Display>(
    name: &str,
    help: &str,
    subjects: &[Labelled<T>],
    value: impl Fn(&T) -> Option<V>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut is_announced = false;
    for Labelled { labels, gauges } in subjects {
        let Some(value) = value(gauges) else {
            continue;
        };
        if !is_announced {
            writeln!(out, "# HELP snaptree_{name} {help}")?;
            writeln!(out, "# TYPE snaptree_{name} gauge")?;
            is_announced = true;
        }
        writeln!(out, "snaptree_{name}{{{labels}}} {value}")?;
    }
    Ok(())
}

/// `name="value"`, in which no text from a source can end the value or the line.
fn label(name: &str, value: &str) -> String {
    let value = text::visible(value)
        .replace('\\', "\\\\")
        .replace('"', "\\\"");
    format!("{name}=\"{value}\"")
}

/// How often each set of labels has been used. A collector refuses one that comes twice, and two
/// series can have the same name.
#[derive(Default)]
struct Taken(HashMap<String, usize>);

impl Taken {
    /// Joins the `leading` labels and a last one. From the second use of that set on, the last value
    /// gets a number: `series="auto-* (2)"`.
    fn unique(&mut self, leading: &str, name: &str, value: &str) -> String {
        let plain = format!("{leading},{}", label(name, value));
        let mut unique = plain.clone();
        while self.0.contains_key(&unique) {
            let count = self.0.entry(plain.clone()).or_default();
            *count += 1;
            unique = format!("{leading},{}", label(name, &format!("{value} ({count})")));
        }
        self.0.insert(unique.clone(), 1);
        unique
    }
}
