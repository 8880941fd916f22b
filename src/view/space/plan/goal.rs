//! What a plan is to achieve, and reading that as it is typed in the explorer.

use std::ops::Range;

use crate::units::{Bytes, NotASize};
use crate::view::space::policy::{NotACount, NotWithin, Policy, Reason};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Goal {
    /// With a size to free, it only protects snapshots.
    pub policy: Policy,
    pub free: Option<Bytes>,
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
    #[error("expected last, hourly, daily, weekly, monthly, yearly, within, free or oldest-first")]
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

impl Goal {
    /// Whether it has neither a rule above 0 nor a size.
    pub(crate) fn is_empty(&self) -> bool {
        self.policy.is_empty() && self.free.is_none()
    }

    /// `daily 7 weekly 4`, or `free 10G`. The options of `snaptree plan` are understood too.
    pub(crate) fn parse(text: &str) -> Result<Self, GoalError> {
        let mut end = 0;
        let words = text.split_inclusive([' ', '=', ',']).map(|piece| {
            end += piece.len();
            let word = piece.trim_end_matches([' ', '=', ',']);
            (word, end - piece.len()..end - piece.len() + word.len())
        });
        let mut words = words.filter(|(word, _)| !word.is_empty());
        let at = |span: Range<usize>| |mistake: Mistake| GoalError { span, mistake };
        let mut goal = Self::default();
        while let Some((word, span)) = words.next() {
            let word = word.to_ascii_lowercase();
            let rule = word.trim_start_matches('-').trim_start_matches("keep-");
            let counted = Reason::COUNTED
                .iter()
                .position(|reason| reason.name() == rule);
            match rule {
                "keep" => continue,
                "oldest-first" | "oldest" => goal.oldest_first = true,
                _ if counted.is_none() && rule != "within" && rule != "free" => {
                    return Err(at(span)(Mistake::Rule));
                }
                _ => {
                    let (value, span) = words.next().ok_or(Mistake::NoValue).map_err(at(span))?;
                    goal.set(rule, counted, value).map_err(at(span))?;
                }
            }
        }
        match goal {
            Self {
                oldest_first: true,
                free: None,
                ..
            } => Err(at(0..text.len())(Mistake::NoSize)),
            goal if goal.is_empty() => Err(at(0..text.len())(Mistake::KeepsNothing)),
            goal => Ok(goal),
        }
    }

    fn set(&mut self, rule: &str, counted: Option<usize>, value: &str) -> Result<(), Mistake> {
        match counted {
            Some(position) => self.policy.counts[position] = value.parse()?,
            None if rule == "within" => self.policy.within = value.parse()?,
            None => self.free = Some(value.parse()?),
        }
        Ok(())
    }
}

#[test]
fn a_goal_is_read_with_or_without_dashes_and_a_mistake_is_located() {
    let plain = Goal::parse("daily 7 within 1m free 1K oldest-first").unwrap();
    assert_eq!(
        Goal::parse("--keep-daily=7, --keep-within 1m --free 1024 --oldest-first"),
        Ok(plain)
    );
    assert_eq!(
        (plain.free, plain.policy.counts[2]),
        (Some(Bytes::new(1024)), "7".parse().unwrap())
    );
    for (text, culprit) in [
        ("daily 7 dayly 1", "dayly"),
        ("free 1X", "1X"),
        ("last", "last"),
        ("last 0", "last 0"),
    ] {
        assert_eq!(&text[Goal::parse(text).unwrap_err().span], culprit);
    }
}
