//! Which subvolumes are snapshots.
//!
//! To btrfs, a snapshot is just another subvolume. People make read-only archives that never were
//! copies, and writable copies that are no backups. A plan removes snapshots and never volumes, so
//! whatever could be the thing itself is a volume.

use foldhash::HashSet;

use super::layout::TOP_LEVEL;
use super::manager::Manager;
use super::subvolumes::{Subvolume, Subvolumes};
use crate::forest::Kind;

pub(super) struct Kinds {
    default: u64,
    /// The UUIDs of the subvolumes of which there is a copy.
    copied: HashSet<u128>,
    /// The UUIDs of the received snapshots.
    received: HashSet<u128>,
}

impl Kinds {
    pub(super) fn among(subvolumes: &Subvolumes) -> Self {
        let mut kinds = Self {
            default: subvolumes.default,
            copied: HashSet::default(),
            received: HashSet::default(),
        };
        for subvolume in &subvolumes.all {
            kinds.copied.extend(subvolume.item.parent_uuid.get());
            if subvolume.is_received() {
                kinds.received.extend(subvolume.item.uuid.get());
            }
        }
        kinds
    }

    pub(super) fn of(&self, subvolume: &Subvolume) -> Kind {
        if subvolume.id != TOP_LEVEL && self.is_snapshot(subvolume) {
            Kind::Snapshot
        } else {
            Kind::Volume
        }
    }

    fn is_snapshot(&self, subvolume: &Subvolume) -> bool {
        let item = &subvolume.item;
        let manager = Manager::of(subvolume.known_path());
        let source = item.parent_uuid.get();
        if subvolume.is_read_only() {
            // An archive or a container's image was never a copy.
            let is_copy = subvolume.was_snapshotted || source.is_some() || subvolume.is_received();
            return is_copy || manager.is_some();
        }
        let is_unchanged_copy = source.is_some() && !subvolume.is_changed();
        if is_unchanged_copy && source.is_some_and(|uuid| self.received.contains(&uuid)) {
            // A restore, or a transfer that broke off at its start.
            return false;
        }
        if let Some(Manager::Timeshift { .. }) = manager {
            // Timeshift's snapshots are writable.
            return true;
        }
        // Something of which snapshots are taken was restored, and has only been read since.
        let is_in_use = manager.is_none()
            && item
                .uuid
                .get()
                .is_some_and(|uuid| self.copied.contains(&uuid));
        is_unchanged_copy && !is_in_use && subvolume.id != self.default
    }
}
