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
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (mut inner, mut signatures) = (Value::new(&SUPERBLOCK, bytes), None);
        if bytes.starts_with(SIGNED_MAGIC) {
            let [_, wrapped, signed] = Value::new(&SIGNED, bytes).tuple()?;
            (inner, signatures) = (
                Value {
                    of: inner.of,
                    ..wrapped
                },
                Some(signed),
            );
        }
        let members @ [metadata, _, from, to, _, _, parts, fallbacks] = inner.tuple()?;
        ENTRIES.check(parts.items()?.len().max(fallbacks.items()?.len()))?;
        let piece = |checksum, size: Value, usize: Value, objects: Value<'_, 'a>| {
            Ok(Piece {
                checksum: Checksum::of(checksum)?,
                size: size.little_endian(),
                usize: usize.little_endian(),
                objects: objects.bytes,
            })
        };
        let parts = parts.items()?.map(|part| match part?.tuple()? {
            [_, checksum, size, usize, objects]
                if objects.bytes.len().is_multiple_of(OBJECT_LEN) =>
            {
                piece(checksum, size, usize, objects)
            }
            [.., objects] => Err(objects.error(Malformed::Framing)),
        });
        let parts: Vec<Piece> = parts.collect::<Result<_>>()?;
        let fallbacks = fallbacks.items()?.map(|fallback| {
            let [of, checksum, size, usize] = fallback?.tuple()?;
            piece(checksum, size, usize, of)
        });

        let stated = metadata
            .get(BYTE_ORDER_KEY)
            .map(|order| order.value().bytes)
            .filter(|order| matches!(order, [b'l' | b'B']));
        Ok(Self {
            members,
            signatures,
            from: Checksum::optional(from)?,
            to: Checksum::of(to)?,
            fallbacks: fallbacks.collect::<Result<_>>()?,
            is_big_endian: stated.map_or_else(|| looks_swapped(&parts), |order| order == b"B"),
            is_order_guessed: stated.is_none(),
            parts,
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
        let encode = |checksum: Checksum| STANDARD_NO_PAD.encode(checksum.0).replace('/', "_");
        let name = self.from.map(|from| encode(from) + "-").unwrap_or_default() + &encode(self.to);
        let folder = format!("deltas/{}/{}/", &name[..2], &name[2..]);
        let entries = self.members[0]
            .entries()
            .into_iter()
            .flatten()
            .map_while(Result::ok);
        let part = |key: &[u8]| {
            str::from_utf8(key.strip_prefix(folder.as_bytes())?)
                .ok()?
                .parse()
                .ok()
        };
        entries
            .filter_map(|(key, value)| Some((part(key)?, value.value().bytes)))
            .collect()
    }
}

/// Old deltas do not state their byte order. Read the wrong way round, their sizes are absurd.
fn looks_swapped(parts: &[Piece]) -> bool {
    let objects: u128 = parts
        .iter()
        .map(|part| (part.objects.len() / OBJECT_LEN) as u128)
        .sum();
    let size: u128 = parts.iter().map(|part| u128::from(part.size)).sum();
    parts
        .iter()
        .any(|part| u128::from(part.size) * 10 > u128::from(part.usize) * 12)
        || objects > 0 && size / objects > 1 << 32
}

/// The path of each superblock in a repository.
pub(super) fn find(repo: &Path, context: &Context, problems: &mut Problems) -> Vec<PathBuf> {
    let mut list = |folder: PathBuf| {
        context.watchlist.add(&folder);
        files::list_if_there(&folder)
            .map_err(|error| problems.add(None, error))
            .unwrap_or_default()
    };
    let may_exist = |path: &PathBuf| {
        path.symlink_metadata()
            .map_or_else(|error| ReadError::from(error).is_denied(), |_| true)
    };
    let folders = list(repo.join("deltas")).into_iter().flat_map(list);
    folders
        .map(|folder| folder.join("superblock"))
        .filter(may_exist)
        .collect()
}
