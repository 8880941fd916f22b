//! One object in words, shared by the panes and the commands.

use std::borrow::Cow;

use super::time::daily;
use super::{Column, Schedule, View};
use crate::forest::{Ix, Kind, Value};
use crate::text::listed;
use crate::units::{Bytes, Clock};

const MOST_DELTAS: usize = 3;
/// A size under this many bytes is shown as it is, and a larger one is rounded to a unit.
const LEAST_ROUNDED: u64 = 1024;

/// One labelled line of a description.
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

    /// A detail that is to stand out.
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
        Value::Size(bytes) if bytes.get() >= LEAST_ROUNDED => format!("{} ({bytes})", bytes.get()),
        Value::Time(time) => format!("{} ({})", time.get(), clock.full(*time)),
        _ => brief_value(value, clock),
    }
}

/// A header value as people read it, without the number that is stored.
pub(super) fn brief_value(value: &Value, clock: &Clock) -> String {
    match value {
        Value::Text(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Size(bytes) => bytes.to_string(),
        Value::Time(time) => clock.full(*time),
    }
}

/// A value as text, or `-` if it is unknown.
pub(super) fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".into(), |value| value.to_string())
}

/// What is known about one object, the most useful first.
pub(crate) fn describe(view: &View, schedule: &Schedule, ix: Ix, clock: &Clock) -> Vec<Detail> {
    let forest = &view.forest;
    let is_volume = forest[ix].kind == Kind::Volume;
    let mut description = Description {
        view,
        ix,
        clock,
        details: Vec::new(),
    };
    for problem in view.problems_of(ix) {
        description.warn("problem", &problem.message);
    }
    if !is_volume && let Some(words) = description.obstacle() {
        description.warn("blocked", words);
    }
    if let Some(protection) = forest.protections.get(&ix) {
        description.add("spared", format!("by any plan: {protection}"));
    }
    description.add_creation();
    description.add_ends_or_daily();
    for words in schedule.words_at(ix) {
        description.warn("schedule", words);
    }
    description.add_sizes();
    description.add_what_it_frees();
    // That a volume in use cannot go is no news, so it comes after the figures.
    if is_volume && let Some(words) = description.obstacle() {
        description.add("blocked", words);
    }
    description.add_parent();
    description.add_other_relatives();
    description.add_highlights();
    if forest.id(ix) != forest.name(ix) {
        description.add("id", forest.id(ix));
    }
    description.details
}

/// The details of one object, while they are gathered.
struct Description<'a> {
    view: &'a View,
    ix: Ix,
    clock: &'a Clock,
    details: Vec<Detail>,
}

impl Description<'_> {
    fn add(&mut self, label: impl Into<Cow<'static, str>>, text: impl Into<String>) {
        self.details.push(Detail::new(label, text));
    }

    fn warn(&mut self, label: &'static str, text: impl Into<String>) {
        self.details.push(Detail::warning(label, text));
    }

    fn obstacle(&self) -> Option<String> {
        let obstacle = self.view.forest.obstacles.get(&self.ix)?;
        Some(format!("cannot be destroyed: {}", obstacle.words))
    }

    fn add_creation(&mut self) {
        let object = &self.view.forest[self.ix];
        let mut text = or_dash(object.created.map(|time| self.clock.full(time)));
        if object.created_inferred {
            text += ", from its name";
        }
        self.add("created", text);
    }

    /// Adds the two ends of a delta, or for any other object whether it is daily.
    fn add_ends_or_daily(&mut self) {
        let view = self.view;
        let Some(ends) = view.forest.ends_of(self.ix) else {
            self.add("daily", daily::verdict(view, self.ix));
            return;
        };
        if let Some(from) = ends.from {
            self.add("from", view.labels().caption_or_name(from));
        }
        if let Some(to) = ends.to {
            self.add("to", view.labels().caption_or_name(to));
        }
    }

    fn add_sizes(&mut self) {
        let object = &self.view.forest[self.ix];
        let size = object.size.map(|size| self.amount(size));
        if let Some(stored) = object.stored {
            let mut text = format!("{} of {}", self.amount(stored), or_dash(size));
            if let Some(fill) = object.fill() {
                text += &format!(", {}", Column::whole_percent(fill));
            }
            self.add("stored", text);
        } else if let Some(size) = size {
            self.add("size", size);
        }
    }

    fn add_what_it_frees(&mut self) {
        let forest = &self.view.forest;
        let Some(exclusive) = forest[self.ix].exclusive else {
            return;
        };
        let condition = if forest.obstacles.contains_key(&self.ix) {
            "at most, once it can go"
        } else {
            "if deleted alone"
        };
        self.add("frees", format!("{} {condition}", self.amount(exclusive)));
    }

    /// A delta has ends instead of a parent, and gets no such detail.
    fn add_parent(&mut self) {
        let forest = &self.view.forest;
        if forest.ends_of(self.ix).is_some() {
            return;
        }
        let object = &forest[self.ix];
        let text = match object.parent {
            None => "none".into(),
            Some(parent) if object.parent_inferred => self.relative(parent) + ", inferred",
            Some(parent) => self.relative(parent),
        };
        self.add("parent", text);
    }

    /// Adds the deltas that lead to the object, its baseline if that is not its parent, and how many
    /// children it has if it is a fork.
    fn add_other_relatives(&mut self) {
        let forest = &self.view.forest;
        let ix = self.ix;
        let mut deltas = forest
            .delta_ends
            .iter()
            .filter(|ends| ends.to == Some(ix))
            .map(|ends| forest.name(ends.delta))
            .peekable();
        if deltas.peek().is_some() {
            self.add("deltas", listed(deltas, MOST_DELTAS));
        }
        if let Some(baseline) = self.view.baseline(ix)
            && Some(baseline) != forest[ix].parent
        {
            self.add("gap to", self.relative(baseline));
        }
        let children = forest.children(ix).len();
        if children > 1 {
            self.add("children", children.to_string());
        }
    }

    /// Adds the header fields that the format thinks most useful.
    fn add_highlights(&mut self) {
        let forest = &self.view.forest;
        let Some(headers) = &forest.capabilities.headers else {
            return;
        };
        for field in headers.highlights(forest, self.ix) {
            self.add(field.name, brief_value(&field.value, self.clock));
        }
    }

    /// A size, with a `~` in front if the source has rounded it.
    fn amount(&self, bytes: Bytes) -> String {
        if self.view.forest.is_approximate && bytes.get() >= LEAST_ROUNDED {
            format!("~{bytes}")
        } else {
            bytes.to_string()
        }
    }

    /// Another object as seen from this one: `8 (23h 58m 18s earlier)`.
    fn relative(&self, other: Ix) -> String {
        let forest = &self.view.forest;
        let is_in_other_scope = forest.scope(other) != forest.scope(self.ix);
        let name = self.view.labels().scoped_name(other, is_in_other_scope);
        let (Some(own), Some(theirs)) = (forest[self.ix].created, forest[other].created) else {
            return name.into();
        };
        if own == theirs {
            return format!("{name} (same time)");
        }
        let direction = if theirs < own { "earlier" } else { "later" };
        format!("{name} ({} {direction})", own.distance(theirs))
    }
}
