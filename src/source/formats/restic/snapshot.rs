//! One snapshot, as its file and a listing both have it.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::id::Id;
use super::json::{or_default, texts};
use crate::error::Result;
use crate::limit::Limit;
use crate::units::Timestamp;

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
    /// What was new to the whole repository. A summary that was made later has only zeros for it.
    pub(super) fn data_added(&self) -> Option<u64> {
        (!self.backup_start.starts_with("0001-")).then(|| self.data_added.unwrap_or(0))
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
    /// With the paths sorted, and rustic's label among the tags.
    pub(super) fields: Fields,
    /// About how much memory it takes.
    pub(super) weight: usize,
}

impl Snapshot {
    /// `file` is the name of its file, if it comes from one.
    pub(super) fn parse(json: &[u8], file: Option<Id>) -> Result<Self> {
        FILE_LEN.check(json.len())?;
        let mut fields: Fields = serde_json::from_slice(json)?;
        fields.paths.sort_unstable();
        fields
            .tags
            .extend(Some(fields.label.clone()).filter(|label| !label.is_empty()));
        let texts = fields.paths.len() + fields.tags.len() + fields.excludes.len();
        Ok(Self {
            id: file.or(fields.id).ok_or(Malformed::Id)?,
            instant: fields.time.parse().map_err(|_| Malformed::Time)?,
            weight: size_of::<Self>() + json.len() + 4 * texts * size_of::<String>(),
            fields,
        })
    }

    pub(super) fn created(&self) -> Timestamp {
        Timestamp::new(self.instant.as_second() - i64::from(self.instant.subsec_nanosecond() < 0))
    }

    /// What `restic forget` groups by.
    pub(super) fn group(&self) -> (&str, &[String]) {
        (&self.fields.hostname, &self.fields.paths)
    }

    /// What tells the job that made it: its tags without their digits.
    pub(super) fn job(&self) -> BTreeSet<String> {
        let stem = |tag: &String| tag.replace(|c: char| c.is_ascii_digit(), "");
        self.fields.tags.iter().map(stem).collect()
    }

    pub(super) fn is_never_deleted(&self) -> bool {
        self.fields
            .delete
            .as_ref()
            .is_some_and(|delete| delete.get() == "\"Never\"")
    }
}
