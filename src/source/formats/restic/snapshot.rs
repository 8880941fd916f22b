//! One snapshot, as its file and a listing both have it.

use std::fmt;

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::id::Id;
use super::json::{or_default, texts};
use crate::error::Result;
use crate::limit::Limit;
use crate::units::{Clock, Timestamp};

pub(super) const FILE_LEN: Limit = Limit::new(64 << 20, "bytes in a snapshot");
/// Each snapshot is charged its [weight](Snapshot::weight).
pub(super) const ALL_SNAPSHOTS: Limit =
    Limit::new(400 << 20, "bytes in the descriptions of all snapshots");

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Fields {
    /// Only a listing has it.
    id: Option<Id>,
    #[serde(deserialize_with = "or_default")]
    pub(super) time: String,
    pub(super) tree: Option<Id>,
    /// Where the backup looked for unchanged files. It may be forgotten, or of another group.
    pub(super) parent: Option<Id>,
    /// Its first id, if `tag`, `rewrite` or `copy` has saved it anew.
    pub(super) original: Option<Id>,
    #[serde(deserialize_with = "texts")]
    pub(super) paths: Vec<String>,
    #[serde(deserialize_with = "texts")]
    pub(super) tags: Vec<String>,
    #[serde(deserialize_with = "texts")]
    pub(super) excludes: Vec<String>,
    #[serde(deserialize_with = "or_default")]
    pub(super) hostname: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) username: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) program_version: String,
    pub(super) summary: Option<Summary>,
    // rustic's own.
    #[serde(deserialize_with = "or_default")]
    pub(super) label: String,
    #[serde(deserialize_with = "or_default")]
    pub(super) description: String,
    pub(super) delete: Option<Box<RawValue>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Summary {
    #[serde(deserialize_with = "or_default")]
    backup_start: String,
    pub(super) files_new: Option<u64>,
    pub(super) files_changed: Option<u64>,
    pub(super) total_files_processed: Option<u64>,
    pub(super) total_bytes_processed: Option<u64>,
    data_added: Option<u64>,
}

impl Summary {
    /// The bytes that were new to the whole repository. A summary that was made after the backup does
    /// not know them, and has Go's zero time as its start.
    pub(super) fn data_added(&self) -> Option<u64> {
        if self.backup_start.starts_with("0001-") {
            return None;
        }
        Some(self.data_added.unwrap_or(0))
    }
}

#[derive(Debug, thiserror::Error)]
enum Malformed {
    #[error("it has no id")]
    Id,
    #[error("its time is missing, or is not RFC 3339")]
    Time,
}

pub(super) struct Snapshot {
    pub(super) id: Id,
    pub(super) instant: jiff::Timestamp,
    /// That of the machine that made it.
    pub(super) offset: Offset,
    /// With the paths sorted.
    pub(super) fields: Fields,
    pub(super) sorted_tags: Vec<String>,
    /// About how much memory it takes.
    pub(super) weight: usize,
}

impl Snapshot {
    /// Reads the JSON of a snapshot. `file` is the name of its file, if it comes from one.
    pub(super) fn parse(json: &[u8], file: Option<Id>) -> Result<Self> {
        FILE_LEN.check(json.len())?;
        let mut fields: Fields = serde_json::from_slice(json)?;
        fields.paths.sort_unstable();
        let mut sorted_tags = fields.tags.clone();
        sorted_tags.sort_unstable();
        let texts = fields.paths.len() + 2 * fields.tags.len() + fields.excludes.len();
        let offset = Pieces::parse(&fields.time)
            .ok()
            .and_then(|pieces| pieces.to_numeric_offset());
        Ok(Self {
            id: file.or(fields.id).ok_or(Malformed::Id)?,
            instant: fields.time.parse().map_err(|_| Malformed::Time)?,
            offset: offset.ok_or(Malformed::Time)?,
            sorted_tags,
            weight: size_of::<Self>() + json.len() + 4 * texts * size_of::<String>(),
            fields,
        })
    }

    /// The time of the snapshot, rounded down to a second.
    pub(super) fn created(&self) -> Timestamp {
        Timestamp::new(self.instant.as_second() - i64::from(self.instant.subsec_nanosecond() < 0))
    }

    /// The fraction of a second that [`Self::created`] leaves out.
    pub(super) fn nanoseconds(&self) -> i32 {
        self.instant.subsec_nanosecond().rem_euclid(1_000_000_000)
    }

    /// The zone in which restic counts days back from this snapshot. That is the system's, summer
    /// time included, if the snapshot's offset is spelled out and is the system's at that time.
    pub(super) fn calendar(&self) -> Clock {
        let local = Clock::local();
        let is_local = local.offset(self.created()) == i64::from(self.offset.seconds());
        if is_local && !self.fields.time.ends_with('Z') {
            local
        } else {
            Clock::fixed(self.offset)
        }
    }

    /// The snapshot's tags, and rustic's label as one more.
    pub(super) fn tags_and_label(&self) -> Vec<String> {
        let mut tags = self.fields.tags.clone();
        if !self.fields.label.is_empty() {
            tags.push(self.fields.label.clone());
        }
        tags
    }

    /// The reason for which rustic would refuse to forget the snapshot at the time `now`.
    pub(super) fn pin(&self, now: Timestamp) -> Option<Pin> {
        match serde_json::from_str(self.fields.delete.as_ref()?.get()) {
            Ok(Delete::NotSet) => None,
            Ok(Delete::Never) => Some(Pin::Forever),
            Ok(Delete::After(time)) => match time.parse::<jiff::Timestamp>() {
                Ok(end) if end.as_second() < now.get() => None,
                Ok(end) => Some(Pin::Until(end)),
                Err(_) => Some(Pin::Unreadable),
            },
            Err(_) => Some(Pin::Unreadable),
        }
    }
}

/// rustic's mark on a snapshot.
#[derive(Deserialize)]
enum Delete {
    NotSet,
    Never,
    After(String),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Pin {
    Forever,
    Until(jiff::Timestamp),
    Unreadable,
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Forever => f.write_str("rustic has marked it as never to be deleted"),
            Self::Until(end) => write!(f, "rustic protects it until {end:.0}"),
            Self::Unreadable => f.write_str("rustic has marked it, in a way that cannot be read"),
        }
    }
}

#[test]
fn a_mark_of_rustics_holds_until_its_time_and_in_doubt() {
    let pin = |mark: &str| {
        let json = format!(r#"{{"time": "2024-01-01T00:00:00Z", "delete": {mark}}}"#);
        let snapshot = Snapshot::parse(json.as_bytes(), Some(Id::default())).unwrap();
        snapshot.pin(Timestamp::new(1_750_000_000))
    };
    assert_eq!(
        pin(r#"{"After": "2030-07-01T02:00:00+02:00[Europe/Vienna]"}"#),
        Some(Pin::Until("2030-07-01T00:00:00Z".parse().unwrap()))
    );
    assert_eq!(pin(r#"{"After": "soon"}"#), Some(Pin::Unreadable));
    assert_eq!(pin(r#""Never""#), Some(Pin::Forever));
    for mark in [
        r#"{"After": "2025-01-01T00:00:00Z"}"#,
        r#""NotSet""#,
        "null",
    ] {
        assert_eq!(pin(mark), None);
    }
}
