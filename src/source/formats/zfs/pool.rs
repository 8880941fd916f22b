//! The rows of a listing, gathered by dataset. Nothing is linked until the last one is in.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::dataset::{Dataset, Figures, Ties, Volume};
use super::values::{self, Name, Property};
use crate::forest::Problems;
use crate::limit::{Limit, check_room};
use crate::text;
use crate::units::Bytes;

/// What the forest and its view take for each row or dataset, at most.
const BYTES_TO_COME: usize = 280;
/// How often the name of a dataset is kept.
const NAME_COPIES: usize = 4;
/// `--json-int` prints the first for every larger guid, and an old `jq` rounds that to the second.
const CUT_GUIDS: [u64; 2] = [i64::MAX as u64, 9_223_372_036_854_776_000];
const ROWS: Limit = Limit::new(3_000_000, "snapshots in a listing");
const DATASETS: Limit = Limit::new(500_000, "datasets in a listing");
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

    fn ties(&self) -> Ties {
        Ties {
            holds: self.holds.unwrap_or(0).max(self.tag.is_some().into()),
            tag: self.tag.map(text::excerpt),
            clones: self.clone_names().map(|names| text::clip(names, 300)),
        }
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
                    Property::Guid => {
                        let guid = value.parse::<NonZeroU64>().ok();
                        self.figures.guid = guid.filter(|guid| !CUT_GUIDS.contains(&guid.get()));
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
    pub(super) shows_guids: bool,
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
                self.datasets.push(Dataset::named(name));
                self.name_bytes += NAME_COPIES * name.len();
                DATASETS.check(self.datasets.len())?;
                check_room(self.rows + self.datasets.len(), BYTES_TO_COME)?;
            }
        }
        Ok(self.last)
    }

    /// Takes in the part of the listing that follows.
    pub(super) fn append(&mut self, later: Self) -> Result<(), Limit> {
        self.name_bytes += later.name_bytes;
        for dataset in later.datasets {
            self.name_bytes -= NAME_COPIES * dataset.name.len();
            let position = self.dataset(&dataset.name)?;
            self.datasets[position].append(dataset);
        }
        for _ in 0..later.rows {
            self.rows += 1;
            check_room(self.rows + self.datasets.len(), BYTES_TO_COME)?;
        }
        self.is_rounded |= later.is_rounded;
        self.shows_origins |= later.shows_origins;
        self.shows_clones |= later.shows_clones;
        self.shows_holds |= later.shows_holds;
        self.shows_guids |= later.shows_guids;
        self.has_spelled_dates |= later.has_spelled_dates;
        if let Some((count, example)) = later.bad_dates {
            self.bad_dates.get_or_insert((0, example)).0 += count;
        }
        self.problems.append(later.problems);
        ROWS.check(self.rows).and(NAMES.check(self.name_bytes))
    }

    pub(super) fn add(&mut self, name: Name, row: &Row) -> Result<(), Limit> {
        match name {
            Name::Bookmark => return Ok(()),
            Name::Dataset(name) => {
                let position = self.dataset(name)?;
                let origin = row.origin.filter(|origin| origin.contains('@'));
                self.name_bytes += origin.map_or(0, str::len);
                self.datasets[position]
                    .volume
                    .get_or_insert_default()
                    .merge(Volume {
                        figures: row.figures,
                        used_by_snapshots: row.used_by_snapshots,
                        origin: origin.map(Box::from),
                        is_zvol: row.of_type.map(|word| word.eq_ignore_ascii_case("volume")),
                    });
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
                        .merge(row.ties());
                    self.name_bytes += name.len() + row.clone_names().map_or(0, str::len);
                }
                if self.datasets[position].add_snapshot(name, row.figures)? {
                    self.rows += 1;
                    self.name_bytes += dataset.len() + 1 + name.len();
                    check_room(self.rows + self.datasets.len(), BYTES_TO_COME)?;
                }
            }
        }
        self.is_rounded |= row.is_rounded;
        self.shows_guids |= row.figures.guid.is_some();
        self.has_spelled_dates |= row.has_spelled_date;
        if let Some(date) = row.bad_date {
            self.bad_dates
                .get_or_insert_with(|| (0, text::excerpt(date)))
                .0 += 1;
        }
        ROWS.check(self.rows).and(NAMES.check(self.name_bytes))
    }
}
