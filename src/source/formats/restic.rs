//! restic: a repository in a directory or at an address, or the output of `restic snapshots --json`.
//! The snapshots of one host and one set of paths form a chain, with a volume on top.

mod address;
mod blob_reader;
mod blobs;
mod cache;
mod damage;
mod demo;
mod download;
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
mod program;
mod remote;
mod repo;
mod retention;
mod seal;
mod series;
mod snapshot;

use std::ffi::OsStr;

use crate::error::Result;
use crate::forest::{Forest, plain_path};
use crate::source::format::{Addresses, Demo, DemoData};
use crate::source::toolkit::secret::KeptKey;
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use address::{Named, Whereabouts};
use forget::{Forget, Target};
use group_by::GroupBy;
use password::PasswordOptions;
use program::CommandOption;

pub(super) const FORMAT: Format = Format {
    demo: Some(Demo {
        name: "backups",
        data: DemoData::Generated(demo::generate),
    }),
    addresses: Some(Addresses {
        has_scheme: address::is_scheme,
        help: "a restic address (such as sftp:HOST:PATH, or restic: for the one in RESTIC_REPOSITORY)",
        masked: address::masked,
        read: read_address,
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
    #[command(flatten)]
    restic_command: CommandOption,
    // These two are found by the first load of an address, and serve its reloads.
    #[arg(skip)]
    named: KeptKey<Named>,
    #[arg(skip)]
    access: KeptKey<remote::Access>,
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
        Some(dir) => {
            let forest = load::repository(dir, by, context)?;
            Ok(with_commands(
                forest,
                Target::Repo(plain_path(dir)),
                context,
            ))
        }
        None => listing::read(input, by, context.is_format_named),
    }
}

fn read_address(source: &OsStr, context: &Context) -> Result<Forest> {
    let options = &context.options.restic;
    let by = options.group_by.unwrap_or_default();
    // The file that names the repository may be a pipe, so it is read once.
    let named = options
        .named
        .get_or_unlock(|_| true, || Named::by(source))?;
    let forest = match &named.whereabouts {
        Whereabouts::Local(dir) => {
            load::repository(dir, by, context).map_err(|error| error.in_file(dir))?
        }
        Whereabouts::Remote(address) => remote::repository(address, by, context)
            .map_err(|error| error.in_file(address.to_string()))?,
    };
    Ok(with_commands(forest, named.target(), context))
}

fn with_commands(mut forest: Forest, target: Target, context: &Context) -> Forest {
    let forget = Forget::new(target, &context.options.restic);
    forest.capabilities.removal = Some(Box::new(forget));
    forest
}
