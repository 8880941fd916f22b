//! Objects and totals in words, shared by the panes and the commands.

use std::borrow::Cow;

use super::{Column, Tally, Verdict, View};
use crate::forest::{DeltaEnds, Ix, MissingFields, Problem, Value};
use crate::text::{counted, listed};
use crate::units::{Bytes, Clock};

const MOST_DELTAS: usize = 3;

/// One line of a description.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub label: Cow<'static, str>,
    pub text: String,
    pub is_warning: bool,
}

impl Entry {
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

fn brief_value(value: &Value, clock: &Clock) -> String {
    match value {
        Value::Text(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Size(bytes) => bytes.to_string(),
        Value::Time(time) => clock.full(*time),
    }
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".into(), |value| value.to_string())
}

impl Tally {
    /// `6 volumes, 412 snapshots`, and a second line for any other kinds.
    fn counts(&self) -> Vec<Entry> {
        let unknown = self.objects - self.volumes - self.snapshots - self.ghosts - self.deltas;
        let rare = [
            (self.ghosts, "ghost"),
            (self.deltas, "delta"),
            (unknown, "other"),
        ]
        .into_iter()
        .filter(|&(count, _)| count > 0);
        let rare: Vec<_> = rare.map(|(count, noun)| counted(count, noun)).collect();
        let usual = format!(
            "{}, {}",
            counted(self.volumes, "volume"),
            counted(self.snapshots, "snapshot")
        );
        [Entry::new("source has", usual)]
            .into_iter()
            .chain((!rare.is_empty()).then(|| Entry::new("", rare.join(", "))))
            .collect()
    }

    /// `380 daily  fill 31.07%`, with the count padded to line up under that of `widest`.
    pub(crate) fn daily_line(&self, widest: &Self) -> String {
        let fill = or_dash(self.ratio().ok().map(|ratio| ratio.percent()));
        format!(
            "{:>1$} daily  fill {fill}",
            self.daily,
            widest.daily.to_string().len()
        )
    }
}

impl View {
    /// `daily: 4  fill: 3.00%`, with why there is no ratio or why it is not exact; and the sums.
    pub(crate) fn headline(&self) -> (String, Option<String>, Option<String>) {
        let total = self.total();
        let (fill, caveat) = match total.ratio() {
            Ok(ratio) => (
                ratio.percent(),
                self.forest.is_approximate.then(|| "approximate".into()),
            ),
            Err(reason) => (
                "-".into(),
                Some(self.missing_for_ratio().map_or_else(
                    || reason.to_string(),
                    |missing| format!("lacks {}", missing.what),
                )),
            ),
        };
        let sums = total
            .ratio()
            .is_ok()
            .then(|| format!("({} of {})", total.daily_stored, total.daily_size));
        (
            format!("daily: {}  fill: {fill}", total.daily),
            caveat.map(|caveat| format!("({caveat})")),
            sums,
        )
    }

    /// What the source lacks, if the ratio needs it.
    pub(crate) fn missing_for_ratio(&self) -> Option<&MissingFields> {
        self.forest
            .missing_fields
            .as_ref()
            .filter(|missing| missing.hides_ratio)
    }

    /// What the source lacks, and how to get it.
    pub(crate) fn advice(&self) -> Vec<Entry> {
        let entries = |missing: &MissingFields| {
            [
                Entry::warning("it lacks", &missing.what),
                Entry::new("get it with", &missing.remedy),
            ]
        };
        self.forest
            .missing_fields
            .iter()
            .flat_map(entries)
            .collect()
    }

    /// Counts and totals of the whole source.
    pub(crate) fn overview(&self) -> Vec<Entry> {
        let total = self.total();
        let mut entries = total.counts();
        entries.extend(
            self.forest
                .is_approximate
                .then(|| Entry::new("sizes are", "rounded, so approximate")),
        );
        if total.size.0 > 0 {
            entries.push(Entry::new(
                "they store",
                format!("{} of {}", total.stored, total.size),
            ));
        }
        entries
    }

    /// The figures that only this format has.
    pub(crate) fn facts(&self, clock: &Clock) -> impl Iterator<Item = Entry> {
        self.forest
            .facts
            .iter()
            .map(|fact| Entry::new(fact.label, brief_value(&fact.value, clock)))
    }

    /// `snapshot 13`
    pub(crate) fn handle(&self, ix: Ix) -> String {
        format!("{} {}", self.forest[ix].kind.name(), self.forest.id(ix))
    }

    /// `snapshot 13: ...`
    pub(crate) fn problem_line(&self, problem: &Problem) -> String {
        problem
            .object
            .map(|ix| self.handle(ix) + ": ")
            .unwrap_or_default()
            + &problem.message
    }

    /// `Snapshot 13`
    pub(crate) fn heading(&self, ix: Ix) -> String {
        let (initial, rest) = self.forest[ix].kind.name().split_at(1);
        format!(
            "{}{rest} {}",
            initial.to_uppercase(),
            self.scoped_name(ix, false)
        )
    }

    /// What is known about one object, the most useful first.
    pub(crate) fn describe(&self, ix: Ix, clock: &Clock) -> Vec<Entry> {
        let (forest, object) = (&self.forest, &self.forest[ix]);
        let mut entries: Vec<_> = self
            .problems_of(ix)
            .map(|problem| Entry::warning("problem", &problem.message))
            .collect();
        entries.push(Entry::new(
            "created",
            or_dash(object.created.map(|time| clock.full(time))),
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
                    Some(Entry::new(label, self.scoped_name(end?, false)))
                }));
            }
            None => entries.push(Entry::new("daily", self.daily_verdict(ix))),
        }
        let missed = self
            .scheduled_step(ix)
            .filter(|step| step.verdict == Verdict::Missed);
        entries.extend(missed.map(|step| Entry::warning("before", step.words(self.rule, clock))));
        if object.size.is_some() || object.stored.is_some() {
            let fill = object
                .fill()
                .map(|fill| format!(", {}", Column::whole_percent(fill)))
                .unwrap_or_default();
            entries.push(Entry::new(
                "stored",
                format!(
                    "{} of {}{fill}",
                    or_dash(object.stored.map(amount)),
                    or_dash(object.size.map(amount))
                ),
            ));
        }
        entries.extend(
            object
                .exclusive
                .map(|bytes| Entry::new("frees", format!("{} if deleted alone", amount(bytes)))),
        );
        let inferred = if object.parent_inferred {
            ", inferred"
        } else {
            ""
        };
        let parent = object.parent.map_or_else(
            || "none".into(),
            |parent| self.relative(ix, parent) + inferred,
        );
        entries.extend(ends.is_none().then(|| Entry::new("parent", parent)));
        let deltas = forest
            .delta_ends
            .iter()
            .filter(|ends| ends.to == Some(ix))
            .map(|ends| forest.name(ends.delta));
        entries.extend(
            deltas
                .clone()
                .next()
                .map(|_| Entry::new("deltas", listed(deltas, MOST_DELTAS))),
        );
        let baseline = self
            .baseline(ix)
            .filter(|&baseline| Some(baseline) != object.parent);
        entries.extend(baseline.map(|baseline| Entry::new("gap to", self.relative(ix, baseline))));
        if let children @ [_, _, ..] = forest.children(ix) {
            entries.push(Entry::new("children", children.len().to_string()));
        }
        let highlights = forest
            .capabilities
            .headers
            .iter()
            .flat_map(|headers| headers.highlights(forest, ix));
        entries.extend(
            highlights.map(|field| Entry::new(field.name, brief_value(&field.value, clock))),
        );
        if forest.id(ix) != forest.name(ix) {
            entries.push(Entry::new("id", forest.id(ix)));
        }
        entries
    }

    /// `other` as seen from `ix`: `8 (23h 58m 18s earlier)`.
    fn relative(&self, ix: Ix, other: Ix) -> String {
        let name = self.scoped_name(other, self.forest.scope(other) != self.forest.scope(ix));
        match self.forest[ix].created.zip(self.forest[other].created) {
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
}
