//! The entries of a tree: a little of each for the figures, and more of it for a listing.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;

use super::id::Id;
use super::json::{self, or_default};
use super::pack::BlobKey;
use crate::error::Result;
use crate::forest::{Body, Content, FileType, Item};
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
                for id in node.content.unwrap_or_default() {
                    visit(BlobKey::data(id));
                }
            }
            Kind::Dir => visit(BlobKey::tree(node.subtree.unwrap_or_default())),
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

/// An entry of a tree, which restic calls a node.
pub(super) enum Node {
    Directory {
        name: Vec<u8>,
        subtree: Id,
    },
    /// Anything but a directory. The version of a regular file is the ids of its blobs.
    File(Item),
}

impl Node {
    pub(super) fn name(&self) -> &[u8] {
        match self {
            Self::Directory { name, .. } | Self::File(Item { name, .. }) => name,
        }
    }
}

/// Gives the version of a regular file that consists of these blobs.
pub(super) fn version_of(content: &[Id]) -> Vec<u8> {
    let mut version = Vec::with_capacity(size_of_val(content));
    for id in content {
        version.extend_from_slice(&id.0);
    }
    version
}

/// Tells what is in a file. restic restores its blobs whatever size the tree records, so a file with
/// blobs never counts as empty.
pub(super) fn content_of(file: &Item) -> Content {
    let mut content = Content::of(file);
    if content.size == Some(Bytes::new(0)) && !file.version().is_empty() {
        content.size = None;
    }
    content
}

/// Gives the blobs that the version of a regular file names.
pub(super) fn blobs_of(version: &[u8]) -> Vec<BlobKey> {
    let (ids, _) = version.as_chunks();
    ids.iter().map(|&id| BlobKey::data(Id(id))).collect()
}

impl RawNode {
    fn into_node(self) -> Node {
        let name = match unquote(&self.name) {
            Some(name) => name,
            None => self.name.as_bytes().into(),
        };
        let mut size = None;
        let body = match &*self.kind {
            "dir" => {
                return Node::Directory {
                    name,
                    subtree: self.subtree.unwrap_or_default(),
                };
            }
            "file" => {
                size = Some(Bytes::new(self.size.unwrap_or(0)));
                Body::File(
                    FileType::Regular,
                    version_of(&self.content.unwrap_or_default()),
                )
            }
            "symlink" => Body::File(FileType::Symlink(self.link_target()), Vec::new()),
            other => {
                let version = format!("{other} {}", self.device.unwrap_or(0));
                Body::File(FileType::Other, version.into())
            }
        };
        Node::File(Item { name, body, size })
    }

    /// A target that is not UTF-8 is in a field of its own, in base64.
    fn link_target(self) -> Vec<u8> {
        if let Some(encoded) = &self.linktarget_raw
            && let Ok(raw) = BASE64_STANDARD.decode(encoded)
            && !raw.is_empty()
        {
            return raw;
        }
        self.linktarget.unwrap_or_default().into_bytes()
    }
}

/// Visits every entry of a tree, with all that a listing needs of it.
pub(super) fn each(tree: &[u8], mut visit: impl FnMut(Node) -> Result<()>) -> Result<()> {
    let mut count = 0u64;
    json::each_under(tree, "nodes", |raw: RawNode| {
        count += 1;
        ENTRIES.check(count)?;
        visit(raw.into_node())
    })
}

/// Gives the bytes of a name, which restic writes as the inside of a Go string literal. Returns
/// `None` if it has a bad escape.
fn unquote(name: &str) -> Option<Vec<u8>> {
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
            b'u' | b'U' => {
                let character = char::from_u32(number(&escape[1..], 16)?)?;
                bytes.extend(character.encode_utf8(&mut [0; 4]).bytes());
            }
            b'\\' | b'"' => bytes.push(letter),
            // In ASCII, these control characters follow each other, from the bell on.
            _ => bytes.push(7 + b"abtnvfr".iter().position(|&known| known == letter)? as u8),
        }
        rest = after;
    }
    bytes.extend(rest.bytes());
    Some(bytes)
}

/// Unlike `from_str_radix`, it takes no sign.
fn number(digits: &str, radix: u32) -> Option<u32> {
    let mut sum = 0;
    for digit in digits.chars() {
        sum = sum * radix + digit.to_digit(radix)?;
    }
    Some(sum)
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
    assert_eq!(keys, [BlobKey::tree(Id::default())]);
    let mut sizes = Vec::new();
    each(tree, |node| {
        if let Node::File(item) = node {
            sizes.push(item.size);
        }
        Ok(())
    })
    .unwrap();
    assert_eq!(sizes, [None, None, Some(Bytes::new(2))]);
}

#[test]
fn a_file_with_blobs_is_not_empty_whatever_its_size() {
    let tree = format!(
        r#"{{"nodes":[{{"type":"file"}},{{"type":"file","content":["{}"]}}]}}"#,
        Id::of(b"x")
    );
    let mut sizes = Vec::new();
    each(tree.as_bytes(), |node| {
        if let Node::File(item) = node {
            sizes.push(content_of(&item).size);
        }
        Ok(())
    })
    .unwrap();
    assert_eq!(sizes, [Some(Bytes::new(0)), None]);
}
