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
    /// `6 volumes, 412 snapshots`, and a second line for any other kinds.
    fn counts(&self) -> Vec<Detail> {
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
        [Detail::new("source has", usual)]
            .into_iter()
            .chain((!rare.is_empty()).then(|| Detail::new("", rare.join(", "))))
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

#[derive(Clone, Copy)]
pub(crate) struct Overview<'a> {
    pub(super) view: &'a View,
}

impl<'a> Overview<'a> {
    pub(crate) fn headline(self) -> Headline {
        let total = self.view.total();
        let ratio = total.ratio();
        let caveat = match (ratio, self.missing_for_ratio()) {
            (Ok(_), _) => self
                .view
                .forest
                .is_approximate
                .then(|| "(approximate)".into()),
            (Err(_), Some(missing)) => Some(format!("(lacks {})", missing.what)),
            (Err(reason), None) => Some(format!("({reason})")),
        };
        let fill = or_dash(ratio.ok().map(|ratio| ratio.percent()));
        Headline {
            figures: format!("daily: {}  fill: {fill}", total.daily),
            caveat,
            sums: ratio
                .is_ok()
                .then(|| format!("({} of {})", total.daily_stored, total.daily_size)),
        }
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
        let entries = |missing: &MissingFields| {
            [
                Detail::warning("it lacks", &missing.what),
                Detail::new("get it with", &missing.remedy),
            ]
        };
        self.view
            .forest
            .missing_fields
            .iter()
            .flat_map(entries)
            .collect()
    }

    /// Counts and totals of the whole source.
    pub(crate) fn totals(self) -> Vec<Detail> {
        let total = self.view.total();
        let mut entries = total.counts();
        entries.extend(
            self.view
                .forest
                .is_approximate
                .then(|| Detail::new("sizes are", "rounded, so approximate")),
        );
        entries.extend(
            self.view
                .forest
                .remarks
                .iter()
                .map(|remark| Detail::new("note", remark)),
        );
        if total.size.0 > 0 {
            entries.push(Detail::new(
                "they store",
                format!("{} of {}", total.stored, total.size),
            ));
        }
        entries
    }

    /// The figures that only this format has.
    pub(crate) fn facts(self, clock: &Clock) -> impl Iterator<Item = Detail> {
        self.view.forest.facts.iter().map(|fact| match &fact.value {
            Some(value) => Detail::new(fact.label, brief_value(value, clock)),
            None => Detail::new(fact.label, "unknown"),
        })
    }
}
