//! Reading the words of the command line, including a few forms that clap alone would refuse.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use clap::{Parser, Subcommand};

use super::args::Command;
use super::invocation::Args;
use super::outcome::without_passwords;
use crate::units::TypedSize;

/// Commands that are younger than the first release, in which these words were paths.
const ALSO_PATHS: [&str; 8] = [
    "schedule", "space", "plan", "metrics", "files", "history", "find", "cat",
];

/// Reads the arguments of this process. For `--help`, `--version` or a mistake, it prints and exits.
pub(super) fn read_args() -> Args {
    let words = with_whole_size(std::env::args_os().collect());
    for name in ALSO_PATHS {
        if let Some(args) = with_command_as_path(&words, name) {
            return args;
        }
    }
    if let Ok(args) = Args::try_parse_from(&words) {
        return args;
    }
    if let Some(args) = with_command_first(&words) {
        return args;
    }
    Args::try_parse_from(&words).unwrap_or_else(|error| exit_with(&error))
}

/// Reads `snaptree schedule` as the explorer on a path of that `name`, if there is one.
fn with_command_as_path(words: &[OsString], name: &str) -> Option<Args> {
    let at = words.iter().rposition(|word| word == name)?;
    Path::new(name).symlink_metadata().ok()?;
    let mut words = words.to_vec();
    words[at] = format!("./{name}").into();
    let mut args = Args::try_parse_from(&words).ok()?;
    if args.command.is_some() || args.source.source.as_ref() != Some(&words[at]) {
        return None;
    }
    args.source.source = Some(name.into());
    Some(args)
}

/// Reads `snaptree --json list` as `snaptree list --json`.
fn with_command_first(words: &[OsString]) -> Option<Args> {
    for (at, word) in words.iter().enumerate().skip(2) {
        if !word.to_str().is_some_and(Command::has_subcommand) {
            continue;
        }
        let mut reordered = words.to_vec();
        reordered[1..=at].rotate_right(1);
        if let Ok(args) = Args::try_parse_from(reordered) {
            return Some(args);
        }
    }
    None
}

/// Reads `--free 10 GiB` as `--free 10GiB`, unless there is a source of the name `GiB`.
fn with_whole_size(mut words: Vec<OsString>) -> Vec<OsString> {
    if let Some(at) = words.windows(3).position(is_split_size) {
        let unit = words.remove(at + 2);
        words[at + 1].push(unit);
    }
    words
}

fn is_split_size(words: &[OsString]) -> bool {
    let [option, number, unit] = words else {
        return false;
    };
    option == "--free"
        && TypedSize::is_split(&number.to_string_lossy(), &unit.to_string_lossy())
        && !Path::new(unit).exists()
}

/// Exits with clap's message, in which any password is masked.
fn exit_with(error: &clap::Error) -> ! {
    let masked = without_passwords(error.to_string());
    if masked == error.to_string() {
        error.exit();
    }
    _ = io::stderr().write_all(masked.as_bytes());
    std::process::exit(error.exit_code())
}
