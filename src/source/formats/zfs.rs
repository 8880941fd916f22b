//! ZFS: the text that `zfs list` and `zfs get` print, from a file, a pipe or the live system.

mod advice;
mod bounds;
mod build;
mod cells;
mod chain;
mod dataset;
mod destroy;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod gaps;
mod groups;
mod header;
mod json;
mod listing;
mod live;
mod name_time;
mod notation;
mod order;
mod paste;
mod pool;
mod replication;
mod row;
mod select;
mod values;

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::ops::Range;

use crate::error::Result;
use crate::forest::{Forest, Ix};
use crate::source::format::{Demo, Live};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::units::Bytes;
use dataset::{Ties, Volume};
use notation::Notation;
use order::Order;
use values::Columns;

pub(super) const FORMAT: Format = Format {
    live: Some(Live {
        argument: "DATASET",
        read: read_live,
    }),
    text_hint: Some("if it is a ZFS listing without a header, name its columns with --columns"),
    demo: Some(Demo {
        name: "zfs",
        bytes: include_bytes!("../../../assets/demo.zfs"),
    }),
    ..Format::new("zfs", detect, read)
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
    WrongColumns(String),
}

fn detect(input: &Input, options: &FormatOptions) -> Option<Fit> {
    let by_option = options.zfs.columns.as_ref().map(|_| Fit::Likely);
    by_option.or_else(|| notation_of(input, None).map(|_| Fit::Likely))
}

fn notation_of(input: &Input, columns: Option<&Columns>) -> Option<Notation> {
    Notation::of(input.head(), input.is_all_in_head(), columns)
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let columns = context.options.zfs.columns.as_ref();
    // Without pools, `zfs get` prints nothing at all.
    let notation = notation_of(&input, columns)
        .or(input
            .head()
            .trim_ascii()
            .is_empty()
            .then_some(Notation::Messages))
        .ok_or(Refusal::UnknownColumns)?;
    let uses_columns = columns.is_some() && matches!(notation, Notation::Headerless(_));
    let pool = listing::read(input.into_reader()?, notation)?;
    if let Some(first) = pool
        .problems
        .all()
        .first()
        .filter(|_| uses_columns && pool.datasets.is_empty())
    {
        return Err(Refusal::WrongColumns(first.message.split(';').take(1).collect()).into());
    }
    Ok(build::forest(pool, true))
}

fn read_live(dataset: &str, context: &Context) -> Result<Forest> {
    live::read(dataset, context).map(|(pool, has_written)| build::forest(pool, has_written))
}

/// The properties of an object that the forest has no place for.
struct Extra {
    txg: Option<NonZeroU64>,
    /// As printed, where `stored` is capped.
    written: Option<Bytes>,
}

/// One dataset of the listing.
struct Listed {
    /// The positions of its snapshots among the objects. Its volume follows them.
    snapshots: Range<usize>,
    volume: Option<Volume>,
    order: Order,
}

/// The listing behind a forest.
struct Listing {
    /// By object.
    extras: Vec<Extra>,
    /// By object. It is empty if the listing has none.
    guids: Vec<Option<NonZeroU64>>,
    /// By scope.
    datasets: Vec<Listed>,
    /// The snapshots that cannot be destroyed, by position.
    ties: BTreeMap<usize, Ties>,
    is_rounded: bool,
    shows_origins: bool,
    shows_clones: bool,
    shows_holds: bool,
    shows_guids: bool,
    has_lost_rows: bool,
    /// What would give a complete listing of the same datasets.
    command: String,
}

impl Listing {
    fn dataset(&self, forest: &Forest, ix: Ix) -> Option<&Listed> {
        self.datasets.get(forest.scope(ix)?.get())
    }

    /// The volume of the object's dataset.
    fn volume(&self, forest: &Forest, ix: Ix) -> Option<&Volume> {
        self.dataset(forest, ix)?.volume.as_ref()
    }
}
