//! The rows of a listing, gathered by dataset. Nothing is linked until the last one is in.

use foldhash::HashMap;

use super::bad_line::BadLine;
use super::dataset::Dataset;
use super::row::Row;
use super::values::Name;
use crate::forest::Problems;
use crate::limit::{Limit, check_room};
use crate::text;

/// What the forest and its view take for each snapshot or dataset, at most.
const BYTES_TO_COME: usize = 280;
/// How often the name of a dataset is kept.
const NAME_COPIES: usize = 4;
const SNAPSHOTS: Limit = Limit::new(3_000_000, "snapshots in a listing");
const DATASETS: Limit = Limit::new(500_000, "datasets in a listing");
const NAMES: Limit = Limit::new(160 << 20, "bytes of names in a listing");

/// Where a listing comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ListingKind {
    /// A file, a pipe or a paste.
    Saved,
    Live,
    /// The system's `zfs` was asked for `written`, and did not know the property.
    LiveWithoutWritten,
}

/// The properties about which any row tells, even if only to say that there is no value.
#[derive(Clone, Copy, Default)]
pub(super) struct Shown {
    pub(super) origins: bool,
    pub(super) clones: bool,
    pub(super) user_holds: bool,
    pub(super) guids: bool,
}

impl Shown {
    fn include(&mut self, other: Self) {
        self.origins |= other.origins;
        self.clones |= other.clones;
        self.user_holds |= other.user_holds;
        self.guids |= other.guids;
    }
}

/// The values of `creation` that could not be read.
pub(super) struct BadDates {
    pub(super) count: usize,
    pub(super) first: String,
}

/// All that a listing, or one part of it, has said so far.
#[derive(Default)]
pub(super) struct Pool {
    pub(super) datasets: Vec<Dataset>,
    /// The index of each dataset, by its name.
    indices: HashMap<Box<str>, usize>,
    /// The dataset of the last row, which is that of the next as a rule.
    last: usize,
    /// The number of snapshots. One whose rows stand apart counts more than once.
    pub(super) snapshots: usize,
    /// How much room all names will take.
    pub(super) name_bytes: usize,
    pub(super) shows: Shown,
    pub(super) is_rounded: bool,
    pub(super) has_spelled_dates: bool,
    pub(super) bad_dates: Option<BadDates>,
    pub(super) problems: Problems,
    pub(super) first_bad_line: Option<BadLine>,
}

impl Pool {
    /// Takes in one row about the dataset or snapshot `name`.
    pub(super) fn add(&mut self, name: Name, row: &Row) -> Result<(), Limit> {
        match name {
            Name::Bookmark => return Ok(()),
            Name::Dataset(dataset) => self.add_volume(dataset, row)?,
            Name::Snapshot(dataset, snapshot) => self.add_snapshot(dataset, snapshot, row)?,
        }
        self.is_rounded |= row.is_rounded;
        self.shows.guids |= row.figures.guid.is_some();
        self.has_spelled_dates |= row.has_spelled_date;
        if let Some(date) = row.bad_date {
            let bad_dates = self.bad_dates.get_or_insert_with(|| BadDates {
                count: 0,
                first: text::excerpt(date),
            });
            bad_dates.count += 1;
        }
        self.check_limits()
    }

    /// Adds the problem of a line that gives no row.
    pub(super) fn add_bad_line(&mut self, line: BadLine) {
        self.problems
            .add(None, format_args!("{line}{}", line.consequence()));
        if self.first_bad_line.is_none() {
            self.first_bad_line = Some(line);
        }
    }

    /// Takes in the part of the listing that follows.
    pub(super) fn append(&mut self, later: Self) -> Result<(), Limit> {
        self.name_bytes += later.name_bytes;
        for dataset in later.datasets {
            // The name is counted again if the dataset is new here.
            self.name_bytes -= NAME_COPIES * dataset.name.len();
            let index = self.find_or_add(&dataset.name)?;
            self.datasets[index].append(dataset);
        }
        // The room is checked only at certain counts, so none may be skipped.
        for _ in 0..later.snapshots {
            self.snapshots += 1;
            self.check_room()?;
        }
        self.shows.include(later.shows);
        self.is_rounded |= later.is_rounded;
        self.has_spelled_dates |= later.has_spelled_dates;
        match (&mut self.bad_dates, later.bad_dates) {
            (Some(own), Some(later)) => own.count += later.count,
            (Some(_), None) => {}
            (None, later) => self.bad_dates = later,
        }
        self.problems.append(later.problems);
        if self.first_bad_line.is_none() {
            self.first_bad_line = later.first_bad_line;
        }
        self.check_limits()
    }

    fn add_volume(&mut self, name: &str, row: &Row) -> Result<(), Limit> {
        let index = self.find_or_add(name)?;
        let volume = row.volume();
        self.name_bytes += volume.origin.as_deref().map_or(0, str::len);
        self.datasets[index].merge_volume(volume);
        self.shows.origins |= row.origin.is_some();
        Ok(())
    }

    fn add_snapshot(&mut self, dataset_name: &str, name: &str, row: &Row) -> Result<(), Limit> {
        let index = self.find_or_add(dataset_name)?;
        let dataset = &mut self.datasets[index];
        dataset.has_bad_date |= row.bad_date.is_some();
        self.shows.clones |= row.clones.is_some();
        self.shows.user_holds |= row.shows_user_holds();
        if row.is_tied() {
            dataset.merge_ties(name.into(), row.ties());
            self.name_bytes += name.len() + row.clone_names().map_or(0, str::len);
        }
        // `zfs get` gives the rows of one snapshot one after the other.
        if let Some(last) = dataset.last_snapshot_if_named(name) {
            last.figures.merge(row.figures);
            return Ok(());
        }
        dataset.push_snapshot(name, row.figures)?;
        self.snapshots += 1;
        self.name_bytes += dataset_name.len() + "@".len() + name.len();
        self.check_room()
    }

    /// The index of the dataset with this name, which is added if it is new.
    fn find_or_add(&mut self, name: &str) -> Result<usize, Limit> {
        if let Some(last) = self.datasets.get(self.last)
            && &*last.name == name
        {
            return Ok(self.last);
        }
        if let Some(&known) = self.indices.get(name) {
            self.last = known;
            return Ok(known);
        }
        self.last = self.datasets.len();
        self.indices.insert(name.into(), self.last);
        self.datasets.push(Dataset::named(name));
        self.name_bytes += NAME_COPIES * name.len();
        DATASETS.check(self.datasets.len())?;
        self.check_room()?;
        Ok(self.last)
    }

    /// An upper bound on the number of objects that the forest will have.
    pub(super) fn most_objects(&self) -> usize {
        self.snapshots + self.datasets.len()
    }

    fn check_room(&self) -> Result<(), Limit> {
        check_room(self.most_objects(), BYTES_TO_COME)
    }

    fn check_limits(&self) -> Result<(), Limit> {
        SNAPSHOTS.check(self.snapshots)?;
        NAMES.check(self.name_bytes)
    }
}
