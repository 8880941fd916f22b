//! A source that is loaded for a command, and what follows every command's answer.

use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::loading;
use super::options::{Options, SourceArg};
use super::outcome::{Failure, Outcome, Status, warn};
use crate::progress::Work;
use crate::source::{Location, Request};
use crate::units::Clock;
use crate::view::{Gaps, Lineup, NoFiles, Query, Schedule, Tally, View};

/// All that the command line says about how to open a source and look at it.
pub(super) struct Opener<'a> {
    pub(super) options: &'a Options,
    pub(super) query: Query,
    pub(super) clock: Clock,
}

impl Opener<'_> {
    /// Loads the source that the argument names or, without one, piped input.
    pub(super) fn open_or_stdin(self, source: &SourceArg) -> Result<Opened, Failure> {
        self.open(source.locate().ok_or(Failure::NoSource)?)
    }

    /// Loads the source at a location.
    pub(super) fn open(self, location: Location) -> Result<Opened, Failure> {
        let request = self.options.request(location);
        self.open_request(request)
    }

    /// Loads the source that a request names.
    pub(super) fn open_request(self, request: Request) -> Result<Opened, Failure> {
        let source = loading::load(&request)?;
        let view = View::new(source.forest, self.options.rule());
        Ok(Opened {
            view: ManuallyDrop::new(Arc::new(view)),
            clock: self.clock,
            query: self.query,
            ascii: self.options.ascii,
            location: request.location,
            format: source.format,
        })
    }
}

/// A loaded source, as a command sees it.
pub(super) struct Opened {
    /// The process ends with the command, sooner than a million objects could be freed.
    pub(super) view: ManuallyDrop<Arc<View>>,
    pub(super) clock: Clock,
    pub(super) query: Query,
    pub(super) ascii: bool,
    pub(super) location: Location,
    pub(super) format: &'static str,
}

impl Opened {
    /// The failure of a command that needs to know what snapshots share, on a format that does not tell.
    pub(super) fn no_reclaim(&self) -> Failure {
        Failure::Unsupported {
            format: self.format,
            what: "record of what snapshots share, so they cannot tell what deleting would free",
        }
    }

    /// Asks a question about files, and shows its progress.
    pub(super) fn search<T>(
        &self,
        ask: impl FnOnce(&Work) -> Result<T, NoFiles>,
    ) -> Result<T, Failure> {
        loading::search(ask)
            .map_err(|reason| Failure::NoFiles(self.location.clone(), reason.into()))
    }

    /// Warns of what a question about files could not read, and gives the status for that.
    pub(super) fn report(&self, gaps: &Gaps) -> Status {
        for line in gaps.lines() {
            warn(format_args!("{}: {line}", self.location));
        }
        if gaps.has_damage {
            Status::Findings
        } else {
            Status::Clean
        }
    }

    /// The lines, with their objects that pass the filter. A filter that leaves none is a failure.
    pub(super) fn lineups(&self) -> Result<Vec<Lineup>, Failure> {
        for doubt in self.query.doubts(&self.view) {
            warn(doubt);
        }
        let lineups = Lineup::admitted(&self.view, &self.query, self.clock.now());
        if lineups.is_empty() && self.query.is_filtered() {
            return Err(Failure::NoMatch(self.location.clone()));
        }
        Ok(lineups)
    }

    pub(super) fn schedule(&self) -> Schedule {
        Schedule::new(Arc::clone(&self.view), &self.clock)
    }

    /// The tally of what passes the filter, if there is one.
    pub(super) fn filtered(&self) -> Option<Tally> {
        self.query.tally(&self.view, self.clock.now())
    }

    /// Prints the source's remarks on standard error.
    pub(super) fn print_remarks(&self) {
        for remark in &self.view.forest.remarks {
            warn(format_args!("{}: note: {remark}", self.location));
        }
    }

    /// Follows a command's answer with the source's remarks and problems on standard error. Any problem
    /// turns the command's `status` into [`Status::Findings`].
    pub(super) fn conclude(&self, status: Status, out: &mut impl Write) -> Outcome {
        out.flush()?;
        self.print_remarks();
        let problems = self.view.forest.problems.all();
        for problem in problems {
            let words = self.view.labels().problem_line(problem);
            warn(format_args!("{}: {words}", self.location));
        }
        if problems.is_empty() {
            Ok(status)
        } else {
            Ok(Status::Findings)
        }
    }
}
