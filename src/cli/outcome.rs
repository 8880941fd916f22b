//! How a command ends: its exit status, and the words for a failure.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::LazyLock;

use crate::error::ReadError;
use crate::forest::LookupError;
use crate::source::Location;
use crate::view::{
    CopyError, EntryPath, FilterError, NoContents, NoFile, NoFiles, NoPlan, NothingToJudge,
    WalkError,
};
use crate::{text, ui};

pub(super) type Outcome = Result<Status, Failure>;

/// The command gave an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Clean = 0,
    /// The source has problems, a check found something, or the ratio is undefined.
    Findings = 1,
}

const NO_ANSWER: u8 = 2;

/// The command gave no answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Read(ReadError),
    #[error(transparent)]
    Lookup(#[from] LookupError),
    #[error(transparent)]
    NoContents(#[from] NoContents),
    #[error(transparent)]
    Walk(#[from] WalkError),
    #[error(transparent)]
    NoPlan(#[from] NoPlan),
    #[error("{0}: {1}")]
    NoFiles(Location, Box<NoFiles>),
    #[error("{0}: {1}")]
    NoFile(Location, Box<NoFile>),
    #[error("{0}: {1}")]
    Copy(Location, Box<CopyError>),
    #[error("{0} is no text, so it is not written to a terminal; send it to a file with >")]
    NoText(EntryPath),
    #[error("{0}: no snapshot passes the filter")]
    NoMatch(Location),
    #[error("no SOURCE: name a file or directory, pipe one in, or try demo:")]
    NoSource,
    #[error("the command comes first, then the source: snaptree COMMAND {}", .0.display())]
    SourceBeforeCommand(OsString),
    #[error("{0}")]
    Misplaced(&'static str),
    #[error("--filter: {1}")]
    Filter(String, FilterError),
    #[error("--since {0}: expected a duration such as 7d, or a date such as 2024-01-05")]
    Since(String),
    #[error("--now {0}: expected a time such as 2024-01-05T07:30, or 2024-01-05T06:30:00Z")]
    Now(String),
    #[error("--watch needs a file or directory, and {0} is read only once")]
    Unwatchable(Location),
    #[error("{location}: there is nothing to judge: {reason}{}", clauses(advice))]
    NothingToJudge {
        location: Location,
        reason: NothingToJudge,
        advice: Vec<String>,
    },
    #[error("{format} sources have no {what}")]
    Unsupported {
        format: &'static str,
        what: &'static str,
    },
    #[error("cannot write the answer: {0}")]
    Output(#[from] io::Error),
    #[error(transparent)]
    Explorer(#[from] ui::Failure),
    #[error("{0}")]
    Internal(color_eyre::Report),
}

/// Each with a semicolon before it.
fn clauses(all: &[String]) -> String {
    all.iter().flat_map(|clause| ["; ", clause]).collect()
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::Read(error)
    }
}

/// Whether the reader of our output has seen enough, as `head` does. That is no failure.
pub(super) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// Flushes the answer, reports a failure on standard error, and gives the exit status.
pub(super) fn exit_code(outcome: Outcome, out: &mut impl Write) -> ExitCode {
    let outcome = match out.flush() {
        Err(error) if !is_closed_pipe(&error) => Err(Failure::Output(error)),
        _ => outcome,
    };
    ExitCode::from(match outcome {
        Ok(status) => status as u8,
        Err(Failure::Output(error)) if is_closed_pipe(&error) => Status::Clean as u8,
        Err(failure) => {
            warn(&failure);
            if let Failure::Filter(filter, error) = &failure {
                point_at(filter, error);
            }
            NO_ANSWER
        }
    })
}

/// Repeats the filter with carets below its mistake.
fn point_at(filter: &str, error: &FilterError) {
    let before = text::visible_width(&filter[..error.span.start]);
    let culprit = text::visible_width(&filter[error.span.clone()]);
    _ = writeln!(
        io::stderr(),
        "  {}\n  {:before$}{}",
        text::visible(filter),
        "",
        "^".repeat(culprit)
    );
}

/// Writes one line to standard error. If that is closed too, there is nobody left to tell.
pub(super) fn warn(message: impl Display) {
    let message = without_passwords(message.to_string());
    _ = io::stderr().write_all(format!("snaptree: {}\n", text::visible(&message)).as_bytes());
}

/// Masks each argument that a message repeats. An address in the wrong place is taken for an id, a
/// command or an option's value.
pub(super) fn without_passwords(mut message: String) -> String {
    static ADDRESSES: LazyLock<Vec<String>> = LazyLock::new(|| {
        let mut addresses = Vec::new();
        for argument in std::env::args_os() {
            let argument = argument.to_string_lossy();
            if let Some(start) = argument.find("://") {
                addresses.push(argument[start..].to_owned());
            }
        }
        addresses
    });
    for address in &*ADDRESSES {
        message = message.replace(address, &text::masked(address));
    }
    message
}
