//! `snaptree ls` and `snaptree diff`.

use std::cell::RefCell;
use std::io::Write;

use serde::ser::{Error, SerializeSeq};
use serde::{Serialize, Serializer};

use super::opened::Opened;
use super::outcome::{Outcome, Status, warn};
use super::table::or_dash;
use super::{args, json};
use crate::forest::{Body, FileType, Item, Setting};
use crate::text::{self, from_bytes};
use crate::units::Bytes;
use crate::view::{Change, Comparison, Visit, Walk, WalkError};

/// Prints the entries of one object, below a path.
pub(super) fn ls(opened: &Opened, args: &args::Ls, out: &mut impl Write) -> Outcome {
    let comparison = Comparison::of(&opened.view, None, opened.view.forest.lookup(&args.id)?)?;
    let entries = Entries::of(comparison.listing(args.path.as_encoded_bytes())?)?;
    if args.json {
        entries.print_json(listed, out)
    } else {
        entries.print_text(listed_line, out)
    }
}

/// Prints the entries that differ between two objects, or between one and the version before it.
pub(super) fn diff(opened: &Opened, args: &args::Diff, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let first = view.forest.lookup(&args.first)?;
    let comparison = match &args.second {
        Some(second) => Comparison::of(view, Some(first), view.forest.lookup(second)?)?,
        None => {
            let versions = view.versions(first);
            Comparison::of(view, versions.old, versions.new)?
        }
    };
    let entries = Entries::of(comparison.changes()?)?;
    if args.json {
        entries.print_json(changed, out)
    } else {
        entries.print_text(changed_line, out)
    }
}

/// A walk that is being printed. Each of its errors is either a warning or the end of the command.
struct Entries {
    walk: Walk,
    status: Status,
    /// The error that has broken off a JSON array.
    refusal: Option<WalkError>,
}

impl Entries {
    fn of(mut walk: Walk) -> Result<Self, WalkError> {
        walk.read_ahead()?;
        Ok(Self {
            walk,
            status: Status::Clean,
            refusal: None,
        })
    }

    /// Gives the next entry, and warns of each directory on the way that cannot be read.
    fn next(&mut self) -> Result<Option<Visit>, WalkError> {
        loop {
            match self.walk.next().transpose() {
                Err(error @ WalkError::Unreadable(..)) => {
                    if error.is_damage() {
                        self.status = Status::Findings;
                    }
                    warn(error);
                }
                next => return next,
            }
        }
    }

    fn print_text(mut self, line: fn(&Visit) -> String, out: &mut impl Write) -> Outcome {
        while let Some(visit) = self.next()? {
            writeln!(out, "{}", text::visible(&line(&visit)))?;
        }
        Ok(self.status)
    }

    fn print_json<Row: Serialize>(self, row: fn(&Visit) -> Row, out: &mut impl Write) -> Outcome {
        let array = Array {
            entries: RefCell::new(self),
            row,
        };
        let written = json::write(out, &array);
        let entries = array.entries.into_inner();
        if let Some(refusal) = entries.refusal {
            return Err(refusal.into());
        }
        written?;
        Ok(entries.status)
    }
}

/// The entries as one JSON array. After a limit it stays open, so that nobody takes it for whole.
struct Array<Row> {
    entries: RefCell<Entries>,
    row: fn(&Visit) -> Row,
}

impl<Row: Serialize> Serialize for Array<Row> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries = self.entries.borrow_mut();
        let mut array = serializer.serialize_seq(None)?;
        loop {
            match entries.next() {
                Ok(Some(visit)) => array.serialize_element(&(self.row)(&visit))?,
                Ok(None) => return array.end(),
                Err(refusal) => return Err(S::Error::custom(entries.refusal.insert(refusal))),
            }
        }
    }
}

fn listed_line(visit: &Visit) -> String {
    format!(
        "{:>9}  {}",
        or_dash(visit.pair().item().size),
        visit.words()
    )
}

fn changed_line(visit: &Visit) -> String {
    format!(
        "{:8} {:>10}  {}",
        change_name(visit),
        visit.pair().growth(),
        visit.words()
    )
}

#[derive(Serialize)]
#[serde(untagged)]
enum Value {
    Text(String),
    List(Vec<String>),
}

fn key(visit: &Visit) -> Option<String> {
    Some(from_bytes(visit.key()?).into())
}

fn value(item: &Item) -> Option<Value> {
    match &item.body {
        Body::Key(Setting::Text(text)) => Some(Value::Text(from_bytes(text).into())),
        Body::Key(Setting::List(texts)) => Some(Value::List(
            texts.iter().map(|text| from_bytes(text).into()).collect(),
        )),
        _ => None,
    }
}

#[derive(Serialize)]
struct Listed {
    path: String,
    r#type: &'static str,
    size: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
}

fn listed(visit: &Visit) -> Listed {
    let item = visit.pair().item();
    let target = if let Body::File(FileType::Symlink(target), _) = &item.body {
        Some(from_bytes(target).into())
    } else {
        None
    };
    Listed {
        path: visit.path().to_string(),
        r#type: item.entry_type().name(),
        size: item.size,
        target,
        key: key(visit),
        value: value(item),
    }
}

#[derive(Serialize)]
struct Changed {
    change: &'static str,
    path: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    old_size: Option<Bytes>,
    new_size: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    old_value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    new_value: Option<Value>,
}

fn change_name(visit: &Visit) -> &'static str {
    visit.pair().change().map_or("", Change::name)
}

fn changed(visit: &Visit) -> Changed {
    let sizes = visit.pair().sides().and_then(|side| side.size);
    let values = visit.pair().sides().and_then(value);
    Changed {
        change: change_name(visit),
        path: visit.path().to_string(),
        key: key(visit),
        old_size: sizes.old,
        new_size: sizes.new,
        old_value: values.old,
        new_value: values.new,
    }
}
