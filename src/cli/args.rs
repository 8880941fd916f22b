//! The commands and their arguments. Their doc comments are the `--help` text.

use std::ffi::OsString;

use clap::{Parser, Subcommand, ValueHint};

use super::Failure;
use super::options::{self, Narrowing, Options, Order, SourceArg};
use crate::source::Location;
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::Query;

const AFTER_HELP: &str = "\
Examples:
  snaptree                                explore the built-in demo
  snaptree state.bin                      explore a file
  snaptree zfs:tank/home                  explore a live dataset
  snaptree ratio state.bin                print the fill ratio: 0.030048
  snaptree list state.bin --daily         list the daily snapshots
  snaptree show state.bin 13              decode the header of object 13
  snaptree check zfs: --max-age 26h       did last night's snapshots run?
  snaptree reclaim disk.qcow2 mon..fri    what would deleting this run free?
  snaptree diff /ostree/repo 4f2a9c       what did this commit change?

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
    #[command(flatten)]
    pub(super) source: SourceArg,
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    narrowing: Narrowing,
    #[command(flatten)]
    order: Order,
    /// Reload when the source changes
    #[arg(long)]
    pub(super) watch: bool,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    pub(super) no_mouse: bool,
    #[command(flatten)]
    pub(super) options: Options,
}

impl Args {
    pub(super) fn query(&self) -> Result<Query, Failure> {
        let (narrowing, order) = match &self.command {
            None => (Some(&self.narrowing), Some(&self.order)),
            Some(Command::List(list)) => (Some(&list.narrowing), Some(&list.order)),
            Some(
                Command::Ratio(Ratio { narrowing, .. }) | Command::Check(Check { narrowing, .. }),
            ) => (Some(narrowing), None),
            Some(_) => (None, None),
        };
        let narrowings: Vec<_> = [&self.narrowing]
            .into_iter()
            .chain(narrowing.filter(|_| self.command.is_some()))
            .collect();
        let orders: Vec<_> = [&self.order].into_iter().chain(order).collect();
        let query = options::query(&narrowings, &orders, &self.options.clock())?;
        if narrowing.is_none() && query.is_filtered() {
            Err(Failure::Misplaced(
                "--filter and --daily are for the explorer, list, ratio and check",
            ))
        } else if order.is_none() && !query.unfiltered().is_tree() {
            Err(Failure::Misplaced(
                "--sort and --reverse are for the explorer and list",
            ))
        } else if self.command.is_some() && self.watch {
            Err(Failure::Misplaced("--watch is for the explorer"))
        } else {
            Ok(query)
        }
    }
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Print the size-weighted fill ratio of the daily snapshots
    #[command(after_help = "Example:\n  snaptree ratio state.bin --period 1h --tolerance 2m")]
    Ratio(Ratio),
    /// Print the tree as text, JSON or CSV
    #[command(
        after_help = "Example:\n  snaptree list state.bin --filter 'daily fill>80%' --sort size --csv"
    )]
    List(List),
    /// Print an object's header, or the source's own
    #[command(after_help = "Example:\n  snaptree show state.bin 13")]
    Show(Show),
    /// Print problems, and missed or overdue snapshots; exit with 1 if there are any
    #[command(
        after_help = "Example:\n  snaptree check state.bin --schedule --since 7d --max-age 26h"
    )]
    Check(Check),
    /// Print what deleting these snapshots together would free. Nothing is deleted
    #[command(
        after_help = "Examples:\n  snaptree reclaim disk.qcow2 mon tue\n  snaptree reclaim disk.qcow2 mon..fri --json"
    )]
    Reclaim(Reclaim),
    /// Print the entries of a snapshot, recursively
    #[command(after_help = "Example:\n  snaptree ls /ostree/repo 4f2a9c /etc")]
    Ls(Ls),
    /// Print the entries that were added, removed or modified
    #[command(
        override_usage = "snaptree diff [OPTIONS] <SOURCE> [FROM] <TO>",
        after_help = "Examples:\n  snaptree diff /ostree/repo 4f2a9c\n  snaptree diff /ostree/repo 81d0e7 ref:main"
    )]
    Diff(Diff),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  snaptree completions bash > ~/.local/share/bash-completion/completions/snaptree"
    )]
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  snaptree man > ~/.local/share/man/man1/snaptree.1")]
    Man,
}

#[derive(Debug, clap::Args)]
pub(super) struct Ratio {
    #[command(flatten)]
    pub(super) source: SourceArg,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(Debug, clap::Args)]
pub(super) struct List {
    #[command(flatten)]
    pub(super) source: SourceArg,
    /// Print JSON: objects, summary and problems
    #[arg(long, conflicts_with = "csv")]
    pub(super) json: bool,
    /// Print CSV: one row for each object
    #[arg(long)]
    pub(super) csv: bool,
    #[command(flatten)]
    narrowing: Narrowing,
    #[command(flatten)]
    order: Order,
}

#[derive(Debug, clap::Args)]
pub(super) struct Show {
    #[command(flatten)]
    pub(super) source: SourceArg,
    /// An id, or a unique name or prefix
    pub(super) id: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Check {
    #[command(flatten)]
    pub(super) source: SourceArg,
    /// Report each missed, doubled, late or early run of a series that runs daily
    #[arg(long)]
    pub(super) schedule: bool,
    /// Report only runs since then: a duration such as 7d, or a date. Implies --schedule
    #[arg(long, value_name = "WHEN")]
    since: Option<String>,
    /// Report each volume whose newest snapshot is older than this
    #[arg(long, value_name = "DURATION")]
    pub(super) max_age: Option<Seconds>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(Debug, clap::Args)]
pub(super) struct Reclaim {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// An id, a unique name or prefix, or A..B for a run of one chain
    #[arg(required = true, value_name = "ID")]
    pub(super) ids: Vec<String>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Ls {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// An id, or a unique name or prefix
    pub(super) id: String,
    /// Only what is below this path
    #[arg(default_value = "/")]
    pub(super) path: String,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Diff {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// The older snapshot. Given alone, it is TO instead, and is compared with its parent
    #[arg(value_name = "FROM")]
    pub(super) first: String,
    /// The newer snapshot
    #[arg(value_name = "TO")]
    pub(super) second: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

impl Check {
    pub(super) fn since(&self, clock: &Clock) -> Result<Option<Timestamp>, Failure> {
        let read = |text: &String| {
            let ago = text.parse().map(|span| clock.now().minus(span));
            ago.or_else(|_| clock.read(text).map(|times| times.start))
                .map_err(|_| Failure::Since(text.clone()))
        };
        self.since.as_ref().map(read).transpose()
    }
}
