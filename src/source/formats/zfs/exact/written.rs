//! What a stretch frees, from `written@`.
//!
//! `written@P` of a later snapshot or volume Q is the bytes of Q that were born after P. Take P before
//! a stretch and Q after it. All that was born after P and up to Q is the `written` of the stretch and
//! of Q. What Q lacks of that has died within the stretch, and only the stretch holds it:
//!
//! ```text
//!                  mon  tue  wed  thu
//! written                10    0    3
//! written@mon                       9       `tue` and `wed` free 10 + 0 + 3 - 9 = 4
//! ```
//!
//! Before the first snapshot of a clone, P is its origin. Before that of any other dataset there is
//! nothing, and the `referenced` of Q takes the place of `written@P`.

use std::num::NonZeroU64;

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::forest::Ix;
use crate::progress::Work;
use crate::source::formats::zfs::chain::Chain;
use crate::source::formats::zfs::known::Figures;
use crate::source::formats::zfs::listing::Stretch;
use crate::source::formats::zfs::system::{Answer, Question, System};
use crate::units::Total;

/// How often a volume is asked whose figures move during the call.
const MOST_TRIES: usize = 8;

/// Why a dataset has no exact figures. Each names the dataset.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unanswered {
    #[error(
        "snapshots of {0} have been destroyed or renamed since they were listed; load the source again"
    )]
    Changed(String),
    #[error("{0} has a newer snapshot than those that were listed; load the source again")]
    Newer(String),
    #[error("{0} is being written to, and its figures did not hold still")]
    Busy(String),
    #[error("zfs gave no written@ for {0}")]
    NoValue(String),
    #[error("what zfs says of {0} now contradicts its listing; load the source again")]
    Contradiction(String),
}

/// Puts the questions about one dataset.
#[derive(Clone, Copy)]
pub(super) struct Questioner<'a> {
    pub(super) chain: Chain<'a>,
    pub(super) system: &'a dyn System,
    pub(super) work: &'a Work,
}

/// How the snapshots of a dataset compare with those that were listed.
#[derive(PartialEq, Eq)]
pub(super) enum Snapshots {
    Same,
    /// All are still there, and others have been made since.
    More,
    Changed,
}

impl<'a> Questioner<'a> {
    /// Finds what each of these stretches frees. One call asks every P of every Q, so they should have
    /// few different ends.
    pub(super) fn figures(self, stretches: &[Stretch]) -> Result<Figures> {
        let volume = self.chain.dataset.snapshots.end;
        let (to_volume, inner): (Vec<_>, Vec<_>) = stretches
            .iter()
            .cloned()
            .partition(|stretch| stretch.end == volume);
        let mut figures = Figures::default();
        if !inner.is_empty() {
            figures = self.before_snapshots(&inner)?;
        }
        if !to_volume.is_empty() {
            figures.extend(self.before_volume(&to_volume)?);
        }
        Ok(figures)
    }

    /// Lists the snapshots again, by name and `createtxg` alone.
    pub(super) fn snapshots(self) -> Result<Snapshots> {
        let answer = self.ask(Question::Snapshots(self.chain.name()))?;
        let now: HashMap<&str, &str> = answer
            .0
            .lines()
            .filter_map(|line| line.split_once('\t'))
            .collect();
        let listed = self.chain.dataset.snapshots.clone();
        for member in listed.clone() {
            if !self.has_txg(member, now.get(self.id(member)).copied()) {
                return Ok(Snapshots::Changed);
            }
        }
        Ok(if now.len() > listed.len() {
            Snapshots::More
        } else {
            Snapshots::Same
        })
    }

    /// The figures of stretches that a snapshot follows. Those never move.
    fn before_snapshots(self, stretches: &[Stretch]) -> Result<Figures> {
        let ends = distinct(stretches.iter().map(|stretch| stretch.end));
        let names = Vec::from_iter(ends.iter().map(|&end| self.id(end)));
        let mut properties = self.properties_before(stretches);
        properties.push("createtxg".into());
        let answer = self.get(&properties, &names)?;
        let values: HashMap<(&str, &str), &str> = answer
            .rows()
            .map(|row| ((row.name, row.property), row.value))
            .collect();

        let mut figures = Figures::default();
        for stretch in stretches {
            let after = self.id(stretch.end);
            let surviving = match self.property_before(stretch.start) {
                Some(property) => self.number(values.get(&(after, &*property)).copied())?,
                None => self.listed(self.chain.referenced(stretch.end).map(|bytes| bytes.low))?,
            };
            // Some tools rotate their snapshots by renaming them.
            if !self.has_txg(stretch.end, values.get(&(after, "createtxg")).copied()) {
                return Err(Unanswered::Changed(self.dataset()).into());
            }
            let written = self.listed(self.chain.written(stretch.end).map(|bytes| bytes.low))?;
            figures.insert(stretch.clone(), self.freed(stretch, written - surviving)?);
        }
        Ok(figures)
    }

    /// The figures of stretches that the volume follows. A snapshot that was made after the listing
    /// would keep some of their bytes, so the snapshots are listed again afterwards.
    fn before_volume(self, stretches: &[Stretch]) -> Result<Figures> {
        let mut figures = None;
        for _ in 0..MOST_TRIES {
            figures = self.try_volume(stretches)?;
            if figures.is_some() {
                break;
            }
        }
        match self.snapshots()? {
            Snapshots::Same => Ok(figures.ok_or_else(|| Unanswered::Busy(self.dataset()))?),
            Snapshots::More => Err(Unanswered::Newer(self.dataset()).into()),
            Snapshots::Changed => Err(Unanswered::Changed(self.dataset()).into()),
        }
    }

    /// Asks the volume once. What it has written since the newest snapshot comes before and after all
    /// other values, and the answer is `None` if that has moved in between.
    fn try_volume(self, stretches: &[Stretch]) -> Result<Option<Figures>> {
        let volume = self.chain.dataset.snapshots.end;
        let since_newest = self.property_before(volume).unwrap_or_default();
        let mut properties = vec![since_newest.clone()];
        properties.extend(self.properties_before(stretches));
        if stretches
            .iter()
            .any(|stretch| self.property_before(stretch.start).is_none())
        {
            // zfs reads these two when it opens the dataset, and so before any `written@`.
            properties.extend(["referenced".into(), "written".into()]);
        }
        properties.push(since_newest.clone());
        let answer = self.get(&properties, &[self.chain.name()])?;

        let mut values = HashMap::default();
        let mut written = None;
        for row in answer.rows() {
            let is_written = row.property == since_newest || row.property == "written";
            if is_written && *written.get_or_insert(row.value) != row.value {
                return Ok(None);
            }
            values.insert(row.property, row.value);
        }
        let written = self.number(written)?;
        let mut figures = Figures::default();
        for stretch in stretches {
            let property = self.property_before(stretch.start);
            let value = values.get(property.as_deref().unwrap_or("referenced"));
            let surviving = self.number(value.copied())?;
            figures.insert(stretch.clone(), self.freed(stretch, written - surviving)?);
        }
        Ok(Some(figures))
    }

    /// What a stretch frees, given the `written` of Q less its `written@P`.
    fn freed(self, stretch: &Stretch, difference: i128) -> Result<Total> {
        let born = self.listed(self.chain.sum_of_written(stretch).map(|bytes| bytes.low))?;
        match u128::try_from(born + difference) {
            Ok(bytes) if difference <= 0 => Ok(Total(bytes)),
            _ => Err(Unanswered::Contradiction(self.dataset()).into()),
        }
    }

    /// The `written@P` of each different start.
    fn properties_before(self, stretches: &[Stretch]) -> Vec<String> {
        let starts = distinct(stretches.iter().map(|stretch| stretch.start));
        starts
            .into_iter()
            .filter_map(|start| self.property_before(start))
            .collect()
    }

    /// The `written@P` for the P before a member, if there is one.
    fn property_before(self, member: usize) -> Option<String> {
        let before = if member > self.chain.dataset.snapshots.start {
            self.chain.forest.name(Ix::new(member - 1))
        } else {
            self.chain.dataset.origin()?
        };
        Some(format!("written@{before}"))
    }

    fn get(self, properties: &[String], names: &[&str]) -> Result<Answer> {
        self.ask(Question::Properties { properties, names })
    }

    fn ask(self, question: Question) -> Result<Answer> {
        let answer = self.system.answer(question, &self.work.cancel)?;
        self.work.progress.advance(1);
        Ok(answer)
    }

    /// Reads a value of `written@`. A dash says that P is gone, and is not 0.
    fn number(self, value: Option<&str>) -> Result<i128, Unanswered> {
        match value.map(|value| (value, value.parse::<u64>())) {
            Some((_, Ok(number))) => Ok(number.into()),
            Some(("-", _)) => Err(Unanswered::Changed(self.dataset())),
            _ => Err(Unanswered::NoValue(self.dataset())),
        }
    }

    fn listed(self, figure: Option<i128>) -> Result<i128, Unanswered> {
        figure.ok_or_else(|| Unanswered::NoValue(self.dataset()))
    }

    /// Whether a snapshot's `createtxg` is still the one that was listed.
    fn has_txg(self, snapshot: usize, value: Option<&str>) -> bool {
        value.is_some_and(|value| {
            value.parse::<NonZeroU64>().ok() == self.chain.listing.extras[snapshot].txg
        })
    }

    fn id(self, member: usize) -> &'a str {
        self.chain.forest.id(Ix::new(member))
    }

    pub(super) fn dataset(self) -> String {
        self.chain.name().into()
    }
}

fn distinct(members: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut members = Vec::from_iter(HashSet::from_iter(members));
    members.sort_unstable();
    members
}
