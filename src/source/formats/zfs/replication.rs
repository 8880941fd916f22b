//! The snapshots from which the next incremental transfer starts.
//!
//! `zfs send -i` needs a snapshot that both sides have. Without one, everything is sent again, and
//! the replica's older snapshots are mostly lost. Some tools name that snapshot. Otherwise it shows
//! where both sides are in the listing, since a snapshot keeps its `guid` when it is sent:
//!
//! ```text
//! tank/a     mon  tue  wed  thu     `wed` stays for one replica, and `mon` for the other.
//! backup/a   mon  tue  wed
//! usb/a      mon
//! ```

use std::num::NonZeroU64;

use super::listing::Listing;
use crate::forest::{Forest, Ix, Kind, Protection};

/// syncoid's, and those of Proxmox's replication.
const PREFIXES: [&str; 2] = ["syncoid_", "__replicate_"];
/// Past this many comparisons, every snapshot that is in two datasets counts as a base.
const MOST_STEPS: usize = 100_000_000;

/// A snapshot as one dataset has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Instance {
    guid: NonZeroU64,
    /// Its position among the listing's datasets.
    dataset: u32,
    ix: Ix,
}

/// Protects every snapshot that its name or its guid shows to be the base of a replica.
pub(super) fn protect_bases(listing: &Listing, forest: &mut Forest) {
    let mut bases = bases_by_guid(listing);
    for ix in forest.indices() {
        let name = forest.name(ix);
        if forest[ix].kind == Kind::Snapshot
            && PREFIXES.iter().any(|&start| name.starts_with(start))
        {
            bases.push(ix);
        }
    }
    for ix in bases {
        forest.protections.insert(ix, Protection::ReplicationBase);
    }
}

/// For each dataset: the newest snapshot that it shares with each other one.
fn bases_by_guid(listing: &Listing) -> Vec<Ix> {
    let copies = copies(listing);
    // Each copy, with all copies of the same snapshot.
    let mut shared: Vec<(Instance, &[Instance])> = Vec::new();
    for same in copies.chunk_by(|a, b| a.guid == b.guid) {
        if same[0].dataset != same[same.len() - 1].dataset {
            shared.extend(same.iter().map(|&copy| (copy, same)));
        }
    }
    // A dataset's snapshots are neighbours in the forest, oldest first.
    shared.sort_unstable_by_key(|(copy, _)| copy.ix);

    let mut bases = Vec::new();
    // By dataset: the last other one for which a base with it was found.
    let mut has_base_with = vec![None; listing.datasets.len()];
    let mut steps = 0;
    for (own, same) in shared.into_iter().rev() {
        steps += same.len();
        let mut is_base = steps > MOST_STEPS;
        if !is_base {
            for other in same.iter().filter(|other| other.dataset != own.dataset) {
                let last = has_base_with[other.dataset as usize].replace(own.dataset);
                is_base |= last != Some(own.dataset);
            }
        }
        if is_base {
            bases.push(own.ix);
        }
    }
    bases
}

/// Every snapshot that has a guid, sorted.
fn copies(listing: &Listing) -> Vec<Instance> {
    let mut copies = Vec::new();
    if !listing.shows.guids {
        return copies;
    }
    for (dataset, listed) in (0..).zip(&listing.datasets) {
        for position in listed.snapshots.clone() {
            if let Some(guid) = listing.guids[position] {
                let ix = Ix::new(position);
                copies.push(Instance { guid, dataset, ix });
            }
        }
    }
    copies.sort_unstable();
    copies
}
