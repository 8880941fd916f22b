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

pub(super) static FILEZ_HEADER: LazyLock<Type> = LazyLock::new(|| Type::known("(tuuuusa(ayay))"));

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
pub(super) enum Mode {
    Archive,
    /// The inode tells the type.
    Bare,
    /// An extended attribute tells the type.
    BareUser,
}

impl Mode {
    fn of(config: &[Setting]) -> Result<Self, Refusal> {
        let version = core_value(config, "repo_version").unwrap_or("none");
        if version != "1" {
            return Err(Refusal::Version(text::excerpt(version)));
        }
        match core_value(config, "mode").unwrap_or("bare") {
            "archive" | "archive-z2" => Ok(Self::Archive),
            "bare" | "bare-user-only" | "bare-split-xattrs" => Ok(Self::Bare),
            "bare-user" => Ok(Self::BareUser),
            other => Err(Refusal::Mode(text::excerpt(other))),
        }
    }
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
    pub(super) mode: Mode,
    pub(super) config: Vec<Setting>,
}

/// One `key=value` of the configuration file.
pub(super) struct Setting {
    pub(super) section: String,
    pub(super) key: String,
    pub(super) value: String,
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

    /// Opens the parent repository, its parent and so on. The error tells why the next one cannot be
    /// opened. A circle ends the list.
    pub(super) fn parents(&self) -> (Vec<Self>, Option<ReadError>) {
        const MOST: usize = 16;
        let mut parents: Vec<Self> = Vec::new();
        while let Some(path) = core_value(&parents.last().unwrap_or(self).config, "parent")
            && !path.is_empty()
            && parents.len() < MOST
        {
            if let Ok(real) = Path::new(path).canonicalize()
                && parents.iter().chain([self]).any(|seen| seen.lies_at(&real))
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

    /// Whether the repository is the directory at `real`, which is a path without links.
    fn lies_at(&self, real: &Path) -> bool {
        self.dir.canonicalize().is_ok_and(|own| own == real)
    }

    /// Reads the configuration of the repository in `dir`, and refuses an unknown version or mode.
    pub(super) fn open(dir: &Path) -> Result<Self> {
        let path = dir.join("config");
        let config = parse_config(&files::read(&path, CONFIG)?)?;
        let mode = Mode::of(&config).map_err(|refusal| ReadError::from(refusal).in_file(&path))?;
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

    /// Tells whether the object at `path` is a regular file or a link. `meta` is that of the path
    /// itself, not of what it may link to.
    pub(super) fn file_object(&self, path: &Path, meta: &Metadata) -> Result<FileObject> {
        let (mode, len) = match self.mode {
            Mode::Bare if meta.is_symlink() => (SYMLINK, 0),
            _ if !meta.is_file() => return Err(Refusal::FileType.into()),
            Mode::Bare => (REGULAR, meta.len()),
            Mode::Archive => return Self::archived_file(&files::open(path)?.0),
            Mode::BareUser => (mode_in_xattr(path)?, meta.len()),
        };
        FileObject::of(mode, len)
    }

    /// Whether a file object says in its own first bytes what it is.
    pub(super) fn is_archive(&self) -> bool {
        self.mode == Mode::Archive
    }

    /// Tells from the header of a `.filez` object whether it is a regular file or a link.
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

/// The file mode that a bare-user repository keeps in an extended attribute of the object.
fn mode_in_xattr(path: &Path) -> Result<u64> {
    match metadata_in_xattr(path) {
        Ok(value) => Ok(big_endian(&value, 8, 4).ok_or(Refusal::NoXattr)?),
        Err(Errno::ACCESS) => Err(Errno::ACCESS.into()),
        Err(_) => Err(Refusal::NoXattr.into()),
    }
}

/// The owner, the mode and the attributes that a bare-user repository keeps for an object.
pub(super) fn metadata_in_xattr(path: &Path) -> Result<Vec<u8>, Errno> {
    // The attribute also has the file's own attributes, so it can be long, but seldom is.
    read_xattr(path, 256).or_else(|_| read_xattr(path, 1 << 16))
}

fn read_xattr(path: &Path, room: usize) -> Result<Vec<u8>, Errno> {
    let mut value = vec![0; room];
    let len = rustix::fs::lgetxattr(path, "user.ostreemeta", &mut value[..])?;
    value.truncate(len);
    Ok(value)
}

/// The last value that the section `core` gives a key.
fn core_value<'a>(config: &'a [Setting], key: &str) -> Option<&'a str> {
    let setting = config
        .iter()
        .rfind(|setting| setting.section == "core" && setting.key == key)?;
    Some(&setting.value)
}

fn parse_config(bytes: &[u8]) -> Result<Vec<Setting>> {
    let mut lines = Lines::new(bytes);
    let mut section = String::new();
    let mut settings = Vec::new();
    while let Some((_, line)) = lines.next()? {
        let line = line.trim();
        if line.starts_with('#') {
            continue;
        }
        if let Some(rest) = line.strip_prefix('[')
            && let Some(name) = rest.strip_suffix(']')
        {
            section = text::clip(name, 100);
        } else if let Some((key, value)) = line.split_once('=') {
            settings.push(Setting {
                section: section.clone(),
                key: key.trim().into(),
                value: value.trim().into(),
            });
        }
    }
    Ok(settings)
}
