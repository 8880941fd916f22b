//! The reclaim capability: what deleting a set of objects together would free.

mod exact;
mod holders;
mod sharing;

use std::fmt;
use std::ops::{Add, Range};

pub(crate) use exact::{ExactReclaim, Joint, Largest};
pub(crate) use holders::HolderSet;
pub(crate) use sharing::SharingBuilder;

use super::{Forest, Ix};
use crate::units::Total;

/// A format's knowledge of which objects hold which bytes.
pub(crate) trait Reclaim: Send + Sync {
    /// What deleting the objects of `set` together would free. `set` has each object once.
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed;

    /// What the snapshots among these objects hold, whether or not anything blocks their deletion.
    fn held(&self, forest: &Forest, objects: &[Ix]) -> Freed {
        let snapshots = objects
            .iter()
            .copied()
            .filter(|&ix| forest.is_deletable_snapshot(ix));
        self.freed(forest, &Vec::from_iter(snapshots))
    }

    /// The snapshots that go when the volumes in `set` are deleted, where volumes are only names
    /// that keep snapshots alive. `None` if the format has no rule for that.
    fn taken_along(&self, _forest: &Forest, _set: &[Ix]) -> Option<Vec<Ix>> {
        None
    }

    /// The objects that [`Self::groups`] refers to by number. Data is mostly held by neighbours.
    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>>;

    /// Visits each *group*: bytes that exactly one set of holders has, given as ranges of their numbers.
    /// Returns whether they are certain, so that the groups within a set add up to its `at_least`.
    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool;
}

/// Takes a group's holders, as ascending ranges, and its bytes.
pub(crate) type VisitGroup<'a> = dyn FnMut(&[Range<u32>], Total) + 'a;

/// What to assume where a source does not tell who shares what.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guess {
    /// Whatever frees the least.
    Cautious,
    Likely,
}

/// Something to know about a figure of reclaim. Each format declares its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Caveat {
    effect: Effect,
    words: &'static str,
    /// The bytes that the words end in.
    amount: Option<Total>,
}

/// What a caveat does to its figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Effect {
    /// It is why the bounds are apart.
    Widens,
    /// The figure holds only on a condition, which the source cannot confirm.
    Qualifies,
    /// The figure is right by the source's accounts, but the storage gains more or less than that.
    Diverts,
}

impl Caveat {
    const fn new(effect: Effect, words: &'static str) -> Self {
        Self {
            effect,
            words,
            amount: None,
        }
    }

    /// A caveat that tells why the bounds of a figure are apart.
    pub(crate) const fn widening(words: &'static str) -> Self {
        Self::new(Effect::Widens, words)
    }

    /// A caveat that names a condition on which a figure rests.
    pub(crate) const fn qualifying(words: &'static str) -> Self {
        Self::new(Effect::Qualifies, words)
    }

    /// A caveat that tells why the storage may gain another amount than the figure.
    pub(crate) const fn diverting(words: &'static str) -> Self {
        Self::new(Effect::Diverts, words)
    }

    /// Ends the words in a number of bytes. Those of equal words add up when their figures do.
    pub(crate) fn with_amount(self, amount: Total) -> Self {
        Self {
            amount: Some(amount),
            ..self
        }
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words)?;
        match self.amount {
            Some(amount) => write!(f, " {amount}"),
            None => Ok(()),
        }
    }
}

/// Bounds on a number of bytes. They meet where the source knows it exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Freed {
    pub at_least: Total,
    pub at_most: Option<Total>,
    pub caveats: Vec<Caveat>,
}

impl Freed {
    pub(crate) fn exactly(bytes: impl Into<Total>) -> Self {
        let bytes = bytes.into();
        Self {
            at_least: bytes,
            at_most: Some(bytes),
            caveats: Vec::new(),
        }
    }

    /// A figure of which nothing is known, for the reason that `caveat` gives.
    pub(crate) fn unknown(caveat: Caveat) -> Self {
        Self {
            at_least: Total(0),
            at_most: None,
            caveats: vec![caveat],
        }
    }

    /// The number of bytes, if the bounds meet.
    pub(crate) fn exact(&self) -> Option<Total> {
        self.at_most.filter(|&at_most| at_most == self.at_least)
    }

    /// Whether the bounds say nothing at all.
    pub(crate) fn is_unknown(&self) -> bool {
        self.at_least == Total(0) && self.at_most.is_none()
    }

    /// The caveats that tell why the figure is not exact.
    pub(crate) fn why_inexact(&self) -> impl Iterator<Item = Caveat> {
        self.caveats_with(Effect::Widens)
    }

    /// The caveats that tell why the storage may gain more or less than the figure.
    pub(crate) fn why_gain_differs(&self) -> impl Iterator<Item = Caveat> {
        self.caveats_with(Effect::Diverts)
    }

    fn caveats_with(&self, effect: Effect) -> impl Iterator<Item = Caveat> {
        let all = self.caveats.iter().copied();
        all.filter(move |caveat| caveat.effect == effect)
    }

    /// Whether the storage is sure to gain the figure, to the byte.
    pub(crate) fn is_exact_gain(&self) -> bool {
        self.exact().is_some() && self.why_gain_differs().next().is_none()
    }

    /// Adds a caveat, unless the figure has it already.
    pub(crate) fn note(&mut self, caveat: Caveat) {
        let mut all = self.caveats.iter_mut();
        match all.find(|own| own.words == caveat.words) {
            Some(own) => own.amount = own.amount.zip(caveat.amount).map(|(a, b)| a + b),
            None => self.caveats.push(caveat),
        }
    }

    /// The bounds to the byte: `48.0 MiB (50331648 bytes)`.
    pub(crate) fn in_full(&self) -> String {
        self.spell(Total::in_full)
    }

    /// The bounds for a narrow column. If both have one unit, it comes once: `39.9 to 40.1 GiB`.
    pub(crate) fn brief(&self) -> String {
        let least = self.at_least.rounded();
        if let Some(most) = self.at_most.map(Total::rounded)
            && least.unit == most.unit
            && least != most
        {
            return format!("{} to {} {}", least.number, most.number, most.unit);
        }
        self.to_string()
    }

    /// `48 MiB`, `1 MiB to 48 MiB`, `at least 1 MiB` or `unknown`, with each figure as `show` spells it.
    fn spell(&self, show: impl Fn(Total) -> String) -> String {
        match self.at_most {
            Some(most) if most == self.at_least => show(most),
            Some(most) => format!("{} to {}", show(self.at_least), show(most)),
            None if self.is_unknown() => "unknown".into(),
            None => format!("at least {}", show(self.at_least)),
        }
    }
}

/// Adds the figures of two sets that share nothing.
impl Add for Freed {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.at_least += other.at_least;
        self.at_most = self.at_most.zip(other.at_most).map(|(a, b)| a + b);
        for caveat in other.caveats {
            self.note(caveat);
        }
        self
    }
}

/// The bounds, rounded. Bounds that differ only before rounding read `about 48.0 MiB`.
impl fmt::Display for Freed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(most) = self.at_most
            && most != self.at_least
            && most.rounded() == self.at_least.rounded()
        {
            return write!(f, "about {most}");
        }
        f.write_str(&self.spell(|bytes| bytes.to_string()))
    }
}

#[test]
fn bounds_say_no_more_than_their_rounding_shows() {
    for (at_least, at_most, words, brief) in [
        (2048, Some(2048), "2.0 KiB", "2.0 KiB"),
        (2048, Some(2049), "about 2.0 KiB", "about 2.0 KiB"),
        (2048, Some(204_800), "2.0 KiB to 200 KiB", "2.0 to 200 KiB"),
        (5, Some(2048), "5 B to 2.0 KiB", "5 B to 2.0 KiB"),
        (5, None, "at least 5 B", "at least 5 B"),
        (0, None, "unknown", "unknown"),
    ] {
        let freed = Freed {
            at_least: Total(at_least),
            at_most: at_most.map(Total),
            caveats: Vec::new(),
        };
        assert_eq!(freed.to_string(), words);
        assert_eq!(freed.brief(), brief);
        assert!(!freed.in_full().contains("about"));
    }
}
