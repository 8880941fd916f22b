//! The command line: which command runs, on what, and with which exit status.

mod args;
mod check;
mod contents;
mod goal;
mod json;
mod list;
mod loading;
mod manual;
mod metrics;
mod options;
mod outcome;
mod plan;
mod questions;
mod reclaim;
mod schedule;
mod script;
mod show;
mod signals;
mod space;
mod summary;
mod table;

use std::ffi::OsStr;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::process::ExitCode;
use std::sync::Arc;

use rustix::fs::FileType;

use args::{Args, Command};
use options::{Options, SourceArg};
use outcome::{Failure, Outcome, Status, warn};

use crate::source::Location;
use crate::ui;
use crate::units::Clock;
use crate::view::{Query, Schedule, Tally, View};

/// Runs snaptree with the arguments of this process and returns its exit status.
pub fn run() -> ExitCode {
    let args = Args::read();
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let outcome = color_eyre::install()
        .map_err(Failure::Internal)
        .and_then(|()| dispatch(args, &mut out));
    outcome::exit_code(outcome, &mut out)
}

/// A loaded source, as a command sees it.
struct Opened {
    /// The process ends with the command, sooner than a million objects could be freed.
    view: ManuallyDrop<Arc<View>>,
    clock: Clock,
    query: Query,
    ascii: bool,
    location: Location,
    format: &'static str,
}

fn dispatch(args: Args, out: &mut impl Write) -> Outcome {
    let (options, query) = (&args.options, args.query()?);
    let clock = args.clock()?;
    let Some(command) = &args.command else {
        return explore(&args, query, &clock, out);
    };
    if let Some(stray) = &args.source.source {
        return Err(Failure::SourceBeforeCommand(stray.clone()));
    }
    let open_named = |source: &OsStr| open(Location::parse(source), options, query.clone(), &clock);
    let open = |source| {
        open(
            locate(source).ok_or(Failure::NoSource)?,
            options,
            query.clone(),
            &clock,
        )
    };
    match command {
        Command::Ratio(args) => {
            let whole = locate(&args.source).filter(|_| !query.is_filtered());
            match whole.and_then(|location| {
                summary::skimmed_ratio(&options.request(location), options.rule())
            }) {
                Some(ratio) => Ok(writeln!(out, "{}", ratio.decimal()).map(|()| Status::Clean)?),
                None => open(&args.source)?.answer(out, summary::ratio),
            }
        }
        Command::Completions { shell } => manual::completions(*shell, out),
        Command::Man => manual::man(out),
        Command::List(args) => {
            open(&args.source)?.answer(out, |opened, out| list::print(opened, args, out))
        }
        Command::Show(args) => {
            open(&args.source)?.answer(out, |opened, out| show::print(opened, args, out))
        }
        Command::Reclaim(args) if args.ids.is_empty() && !query.is_filtered() => {
            Err(Failure::Misplaced(
                "reclaim needs the snapshots to reckon with: give an ID, or --filter",
            ))
        }
        Command::Reclaim(args) => {
            open_named(&args.source)?.answer(out, |opened, out| reclaim::print(opened, args, out))
        }
        Command::Ls(args) => {
            open_named(&args.source)?.answer(out, |opened, out| contents::ls(opened, args, out))
        }
        Command::Diff(args) => {
            open_named(&args.source)?.answer(out, |opened, out| contents::diff(opened, args, out))
        }
        Command::Check(check) => {
            let questions = check.questions.questions(&args.expecting, &clock)?;
            check::print(&open(&check.source)?, &questions, check.json, out)
        }
        Command::Metrics(args) => open(&args.source)?.answer(out, metrics::print),
        Command::Space(args) => {
            open(&args.source)?.answer(out, |opened, out| space::print(opened, args.json, out))
        }
        Command::Plan(args) => {
            let goal = args.goal.goal()?;
            open(&args.source)?.answer(out, |opened, out| {
                plan::print(opened, &goal, args.output, out)
            })
        }
        Command::Schedule(args) => {
            open(&args.source)?.answer(out, |opened, out| schedule::print(opened, args.json, out))
        }
    }
}

fn explore(args: &Args, query: Query, clock: &Clock, out: &mut impl Write) -> Outcome {
    let (options, location) = (
        &args.options,
        locate(&args.source).unwrap_or(Location::Demo(String::new())),
    );
    if !io::stdout().is_terminal() {
        if !args.expecting.expect.is_empty() {
            // A summary with the status 0 would pass for an answer, in a cron line that lacks the command.
            return Err(Failure::Misplaced(
                "without a terminal, --expect is for check: snaptree check SOURCE --expect DAYS",
            ));
        }
        return open(location, options, query, clock)?.answer(out, summary::print);
    }
    if args.watch && !location.can_reload() {
        return Err(Failure::Unwatchable(location));
    }
    let colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let to_print = ui::explore(ui::Settings {
        request: options.request(location),
        rule: options.rule(),
        clock: clock.clone(),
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

/// The SOURCE argument or, without one, standard input if something is piped or redirected to it.
fn locate(argument: &SourceArg) -> Option<Location> {
    if let Some(source) = &argument.source {
        return Some(Location::parse(source));
    }
    let kind = FileType::from_raw_mode(rustix::fs::fstat(io::stdin()).ok()?.st_mode);
    matches!(
        kind,
        FileType::Fifo | FileType::Socket | FileType::RegularFile
    )
    .then_some(Location::Stdin)
}

fn open(
    location: Location,
    options: &Options,
    query: Query,
    clock: &Clock,
) -> Result<Opened, Failure> {
    let request = options.request(location);
    let source = loading::load(&request)?;
    Ok(Opened {
        view: ManuallyDrop::new(Arc::new(View::new(source.forest, options.rule()))),
        clock: clock.clone(),
        query,
        ascii: options.ascii,
        location: request.location,
        format: source.format,
    })
}

impl Opened {
    fn no_reclaim(&self) -> Failure {
        Failure::Unsupported {
            format: self.format,
            what: "record of what snapshots share, so they cannot tell what deleting would free",
        }
    }

    fn schedule(&self) -> Schedule {
        Schedule::new(Arc::clone(&self.view), &self.clock)
    }

    /// The tally of what passes the filter, if there is one.
    fn filtered(&self) -> Option<Tally> {
        let Self {
            view, query, clock, ..
        } = self;
        query.is_filtered().then(|| {
            let now = clock.now();
            view.tally(
                view.forest
                    .indices()
                    .filter(|&ix| query.admits(view, ix, now)),
            )
        })
    }

    fn print_remarks(&self) {
        for remark in &self.view.forest.remarks {
            warn(format_args!("{}: note: {remark}", self.location));
        }
    }

    /// Prints a command's answer, then the source's problems on standard error.
    fn answer<W: Write>(
        self,
        out: &mut W,
        command: impl FnOnce(&Self, &mut W) -> Outcome,
    ) -> Outcome {
        let status = command(&self, out)?;
        out.flush()?;
        self.print_remarks();
        let problems = self.view.forest.problems.all();
        for problem in problems {
            warn(format_args!(
                "{}: {}",
                self.location,
                self.view.labels().problem_line(problem)
            ));
        }
        Ok(if problems.is_empty() {
            status
        } else {
            Status::Findings
        })
    }
}
