//! The rows of a listing, gathered by dataset. Nothing is linked until the last one is in.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::order::Order;
use super::values::{self, Name, Property};
use crate::forest::Problems;
use crate::limit::{Limit, check_room};
use crate::text;
use crate::units::{Bytes, Timestamp};

/// What the forest and its view take for each row or dataset, at most.
const BYTES_TO_COME: usize = 280;
const ROWS: Limit = Limit::new(3_000_000, "snapshots in a listing");
const DATASETS: Limit = Limit::new(500_000, "datasets in a listing");
const NAME: Limit = Limit::new(u16::MAX as u64, "bytes in the name of a snapshot");
const NAMES: Limit = Limit::new(160 << 20, "bytes of names in a listing");

#[derive(Debug, thiserror::Error)]
pub(super) enum BadRow {
    #[error("it has {}, not {expected}", text::counted(*found, "cell"))]
    Cells { found: usize, expected: usize },
    #[error("'{0}' is not the name of a dataset or snapshot")]
    Name(String),
    #[error("'{0}' is not the name of a property")]
    Property(String),
    #[error("the {0} '{1}' is not a size")]
    Size(&'static str, String),
    #[error("the userrefs '{0}' is not a number")]
    Count(String),
}

/// The properties that volumes and snapshots both have.
#[derive(Clone, Copy, Default)]
pub(super) struct Figures {
    pub(super) created: Option<Timestamp>,
    pub(super) txg: Option<NonZeroU64>,
    pub(super) used: Option<Bytes>,
    pub(super) referenced: Option<Bytes>,
    pub(super) written: Option<Bytes>,
}

impl Figures {
    fn merge(&mut self, newer: Self) {
        *self = Self {
            created: newer.created.or(self.created),
            txg: newer.txg.or(self.txg),
            used: newer.used.or(self.used),
            referenced: newer.referenced.or(self.referenced),
            written: newer.written.or(self.written),
        };
    }
}

/// One line of a table, or one property of `zfs get`.
#[derive(Default)]
pub(super) struct Row<'a> {
    figures: Figures,
    used_by_snapshots: Option<Bytes>,
    /// `-` where the listing says that there is none.
    origin: Option<&'a str>,
    of_type: Option<&'a str>,
    holds: Option<u64>,
    /// The name of one hold.
    tag: Option<&'a str>,
    /// Their names with commas; `-` or empty for none.
    clones: Option<&'a str>,
    has_spelled_date: bool,
    /// A `creation` that is there, and cannot be read.
    bad_date: Option<&'a str>,
    is_rounded: bool,
}

impl<'a> Row<'a> {
    pub(super) fn has_figures(&self) -> bool {
        let Figures {
            created,
            used,
            referenced,
            written,
            ..
        } = self.figures;
        created.is_some()
            || used
                .or(referenced)
                .or(written)
                .or(self.used_by_snapshots)
                .is_some()
    }

    fn clone_names(&self) -> Option<&'a str> {
        self.clones.filter(|&names| !matches!(names, "" | "-"))
    }

    pub(super) fn set(&mut self, property: Property, value: &'a str) -> Result<(), BadRow> {
        let size = match property {
            Property::Used => &mut self.figures.used,
            Property::Referenced => &mut self.figures.referenced,
            Property::Written => &mut self.figures.written,
            Property::UsedBySnapshots => &mut self.used_by_snapshots,
            other => {
                match other {
                    Property::Creation => {
                        self.figures.created = values::time(value);
                        self.has_spelled_date = !value.starts_with(|c: char| c.is_ascii_digit());
                        self.bad_date =
                            Some(value).filter(|_| self.figures.created.is_none() && value != "-");
                    }
                    Property::UserRefs if value != "-" => {
                        let count = values::integer(value);
                        self.holds =
                            Some(count.ok_or_else(|| BadRow::Count(text::excerpt(value)))?);
                    }
                    Property::Tag => self.tag = Some(value),
                    Property::Clones => self.clones = Some(value),
                    Property::CreateTxg => {
                        self.figures.txg = values::integer(value).and_then(NonZeroU64::new)
                    }
                    Property::Origin => self.origin = Some(value),
                    Property::Type => self.of_type = Some(value),
                    _ => {}
                }
                return Ok(());
            }
        };
        *size = match values::integer(value) {
            Some(exact) => Some(Bytes::new(exact)),
            None if value == "-" => None,
            None => {
                let bytes: Bytes = value
                    .parse()
                    .map_err(|_| BadRow::Size(property.name(), text::excerpt(value)))?;
                self.is_rounded |= bytes.get() >= 1024;
                Some(bytes)
            }
        };
        Ok(())
    }
}

pub(super) fn name(text: &str) -> Result<Name<'_>, BadRow> {
    Name::parse(text).ok_or_else(|| BadRow::Name(text::excerpt(text)))
}

#[derive(Default)]
pub(super) struct Volume {
    pub(super) figures: Figures,
    pub(super) used_by_snapshots: Option<Bytes>,
    pub(super) origin: Option<Box<str>>,
    pub(super) is_zvol: Option<bool>,
}

pub(super) struct Snapshot {
    /// In its dataset's `names`.
    start: u32,
    len: u16,
    /// Whether its time is the one in its name.
    pub(super) has_name_time: bool,
    pub(super) figures: Figures,
}

/// What keeps a snapshot from being destroyed.
#[derive(Clone, Default)]
pub(super) struct Ties {
    pub(super) holds: u64,
    /// The name of one of the holds.
    pub(super) tag: Option<String>,
    /// Their names, with commas.
    pub(super) clones: Option<String>,
}

impl Ties {
    fn merge(&mut self, row: &Row) {
        self.holds = self
            .holds
            .max(row.holds.unwrap_or(0))
            .max(row.tag.is_some().into());
        self.tag = row.tag.map(text::excerpt).or(self.tag.take());
        self.clones = row
            .clone_names()
            .map(|names| text::clip(names, 300))
            .or(self.clones.take());
    }
}

#[derive(Default)]
pub(super) struct Dataset {
    pub(super) name: Box<str>,
    /// `None` if only its snapshots are listed.
    pub(super) volume: Option<Volume>,
    pub(super) snapshots: Vec<Snapshot>,
    pub(super) order: Order,
    /// Whether a snapshot has a `creation` that cannot be read. Times in names do not replace that.
    pub(super) has_bad_date: bool,
    /// By the name of the snapshot, for those that have any.
    pub(super) ties: HashMap<Box<str>, Ties>,
    names: String,
}

impl Dataset {
    pub(super) fn name_of(&self, snapshot: &Snapshot) -> &str {
        &self.names[snapshot.start as usize..][..snapshot.len.into()]
    }

    /// Merges the rows of each snapshot into its first.
    pub(super) fn merge_rows(&mut self) {
        self.names.shrink_to_fit();
        let mut merged = std::mem::take(&mut self.snapshots);
        let mut positions = HashMap::with_capacity_and_hasher(merged.len(), Default::default());
        for row in 0..merged.len() {
            let next = positions.len();
            match *positions.entry(self.name_of(&merged[row])).or_insert(next) {
                new if new == next => merged.swap(new, row),
                known => {
                    let figures = merged[row].figures;
                    merged[known].figures.merge(figures);
                }
            }
        }
        merged.truncate(positions.len());
        merged.shrink_to_fit();
        drop(positions);
        self.snapshots = merged;
    }
}

#[derive(Default)]
pub(super) struct Pool {
    pub(super) datasets: Vec<Dataset>,
    positions: HashMap<Box<str>, usize>,
    /// The dataset of the last row, which is that of the next as a rule.
    last: usize,
    pub(super) rows: usize,
    pub(super) name_bytes: usize,
    pub(super) is_rounded: bool,
    /// Whether the listing says of any volume whether it is a clone.
    pub(super) shows_origins: bool,
    /// Whether it says of any snapshot whether it has clones, and whether it has holds.
    pub(super) shows_clones: bool,
    pub(super) shows_holds: bool,
    pub(super) has_spelled_dates: bool,
    /// How many values of `creation` could not be read, and the first of them.
    pub(super) bad_dates: Option<(usize, String)>,
    pub(super) problems: Problems,
}

impl Pool {
    fn dataset(&mut self, name: &str) -> Result<usize, Limit> {
        if self
            .datasets
            .get(self.last)
            .is_none_or(|last| &*last.name != name)
        {
            self.last = self
                .positions
                .get(name)
                .copied()
                .unwrap_or(self.datasets.len());
            if self.last == self.datasets.len() {
                self.positions.insert(name.into(), self.last);
                self.datasets.push(Dataset {
                    name: name.into(),
                    ..Dataset::default()
                });
                self.name_bytes += 4 * name.len();
                DATASETS.check(self.datasets.len())?;
                check_room(self.rows + self.datasets.len(), BYTES_TO_COME)?;
            }
        }
        Ok(self.last)
    }

    pub(super) fn add(&mut self, name: Name, row: &Row) -> Result<(), Limit> {
        match name {
            Name::Bookmark => return Ok(()),
            Name::Dataset(name) => {
                let position = self.dataset(name)?;
                let volume = self.datasets[position].volume.get_or_insert_default();
                volume.figures.merge(row.figures);
                volume.used_by_snapshots = row.used_by_snapshots.or(volume.used_by_snapshots);
                volume.is_zvol = row
                    .of_type
                    .map(|word| word.eq_ignore_ascii_case("volume"))
                    .or(volume.is_zvol);
                if let Some(origin) = row.origin.filter(|origin| origin.contains('@')) {
                    volume.origin = Some(origin.into());
                    self.name_bytes += origin.len();
                }
                self.shows_origins |= row.origin.is_some();
            }
            Name::Snapshot(dataset, name) => {
                let position = self.dataset(dataset)?;
                self.datasets[position].has_bad_date |= row.bad_date.is_some();
                self.shows_clones |= row.clones.is_some();
                self.shows_holds |= row.holds.is_some() || row.tag.is_some();
                if row.holds > Some(0) || row.tag.is_some() || row.clone_names().is_some() {
                    self.datasets[position]
                        .ties
                        .entry(name.into())
                        .or_default()
                        .merge(row);
                    self.name_bytes += name.len() + row.clone_names().map_or(0, str::len);
                }
                let Dataset {
                    snapshots, names, ..
                } = &mut self.datasets[position];
                match snapshots.last_mut() {
                    Some(last) if names[last.start as usize..] == *name => {
                        last.figures.merge(row.figures)
                    }
                    _ => {
                        snapshots.push(Snapshot {
                            start: names.len() as u32,
                            len: name.len().try_into().map_err(|_| NAME)?,
                            has_name_time: false,
                            figures: row.figures,
                        });
                        names.push_str(name);
                        self.rows += 1;
                        self.name_bytes += dataset.len() + 1 + name.len();
                        check_room(self.rows + self.datasets.len(), BYTES_TO_COME)?;
                    }
                }
            }
        }
        self.is_rounded |= row.is_rounded;
        self.has_spelled_dates |= row.has_spelled_date;
        if let Some(date) = row.bad_date {
            self.bad_dates
                .get_or_insert_with(|| (0, text::excerpt(date)))
                .0 += 1;
        }
        ROWS.check(self.rows).and(NAMES.check(self.name_bytes))
    }
}
