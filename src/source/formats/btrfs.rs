//! btrfs: an image, a device or a mounted filesystem. The figures come from the subvolumes' own
//! trees, so quotas are not needed.

mod block;
mod build;
mod bulk;
mod changes;
mod chunks;
mod claims;
mod contents;
mod delete;
mod figures;
mod file;
mod file_data;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod header;
mod kinds;
mod layout;
mod manager;
mod mounts;
mod parents;
mod pasted;
mod path_date;
mod places;
mod restraints;
mod sidelines;
mod snapper_configs;
mod store;
mod subvolumes;
mod superblock;
mod tree;
mod usage;
mod versions;

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::forest::{Forest, Problem};
use crate::source::toolkit::mounts::MountTable;
use crate::source::{Context, Fit, Format, FormatOptions, Input, Location};
use mounts::Mounts;
use pasted::Pasted;
use store::{Members, Store};
use usage::ParsedBlocks;

pub(super) const FORMAT: Format = Format {
    mounted: Some(source_of),
    ..Format::new("btrfs", detect, read)
};

/// Any directory on a btrfs opens the whole filesystem.
fn source_of(dir: &Path) -> Option<Location> {
    if mounts::is_on_btrfs(dir) {
        Some(Location::Path(dir.into()))
    } else {
        None
    }
}

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    match input.directory() {
        Some(dir) if !mounts::is_on_btrfs(dir) => None,
        // A disk image in one of its folders does not make `/` a pool of images.
        Some(dir) if dir.as_os_str() == "/" => Some(Fit::Weak),
        Some(_) => Some(Fit::Fallback),
        None if superblock::is_in(input.head()) => Some(Fit::Sure),
        None => Pasted::recognise(input.head()).map(|_| Fit::Weak),
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    if !superblock::is_in(input.head())
        && let Some(pasted) = Pasted::recognise(input.head())
    {
        return Err(pasted.into());
    }
    let table = MountTable::read();
    let paths = match input.directory() {
        Some(dir) => mounts::devices_under(&table, dir)?,
        None => vec![input.path()?.into()],
    };
    for path in &paths {
        context.watchlist.add_with_header(path, superblock::WATCHED);
    }
    let members = Arc::new(Members::open(&paths)?);
    let mounts = Arc::new(Mounts::of(table, &members));
    read_in_rounds(&members, &mounts, context)
}

/// Reads the newest commit, and starts again if that shows problems while the filesystem moves on.
///
/// A block that a later commit has used again looks like damage. Damage is what stays the same.
fn read_in_rounds(
    members: &Arc<Members>,
    mounts: &Arc<Mounts>,
    context: &Context,
) -> Result<Forest> {
    let mut parsed = ParsedBlocks::new(members.may_be_in_use());
    let mut seen_before: Vec<Problem> = Vec::new();
    for _ in 0..store::MOST_ROUNDS {
        let superblock = members.superblock()?;
        let generation = superblock.generation();
        let outcome = Store::open(members.clone(), superblock)
            .and_then(|store| build::forest(store, mounts, &mut parsed, &context.progress));
        if let Ok(forest) = &outcome {
            if forest.problems.count() == 0 || forest.problems.all() == seen_before {
                return outcome;
            }
            seen_before = forest.problems.all().into();
        }
        if members.superblock()?.generation() == generation {
            return outcome;
        }
    }
    Err(store::TooBusy.into())
}
