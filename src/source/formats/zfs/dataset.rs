//! What a listing says about one dataset and its snapshots. Later rows win over earlier ones.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::accounts::Account;
use crate::limit::Limit;
use crate::units::{Bytes, Timestamp};

const NAME: Limit = Limit::new(u16::MAX as u64, "bytes in the name of a snapshot");

/// The properties that volumes and snapshots both have.
#[derive(Clone, Copy, Default)]
pub(super) struct Figures {
    pub(super) created: Option<Timestamp>,
    pub(super) txg: Option<NonZeroU64>,
    /// A snapshot keeps it when it is sent to a replica.
    pub(super) guid: Option<NonZeroU64>,
    pub(super) used: Option<Bytes>,
    pub(super) referenced: Option<Bytes>,
    pub(super) written: Option<Bytes>,
}

impl Figures {
    /// Takes each figure that a later row has.
    pub(super) fn merge(&mut self, newer: Self) {
        *self = Self {
            created: newer.created.or(self.created),
            txg: newer.txg.or(self.txg),
            guid: newer.guid.or(self.guid),
            used: newer.used.or(self.used),
            referenced: newer.referenced.or(self.referenced),
            written: newer.written.or(self.written),
        };
    }
}

/// The properties of a dataset itself, be it a filesystem or a zvol.
#[derive(Default)]
pub(super) struct Volume {
    pub(super) figures: Figures,
    pub(super) used_by_snapshots: Option<Bytes>,
    pub(super) account: Account,
    pub(super) origin: Option<Box<str>>,
    pub(super) is_zvol: Option<bool>,
}

impl Volume {
    fn merge(&mut self, newer: Self) {
        self.figures.merge(newer.figures);
        self.used_by_snapshots = newer.used_by_snapshots.or(self.used_by_snapshots);
        self.account.merge(newer.account);
        self.origin = newer.origin.or(self.origin.take());
        self.is_zvol = newer.is_zvol.or(self.is_zvol);
    }
}

pub(super) struct Snapshot {
    /// Where its name lies in its dataset's `names`.
    name_start: u32,
    name_len: u16,
    /// Whether its time is the one in its name.
    pub(super) has_name_time: bool,
    pub(super) figures: Figures,
}

/// What keeps a snapshot from being destroyed.
#[derive(Clone, Default)]
pub(super) struct Ties {
    /// A snapshot that has any is *pinned*.
    pub(super) user_holds: u64,
    /// The name of one of the user holds.
    pub(super) tag: Option<String>,
    /// The names of its clones, with commas.
    pub(super) clones: Option<String>,
}

impl Ties {
    fn merge(&mut self, newer: Self) {
        self.user_holds = self.user_holds.max(newer.user_holds);
        self.tag = newer.tag.or(self.tag.take());
        self.clones = newer.clones.or(self.clones.take());
    }
}

/// How sure the order of a dataset's snapshots is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Order {
    /// By times, or as listed with nothing against it.
    #[default]
    Known,
    /// As listed, though the sizes are sorted, which may be chance.
    Doubtful,
    /// The listing was sorted by something else, so neighbours in it are none in the dataset.
    Unknown,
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
    /// The names of the snapshots, end to end.
    names: String,
}

impl Dataset {
    pub(super) fn named(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// The name of one of this dataset's snapshots, after the `@`.
    pub(super) fn name_of(&self, snapshot: &Snapshot) -> &str {
        &self.names[snapshot.name_start as usize..][..snapshot.name_len.into()]
    }

    /// The snapshot that was pushed last, if `name` is its name.
    pub(super) fn last_snapshot_if_named(&mut self, name: &str) -> Option<&mut Snapshot> {
        let last = self.snapshots.last_mut();
        last.filter(|last| self.names[last.name_start as usize..] == *name)
    }

    /// Adds a snapshot without looking for an earlier row of it. [`Self::merge_rows`] does that.
    pub(super) fn push_snapshot(&mut self, name: &str, figures: Figures) -> Result<(), Limit> {
        let name_len = name.len().try_into().map_err(|_| NAME)?;
        self.snapshots.push(Snapshot {
            name_start: self.names.len() as u32,
            name_len,
            has_name_time: false,
            figures,
        });
        self.names.push_str(name);
        Ok(())
    }

    /// Takes in what a later row says about the dataset itself.
    pub(super) fn merge_volume(&mut self, newer: Volume) {
        self.volume.get_or_insert_default().merge(newer);
    }

    /// Takes in the user holds and clones that a later row gives for one snapshot.
    pub(super) fn merge_ties(&mut self, snapshot: Box<str>, newer: Ties) {
        self.ties.entry(snapshot).or_default().merge(newer);
    }

    /// Takes in the rows that a later part of the listing has for this dataset.
    pub(super) fn append(&mut self, later: Self) {
        if self.volume.is_none() && self.snapshots.is_empty() {
            *self = later;
            return;
        }
        if let Some(volume) = later.volume {
            self.merge_volume(volume);
        }
        self.has_bad_date |= later.has_bad_date;
        for (name, ties) in later.ties {
            self.merge_ties(name, ties);
        }
        let shift = self.names.len() as u32;
        self.snapshots
            .extend(later.snapshots.into_iter().map(|snapshot| Snapshot {
                name_start: snapshot.name_start + shift,
                ..snapshot
            }));
        self.names += &later.names;
    }

    /// Merges the rows of each snapshot into its first, once all rows are in.
    pub(super) fn merge_rows(&mut self) {
        self.names.shrink_to_fit();
        // Names that start with a date mostly rise, and then none is there twice.
        let names_rise = self
            .snapshots
            .is_sorted_by(|a, b| self.name_of(a) < self.name_of(b));
        if !names_rise {
            let rows = std::mem::take(&mut self.snapshots);
            self.snapshots = self.one_for_each_name(rows);
        }
        self.snapshots.shrink_to_fit();
    }

    /// Works in place: the first row of each name moves to the front, and takes in the later ones.
    fn one_for_each_name(&self, mut rows: Vec<Snapshot>) -> Vec<Snapshot> {
        let mut places = HashMap::with_capacity_and_hasher(rows.len(), Default::default());
        for row in 0..rows.len() {
            let next_free = places.len();
            let place = *places.entry(self.name_of(&rows[row])).or_insert(next_free);
            if place == next_free {
                rows.swap(place, row);
            } else {
                let figures = rows[row].figures;
                rows[place].figures.merge(figures);
            }
        }
        rows.truncate(places.len());
        rows
    }
}
