//! What `--expect` says: on which weekdays a snapshot is due, and which snapshots count.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Weekday;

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

fn weekday_number(text: &str) -> Result<usize, NotAnExpectation> {
    let text = text.trim();
    let is_meant = |name: &&str| text.len() >= SHORTEST_NAME && name.starts_with(text);
    NAMES
        .iter()
        .position(is_meant)
        .ok_or(NotAnExpectation::Days)
}

impl Expectation {
    fn has(&self, weekday: Weekday) -> bool {
        self.weekdays[weekday.to_monday_zero_offset() as usize]
    }

    pub(super) fn is_due(&self, day: Day) -> bool {
        self.has(day.weekday())
    }

    /// The nearest due date before `day` if `step` is -1, and after it if `step` is 1.
    pub(crate) fn nearest_due(&self, mut day: Day, step: i64) -> Day {
        loop {
            day = day.plus(step);
            if self.is_due(day) {
                return day;
            }
        }
    }

    pub(super) fn word(&self) -> Option<&str> {
        self.word.as_ref().map(Needle::text)
    }

    /// Whether a snapshot's name or one of its tags holds the word, if there is one.
    pub(super) fn accepts(&self, forest: &Forest, snapshot: Ix) -> bool {
        let Some(word) = &self.word else {
            return true;
        };
        let name = forest.name(snapshot);
        // The word `db` must not be found in a name that is only the start of a hash.
        let is_hash = forest.has_hash_ids() && forest.id(snapshot).starts_with(name);
        !is_hash && word.is_in(name) || forest.tags(snapshot).iter().any(|tag| word.is_in(tag))
    }
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

#[test]
fn days_are_single_ones_or_ranges_and_the_word_may_have_colons() {
    let read = |text: &str| {
        let expectation: Expectation = text.parse()?;
        let days = expectation
            .weekdays
            .map(|is_due| if is_due { 'x' } else { '.' });
        Ok(String::from_iter(days) + expectation.word().unwrap_or_default())
    };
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
