//! The dates on which one volume got a snapshot that an expectation accepts.

use super::Expectation;
use crate::forest::Ix;
use crate::units::{Clock, Day, Seconds, Timestamp};
use crate::view::time::schedule::Run;
use crate::view::{Filter, View, Watched};

/// A job that is due at midnight can start this long before it, by a clock that is a little ahead.
const HEAD_START: Seconds = Seconds(120);

/// The record of one volume under one expectation.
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
    /// The dates that have a snapshot, oldest first.
    pub(crate) fn days(&self) -> &[Day] {
        &self.days
    }

    /// The first date that can be due, if the source says when the volume was made.
    pub(crate) fn first_due(&self) -> Option<Day> {
        self.first_due
    }

    /// Whether a snapshot counts for this date.
    pub(crate) fn has(&self, day: Day) -> bool {
        self.days.binary_search(&day).is_ok()
    }

    /// Whether the volume existed on this date, and a snapshot was expected.
    pub(crate) fn is_due(&self, day: Day) -> bool {
        Some(day) >= self.first_due && self.expectation.is_due(day)
    }

    /// Whether this date was due and has no snapshot.
    pub(crate) fn is_missed(&self, day: Day) -> bool {
        self.is_due(day) && !self.has(day)
    }

    /// Excuses the date on which the volume was made, if the next due date has a snapshot. A volume
    /// that was made at noon cannot have had the job of that night.
    fn excuse_first_day(&mut self) {
        if let Some(made_on) = self.first_due
            && self.has(self.expectation.due_after(made_on))
            && !self.has(made_on)
        {
            self.first_due = Some(made_on.plus(1));
        }
    }
}

/// Takes the attendance of any volume of one source.
pub(crate) struct Register<'a> {
    pub(super) view: &'a View,
    filter: &'a Filter,
    pub(super) clock: &'a Clock,
    now: Timestamp,
    /// By object: the newest time among the object and its ancestors.
    newest_behind: Vec<Option<Timestamp>>,
}

impl<'a> Register<'a> {
    /// Prepares to count the snapshots that pass `filter`. This takes a pass over every object.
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
        if watched.volume.is_some() && self.filter.names(self.view, None, watched.volume) {
            return true;
        }
        watched
            .own_snapshots(self.view)
            .any(|snapshot| self.filter.names(self.view, Some(snapshot), watched.volume))
    }

    /// The dates on which a volume got a snapshot that `expectation` accepts. They are complete from
    /// the date `from` on.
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
        let from = attendance.first_due.map_or(from, |first| first.max(from));
        self.enter_ancestors(watched, from, &mut attendance);
        attendance.days.sort_unstable();
        attendance.days.dedup();
        attendance.excuse_first_day();
        attendance
    }

    /// Enters the history that a volume comes from, back to the date `from`. A ref has every commit
    /// behind it, and a root that was rolled back today has the snapshot from which it was made.
    fn enter_ancestors(&self, watched: Watched, from: Day, attendance: &mut Attendance) {
        let view = self.view;
        for ancestor in view.forest.lineage(watched.end) {
            let Some(newest) = self.newest_behind[ancestor.get()] else {
                break;
            };
            let is_too_old = Day::of(newest.plus(HEAD_START), self.clock) < from;
            // A finding names a ref's newest commit, however old that is.
            let needs_newest =
                view.forest.conventions.volumes_are_aliases && attendance.newest.is_none();
            if is_too_old && !needs_newest {
                break;
            }
            let is_own = watched.number == Some(view.volumes().number_of(view, ancestor));
            if !is_own {
                self.enter(ancestor, watched, attendance);
            }
        }
    }

    /// The date on which a volume began. One that was received or restored can have snapshots that
    /// are older than the volume itself.
    fn made_on(&self, watched: Watched) -> Option<Day> {
        let forest = &self.view.forest;
        let mut oldest = forest[watched.volume?].created?;
        for snapshot in watched.own_snapshots(self.view) {
            if let Some(time) = forest.backup_time(snapshot) {
                oldest = oldest.min(time);
            }
        }
        Some(Day::of(oldest, self.clock))
    }

    /// Adds a snapshot to the attendance, if the expectation and the filter let it count.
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
        for moment in [time, time.plus(HEAD_START)] {
            let day = Day::of(moment, self.clock);
            if attendance.days.last() != Some(&day) {
                attendance.days.push(day);
            }
        }
        attendance.newest = attendance.newest.max(Some(Run { time, snapshot }));
    }
}
