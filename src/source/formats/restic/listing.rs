//! The output of `restic snapshots --json`, which needs no password and serves every backend.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::forget::Forget;
use super::group_by::GroupBy;
use super::header::Catalogue;
use super::snapshot::{ALL_SNAPSHOTS, Snapshot};
use super::{groups, json};
use crate::error::Result;
use crate::forest::{Forest, Problems};
use crate::limit::{Budget, Limit};
use crate::source::Input;
use crate::units::Bytes;

const TEXT_LEN: Limit = Limit::new(256 << 20, "bytes in a list of snapshots");
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Debug, thiserror::Error)]
#[error("not the output of `restic snapshots --json`: {0}")]
struct NoListing(String);

pub(super) fn is_one(head: &[u8]) -> bool {
    let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
    let inside = text.trim_ascii_start().strip_prefix(b"[");
    let has = |key: &[u8]| memchr::memmem::find(text, key).is_some();
    inside.is_some_and(|inside| inside.trim_ascii_start().starts_with(b"{"))
        && (has(b"\"tree\"") || has(b"\"group_key\""))
}

/// What `--group-by` and rustic print in place of a snapshot.
#[derive(Deserialize)]
struct Group<'a> {
    #[serde(borrow)]
    snapshots: Option<&'a RawValue>,
    group_key: Option<IgnoredAny>,
}

pub(super) fn read(input: Input, by: GroupBy) -> Result<Forest> {
    forest(&input.read_whole(TEXT_LEN)?, by)
}

pub(super) fn forest(bytes: &[u8], by: GroupBy) -> Result<Forest> {
    let (snapshots, problems) = parse(bytes)?;
    let (mut forest, snapshots) = groups::link(snapshots, by);
    forest.problems = problems;
    for (ix, snapshot) in forest.indices().zip(snapshots.iter()) {
        let (size, stored) = match (snapshot, forest[ix].parent) {
            (Some(snapshot), _) => {
                let summary = snapshot.fields.summary.as_ref();
                let size = summary.map(|summary| summary.total_bytes_processed.unwrap_or(0));
                let added = summary.and_then(|summary| summary.data_added());
                (
                    size.map(Bytes::new),
                    added
                        .zip(size)
                        .map(|(added, size)| Bytes::new(added.min(size))),
                )
            }
            (None, newest) => (newest.and_then(|newest| forest[newest].size), None),
        };
        forest.set_sizes(ix, size, stored);
    }
    forest.capabilities.removal = Some(Box::new(Forget::default()));
    forest.capabilities.headers = Some(Box::new(Catalogue {
        snapshots,
        repository: None,
    }));
    Ok(forest)
}

/// A listing that is cut off, or has bad entries, gives the rest.
fn parse(bytes: &[u8]) -> Result<(Vec<Snapshot>, Problems)> {
    let text = String::from_utf8_lossy(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes));
    let mut snapshots = Vec::new();
    let mut problems = Problems::default();
    let room = Budget::new(ALL_SNAPSHOTS);
    let mut add = |entry: &RawValue| -> Result<()> {
        match Snapshot::parse(entry.get().as_bytes(), None) {
            Ok(snapshot) => {
                room.spend(snapshot.weight)?;
                snapshots.push(snapshot);
            }
            Err(error) => {
                let offset = entry.get().as_ptr().addr() - text.as_ptr().addr();
                problems.add(
                    None,
                    format_args!("offset {offset}: this snapshot is left out: {error}"),
                );
            }
        }
        Ok(())
    };
    let outcome = json::each(&text, |entry: &RawValue| {
        match serde_json::from_str(entry.get()) {
            Ok(Group {
                snapshots: Some(members),
                ..
            }) => json::each(members.get(), &mut add),
            Ok(Group {
                group_key: Some(_), ..
            }) => Ok(()),
            _ => add(entry),
        }
    });
    room.spend(0)?;
    if let Err(error) = outcome {
        problems.add(
            None,
            format_args!("the list cannot be read to its end: {error}"),
        );
    }
    match problems.all() {
        [first, ..] if snapshots.is_empty() => Err(NoListing(first.message.clone()).into()),
        _ => Ok((snapshots, problems)),
    }
}
