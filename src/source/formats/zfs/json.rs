//! The JSON of `zfs list -j` and `zfs get -j`, one dataset at a time.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::{fmt, io};

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

use super::pool::Pool;
use super::row::{self, Parsed, Row};
use super::values::Property;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::text;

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

/// One dataset or snapshot. Its name is the key that it stands under.
#[derive(Deserialize)]
struct Record {
    r#type: Option<Scalar>,
    createtxg: Option<Scalar>,
    #[serde(default)]
    properties: BTreeMap<String, Valued>,
}

impl Record {
    /// Each property with its value as text, as a table would have it.
    fn into_values(self) -> Vec<(Property, String)> {
        let mut values = Vec::with_capacity(self.properties.len() + 2);
        for (key, valued) in self.properties {
            values.push((Property::of(&key), valued.value.into_text()));
        }
        // What stands beside the properties is exact even where they are rounded, so it comes last.
        if let Some(value) = self.r#type {
            values.push((Property::Type, value.into_text()));
        }
        if let Some(value) = self.createtxg {
            values.push((Property::CreateTxg, value.into_text()));
        }
        values
    }
}

/// Reads one document, which starts on line `first_line`, and leaves what follows it.
pub(super) fn read(reader: impl io::Read, first_line: u64, pool: &mut Pool) -> Result<()> {
    let since_record = &Cell::new(0);
    let mut json = serde_json::Deserializer::from_reader(Metered {
        reader,
        since_record,
    });
    json.deserialize_map(Document { pool, since_record })
        .map_err(|error| locate(&error, first_line))
}

/// Places an error in the whole listing, since serde counts lines from the start of the document.
fn locate(error: &serde_json::Error, first_line: u64) -> ReadError {
    // serde gives its message only with its own position attached.
    let message = error.to_string();
    let cause = match message.rsplit_once(" at line ") {
        Some((cause, _)) => cause,
        None => &message,
    };
    let bad_json = BadJson {
        column: error.column(),
        cause: text::clip(cause, 200),
    };
    ReadError::at_line(
        first_line + (error.line() as u64).saturating_sub(1),
        bad_json,
    )
}

/// A reader that fails rather than let one endless string fill the memory.
struct Metered<'a, R> {
    reader: R,
    /// The bytes read since the end of the last record.
    since_record: &'a Cell<u64>,
}

impl<R: io::Read> io::Read for Metered<'_, R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        RECORD
            .check(self.since_record.get())
            .map_err(io::Error::other)?;
        let len = self.reader.read(buf)?;
        self.since_record.set(self.since_record.get() + len as u64);
        Ok(len)
    }
}

/// Visits a whole document, of which only the key `datasets` counts.
struct Document<'a> {
    pool: &'a mut Pool,
    since_record: &'a Cell<u64>,
}

impl<'de> Visitor<'de> for Document<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let mut has_datasets = false;
        while let Some(key) = map.next_key::<String>()? {
            if key == "datasets" {
                map.next_value_seed(Records {
                    pool: self.pool,
                    since_record: self.since_record,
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

/// Visits the object under the key `datasets`, and adds each record to the pool as it comes.
struct Records<'a> {
    pool: &'a mut Pool,
    since_record: &'a Cell<u64>,
}

impl<'de> DeserializeSeed<'de> for Records<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Records<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let record = map.next_value()?;
            add(&name, record, self.pool).map_err(de::Error::custom)?;
            self.since_record.set(0);
        }
        Ok(())
    }
}

/// Adds a record to the pool as a row, or as a problem if it is no valid row.
fn add(name: &str, record: Record, pool: &mut Pool) -> Result<(), Limit> {
    match parse(name, &record.into_values()) {
        Ok((name, row)) => pool.add(name, &row)?,
        Err(cause) => {
            let name = text::clip(name, 300);
            pool.problems
                .add(None, format_args!("{name}: {cause}; it is left out"));
        }
    }
    Ok(())
}

fn parse<'a>(name: &'a str, values: &'a [(Property, String)]) -> Parsed<'a> {
    let name = row::parse_name(name)?;
    let mut row = Row::default();
    for (property, value) in values {
        row.set(*property, value)?;
    }
    Ok((name, row))
}
