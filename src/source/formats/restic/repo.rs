//! The files of an unlocked repository. Nothing is ever written: no lock and no cache.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use super::id::Id;
use super::json::or_default;
use super::keys;
use super::seal::{Key, Unpacker};
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::units::{Seconds, Timestamp};

const SMALL_FILE: Limit = Limit::new(1 << 20, "bytes in a config or a lock");
/// The first byte of a file whose JSON is compressed.
const COMPRESSED: u8 = 2;
/// restic renews a lock long before this.
const LOCK_LIFETIME: Seconds = Seconds(30 * 60);
const MOST_LOCKS: usize = 100;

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
#[error(
    "files keep vanishing from the repository; a prune may be running, so try again when it has ended"
)]
pub(super) struct Vanished;

pub(super) fn is_one(dir: &Path) -> bool {
    dir.join("config").is_file() && (dir.join("keys").is_dir() || is_old_layout(dir))
}

fn is_old_layout(dir: &Path) -> bool {
    dir.join("key").is_dir() && !dir.join("keys").exists()
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Config {
    #[serde(deserialize_with = "or_default")]
    pub(super) version: u64,
    #[serde(deserialize_with = "or_default")]
    pub(super) id: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) chunker_polynomial: String,
    is_hot: Option<bool>,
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

pub(super) struct Repo {
    pub(super) dir: PathBuf,
    pub(super) key: Arc<Key>,
    pub(super) config: Config,
    pub(super) config_json: Vec<u8>,
}

impl Repo {
    pub(super) fn open(dir: &Path, context: &Context) -> Result<Self> {
        if !is_one(dir) {
            return Err(files::first_denied(dir, 0).unwrap_or_else(|| Refusal::NoRepository.into()));
        }
        if is_old_layout(dir) {
            return Err(Refusal::OldLayout.into());
        }
        let path = dir.join("config");
        let mut sealed = files::read(&path, SMALL_FILE)?;
        let key = context.options.restic.password.master_key.get_or_unlock(
            |key| key.unseal(&mut sealed.clone()).is_ok(),
            || keys::unlock(dir, context),
        )?;
        let mut read = || -> Result<_> {
            let json = key.unseal(&mut sealed)?.to_vec();
            Ok((serde_json::from_slice::<Config>(&json)?, json))
        };
        let (config, config_json) = read().map_err(|error| error.in_file(&path))?;
        match config {
            Config {
                version: 0 | 3.., ..
            } => Err(Refusal::Version(config.version).into()),
            Config {
                is_hot: Some(true), ..
            } => Err(Refusal::Hot.into()),
            _ => Ok(Self {
                dir: dir.into(),
                key,
                config,
                config_json,
            }),
        }
    }

    /// The files in a folder, in order. A copy of a repository may lack an empty folder.
    pub(super) fn list(&self, folder: impl AsRef<Path>) -> Result<Vec<Id>> {
        let paths = files::list_if_there(&self.dir.join(folder))?;
        Ok(paths.iter().filter_map(|path| Id::of_file(path)).collect())
    }

    pub(super) fn pack_path(&self, pack: Id) -> PathBuf {
        let name = pack.to_string();
        self.dir.join("data").join(&name[..2]).join(name)
    }

    /// Every pack file, with its length.
    pub(super) fn packs(&self) -> Result<Vec<(Id, u64)>> {
        let mut all = Vec::new();
        for folder in files::list_if_there(&self.dir.join("data"))? {
            for path in files::list_if_there(&folder)? {
                let Some(id) = Id::of_file(&path).filter(|&id| self.pack_path(id) == path) else {
                    continue;
                };
                match path.metadata().map_err(ReadError::from) {
                    Ok(meta) => all.extend(meta.is_file().then_some((id, meta.len()))),
                    Err(error) if error.is_not_found() => {}
                    Err(error) => return Err(error.in_file(path)),
                }
            }
        }
        Ok(all)
    }

    /// Hands the JSON of a snapshot, an index or a lock to `parse`.
    pub(super) fn read<T>(
        &self,
        (folder, id): (&str, Id),
        limit: Limit,
        unpacker: &Unpacker,
        parse: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let path = self.dir.join(folder).join(id.to_string());
        let read = || {
            let mut sealed =
                files::read(&path, limit).map_err(|error| or_vanished(error, &path))?;
            if Id::of(&sealed) != id {
                return Err(WrongName.into());
            }
            match self.key.unseal(&mut sealed)? {
                [COMPRESSED, packed @ ..] if self.config.version > 1 => {
                    parse(&unpacker.measured(packed, limit)?)
                }
                plain => parse(plain),
            }
        };
        read().map_err(|error| error.in_file(&path))
    }

    /// Those that can be read. Locks come and go, and a bad one harms nothing.
    pub(super) fn locks(&self) -> Vec<Lock> {
        let unpacker = Unpacker::default();
        let read = |id| {
            self.read(("locks", id), SMALL_FILE, &unpacker, |json| {
                Ok(serde_json::from_slice(json)?)
            })
            .ok()
        };
        self.list("locks")
            .unwrap_or_default()
            .into_iter()
            .take(MOST_LOCKS)
            .filter_map(read)
            .collect()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("its name is not the SHA-256 of its bytes")]
struct WrongName;

/// For a file that was there when its folder was listed.
pub(super) fn or_vanished(error: ReadError, path: &Path) -> ReadError {
    if error.is_not_found() && !path.is_symlink() {
        Vanished.into()
    } else {
        error
    }
}

/// Whether an error says nothing about the repository, so that no answer may be built on it.
pub(super) fn is_fatal(error: &ReadError) -> bool {
    error.is_denied() || error.is::<Vanished>()
}
