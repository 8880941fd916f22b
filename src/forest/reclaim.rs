//! The reclaim capability: what deleting a set of objects together would free.

mod holders;
mod sharing;

use std::fmt;
use std::ops::{Add, Range};

pub(crate) use holders::HolderSet;
pub(crate) use sharing::SharingBuilder;

use super::{Forest, Ix};
use crate::units::Total;

pub(crate) trait Reclaim: Send + Sync {
    /// `set` holds each object once.
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed;

    /// What the snapshots among these objects hold, whether or not anything blocks their deletion.
    fn held(&self, forest: &Forest, objects: &[Ix]) -> Freed {
        let snapshots = objects
            .iter()
            .copied()
            .filter(|&ix| forest.is_deletable_snapshot(ix));
        self.freed(forest, &Vec::from_iter(snapshots))
    }

    /// The objects that [`Self::groups`] refers to by number. Data is mostly held by neighbours.
    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>>;

    /// Visits each *group*: bytes that exactly one set of holders has, given as runs of their numbers.
    /// Returns whether they are certain, so that the groups within a set add up to its `at_least`.
    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool;
}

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
}

/// What a caveat does to its figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Effect {
    /// It is why the bounds are apart.
    Widens,
    /// The figure holds only on a condition, which the source cannot confirm.
    Qualifies,
}

impl Caveat {
    pub(crate) const fn widening(words: &'static str) -> Self {
        Self {
            effect: Effect::Widens,
            words,
        }
    }

    pub(crate) const fn qualifying(words: &'static str) -> Self {
        Self {
            effect: Effect::Qualifies,
            words,
        }
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words)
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

    pub(crate) fn unknown(caveat: Caveat) -> Self {
        Self {
            at_least: Total(0),
            at_most: None,
            caveats: vec![caveat],
        }
    }

    pub(crate) fn exact(&self) -> Option<Total> {
        self.at_most.filter(|&at_most| at_most == self.at_least)
    }

    /// The caveats that tell why it is not exact.
    pub(crate) fn why_inexact(&self) -> impl Iterator<Item = Caveat> {
        let caveats = self.caveats.iter().copied();
        caveats.filter(|caveat| caveat.effect == Effect::Widens)
    }

    /// `48 MiB`, `1 MiB to 48 MiB`, `at least 1 MiB` or `unknown`, with each figure as `show` spells it.
    pub(crate) fn spell(&self, show: impl Fn(Total) -> String) -> String {
        match (self.at_least, self.at_most) {
            (least, Some(most)) if show(least) == show(most) && least != most => {
                format!("about {}", show(most))
            }
            (least, Some(most)) if least == most => show(least),
            (least, Some(most)) => format!("{} to {}", show(least), show(most)),
            (Total(0), None) => "unknown".into(),
            (least, None) => format!("at least {}", show(least)),
        }
    }

    /// For a narrow column: a range whose ends have one unit says it once, as in `39.9 to 40.1 GiB`.
    pub(crate) fn brief(&self) -> String {
        let words = self.to_string();
        match Vec::from_iter(words.split(' '))[..] {
            [least, unit, "to", most, same] if unit == same => format!("{least} to {most} {unit}"),
            _ => words,
        }
    }
}

/// For two sets that share nothing.
impl Add for Freed {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.at_least += other.at_least;
        self.at_most = self.at_most.zip(other.at_most).map(|(a, b)| a + b);
        for caveat in other.caveats {
            if !self.caveats.contains(&caveat) {
                self.caveats.push(caveat);
            }
        }
        self
    }
}

impl fmt::Display for Freed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(|bytes| bytes.to_string()))
    }
}
