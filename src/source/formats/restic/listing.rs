//! The output of `restic snapshots --json`, which needs no password and serves every backend.

use std::io::Read;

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
use crate::source::toolkit::lines;
use crate::source::{Fit, Input};
use crate::units::Bytes;

const TEXT_LEN: Limit = Limit::new(256 << 20, "bytes in a list of snapshots");

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not the output of `restic snapshots --json`: {0}")]
    NoListing(String),
    #[error(
        "this is restic's table of snapshots, which has neither whole ids nor time zones; use: restic snapshots --json | snaptree"
    )]
    Table,
    #[error(
        "it is a list of no snapshots, as restic prints for an empty repository or a --host or --tag that matches none; --format restic opens it all the same"
    )]
    Empty,
}

/// How a text starts.
#[derive(PartialEq, Eq)]
enum Opening {
    Snapshots,
    EmptyList,
    /// What `restic snapshots` prints without `--json`.
    Table,
}

impl Opening {
    fn of(head: &[u8]) -> Option<Self> {
        if lines::is_binary(head) {
            return None;
        }
        let mut text = Vec::new();
        lines::decoded(head).read_to_end(&mut text).ok()?;
        let has = |key: &[u8]| memchr::memmem::find(&text, key).is_some();
        match text.trim_ascii().strip_prefix(b"[").map(<[u8]>::trim_ascii) {
            Some(b"]") => Some(Self::EmptyList),
            Some([b'{', ..]) if has(b"\"tree\"") || has(b"\"group_key\"") => Some(Self::Snapshots),
            _ => lines::find_near_start(head, Self::of_titles),
        }
    }

    fn of_titles(line: &str) -> Option<Self> {
        // rustic draws bars between its columns.
        let titles = Vec::from_iter(line.split_whitespace().filter(|&word| word != "|"));
        match titles[..] {
            ["ID", "Time" | "Date", "Host", ..] => Some(Self::Table),
            _ => None,
        }
    }
}

pub(super) fn detect(head: &[u8]) -> Option<Fit> {
    Some(match Opening::of(head)? {
        Opening::Snapshots | Opening::EmptyList => Fit::Sure,
        Opening::Table => Fit::Weak,
    })
}

/// What `--group-by` and rustic print in place of a snapshot.
#[derive(Deserialize)]
struct Group<'a> {
    #[serde(borrow)]
    snapshots: Option<&'a RawValue>,
    group_key: Option<IgnoredAny>,
}

/// `[]` says nothing of its format, so it opens only if the person has named that.
pub(super) fn read(input: Input, by: GroupBy, is_named: bool) -> Result<Forest> {
    match Opening::of(input.head()) {
        Some(Opening::Table) => return Err(Refusal::Table.into()),
        Some(Opening::EmptyList) if !is_named => return Err(Refusal::Empty.into()),
        _ => {}
    }
    let mut bytes = input.read_whole(TEXT_LEN)?;
    // Windows PowerShell saves a command's output as UTF-16.
    if !bytes.starts_with(b"[{") {
        let mut text = Vec::new();
        lines::decoded(&bytes[..]).read_to_end(&mut text)?;
        bytes = text;
    }
    forest(&bytes, by)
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
    let text = String::from_utf8_lossy(bytes);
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
        [first, ..] if snapshots.is_empty() => {
            Err(Refusal::NoListing(first.message.clone()).into())
        }
        _ => Ok((snapshots, problems)),
    }
}
