//! restic: a repository, or the output of `restic snapshots --json`. The snapshots of one host and
//! one set of paths form a chain, with a volume on top.

mod blob_reader;
mod blobs;
mod damage;
mod demo;
mod forget;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod group_by;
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
mod retention;
mod seal;
mod series;
mod snapshot;

use crate::error::Result;
use crate::forest::Forest;
use crate::source::format::{Demo, DemoData};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use group_by::GroupBy;
use password::PasswordOptions;

pub(super) const FORMAT: Format = Format {
    demo: Some(Demo {
        name: "backups",
        data: DemoData::Generated(demo::generate),
    }),
    ..Format::new("restic", detect, read)
};

#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct ResticOptions {
    #[command(flatten)]
    password: PasswordOptions,
    /// Chain restic's snapshots by any of host, paths and tags; '' for one chain [default: host,paths]
    #[arg(long, global = true, value_name = "A,B")]
    group_by: Option<GroupBy>,
}

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    match input.directory() {
        Some(dir) if repo::is_one(dir) => Some(Fit::Sure),
        Some(_) => None,
        None => listing::detect(input.head()),
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let by = context.options.restic.group_by.unwrap_or_default();
    match input.directory() {
        Some(dir) => load::repository(dir, by, context),
        None => listing::read(input, by, context.is_format_named),
    }
}
