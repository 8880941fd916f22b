//! restic's cache of one remote repository, as a store of files.
//!
//! restic keeps each snapshot, index file and pack of trees that it has read, sealed as in the
//! repository. It also keeps files that are long gone, and lacks those that it has never needed. So
//! what exists is told by restic's lists alone, and the cache only supplies the bytes.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::id::Id;
use super::password::variable;
use super::program::{Call, Failed};
use super::repo::{FileKind, PACKS};
use crate::error::{ReadError, Result};
use crate::progress::Progress;
use crate::source::toolkit::file_store::{FileStore, Folder, OpenFile, Presence};

/// A file of the repository is not in the cache. That says nothing about the file itself.
#[derive(Debug, thiserror::Error)]
#[error("it is not in restic's cache")]
pub(super) struct NotCached;

#[derive(Debug, thiserror::Error)]
#[error("restic needs a folder for its cache; set RESTIC_CACHE_DIR or HOME")]
struct NoFolder;

/// Gives the folder in which restic, left to itself, keeps the caches of all repositories.
pub(super) fn default_folder() -> Result<PathBuf> {
    let folder = if let Some(own) = variable("RESTIC_CACHE_DIR") {
        PathBuf::from(own)
    } else if let Some(shared) = variable("XDG_CACHE_HOME") {
        Path::new(&shared).join("restic")
    } else {
        env::home_dir().ok_or(NoFolder)?.join(".cache/restic")
    };
    Ok(std::path::absolute(folder)?)
}

/// The files that a repository has, each kind in order.
#[derive(Clone)]
pub(super) struct Lists {
    pub(super) snapshots: Vec<Id>,
    index_files: Vec<Id>,
    packs: Vec<Id>,
}

impl Lists {
    /// Asks restic. A backup writes in the opposite order, so each snapshot that is listed is complete.
    pub(super) fn ask(call: &Call, progress: &Progress) -> Result<Self> {
        progress.begin(Some("snapshots listed by restic"), None);
        let snapshots = call.list("snapshots")?;
        progress.begin(Some("index files listed by restic"), None);
        let index_files = call.list("index")?;
        progress.begin(Some("packs listed by restic"), None);
        let packs = call.list("packs")?;
        Ok(Self {
            snapshots,
            index_files,
            packs,
        })
    }

    /// Whether a file of these lists is gone from later ones.
    pub(super) fn has_lost_any(&self, later: &Self) -> bool {
        let kinds = [
            (&self.snapshots, &later.snapshots),
            (&self.index_files, &later.index_files),
            (&self.packs, &later.packs),
        ];
        kinds
            .iter()
            .any(|(old, new)| old.iter().any(|id| new.binary_search(id).is_err()))
    }

    /// Whether a message of restic is about a pack that is not listed, as in `Load(<data/0e27776765>`.
    pub(super) fn lacks_pack_in(&self, message: &str) -> bool {
        if let Some((_, rest)) = message.split_once("<data/")
            && let Some((digits, _)) = rest.split_once('>')
            && let Some(lowest) = Id::parse(format!("{digits:0<64}").as_bytes())
        {
            let next = self
                .packs
                .get(self.packs.partition_point(|&id| id < lowest));
            return !next.is_some_and(|id| id.to_string().starts_with(digits));
        }
        false
    }

    /// Gives the packs whose ids start with one byte.
    fn packs_in(&self, first: u8) -> &[Id] {
        let start = self.packs.partition_point(|id| id.0[0] < first);
        let end = self.packs.partition_point(|id| id.0[0] <= first);
        &self.packs[start..end]
    }

    fn ids_in(&self, folder: &Path) -> &[Id] {
        if folder == FileKind::Snapshot.folder() {
            &self.snapshots
        } else if folder == FileKind::Index.folder() {
            &self.index_files
        } else if let Ok(digits) = folder.strip_prefix(PACKS)
            && let Ok(first) = u8::from_str_radix(&digits.to_string_lossy(), 16)
        {
            self.packs_in(first)
        } else {
            &[]
        }
    }
}

#[derive(Clone)]
pub(super) struct Cache {
    /// The folder that is named by the repository's id.
    pub(super) dir: PathBuf,
    pub(super) lists: Lists,
    /// The snapshots that restic can neither read nor keep, such as an empty file, with its reasons.
    pub(super) rejected: BTreeMap<Id, Failed>,
}

impl Cache {
    /// Gives the snapshots or the index files that restic has yet to fetch.
    pub(super) fn unfetched(&self, kind: FileKind) -> Vec<Id> {
        let mut ids = self.lists.ids_in(kind.folder()).to_vec();
        ids.retain(|id| !self.locate(&kind.folder().join(id.to_string())).exists());
        ids
    }

    /// Counts the files that are in the cache now, as far as it can be read.
    pub(super) fn count_files(&self) -> u64 {
        let mut count = 0;
        for kind in [
            FileKind::Snapshot.folder(),
            FileKind::Index.folder(),
            PACKS.as_ref(),
        ] {
            let folders = fs::read_dir(self.dir.join(kind)).into_iter().flatten();
            for folder in folders.flatten() {
                count += fs::read_dir(folder.path()).map_or(0, Iterator::count) as u64;
            }
        }
        count
    }
}

/// Gives the path that a file has in the cache. There, every kind lies in folders of two digits, as
/// only packs do in the repository.
fn path_in_cache(file: &Path) -> PathBuf {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    match (file.iter().next(), name.get(..2)) {
        (Some(kind), Some(digits)) => Path::new(kind).join(digits).join(&*name),
        _ => file.into(),
    }
}

impl FileStore for Cache {
    fn list(&self, folder: &Path) -> Result<Vec<OsString>> {
        let names = if folder == Path::new(PACKS) {
            Vec::from_iter((0..=u8::MAX).map(|first| format!("{first:02x}")))
        } else {
            Vec::from_iter(self.lists.ids_in(folder).iter().map(Id::to_string))
        };
        Ok(names.into_iter().map(OsString::from).collect())
    }

    fn presence(&self, file: &Path) -> Result<Presence> {
        if let Some(folder) = file.parent()
            && let Some(id) = file.file_name().and_then(Id::of_file)
            && self.lists.ids_in(folder).binary_search(&id).is_ok()
        {
            return Ok(Presence::Listed);
        }
        Ok(Presence::Absent)
    }

    fn open(&self, file: &Path) -> Result<Box<dyn OpenFile>> {
        if let Some(id) = file.file_name().and_then(Id::of_file)
            && let Some(reason) = self.rejected.get(&id)
        {
            return Err(ReadError::from(reason.clone()).in_file(file));
        }
        let opened = Folder(self.dir.clone()).open(&path_in_cache(file));
        match opened {
            // A cache that is unusable has no file, and that is no damage to the repository.
            Err(error) if !error.is_denied() => {
                Err(ReadError::from(NotCached).in_file(self.locate(file)))
            }
            other => other,
        }
    }

    fn locate(&self, file: &Path) -> PathBuf {
        self.dir.join(path_in_cache(file))
    }
}
