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
        match text.trim_ascii().strip_prefix(b"[").map(<[u8]>::trim_ascii) {
            Some(b"]") => Some(Self::EmptyList),
            Some([b'{', ..]) if has_key_of_listing(&text) => Some(Self::Snapshots),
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

fn has_key_of_listing(text: &[u8]) -> bool {
    ["\"tree\"", "\"group_key\""]
        .iter()
        .any(|key| memchr::memmem::find(text, key.as_bytes()).is_some())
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

/// Reads a listing, and refuses restic's table. `[]` says nothing of its format, so it opens only if
/// the person has named the format, as `is_named` tells.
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

/// Makes the forest of a listing in UTF-8. Its sizes come from the summaries of the backups.
pub(super) fn forest(bytes: &[u8], by: GroupBy) -> Result<Forest> {
    let (snapshots, problems) = parse(bytes)?;
    let (mut forest, snapshots) = groups::link(snapshots, by);
    forest.problems = problems;
    for (ix, snapshot) in forest.indices().zip(snapshots.iter()) {
        let Some(snapshot) = snapshot else {
            // A group has the size of its newest snapshot.
            let size = forest[ix].parent.and_then(|newest| forest[newest].size);
            forest.set_sizes(ix, size, None);
            continue;
        };
        let Some(summary) = &snapshot.fields.summary else {
            forest.set_sizes(ix, None, None);
            continue;
        };
        let size = summary.total_bytes_processed.unwrap_or(0);
        let stored = summary.data_added().map(|added| added.min(size));
        forest.set_sizes(ix, Some(Bytes::new(size)), stored.map(Bytes::new));
    }
    forest.capabilities.removal = Some(Box::new(Forget::default()));
    forest.capabilities.headers = Some(Box::new(Catalogue {
        snapshots,
        repository: None,
    }));
    Ok(forest)
}

/// The part of a listing that has been read.
struct Gathered<'a> {
    /// The whole listing, of which each element is a slice.
    text: &'a str,
    snapshots: Vec<Snapshot>,
    problems: Problems,
    room: Budget,
}

impl Gathered<'_> {
    /// Adds an element of the outermost list, which is a snapshot or a group of them.
    fn add_element(&mut self, element: &RawValue) -> Result<()> {
        match serde_json::from_str(element.get()) {
            Ok(Group {
                snapshots: Some(members),
                ..
            }) => json::each(members.get(), |member| self.add_snapshot(member)),
            Ok(Group {
                group_key: Some(_), ..
            }) => Ok(()),
            _ => self.add_snapshot(element),
        }
    }

    fn add_snapshot(&mut self, element: &RawValue) -> Result<()> {
        match Snapshot::parse(element.get().as_bytes(), None) {
            Ok(snapshot) => {
                self.room.spend(snapshot.weight)?;
                self.snapshots.push(snapshot);
            }
            Err(error) => {
                let offset = element.get().as_ptr().addr() - self.text.as_ptr().addr();
                self.problems.add(
                    None,
                    format_args!("offset {offset}: this snapshot is left out: {error}"),
                );
            }
        }
        Ok(())
    }
}

/// Reads the snapshots of a listing. If it is cut off or has bad elements, the rest still counts.
fn parse(bytes: &[u8]) -> Result<(Vec<Snapshot>, Problems)> {
    let text = String::from_utf8_lossy(bytes);
    let mut gathered = Gathered {
        text: &text,
        snapshots: Vec::new(),
        problems: Problems::default(),
        room: Budget::new(ALL_SNAPSHOTS),
    };
    let outcome = json::each(&text, |element| gathered.add_element(element));
    let Gathered {
        snapshots,
        mut problems,
        room,
        ..
    } = gathered;
    // A listing over the limit is refused, and does not pass for one that is cut off.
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
