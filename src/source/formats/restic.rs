//! restic: a repository, or the output of `restic snapshots --json`. The snapshots of one host and
//! one set of paths form a chain, with a volume on top.

mod contents;
mod forget;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod groups;
mod header;
mod id;
mod index;
mod json;
mod keys;
mod listing;
mod load;
mod node;
mod pack;
mod password;
mod repo;
mod seal;
mod snapshot;
mod walk;

pub(super) use password::ResticOptions;

use crate::error::Result;
use crate::forest::Forest;
use crate::source::{Context, Fit, Format, FormatOptions, Input};

pub(super) const FORMAT: Format = Format::new("restic", detect, read);

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    let fits = match input.directory() {
        Some(dir) => repo::is_one(dir),
        None => listing::is_one(input.head()),
    };
    fits.then_some(Fit::Sure)
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    match input.directory() {
        Some(dir) => load::repository(dir, context),
        None => listing::read(input),
    }
}
