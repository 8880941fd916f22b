//! The dates on which one volume got a snapshot that an expectation accepts.

use super::Expectation;
use crate::forest::Ix;
use crate::units::{Clock, Day, Seconds, Timestamp};
use crate::view::time::schedule::Run;
use crate::view::{Filter, View, Watched};

/// A job that is due at midnight can start this long before it, by a clock that is a little ahead.
const HEAD_START: Seconds = Seconds(120);

pub(crate) struct Attendance {
    pub expectation: Expectation,
    /// In ascending order, and each once.
    days: Vec<Day>,
    /// No date before this is due. `None` if the source does not say when the volume was made.
    first_due: Option<Day>,
    /// The newest snapshot that counts.
    pub newest: Option<Run>,
}

impl Attendance {
    pub(crate) fn days(&self) -> &[Day] {
        &self.days
    }

    pub(crate) fn first_due(&self) -> Option<Day> {
        self.first_due
    }

    pub(crate) fn has(&self, day: Day) -> bool {
        self.days.binary_search(&day).is_ok()
    }

    pub(crate) fn is_due(&self, day: Day) -> bool {
        Some(day) >= self.first_due && self.expectation.is_due(day)
    }

    pub(crate) fn is_missed(&self, day: Day) -> bool {
        self.is_due(day) && !self.has(day)
    }
}

/// Takes the attendance of any volume of one source.
pub(crate) struct Register<'a> {
    pub(super) view: &'a View,
    filter: &'a Filter,
    pub(super) clock: &'a Clock,
    now: Timestamp,
    /// By object: the newest time among it and its ancestors.
    newest_behind: Vec<Option<Timestamp>>,
}

impl<'a> Register<'a> {
    pub(crate) fn new(
        view: &'a View,
        filter: &'a Filter,
        clock: &'a Clock,
        now: Timestamp,
    ) -> Self {
        let forest = &view.forest;
        let mut newest_behind = vec![None; forest.len()];
        for ix in forest.top_down() {
            let inherited = forest[ix]
                .parent
                .and_then(|parent| newest_behind[parent.get()]);
            newest_behind[ix.get()] = forest.backup_time(ix).max(inherited);
        }
        Self {
            view,
            filter,
            clock,
            now,
            newest_behind,
        }
    }

    pub(crate) fn today(&self) -> Day {
        Day::of(self.now, self.clock)
    }

    /// Whether the filter's terms for names pick the volume, or one of its snapshots.
    pub(super) fn concerns(&self, watched: Watched) -> bool {
        let is_named = |snapshot| self.filter.names(self.view, snapshot, watched.volume);
        watched.volume.is_some() && is_named(None)
            || watched.own_snapshots(self.view).map(Some).any(is_named)
    }

    /// The result is complete from the date `from` on.
    pub(crate) fn attendance(
        &self,
        watched: Watched,
        expectation: &Expectation,
        from: Day,
    ) -> Attendance {
        let mut attendance = Attendance {
            expectation: expectation.clone(),
            days: Vec::new(),
            first_due: self.made_on(watched),
            newest: None,
        };
        for snapshot in watched.own_snapshots(self.view) {
            self.enter(snapshot, watched, &mut attendance);
        }
        // A volume also has the history that it comes from: a ref has every commit behind it, and a
        // root that was rolled back today has the snapshot from which it was made.
        let from = attendance.first_due.map_or(from, |first| first.max(from));
        for ancestor in self.view.forest.lineage(watched.end) {
            let Some(newest) = self.newest_behind[ancestor.get()] else {
                break;
            };
            let is_too_old = Day::of(newest.plus(HEAD_START), self.clock) < from;
            if is_too_old
                && (attendance.newest.is_some()
                    || !self.view.forest.conventions.volumes_are_aliases)
            {
                break;
            }
            let is_own = watched.number == Some(self.view.volumes().number_of(self.view, ancestor));
            if !is_own {
                self.enter(ancestor, watched, &mut attendance);
            }
        }
        attendance.days.sort_unstable();
        attendance.days.dedup();

        // A volume that was made at noon cannot have had the job of that night.
        if let Some(made_on) = attendance.first_due
            && attendance.has(expectation.nearest_due(made_on, 1))
            && !attendance.has(made_on)
        {
            attendance.first_due = Some(made_on.plus(1));
        }
        attendance
    }

    /// A volume that was received or restored can have snapshots that are older than it.
    fn made_on(&self, watched: Watched) -> Option<Day> {
        let forest = &self.view.forest;
        let created = forest[watched.volume?].created?;
        let own = watched.own_snapshots(self.view);
        let times = own.filter_map(|snapshot| forest.backup_time(snapshot));
        Some(Day::of(times.fold(created, Timestamp::min), self.clock))
    }

    fn enter(&self, snapshot: Ix, watched: Watched, attendance: &mut Attendance) {
        let view = self.view;
        let Some(time) = view.forest.backup_time(snapshot) else {
            return;
        };
        let counts = !time.is_in_future(self.now)
            && attendance.expectation.accepts(&view.forest, snapshot)
            && self.filter.names(view, Some(snapshot), watched.volume)
            && self.filter.measures(view, snapshot, self.now);
        if !counts {
            return;
        }
        for day in [time, time.plus(HEAD_START)].map(|time| Day::of(time, self.clock)) {
            if attendance.days.last() != Some(&day) {
                attendance.days.push(day);
            }
        }
        attendance.newest = attendance.newest.max(Some(Run { time, snapshot }));
    }
}
