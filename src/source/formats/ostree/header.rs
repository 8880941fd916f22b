//! What the inspector shows of a repository, a commit, a ref and a delta.

use std::collections::BTreeMap;
use std::path::Path;

use super::delta::{BYTE_ORDER_KEY, OBJECT_LEN, Piece, Superblock};
use super::gvariant::{Shape, Value};
use super::objects::{Checksum, ObjectType};
use super::part::{OPERATIONS, PART_LEN, Payload};
use super::render::render;
use super::repo::{Repo, Setting};
use super::store::Store;
use crate::error::Result;
use crate::forest::{self, Header, Section};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::files;
use crate::source::toolkit::trees::Loader;
use crate::text::{self, from_bytes, listed};
use crate::units::{Bytes, Timestamp};

/// The hex view gets no more of one file.
const MOST_BYTES: usize = 1 << 20;
const MOST_KEYS: usize = 1000;
const UNPACKED: Limit = Limit::new(512 << 20, "unpacked bytes for a delta of this size");
const UNPACKED_PER_BYTE: u64 = 50;

fn section_of(title: &str, bytes: &[u8]) -> Section {
    Section::with_bytes(title, 0, &bytes[..bytes.len().min(MOST_BYTES)])
}

fn or_none(checksum: Option<Checksum>) -> String {
    checksum.map_or_else(|| "none".into(), |checksum| checksum.to_string())
}

/// How many objects of each type a repository has, and how many it lacks.
#[derive(Default)]
pub(super) struct Census {
    present: BTreeMap<ObjectType, usize>,
    absent: BTreeMap<ObjectType, usize>,
}

impl Census {
    pub(super) fn of(loader: &Loader<Store>) -> Self {
        let mut census = Self::default();
        for node in loader.graph.nodes() {
            let counts = if loader.objects.is_missing(node) {
                &mut census.absent
            } else {
                &mut census.present
            };
            *counts.entry(loader.graph.key(node).of).or_default() += 1;
        }
        census
    }
}

/// Describes a repository by its configuration and the numbers of its objects.
pub(super) fn repository(repo: &Repo, census: &Census) -> Header {
    let mut config = Section::new("Configuration");
    for Setting {
        section,
        key,
        value,
    } in repo.config.iter().take(MOST_KEYS)
    {
        config.add(format!("{section}.{key}"), value.as_str());
    }
    let mut objects = Section::new("Objects");
    for (of, &count) in &census.present {
        objects.add(of.name(), count);
    }
    for (of, &count) in &census.absent {
        objects.add(format!("{}, absent", of.name()), count);
    }
    vec![config, objects]
}

/// Describes a ref by the file at `path`.
pub(super) fn reference(path: &Path) -> Result<Header> {
    let bytes = files::read_start(path, 128)?;
    let mut section = section_of("Ref", &bytes);
    section.add_at(
        0..bytes.trim_ascii_end().len(),
        "commit",
        from_bytes(bytes.trim_ascii()),
    );
    section.add("file", path.to_string_lossy());
    if let Ok(target) = path.read_link() {
        section.add("alias of", target.to_string_lossy());
    }
    Ok(vec![section])
}

/// Describes a commit. `file` contains it, and is the commit's own or a delta's superblock.
pub(super) fn commit(title: &str, commit: Value, file: &[u8]) -> Result<Section> {
    let [
        metadata,
        parent,
        related,
        subject,
        body,
        time,
        dirtree,
        dirmeta,
    ] = commit.tuple()?;
    let mut section = section_of(title, file);
    section.add_at(subject.span(), "subject", render(subject));
    section.add_at(body.span(), "body", render(body));
    section.add_at(
        time.span(),
        "timestamp",
        Timestamp::new(time.big_endian().cast_signed()),
    );
    section.add_at(
        parent.span(),
        "parent",
        or_none(Checksum::optional(parent)?),
    );
    section.add_at(
        dirtree.span(),
        "root dirtree",
        Checksum::of(dirtree)?.to_string(),
    );
    section.add_at(
        dirmeta.span(),
        "root dirmeta",
        Checksum::of(dirmeta)?.to_string(),
    );
    if !related.bytes.is_empty() {
        section.add_at(related.span(), "related", render(related));
    }
    add_metadata(&mut section, metadata, |_| true);
    Ok(section)
}

/// Adds the wanted keys of an `a{sv}`. If it is damaged, a field about that follows the sound ones.
fn add_metadata(section: &mut Section, metadata: Value, is_wanted: impl Fn(&[u8]) -> bool) {
    if let Err(error) = add_keys(section, metadata, is_wanted) {
        section.add("metadata", error.to_string());
    }
}

fn add_keys(
    section: &mut Section,
    metadata: Value,
    is_wanted: impl Fn(&[u8]) -> bool,
) -> Result<()> {
    for pair in metadata.entries()?.take(MOST_KEYS) {
        let (key, boxed) = pair?;
        if is_wanted(key) {
            let value = boxed.value();
            let name = text::clip(&from_bytes(key), 200);
            section.add_at(value.span(), name, metadata_value(key, value));
        }
    }
    Ok(())
}

fn metadata_value(key: &[u8], value: Value) -> forest::Value {
    // Flatpak writes these two in big-endian, unlike other writers of metadata.
    let is_size = matches!(key, b"xa.installed-size" | b"xa.download-size");
    if is_size && value.of.shape == Shape::Basic(b't') {
        Bytes::new(value.big_endian()).into()
    } else {
        render(value).into()
    }
}

/// Describes a delta: its superblock, parts, fallback objects and target commit. `path` is the
/// superblock's, beside which the parts lie.
pub(super) fn delta(bytes: &[u8], path: Option<&Path>) -> Result<Header> {
    let delta = Superblock::parse(bytes)?;
    let mut header = vec![superblock(&delta, bytes)];
    header.extend(parts(&delta, path));
    for (index, piece) in delta.fallbacks.iter().enumerate() {
        header.push(fallback(&delta, index, piece));
    }
    let [_, _, _, _, target, ..] = delta.members;
    header.push(commit("Target commit", target, bytes)?);
    Ok(header)
}

fn superblock(delta: &Superblock, bytes: &[u8]) -> Section {
    let [metadata, time, from, to, _, parents, ..] = delta.members;
    let mut section = section_of("Superblock", bytes);
    match delta.from {
        Some(checksum) => section.add_at(from.span(), "from", checksum.to_string()),
        None => section.add_at(from.span(), "from", "scratch"),
    }
    section.add_at(to.span(), "to", delta.to.to_string());
    section.add_at(time.span(), "timestamp", delta.time());
    match delta.signatures {
        Some(signatures) => {
            let keys = signatures.sound_entries().map(|(key, _)| from_bytes(key));
            section.add("signed", format!("yes: {} (not verified)", listed(keys, 5)));
        }
        None => section.add("signed", "no"),
    }
    let order = if delta.is_big_endian { "big" } else { "little" };
    let doubt = if delta.is_order_guessed {
        " (guessed)"
    } else {
        ""
    };
    section.add("endianness", format!("{order}{doubt}"));
    section.add("parents", parents.bytes.len() / 64);
    section.add("parts", delta.parts.len());
    section.add("fallback objects", delta.fallbacks.len());
    let [size, usize] = delta.totals();
    section.add("total size", size);
    section.add("total uncompressed", usize);
    add_metadata(&mut section, metadata, |key| {
        !key.starts_with(b"deltas/") && key != BYTE_ORDER_KEY.as_bytes()
    });
    section
}

fn fallback(delta: &Superblock, index: usize, piece: &Piece) -> Section {
    let object_type = match piece.objects.first() {
        Some(1) => "file",
        Some(2) => "dirtree",
        Some(3) => "dirmeta",
        Some(4) => "commit",
        _ => "",
    };
    let [size, usize] = delta.sizes(piece);
    let mut section = Section::new(format!("Fallback object {index}"));
    section.add("object", format!("{} {object_type}", piece.checksum));
    section.add("size", size);
    section.add("usize", usize);
    section
}

fn parts(delta: &Superblock, path: Option<&Path>) -> Header {
    let inline = delta.inline_parts();
    let mut budget = Budget::new(UNPACKED);
    let mut sections = Vec::with_capacity(delta.parts.len());
    for (index, part) in delta.parts.iter().enumerate() {
        let [size, usize] = delta.sizes(part);
        let mut section = Section::new(format!("Part {index}"));
        section.add("nobjects", part.objects.len() / OBJECT_LEN);
        section.add("size", size);
        section.add("usize", usize);
        if let Some(bytes) = inline.get(&index) {
            section.add("kept", "inline, in the superblock");
            add_payload(&mut section, bytes, part, &mut budget);
        } else {
            section.add("kept", "in a file of its own");
            if let Some(path) = path {
                match files::read(&path.with_file_name(index.to_string()), PART_LEN) {
                    Ok(bytes) => add_payload(&mut section, &bytes, part, &mut budget),
                    Err(error) => section.add("payload", error.to_string()),
                }
            }
        }
        section.add("checksum", part.checksum.to_string());
        sections.push(section);
    }
    sections
}

/// Adds the counts of what the `bytes` of a part contain, or why they cannot be read.
fn add_payload(section: &mut Section, bytes: &[u8], part: &Piece, budget: &mut Budget) {
    budget.grant(bytes.len() as u64 * UNPACKED_PER_BYTE);
    match Payload::parse(bytes, part.objects, budget) {
        Ok(payload) => {
            section.add("nmodes", payload.modes);
            section.add("nxattrs", payload.xattrs);
            section.add("blobsize", Bytes::new(payload.blob_len as u64));
            section.add("opsize", Bytes::new(payload.operations_len as u64));
            for (operation, count) in OPERATIONS.iter().zip(payload.counts) {
                section.add(operation.name, count);
            }
        }
        Err(error) => section.add("payload", error.to_string()),
    }
}
