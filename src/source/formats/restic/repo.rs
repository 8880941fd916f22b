//! The files of an unlocked repository. The reader writes nothing: no lock and no cache.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use super::id::Id;
use super::json::or_default;
use super::keys;
use super::program::Restic;
use super::seal::{Key, Unpacker};
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::Context;
use crate::source::toolkit::file_store::{FileStore, Folder, Presence};
use crate::source::toolkit::files;
use crate::units::{Seconds, Timestamp};

const CONFIG: &str = "config";
pub(super) const PACKS: &str = "data";
pub(super) const SMALL_FILE: Limit = Limit::new(1 << 20, "bytes in a config or a lock");
/// The first byte of a file whose JSON is compressed.
const COMPRESSED: u8 = 2;
/// restic renews a lock long before this.
const LOCK_LIFETIME: Seconds = Seconds(30 * 60);
const MOST_LOCKS: usize = 100;
/// Each takes a call of restic.
const MOST_REMOTE_LOCKS: usize = 10;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a restic repository: it needs a file `config` and a directory `keys`")]
    NoRepository,
    #[error("it has the old S3 layout; `restic migrate s3_layout` of restic 0.17 converts it")]
    OldLayout,
    #[error("repository version {0} is not supported: snaptree reads versions 1 and 2")]
    Version(u64),
    #[error("this is rustic's hot repository, which has no file data; open the cold one")]
    Hot,
}

#[derive(Debug, thiserror::Error)]
#[error("its name is not the SHA-256 of its bytes")]
struct WrongName;

/// The folders whose files are sealed JSON, each named by the hash of its bytes.
#[derive(Clone, Copy)]
pub(super) enum FileKind {
    Snapshot,
    Index,
    Lock,
}

impl FileKind {
    pub(super) fn folder(self) -> &'static Path {
        Path::new(match self {
            Self::Snapshot => "snapshots",
            Self::Index => "index",
            Self::Lock => "locks",
        })
    }
}

/// Whether a directory has the files that every restic repository has.
pub(super) fn is_one(dir: &Path) -> bool {
    dir.join(CONFIG).is_file() && (dir.join("keys").is_dir() || is_old_layout(dir))
}

fn is_old_layout(dir: &Path) -> bool {
    dir.join("key").is_dir() && !dir.join("keys").exists()
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct Config {
    #[serde(deserialize_with = "or_default")]
    pub(super) version: u64,
    #[serde(deserialize_with = "or_default")]
    pub(super) id: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) chunker_polynomial: String,
    is_hot: Option<bool>,
    /// The text that all this was read from.
    #[serde(skip)]
    pub(super) json: Vec<u8>,
}

impl Config {
    pub(super) fn parse(json: &[u8]) -> Result<Self> {
        Ok(Self {
            json: json.into(),
            ..serde_json::from_slice(json)?
        })
    }

    /// Refuses a repository that is of no use to us.
    pub(super) fn check(&self) -> Result<()> {
        if !matches!(self.version, 1 | 2) {
            return Err(Refusal::Version(self.version).into());
        }
        if self.is_hot == Some(true) {
            return Err(Refusal::Hot.into());
        }
        Ok(())
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Lock {
    #[serde(deserialize_with = "or_default")]
    time: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) exclusive: bool,
    #[serde(deserialize_with = "or_default")]
    pub(super) hostname: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) pid: u64,
}

impl Lock {
    fn parse(json: &[u8]) -> Result<Self> {
        Ok(serde_json::from_slice(json)?)
    }

    pub(super) fn time(&self) -> Option<Timestamp> {
        Some(Timestamp::new(
            self.time.parse::<jiff::Timestamp>().ok()?.as_second(),
        ))
    }

    pub(super) fn is_fresh(&self, now: Timestamp) -> bool {
        self.time()
            .is_some_and(|time| time.age(now) < LOCK_LIFETIME)
    }
}

/// A pack in the store, whether or not an index lists it.
#[derive(Clone, Copy)]
pub(super) struct PackFile {
    pub(super) id: Id,
    /// Never [`Presence::Absent`].
    pub(super) presence: Presence,
}

pub(super) struct Repo {
    pub(super) store: Box<dyn FileStore>,
    pub(super) key: Arc<Key>,
    pub(super) config: Config,
    /// For a remote repository: the program that gets what `store`, its cache, never has.
    pub(super) restic: Option<Arc<Restic>>,
}

impl Repo {
    /// Opens the repository in a directory, and asks for its password if no key is kept.
    pub(super) fn open(dir: &Path, context: &Context) -> Result<Self> {
        if !is_one(dir) {
            return Err(files::first_denied(dir, 0).unwrap_or_else(|| Refusal::NoRepository.into()));
        }
        if is_old_layout(dir) {
            return Err(Refusal::OldLayout.into());
        }
        let store = Box::new(Folder(dir.into()));
        let sealed = store.read(CONFIG.as_ref(), SMALL_FILE)?;
        let key = context.options.restic.password.master_key.get_or_unlock(
            |key| key.unseal(&mut sealed.clone()).is_ok(),
            || keys::unlock(&*store, dir, context),
        )?;
        Self::unlocked(store, key, sealed)
    }

    /// Reads the config, and refuses a repository that is of no use to us.
    fn unlocked(
        store: Box<dyn FileStore>,
        key: Arc<Key>,
        mut sealed_config: Vec<u8>,
    ) -> Result<Self> {
        let path = store.locate(CONFIG.as_ref());
        let json = key
            .unseal(&mut sealed_config)
            .map_err(|error| ReadError::from(error).in_file(&path))?;
        let config = Config::parse(json).map_err(|error| error.in_file(&path))?;
        config.check()?;
        Ok(Self {
            store,
            key,
            config,
            restic: None,
        })
    }

    /// Lists the files of one kind, in order.
    pub(super) fn list(&self, kind: FileKind) -> Result<Vec<Id>> {
        let names = self.store.list(kind.folder())?;
        Ok(names.iter().filter_map(|name| Id::of_file(name)).collect())
    }

    /// Lists every pack. A file counts only in the folder in which restic would look for it.
    pub(super) fn packs(&self) -> Result<Vec<PackFile>> {
        let mut all = Vec::new();
        for prefix in self.store.list(PACKS.as_ref())? {
            let folder = Path::new(PACKS).join(prefix);
            for name in self.store.list(&folder)? {
                if let Some(id) = Id::of_file(&name)
                    && let path = pack_path(id)
                    && path.parent() == Some(&folder)
                    && let presence = self.store.presence(&path)?
                    && presence != Presence::Absent
                {
                    all.push(PackFile { id, presence });
                }
            }
        }
        Ok(all)
    }

    /// Hands the JSON of a snapshot, an index or a lock to `parse`.
    pub(super) fn read<T>(
        &self,
        kind: FileKind,
        id: Id,
        limit: Limit,
        unpacker: &Unpacker,
        parse: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let path = kind.folder().join(id.to_string());
        let mut sealed = self.store.read(&path, limit)?;
        self.unseal_json(id, &mut sealed, limit, unpacker)
            .and_then(|json| parse(&json))
            .map_err(|error| error.in_file(self.store.locate(&path)))
    }

    fn unseal_json<'a>(
        &self,
        id: Id,
        sealed: &'a mut [u8],
        limit: Limit,
        unpacker: &Unpacker,
    ) -> Result<Cow<'a, [u8]>> {
        if Id::of(sealed) != id {
            return Err(WrongName.into());
        }
        match self.key.unseal(sealed)? {
            [COMPRESSED, packed @ ..] if self.config.version > 1 => {
                Ok(unpacker.measured(packed, limit)?.into())
            }
            plain => Ok(plain.into()),
        }
    }

    /// Reads the locks, as far as it can. Locks come and go, and a bad one harms nothing.
    pub(super) fn locks(&self) -> Result<Vec<Lock>> {
        if let Some(restic) = &self.restic {
            return remote_locks(restic);
        }
        let unpacker = Unpacker::default();
        let ids = self.list(FileKind::Lock).unwrap_or_default();
        let mut locks = Vec::new();
        for id in ids.into_iter().take(MOST_LOCKS) {
            if let Ok(lock) = self.read(FileKind::Lock, id, SMALL_FILE, &unpacker, Lock::parse) {
                locks.push(lock);
            }
        }
        Ok(locks)
    }
}

fn remote_locks(restic: &Restic) -> Result<Vec<Lock>> {
    let call = restic.call();
    let mut locks = Vec::new();
    for id in call.list("locks")?.into_iter().take(MOST_REMOTE_LOCKS) {
        let json = call.text(&["cat", "lock", &id.to_string()], SMALL_FILE);
        if let Ok(lock) = json.and_then(|json| Lock::parse(&json)) {
            locks.push(lock);
        }
    }
    Ok(locks)
}

/// The path of a pack in the store: `data/3f/3f0c…`.
pub(super) fn pack_path(pack: Id) -> PathBuf {
    let name = pack.to_string();
    Path::new(PACKS).join(&name[..2]).join(name)
}
