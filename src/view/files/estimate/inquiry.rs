//! The walk of an estimate: which versions only the objects that go have at a path, and what survives.

use std::sync::{Mutex, PoisonError};

use foldhash::HashSet;

use crate::error::Result;
use crate::forest::{Content, ContentId, EntryType, FileId, Inode, Ix};
use crate::limit::{Limit, check_room};
use crate::units::Bytes;
use crate::view::files::census::Traits;
use crate::view::files::deletion::Fates;
use crate::view::files::lineup::Lineup;
use crate::view::files::lost::{Candidate, Endangered, LostFile};
use crate::view::files::paths::PathId;
use crate::view::files::spans::Entry;
use crate::view::files::walk::{Inquiry, Place};

const BYTES_PER_VERSION: usize = 200;

/// A version of a file that only objects which go have at its path.
pub(super) struct Going {
    pub(super) inode: Inode,
    entry_type: EntryType,
    size: Option<Bytes>,
    /// The last of the neighbours that have it.
    newest: Ix,
    /// Whether the first object of the lineup has it.
    pub(super) is_from_start: bool,
}

/// A path of which some versions go.
pub(super) struct Changed {
    pub(super) path: PathId,
    /// Oldest first.
    pub(super) versions: Vec<Going>,
    /// Whether a survivor of the line has a regular file at the path.
    has_successor: bool,
}

impl Changed {
    pub(super) fn lost(&self) -> Option<LostFile> {
        let mut candidates = Vec::new();
        for version in &self.versions {
            if version.entry_type == EntryType::File && version.size != Some(Bytes::new(0)) {
                let content = Content {
                    id: ContentId::of(b'i', &version.inode.to_version()),
                    size: version.size,
                };
                candidates.push(Candidate {
                    content,
                    newest: version.newest,
                    uses_freed_data: true,
                });
            }
        }
        let endangered = Endangered {
            path: self.path,
            candidates: candidates.into(),
            has_successor: self.has_successor,
        };
        endangered.verdict(|_| false)
    }
}

/// What the survivors of one line have, under whichever paths.
#[derive(Default)]
pub(super) struct Surviving {
    pub(super) versions: HashSet<Inode>,
    pub(super) files: HashSet<FileId>,
}

/// The inquiry into one line.
pub(super) struct Inodes<'a> {
    pub(super) lineup: &'a Lineup,
    pub(super) fates: Fates,
    /// The position of the line's own first object, which is 1 behind an origin.
    pub(super) first_own: usize,
    /// Nearly every file adds to it, and has nothing else to record.
    pub(super) surviving: Mutex<Surviving>,
    pub(super) paths: Vec<Changed>,
    pub(super) traits: &'a mut Vec<Traits>,
}

pub(super) struct Finding {
    traits: Traits,
    versions: Vec<Going>,
    has_successor: bool,
}

impl Inodes<'_> {
    fn add_surviving(&self, inode: Inode) -> Result<(), Limit> {
        let mut surviving = self
            .surviving
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        surviving.files.insert(inode.file);
        surviving.versions.insert(inode);
        check_room(surviving.versions.len(), BYTES_PER_VERSION)
    }
}

impl Inquiry for Inodes<'_> {
    type Finding = Finding;

    /// An unchanged directory can have changed files, and a survivor can have a file anywhere.
    fn enters(&self, _: &Entry) -> bool {
        true
    }

    fn examine(&self, entry: &Entry, _: &Place) -> Result<Option<Finding>> {
        let mut finding = Finding {
            traits: Traits {
                entry_type: EntryType::File,
                is_partly_safe: false,
            },
            versions: Vec::new(),
            has_successor: false,
        };
        let mut is_directory = false;
        for version in &entry.0 {
            let item = &version.value;
            // An origin cannot be destroyed before its clone, whatever the set says.
            let all_go =
                self.fates.all_go(&version.objects) && version.objects.start >= self.first_own;
            let Some(inode) = Inode::of(item) else {
                is_directory = true;
                finding.traits.is_partly_safe |= !all_go;
                continue;
            };
            if all_go {
                finding.traits.entry_type = item.entry_type();
                finding.versions.push(Going {
                    inode,
                    entry_type: item.entry_type(),
                    size: item.size,
                    newest: self.lineup.objects[version.objects.end - 1],
                    is_from_start: version.objects.start == 0,
                });
            } else {
                self.add_surviving(inode)?;
                let own = version.objects.start.max(self.first_own)..version.objects.end;
                finding.has_successor |=
                    item.entry_type() == EntryType::File && !self.fates.all_go(&own);
            }
        }
        if is_directory {
            finding.traits.entry_type = EntryType::Dir;
        } else if finding.versions.is_empty() {
            return Ok(None);
        }
        Ok(Some(finding))
    }

    fn record(&mut self, path: PathId, finding: Finding) -> Result<(), Limit> {
        self.traits.resize(path.get(), Traits::PASSED);
        self.traits.push(finding.traits);
        if !finding.versions.is_empty() {
            self.paths.push(Changed {
                path,
                versions: finding.versions,
                has_successor: finding.has_successor,
            });
            check_room(self.paths.len(), BYTES_PER_VERSION)?;
        }
        Ok(())
    }
}
