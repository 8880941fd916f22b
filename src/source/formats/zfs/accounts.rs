//! Why a pool may gain something else than what its dataset frees.
//!
//! ZFS counts a snapshot's bytes for its dataset. The pool gets them back only if nothing else has a
//! claim on them:
//!
//! | Cause | The pool gains | It shows in |
//! | --- | --- | --- |
//! | dedup | less: a block stays for its other users | `dedup`, or the pool's `dedupratio` |
//! | block cloning | less, in the same way | the pool's `bcloneused` |
//! | a checkpoint | nothing of what the checkpoint has | the pool's `checkpoint` |
//! | a `reservation` that is not filled | less: the room stays reserved | the dataset, or one above it |
//! | a `refreservation` | more, once the newest snapshot goes | `usedbyrefreservation` |
//!
//! A pool has the name of its top dataset, so the properties of both are kept in one [`Account`].

use foldhash::HashMap;

use super::dataset::{Dataset, Volume};
use crate::forest::{Caveat, Freed};
use crate::units::{Bytes, Total};

const DEDUP: Caveat = Caveat::diverting(
    "with dedup the pool may gain less or nothing, since other files may use the same blocks",
);
const BLOCK_CLONING: Caveat = Caveat::diverting(
    "with block cloning the pool may gain less or nothing, since a copy of a file may use the same blocks",
);
const CHECKPOINT: Caveat = Caveat::diverting(
    "the pool has a checkpoint, and gains nothing of what is older than that until it is discarded",
);
const RESERVATION: Caveat = Caveat::diverting(
    "a reservation may keep the freed room for its own dataset, and the rest of the pool then gains less",
);
const REFRESERVATION: Caveat = Caveat::diverting(
    "without the newest snapshot a refreservation needs less room, so the pool gains a further",
);
const REFRESERVATION_AT_MOST: Caveat = Caveat::diverting(
    "without the newest snapshot a refreservation needs less room, so the pool gains up to a further",
);
const UNANSWERED: Caveat = Caveat::diverting(
    "zfs or zpool did not tell the pool's settings, so it may gain more or less than the dataset does",
);

/// A property of a dataset or of a pool that goes into an [`Account`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AccountProperty {
    Dedup,
    Reservation,
    RefReservation,
    UsedByRefReservation,
    DedupRatio,
    ClonedBlocks,
    Checkpoint,
}

impl AccountProperty {
    /// Each property with its name, and its title in a header.
    const WORDS: [(Self, &str, &str); 7] = [
        (Self::Dedup, "dedup", "dedup"),
        (Self::Reservation, "reservation", "reserv"),
        (Self::RefReservation, "refreservation", "refreserv"),
        (
            Self::UsedByRefReservation,
            "usedbyrefreservation",
            "usedrefreserv",
        ),
        (Self::DedupRatio, "dedupratio", "dedupratio"),
        (Self::ClonedBlocks, "bcloneused", "bclone_used"),
        (Self::Checkpoint, "checkpoint", "ckpoint"),
    ];

    /// The property that has `word` as its name or its title, in either case.
    pub(super) fn of(word: &str) -> Option<Self> {
        for (property, name, title) in Self::WORDS {
            if word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(title) {
                return Some(property);
            }
        }
        None
    }
}

/// What bears on the pool's gain from one dataset. A size is `None` if it is unknown, or if there is none.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Account {
    has_dedup: bool,
    reservation: Option<Bytes>,
    refreservation: Option<Bytes>,
    used_by_refreservation: Option<Bytes>,
    // These three are about the whole pool.
    has_deduped_blocks: bool,
    has_cloned_blocks: bool,
    has_checkpoint: bool,
}

impl Account {
    /// Reads the value of one property. What cannot be read counts as not listed, and spoils no row.
    pub(super) fn set(&mut self, property: AccountProperty, value: &str) {
        let size = value.parse::<Bytes>().ok();
        let is_some_size = size.is_some_and(|size| size.get() > 0);
        match property {
            AccountProperty::Dedup => self.has_dedup = !matches!(value, "off" | "-" | ""),
            AccountProperty::Reservation => self.reservation = size,
            AccountProperty::RefReservation => self.refreservation = size,
            AccountProperty::UsedByRefReservation => self.used_by_refreservation = size,
            AccountProperty::DedupRatio => {
                let ratio = value.trim_end_matches('x').replace(',', ".");
                self.has_deduped_blocks = ratio.parse::<f64>().is_ok_and(|ratio| ratio > 1.0);
            }
            AccountProperty::ClonedBlocks => self.has_cloned_blocks = is_some_size,
            AccountProperty::Checkpoint => self.has_checkpoint = size.is_some(),
        }
    }

    /// Takes in what a later row says.
    pub(super) fn merge(&mut self, newer: Self) {
        self.has_dedup |= newer.has_dedup;
        self.reservation = newer.reservation.or(self.reservation);
        self.refreservation = newer.refreservation.or(self.refreservation);
        self.used_by_refreservation = newer.used_by_refreservation.or(self.used_by_refreservation);
        self.has_deduped_blocks |= newer.has_deduped_blocks;
        self.has_cloned_blocks |= newer.has_cloned_blocks;
        self.has_checkpoint |= newer.has_checkpoint;
    }
}

/// An account, and the `used` of its dataset, against which a reservation counts.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) account: Account,
    pub(super) used: Option<Bytes>,
    /// Whether a question about the dataset or its pool has failed.
    pub(super) is_unanswered: bool,
}

/// The accounts of datasets, by name.
#[derive(Default)]
pub(super) struct Accounts(HashMap<Box<str>, Entry>);

/// What some snapshots of one dataset free.
pub(super) struct Loss<'a> {
    pub(super) dataset: &'a str,
    pub(super) at_most: Option<Total>,
    /// `None` unless the newest snapshot is one of them.
    pub(super) inherited: Option<Inherited>,
}

/// The bytes that were born in the last stretch of a dataset's snapshots, and that its volume still
/// has. Once that stretch is gone they are the volume's own, and count against its `refreservation`.
#[derive(Clone, Copy)]
pub(super) enum Inherited {
    Exactly(Total),
    AtMost(Total),
    Unknown,
}

impl Accounts {
    /// The accounts of the datasets of which a listing tells anything.
    pub(super) fn listed(datasets: &[Dataset]) -> Self {
        let mut accounts = Self::default();
        for dataset in datasets {
            let Some(volume) = &dataset.volume else {
                continue;
            };
            let mut account = volume.account;
            if account.used_by_refreservation.is_none() {
                account.used_by_refreservation = reserved_in_zvol(volume);
            }
            if account != Account::default() {
                let entry = Entry {
                    account,
                    used: volume.figures.used,
                    is_unanswered: false,
                };
                accounts.insert(&dataset.name, entry);
            }
        }
        accounts
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn insert(&mut self, dataset: &str, entry: Entry) {
        self.0.insert(dataset.into(), entry);
    }

    pub(super) fn has(&self, dataset: &str) -> bool {
        self.0.contains_key(dataset)
    }

    /// Adds to a figure every reason for which the pool may gain something else. `losses` are its parts.
    pub(super) fn qualify(&self, freed: &mut Freed, losses: &[Loss]) {
        // By each dataset that has a reservation: the most that is freed in it and below it.
        let mut freed_below: HashMap<&str, u128> = HashMap::default();
        for loss in losses {
            let own = self.0.get(loss.dataset).copied().unwrap_or_default();
            if let Some(caveat) = loss.inherited.and_then(|bytes| own.released(bytes)) {
                freed.note(caveat);
            }
            if loss.at_most == Some(Total(0)) {
                continue;
            }
            if own.account.has_dedup {
                freed.note(DEDUP);
            }
            for name in with_ancestors(loss.dataset) {
                let Some(entry) = self.0.get(name) else {
                    continue;
                };
                entry.qualify_for_all_below(freed);
                if entry.account.reservation > Some(Bytes::new(0)) {
                    let sum = freed_below.entry(name).or_default();
                    *sum = sum.saturating_add(loss.at_most.map_or(u128::MAX, |most| most.0));
                }
            }
        }
        for (name, bytes) in freed_below {
            if self.0[name].falls_below_reservation(bytes) {
                freed.note(RESERVATION);
            }
        }
    }
}

impl Entry {
    /// Adds the caveats that hold for this dataset and for every one below it.
    fn qualify_for_all_below(&self, freed: &mut Freed) {
        for (applies, caveat) in [
            (self.account.has_deduped_blocks, DEDUP),
            (self.account.has_cloned_blocks, BLOCK_CLONING),
            (self.account.has_checkpoint, CHECKPOINT),
            (self.is_unanswered, UNANSWERED),
        ] {
            if applies {
                freed.note(caveat);
            }
        }
    }

    /// Whether the dataset may use less than its reservation once `freed` bytes are gone.
    fn falls_below_reservation(&self, freed: u128) -> bool {
        let used = Total::from(self.used.unwrap_or(Bytes::new(0)));
        let left = Total(used.0.saturating_sub(freed));
        Some(left) < self.account.reservation.map(Total::from)
    }

    /// The caveat about the room that a `refreservation` gives back, if it gives any.
    fn released(&self, inherited: Inherited) -> Option<Caveat> {
        let in_use = self.account.used_by_refreservation;
        let reserved = Total::from(in_use.or(self.account.refreservation)?);
        let (caveat, bytes) = match inherited {
            Inherited::Exactly(bytes) if in_use.is_some() => (REFRESERVATION, bytes),
            Inherited::Exactly(bytes) | Inherited::AtMost(bytes) => (REFRESERVATION_AT_MOST, bytes),
            Inherited::Unknown => (REFRESERVATION_AT_MOST, reserved),
        };
        match bytes.min(reserved) {
            Total(0) => None,
            bytes => Some(caveat.with_amount(bytes)),
        }
    }
}

/// A dataset's name, and those of the datasets that it is in. The last is the pool's.
pub(super) fn with_ancestors(dataset: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(dataset), |name| Some(name.rsplit_once('/')?.0))
}

/// The `usedbyrefreservation` of a zvol that is no clone. It has no children, so that is all of `used`
/// besides its data and its snapshots. A small rest may be rounding, and is passed over.
fn reserved_in_zvol(volume: &Volume) -> Option<Bytes> {
    if volume.is_zvol != Some(true) || volume.origin.is_some() {
        return None;
    }
    let used = volume.figures.used?.get();
    let besides_data = used.checked_sub(volume.figures.referenced?.get())?;
    let rest = besides_data.checked_sub(volume.used_by_snapshots?.get())?;
    if rest > used / 50 {
        Some(Bytes::new(rest))
    } else {
        None
    }
}
