//! Commits and dirtrees, and the checksums that name them.

use std::fmt;
use std::sync::LazyLock;

use super::gvariant::{Malformed, Shape, Type, Value};
use crate::error::Result;
use crate::limit::Limit;
use crate::source::toolkit::graph;
use crate::source::toolkit::hex::sha256_from_hex;
use crate::text;
use crate::units::Timestamp;

/// OSTree itself pulls no metadata object that is larger.
pub(super) const METADATA: Limit = Limit::new(128 << 20, "bytes in a metadata object");
pub(super) const COMMIT_TYPE: &str = "(a{sv}aya(say)sstayay)";

static COMMIT: LazyLock<Type> = LazyLock::new(|| Type::known(COMMIT_TYPE));
static DIRTREE: LazyLock<Type> = LazyLock::new(|| Type::known("(a(say)a(sayay))"));

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Checksum(pub(super) [u8; 32]);

impl Checksum {
    pub(super) fn from_hex(digits: &[u8]) -> Option<Self> {
        sha256_from_hex(digits).map(Self)
    }

    pub(super) fn of(value: Value) -> Result<Self> {
        value
            .bytes
            .try_into()
            .map(Self)
            .map_err(|_| value.error(Malformed::Type))
    }

    /// Reads a checksum in a place where no bytes stand for none.
    pub(super) fn optional(value: Value) -> Result<Option<Self>> {
        if value.bytes.is_empty() {
            return Ok(None);
        }
        Self::of(value).map(Some)
    }

    pub(super) fn short(self) -> String {
        text::hex(&self.0[..4], "")
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::hex(&self.0, ""))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum ObjectType {
    Commit,
    Dirtree,
    Dirmeta,
    File,
}

impl ObjectType {
    pub(super) fn name(self) -> &'static str {
        ["commit", "dirtree", "dirmeta", "file"][self as usize]
    }

    /// Names the object of this type that has a checksum.
    pub(super) fn key(self, checksum: Checksum) -> Key {
        Key { of: self, checksum }
    }
}

/// What names an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key {
    pub(super) of: ObjectType,
    pub(super) checksum: Checksum,
}

impl graph::Key for Key {
    fn is_tree(&self) -> bool {
        matches!(self.of, ObjectType::Commit | ObjectType::Dirtree)
    }
}

/// What the forest needs of a commit.
pub(super) struct Commit {
    pub(super) parent: Option<Checksum>,
    pub(super) subject: String,
    pub(super) version: Option<String>,
    pub(super) time: Timestamp,
    pub(super) dirtree: Checksum,
    pub(super) dirmeta: Checksum,
}

pub(super) fn commit_value(bytes: &[u8]) -> Value<'static, '_> {
    Value::new(&COMMIT, bytes)
}

impl Commit {
    pub(super) fn parse(commit: Value) -> Result<Self> {
        let [metadata, parent, _, subject, _, time, dirtree, dirmeta] = commit.tuple()?;
        let version = metadata
            .get("version")
            .filter(|version| version.of.shape == Shape::Basic(b's'));
        Ok(Self {
            parent: Checksum::optional(parent)?,
            subject: label(subject.text()?),
            version: version
                .and_then(|version| version.value().text().ok())
                .map(label),
            time: Timestamp::new(time.big_endian().cast_signed()),
            dirtree: Checksum::of(dirtree)?,
            dirmeta: Checksum::of(dirmeta)?,
        })
    }
}

/// Cuts a subject or a version to what a row can use. The inspector has it in full.
fn label(bytes: &[u8]) -> String {
    const LONGEST: usize = 200;
    let start = text::from_bytes(&bytes[..bytes.len().min(4 * LONGEST)]);
    start.chars().take(LONGEST).collect()
}

/// Visits each object that a dirtree refers to, with the name of its entry.
pub(super) fn visit_dirtree<'a>(
    bytes: &'a [u8],
    mut visit: impl FnMut(&'a [u8], Key),
) -> Result<()> {
    let [files, dirs] = Value::new(&DIRTREE, bytes).tuple()?;
    for file in files.items()? {
        let [name, checksum] = file?.tuple()?;
        visit(name.text()?, ObjectType::File.key(Checksum::of(checksum)?));
    }
    for dir in dirs.items()? {
        let [name, dirtree, dirmeta] = dir?.tuple()?;
        visit(
            name.text()?,
            ObjectType::Dirtree.key(Checksum::of(dirtree)?),
        );
        visit(
            name.text()?,
            ObjectType::Dirmeta.key(Checksum::of(dirmeta)?),
        );
    }
    Ok(())
}
