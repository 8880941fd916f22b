//! The arguments. Their doc comments are the `--help` text.

use std::ffi::OsString;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand, ValueHint};

use crate::source::Format;
use crate::units::{Clock, Span};
use crate::view::Rule;

const AFTER_HELP: &str = "\
Examples:
  snaptree                           explore the built-in demo
  snaptree state.bin                 explore a file
  snaptree ratio state.bin           print the fill ratio: 0.030048
  snaptree list state.bin --daily    list the daily snapshots
  snaptree show state.bin 13         decode the header of object 13

Exit status:
  0  answered
  1  answered, but the source has problems, check found something,
     or the ratio is undefined
  2  no answer: wrong usage, or input that is unreadable or refused";

/// A read-only explorer for storage volumes and snapshots
///
/// Without a command it opens the explorer, or prints a summary if standard output is not a
/// terminal. Without a SOURCE it reads piped input, or else opens the built-in demo.
#[derive(Debug, Parser)]
#[command(
    name = "snaptree",
    version,
    after_help = AFTER_HELP,
    max_term_width = 100,
    override_usage = "snaptree [OPTIONS] [SOURCE]\n       snaptree COMMAND [OPTIONS] SOURCE ..."
)]
pub(super) struct Args {
    #[arg(help = SOURCE_HELP, value_hint = ValueHint::AnyPath)]
    pub(super) source: Option<OsString>,
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) options: Options,
}

const SOURCE_HELP: &str = "A file, a directory, - for standard input, or demo:[NAME]";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Options {
    /// Read the source as this format instead of detecting it
    #[arg(long, global = true, ignore_case = true, value_parser = PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>()))]
    pub(super) format: Option<Format>,
    /// The gap that makes a snapshot daily [default: 1d]
    #[arg(long, global = true, value_name = "DURATION", value_parser = period)]
    period: Option<Span>,
    /// How far a daily gap may be from the period [default: 10m]
    #[arg(long, global = true, value_name = "DURATION")]
    tolerance: Option<Span>,
    /// Show times in UTC instead of local time
    #[arg(long, global = true)]
    utc: bool,
}

fn period(text: &str) -> Result<Span, Box<dyn std::error::Error + Send + Sync>> {
    match text.parse()? {
        Span(0) => Err("a period is longer than zero".into()),
        period => Ok(period),
    }
}

impl Options {
    pub(super) fn rule(&self) -> Rule {
        let default = Rule::default();
        Rule {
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

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Print the size-weighted fill ratio of the daily snapshots
    #[command(after_help = "Example:\n  snaptree ratio state.bin --period 1h --tolerance 2m")]
    Ratio(Ratio),
    /// Print the tree as text, JSON or CSV
    #[command(after_help = "Example:\n  snaptree list state.bin --daily --csv > dailies.csv")]
    List(List),
    /// Print an object's header, or the source's own
    #[command(after_help = "Example:\n  snaptree show state.bin 13")]
    Show(Show),
    /// Print the source's problems; exit with 1 if there are any
    #[command(after_help = "Example:\n  snaptree check state.bin --json")]
    Check(Check),
}

#[derive(Debug, clap::Args)]
pub(super) struct Ratio {
    #[arg(help = SOURCE_HELP, value_hint = ValueHint::AnyPath)]
    pub(super) source: Option<OsString>,
}

#[derive(Debug, clap::Args)]
pub(super) struct List {
    #[arg(help = SOURCE_HELP, value_hint = ValueHint::AnyPath)]
    pub(super) source: Option<OsString>,
    /// Print JSON: objects, summary and problems
    #[arg(long, conflicts_with = "csv")]
    pub(super) json: bool,
    /// Print CSV: one row for each object
    #[arg(long)]
    pub(super) csv: bool,
    /// Only daily snapshots
    #[arg(long)]
    pub(super) daily: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Show {
    #[arg(help = SOURCE_HELP, value_hint = ValueHint::AnyPath)]
    pub(super) source: Option<OsString>,
    /// An id, or a unique name or prefix
    pub(super) id: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Check {
    #[arg(help = SOURCE_HELP, value_hint = ValueHint::AnyPath)]
    pub(super) source: Option<OsString>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}
