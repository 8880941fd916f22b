//! The schedules of a source as the rows of two lists, for the screen.

use foldhash::HashMap;

use super::{Cadences, Report, Schedule, Series, Track, VolumeSchedule};
use crate::units::Timestamp;

/// Positions among the volumes, that volume's series and that series' tracks.
#[derive(Clone, Copy)]
struct Address {
    volume_number: usize,
    series: usize,
    track: usize,
}

/// One series at one cadence.
#[derive(Clone, Copy)]
pub(crate) struct Strip<'a> {
    pub volume: &'a VolumeSchedule,
    pub series: &'a Series,
    pub track: &'a Track,
}

pub(super) struct Rows {
    strips: Vec<Address>,
    /// Newest first: the number of a strip, and a position among its track's findings.
    findings: Vec<(usize, usize)>,
    without_cadence: usize,
    as_of: Timestamp,
}

impl Rows {
    pub(super) fn of(schedule: &Schedule) -> Self {
        let mut rows = Self {
            strips: Vec::new(),
            findings: Vec::new(),
            without_cadence: 0,
            as_of: schedule.as_of(),
        };
        let mut numbers: HashMap<*const Track, usize> = HashMap::default();
        let count = schedule.view.volumes().all.len();
        let volumes = (0..count).map(|number| schedule.judged(number));
        for (volume_number, volume) in volumes.enumerate() {
            for (series, content) in volume
                .into_iter()
                .flat_map(|volume| &volume.series)
                .enumerate()
            {
                rows.without_cadence += usize::from(content.tracks.is_empty());
                for (track, content) in content.tracks.iter().enumerate() {
                    numbers.insert(content, rows.strips.len());
                    rows.strips.push(Address {
                        volume_number,
                        series,
                        track,
                    });
                }
            }
        }
        let place = |report: Report| {
            let strip = *numbers.get(&std::ptr::from_ref(report.track))?;
            Some((strip, report.track.findings.element_offset(report.finding)?))
        };
        rows.findings = schedule
            .reports(Cadences::All)
            .into_iter()
            .filter_map(place)
            .collect();
        rows
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Board<'a> {
    pub(super) schedule: &'a Schedule,
    pub(super) rows: &'a Rows,
}

impl<'a> Board<'a> {
    pub(crate) fn as_of(self) -> Timestamp {
        self.rows.as_of
    }

    /// How many series have no strip.
    pub(crate) fn without_cadence(self) -> usize {
        self.rows.without_cadence
    }

    pub(crate) fn strip_count(self) -> usize {
        self.rows.strips.len()
    }

    /// Those of one volume are neighbours.
    pub(crate) fn strip(self, row: usize) -> Option<Strip<'a>> {
        let address = self.rows.strips.get(row)?;
        let volume = self.schedule.judged(address.volume_number)?;
        let series = &volume.series[address.series];
        Some(Strip {
            volume,
            series,
            track: &series.tracks[address.track],
        })
    }

    pub(crate) fn finding_count(self) -> usize {
        self.rows.findings.len()
    }

    /// A finding, with the row of its strip.
    pub(crate) fn finding(self, row: usize) -> Option<(usize, Report<'a>)> {
        let &(strip, finding) = self.rows.findings.get(row)?;
        let Strip {
            volume,
            series,
            track,
        } = self.strip(strip)?;
        Some((
            strip,
            Report {
                volume,
                series,
                track,
                finding: &track.findings[finding],
            },
        ))
    }

    /// The row of a strip's newest finding.
    pub(crate) fn newest_finding_of(self, strip: usize) -> Option<usize> {
        self.rows.findings.iter().position(|&(own, _)| own == strip)
    }
}
