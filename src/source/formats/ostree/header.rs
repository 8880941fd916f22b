//! What the inspector shows of a repository, a commit, a ref and a delta.

use std::collections::BTreeMap;
use std::path::Path;

use super::delta::{BYTE_ORDER_KEY, OBJECT_LEN, Piece, Superblock};
use super::gvariant::{Shape, Value};
use super::objects::{Checksum, ObjectType};
use super::part::{OPERATIONS, PART_LEN, Payload};
use super::render::render;
use super::repo::Repo;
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
    for [section, key, value] in repo.config.iter().take(MOST_KEYS) {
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

/// `file` holds the commit: it is the commit's own, or a delta's superblock.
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

fn add_metadata(section: &mut Section, metadata: Value, is_wanted: impl Fn(&[u8]) -> bool) {
    let added = metadata.entries().and_then(|entries| {
        entries.take(MOST_KEYS).try_for_each(|entry| {
            let (key, value) = entry?;
            if is_wanted(key) {
                let value = value.value();
                // Flatpak writes these two in big-endian, unlike other writers of metadata.
                let is_size = matches!(key, b"xa.installed-size" | b"xa.download-size")
                    && value.of.shape == Shape::Basic(b't');
                let shown: forest::Value = if is_size {
                    Bytes::new(value.big_endian()).into()
                } else {
                    render(value).into()
                };
                section.add_at(value.span(), text::clip(&from_bytes(key), 200), shown);
            }
            Ok(())
        })
    });
    if let Err(error) = added {
        section.add("metadata", error.to_string());
    }
}

/// `path` is the superblock's, beside which the parts lie.
pub(super) fn delta(bytes: &[u8], path: Option<&Path>) -> Result<Header> {
    let delta = Superblock::parse(bytes)?;
    let [metadata, time, from, to, target, parents, ..] = delta.members;
    let mut section = section_of("Superblock", bytes);
    section.add_at(
        from.span(),
        "from",
        delta
            .from
            .map_or_else(|| "scratch".into(), |from| from.to_string()),
    );
    section.add_at(to.span(), "to", delta.to.to_string());
    section.add_at(time.span(), "timestamp", delta.time());
    let signers = delta.signatures.map(|signatures| {
        signatures
            .entries()
            .into_iter()
            .flatten()
            .map_while(Result::ok)
            .map(|(key, _)| from_bytes(key))
    });
    section.add(
        "signed",
        signers.map_or_else(
            || "no".into(),
            |keys| format!("yes: {} (not verified)", listed(keys, 5)),
        ),
    );
    let order = if delta.is_big_endian { "big" } else { "little" };
    section.add(
        "endianness",
        format!(
            "{order}{}",
            if delta.is_order_guessed {
                " (guessed)"
            } else {
                ""
            }
        ),
    );
    section.add("parents", parents.bytes.len() / 64);
    section.add("parts", delta.parts.len());
    section.add("fallback objects", delta.fallbacks.len());
    let [size, usize] = delta.totals();
    section.add("total size", size);
    section.add("total uncompressed", usize);
    add_metadata(&mut section, metadata, |key| {
        !key.starts_with(b"deltas/") && key != BYTE_ORDER_KEY.as_bytes()
    });

    let mut header = vec![section];
    header.extend(parts(&delta, path));
    for (index, fallback) in delta.fallbacks.iter().enumerate() {
        let (mut section, [size, usize]) = (
            Section::new(format!("Fallback object {index}")),
            delta.sizes(fallback),
        );
        let types = ["", "file", "dirtree", "dirmeta", "commit"];
        let of = fallback
            .objects
            .first()
            .and_then(|&of| types.get(usize::from(of)))
            .unwrap_or(&"");
        section.add("object", format!("{} {of}", fallback.checksum));
        section.add("size", size);
        section.add("usize", usize);
        header.push(section);
    }
    header.push(commit("Target commit", target, bytes)?);
    Ok(header)
}

fn parts(delta: &Superblock, path: Option<&Path>) -> Header {
    let (inline, mut budget) = (delta.inline_parts(), Budget::new(UNPACKED));
    let describe = |(index, part): (usize, &Piece)| {
        let (mut section, [size, usize]) =
            (Section::new(format!("Part {index}")), delta.sizes(part));
        section.add("nobjects", part.objects.len() / OBJECT_LEN);
        section.add("size", size);
        section.add("usize", usize);
        let mut parse = |bytes: &[u8]| {
            budget.grant(bytes.len() as u64 * UNPACKED_PER_BYTE);
            Payload::parse(bytes, part.objects, &budget)
        };
        let payload = match (inline.get(&index), path) {
            (Some(bytes), _) => Some(parse(bytes)),
            (None, Some(path)) => Some(
                files::read(&path.with_file_name(index.to_string()), PART_LEN)
                    .and_then(|bytes| parse(&bytes)),
            ),
            (None, None) => None,
        };
        section.add(
            "kept",
            if inline.contains_key(&index) {
                "inline, in the superblock"
            } else {
                "in a file of its own"
            },
        );
        match payload {
            Some(Ok(payload)) => {
                section.add("nmodes", payload.modes);
                section.add("nxattrs", payload.xattrs);
                section.add("blobsize", Bytes::new(payload.blob_len as u64));
                section.add("opsize", Bytes::new(payload.operations_len as u64));
                OPERATIONS
                    .iter()
                    .zip(payload.counts)
                    .for_each(|(&(_, name, _), count)| section.add(name, count));
            }
            Some(Err(error)) => section.add("payload", error.to_string()),
            None => {}
        }
        section.add("checksum", part.checksum.to_string());
        section
    };
    delta.parts.iter().enumerate().map(describe).collect()
}
