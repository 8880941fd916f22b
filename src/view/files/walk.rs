//! One walk through all snapshots of a line at once.
//!
//! Walking each snapshot by itself would cost its files times the number of snapshots. Instead, each
//! path is visited once, with all its versions. A *span* is one version, and the neighbouring objects
//! that have it:
//!
//! ```text
//! object     mon   tue   wed   thu
//! /docs     [ A   ][ B        ][ C ]     three spans, so three directories are read
//! /docs/a   [ 1               ][ 2 ]
//! /docs/b          [ 1        ]
//! /music    [ D                    ]     one span: it is read once, if at all
//! ```
//!
//! An [`Inquiry`] says what to note about a path, and whether to go into it. Directories are read and
//! examined in batches on all threads, and the findings are recorded on the calling one.

use super::NoFiles;
use super::gaps::{Gap, Gaps, NoTop};
use super::lineup::Lineup;
use super::paths::{PathId, PathTree};
use super::repeats::{Cost, Repeats};
use super::spans::{Entry, Merged, Span};
use crate::error::{ReadError, Result};
use crate::forest::{Body, Dir, Item, Survey};
use crate::limit::Limit;
use crate::parallel;
use crate::progress::Work;
use crate::view::View;
use crate::view::contents::path::EntryPath;

const DEPTH: Limit = Limit::new(1000, "levels of directories");
const DIRECTORIES_AT_ONCE: usize = 64;

/// The directory that an entry is in. That of a top directory is [`PathId::ALL_LINES`].
pub(super) struct Place {
    pub(super) id: PathId,
    pub(super) path: EntryPath,
}

/// What a walk is for.
pub(super) trait Inquiry: Sync {
    type Finding: Send;

    /// Whether the walk is to go into an entry that is a directory in some version.
    fn enters(&self, entry: &Entry) -> bool;

    /// Looks at one entry, on any thread. The directory that has it is recorded by then.
    fn examine(&self, entry: &Entry, place: &Place) -> Result<Option<Self::Finding>>;

    /// Takes in a finding. Paths come in the order of their ids.
    fn record(&mut self, path: PathId, finding: Self::Finding) -> Result<(), Limit>;

    /// Whether nothing more is to be learnt.
    fn is_done(&self) -> bool {
        false
    }
}

/// A directory that is still to be read.
struct Task {
    place: Place,
    depth: usize,
    versions: Vec<Span<Dir>>,
}

/// An entry of which there is something to record, or that is entered.
struct Examined<Finding> {
    name: Vec<u8>,
    finding: Option<Finding>,
    /// Empty unless it is entered.
    directories: Vec<Span<Dir>>,
}

/// What reading one directory has given.
struct Outcome<Finding> {
    entries: Vec<Examined<Finding>>,
    /// Each version that was read, and what that cost.
    costs: Vec<(Dir, Cost)>,
    failures: Vec<Failure>,
}

struct Failure {
    position: usize,
    path: EntryPath,
    cause: ReadError,
}

/// Walks lines one after another, and keeps the paths and the gaps of them all.
pub(super) struct Walker<'a> {
    view: &'a View,
    work: &'a Work,
    pub(super) paths: PathTree,
    pub(super) gaps: Gaps,
    repeats: Repeats,
    pending: Vec<Task>,
}

impl<'a> Walker<'a> {
    pub(super) fn new(view: &'a View, work: &'a Work) -> Self {
        Self {
            view,
            work,
            paths: PathTree::default(),
            gaps: Gaps::default(),
            repeats: Repeats::default(),
            pending: Vec::new(),
        }
    }

    /// Walks the objects of one lineup. `survey` is of those.
    pub(super) fn walk<I: Inquiry>(
        &mut self,
        lineup: &Lineup,
        survey: &dyn Survey,
        inquiry: &mut I,
    ) -> Result<(), NoFiles> {
        self.repeats.start_line();
        self.pending.clear();
        self.work.progress.begin(Some("directories"), None);
        let above = Task {
            place: Place {
                id: PathId::ALL_LINES,
                path: EntryPath::default(),
            },
            depth: 0,
            versions: Vec::new(),
        };
        let outcome = examine_top(lineup, survey, &above.place, inquiry);
        self.absorb(lineup, &above, outcome, inquiry)?;

        while !self.pending.is_empty() && !inquiry.is_done() {
            let batch = self.next_batch();
            // A few directories with many versions keep all threads busy too.
            let reads_at_once = (2 * parallel::threads() / batch.len()).max(1);
            let outcomes = parallel::map(&batch, |task| {
                read_and_examine(task, survey, &*inquiry, reads_at_once, self.work)
            });
            self.work.cancel.check()?;
            for (task, outcome) in batch.iter().zip(outcomes) {
                self.absorb(lineup, task, outcome, inquiry)?;
            }
        }
        Ok(())
    }

    fn next_batch(&mut self) -> Vec<Task> {
        let mut batch = Vec::new();
        while batch.len() < DIRECTORIES_AT_ONCE
            && let Some(task) = self.pending.pop()
        {
            let is_risky = task
                .versions
                .iter()
                .any(|version| self.repeats.is_risky(version.value));
            batch.push(task);
            if is_risky {
                break;
            }
        }
        batch
    }

    fn absorb<I: Inquiry>(
        &mut self,
        lineup: &Lineup,
        task: &Task,
        outcome: Outcome<I::Finding>,
        inquiry: &mut I,
    ) -> Result<(), Limit> {
        for (dir, cost) in outcome.costs {
            self.repeats.has_read(dir, cost)?;
        }
        for failure in outcome.failures {
            let gap = Gap {
                object: lineup.objects[failure.position],
                path: failure.path.rooted(),
                cause: failure.cause,
            };
            self.gaps.add(self.view, gap);
        }
        for entry in outcome.entries {
            let id = self.paths.add(lineup.line, task.place.id, &entry.name)?;
            if let Some(finding) = entry.finding {
                inquiry.record(id, finding)?;
            }
            for version in &entry.directories {
                self.repeats.expect(version.value)?;
            }
            if !entry.directories.is_empty() {
                self.pending.push(Task {
                    place: Place {
                        id,
                        path: task.place.path_of(&entry.name),
                    },
                    depth: task.depth + 1,
                    versions: entry.directories,
                });
            }
        }
        Ok(())
    }
}

impl Place {
    /// Gives the path of an entry in this directory.
    pub(super) fn path_of(&self, name: &[u8]) -> EntryPath {
        if self.id == PathId::ALL_LINES {
            EntryPath::default()
        } else {
            self.path.join(name)
        }
    }
}

impl<Finding> Outcome<Finding> {
    fn new() -> Self {
        Self {
            entries: Vec::new(),
            costs: Vec::new(),
            failures: Vec::new(),
        }
    }

    fn fail(&mut self, position: usize, path: EntryPath, cause: impl Into<ReadError>) {
        let cause = cause.into();
        self.failures.push(Failure {
            position,
            path,
            cause,
        });
    }

    fn examine(&mut self, entry: &Entry, place: &Place, inquiry: &impl Inquiry<Finding = Finding>) {
        let finding = match inquiry.examine(entry, place) {
            Ok(finding) => finding,
            Err(cause) => {
                self.fail(entry.0[0].objects.start, place.path_of(entry.name()), cause);
                None
            }
        };
        let mut directories = Vec::from_iter(entry.directories());
        if !directories.is_empty() && !inquiry.enters(entry) {
            directories.clear();
        }
        if finding.is_some() || !directories.is_empty() {
            self.entries.push(Examined {
                name: entry.name().into(),
                finding,
                directories,
            });
        }
    }
}

/// Examines the top directories of a lineup, as an entry without a name.
fn examine_top<I: Inquiry>(
    lineup: &Lineup,
    survey: &dyn Survey,
    above: &Place,
    inquiry: &I,
) -> Outcome<I::Finding> {
    let mut outcome = Outcome::new();
    let mut top = Entry::default();
    for (position, &ix) in lineup.objects.iter().enumerate() {
        let Some(dir) = survey.top(ix) else {
            outcome.fail(position, EntryPath::default(), NoTop);
            continue;
        };
        let item = Item {
            name: Vec::new(),
            body: Body::Dir(dir),
            size: None,
        };
        top.add(&(position..position + 1), item);
    }
    if !top.0.is_empty() {
        outcome.examine(&top, above, inquiry);
    }
    outcome
}

/// Reads each version of a directory, merges the entries by name, and examines them.
fn read_and_examine<I: Inquiry>(
    task: &Task,
    survey: &dyn Survey,
    inquiry: &I,
    reads_at_once: usize,
    work: &Work,
) -> Outcome<I::Finding> {
    let mut outcome = Outcome::new();
    let path = &task.place.path;
    if let Err(limit) = DEPTH.check(task.depth) {
        outcome.fail(task.versions[0].objects.start, path.clone(), limit);
        return outcome;
    }
    let mut merged = Merged::default();
    for versions in task.versions.chunks(reads_at_once) {
        if work.cancel.is_set() {
            return outcome;
        }
        let listings = parallel::map(versions, |version| survey.read(version.value));
        for (version, listing) in versions.iter().zip(listings) {
            outcome.costs.push((
                version.value,
                Cost::of(listing.as_deref().unwrap_or_default()),
            ));
            match listing {
                Ok(items) => merged.add(&version.objects, items),
                Err(cause) => outcome.fail(version.objects.start, path.clone(), cause),
            }
        }
        work.progress.advance(versions.len() as u64);
    }
    for entry in &merged.entries {
        outcome.examine(entry, &task.place, inquiry);
    }
    outcome
}
