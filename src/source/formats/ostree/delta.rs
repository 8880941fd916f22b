//! The superblock of a static delta.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::gvariant::{Malformed, Type, Value};
use super::objects::{COMMIT_TYPE, Checksum};
use crate::error::{ReadError, Result};
use crate::forest::Problems;
use crate::limit::Limit;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::units::{Bytes, Timestamp, Total};

pub(super) const SUPERBLOCK_LEN: Limit = Limit::new(512 << 20, "bytes in a delta's superblock");
pub(super) const SIGNED_MAGIC: &[u8] = b"OSTSGNDT";
pub(super) const BYTE_ORDER_KEY: &str = "ostree.endianness";
/// A type byte and a checksum.
pub(super) const OBJECT_LEN: usize = 33;
const ENTRIES: Limit = Limit::new(100_000, "parts or fallback objects in a delta");

static SIGNED: LazyLock<Type> = LazyLock::new(|| Type::known("(taya{sv})"));
static SUPERBLOCK: LazyLock<Type> =
    LazyLock::new(|| Type::known(&format!("(a{{sv}}tayay{COMMIT_TYPE}aya(uayttay)a(yaytt))")));

/// A part, or a fallback object.
pub(super) struct Piece<'a> {
    pub(super) checksum: Checksum,
    size: u64,
    /// The length of the objects that it produces.
    usize: u64,
    /// A part's list of objects; a fallback object's type.
    pub(super) objects: &'a [u8],
}

impl<'a> Piece<'a> {
    fn of_part(part: Value<'_, 'a>) -> Result<Self> {
        let [_version, checksum, size, usize, objects] = part.tuple()?;
        if !objects.bytes.len().is_multiple_of(OBJECT_LEN) {
            return Err(objects.error(Malformed::Framing));
        }
        Self::new(checksum, size, usize, objects.bytes)
    }

    fn of_fallback(fallback: Value<'_, 'a>) -> Result<Self> {
        let [object_type, checksum, size, usize] = fallback.tuple()?;
        Self::new(checksum, size, usize, object_type.bytes)
    }

    fn new(checksum: Value, size: Value, usize: Value, objects: &'a [u8]) -> Result<Self> {
        Ok(Self {
            checksum: Checksum::of(checksum)?,
            size: size.little_endian(),
            usize: usize.little_endian(),
            objects,
        })
    }
}

pub(super) struct Superblock<'a> {
    /// The members as they lie in the file.
    pub(super) members: [Value<'static, 'a>; 8],
    pub(super) signatures: Option<Value<'static, 'a>>,
    pub(super) from: Option<Checksum>,
    pub(super) to: Checksum,
    pub(super) parts: Vec<Piece<'a>>,
    pub(super) fallbacks: Vec<Piece<'a>>,
    pub(super) is_big_endian: bool,
    pub(super) is_order_guessed: bool,
}

impl<'a> Superblock<'a> {
    /// Reads a superblock, which may be wrapped together with its signatures.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut inner = Value::new(&SUPERBLOCK, bytes);
        let mut signatures = None;
        if bytes.starts_with(SIGNED_MAGIC) {
            let [_magic, wrapped, signed] = Value::new(&SIGNED, bytes).tuple()?;
            inner = Value {
                of: inner.of,
                ..wrapped
            };
            signatures = Some(signed);
        }
        let members = inner.tuple()?;
        let [metadata, _, from, to, _, _, parts, fallbacks] = members;
        let parts = parts.items()?;
        let fallbacks = fallbacks.items()?;
        ENTRIES.check(parts.len().max(fallbacks.len()))?;
        let parts: Vec<Piece> = parts
            .map(|part| Piece::of_part(part?))
            .collect::<Result<_>>()?;

        let stated_order = metadata
            .get(BYTE_ORDER_KEY)
            .map(|order| order.value().bytes)
            .filter(|order| matches!(order, [b'l' | b'B']));
        let is_big_endian = match stated_order {
            Some(order) => order == b"B",
            None => looks_swapped(&parts),
        };
        Ok(Self {
            members,
            signatures,
            from: Checksum::optional(from)?,
            to: Checksum::of(to)?,
            parts,
            fallbacks: fallbacks
                .map(|fallback| Piece::of_fallback(fallback?))
                .collect::<Result<_>>()?,
            is_big_endian,
            is_order_guessed: stated_order.is_none(),
        })
    }

    pub(super) fn time(&self) -> Timestamp {
        Timestamp::new(self.members[1].big_endian().cast_signed())
    }

    /// What a piece takes to download, and the length of what it produces.
    pub(super) fn sizes(&self, piece: &Piece) -> [Bytes; 2] {
        [piece.size, piece.usize].map(|size| {
            Bytes::new(if self.is_big_endian {
                size.swap_bytes()
            } else {
                size
            })
        })
    }

    /// The [`Self::sizes`] of all parts and fallback objects.
    pub(super) fn totals(&self) -> [Bytes; 2] {
        [0, 1].map(|which| {
            self.parts
                .iter()
                .chain(&self.fallbacks)
                .map(|piece| self.sizes(piece)[which])
                .sum::<Total>()
                .saturated()
        })
    }

    /// The bytes of each part that lies in the superblock itself, by its number.
    pub(super) fn inline_parts(&self) -> foldhash::HashMap<usize, &'a [u8]> {
        let folder = self.folder();
        let [metadata, ..] = self.members;
        let mut parts = foldhash::HashMap::default();
        // The key of such a part is the path that its file would have.
        for (key, value) in metadata.sound_entries() {
            if let Some(name) = key.strip_prefix(folder.as_bytes())
                && let Ok(name) = str::from_utf8(name)
                && let Ok(number) = name.parse()
            {
                parts.insert(number, value.value().bytes);
            }
        }
        parts
    }

    /// The folder of the delta in a repository, with a slash at its end.
    fn folder(&self) -> String {
        let name = match self.from {
            Some(from) => format!("{}-{}", in_file_name(from), in_file_name(self.to)),
            None => in_file_name(self.to),
        };
        format!("deltas/{}/{}/", &name[..2], &name[2..])
    }
}

/// A checksum as the name of a delta spells it: in base64, with `_` for `/`.
fn in_file_name(checksum: Checksum) -> String {
    STANDARD_NO_PAD.encode(checksum.0).replace('/', "_")
}

/// Whether the sizes of the parts are absurd, as they are when read the wrong way round. Old deltas
/// do not state their byte order.
fn looks_swapped(parts: &[Piece]) -> bool {
    let mut objects = 0;
    let mut size = 0;
    for part in parts {
        // Packing does not make a part a fifth longer.
        if u128::from(part.size) * 10 > u128::from(part.usize) * 12 {
            return true;
        }
        objects += (part.objects.len() / OBJECT_LEN) as u128;
        size += u128::from(part.size);
    }
    objects > 0 && size / objects > 1 << 32
}

/// The path of each superblock in a repository.
pub(super) fn find(repo: &Path, context: &Context, problems: &mut Problems) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for prefix in list_and_watch(&repo.join("deltas"), context, problems) {
        for folder in list_and_watch(&prefix, context, problems) {
            let path = folder.join("superblock");
            if may_exist(&path) {
                paths.push(path);
            }
        }
    }
    paths
}

fn list_and_watch(folder: &Path, context: &Context, problems: &mut Problems) -> Vec<PathBuf> {
    context.watchlist.add(folder);
    match files::list_if_there(folder) {
        Ok(paths) => paths,
        Err(error) => {
            problems.add(None, error);
            Vec::new()
        }
    }
}

/// Whether a file is there, or this user may not know.
fn may_exist(path: &Path) -> bool {
    match path.symlink_metadata() {
        Ok(_) => true,
        Err(error) => ReadError::from(error).is_denied(),
    }
}
