//! What a listing says about one dataset and its snapshots. Later rows win over earlier ones.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::order::Order;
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
    fn merge(&mut self, newer: Self) {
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

#[derive(Default)]
pub(super) struct Volume {
    pub(super) figures: Figures,
    pub(super) used_by_snapshots: Option<Bytes>,
    pub(super) origin: Option<Box<str>>,
    pub(super) is_zvol: Option<bool>,
}

impl Volume {
    pub(super) fn merge(&mut self, newer: Self) {
        self.figures.merge(newer.figures);
        self.used_by_snapshots = newer.used_by_snapshots.or(self.used_by_snapshots);
        self.origin = newer.origin.or(self.origin.take());
        self.is_zvol = newer.is_zvol.or(self.is_zvol);
    }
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
    pub(super) fn merge(&mut self, newer: Self) {
        self.holds = self.holds.max(newer.holds);
        self.tag = newer.tag.or(self.tag.take());
        self.clones = newer.clones.or(self.clones.take());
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

    pub(super) fn named(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// Returns whether it took a new row. One for the same snapshot as the last is merged at once.
    pub(super) fn add_snapshot(&mut self, name: &str, figures: Figures) -> Result<bool, Limit> {
        if let Some(last) = self
            .snapshots
            .last_mut()
            .filter(|last| self.names[last.start as usize..] == *name)
        {
            last.figures.merge(figures);
            return Ok(false);
        }
        let len = name.len().try_into().map_err(|_| NAME)?;
        self.snapshots.push(Snapshot {
            start: self.names.len() as u32,
            len,
            has_name_time: false,
            figures,
        });
        self.names.push_str(name);
        Ok(true)
    }

    /// Takes in the rows that a later part of the listing has for it.
    pub(super) fn append(&mut self, later: Self) {
        if self.volume.is_none() && self.snapshots.is_empty() {
            *self = later;
            return;
        }
        later
            .volume
            .into_iter()
            .for_each(|volume| self.volume.get_or_insert_default().merge(volume));
        self.has_bad_date |= later.has_bad_date;
        for (name, ties) in later.ties {
            self.ties.entry(name).or_default().merge(ties);
        }
        let moved = |snapshot: Snapshot| Snapshot {
            start: snapshot.start + self.names.len() as u32,
            ..snapshot
        };
        self.snapshots
            .extend(later.snapshots.into_iter().map(moved));
        self.names += &later.names;
    }

    /// Merges the rows of each snapshot into its first.
    pub(super) fn merge_rows(&mut self) {
        self.names.shrink_to_fit();
        // Names that start with a date mostly rise, and then none is there twice.
        if self
            .snapshots
            .is_sorted_by(|a, b| self.name_of(a) < self.name_of(b))
        {
            return self.snapshots.shrink_to_fit();
        }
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
