//! Which contents no survivor has, under any path.
//!
//! The census names the *candidates*: contents that only objects that go have at their path. One that
//! uses freed data is surely lost. Any other may have been renamed or copied, and may as well be lost
//! although all its data stays, as a file is that was a part of a longer one. For those, the files of
//! the survivors are searched. A candidate is cleared only by a survivor that has its content, so
//! whatever cannot be read makes the list longer, and never shorter.

use foldhash::{HashMap, HashSet};

use super::NoFiles;
use super::deletion::Deletion;
use super::gaps::Gaps;
use super::lineup::Lineup;
use super::paths::PathId;
use super::spans::Entry;
use super::walk::{Inquiry, Place, Walker};
use crate::error::Result;
use crate::forest::{Body, Content, ContentId, FileType, Ix, Survey};
use crate::limit::Limit;
use crate::progress::Work;
use crate::units::Bytes;
use crate::view::View;

/// One content of a path that may be lost.
pub(super) struct Candidate {
    pub(super) content: Content,
    /// The last of the neighbours that have it.
    pub(super) newest: Ix,
    pub(super) uses_freed_data: bool,
}

/// A path that has candidates.
pub(super) struct Endangered {
    pub(super) path: PathId,
    /// Oldest first.
    pub(super) candidates: Box<[Candidate]>,
    /// Whether a survivor of the line has a regular file at the path.
    pub(super) has_successor: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum LostKind {
    /// No survivor of the line has a regular file at the path.
    File,
    Version,
}

/// What is lost of one path.
#[derive(Clone, Copy)]
pub(crate) struct LostFile {
    pub path: PathId,
    pub kind: LostKind,
    /// How many different contents.
    pub versions: u32,
    /// The last object that has one of them.
    pub newest: Ix,
    /// Of that one.
    pub size: Option<Bytes>,
}

impl Endangered {
    /// Tells what is lost of the path, given which contents a survivor has.
    pub(super) fn verdict(&self, is_safe: impl Fn(ContentId) -> bool) -> Option<LostFile> {
        let mut newest = None;
        let mut ids = Vec::new();
        for candidate in &self.candidates {
            if !is_safe(candidate.content.id) {
                newest = Some(candidate);
                ids.push(candidate.content.id);
            }
        }
        let newest = newest?;
        ids.sort_unstable();
        ids.dedup();
        Some(LostFile {
            path: self.path,
            kind: if self.has_successor {
                LostKind::Version
            } else {
                LostKind::File
            },
            versions: ids.len() as u32,
            newest: newest.newest,
            size: newest.content.size,
        })
    }
}

/// By line: the surveys of whole lines that have been made already.
pub(super) type Surveys<'a> = HashMap<usize, Box<dyn Survey + 'a>>;

/// The contents that may be anywhere among the survivors.
pub(super) struct Doubts {
    open: HashSet<ContentId>,
    /// The ones that a survivor has.
    pub(super) cleared: HashSet<ContentId>,
}

impl Doubts {
    pub(super) fn about(endangered: &[Endangered]) -> Self {
        let mut open = HashSet::default();
        for candidate in endangered.iter().flat_map(|path| &path.candidates) {
            if !candidate.uses_freed_data {
                open.insert(candidate.content.id);
            }
        }
        Self {
            open,
            cleared: HashSet::default(),
        }
    }

    /// Searches the survivors until no doubt is left. Lines that lose something come first, since a
    /// renamed file is mostly in its own line.
    pub(super) fn clear(
        &mut self,
        view: &View,
        deletion: &Deletion,
        mut surveys: Surveys,
        gaps: &mut Gaps,
        work: &Work,
    ) -> Result<(), NoFiles> {
        let file_units = NoFiles::require_units(view)?;
        let mut lineups = Lineup::all(view);
        lineups.sort_by_key(|lineup| !deletion.touches(lineup));
        let mut walker = Walker::new(view, work);
        walker.gaps = std::mem::take(gaps);
        for mut lineup in lineups {
            lineup.objects.retain(|&ix| !deletion.takes(ix));
            if self.open.is_empty() || lineup.objects.is_empty() {
                continue;
            }
            let survey = match surveys.remove(&lineup.line) {
                Some(survey) => survey,
                None => file_units
                    .survey(&lineup.objects, work)
                    .map_err(NoFiles::Read)?,
            };
            let mut search = Search {
                lineup: &lineup,
                survey: &*survey,
                doubts: self,
            };
            walker.walk(&lineup, &*survey, &mut search)?;
        }
        *gaps = walker.gaps;
        Ok(())
    }
}

/// The inquiry into the survivors of one line.
struct Search<'a> {
    lineup: &'a Lineup,
    survey: &'a dyn Survey,
    doubts: &'a mut Doubts,
}

impl Inquiry for Search<'_> {
    type Finding = Vec<ContentId>;

    fn enters(&self, _: &Entry) -> bool {
        true
    }

    fn examine(&self, entry: &Entry, _: &Place) -> Result<Option<Vec<ContentId>>> {
        let mut found = Vec::new();
        for version in &entry.0 {
            if let Body::File(FileType::Regular, _) = version.value.body {
                let first = self.lineup.objects[version.objects.start];
                let id = self.survey.content(first, &version.value)?.id;
                if self.doubts.open.contains(&id) {
                    found.push(id);
                }
            }
        }
        Ok(if found.is_empty() { None } else { Some(found) })
    }

    fn record(&mut self, _: PathId, found: Vec<ContentId>) -> Result<(), Limit> {
        for id in found {
            self.doubts.open.remove(&id);
            self.doubts.cleared.insert(id);
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.doubts.open.is_empty()
    }
}
