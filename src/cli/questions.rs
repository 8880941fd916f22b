//! The arguments that say what is due, and when it is judged. Their doc comments are the `--help` text.

use std::str::FromStr;

use super::options;
use super::outcome::{Failure, warn};
use crate::units::{Clock, NotADuration, Seconds, Timestamp, counts_and_units};
use crate::view::{Cadences, Expectation, Fault, Questions};

#[derive(Debug, clap::Args)]
pub(super) struct Expecting {
    /// Every volume must have had a snapshot on the last of these days: daily, mon-fri, mon,wed,fri
    ///
    /// Today is never judged. With WORD, as in daily:_daily, only snapshots whose name or tag holds
    /// it count. The option may be repeated.
    #[arg(long, value_name = "DAYS[:WORD]")]
    pub(super) expect: Vec<Expectation>,
}

#[derive(Debug, clap::Args)]
pub(super) struct Moment {
    /// Judge as if it were this time, such as 2024-01-05T07:30
    #[arg(long, value_name = "TIME")]
    pub(super) now: Option<String>,
}

#[derive(Debug, clap::Args)]
pub(super) struct QuestionOptions {
    #[command(flatten)]
    expecting: Expecting,
    /// Report each volume whose newest snapshot is older than this
    #[arg(long, value_name = "DURATION")]
    max_age: Option<TypedDuration>,
    /// Report each missed, doubled, late or early run of a series that runs daily, or at --period
    #[arg(long)]
    schedule: bool,
    /// The same for every cadence: hourly, weekly, monthly and the like too
    #[arg(long)]
    all_schedules: bool,
    /// Judge the time since then: a duration such as 7d, or a date. Without --expect, implies --schedule
    #[arg(long, value_name = "WHEN")]
    since: Option<String>,
    /// Report only these kinds of finding in a schedule. Implies --schedule
    #[arg(long, value_name = "KINDS", value_delimiter = ',', ignore_case = true, value_parser = options::one_of::<Fault>())]
    only: Vec<Fault>,
}

impl QuestionOptions {
    /// Works out what `check` is asked. `before` is what stood before the command's name.
    pub(super) fn questions(
        &self,
        before: &Expecting,
        clock: &Clock,
    ) -> Result<Questions, Failure> {
        let expectations = [&before.expect[..], &self.expecting.expect].concat();
        let implies_nights =
            !self.only.is_empty() || self.since.is_some() && expectations.is_empty();
        let cadences = if self.all_schedules {
            Some(Cadences::All)
        } else if self.schedule || implies_nights {
            Some(Cadences::OfPeriod)
        } else {
            None
        };
        if let Some(max_age) = self.max_age {
            max_age.warn_if_unit_is_missing("--max-age");
        }
        let since = match &self.since {
            Some(text) => Some(since(text, clock)?),
            None => None,
        };
        Ok(Questions {
            expectations,
            cadences,
            since,
            only: self.only.clone(),
            max_age: self.max_age.map(|typed| typed.span),
        })
    }
}

fn since(text: &str, clock: &Clock) -> Result<Timestamp, Failure> {
    let Ok(typed) = text.parse::<TypedDuration>() else {
        let times = clock.read(text).map_err(|_| Failure::Since(text.into()))?;
        return Ok(times.start);
    };
    typed.warn_if_unit_is_missing("--since");
    // To `--keep-within`, `6m` is half a year.
    let parts = counts_and_units(text.trim());
    if typed.span < Seconds::HOUR
        && let Some((count, _)) = parts.iter().find(|(_, unit)| *unit == "m")
    {
        warn(format_args!(
            "--since {text} is in minutes; for months, write {count}mo"
        ));
    }
    Ok(clock.now().minus(typed.span))
}

/// A duration from the command line. Reading it prints nothing, since the line may be parsed twice.
#[derive(Clone, Copy, Debug)]
struct TypedDuration {
    span: Seconds,
    is_bare_number: bool,
}

impl FromStr for TypedDuration {
    type Err = NotADuration;

    fn from_str(text: &str) -> Result<Self, NotADuration> {
        Ok(Self {
            span: text.parse()?,
            is_bare_number: text.trim().parse::<u64>().is_ok(),
        })
    }
}

impl TypedDuration {
    /// Warns of a small bare number: `--max-age 26` is hardly meant as seconds.
    fn warn_if_unit_is_missing(self, option: &str) {
        if self.is_bare_number && self.span < Seconds::HOUR {
            let Seconds(seconds) = self.span;
            warn(format_args!(
                "{option} {seconds} means {seconds} seconds; add a unit, as in {seconds}h or {seconds}d"
            ));
        }
    }
}
