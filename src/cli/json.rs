//! Writing JSON, and the shapes that several commands share.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

use crate::forest::{Forest, Freed, Ix, Value};
use crate::text;
use crate::units::{Bytes, Seconds, Timestamp, Total};
use crate::view::View;

/// Writes one JSON document on one line.
pub(super) fn write(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut *out,
        TerminalSafe,
    ))?;
    writeln!(out)
}

/// JSON must escape only the first 32 characters. This escapes all that a terminal acts on.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        mut fragment: &str,
    ) -> io::Result<()> {
        while !text::is_plain(fragment)
            && let Some((at, control)) = fragment.char_indices().find(|&(_, c)| text::is_control(c))
        {
            write!(out, "{}\\u{:04x}", &fragment[..at], u32::from(control))?;
            fragment = &fragment[at + control.len_utf8()..];
        }
        out.write_all(fragment.as_bytes())
    }
}

/// An array whose items are made while it is written, so that it is never held in memory.
pub(super) struct Lazy<F>(pub(super) F);

impl<F: Fn() -> I, I: IntoIterator<Item: Serialize>> Serialize for Lazy<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// A header value: text as a string; counts, bytes and Unix seconds as numbers.
pub(super) struct Plain<'a>(pub(super) &'a Value);

impl Serialize for Plain<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Text(text) => text.serialize(serializer),
            Value::Number(number) => number.serialize(serializer),
            Value::Size(bytes) => bytes.serialize(serializer),
            Value::Time(time) => time.serialize(serializer),
        }
    }
}

/// One object. The columns of CSV are the same.
#[derive(Serialize)]
pub(super) struct Record<S> {
    id: S,
    name: S,
    kind: &'static str,
    parent: Option<S>,
    created: Option<Timestamp>,
    size: Option<Bytes>,
    stored: Option<Bytes>,
    exclusive: Option<Bytes>,
    gap: Option<Seconds>,
    daily: bool,
    parent_inferred: bool,
    created_inferred: bool,
}

pub(super) const RECORD_COLUMNS: [&str; 12] = [
    "id",
    "name",
    "kind",
    "parent",
    "created",
    "size",
    "stored",
    "exclusive",
    "gap",
    "daily",
    "parent_inferred",
    "created_inferred",
];

/// Makes the record of an object. `quote` is applied to each text that comes from the source.
pub(super) fn record<'a, S>(view: &'a View, ix: Ix, quote: impl Fn(&'a str) -> S) -> Record<S> {
    let forest = &view.forest;
    let object = &forest[ix];
    Record {
        id: quote(forest.id(ix)),
        name: quote(forest.name(ix)),
        kind: object.kind.name(),
        parent: object.parent.map(|parent| quote(forest.id(parent))),
        created: object.created,
        size: object.size,
        stored: object.stored,
        exclusive: object.exclusive,
        gap: view.gap(ix),
        daily: view.is_daily(ix),
        parent_inferred: object.parent_inferred,
        created_inferred: object.created_inferred,
    }
}

/// What a set frees. All three are `null` where the source records no sharing.
#[derive(Serialize)]
pub(super) struct Bounds {
    bytes: Option<Total>,
    at_least: Option<Total>,
    at_most: Option<Total>,
}

pub(super) fn bounds(freed: Option<&Freed>) -> Bounds {
    Bounds {
        bytes: freed.and_then(Freed::exact),
        at_least: freed.map(|freed| freed.at_least),
        at_most: freed.and_then(|freed| freed.at_most),
    }
}

#[derive(Serialize)]
pub(super) struct Problem<'a> {
    object: Option<&'a str>,
    message: &'a str,
}

pub(super) fn problems(forest: &Forest) -> Vec<Problem<'_>> {
    forest
        .problems
        .all()
        .iter()
        .map(|problem| Problem {
            object: problem.object.map(|ix| forest.id(ix)),
            message: &problem.message,
        })
        .collect()
}
