//! The command line: which command runs, on what, and with which exit status.

mod args;
mod check;
mod json;
mod list;
mod outcome;
mod show;
mod summary;

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;

use clap::Parser;
use rustix::fs::FileType;

use args::{Args, Command, Options};
use outcome::{Failure, Outcome, Status, warn};

use crate::source::{Location, Request};
use crate::ui;
use crate::units::Clock;
use crate::view::View;

/// Runs snaptree with the arguments of this process and returns its exit status.
pub fn run() -> ExitCode {
    let args = Args::parse();
    let mut out = BufWriter::with_capacity(64 * 1024, io::stdout().lock());
    let outcome = color_eyre::install()
        .map_err(Failure::Internal)
        .and_then(|()| dispatch(args, &mut out));
    outcome::exit_code(outcome, &mut out)
}

/// A loaded source, as a command sees it.
struct Opened {
    view: View,
    clock: Clock,
    location: Location,
    format: &'static str,
}

fn dispatch(args: Args, out: &mut impl Write) -> Outcome {
    let options = &args.options;
    let Some(command) = args.command else {
        let location = locate(args.source).unwrap_or(Location::Demo(String::new()));
        if !io::stdout().is_terminal() {
            return open(location, options)?.answer(out, summary::print);
        }
        let settings = ui::Settings {
            request: request(location, options),
            rule: options.rule(),
            clock: options.clock(),
        };
        ui::explore(settings)?;
        return Ok(Status::Clean);
    };
    if let Some(stray) = args.source {
        return Err(Failure::SourceBeforeCommand(stray));
    }
    let open = |source| open(locate(source).ok_or(Failure::NoSource)?, options);
    match command {
        Command::Ratio(args) => open(args.source)?.answer(out, summary::ratio),
        Command::List(args) => {
            open(args.source.clone())?.answer(out, |opened, out| list::print(opened, &args, out))
        }
        Command::Show(args) => {
            open(args.source.clone())?.answer(out, |opened, out| show::print(opened, &args, out))
        }
        Command::Check(args) => check::print(&open(args.source.clone())?, &args, out),
    }
}

/// The SOURCE argument or, without one, standard input if something is piped or redirected to it.
fn locate(source: Option<OsString>) -> Option<Location> {
    if let Some(source) = source {
        return Some(Location::parse(&source));
    }
    let kind = FileType::from_raw_mode(rustix::fs::fstat(io::stdin()).ok()?.st_mode);
    matches!(
        kind,
        FileType::Fifo | FileType::Socket | FileType::RegularFile
    )
    .then_some(Location::Stdin)
}

fn request(location: Location, options: &Options) -> Request {
    Request {
        location,
        format: options.format,
    }
}

fn open(location: Location, options: &Options) -> Result<Opened, Failure> {
    let request = request(location, options);
    let source = request.load()?;
    Ok(Opened {
        view: View::new(source.forest, options.rule()),
        clock: options.clock(),
        location: request.location,
        format: source.format,
    })
}

impl Opened {
    /// Prints a command's answer, then the source's problems on standard error.
    fn answer<W: Write>(
        self,
        out: &mut W,
        command: impl FnOnce(&Self, &mut W) -> Outcome,
    ) -> Outcome {
        let status = command(&self, out)?;
        out.flush()?;
        let problems = self.view.forest.problems.all();
        for problem in problems {
            warn(format_args!(
                "{}: {}",
                self.location,
                check::problem_line(&self.view.forest, problem)
            ));
        }
        Ok(if problems.is_empty() {
            status
        } else {
            Status::Findings
        })
    }
}
