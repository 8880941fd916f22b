//! The arguments of the commands about files. Their doc comments are the `--help` text.

use std::ffi::OsString;

use clap::ValueHint;

use super::goal::GoalOptions;
use super::options::Narrowing;
use crate::source::Location;

#[derive(Debug, clap::Args)]
pub(super) struct Files {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// An id, a unique name or prefix, or A..B for a run of one chain
    #[arg(value_name = "ID")]
    pub(super) ids: Vec<String>,
    /// List the files of which no copy would be left
    #[arg(long, conflicts_with_all = ["depth", "top"])]
    pub(super) lost: bool,
    /// Only what is at or below this path
    #[arg(long, default_value = "/", hide_default_value = true)]
    pub(super) path: OsString,
    /// List this many levels of directories
    #[arg(long, value_name = "N")]
    pub(super) depth: Option<usize>,
    /// List the N largest entries of each directory
    #[arg(long, value_name = "N")]
    pub(super) top: Option<usize>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) narrowing: Narrowing,
    #[command(flatten, next_help_heading = "The snapshots that a plan would remove")]
    pub(super) goal: GoalOptions,
}

#[derive(Debug, clap::Args)]
pub(super) struct History {
    /// As for other commands. Given alone, it is PATH instead: a path on a mounted btrfs or ZFS, which need not exist
    #[arg(value_name = "SOURCE", value_hint = ValueHint::AnyPath)]
    pub(super) first: OsString,
    /// A path inside the snapshots
    #[arg(value_name = "PATH")]
    pub(super) second: Option<OsString>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) narrowing: Narrowing,
}

#[derive(Debug, clap::Args)]
pub(super) struct Find {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// A glob for names or, with a /, for whole paths; or a part of a name. Case matters only with a capital
    pub(super) pattern: OsString,
    /// Only paths that the newest version of their volume lacks
    #[arg(long)]
    pub(super) deleted: bool,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) narrowing: Narrowing,
}

#[derive(Debug, clap::Args)]
pub(super) struct Cat {
    #[arg(value_hint = ValueHint::AnyPath, help = Location::help())]
    pub(super) source: OsString,
    /// An id, or a unique name or prefix
    pub(super) id: String,
    /// A regular file inside that snapshot
    pub(super) path: OsString,
}
