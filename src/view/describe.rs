//! One object in words, shared by the panes and the commands.

use std::borrow::Cow;

use super::time::daily;
use super::{Column, Schedule, View};
use crate::forest::{DeltaEnds, Ix, Kind, Value};
use crate::text::listed;
use crate::units::{Bytes, Clock};

const MOST_DELTAS: usize = 3;

/// One line of a description.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Detail {
    pub label: Cow<'static, str>,
    pub text: String,
    pub is_warning: bool,
}

impl Detail {
    pub(crate) fn new(label: impl Into<Cow<'static, str>>, text: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            text: text.into(),
            is_warning: false,
        }
    }

    pub(crate) fn warning(label: &'static str, text: impl Into<String>) -> Self {
        Self {
            is_warning: true,
            ..Self::new(label, text)
        }
    }
}

/// A header value in full: the number as it is stored, then what it means.
pub(crate) fn show_value(value: &Value, clock: &Clock) -> String {
    match value {
        Value::Size(bytes) if bytes.get() >= 1024 => format!("{} ({bytes})", bytes.get()),
        Value::Time(time) => format!("{} ({})", time.get(), clock.full(*time)),
        _ => brief_value(value, clock),
    }
}

pub(super) fn brief_value(value: &Value, clock: &Clock) -> String {
    match value {
        Value::Text(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Size(bytes) => bytes.to_string(),
        Value::Time(time) => clock.full(*time),
    }
}

pub(super) fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".into(), |value| value.to_string())
}

/// What is known about one object, the most useful first.
pub(crate) fn describe(view: &View, schedule: &Schedule, ix: Ix, clock: &Clock) -> Vec<Detail> {
    let (forest, object) = (&view.forest, &view.forest[ix]);
    let mut entries: Vec<_> = view
        .problems_of(ix)
        .map(|problem| Detail::warning("problem", &problem.message))
        .collect();
    let obstacle = forest.obstacles.get(&ix);
    // That a volume in use cannot go is no news, so there it comes after the figures.
    let mut blocked = obstacle.map(|obstacle| format!("cannot be destroyed: {}", obstacle.words));
    entries.extend(
        blocked
            .take_if(|_| object.kind != Kind::Volume)
            .map(|words| Detail::warning("blocked", words)),
    );
    if let Some(protection) = forest.protections.get(&ix) {
        entries.push(Detail::new("spared", format!("by any plan: {protection}")));
    }
    let origin = if object.created_inferred {
        ", from its name"
    } else {
        ""
    };
    entries.push(Detail::new(
        "created",
        or_dash(object.created.map(|time| clock.full(time))) + origin,
    ));
    let ends = forest.ends_of(ix);
    let amount = |bytes: Bytes| {
        format!(
            "{}{bytes}",
            if forest.is_approximate && bytes.get() >= 1024 {
                "~"
            } else {
                ""
            }
        )
    };
    match ends {
        Some(DeltaEnds { from, to, .. }) => {
            let ends = [("from", from), ("to", to)].into_iter();
            entries.extend(ends.filter_map(|(label, end)| {
                Some(Detail::new(label, view.labels().scoped_name(end?, false)))
            }));
        }
        None => entries.push(Detail::new("daily", daily::verdict(view, ix))),
    }
    let findings = schedule.words_at(ix).into_iter();
    entries.extend(findings.map(|words| Detail::warning("schedule", words)));
    if let (Some(size), None) = (object.size, object.stored) {
        entries.push(Detail::new("size", amount(size)));
    } else if object.stored.is_some() {
        let fill = object
            .fill()
            .map(|fill| format!(", {}", Column::whole_percent(fill)))
            .unwrap_or_default();
        entries.push(Detail::new(
            "stored",
            format!(
                "{} of {}{fill}",
                or_dash(object.stored.map(amount)),
                or_dash(object.size.map(amount))
            ),
        ));
    }
    let condition = if obstacle.is_some() {
        "at most, once it can go"
    } else {
        "if deleted alone"
    };
    entries.extend(
        object
            .exclusive
            .map(|bytes| Detail::new("frees", format!("{} {condition}", amount(bytes)))),
    );
    entries.extend(blocked.map(|words| Detail::new("blocked", words)));
    let inferred = if object.parent_inferred {
        ", inferred"
    } else {
        ""
    };
    let parent = object.parent.map_or_else(
        || "none".into(),
        |parent| relative(view, ix, parent) + inferred,
    );
    entries.extend(ends.is_none().then(|| Detail::new("parent", parent)));
    let deltas = forest
        .delta_ends
        .iter()
        .filter(|ends| ends.to == Some(ix))
        .map(|ends| forest.name(ends.delta));
    entries.extend(
        deltas
            .clone()
            .next()
            .map(|_| Detail::new("deltas", listed(deltas, MOST_DELTAS))),
    );
    let baseline = view
        .baseline(ix)
        .filter(|&baseline| Some(baseline) != object.parent);
    entries.extend(baseline.map(|baseline| Detail::new("gap to", relative(view, ix, baseline))));
    if let children @ [_, _, ..] = forest.children(ix) {
        entries.push(Detail::new("children", children.len().to_string()));
    }
    let highlights = forest
        .capabilities
        .headers
        .iter()
        .flat_map(|headers| headers.highlights(forest, ix));
    entries
        .extend(highlights.map(|field| Detail::new(field.name, brief_value(&field.value, clock))));
    if forest.id(ix) != forest.name(ix) {
        entries.push(Detail::new("id", forest.id(ix)));
    }
    entries
}

/// `other` as seen from `ix`: `8 (23h 58m 18s earlier)`.
fn relative(view: &View, ix: Ix, other: Ix) -> String {
    let name = view
        .labels()
        .scoped_name(other, view.forest.scope(other) != view.forest.scope(ix));
    match view.forest[ix].created.zip(view.forest[other].created) {
        None => name.into(),
        Some((own, theirs)) if own == theirs => format!("{name} (same time)"),
        Some((own, theirs)) => {
            format!(
                "{name} ({} {})",
                own.distance(theirs),
                if theirs < own { "earlier" } else { "later" }
            )
        }
    }
}
