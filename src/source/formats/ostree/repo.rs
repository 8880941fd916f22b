//! The layout of a repository: its mode, where objects lie, and what a file object is.

use std::fs::{self, File, Metadata};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rustix::io::Errno;

use super::gvariant::{Type, Value};
use super::objects::{Checksum, Key, METADATA, ObjectType};
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::toolkit::bytes::big_endian;
use crate::source::toolkit::files::{self, FILE_TYPE_BITS, REGULAR, SYMLINK};
use crate::source::toolkit::lines::Lines;
use crate::text;
use crate::units::Bytes;

const CONFIG: Limit = Limit::new(1 << 20, "bytes in a configuration file");
const LONGEST_LINK_HEADER: u64 = 1 << 16;

static FILEZ_HEADER: LazyLock<Type> = LazyLock::new(|| Type::known("(tuuuusa(ayay))"));

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("repository version '{0}' is not supported: snaptree reads repo_version=1")]
    Version(String),
    #[error("repository mode '{0}' is not supported: snaptree reads archive and the bare modes")]
    Mode(String),
    #[error("damaged: its header is cut short")]
    ShortHeader,
    #[error("damaged: it is neither a regular file nor a symbolic link")]
    FileType,
    #[error(
        "damaged: it has lost the extended attribute user.ostreemeta, as in a copy made without attributes"
    )]
    NoXattr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Archive,
    /// The inode tells the type.
    Bare,
    /// An extended attribute tells the type.
    BareUser,
}

#[derive(Clone, Copy)]
pub(super) enum FileObject {
    /// With the length of its content.
    Regular(Bytes),
    Symlink,
}

impl FileObject {
    fn of(mode: u64, len: u64) -> Result<Self> {
        match mode & FILE_TYPE_BITS {
            REGULAR => Ok(Self::Regular(Bytes::new(len))),
            SYMLINK => Ok(Self::Symlink),
            _ => Err(Refusal::FileType.into()),
        }
    }
}

pub(super) struct Repo {
    pub(super) dir: PathBuf,
    mode: Mode,
    /// Section, key and value.
    pub(super) config: Vec<[String; 3]>,
}

impl Repo {
    pub(super) fn is_at(dir: &Path) -> bool {
        dir.join("config").is_file() && dir.join("objects").is_dir()
    }

    /// The repository of a Flatpak installation, a system root or a USB drive.
    pub(super) fn inside(dir: &Path) -> Option<PathBuf> {
        let places = ["repo", "ostree/repo", ".ostree/repo"].map(|place| dir.join(place));
        places.into_iter().find(|place| Self::is_at(place))
    }

    /// Its parent repository, that one's parent and so on, and why the next cannot be opened.
    pub(super) fn parents(&self) -> (Vec<Self>, Option<ReadError>) {
        const MOST: usize = 16;
        let mut parents: Vec<Self> = Vec::new();
        while let Some([.., path]) = parents
            .last()
            .unwrap_or(self)
            .config
            .iter()
            .rfind(|[section, key, _]| section == "core" && key == "parent")
            && !path.is_empty()
            && parents.len() < MOST
        {
            let real = Path::new(path).canonicalize().ok();
            if real.is_some()
                && parents
                    .iter()
                    .chain([self])
                    .any(|seen| seen.dir.canonicalize().ok() == real)
            {
                break;
            }
            match Self::open(Path::new(path)) {
                Ok(parent) => parents.push(parent),
                Err(error) => return (parents, Some(error)),
            }
        }
        (parents, None)
    }

    pub(super) fn open(dir: &Path) -> Result<Self> {
        let path = dir.join("config");
        let config = parse_config(&files::read(&path, CONFIG)?)?;
        let core = |wanted: &str| {
            config
                .iter()
                .rfind(|[section, key, _]| section == "core" && key == wanted)
                .map(|entry| entry[2].as_str())
        };
        let refuse = |refusal| Err(ReadError::from(refusal).in_file(&path));
        let mode = match (
            core("repo_version").unwrap_or("none"),
            core("mode").unwrap_or("bare"),
        ) {
            ("1", "archive" | "archive-z2") => Mode::Archive,
            ("1", "bare" | "bare-user-only" | "bare-split-xattrs") => Mode::Bare,
            ("1", "bare-user") => Mode::BareUser,
            ("1", mode) => return refuse(Refusal::Mode(text::excerpt(mode))),
            (version, _) => return refuse(Refusal::Version(text::excerpt(version))),
        };
        Ok(Self {
            dir: dir.into(),
            mode,
            config,
        })
    }

    fn extension(&self, of: ObjectType) -> &'static str {
        if of == ObjectType::File && self.mode == Mode::Archive {
            "filez"
        } else {
            of.name()
        }
    }

    /// The object that a file in `objects/FOLDER` is, if it is one that counts.
    pub(super) fn key_of(&self, folder: &[u8], name: &[u8]) -> Option<Key> {
        let (digits, extension) = name.split_at_checked(62)?;
        let all = [
            ObjectType::File,
            ObjectType::Dirtree,
            ObjectType::Dirmeta,
            ObjectType::Commit,
        ];
        let of = all
            .into_iter()
            .find(|&of| extension.strip_prefix(b".") == Some(self.extension(of).as_bytes()))?;
        let mut whole = [0; 64];
        whole[..2].copy_from_slice(folder.first_chunk::<2>()?);
        whole[2..].copy_from_slice(digits);
        Some(of.key(Checksum::from_hex(&whole)?))
    }

    pub(super) fn path_of(&self, Key { of, checksum }: Key) -> PathBuf {
        let digits = checksum.to_string();
        self.dir.join(format!(
            "objects/{}/{}.{}",
            &digits[..2],
            &digits[2..],
            self.extension(of)
        ))
    }

    /// Reads a metadata object and hands its bytes to `parse`.
    pub(super) fn parse<T>(&self, key: Key, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let path = self.path_of(key);
        parse(&files::read(&path, METADATA)?).map_err(|error| error.in_file(path))
    }

    /// Whether a commit lacks objects on purpose, after a partial pull.
    pub(super) fn is_partial(&self, commit: Checksum) -> Result<bool> {
        let path = self.dir.join(format!("state/{commit}.commitpartial"));
        match fs::metadata(&path).map_err(ReadError::from) {
            Err(error) if error.is_denied() => Err(error.in_file(path)),
            marker => Ok(marker.is_ok_and(|marker| marker.len() == 0)),
        }
    }

    /// `meta` is that of the path itself, not of what it may link to.
    pub(super) fn file_object(&self, path: &Path, meta: &Metadata) -> Result<FileObject> {
        let (mode, len) = match self.mode {
            Mode::Bare if meta.is_symlink() => (SYMLINK, 0),
            _ if !meta.is_file() => return Err(Refusal::FileType.into()),
            Mode::Bare => (REGULAR, meta.len()),
            Mode::Archive => return Self::archived_file(&files::open(path)?.0),
            Mode::BareUser => {
                let read = |room: usize| {
                    let mut value = vec![0; room];
                    let len = rustix::fs::lgetxattr(path, "user.ostreemeta", &mut value[..])?;
                    Ok(big_endian(&value[..len], 8, 4))
                };
                match read(256).or_else(|_: Errno| read(1 << 16)) {
                    Ok(Some(mode)) => (mode, meta.len()),
                    Err(Errno::ACCESS) => return Err(Errno::ACCESS.into()),
                    _ => return Err(Refusal::NoXattr.into()),
                }
            }
        };
        FileObject::of(mode, len)
    }

    /// Whether a file object says in its own first bytes what it is.
    pub(super) fn is_archive(&self) -> bool {
        self.mode == Mode::Archive
    }

    pub(super) fn archived_file(mut file: &File) -> Result<FileObject> {
        let mut header = [0; 28];
        match file.read_exact(&mut header) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Err(Refusal::ShortHeader.into())
            }
            Err(error) => Err(error.into()),
            Ok(()) => FileObject::of(
                big_endian(&header, 24, 4).unwrap_or(0),
                big_endian(&header, 8, 8).unwrap_or(0),
            ),
        }
    }

    pub(super) fn link_target(&self, file: Checksum) -> Result<Vec<u8>> {
        let path = self.path_of(ObjectType::File.key(file));
        if self.mode == Mode::Bare {
            return Ok(fs::read_link(path)?.into_os_string().into_vec());
        }
        let bytes = files::read_start(&path, LONGEST_LINK_HEADER)?;
        if self.mode == Mode::BareUser {
            return Ok(bytes.strip_suffix(&[0]).unwrap_or(&bytes).into());
        }
        let header = big_endian(&bytes, 0, 4)
            .and_then(|len| bytes.get(8..)?.get(..len as usize))
            .ok_or(Refusal::ShortHeader)?;
        let [_, _, _, _, _, target] = Value::new(&FILEZ_HEADER, header).tuple()?;
        Ok(target.text()?.into())
    }
}

fn parse_config(bytes: &[u8]) -> Result<Vec<[String; 3]>> {
    let (mut lines, mut section, mut entries) = (Lines::new(bytes), String::new(), Vec::new());
    while let Some((_, line)) = lines.next()? {
        let line = line.trim();
        if let Some(name) = line
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            section = text::clip(name, 100);
        } else if let Some((key, value)) = line.split_once('=').filter(|_| !line.starts_with('#')) {
            entries.push([section.clone(), key.trim().into(), value.trim().into()]);
        }
    }
    Ok(entries)
}
