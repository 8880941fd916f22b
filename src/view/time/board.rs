//! The schedules of a source as the rows of two lists, for the screen: strips and findings.
//!
//! A volume has a strip for each series with a cadence, and then one for each `--expect`. The volumes
//! without snapshots come last.

mod calendar;
mod strip;

use foldhash::HashMap;

use calendar::Calendar;
use strip::Content;
pub(crate) use strip::{ListedFinding, Strip};

use super::expected::{Expectation, Register, Shortfall};
use super::schedule::{Cadences, Moment, Schedule, Track};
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

/// One row of the list of findings.
struct FindingRow {
    strip_row: usize,
    found: Found,
}

/// The row of each track's strip. A report refers to its track, so the track's address is the key.
type RowsOfTracks = HashMap<*const Track, usize>;

/// What a [`Board`] shows. It takes a pass over every snapshot, so it is kept.
pub(in crate::view) struct Rows {
    strips: Vec<Address>,
    /// What was expected comes first, and then the newest.
    findings: Vec<FindingRow>,
    without_cadence: usize,
    moment: Moment,
}

impl Rows {
    /// Judges every volume, and lists the strips and the findings.
    pub(in crate::view) fn of(schedule: &Schedule, expectations: &[Expectation]) -> Self {
        let view = &*schedule.view;
        let mut rows = Self {
            strips: Vec::new(),
            findings: Vec::new(),
            without_cadence: 0,
            moment: schedule.moment(),
        };
        let as_of = rows.moment.time();
        let no_filter = Filter::default();
        // Making a register takes a pass over every object.
        let register = if expectations.is_empty() {
            None
        } else {
            Some(Register::new(view, &no_filter, &schedule.clock, as_of))
        };
        let mut watched_by_number = HashMap::default();
        let mut without_schedule = Vec::new();
        for &watched in view.watched() {
            match watched.number {
                Some(number) if schedule.judged(number).is_some() => {
                    watched_by_number.insert(number, watched);
                }
                _ => without_schedule.push(watched),
            }
        }

        let mut rows_of_tracks = RowsOfTracks::default();
        for number in 0..view.volumes().all.len() {
            rows.add_tracks(schedule, number, &mut rows_of_tracks);
            if let Some(register) = &register
                && let Some(&watched) = watched_by_number.get(&number)
            {
                rows.add_expected(register, watched, expectations);
            }
        }
        for watched in without_schedule {
            if let Some(register) = &register {
                rows.add_expected(register, watched, expectations);
            } else if has_no_snapshots(view, watched) && schedule.has_runs() {
                rows.strips.push(Address::NoSnapshots(watched));
            }
        }
        rows.add_findings_of_tracks(schedule, &rows_of_tracks);
        rows
    }

    fn add_findings_of_tracks(&mut self, schedule: &Schedule, rows_of_tracks: &RowsOfTracks) {
        for report in schedule.reports(Cadences::All) {
            if let Some(&strip_row) = rows_of_tracks.get(&std::ptr::from_ref(report.track))
                && let Some(position) = report.track.findings.element_offset(report.finding)
            {
                let found = Found::InTrack(position);
                self.findings.push(FindingRow { strip_row, found });
            }
        }
    }

    /// Adds a strip for each track of the volume with this number.
    fn add_tracks(
        &mut self,
        schedule: &Schedule,
        volume: usize,
        rows_of_tracks: &mut RowsOfTracks,
    ) {
        let Some(judged) = schedule.judged(volume) else {
            return;
        };
        for (series_index, series) in judged.series.iter().enumerate() {
            if series.tracks.is_empty() {
                self.without_cadence += 1;
            }
            for (track_index, track) in series.tracks.iter().enumerate() {
                rows_of_tracks.insert(track, self.strips.len());
                self.strips.push(Address::Track {
                    volume,
                    series: series_index,
                    track: track_index,
                });
            }
        }
    }

    /// Adds a strip for each expectation, and one finding if the volume has not met them all.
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
        if let Some(strip_row) = first_unmet
            && let Some(shortfall) = register.shortfall(watched, expectations, None)
        {
            let found = Found::Shortfall(Box::new(shortfall));
            self.findings.push(FindingRow { strip_row, found });
        }
    }
}

/// Whether a volume without a schedule truly has no snapshots. A ref, or a volume in the middle of
/// a branch, has some that are counted for another.
fn has_no_snapshots(view: &View, watched: Watched) -> bool {
    let shares_history =
        view.forest.conventions.volumes_are_aliases && view.forest[watched.end].parent.is_some();
    watched.number.is_some() && !shares_history
}

/// Why a board has no strips.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoStrips {
    /// No snapshot has a known time in the past.
    NoTimes,
    NoCadence,
}

/// What it means that a board has no findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoFindings {
    /// Nothing was judged.
    NoCadence,
    /// No run was missed up to the newest snapshot, but later ones are overdue.
    OnlyOverdue,
    ExpectationsMet,
    AllOnTime,
}

/// The strips and findings of the Schedule view, by row.
#[derive(Clone, Copy)]
pub(crate) struct Board<'a> {
    pub(in crate::view) schedule: &'a Schedule,
    pub(in crate::view) rows: &'a Rows,
}

impl<'a> Board<'a> {
    /// The time by which the board judges what is overdue.
    pub(crate) fn moment(self) -> Moment {
        self.rows.moment
    }

    /// How many series have no strip.
    pub(crate) fn without_cadence(self) -> usize {
        self.rows.without_cadence
    }

    /// Explains why the board has no strips, or returns `None` if it has some.
    pub(crate) fn why_no_strips(self) -> Option<NoStrips> {
        if self.strip_count() > 0 {
            None
        } else if self.schedule.has_runs() {
            Some(NoStrips::NoCadence)
        } else {
            Some(NoStrips::NoTimes)
        }
    }

    /// Explains why the board has no findings, or returns `None` if it has some.
    pub(crate) fn why_no_findings(self) -> Option<NoFindings> {
        if self.finding_count() > 0 {
            None
        } else if !self.judges() {
            Some(NoFindings::NoCadence)
        } else if self.strips().any(Strip::is_overdue) {
            Some(NoFindings::OnlyOverdue)
        } else if self.expects() {
            Some(NoFindings::ExpectationsMet)
        } else {
            Some(NoFindings::AllOnTime)
        }
    }

    /// Whether any strip judges something. If they only list volumes, a lack of findings means
    /// nothing.
    fn judges(self) -> bool {
        self.rows
            .strips
            .iter()
            .any(|strip| !matches!(strip, Address::NoSnapshots(_)))
    }

    /// Whether the user has said what is due.
    fn expects(self) -> bool {
        self.rows
            .strips
            .iter()
            .any(|strip| matches!(strip, Address::Expected(_)))
    }

    pub(crate) fn strip_count(self) -> usize {
        self.rows.strips.len()
    }

    /// The strip in this row. The strips of one volume are neighbours.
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
            as_of: self.rows.moment.time(),
        })
    }

    pub(crate) fn strips(self) -> impl Iterator<Item = Strip<'a>> {
        (0..).map_while(move |row| self.strip(row))
    }

    pub(crate) fn finding_count(self) -> usize {
        self.rows.findings.len()
    }

    /// The finding in this row.
    pub(crate) fn finding(self, row: usize) -> Option<ListedFinding<'a>> {
        let &FindingRow {
            strip_row,
            ref found,
        } = self.rows.findings.get(row)?;
        let strip = self.strip(strip_row)?;
        match found {
            Found::Shortfall(shortfall) => Some(strip.finding_of_shortfall(strip_row, shortfall)),
            &Found::InTrack(position) => strip.finding_in_track(strip_row, position),
        }
    }

    /// Every finding, in the order of the rows.
    pub(crate) fn findings(self) -> impl Iterator<Item = ListedFinding<'a>> {
        (0..).map_while(move |row| self.finding(row))
    }

    /// The row of a strip's newest finding.
    pub(crate) fn newest_finding_of(self, strip: usize) -> Option<usize> {
        self.rows
            .findings
            .iter()
            .position(|row| row.strip_row == strip)
    }
}
