//! The JSON of `zfs list -j` and `zfs get -j`, one dataset at a time.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::{fmt, io};

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, Visitor};

use super::pool::{self, BadRow, Pool, Row};
use super::values::{Name, Property};
use crate::error::{ReadError, Result};
use crate::limit::Limit;

const RECORD: Limit = Limit::new(1 << 20, "bytes for one dataset");

#[derive(Debug, thiserror::Error)]
#[error("column {column}: cannot read it as the JSON of `zfs list -j`: {cause}")]
struct BadJson {
    column: usize,
    cause: String,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Scalar {
    Text(String),
    Number(u64),
    Other(IgnoredAny),
}

impl Scalar {
    fn into_text(self) -> String {
        match self {
            Self::Text(text) => text,
            Self::Number(number) => number.to_string(),
            Self::Other(_) => "?".into(),
        }
    }
}

#[derive(Deserialize)]
struct Valued {
    value: Scalar,
}

#[derive(Deserialize)]
struct Record {
    r#type: Option<Scalar>,
    createtxg: Option<Scalar>,
    #[serde(default)]
    properties: BTreeMap<String, Valued>,
}

/// Reads one document, which starts on line `first_line`, and leaves what follows it.
pub(super) fn read(reader: impl io::Read, first_line: u64, pool: &mut Pool) -> Result<()> {
    let since_record = Cell::new(0);
    let mut json = serde_json::Deserializer::from_reader(Metered(reader, &since_record));
    Document {
        pool,
        since_record: &since_record,
        is_top: true,
    }
    .deserialize(&mut json)
    .map_err(|error| {
        let words = error.to_string();
        let cause = crate::text::clip(
            words
                .rsplit_once(" at line ")
                .map_or(&words, |(cause, _)| cause),
            200,
        );
        ReadError::at_line(
            first_line + (error.line() as u64).saturating_sub(1),
            BadJson {
                column: error.column(),
                cause,
            },
        )
    })
}

/// Fails rather than let one endless string fill the memory.
struct Metered<'a, R>(R, &'a Cell<u64>);

impl<R: io::Read> io::Read for Metered<'_, R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        RECORD.check(self.1.get()).map_err(io::Error::other)?;
        self.0
            .read(buf)
            .inspect(|&len| self.1.set(self.1.get() + len as u64))
    }
}

/// The whole document, or the object under its key `datasets`.
struct Document<'a> {
    pool: &'a mut Pool,
    since_record: &'a Cell<u64>,
    is_top: bool,
}

impl<'de> DeserializeSeed<'de> for Document<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Document<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let mut has_datasets = !self.is_top;
        while let Some(key) = map.next_key::<String>()? {
            if !self.is_top {
                add(&key, map.next_value()?, self.pool).map_err(de::Error::custom)?;
                self.since_record.set(0);
            } else if key == "datasets" {
                map.next_value_seed(Document {
                    pool: self.pool,
                    since_record: self.since_record,
                    is_top: false,
                })?;
                has_datasets = true;
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        if has_datasets {
            Ok(())
        } else {
            Err(de::Error::missing_field("datasets"))
        }
    }
}

fn add(name: &str, record: Record, pool: &mut Pool) -> Result<(), Limit> {
    // What stands beside the properties is exact even where they are rounded, so it comes last.
    let listed = record
        .properties
        .into_iter()
        .map(|(key, valued)| (Property::of(&key), Some(valued.value)));
    let all = listed.chain([
        (Property::Type, record.r#type),
        (Property::CreateTxg, record.createtxg),
    ]);
    let values: Vec<(Property, String)> = all
        .filter_map(|(property, value)| Some((property, value?.into_text())))
        .collect();
    let mut row = Row::default();
    let parsed: Result<Name, BadRow> = pool::name(name).and_then(|name| {
        values
            .iter()
            .try_for_each(|(property, value)| row.set(*property, value))
            .map(|()| name)
    });
    match parsed {
        Ok(name) => pool.add(name, &row)?,
        Err(cause) => pool.problems.add(
            None,
            format_args!("{}: {cause}; it is left out", crate::text::clip(name, 300)),
        ),
    }
    Ok(())
}
