//! The whole source in words, shared by the status bar, the summary pane and the commands.

use super::describe::{brief_value, or_dash};
use super::{Detail, Tally, View};
use crate::forest::MissingFields;
use crate::text::counted;
use crate::units::Clock;

/// The ratio as the status bar gives it.
pub(crate) struct Headline {
    /// `daily: 4  fill: 3.00%`
    pub figures: String,
    /// In brackets, why there is no ratio or why it is not exact.
    pub caveat: Option<String>,
    /// `(212 GiB of 682 GiB)`
    pub sums: Option<String>,
}

impl Tally {
    /// The objects by kind: `6 volumes, 412 snapshots`, and a second detail for any other kinds.
    fn counts(&self) -> Vec<Detail> {
        let volumes = counted(self.volumes, "volume");
        let snapshots = counted(self.snapshots, "snapshot");
        let mut details = vec![Detail::new("source has", format!("{volumes}, {snapshots}"))];

        let unknown = self.objects - self.volumes - self.snapshots - self.ghosts - self.deltas;
        let mut rare = Vec::new();
        for (count, noun) in [
            (self.ghosts, "ghost"),
            (self.deltas, "delta"),
            (unknown, "other"),
        ] {
            if count > 0 {
                rare.push(counted(count, noun));
            }
        }
        if !rare.is_empty() {
            details.push(Detail::new("", rare.join(", ")));
        }
        details
    }

    /// The daily snapshots in words: `380 daily  fill 31.07%`. The count is padded to the width of that
    /// of `widest`.
    pub(crate) fn daily_line(&self, widest: &Self) -> String {
        let width = widest.daily.to_string().len();
        format!("{:>width$} daily  fill {}", self.daily, self.fill_text())
    }

    /// The ratio as a percentage, or `-` if there is none.
    fn fill_text(&self) -> String {
        or_dash(self.ratio().ok().map(|ratio| ratio.percent()))
    }
}

/// The texts about a source as a whole.
#[derive(Clone, Copy)]
pub(crate) struct Overview<'a> {
    pub(super) view: &'a View,
}

impl<'a> Overview<'a> {
    /// The fill ratio of the whole source, with what a reader must know about it.
    pub(crate) fn headline(self) -> Headline {
        let total = self.view.total();
        let mut headline = Headline {
            figures: format!("daily: {}  fill: {}", total.daily, total.fill_text()),
            caveat: None,
            sums: None,
        };
        if let Err(reason) = total.ratio() {
            headline.caveat = Some(match self.missing_for_ratio() {
                Some(missing) => format!("(lacks {})", missing.what),
                None => format!("({reason})"),
            });
            return headline;
        }
        headline.sums = Some(format!("({} of {})", total.daily_stored, total.daily_size));
        if self.view.forest.is_approximate {
            headline.caveat = Some("(approximate)".into());
        }
        headline
    }

    /// What the source lacks, if the ratio needs it.
    pub(crate) fn missing_for_ratio(self) -> Option<&'a MissingFields> {
        self.view
            .forest
            .missing_fields
            .as_ref()
            .filter(|missing| missing.hides_ratio)
    }

    /// What the source lacks, and how to get it.
    pub(crate) fn advice(self) -> Vec<Detail> {
        let Some(missing) = &self.view.forest.missing_fields else {
            return Vec::new();
        };
        vec![
            Detail::warning("it lacks", &missing.what),
            Detail::new("get it with", &missing.remedy),
        ]
    }

    /// Counts and totals of the whole source.
    pub(crate) fn totals(self) -> Vec<Detail> {
        let forest = &self.view.forest;
        let total = self.view.total();
        let mut details = total.counts();
        if forest.is_approximate {
            details.push(Detail::new("sizes are", "rounded, so approximate"));
        }
        for remark in &forest.remarks {
            details.push(Detail::new("note", remark));
        }
        if total.size.0 > 0 {
            let sums = format!("{} of {}", total.stored, total.size);
            details.push(Detail::new("they store", sums));
        }
        details
    }

    /// The figures that only this format has.
    pub(crate) fn facts(self, clock: &Clock) -> impl Iterator<Item = Detail> {
        self.view.forest.facts.iter().map(|fact| match &fact.value {
            Some(value) => Detail::new(fact.label, brief_value(value, clock)),
            None => Detail::new(fact.label, "unknown"),
        })
    }
}
