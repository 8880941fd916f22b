//! ZFS: the text that `zfs list` and `zfs get` print, from a file, a pipe or the live system.
//!
//! The start of the text tells its [`Notation`]. [`reader`] then cuts each line into [`cells`],
//! makes a [`row`] of them, and gathers the rows by dataset in a [`pool`]. [`build`] puts each
//! dataset's snapshots in [`order`] and links the forest. The [`listing`] keeps what the forest has
//! no place for, and [`bounds`] tells from both what destroying snapshots would free.
//!
//! A [`live`] listing can ask the running [`system`] for more, such as [`exact`] figures, and has [`files`].

mod accounts;
mod advice;
mod audit;
mod bad_line;
mod bounds;
mod build;
mod cells;
mod chain;
mod dataset;
mod date;
mod destroy;
mod digits;
mod exact;
mod files;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod gaps;
mod groups;
mod guess;
mod header;
mod json;
mod known;
mod listing;
mod live;
mod name_time;
mod notation;
mod order;
mod paste;
mod places;
mod pool;
mod reader;
mod replication;
mod row;
mod select;
mod system;
mod values;

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::forest::Forest;
use crate::source::format::{Demo, DemoData, Live};
use crate::source::location::LiveSystem;
use crate::source::toolkit::mounts::MountTable;
use crate::source::{Console, Context, Fit, Format, FormatOptions, Input, Location};
use bad_line::BadLine;
use notation::Notation;
use system::Programs;
use values::Columns;

const NAME: &str = "zfs";
const LIVE: Live = Live {
    argument: "DATASET",
    read: read_live,
};

pub(super) const FORMAT: Format = Format {
    live: Some(LIVE),
    mounted: Some(source_of_directory),
    text_hint: Some("if it is a ZFS listing without a header, name its columns with --columns"),
    demo: Some(Demo {
        name: "zfs",
        data: DemoData::File(include_bytes!("../../../assets/demo.zfs")),
    }),
    ..Format::new(NAME, detect, read)
};

#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct ZfsOptions {
    /// The columns of a ZFS listing without a header, as given to `zfs list -o`
    #[arg(long, global = true, value_name = "A,B,C")]
    columns: Option<Columns>,
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error(
        "the listing has no header, and sizes look alike: name its columns, as in --columns name,creation,used,refer"
    )]
    UnknownColumns,
    #[error("--columns fits no row: {0}")]
    WrongColumns(BadLine),
}

fn detect(input: &Input, options: &FormatOptions) -> Option<Fit> {
    if options.zfs.columns.is_some() || notation_of(input, None).is_some() {
        Some(Fit::Likely)
    } else {
        None
    }
}

fn notation_of(input: &Input, columns: Option<&Columns>) -> Option<Notation> {
    Notation::of(input.head(), input.is_all_in_head(), columns)
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let columns = context.options.zfs.columns.as_ref();
    let notation = match notation_of(&input, columns) {
        Some(notation) => notation,
        // Without pools, `zfs get` prints nothing at all.
        None if input.head().trim_ascii().is_empty() => Notation::Messages,
        None => return Err(Refusal::UnknownColumns.into()),
    };
    let uses_columns = columns.is_some() && matches!(notation, Notation::Headerless(_));
    let pool = reader::read(input.into_reader()?, notation)?;
    if uses_columns
        && pool.datasets.is_empty()
        && let Some(first) = &pool.first_bad_line
    {
        return Err(Refusal::WrongColumns(first.clone()).into());
    }
    Ok(build::forest(pool))
}

fn read_live(dataset: &str, context: &Context) -> Result<Forest> {
    let (pool, listing_kind) = live::read(dataset, context)?;
    let system = Arc::new(Programs(context.console.clone()));
    Ok(build::live_forest(pool, listing_kind, system))
}

/// The live listing of the dataset that a directory is in.
fn source_of_directory(dir: &Path) -> Option<Location> {
    let inside = places::inside(dir, &MountTable::read(), &Programs(Console::default()))?;
    Some(Location::Live(LiveSystem {
        format: NAME,
        argument: inside.dataset,
        live: LIVE,
    }))
}
