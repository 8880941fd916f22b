//! What keeps a subvolume from being deleted, or from being deleted alone.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::header::Listed;
use super::layout::TOP_LEVEL;
use super::manager::Manager;
use super::mounts::Mounts;
use super::path_date::PathDate;
use crate::forest::{Bundles, Forest, Ix, Kind, Nesting, Obstacle, Protection, Reason};

/// Gives the forest its obstacles, protections, nestings and bundles. `listed` is by object.
pub(super) fn install(forest: &mut Forest, listed: &[Listed], default: u64, mounts: &Mounts) {
    let by_id: HashMap<u64, Ix> = listed
        .iter()
        .map(|Listed { subvolume, .. }| subvolume.id)
        .zip(forest.indices())
        .collect();
    for (ix, Listed { subvolume, .. }) in forest.indices().zip(listed) {
        let link = subvolume.link.as_ref();
        let container = link.and_then(|link| by_id.get(&link.container)).copied();
        let is_locked_in =
            container.is_some_and(|outer| listed[outer.get()].subvolume.is_read_only());
        let words = match in_use(subvolume.id, default, mounts) {
            None if is_locked_in => Some("it lies inside a read-only subvolume"),
            words => words,
        };
        if let Some(words) = words {
            let obstacle = Obstacle {
                reason: Reason::Pinned,
                words: words.into(),
            };
            forest.obstacles.insert(ix, obstacle);
        }
        // A clone, a container's layer, and a root that has yet to be booted all look like this.
        let path = subvolume.known_path();
        if forest[ix].kind == Kind::Snapshot
            && !subvolume.is_read_only()
            && Manager::of(path).is_none()
            && PathDate::of(path).is_none()
        {
            forest.protections.insert(ix, Protection::PossibleClone);
        }
        if let Some(outer) = container
            && forest[outer].kind == Kind::Snapshot
        {
            forest.nestings.push(Nesting { outer, inner: ix });
        }
    }
    forest.bundles = bundles(listed);
}

/// How the system uses a subvolume, in words.
pub(super) fn in_use(id: u64, default: u64, mounts: &Mounts) -> Option<&'static str> {
    Some(match id {
        TOP_LEVEL => "it is the top level",
        _ if id == default => "it is the default subvolume",
        _ if mounts.has_mounted(id) => "it is mounted",
        // btrfs would delete this one, under whoever uses it.
        _ if mounts.is_mounted_in_any_namespace(id) => {
            "it is mounted in another namespace, such as a container's"
        }
        _ => return None,
    })
}

/// What the subvolumes of one bundle have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Occasion<'a> {
    /// snapper's `pre` with this number in this folder, and its `post`.
    Change { folder: &'a [u8], pre: u64 },
    /// To Timeshift, the `@` and the `@home` in one folder are one snapshot.
    Folder(&'a [u8]),
}

fn bundles(listed: &[Listed]) -> Bundles {
    let mut members: BTreeMap<Occasion, Vec<Ix>> = BTreeMap::new();
    for (position, member) in listed.iter().enumerate() {
        if let Some(occasion) = occasion(member) {
            members.entry(occasion).or_default().push(Ix::new(position));
        }
    }
    let mut bundles = Bundles::default();
    for members in members.into_values() {
        if members.len() > 1 {
            bundles.add(members);
        }
    }
    bundles
}

fn occasion(Listed { subvolume, info }: &Listed) -> Option<Occasion<'_>> {
    let path = subvolume.known_path();
    Some(match Manager::of(path)? {
        // One that is no `post` is alone under its number, unless a `post` names it.
        Manager::Snapper { before, number } => Occasion::Change {
            folder: before,
            pre: info
                .as_ref()
                .and_then(|info| info.pre_number)
                .unwrap_or(number),
        },
        Manager::Timeshift { volume, .. } => Occasion::Folder(&path[..path.len() - volume.len()]),
    })
}
