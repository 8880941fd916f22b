//! The paths that match a pattern, in any snapshot.
//!
//! A file's versions are its distinct contents. Those of a directory come from a sum: each entry
//! below it adds a hash of its path and content to the objects that have it, and the directory has as
//! many versions as there are distinct sums. Only the positions at which a sum changes are stored.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::quality::RandomState;
use foldhash::{HashMap, HashSet};

use super::NoFiles;
use super::gaps::Gaps;
use super::lineup::Lineup;
use super::only_contents::OnlyContents;
use super::paths::{PathId, PathTree};
use super::pattern::Pattern;
use super::spans::{Entry, Span};
use super::walk::{Inquiry, Place, Walker};
use crate::error::Result;
use crate::forest::{Body, Contents, EntryType, Ix, Survey};
use crate::limit::Limit;
use crate::progress::Work;
use crate::view::View;
use crate::view::contents::path::EntryPath;
use crate::view::space::lines::Line;

/// The answer of a search.
pub(crate) struct Found {
    paths: PathTree,
    /// By line, and there by path.
    pub matches: Vec<Match>,
    pub gaps: Gaps,
}

/// One path of one line.
pub(crate) struct Match {
    path: PathId,
    /// In the last object that has it.
    pub entry_type: EntryType,
    pub versions: usize,
    pub first: Ix,
    pub last: Ix,
    /// Whether the end of the line lacks it.
    pub is_deleted: bool,
}

impl Found {
    /// Searches the objects of these lineups.
    pub(crate) fn of(
        view: &View,
        lineups: Vec<Lineup>,
        pattern: &Pattern,
        work: &Work,
    ) -> Result<Self, NoFiles> {
        let capabilities = &view.forest.capabilities;
        let contents = &**NoFiles::require_contents(view)?;
        let mut walker = Walker::new(view, work);
        let mut matches = Vec::new();
        for mut lineup in lineups {
            // Whether a path is deleted is told by the end of the line, even if a filter hides that.
            let counted = lineup.objects.len();
            let whole = Lineup::of_line(view, lineup.line);
            if whole.objects.last() != lineup.objects.last() {
                lineup.objects.extend(whole.objects.last());
            }
            let survey = match &capabilities.file_units {
                Some(file_units) => file_units
                    .survey(&lineup.objects, work)
                    .map_err(NoFiles::Read)?,
                None => Box::new(OnlyContents(contents)),
            };
            let mut search = Search {
                pattern,
                lineup: &lineup,
                survey: &*survey,
                counted,
                hasher: RandomState::default(),
                hits: Vec::new(),
                sums_for: HashMap::default(),
            };
            walker.walk(&lineup, &*survey, &mut search)?;
            matches.extend(search.into_matches(contents));
        }
        let Walker { paths, gaps, .. } = walker;
        matches.sort_by_cached_key(|found| (paths.line(found.path), paths.path(found.path)));
        Ok(Self {
            paths,
            matches,
            gaps,
        })
    }

    /// Gives the matches of each line.
    pub(crate) fn by_line(&self) -> impl Iterator<Item = &[Match]> {
        self.matches
            .chunk_by(|a, b| self.paths.line(a.path) == self.paths.line(b.path))
    }

    pub(crate) fn path(&self, found: &Match) -> EntryPath {
        self.paths.path(found.path)
    }

    pub(crate) fn line<'a>(&self, view: &'a View, found: &Match) -> &'a Line {
        &view.lines().all[self.paths.line(found.path)]
    }
}

/// A matching path while the walk goes on.
struct Hit {
    path: PathId,
    /// The nearest hit above it, as a position among the hits.
    above: Option<usize>,
    versions: Vec<Span<Version>>,
    /// By the position of an object: how the sum over all below the path changes there.
    steps: BTreeMap<usize, u64>,
}

#[derive(Clone, Copy)]
struct Version {
    entry_type: EntryType,
    /// Of its own content, without what lies below it.
    hash: u64,
}

struct Finding {
    is_match: bool,
    /// The hit that the entry lies below.
    above: Option<usize>,
    versions: Vec<Span<Version>>,
}

/// The inquiry into one line.
struct Search<'a> {
    pattern: &'a Pattern,
    lineup: &'a Lineup,
    survey: &'a dyn Survey,
    /// How many objects of the lineup have passed the filter. The line's end may follow them.
    counted: usize,
    hasher: RandomState,
    hits: Vec<Hit>,
    /// For each directory at or below a hit: the nearest hit.
    sums_for: HashMap<PathId, usize>,
}

impl Search<'_> {
    fn is_match(&self, entry: &Entry, place: &Place) -> bool {
        if entry.0.iter().all(|version| version.value.is_key()) || place.id == PathId::ALL_LINES {
            false
        } else if self.pattern.is_for_paths() {
            self.pattern.matches(place.path_of(entry.name()).as_bytes())
        } else {
            self.pattern.matches(entry.name())
        }
    }

    fn into_matches(mut self, contents: &dyn Contents) -> Vec<Match> {
        let mut matches = Vec::new();
        // A hit comes after the ones above it, so its sums are whole when it is taken from the end.
        while let Some(hit) = self.hits.pop() {
            if let Some(above) = hit.above {
                for (&position, &step) in &hit.steps {
                    self.hits[above].add_step(position, step);
                }
            }
            matches.extend(hit.into_match(self.lineup, self.counted, contents));
        }
        matches
    }
}

impl Hit {
    fn add_step(&mut self, position: usize, step: u64) {
        let sum = self.steps.entry(position).or_default();
        *sum = sum.wrapping_add(step);
    }

    fn add_hash(&mut self, objects: &Range<usize>, hash: u64) {
        self.add_step(objects.start, hash);
        self.add_step(objects.end, hash.wrapping_neg());
    }

    /// `None` if only the end of the line has the path, and that was filtered out.
    fn into_match(
        mut self,
        lineup: &Lineup,
        counted: usize,
        contents: &dyn Contents,
    ) -> Option<Match> {
        self.versions
            .retain(|version| version.value.entry_type != EntryType::Key);
        let is_deleted = self.versions.last()?.objects.end < lineup.objects.len();
        self.versions
            .retain(|version| version.objects.start < counted);
        let last = self.versions.last()?;

        let mut distinct = HashSet::default();
        let mut steps = self.steps.iter().peekable();
        let mut sum = 0u64;
        for version in &self.versions {
            // Whatever changes below a directory starts a new version of it.
            while let Some((_, &step)) =
                steps.next_if(|&(&position, _)| position <= version.objects.start)
            {
                sum = sum.wrapping_add(step);
            }
            distinct.insert(sum.wrapping_add(version.value.hash));
        }
        Some(Match {
            path: self.path,
            entry_type: contents.listed_type(last.value.entry_type),
            versions: distinct.len(),
            first: lineup.objects[self.versions[0].objects.start],
            last: lineup.objects[last.objects.end.min(counted) - 1],
            is_deleted,
        })
    }
}

impl Inquiry for Search<'_> {
    type Finding = Finding;

    fn enters(&self, _: &Entry) -> bool {
        true
    }

    fn examine(&self, entry: &Entry, place: &Place) -> Result<Option<Finding>> {
        let is_match = self.is_match(entry, place);
        let above = self.sums_for.get(&place.id).copied();
        if !is_match && above.is_none() {
            return Ok(None);
        }
        let path = (place.id, entry.name());
        let mut versions = Vec::with_capacity(entry.0.len());
        for Span { objects, value } in &entry.0 {
            let entry_type = value.entry_type();
            let hash = match &value.body {
                Body::Dir(_) => self.hasher.hash_one(path),
                Body::Key(setting) => self.hasher.hash_one((path, setting)),
                Body::File(..) => {
                    let content = self
                        .survey
                        .content(self.lineup.objects[objects.start], value)?;
                    self.hasher.hash_one((path, content.id))
                }
            };
            versions.push(Span {
                objects: objects.clone(),
                value: Version { entry_type, hash },
            });
        }
        Ok(Some(Finding {
            is_match,
            above,
            versions,
        }))
    }

    fn record(&mut self, path: PathId, finding: Finding) -> Result<(), Limit> {
        let Finding {
            is_match,
            above,
            versions,
        } = finding;
        let is_directory = versions
            .iter()
            .any(|version| version.value.entry_type == EntryType::Dir);
        let mut nearest = above;
        if let Some(above) = above {
            for version in &versions {
                self.hits[above].add_hash(&version.objects, version.value.hash);
            }
        }
        if is_match {
            nearest = Some(self.hits.len());
            self.hits.push(Hit {
                path,
                above,
                versions,
                steps: BTreeMap::new(),
            });
        }
        if is_directory && let Some(nearest) = nearest {
            self.sums_for.insert(path, nearest);
        }
        Ok(())
    }
}
