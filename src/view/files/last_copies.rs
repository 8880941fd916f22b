//! How much a deletion loses for good, as counts and in words.

use std::fmt;
use std::ops::AddAssign;

use super::NoFiles;
use super::census::Asked;
use super::inventory::Inventory;
use super::lost::{LostFile, LostKind};
use super::paths::PathId;
use crate::forest::Ix;
use crate::progress::Work;
use crate::text::counted;
use crate::units::{Bytes, Total};
use crate::view::View;

/// What is lost at and below one path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LostCount {
    /// The sizes of the newest contents of [`Self::files`], added up.
    file_bytes: u64,
    /// The paths at which no survivor has a file.
    pub files: u32,
    /// The lost contents of the other paths.
    pub versions: u32,
    /// How many those other paths are.
    pub older_files: u32,
}

impl LostCount {
    pub(super) fn of(lost: &LostFile) -> Self {
        match lost.kind {
            LostKind::File => Self {
                file_bytes: lost.size.map_or(0, Bytes::get),
                files: 1,
                ..Self::default()
            },
            LostKind::Version => Self {
                versions: lost.versions,
                older_files: 1,
                ..Self::default()
            },
        }
    }

    pub(crate) fn is_nothing(self) -> bool {
        self.files == 0 && self.versions == 0
    }

    pub(crate) fn file_bytes(self) -> Total {
        Total(self.file_bytes.into())
    }

    /// For a narrow column: `12 files, 4 versions`. It is empty if nothing is lost.
    pub(crate) fn brief(self) -> String {
        match (self.files, self.versions) {
            (0, 0) => String::new(),
            (files, 0) => counted(files, "file"),
            (0, versions) => counted(versions, "version"),
            (files, versions) => format!(
                "{}, {}",
                counted(files, "file"),
                counted(versions, "version")
            ),
        }
    }
}

impl AddAssign for LostCount {
    fn add_assign(&mut self, other: Self) {
        self.file_bytes = self.file_bytes.saturating_add(other.file_bytes);
        self.files += other.files;
        self.versions = self.versions.saturating_add(other.versions);
        self.older_files += other.older_files;
    }
}

/// What a plan, a script and a review say about the files that would be lost.
#[derive(Debug)]
pub(crate) enum LastCopies {
    Counted {
        count: LostCount,
        /// False if a part of the source could not be read.
        is_sure: bool,
    },
    Unknown(NoFiles),
    /// Counting would mean to mount the snapshots and to read every directory of each.
    NotCounted,
}

impl LastCopies {
    /// Counts what deleting `set` would lose. It is `None` if nothing goes, or the source has no files.
    pub(crate) fn of(view: &View, set: &[Ix], work: &Work) -> Option<Self> {
        let capabilities = &view.forest.capabilities;
        if let (Some(_), Some(contents)) = (&capabilities.file_inodes, &capabilities.contents)
            && set.iter().any(|&ix| contents.can_have_files(ix))
        {
            return Some(Self::NotCounted);
        }
        if set.is_empty() || capabilities.file_units.is_none() {
            return None;
        }
        Some(match Inventory::of(view, set, Asked::Lost, work) {
            Ok(inventory) => inventory.last_copies(&[PathId::ALL_LINES]),
            Err(reason) => Self::Unknown(reason),
        })
    }

    /// Whether a person must look before deleting: a whole file is lost, or may be.
    pub(crate) fn is_alarming(&self) -> bool {
        match self {
            Self::Counted { count, is_sure } => count.files > 0 || !is_sure,
            Self::Unknown(_) => true,
            Self::NotCounted => false,
        }
    }

    /// For a narrow column: how many files, `none` or `unknown`.
    pub(crate) fn brief(&self) -> String {
        match self {
            Self::Counted {
                count,
                is_sure: true,
            } if count.files == 0 => "none".into(),
            Self::Counted {
                count,
                is_sure: true,
            } => count.files.to_string(),
            Self::NotCounted => "not counted".into(),
            _ => "unknown".into(),
        }
    }

    /// The sentences, and then the command that names the files, if it has any to name.
    pub(crate) fn with_advice(&self) -> String {
        match self {
            Self::Counted { count, .. } if count.is_nothing() => self.to_string(),
            Self::Unknown(_) => self.to_string(),
            _ => format!("{self} `snaptree files --lost` lists them, given the same snapshots."),
        }
    }
}

/// One or two whole sentences.
impl fmt::Display for LastCopies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, is_sure) = match self {
            Self::Counted { count, is_sure } => (count, *is_sure),
            Self::NotCounted => {
                return f.write_str(
                    "The files that would lose their last copy are not counted, since that mounts the snapshots.",
                );
            }
            Self::Unknown(reason) => {
                return write!(
                    f,
                    "How many files would lose their last copy is unknown: {reason}."
                );
            }
        };
        if !is_sure {
            f.write_str("A part of the source cannot be read, so other files may be lost too. In the rest, ")?;
        }
        let bytes = count.file_bytes();
        match count.files {
            0 if is_sure => f.write_str("No file would lose its last copy")?,
            0 => f.write_str("no file would lose its last copy")?,
            1 => write!(f, "1 file ({bytes}) would lose its last copy")?,
            files => write!(f, "{files} files ({bytes}) would lose their last copy")?,
        }
        if count.versions > 0 {
            let joint = if count.files == 0 { "but" } else { "and" };
            let noun = if count.files == 0 {
                "file"
            } else {
                "other file"
            };
            let versions = counted(count.versions, "version");
            write!(
                f,
                ", {joint} {versions} of {} would be lost",
                counted(count.older_files, noun)
            )?;
        }
        f.write_str(".")
    }
}
