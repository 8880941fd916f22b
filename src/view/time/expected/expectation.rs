//! What `--expect` says: on which weekdays a snapshot is due, and which snapshots count.

use std::fmt;
use std::str::FromStr;

use crate::forest::{Forest, Ix};
use crate::units::Day;
use crate::view::Needle;

const NAMES: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
const SHORTEST_NAME: usize = 3;

/// `daily`, `mon-fri` or `mon,wed,fri`, and perhaps `:WORD` after that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Expectation {
    /// As it was typed.
    text: String,
    /// From Monday on. At least one is true.
    weekdays: [bool; 7],
    word: Option<Needle>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NotAnExpectation {
    #[error("expected daily, or weekdays such as mon-fri or mon,wed,fri")]
    Days,
    #[error("expected a word after the colon, as in daily:_daily")]
    Word,
}

impl FromStr for Expectation {
    type Err = NotAnExpectation;

    fn from_str(text: &str) -> Result<Self, NotAnExpectation> {
        let (days, word) = match text.split_once(':') {
            Some((days, word)) => (days, Some(Needle::new(word).ok_or(NotAnExpectation::Word)?)),
            None => (text, None),
        };
        Ok(Self {
            text: text.into(),
            weekdays: weekdays(&days.to_ascii_lowercase())?,
            word,
        })
    }
}

/// Reads `daily`, or a list of weekdays and ranges of them. `text` is in lower case.
fn weekdays(text: &str) -> Result<[bool; 7], NotAnExpectation> {
    if text.trim() == "daily" {
        return Ok([true; 7]);
    }
    let mut weekdays = [false; 7];
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let first = weekday_number(first)?;
        let last = weekday_number(last)?;
        // `fri-mon` runs over the end of the week.
        for step in 0..=(last + 7 - first) % 7 {
            weekdays[(first + step) % 7] = true;
        }
    }
    Ok(weekdays)
}

/// The number of the weekday whose name starts with `text`. Monday has 0.
fn weekday_number(text: &str) -> Result<usize, NotAnExpectation> {
    let text = text.trim();
    if text.len() < SHORTEST_NAME {
        return Err(NotAnExpectation::Days);
    }
    NAMES
        .iter()
        .position(|name| name.starts_with(text))
        .ok_or(NotAnExpectation::Days)
}

impl Expectation {
    /// Whether a snapshot is expected on the weekday of this date.
    pub(super) fn is_due(&self, day: Day) -> bool {
        self.weekdays[day.weekday().to_monday_zero_offset() as usize]
    }

    /// The last due date before `day`.
    pub(crate) fn due_before(&self, day: Day) -> Day {
        let mut due = day.plus(-1);
        while !self.is_due(due) {
            due = due.plus(-1);
        }
        due
    }

    /// The first due date after `day`.
    pub(super) fn due_after(&self, day: Day) -> Day {
        let mut due = day.plus(1);
        while !self.is_due(due) {
            due = due.plus(1);
        }
        due
    }

    /// The word after the colon.
    pub(super) fn word(&self) -> Option<&str> {
        self.word.as_ref().map(Needle::text)
    }

    /// Whether a snapshot counts: its name or one of its tags contains the word, or there is no word.
    pub(super) fn accepts(&self, forest: &Forest, snapshot: Ix) -> bool {
        let Some(word) = &self.word else {
            return true;
        };
        let name = forest.name(snapshot);
        // The word `db` must not be found in a name that is only the start of a hash.
        let is_hash = forest.has_hash_ids() && forest.id(snapshot).starts_with(name);
        if !is_hash && word.is_in(name) {
            return true;
        }
        forest.tags(snapshot).iter().any(|tag| word.is_in(tag))
    }
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

#[test]
fn days_are_single_ones_or_ranges_and_the_word_may_have_colons() {
    fn read(text: &str) -> Result<String, NotAnExpectation> {
        let expectation: Expectation = text.parse()?;
        let days = expectation
            .weekdays
            .map(|is_due| if is_due { 'x' } else { '.' });
        Ok(String::from_iter(days) + expectation.word().unwrap_or_default())
    }
    for (text, expected) in [
        ("daily", "xxxxxxx"),
        ("Mon-Fri", "xxxxx.."),
        ("mon, wed,friday", "x.x.x.."),
        ("sat-mon,wed", "x.x..xx"),
        ("sun:02:00_Weekly", "......x02:00_Weekly"),
    ] {
        assert_eq!(read(text), Ok(expected.into()), "{text}");
    }
    for text in [
        "",
        "weekly",
        "mo",
        "mon-",
        "mon,,tue",
        "mon-wed-fri",
        ":x",
        "mön",
    ] {
        assert_eq!(read(text), Err(NotAnExpectation::Days), "{text}");
    }
    assert_eq!(read("daily:"), Err(NotAnExpectation::Word));
}
