//! The commands and their arguments. Their doc comments are the `--help` text.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use clap::{Parser, Subcommand, ValueHint};

use super::Failure;
use super::goal::GoalOptions;
use super::options::{self, Narrowing, Options, Order, SourceArg};
use super::outcome::without_passwords;
use super::questions::{Expecting, Moment, QuestionOptions};
use crate::source::Location;
use crate::units::{Clock, TypedSize};
use crate::view::Query;

const AFTER_HELP: &str = "\
Examples:
  snaptree                                  explore the built-in demo
  snaptree zfs:tank/home                    explore a live dataset
  sudo snaptree /                           explore the btrfs that / is on
  snaptree /srv/restic-repo                 explore a restic repository
  snaptree ratio demo:                      print the fill ratio of the daily snapshots
  snaptree check zfs: --expect daily        did yesterday's snapshots run?
  snaptree space demo:zfs                   where is the space?
  snaptree plan demo:zfs --free 100G        what should go, to free that much?
  snaptree reclaim disk.qcow2 mon..fri      what would deleting this run free?
  snaptree diff /ostree/repo 4f2a9c         what did this commit change?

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
    #[command(flatten)]
    pub(super) expecting: Expecting,
    #[command(flatten)]
    moment: Moment,
    /// Reload when the source changes
    #[arg(long)]
    pub(super) watch: bool,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    pub(super) no_mouse: bool,
    #[command(flatten)]
    pub(super) options: Options,
}

/// Commands that are younger than the first release, in which these words were paths.
const ALSO_PATHS: [&str; 4] = ["schedule", "space", "plan", "metrics"];

impl Args {
    /// Reads the command line. `snaptree schedule` alone opens a path of that name, if there is one.
    pub(super) fn read() -> Self {
        let words = with_whole_size(std::env::args_os().collect());
        let as_path = |word: &str| {
            let mut words = words.clone();
            let at = words.iter().rposition(|given| given == word)?;
            Path::new(word).symlink_metadata().ok()?;
            words[at] = format!("./{word}").into();
            let mut args = Self::try_parse_from(&words).ok()?;
            let source = args.source.source.replace(word.into());
            (args.command.is_none() && source.as_ref() == Some(&words[at])).then_some(args)
        };
        ALSO_PATHS
            .into_iter()
            .find_map(as_path)
            .or_else(|| Self::try_parse_from(&words).ok())
            .or_else(|| Self::with_command_first(&words))
            .unwrap_or_else(|| Self::parse_or_exit(&words))
    }

    fn parse_or_exit(words: &[OsString]) -> Self {
        Self::try_parse_from(words).unwrap_or_else(|error| {
            let masked = without_passwords(error.to_string());
            if masked == error.to_string() {
                error.exit();
            }
            _ = io::stderr().write_all(masked.as_bytes());
            std::process::exit(error.exit_code())
        })
    }

    /// Reads `snaptree --json list` as `snaptree list --json`.
    fn with_command_first(words: &[OsString]) -> Option<Self> {
        let is_command = |word: &OsString| word.to_str().is_some_and(Command::has_subcommand);
        let mut places = (2..words.len()).filter(|&at| is_command(&words[at]));
        places.find_map(|at| {
            let mut words = words.to_vec();
            words[1..=at].rotate_right(1);
            Self::try_parse_from(words).ok()
        })
    }

    /// The clock, set to `--now` if that is given.
    pub(super) fn clock(&self) -> Result<Clock, Failure> {
        let own = match &self.command {
            None => &self.moment,
            Some(
                Command::Check(Check { moment, .. })
                | Command::Schedule(Overview { moment, .. })
                | Command::Metrics(Metrics { moment, .. }),
            ) => moment,
            Some(_) if self.moment.now.is_none() => &self.moment,
            Some(_) => {
                return Err(Failure::Misplaced(
                    "--now is for the explorer, check, schedule and metrics",
                ));
            }
        };
        let clock = self.options.clock();
        let Some(text) = own.now.as_ref().or(self.moment.now.as_ref()) else {
            return Ok(clock);
        };
        let times = clock.read(text).map_err(|_| Failure::Now(text.clone()))?;
        Ok(clock.set_to(times.start))
    }

    pub(super) fn query(&self) -> Result<Query, Failure> {
        let (narrowing, order) = match &self.command {
            None => (Some(&self.narrowing), Some(&self.order)),
            Some(Command::List(list)) => (Some(&list.narrowing), Some(&list.order)),
            Some(
                Command::Ratio(Ratio { narrowing, .. })
                | Command::Check(Check { narrowing, .. })
                | Command::Schedule(Overview { narrowing, .. })
                | Command::Metrics(Metrics { narrowing, .. })
                | Command::Reclaim(Reclaim { narrowing, .. }),
            ) => (Some(narrowing), None),
            Some(Command::Plan(plan)) => (Some(&plan.narrowing), None),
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
                "--filter and --daily are for the explorer, list, ratio, check, schedule, metrics, plan and reclaim",
            ))
        } else if order.is_none() && !query.unfiltered().is_tree() {
            Err(Failure::Misplaced(
                "--sort and --reverse are for the explorer and list",
            ))
        } else if self.command.is_some() && self.watch {
            Err(Failure::Misplaced("--watch is for the explorer"))
        } else if !self.expecting.expect.is_empty()
            && !matches!(self.command, None | Some(Command::Check(_)))
        {
            Err(Failure::Misplaced("--expect is for the explorer and check"))
        } else {
            Ok(query)
        }
    }
}

/// Reads `--free 10 GiB` as `--free 10GiB`, unless there is a source of the name `GiB`.
fn with_whole_size(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_split = |three: &[OsString]| {
        three[0] == "--free"
            && TypedSize::is_split(&three[1].to_string_lossy(), &three[2].to_string_lossy())
            && !Path::new(&three[2]).exists()
    };
    if let Some(at) = words.windows(3).position(is_split) {
        let unit = words.remove(at + 2);
        words[at + 1].push(unit);
    }
    words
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
        after_help = "Examples:\n  snaptree check zfs:tank --expect daily --max-age 26h\n  snaptree check state.bin --schedule --since 7d"
    )]
    Check(Check),
    /// Print each series of snapshots with its cadence, its last run and how many it missed
    #[command(after_help = "Example:\n  snaptree schedule zfs:tank")]
    Schedule(Overview),
    /// Print figures about each volume and series, in the text format of Prometheus
    #[command(after_help = "Example:\n  snaptree metrics zfs:tank > snaptree.prom")]
    Metrics(Metrics),
    /// Print which volumes' snapshots hold the space, and which runs of them
    #[command(after_help = "Example:\n  snaptree space demo:zfs")]
    Space(Space),
    /// Print what a retention policy, or a size to free, would remove. Nothing is deleted
    #[command(
        after_help = "Examples:\n  snaptree plan demo:zfs --keep-daily 7 --keep-weekly 4\n  snaptree plan demo:zfs --free 100G --commands"
    )]
    Plan(Box<Plan>),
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
pub(super) struct Overview {
    #[command(flatten)]
    pub(super) source: SourceArg,
    #[command(flatten)]
    moment: Moment,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(Debug, clap::Args)]
pub(super) struct Metrics {
    #[command(flatten)]
    pub(super) source: SourceArg,
    #[command(flatten)]
    moment: Moment,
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
    #[command(flatten)]
    pub(super) questions: QuestionOptions,
    #[command(flatten)]
    moment: Moment,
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
    /// An id, a unique name or prefix, or A..B for a run of one chain. --filter can stand in for these
    #[arg(value_name = "ID")]
    pub(super) ids: Vec<String>,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct Output {
    /// Print JSON
    #[arg(long, conflicts_with = "commands")]
    pub(super) json: bool,
    /// Print the commands that would delete them, for you to review and run
    #[arg(long)]
    pub(super) commands: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Space {
    #[command(flatten)]
    pub(super) source: SourceArg,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct Plan {
    #[command(flatten)]
    pub(super) source: SourceArg,
    #[command(flatten)]
    pub(super) goal: GoalOptions,
    #[command(flatten)]
    pub(super) output: Output,
    #[command(flatten)]
    narrowing: Narrowing,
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
