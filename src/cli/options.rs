//! The arguments that several commands share. Their doc comments are the `--help` text.

use std::ffi::OsString;
use std::io;
use std::str::FromStr;

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rustix::fs::FileType;
use strum::VariantNames;

use super::outcome::Failure;
use crate::source::{Format, FormatOptions, Location, Request};
use crate::units::{Clock, Seconds};
use crate::view::{DailyRule, Filter, Query, SortKey};

// For commands that read piped input if it is left out.
#[derive(Debug, clap::Args)]
pub(super) struct SourceArg {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: Option<OsString>,
}

impl SourceArg {
    /// The SOURCE argument or, without one, standard input if something is piped or redirected to it.
    pub(super) fn locate(&self) -> Option<Location> {
        if let Some(source) = &self.source {
            return Some(Location::parse(source));
        }
        let stdin = rustix::fs::fstat(io::stdin()).ok()?;
        match FileType::from_raw_mode(stdin.st_mode) {
            FileType::Fifo | FileType::Socket | FileType::RegularFile => Some(Location::Stdin),
            _ => None,
        }
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Options {
    /// Read the source as this format instead of detecting it
    #[arg(long, global = true, ignore_case = true, value_parser = format())]
    format: Option<Format>,
    #[command(flatten)]
    of_formats: FormatOptions,
    /// The gap that makes a snapshot daily [default: 1d]
    #[arg(long, global = true, value_name = "DURATION", value_parser = period)]
    period: Option<Seconds>,
    /// How far a daily gap may be from the period [default: 10m]
    #[arg(long, global = true, value_name = "DURATION")]
    tolerance: Option<Seconds>,
    /// Show times in UTC instead of local time
    #[arg(long, global = true)]
    utc: bool,
    /// Draw lines and signs with ASCII only
    #[arg(long, global = true)]
    pub(super) ascii: bool,
}

fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>())
}

fn period(text: &str) -> Result<Seconds, Box<dyn std::error::Error + Send + Sync>> {
    match text.parse()? {
        Seconds(0) => Err("a period is longer than zero".into()),
        period => Ok(period),
    }
}

impl Options {
    pub(super) fn request(&self, location: Location) -> Request {
        Request {
            location,
            format: self.format,
            options: self.of_formats.clone(),
        }
    }

    pub(super) fn rule(&self) -> DailyRule {
        let default = DailyRule::default();
        DailyRule {
            period: self.period.unwrap_or(default.period),
            tolerance: self.tolerance.unwrap_or(default.tolerance),
        }
    }

    pub(super) fn clock(&self) -> Clock {
        if self.utc {
            Clock::utc()
        } else {
            Clock::local()
        }
    }
}

#[derive(Debug, clap::Args)]
pub(super) struct Narrowing {
    /// Only daily snapshots
    #[arg(long)]
    daily: bool,
    /// Only objects for which all these terms hold, such as '!daily fill>80% age<7d'
    ///
    /// Terms are: daily, problem, kind=volume, volume=NAME, name=NAME, id=ID, tag=TAG, host=HOST,
    /// path=PATH, fill>80%, size>=1G (also stored and exclusive), age<7d, gap>26h,
    /// created>=2024-01-05, and plain words for a part of a name, in which * is any text. A term
    /// with ! in front must not hold.
    #[arg(long, value_name = "EXPR")]
    filter: Vec<String>,
}

#[derive(Debug, clap::Args)]
pub(super) struct Order {
    /// Keep the tree, or rank by a value: highest or newest first
    #[arg(long, value_name = "KEY", ignore_case = true, value_parser = one_of::<SortKey>())]
    sort: Option<SortKey>,
    /// Reverse the order
    #[arg(long)]
    reverse: bool,
}

/// Reads the name of a variant, and lists them all in the help.
pub(super) fn one_of<T>() -> impl TypedValueParser<Value = T>
where
    T: VariantNames + FromStr<Err = strum::ParseError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|name| name.parse::<T>())
}

/// Makes one query of the options that stand before and after the command's name.
pub(super) fn query(
    narrowings: &[&Narrowing],
    orders: &[&Order],
    clock: &Clock,
) -> Result<Query, Failure> {
    let text = narrowings
        .iter()
        .flat_map(|narrowing| &narrowing.filter)
        .map(String::as_str)
        .collect::<Vec<_>>()
        .join(" ");
    Ok(Query {
        filter: Filter::parse(&text, clock)
            .map_err(|error| Failure::Filter(text.clone(), error))?,
        daily_only: narrowings.iter().any(|narrowing| narrowing.daily),
        sort: orders
            .iter()
            .rev()
            .find_map(|order| order.sort)
            .unwrap_or_default(),
        reversed: orders.iter().any(|order| order.reverse),
    })
}
