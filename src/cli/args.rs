//! The commands and their arguments. Their doc comments are the `--help` text.

use std::ffi::OsString;

use clap::{Subcommand, ValueHint};

use super::file_args::{Cat, Files, Find, History};
use super::goal::GoalOptions;
use super::options::{Narrowing, Order, SourceArg};
use super::questions::{Moment, QuestionOptions};
use crate::source::Location;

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
    /// Print the paths that hold what deleting snapshots would free, or the files that it would lose
    #[command(
        after_help = "Without IDs, a filter or a plan, it is about all snapshots.\n\nExamples:\n  sudo snaptree files /\n  snaptree files demo:backups --keep-daily 7 --keep-monthly 2 --lost"
    )]
    Files(Box<Files>),
    /// Print each version of one path, and the snapshots that have it
    #[command(
        override_usage = "snaptree history [OPTIONS] [SOURCE] <PATH>",
        after_help = "Examples:\n  snaptree history demo:backups /home/me/Documents/budget.csv\n  sudo snaptree history ~/notes.txt"
    )]
    History(History),
    /// Print the paths that match a pattern, in any snapshot
    #[command(after_help = "Example:\n  snaptree find demo:backups '*.pdf' --deleted")]
    Find(Find),
    /// Print the bytes of a file in a snapshot, checked as far as the format can
    #[command(after_help = "Example:\n  snaptree cat /srv/restic-repo 4f2a9c /etc/fstab > fstab")]
    Cat(Cat),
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

impl Command {
    /// The command's own `--filter` and `--daily`, if it takes them.
    pub(super) fn narrowing(&self) -> Option<&Narrowing> {
        match self {
            Self::Ratio(Ratio { narrowing, .. })
            | Self::List(List { narrowing, .. })
            | Self::Check(Check { narrowing, .. })
            | Self::Schedule(Overview { narrowing, .. })
            | Self::Metrics(Metrics { narrowing, .. })
            | Self::History(History { narrowing, .. })
            | Self::Find(Find { narrowing, .. })
            | Self::Reclaim(Reclaim { narrowing, .. }) => Some(narrowing),
            Self::Files(files) => Some(&files.narrowing),
            Self::Plan(plan) => Some(&plan.narrowing),
            _ => None,
        }
    }

    /// The command's own `--sort` and `--reverse`, if it takes them.
    pub(super) fn order(&self) -> Option<&Order> {
        match self {
            Self::List(list) => Some(&list.order),
            _ => None,
        }
    }

    /// The command's own `--now`, if it takes that.
    pub(super) fn moment(&self) -> Option<&Moment> {
        match self {
            Self::Check(Check { moment, .. })
            | Self::Schedule(Overview { moment, .. })
            | Self::Metrics(Metrics { moment, .. }) => Some(moment),
            _ => None,
        }
    }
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
    pub(super) path: OsString,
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
