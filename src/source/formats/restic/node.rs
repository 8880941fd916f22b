//! The entries of a tree: a little of each for the figures, and more of it for a listing.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;

use super::id::Id;
use super::json::{self, or_default};
use super::pack::{BlobKey, BlobType};
use crate::error::Result;
use crate::forest::{Body, FileType, Item};
use crate::limit::Limit;
use crate::units::{Bytes, Total};

const ENTRIES: Limit = Limit::new(3_000_000, "entries in a directory");

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum Kind {
    File,
    Dir,
    #[default]
    #[serde(other)]
    Other,
}

/// Parsing these is most of a load, so it takes nothing that has to be copied.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Outline {
    #[serde(rename = "type", deserialize_with = "or_default")]
    kind: Kind,
    size: Option<u64>,
    content: Option<Vec<Id>>,
    subtree: Option<Id>,
}

/// Visits each blob that a tree refers to, and returns the sum of the sizes of its files. A
/// directory without a subtree refers to the id of all zeros.
pub(super) fn references(tree: &[u8], mut visit: impl FnMut(BlobKey)) -> Result<Total> {
    let mut size = Total(0);
    let mut count = 0u64;
    json::each_under(tree, "nodes", |node: Outline| {
        match node.kind {
            Kind::File => {
                size += Bytes::new(node.size.unwrap_or(0));
                node.content
                    .into_iter()
                    .flatten()
                    .for_each(|id| visit((BlobType::Data, id)));
            }
            Kind::Dir => visit((BlobType::Tree, node.subtree.unwrap_or_default())),
            Kind::Other => {}
        }
        count += 1;
        Ok(ENTRIES.check(count)?)
    })?;
    Ok(size)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RawNode {
    #[serde(deserialize_with = "or_default")]
    name: String,
    #[serde(rename = "type", deserialize_with = "or_default")]
    kind: String,
    size: Option<u64>,
    content: Option<Vec<Id>>,
    subtree: Option<Id>,
    linktarget: Option<String>,
    linktarget_raw: Option<String>,
    device: Option<u64>,
}

/// `directory` gives the body and the size of a subtree.
pub(super) fn items(
    tree: &[u8],
    directory: impl Fn(Id) -> Result<(Body, Option<Bytes>)>,
) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    json::each_under(tree, "nodes", |entry: RawNode| {
        let (body, size) = match &*entry.kind {
            "dir" => directory(entry.subtree.unwrap_or_default())?,
            "file" => {
                let content = entry.content.iter().flatten().flat_map(|id| id.0).collect();
                (
                    Body::File(FileType::Regular, content),
                    Some(Bytes::new(entry.size.unwrap_or(0))),
                )
            }
            "symlink" => {
                let raw = entry
                    .linktarget_raw
                    .and_then(|raw| BASE64_STANDARD.decode(raw).ok());
                let target = raw
                    .filter(|raw| !raw.is_empty())
                    .or(entry.linktarget.map(String::into_bytes));
                (
                    Body::File(FileType::Symlink(target.unwrap_or_default()), Vec::new()),
                    None,
                )
            }
            other => {
                let version = format!("{other} {}", entry.device.unwrap_or(0));
                (Body::File(FileType::Other, version.into()), None)
            }
        };
        items.push(Item {
            name: unquote(&entry.name).unwrap_or_else(|| entry.name.into()),
            body,
            size,
        });
        Ok(ENTRIES.check(items.len())?)
    })?;
    Ok(items)
}

/// A name is the inside of a Go string literal. `None` if it has a bad escape.
fn unquote(name: &str) -> Option<Vec<u8>> {
    let number = |digits: &str, radix| {
        digits.chars().try_fold(0u32, |sum, digit| {
            Some(sum * radix + digit.to_digit(radix)?)
        })
    };
    let mut bytes = Vec::with_capacity(name.len());
    let mut rest = name;
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let letter = *escape.as_bytes().first()?;
        let len = match letter {
            b'x' | b'0'..=b'7' => 3,
            b'u' => 5,
            b'U' => 9,
            _ => 1,
        };
        let (escape, after) = escape.split_at_checked(len)?;
        match letter {
            b'x' => bytes.push(number(&escape[1..], 16)? as u8),
            b'0'..=b'7' => bytes.push(number(escape, 8)?.try_into().ok()?),
            b'u' | b'U' => bytes.extend(
                char::from_u32(number(&escape[1..], 16)?)?
                    .encode_utf8(&mut [0; 4])
                    .bytes(),
            ),
            b'\\' | b'"' => bytes.push(letter),
            _ => bytes.push(7 + b"abtnvfr".iter().position(|&known| known == letter)? as u8),
        }
        rest = after;
    }
    bytes.extend(rest.bytes());
    Some(bytes)
}

#[test]
fn names_are_unquoted_as_go_does() {
    assert_eq!(
        unquote(r#"a\\\"\a\b\t\n\v\f\r\xe9\351\u00e9\U0001F600"#).unwrap(),
        b"a\\\"\x07\x08\t\n\x0b\x0c\r\xe9\xe9\xc3\xa9\xf0\x9f\x98\x80"
    );
    for bad in [
        r"a\", r"\q", r"\x4", r"\x+4", r"\400", r"\ud800", r"\é", r"\xéé",
    ] {
        assert_eq!(unquote(bad), None, "{bad}");
    }
}

#[test]
fn null_is_empty_and_only_files_have_a_size() {
    let tree = br#"{"nodes":[{"name":null,"type":null},{"type":"symlink","size":5},{"type":"file","size":2,"content":null},{"type":"dir"}]}"#;
    let mut keys = Vec::new();
    assert_eq!(references(tree, |key| keys.push(key)).unwrap(), Total(2));
    assert_eq!(keys, [(BlobType::Tree, Id::default())]);
    assert_eq!(
        items(tree, |_| Ok((Body::Dir(crate::forest::Dir(0)), None)))
            .unwrap()
            .len(),
        4
    );
}
