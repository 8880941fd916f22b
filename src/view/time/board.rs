//! The schedules of a source as the rows of two lists, for the screen: strips and findings.
//!
//! A volume has a strip for each series with a cadence, and then one for each `--expect`. The volumes
//! without snapshots come last.

mod calendar;
mod strip;

use foldhash::HashMap;

use calendar::Calendar;
use strip::Content;
pub(crate) use strip::{Notice, Strip};

use super::expected::{Expectation, Register, Shortfall};
use super::schedule::{Cadences, Schedule, Track};
use crate::units::Timestamp;
use crate::view::{Filter, View, Watched};

/// Where the content of a strip is.
enum Address {
    /// Positions among the volumes, that volume's series and that series' tracks.
    Track {
        volume: usize,
        series: usize,
        track: usize,
    },
    Expected(Box<Calendar>),
    NoSnapshots(Watched),
}

/// Where a finding is.
enum Found {
    Shortfall(Box<Shortfall>),
    /// A position among the findings of a strip's track.
    InTrack(usize),
}

/// What a [`Board`] shows. It takes a pass over every snapshot, so it is kept.
pub(in crate::view) struct Rows {
    strips: Vec<Address>,
    /// Each with the row of its strip. What was expected comes first, and then the newest.
    findings: Vec<(usize, Found)>,
    without_cadence: usize,
    as_of: Timestamp,
}

impl Rows {
    pub(in crate::view) fn of(schedule: &Schedule, expectations: &[Expectation]) -> Self {
        let view = &*schedule.view;
        let mut rows = Self {
            strips: Vec::new(),
            findings: Vec::new(),
            without_cadence: 0,
            as_of: schedule.as_of(),
        };
        let no_filter = Filter::default();
        // Making it takes a pass over every object.
        let mut register = None;
        if !expectations.is_empty() {
            register = Some(Register::new(view, &no_filter, &schedule.clock, rows.as_of));
        }
        let mut watched_by_number = HashMap::default();
        let mut last = Vec::new();
        for &watched in view.watched() {
            match watched.number {
                Some(number) if schedule.judged(number).is_some() => {
                    watched_by_number.insert(number, watched);
                }
                _ => last.push(watched),
            }
        }

        let mut rows_of_tracks: HashMap<*const Track, usize> = HashMap::default();
        for number in 0..view.volumes().all.len() {
            rows.add_tracks(schedule, number, &mut rows_of_tracks);
            if let Some(register) = &register
                && let Some(&watched) = watched_by_number.get(&number)
            {
                rows.add_expected(register, watched, expectations);
            }
        }
        for watched in last {
            if let Some(register) = &register {
                rows.add_expected(register, watched, expectations);
            } else if has_no_snapshots(view, watched) && schedule.has_runs() {
                rows.strips.push(Address::NoSnapshots(watched));
            }
        }
        for report in schedule.reports(Cadences::All) {
            let row = rows_of_tracks.get(&std::ptr::from_ref(report.track));
            let position = report.track.findings.element_offset(report.finding);
            if let (Some(&row), Some(position)) = (row, position) {
                rows.findings.push((row, Found::InTrack(position)));
            }
        }
        rows
    }

    fn add_tracks(
        &mut self,
        schedule: &Schedule,
        volume: usize,
        rows_of_tracks: &mut HashMap<*const Track, usize>,
    ) {
        let Some(judged) = schedule.judged(volume) else {
            return;
        };
        for (series, content) in judged.series.iter().enumerate() {
            self.without_cadence += usize::from(content.tracks.is_empty());
            for (track, content) in content.tracks.iter().enumerate() {
                rows_of_tracks.insert(content, self.strips.len());
                self.strips.push(Address::Track {
                    volume,
                    series,
                    track,
                });
            }
        }
    }

    fn add_expected(
        &mut self,
        register: &Register,
        watched: Watched,
        expectations: &[Expectation],
    ) {
        let mut first_unmet = None;
        for expectation in expectations {
            let calendar = Calendar::of(register, watched, expectation);
            if first_unmet.is_none() && calendar.is_unmet() {
                first_unmet = Some(self.strips.len());
            }
            self.strips.push(Address::Expected(Box::new(calendar)));
        }
        if let Some(row) = first_unmet
            && let Some(shortfall) = register.shortfall(watched, expectations, None)
        {
            self.findings
                .push((row, Found::Shortfall(Box::new(shortfall))));
        }
    }
}

/// A ref, or a volume in the middle of a branch, has snapshots that are counted for another.
fn has_no_snapshots(view: &View, watched: Watched) -> bool {
    let shares_history =
        view.forest.conventions.volumes_are_aliases && view.forest[watched.end].parent.is_some();
    watched.number.is_some() && !shares_history
}

#[derive(Clone, Copy)]
pub(crate) struct Board<'a> {
    pub(in crate::view) schedule: &'a Schedule,
    pub(in crate::view) rows: &'a Rows,
}

impl<'a> Board<'a> {
    pub(crate) fn as_of(self) -> Timestamp {
        self.rows.as_of
    }

    /// How many series have no strip.
    pub(crate) fn without_cadence(self) -> usize {
        self.rows.without_cadence
    }

    /// False if the strips only list volumes, so that a lack of findings means nothing.
    pub(crate) fn judges(self) -> bool {
        let mut strips = self.rows.strips.iter();
        strips.any(|strip| !matches!(strip, Address::NoSnapshots(_)))
    }

    /// Whether the user has said what is due.
    pub(crate) fn expects(self) -> bool {
        let mut strips = self.rows.strips.iter();
        strips.any(|strip| matches!(strip, Address::Expected(_)))
    }

    pub(crate) fn strip_count(self) -> usize {
        self.rows.strips.len()
    }

    /// Those of one volume are neighbours.
    pub(crate) fn strip(self, row: usize) -> Option<Strip<'a>> {
        let content = match self.rows.strips.get(row)? {
            &Address::Track {
                volume,
                series,
                track,
            } => {
                let volume = self.schedule.judged(volume)?;
                let series = &volume.series[series];
                Content::Track {
                    volume,
                    series,
                    track: &series.tracks[track],
                }
            }
            Address::Expected(calendar) => Content::Expected(calendar),
            &Address::NoSnapshots(watched) => Content::NoSnapshots(watched),
        };
        Some(Strip {
            content,
            schedule: self.schedule,
            as_of: self.rows.as_of,
        })
    }

    pub(crate) fn strips(self) -> impl Iterator<Item = Strip<'a>> {
        (0..).map_while(move |row| self.strip(row))
    }

    pub(crate) fn finding_count(self) -> usize {
        self.rows.findings.len()
    }

    pub(crate) fn finding(self, row: usize) -> Option<Notice<'a>> {
        let (strip_row, entry) = self.rows.findings.get(row)?;
        let strip = self.strip(*strip_row)?;
        match entry {
            Found::Shortfall(shortfall) => Some(strip.notice_of_shortfall(*strip_row, shortfall)),
            &Found::InTrack(position) => strip.notice_in_track(*strip_row, position),
        }
    }

    /// The row of a strip's newest finding.
    pub(crate) fn newest_finding_of(self, strip: usize) -> Option<usize> {
        self.rows.findings.iter().position(|&(own, _)| own == strip)
    }
}
