//! A whole command line. Its doc comments are the `--help` text.
//!
//! The explorer's options may also stand before the name of a command, as in `snaptree --daily list`.
//! They are then merged with the command's own, or refused if the command has no use for them.

use clap::Parser;

use super::args::Command;
use super::options::{self, Narrowing, Options, Order, SourceArg};
use super::outcome::Failure;
use super::questions::{Expecting, Moment};
use crate::units::Clock;
use crate::view::Query;

const AFTER_HELP: &str = "\
Examples:
  snaptree                                  explore the built-in demo
  snaptree zfs:tank/home                    explore a live dataset
  sudo snaptree /                           explore the btrfs that / is on
  snaptree /srv/restic-repo                 explore a restic repository
  snaptree sftp:host:/srv/restic-repo       explore a remote one, through restic
  snaptree ratio demo:                      print the fill ratio of the daily snapshots
  snaptree check zfs: --expect daily        did yesterday's snapshots run?
  snaptree space demo:zfs                   where is the space?
  snaptree plan demo:zfs --free 100G        what should go, to free that much?
  snaptree reclaim disk.qcow2 mon..fri      what would deleting this run free?
  snaptree files demo:backups               which files hold that space?
  sudo snaptree history ~/notes.txt         which snapshots have this file?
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

impl Args {
    /// The clock, set to `--now` if that is given. After the command's name, `--now` wins.
    pub(super) fn clock(&self) -> Result<Clock, Failure> {
        let mut now = self.moment.now.as_ref();
        if let Some(command) = &self.command {
            if let Some(own) = command.moment() {
                now = own.now.as_ref().or(now);
            } else if now.is_some() {
                return Err(Failure::Misplaced(
                    "--now is for the explorer, check, schedule and metrics",
                ));
            }
        }
        let clock = self.options.clock();
        let Some(text) = now else {
            return Ok(clock);
        };
        let times = clock.read(text).map_err(|_| Failure::Now(text.clone()))?;
        Ok(clock.set_to(times.start))
    }

    /// The filter and the order, from before and after the command's name. It fails if an option of the
    /// explorer stands before a command that does not take it.
    pub(super) fn query(&self) -> Result<Query, Failure> {
        let mut narrowings = vec![&self.narrowing];
        let mut orders = vec![&self.order];
        if let Some(command) = &self.command {
            narrowings.extend(command.narrowing());
            orders.extend(command.order());
        }
        let query = options::query(&narrowings, &orders, &self.options.clock())?;
        if let Some(command) = &self.command {
            self.refuse_misplaced(command, &query)?;
        }
        Ok(query)
    }

    fn refuse_misplaced(&self, command: &Command, query: &Query) -> Result<(), Failure> {
        let words = if command.narrowing().is_none() && query.is_filtered() {
            "--filter and --daily are for the explorer, list, ratio, check, schedule, metrics, plan, reclaim, files, history and find"
        } else if command.order().is_none() && !query.unfiltered().is_tree() {
            "--sort and --reverse are for the explorer and list"
        } else if self.watch {
            "--watch is for the explorer"
        } else if !self.expecting.expect.is_empty() && !matches!(command, Command::Check(_)) {
            "--expect is for the explorer and check"
        } else {
            return Ok(());
        };
        Err(Failure::Misplaced(words))
    }
}
