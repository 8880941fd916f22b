//! What a deletion means for each path of a line: which freed units it uses, and which of its
//! contents may be lost.
//!
//! Only a version that no survivor has is looked into. A survivor beside it in the line shows that
//! without any reading, and so does a survivor among the holders of a directory.

use super::deletion::{Deletion, Fates};
use super::lineup::Lineup;
use super::lost::{Candidate, Endangered, LostFile};
use super::paths::PathId;
use super::spans::{Entry, Span};
use super::walk::{Inquiry, Place};
use super::weights::{Share, Shares};
use crate::error::Result;
use crate::forest::{Body, Dir, EntryType, FileType, FileUnits, Item, Survey, Unit};
use crate::limit::Limit;
use crate::units::Bytes;

/// Which questions are asked. The answer to each one takes time and memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Asked {
    Held,
    Lost,
    Both,
}

/// What the walks of all lines have found.
#[derive(Default)]
pub(super) struct Findings {
    /// By path, as far as there are findings.
    pub(super) traits: Vec<Traits>,
    pub(super) shares: Shares,
    /// The paths whose contents all use freed data, and the paths that are in doubt.
    pub(super) lost: Vec<LostFile>,
    pub(super) endangered: Vec<Endangered>,
    /// Whether damage hides the size of a unit that is freed.
    pub(super) has_unknown_bytes: bool,
}

/// What is known about a path before anything is added up.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub(super) entry_type: EntryType,
    /// Whether something of it outlives the deletion, so that no directory above is lost whole.
    pub(super) is_partly_safe: bool,
}

impl Traits {
    /// Those of a directory that the walk has only passed through.
    pub(super) const PASSED: Self = Self {
        entry_type: EntryType::Dir,
        is_partly_safe: false,
    };
}

pub(super) struct Finding {
    traits: Traits,
    /// Each once.
    freed: Vec<Unit>,
    candidates: Vec<Candidate>,
    /// Whether a survivor of the line has a regular file at the path.
    has_successor: bool,
}

/// The inquiry into one line.
pub(super) struct Census<'a> {
    pub(super) asked: Asked,
    pub(super) deletion: &'a Deletion,
    pub(super) file_units: &'a dyn FileUnits,
    pub(super) lineup: &'a Lineup,
    pub(super) fates: Fates,
    pub(super) survey: &'a dyn Survey,
    pub(super) findings: &'a mut Findings,
}

impl Census<'_> {
    /// Whether no survivor is known to have this version of a directory.
    fn goes(&self, version: &Span<Dir>) -> bool {
        let holders = self.file_units.holders_of(version.value);
        self.fates.all_go(&version.objects)
            && holders.is_none_or(|holders| self.deletion.frees(holders))
    }

    /// Notes what a version of a file uses and contains. Only objects that go have it here.
    fn look_into(&self, version: &Span<Item>, finding: &mut Finding) -> Result<()> {
        let file = &version.value;
        let first = self.lineup.objects[version.objects.start];
        let mut freed = self.survey.units(first, file)?;
        freed.retain(|unit| self.deletion.frees(unit.holders));
        if self.asked != Asked::Held && may_be_regular(file, &freed) {
            let content = self.survey.content(first, file)?;
            if content.size != Some(Bytes::new(0)) {
                finding.candidates.push(Candidate {
                    content,
                    newest: self.lineup.objects[version.objects.end - 1],
                    uses_freed_data: !freed.is_empty(),
                });
            }
        }
        if !freed.is_empty() {
            finding.traits.entry_type = file.entry_type();
        }
        if self.asked != Asked::Lost && !freed.is_empty() {
            finding.freed.append(&mut freed);
            // The versions of a large file share most of their units.
            finding.freed.sort_by_key(|unit| unit.id);
            finding.freed.dedup();
        }
        Ok(())
    }

    /// Whether a survivor has the directory, or there are files in it that are safe unseen.
    fn is_directory_partly_safe(&self, entry: &Entry, is_entered: bool) -> bool {
        let mut versions = entry
            .0
            .iter()
            .filter(|version| version.value.dir().is_some());
        if is_entered {
            versions.any(|version| !self.fates.all_go(&version.objects))
        } else {
            versions.any(|version| {
                self.fates.all_go(&version.objects) && version.value.size != Some(Bytes::new(0))
            })
        }
    }
}

/// A file whose record is damaged counts if it has data to lose.
fn may_be_regular(file: &Item, freed: &[Unit]) -> bool {
    match file.body {
        Body::File(FileType::Regular, _) => true,
        Body::File(FileType::Unknown, _) => {
            freed.iter().any(|unit| unit.bytes != Some(Bytes::new(0)))
        }
        _ => false,
    }
}

impl Inquiry for Census<'_> {
    type Finding = Finding;

    fn enters(&self, entry: &Entry) -> bool {
        entry.directories().any(|version| self.goes(&version))
    }

    fn examine(&self, entry: &Entry, _: &Place) -> Result<Option<Finding>> {
        let mut finding = Finding {
            traits: Traits {
                entry_type: EntryType::File,
                is_partly_safe: false,
            },
            freed: Vec::new(),
            candidates: Vec::new(),
            has_successor: false,
        };
        let mut is_directory = false;
        for version in &entry.0 {
            match &version.value.body {
                Body::Dir(_) => is_directory |= self.fates.any_goes(&version.objects),
                Body::File(..) if self.fates.all_go(&version.objects) => {
                    self.look_into(version, &mut finding)?
                }
                Body::File(FileType::Regular, _) => finding.has_successor = true,
                Body::File(..) | Body::Key(_) => {}
            }
        }
        if is_directory {
            finding.traits.entry_type = EntryType::Dir;
            finding.traits.is_partly_safe =
                self.is_directory_partly_safe(entry, self.enters(entry));
        }
        if finding.freed.is_empty()
            && finding.candidates.is_empty()
            && !finding.traits.is_partly_safe
        {
            return Ok(None);
        }
        Ok(Some(finding))
    }

    fn record(&mut self, path: PathId, finding: Finding) -> Result<(), Limit> {
        let findings = &mut *self.findings;
        findings.traits.resize(path.get(), Traits::PASSED);
        findings.traits.push(finding.traits);
        for unit in finding.freed {
            match unit.bytes {
                Some(bytes) => findings.shares.add(Share {
                    unit: unit.id,
                    path,
                    bytes,
                })?,
                None => findings.has_unknown_bytes = true,
            }
        }
        let endangered = Endangered {
            path,
            candidates: finding.candidates.into(),
            has_successor: finding.has_successor,
        };
        if endangered
            .candidates
            .iter()
            .all(|candidate| candidate.uses_freed_data)
        {
            findings.lost.extend(endangered.verdict(|_| false));
        } else {
            findings.endangered.push(endangered);
        }
        Ok(())
    }
}
