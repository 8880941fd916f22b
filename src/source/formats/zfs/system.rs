//! The questions that are put to the running system after its listing.
//!
//! [`Question`] has every command that can follow the listing, and none of them changes anything.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::cancel::Cancel;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::Console;
use crate::source::toolkit::child;
use crate::text;

const OUTPUT: Limit = Limit::new(1 << 29, "bytes in one answer of zfs");
/// This many names of 255 bytes stay far below the limit on a command line.
pub(super) const NAMES_PER_CALL: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) enum Question<'a> {
    /// `zfs get`, which gives the rows `NAME PROPERTY VALUE SOURCE`.
    Properties {
        properties: &'a [String],
        names: &'a [&'a str],
    },
    /// `zfs list`, which gives the name and the `createtxg` of each snapshot of a dataset.
    Snapshots(&'a str),
    /// `zfs list`, which gives the name of the dataset that an absolute path is in.
    DatasetAt(&'a str),
    /// `zpool get`. It asks for all properties, since an old version refuses those that it lacks.
    Pool(&'a str),
    /// The same for zfs-fuse, which has no options, and prints a table.
    OldPool(&'a str),
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("'{0}' would be taken for an option")]
    Name(String),
    #[error("{program} cannot be run: {cause}")]
    Start {
        program: &'static str,
        cause: ReadError,
    },
    #[error("{program} said: {words}")]
    Said {
        program: &'static str,
        words: String,
    },
}

/// Whatever answers questions. Tests have a model of a pool for that.
pub(super) trait System: Send + Sync {
    fn answer(&self, question: Question, cancel: &Cancel) -> Result<Answer>;
}

/// What a program has printed.
pub(super) struct Answer(pub(super) String);

/// One row of `zfs get` or `zpool get`.
pub(super) struct Row<'a> {
    pub(super) name: &'a str,
    pub(super) property: &'a str,
    pub(super) value: &'a str,
}

impl Answer {
    /// The rows of an answer about properties. Other lines are passed over.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.0.lines().filter_map(Row::parse)
    }
}

impl<'a> Row<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let separator = if line.contains('\t') { '\t' } else { ' ' };
        let mut cells = line.split(separator).filter(|cell| !cell.is_empty());
        Some(Self {
            name: cells.next()?,
            property: cells.next()?,
            value: cells.next()?,
        })
    }
}

impl Question<'_> {
    /// The program, and then its arguments.
    pub(super) fn command_line(self) -> Result<(&'static str, Vec<String>)> {
        let (program, options, names): (_, &[&str], &[&str]) = match &self {
            Self::Properties { properties, names } => {
                ("zfs", &["get", "-Hp", &properties.join(",")], names)
            }
            Self::Snapshots(dataset) => (
                "zfs",
                &[
                    "list",
                    "-Hp",
                    "-t",
                    "snapshot",
                    "-d",
                    "1",
                    "-o",
                    "name,createtxg",
                ],
                &[dataset],
            ),
            Self::DatasetAt(path) => ("zfs", &["list", "-H", "-o", "name"], &[path]),
            Self::Pool(pool) => ("zpool", &["get", "-Hp", "all"], &[pool]),
            Self::OldPool(pool) => ("zpool", &["get", "all"], &[pool]),
        };
        if let Some(name) = names.iter().find(|name| name.starts_with('-')) {
            return Err(Failure::Name(text::excerpt(name)).into());
        }
        let arguments = options.iter().chain(names).map(|&word| word.to_owned());
        Ok((program, arguments.collect()))
    }
}

/// The `zfs` and `zpool` that are on the PATH.
pub(super) struct Programs(pub(super) Console);

impl System for Programs {
    fn answer(&self, question: Question, cancel: &Cancel) -> Result<Answer> {
        let (program, arguments) = question.command_line()?;
        let mut command = command(program);
        command.args(arguments);
        let finished =
            child::run_until(&mut command, &self.0, cancel, read_answer).map_err(|error| {
                let cause = error.into();
                Failure::Start { program, cause }
            })?;
        let answer = finished.output?;
        if finished.status.success() {
            return Ok(answer);
        }
        let words = match finished.stderr.lines().find(|line| !line.trim().is_empty()) {
            Some(line) => text::clip(line.trim().trim_end_matches('.'), 300),
            None => finished.status.to_string(),
        };
        Err(Failure::Said { program, words }.into())
    }
}

/// Prepares a call of `zfs` or `zpool`. Its complaints are kept, and are in English.
pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env("LC_ALL", "C").stderr(Stdio::piped());
    command
}

fn read_answer(stdout: &mut dyn Read) -> Result<Answer> {
    let bytes = child::read_all(stdout, OUTPUT)?;
    Ok(Answer(String::from_utf8_lossy(&bytes).into_owned()))
}
