//! The versions of one path along each line.

use std::sync::Arc;

use super::NoFiles;
use super::gaps::{Gap, Gaps};
use super::lineup::Lineup;
use super::trail::{Located, Trail};
use super::version::{FileVersion, NoFile};
use crate::error::Result;
use crate::forest::{Closed, Contents, EntryType, Item, Ix, Kind};
use crate::progress::Work;
use crate::text::counted;
use crate::units::{Bytes, Clock};
use crate::view::contents::compare::Comparison;
use crate::view::contents::path::EntryPath;
use crate::view::space::lines::Line;
use crate::view::{View, WalkError};

pub(crate) struct History {
    pub path: EntryPath,
    /// Line by line, oldest first. A line starts at the first object that has the path.
    pub rows: Vec<HistoryRow>,
    pub gaps: Gaps,
}

/// What has happened to a path since the row before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Event {
    Added,
    Modified,
    Removed,
    /// These objects cannot be read.
    Unknown,
    /// After objects that cannot be read, it is as it was before them.
    Unchanged,
}

/// Neighbouring objects in which a path is the same.
pub(crate) struct HistoryRow {
    line: usize,
    /// There is at least one.
    pub objects: Vec<Ix>,
    pub event: Event,
    /// `None` where the path is absent or unknown.
    pub entry_type: Option<EntryType>,
    entry: Option<Located>,
}

impl History {
    /// Follows a path through the objects of these lineups.
    pub(crate) fn of(
        view: &View,
        lineups: &[Lineup],
        path: EntryPath,
        work: &Work,
    ) -> Result<Self, NoFiles> {
        let contents = NoFiles::require_contents(view)?;
        let mut history = Self {
            path,
            rows: Vec::new(),
            gaps: Gaps::default(),
        };
        let objects = lineups
            .iter()
            .map(|lineup| lineup.objects.len() as u64)
            .sum();
        work.progress.begin(Some("snapshots"), Some(objects));
        for lineup in lineups {
            history.follow(view, contents, lineup, work)?;
        }
        Ok(history)
    }

    fn follow(
        &mut self,
        view: &View,
        contents: &Arc<dyn Contents>,
        lineup: &Lineup,
        work: &Work,
    ) -> Result<(), NoFiles> {
        let mut trail = Trail::default();
        // What the last object that could be read has at the path.
        let mut known: Option<Located> = None;
        let mut rows: Vec<HistoryRow> = Vec::new();
        for &ix in &lineup.objects {
            work.cancel.check()?;
            work.progress.advance(1);
            let outcome = trail.locate(&**contents, ix, &self.path).and_then(|entry| {
                let event = event_between(contents, known.as_ref(), entry.as_ref(), work)?;
                Ok((event, entry))
            });
            let (event, entry) = match outcome {
                Ok((event, entry)) => {
                    known.clone_from(&entry);
                    (event, entry)
                }
                Err(cause) => {
                    let path = self.path.rooted();
                    let is_closed = cause.is::<Closed>();
                    self.gaps.add(
                        view,
                        Gap {
                            object: ix,
                            path,
                            cause,
                        },
                    );
                    // The gap says all that there is to say of a line that is closed from its start.
                    if is_closed && rows.is_empty() {
                        continue;
                    }
                    (Event::Unknown, None)
                }
            };
            match (rows.last_mut(), event) {
                (None, Event::Unchanged) => {}
                (Some(last), Event::Unknown) if last.event == Event::Unknown => {
                    last.objects.push(ix)
                }
                (Some(last), Event::Unchanged) if last.event != Event::Unknown => {
                    last.objects.push(ix)
                }
                _ => rows.push(HistoryRow {
                    line: lineup.line,
                    objects: vec![ix],
                    event,
                    entry_type: entry
                        .as_ref()
                        .map(|entry| contents.listed_type(entry.item.entry_type())),
                    entry,
                }),
            }
        }
        work.cancel.check()?;
        self.rows.append(&mut rows);
        Ok(())
    }

    /// Whether some object that could be read has the path.
    pub(crate) fn has_existed(&self) -> bool {
        self.rows.iter().any(|row| row.entry.is_some())
    }

    /// Finds the row of an object. Without one, or if the path is absent there, it is the last row
    /// up to there that has the path.
    pub(crate) fn row_for(&self, ix: Option<Ix>) -> usize {
        let own = self
            .rows
            .iter()
            .position(|row| ix.is_some_and(|ix| row.objects.contains(&ix)));
        let end = own.map_or(self.rows.len(), |own| own + 1);
        self.rows[..end]
            .iter()
            .rposition(|row| row.entry.is_some())
            .unwrap_or(0)
    }

    /// Gives the regular file of one row, to be read.
    pub(crate) fn file(&self, view: &View, row: usize) -> Result<FileVersion, NoFile> {
        let row = &self.rows[row];
        FileVersion::new(view, row.first(), self.path.clone(), row.entry.clone())
    }

    /// Finds the nearest row before this one, in the same line, that has a regular file.
    pub(crate) fn file_before(&self, row: usize) -> Option<usize> {
        let line = self.rows[row].line;
        self.rows[..row].iter().rposition(|earlier| {
            earlier.line == line && earlier.entry_type == Some(EntryType::File)
        })
    }
}

impl HistoryRow {
    pub(crate) fn first(&self) -> Ix {
        self.objects[0]
    }

    pub(crate) fn last(&self) -> Ix {
        self.objects[self.objects.len() - 1]
    }

    pub(crate) fn line<'a>(&self, view: &'a View) -> &'a Line {
        &view.lines().all[self.line]
    }

    pub(crate) fn is_in_line_of(&self, other: &Self) -> bool {
        self.line == other.line
    }

    pub(crate) fn size(&self) -> Option<Bytes> {
        self.entry.as_ref()?.item.size
    }

    /// The size of a regular file, the type of anything else, and nothing for an absent path.
    pub(crate) fn size_words(&self) -> String {
        match (self.entry_type, self.size()) {
            (None, _) => String::new(),
            (Some(EntryType::File | EntryType::Key), Some(size)) => size.to_string(),
            (Some(EntryType::Dir), Some(size)) => format!("dir, {size}"),
            (Some(other), _) => other.name().into(),
        }
    }

    /// The ids of the first and the last object, as a command takes them: `0/257..0/260`.
    pub(crate) fn ids(&self, view: &View) -> String {
        let first = view.labels().brief_id(self.first());
        match self.objects.len() {
            1 => first.into(),
            _ => format!("{first}..{}", view.labels().brief_id(self.last())),
        }
    }

    /// Its objects, but for live volumes.
    pub(crate) fn snapshot_objects(&self, view: &View) -> Vec<Ix> {
        let mut snapshots = self.objects.clone();
        snapshots.retain(|&ix| view.forest[ix].kind == Kind::Snapshot);
        snapshots
    }

    pub(crate) fn snapshots(&self, view: &View) -> usize {
        self.snapshot_objects(view).len()
    }

    fn is_live(&self, view: &View) -> bool {
        view.forest[self.last()].kind == Kind::Volume
    }

    /// `10 snapshots`, or `live volume` for a row that has no snapshot.
    pub(crate) fn count_words(&self, view: &View) -> String {
        match self.snapshots(view) {
            0 => "live volume".into(),
            count => counted(count, "snapshot"),
        }
    }

    /// The time that the row covers: `2025-03-08 to 03-17`, `2025-03-08 to now` or `now`.
    pub(crate) fn span(&self, view: &View, clock: &Clock) -> String {
        let forest = &view.forest;
        let is_live = self.is_live(view);
        match (forest[self.first()].created, forest[self.last()].created) {
            _ if self.snapshots(view) == 0 => "now".into(),
            (Some(first), _) if is_live => format!("{} to now", clock.date(first)),
            (Some(first), _) if self.objects.len() == 1 => clock.minute(first),
            (Some(first), Some(last)) => clock.span(first, last),
            _ => "-".into(),
        }
    }
}

fn event_between(
    contents: &Arc<dyn Contents>,
    old: Option<&Located>,
    new: Option<&Located>,
    work: &Work,
) -> Result<Event> {
    Ok(match (old, new) {
        (None, None) => Event::Unchanged,
        (None, Some(_)) => Event::Added,
        (Some(_), None) => Event::Removed,
        (Some(old), Some(new)) if is_same(contents, &old.item, &new.item, work)? => {
            Event::Unchanged
        }
        (Some(_), Some(_)) => Event::Modified,
    })
}

/// Compares two entries as a diff does. Directories that differ only in times are the same.
fn is_same(
    contents: &Arc<dyn Contents>,
    old: &Item,
    new: &Item,
    work: &Work,
) -> Result<bool, WalkError> {
    let (Some(old), Some(new)) = (old.dir(), new.dir()) else {
        return Ok(old.body == new.body);
    };
    if old == new || contents.are_alike(old, new) {
        return Ok(true);
    }
    for visit in Comparison::of_directories(contents.clone(), old, new).changes_and_directories()? {
        if !visit?.pair().is_directory_on_both_sides() || work.cancel.is_set() {
            return Ok(false);
        }
    }
    Ok(true)
}
