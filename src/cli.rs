//! The command line: which command runs, on what, and with which exit status.
//!
//! Its modules form layers. None uses a layer above its own, and no two use each other.
//!
//! 1. The commands, one module each. None uses another.
//! 2. `script` and `details`, which write what several commands have in common, and `opened`, the
//!    loaded source that a command is given.
//! 3. The arguments. `parsing` reads an `invocation`, which has one of the commands in `args`. Those are
//!    made of the groups in `file_args`, `goal`, `questions` and `options`.
//! 4. `outcome`, `json`, `table`, `loading` and `signals`, which know no command.

mod args;
mod cat;
mod check;
mod contents;
mod details;
mod file_args;
mod files;
mod find;
mod goal;
mod history;
mod invocation;
mod json;
mod list;
mod loading;
mod manual;
mod metrics;
mod opened;
mod options;
mod outcome;
mod parsing;
mod plan;
mod questions;
mod ratio;
mod reclaim;
mod schedule;
mod script;
mod show;
mod signals;
mod space;
mod summary;
mod table;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;

use args::Command;
use invocation::Args;
use opened::Opener;
use outcome::{Failure, Outcome, Status};

use crate::source::Location;
use crate::ui;

/// Runs snaptree with the arguments of this process and returns its exit status.
pub fn run() -> ExitCode {
    let args = parsing::read_args();
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let outcome = color_eyre::install()
        .map_err(Failure::Internal)
        .and_then(|()| dispatch(&args, &mut out));
    outcome::exit_code(outcome, &mut out)
}

fn dispatch(args: &Args, out: &mut impl Write) -> Outcome {
    let opener = Opener {
        options: &args.options,
        query: args.query()?,
        clock: args.clock()?,
    };
    let Some(command) = &args.command else {
        return explore(args, opener, out);
    };
    if let Some(stray) = &args.source.source {
        return Err(Failure::SourceBeforeCommand(stray.clone()));
    }
    run_command(command, args, opener, out)
}

fn run_command(command: &Command, whole: &Args, opener: Opener, out: &mut impl Write) -> Outcome {
    match command {
        Command::Completions { shell } => manual::completions(*shell, out),
        Command::Man => manual::man(out),
        Command::Ratio(args) => ratio::run(opener, &args.source, out),
        Command::List(args) => {
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(list::print(&opened, args, out)?, out)
        }
        Command::Show(args) => {
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(show::print(&opened, args, out)?, out)
        }
        Command::Reclaim(args) => {
            reclaim::require_a_set(args, &opener.query)?;
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(reclaim::print(&opened, args, out)?, out)
        }
        Command::Ls(args) => {
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(contents::ls(&opened, args, out)?, out)
        }
        Command::Diff(args) => {
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(contents::diff(&opened, args, out)?, out)
        }
        Command::Files(args) => {
            let goal = files::goal(args)?;
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(files::print(&opened, args, goal.as_ref(), out)?, out)
        }
        Command::History(args) => history::run(opener, args, out),
        Command::Find(args) => {
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(find::print(&opened, args, out)?, out)
        }
        Command::Cat(args) => {
            let opened = opener.open(Location::parse(&args.source))?;
            opened.conclude(cat::print(&opened, args, out)?, out)
        }
        Command::Check(args) => {
            let questions = args.questions.questions(&whole.expecting, &opener.clock)?;
            let opened = opener.open_or_stdin(&args.source)?;
            // The source's problems are a part of this answer, and do not follow it.
            check::print(&opened, &questions, args.json, out)
        }
        Command::Metrics(args) => {
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(metrics::print(&opened, out)?, out)
        }
        Command::Space(args) => {
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(space::print(&opened, args.json, out)?, out)
        }
        Command::Plan(args) => {
            let goal = args.goal.goal()?;
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(plan::print(&opened, &goal, args.output, out)?, out)
        }
        Command::Schedule(args) => {
            let opened = opener.open_or_stdin(&args.source)?;
            opened.conclude(schedule::print(&opened, args.json, out)?, out)
        }
    }
}

/// Opens the explorer, or prints a summary if standard output is no terminal.
fn explore(args: &Args, opener: Opener, out: &mut impl Write) -> Outcome {
    let location = args
        .source
        .locate()
        .unwrap_or(Location::Demo(String::new()));
    if !io::stdout().is_terminal() {
        if !args.expecting.expect.is_empty() {
            // A summary with the status 0 would pass for an answer, in a cron line that lacks the command.
            return Err(Failure::Misplaced(
                "without a terminal, --expect is for check: snaptree check SOURCE --expect DAYS",
            ));
        }
        let opened = opener.open(location)?;
        return opened.conclude(summary::print(&opened, out)?, out);
    }
    if args.watch && !location.can_reload() {
        return Err(Failure::Unwatchable(location));
    }
    let Opener {
        options,
        query,
        clock,
    } = opener;
    let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let to_print = ui::explore(ui::Settings {
        request: options.request(location),
        rule: options.rule(),
        clock,
        query,
        expectations: args.expecting.expect.clone(),
        look: ui::Look {
            colour,
            ascii: options.ascii,
        },
        mouse: !args.no_mouse,
        watch: args.watch,
    })?;
    match to_print {
        Some(review) => script::write(&review, out),
        None => Ok(Status::Clean),
    }
}
