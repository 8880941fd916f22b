//! How far the rows of one dataset can be trusted.
//!
//! All that a dataset's snapshots and its volume have written, less what the volume references, is
//! `usedbysnapshots`. If that fails, either rows were left out, or the dataset was written to while
//! `zfs` read them one after another. A saved listing cannot tell which. In a live one no row is left
//! out, so there only the row of the volume is set aside.

use super::chain::{Amount, Chain, Reckoning};
use super::dataset::Order;
use crate::forest::Caveat;

/// Why neighbours in the listing may be none in the dataset.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    RowsMissing,
    /// The rows of a saved listing do not add up, and its volume is in use.
    Unbalanced,
    /// Snapshots were destroyed or renamed during a live listing, or since.
    Changed,
    OrderUnknown,
}

impl Doubt {
    pub(super) fn caveat(self) -> Caveat {
        Caveat::widening(match self {
            Self::RowsMissing => {
                "rows are missing or contradict each other, so only the sum of used is certain"
            }
            Self::Unbalanced => {
                "the rows do not add up, as when the dataset is busy or some are left out, so only the sum of used is certain"
            }
            Self::Changed => {
                "snapshots have come or gone since zfs began to list them, so only the sum of used is certain; load the source again"
            }
            Self::OrderUnknown => {
                "the listing is not in order of time and has no times, so only the sum of used is certain"
            }
        })
    }
}

/// What is true of a dataset as a whole.
#[derive(Clone, Copy)]
pub(super) struct Audit {
    pub(super) doubt: Option<Doubt>,
    /// Whether the volume's row is of another moment than those of the snapshots.
    pub(super) is_busy: bool,
    pub(super) sum_of_used: Amount,
}

impl Audit {
    pub(super) fn of(chain: Chain) -> Self {
        let all = &chain.dataset.snapshots;
        let mut audit = Self {
            doubt: None,
            is_busy: false,
            sum_of_used: chain.sum_of_used(all),
        };
        if chain.dataset.order == Order::Unknown {
            audit.doubt = Some(Doubt::OrderUnknown);
        } else if chain.listing.has_lost_rows {
            audit.doubt = Some(Doubt::RowsMissing);
        } else if !adds_up(chain) {
            let is_volume_in_use = chain.written(all.end).is_some_and(|bytes| bytes.low > 0);
            match (chain.listing.is_live, snapshots_agree(chain)) {
                (true, true) => audit.is_busy = true,
                (true, false) => audit.doubt = Some(Doubt::Changed),
                (false, true) if is_volume_in_use => audit.doubt = Some(Doubt::Unbalanced),
                (false, _) => audit.doubt = Some(Doubt::RowsMissing),
            }
        }
        audit
    }
}

/// Whether the figures of a dataset's snapshots agree with its `usedbysnapshots`, if that is listed.
fn adds_up(chain: Chain) -> bool {
    let all = &chain.dataset.snapshots;
    let Some(total) = chain.used_by_snapshots() else {
        return true;
    };
    if all.is_empty() {
        return true;
    }
    if lacks_its_start(chain) {
        return false;
    }
    match chain.reckon(all) {
        Reckoning::Between(freed) => freed.low <= total.high && total.low <= freed.high,
        Reckoning::AtLeast(low) => low <= total.high,
        Reckoning::Contradiction => false,
    }
}

/// Whether the snapshots of a dataset agree among themselves. The `used` of the newest does not count,
/// since it changes with the volume.
fn snapshots_agree(chain: Chain) -> bool {
    let all = &chain.dataset.snapshots;
    let older = all.start..all.end - 1;
    !lacks_its_start(chain)
        && (older.is_empty() || !matches!(chain.reckon(&older), Reckoning::Contradiction))
}

/// Only a clone's first snapshot has blocks that it has not written.
fn lacks_its_start(chain: Chain) -> bool {
    let inherited = chain.inherited(chain.dataset.snapshots.start);
    inherited.is_some_and(|bytes| bytes.low > 0) && chain.listing.shows.origins && !chain.is_clone()
}
