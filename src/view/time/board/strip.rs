//! One row of each list of the board, in the terms in which a screen draws it.

use std::ops::Range;

use super::calendar::Calendar;
use crate::forest::Ix;
use crate::units::{Day, Seconds, Timestamp};
use crate::view::Watched;
use crate::view::time::expected::Shortfall;
use crate::view::time::schedule::{Cell, Fault, Run, Schedule, Series, Track, VolumeSchedule};

const NO_SNAPSHOTS: &str = "Volumes without snapshots";

/// What a strip shows.
#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    /// One series at one cadence.
    Track {
        volume: &'a VolumeSchedule,
        series: &'a Series,
        track: &'a Track,
    },
    Expected(&'a Calendar),
    NoSnapshots(Watched),
}

/// A row of cells, each of which is a *slot*: a due time of a series, or a date.
#[derive(Clone, Copy)]
pub(crate) struct Strip<'a> {
    pub(super) content: Content<'a>,
    pub(super) schedule: &'a Schedule,
    pub(super) as_of: Timestamp,
}

/// A finding in the list.
pub(crate) struct ListedFinding<'a> {
    pub strip: Strip<'a>,
    pub strip_row: usize,
    pub fault: Fault,
    pub words: String,
    /// The slots of the strip that are at fault.
    pub slots: Range<i64>,
    /// The snapshot at which it was found, or the volume that lacks one.
    pub object: Ix,
}

impl<'a> Strip<'a> {
    /// The volume, or what stands for it.
    fn end(self) -> Ix {
        match self.content {
            Content::Track { volume, .. } => volume.end,
            Content::Expected(calendar) => calendar.volume.end,
            Content::NoSnapshots(watched) => watched.end,
        }
    }

    fn volume_title(self) -> String {
        self.schedule.view.labels().volume_title(self.end())
    }

    fn volume_number(self) -> usize {
        self.schedule.number_of(self.end())
    }

    /// The heading that a strip needs if it follows the `previous` one.
    pub(crate) fn heading(self, previous: Option<Self>) -> Option<String> {
        if previous.is_some_and(|previous| self.shares_heading_with(previous)) {
            return None;
        }
        match self.content {
            Content::NoSnapshots(_) => Some(NO_SNAPSHOTS.into()),
            // The volume's title takes the place of the missing name, and needs no heading.
            Content::Track { series, .. } if !series.has_name() => None,
            _ => Some(self.volume_title()),
        }
    }

    fn shares_heading_with(self, previous: Self) -> bool {
        match (self.content, previous.content) {
            (Content::NoSnapshots(_), Content::NoSnapshots(_)) => true,
            (Content::NoSnapshots(_), _) => false,
            // A volume in the middle of a branch has the number of another.
            (Content::Expected(own), Content::Expected(other)) => own.volume == other.volume,
            _ => self.volume_number() == previous.volume_number(),
        }
    }

    /// What the strip is called under its heading, with its indent.
    pub(crate) fn name(self) -> String {
        match self.content {
            Content::Track { track, .. } if track.is_by_day => "  by whole days".into(),
            Content::Track { series, .. } if !series.has_name() => self.volume_title(),
            Content::Track { series, .. } => format!(" {}", series.name),
            Content::Expected(calendar) => format!(" expected {}", calendar.attendance.expectation),
            Content::NoSnapshots(_) => format!(" {}", self.volume_title()),
        }
    }

    /// What the strip is called where it has no heading.
    pub(crate) fn label(self) -> String {
        match self.content {
            Content::Track { volume, series, .. } => volume.label(series),
            _ => self.volume_title(),
        }
    }

    /// How long one cell is, in words.
    pub(crate) fn cadence(self) -> String {
        match self.content {
            Content::Track { track, .. } => track.cadence.to_string(),
            Content::Expected(_) => "1d".into(),
            Content::NoSnapshots(_) => "-".into(),
        }
    }

    /// The slots that have a cell. At most `most_overdue` of them are overdue without being a
    /// finding.
    pub(crate) fn slots(self, most_overdue: i64) -> Range<i64> {
        match self.content {
            Content::Track { track, .. } => track.slots(self.as_of, most_overdue),
            Content::Expected(calendar) => calendar.days.start.0..calendar.days.end.0,
            Content::NoSnapshots(_) => 0..0,
        }
    }

    /// What became of a slot, which is one of [`Self::slots`] or before them.
    pub(crate) fn cell(self, slot: i64) -> Cell {
        match self.content {
            Content::Track { track, .. } => track.cell(slot),
            Content::Expected(calendar) => calendar.cell(Day(slot)),
            Content::NoSnapshots(_) => Cell::Outside,
        }
    }

    /// When a slot was due, in words.
    pub(crate) fn stamp(self, slot: i64) -> String {
        match self.content {
            Content::Track { track, .. } => track.stamp(track.due_time(slot), &self.schedule.clock),
            _ => Day(slot).to_string(),
        }
    }

    fn newest(self) -> Option<Run> {
        match self.content {
            Content::Track { series, .. } => series.newest(),
            Content::Expected(calendar) => calendar.attendance.newest,
            Content::NoSnapshots(_) => None,
        }
    }

    /// The time since the strip's newest run, if it has one.
    pub(crate) fn age(self) -> Option<Seconds> {
        self.newest().map(|run| run.time.age(self.as_of))
    }

    /// Whether a run or an expected snapshot should have come by the board's time.
    pub(crate) fn is_overdue(self) -> bool {
        match self.content {
            Content::Track { track, .. } => track.is_overdue_at(self.as_of),
            Content::Expected(calendar) => calendar.is_unmet(),
            Content::NoSnapshots(_) => false,
        }
    }

    /// The object that the strip leads to: its newest snapshot, or else its volume.
    pub(crate) fn object(self) -> Ix {
        self.newest().map_or(self.end(), |run| run.snapshot)
    }

    /// The finding for a volume that has not met the expectation of this strip.
    pub(super) fn finding_of_shortfall(
        self,
        strip_row: usize,
        shortfall: &Shortfall,
    ) -> ListedFinding<'a> {
        let slots = match self.content {
            Content::Expected(calendar) => calendar.last_due.0..calendar.last_due.0 + 1,
            _ => 0..0,
        };
        ListedFinding {
            strip: self,
            strip_row,
            fault: Fault::Missed,
            words: shortfall.words(),
            slots,
            object: shortfall.volume.end,
        }
    }

    /// The finding at this `position` in the strip's track. A miss names its dates,
    /// and any other finding is led by the time of its run.
    pub(super) fn finding_in_track(
        self,
        strip_row: usize,
        position: usize,
    ) -> Option<ListedFinding<'a>> {
        let Content::Track { track, .. } = self.content else {
            return None;
        };
        let finding = track.findings.get(position)?;
        let clock = &self.schedule.clock;
        let mut words = finding.words(track, clock);
        if finding.missed() == 0 {
            words = format!("{} {words}", track.stamp(finding.run.time, clock));
        }
        Some(ListedFinding {
            strip: self,
            strip_row,
            fault: finding.fault(),
            words,
            slots: finding.slots.clone(),
            object: finding.run.snapshot,
        })
    }
}
