//! What a plan is to achieve, and reading that as it is typed in the explorer.

use std::ops::Range;

use crate::forest::{NotACount, NotWithin, Policy};
use crate::units::{NotASize, TypedSize};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Goal {
    /// With a size to free, it only protects snapshots.
    pub policy: Policy,
    pub free: Option<TypedSize>,
    /// Whether to free the size in order of age, instead of with the fewest snapshots.
    pub oldest_first: bool,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{mistake}")]
pub(crate) struct GoalError {
    /// The bytes of the text that are at fault.
    pub span: Range<usize>,
    mistake: Mistake,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Mistake {
    #[error("expected last, hourly to yearly, within, within-daily, tag, free or oldest-first")]
    Rule,
    #[error("expected a value after it")]
    NoValue,
    #[error("this would keep nothing: give a rule above 0, or a size to free")]
    KeepsNothing,
    #[error("oldest-first needs a size, as in: free 10G oldest-first")]
    NoSize,
    #[error(transparent)]
    Count(#[from] NotACount),
    #[error(transparent)]
    Within(#[from] NotWithin),
    #[error(transparent)]
    Size(#[from] NotASize),
}

impl Mistake {
    fn at(self, span: Range<usize>) -> GoalError {
        GoalError {
            span,
            mistake: self,
        }
    }
}

/// A word that a value follows.
#[derive(Clone, Copy)]
enum Setting {
    /// With its position in [`Policy::COUNTED`].
    Count(usize),
    /// With its position in [`Policy::TIMED`].
    Duration(usize),
    Tags,
    Size,
}

impl Setting {
    fn named(name: &str) -> Option<Self> {
        if let Some(position) = Policy::COUNTED.iter().position(|rule| rule.name() == name) {
            return Some(Self::Count(position));
        }
        if let Some(position) = Policy::TIMED.iter().position(|rule| rule.name() == name) {
            return Some(Self::Duration(position));
        }
        match name {
            "tag" => Some(Self::Tags),
            "free" => Some(Self::Size),
            _ => None,
        }
    }
}

/// Where the first word at or after `from` lies. Spaces, `=` and commas stand between words.
fn next_word(text: &str, from: usize) -> Option<Range<usize>> {
    const GAPS: [char; 3] = [' ', '=', ','];
    let start = from + text[from..].find(|c| !GAPS.contains(&c))?;
    let len = text[start..].find(GAPS).unwrap_or(text.len() - start);
    Some(start..start + len)
}

/// Where the value of a setting lies. A list of tags has commas, and a size may have a space.
fn value_after(text: &str, from: usize, setting: Setting) -> Option<Range<usize>> {
    let mut value = next_word(text, from)?;
    while let Some(next) = next_word(text, value.end) {
        let goes_on = match setting {
            Setting::Tags => &text[value.end..next.start] == ",",
            Setting::Size => TypedSize::is_split(&text[value.clone()], &text[next.clone()]),
            Setting::Count(_) | Setting::Duration(_) => false,
        };
        if !goes_on {
            break;
        }
        value.end = next.end;
    }
    Some(value)
}

impl Goal {
    /// Whether the goal has neither a rule above 0 nor a size.
    pub(crate) fn is_empty(&self) -> bool {
        self.policy.is_empty() && self.free.is_none()
    }

    /// Reads a goal such as `daily 7 weekly 4` or `free 10G`. The options of `snaptree plan` are
    /// understood too.
    pub(crate) fn parse(text: &str) -> Result<Self, GoalError> {
        let mut goal = Self::default();
        let mut end = 0;
        while let Some(span) = next_word(text, end) {
            end = span.end;
            let word = text[span.clone()].to_ascii_lowercase();
            match word.trim_start_matches('-').trim_start_matches("keep-") {
                "keep" => {}
                "oldest-first" | "oldest" => goal.oldest_first = true,
                name => {
                    let setting = Setting::named(name).ok_or(Mistake::Rule.at(span.clone()))?;
                    let value = value_after(text, end, setting).ok_or(Mistake::NoValue.at(span))?;
                    end = value.end;
                    goal.set(setting, &text[value.clone()])
                        .map_err(|mistake| mistake.at(value))?;
                }
            }
        }
        if goal.oldest_first && goal.free.is_none() {
            Err(Mistake::NoSize.at(0..text.len()))
        } else if goal.is_empty() {
            Err(Mistake::KeepsNothing.at(0..text.len()))
        } else {
            Ok(goal)
        }
    }

    fn set(&mut self, setting: Setting, value: &str) -> Result<(), Mistake> {
        match setting {
            Setting::Count(position) => self.policy.counts[position] = value.parse()?,
            Setting::Duration(position) => self.policy.durations[position] = value.parse()?,
            Setting::Tags => {
                let Ok(tags) = value.parse();
                self.policy.tags.push(tags);
            }
            Setting::Size => self.free = Some(value.parse()?),
        }
        Ok(())
    }
}

#[test]
fn a_goal_is_read_with_or_without_dashes_and_a_mistake_is_located() {
    let plain = "daily 7 tag a,b within 1m within-weekly 1y free 1 KiB oldest-first";
    let plain = Goal::parse(plain).unwrap();
    assert_eq!(
        (plain.free.unwrap().bytes.get(), plain.policy.counts[2]),
        (1024, "7".parse().unwrap())
    );
    assert_eq!(plain.policy.durations[3], "12m".parse().unwrap());
    assert_eq!(plain.policy.tags, ["a,b".parse().unwrap()]);
    let options = "--keep-daily=7,--keep-tag a,b, --keep-within 1mo --keep-within-weekly=1y \
        --free 1K --oldest-first";
    assert_eq!(Goal::parse(options), Ok(plain));
    for (text, culprit) in [
        ("daily 7 dayly 1", "dayly"),
        ("free 1X", "1X"),
        ("last", "last"),
        ("last 0", "last 0"),
    ] {
        assert_eq!(&text[Goal::parse(text).unwrap_err().span], culprit);
    }
}
