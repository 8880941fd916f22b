//! What each subvolume is a version of, from its root item and its path.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::layout::TOP_LEVEL;
use super::manager::Manager;
use super::parents::{Source, Version};
use super::path_date::PathDate;
use super::subvolumes::{Subvolume, Subvolumes};
use crate::forest::{Kind, Object};

/// Describes each subvolume as a version. `objects` and the result are in the order of the subvolumes.
pub(super) fn of<'a>(
    subvolumes: &Subvolumes,
    objects: impl Iterator<Item = &'a Object>,
) -> Vec<Version> {
    let top = subvolumes.position(TOP_LEVEL);
    let top_has_uuid = top.is_some_and(|top| subvolumes.all[top].item.uuid.get().is_some());
    let mut received: HashMap<u128, Source> = HashMap::default();
    let mut versions = Vec::new();
    for (subvolume, object) in subvolumes.all.iter().zip(objects) {
        let item = &subvolume.item;
        let is_top = subvolume.id == TOP_LEVEL;
        let mut version = Version {
            own: item.uuid.get().map(Source::Uuid),
            source: item.parent_uuid.get().map(Source::Uuid),
            is_snapshot: object.kind == Kind::Snapshot,
            received: None,
            made: item.otransid.get(),
            changed: item.ctransid.get(),
            lower_number: None,
        };
        if is_top && !top_has_uuid {
            version.own = Some(Source::TopLevel);
        }
        if subvolume.is_received() && subvolume.path.is_ok() {
            let source = received_source(subvolume, &received);
            if let Some(uuid) = item.uuid.get() {
                received.insert(uuid, source.clone());
            }
            version.source = Some(source);
            version.received = object.created;
        } else if version.source.is_none() && subvolume.was_snapshotted && !is_top && !top_has_uuid
        {
            version.source = Some(Source::TopLevel);
        }
        versions.push(version);
    }
    find_lower_numbers(&subvolumes.all, &mut versions);
    versions
}

/// What a received snapshot is a copy of. `earlier` has that for those with lower ids, by their UUIDs.
fn received_source(subvolume: &Subvolume, earlier: &HashMap<u128, Source>) -> Source {
    let path = subvolume.known_path();
    if let Some(Manager::Snapper { before, .. }) = Manager::of(path) {
        return Source::Received(vec![before.into(), Vec::new()]);
    }
    if let Some(date) = PathDate::of(path) {
        return Source::Received(date.rest_of(path));
    }
    // Nothing tells whether `vm-1` and `vm-2` are two nights or two machines, but for how they were sent.
    let base = subvolume.item.parent_uuid.get();
    match base.and_then(|uuid| earlier.get(&uuid)) {
        Some(source) => source.clone(),
        None => Source::Received(vec![path.into()]),
    }
}

/// On a transactional system, each update is a copy of the snapshot before it, which is then changed.
fn find_lower_numbers(subvolumes: &[Subvolume], versions: &mut [Version]) {
    let mut numbered: BTreeMap<(&[u8], u64), usize> = BTreeMap::new();
    for (position, subvolume) in subvolumes.iter().enumerate() {
        if let Some(Manager::Snapper { before, number }) = Manager::of(subvolume.known_path()) {
            numbered.insert((before, number), position);
        }
    }
    let mut last: Option<(&[u8], usize)> = None;
    for ((folder, _), position) in numbered {
        let version = &mut versions[position];
        let is_update = version.is_snapshot
            && matches!(version.source, Some(Source::Uuid(_)))
            && subvolumes[position].is_changed();
        if let Some((last_folder, lower)) = last
            && last_folder == folder
            && is_update
        {
            version.lower_number = Some(lower);
        }
        last = Some((folder, position));
    }
}
