//! A store as a forest. Object 0 is the origin, and the versions follow in preorder.

use std::ops::Range;

use foldhash::HashMap;

use super::script::Geometry;
use super::store::Store;
use super::versions::{Label, Tag};
use crate::forest::{Conventions, Draft, Forest, HolderSet, Ix, Kind, Object, SharingBuilder};

const ORIGIN: Ix = Ix::new(0);

/// The store behind a forest.
pub(super) struct Finished {
    pub(super) store: Store,
    pub(super) geometry: Geometry,
    preorder: Vec<Label>,
}

impl Finished {
    pub(super) fn new(store: Store, geometry: Geometry) -> Self {
        Self {
            preorder: store.versions.preorder(),
            store,
            geometry,
        }
    }

    /// The version behind an object, or `None` for the origin.
    pub(super) fn label_of(&self, ix: Ix) -> Option<Label> {
        Some(self.preorder[ix.get().checked_sub(1)?])
    }

    /// The object of a snapshot or of the origin, or `None` for a tag that has been deleted.
    pub(super) fn object_of(&self, target: Option<Tag>) -> Option<Ix> {
        let Some(tag) = target else {
            return Some(ORIGIN);
        };
        let versions = &self.store.versions;
        let rank = versions.rank(self.store.label(tag).ok()?);
        let up_to_it = self
            .preorder
            .partition_point(|&other| versions.rank(other) <= rank);
        Some(Ix::new(up_to_it))
    }
}

/// Where a version is in the forest.
struct Placed {
    ix: Ix,
    /// The numbers of the holders in its subtree.
    holders: Range<u32>,
}

/// Makes the forest of a store, with the sharing index of its exceptions.
pub(super) fn forest(store: &Store, geometry: Geometry) -> Forest {
    let mut draft = Draft::default();
    let mut sharing = SharingBuilder::default();
    let placed = add_objects(store, geometry, &mut draft, &mut sharing);
    for list in store.lists() {
        let subtrees = list
            .iter()
            .map(|exception| placed[&exception.label].holders.clone());
        for readers in readers(subtrees) {
            sharing.add(&readers, Some(geometry.bytes(1)));
        }
    }

    let mut forest = draft.link(Conventions::PLAIN);
    sharing.install(&mut forest);
    forest.add_fact(
        "store_bytes",
        "chunk store",
        geometry.bytes(store.chunks() as u64),
    );
    forest
}

/// Adds the origin and the versions, and enrols the tagged ones as holders in preorder.
fn add_objects(
    store: &Store,
    geometry: Geometry,
    draft: &mut Draft,
    sharing: &mut SharingBuilder,
) -> HashMap<Label, Placed> {
    let size = Some(geometry.bytes(geometry.chunks));
    let origin = Object {
        size,
        stored: size,
        ..Object::new(Kind::Volume)
    };
    draft.push("origin", "origin", origin);
    let labels = store.versions.preorder();
    let mut placed: HashMap<Label, Placed> = HashMap::default();
    for &label in &labels {
        let version = &store.versions[label];
        let kind = match version.tag {
            Some(_) => Kind::Snapshot,
            None => Kind::Ghost,
        };
        let object = Object {
            parent: Some(version.parent.map_or(ORIGIN, |parent| placed[&parent].ix)),
            created: version.created,
            size,
            stored: Some(geometry.bytes(version.addresses.len() as u64)),
            ..Object::new(kind)
        };
        let id = store.versions.id(label);
        let ix = draft.push(&id, &id, object);
        let first = sharing.next_number();
        if kind == Kind::Snapshot {
            sharing.enrol(ix);
        }
        let holders = first..sharing.next_number();
        placed.insert(label, Placed { ix, holders });
    }
    // A subtree ends where that of its last child does.
    for &label in labels.iter().rev() {
        let end = placed[&label].holders.end;
        if let Some(parent) = store.versions[label].parent
            && let Some(Placed { holders, .. }) = placed.get_mut(&parent)
        {
            holders.end = holders.end.max(end);
        }
    }
    placed
}

/// Who reads each exception of one list: those in its subtree, less the subtrees nested in that.
/// The subtrees come in preorder. With `0..5` and `1..3`, the outer one is read by 0, 3 and 4.
fn readers(subtrees: impl Iterator<Item = Range<u32>>) -> Vec<HolderSet> {
    /// A subtree in which further ones may be nested.
    struct Open {
        /// Its readers before the last nested subtree.
        readers: HolderSet,
        /// Its holders after the last nested subtree.
        rest: Range<u32>,
    }
    /// This follows the last subtree, and closes all that are still open.
    const END: Range<u32> = u32::MAX..u32::MAX;

    let mut open: Vec<Open> = Vec::new();
    let mut all = Vec::new();
    for subtree in subtrees.chain([END]) {
        while let Some(mut closed) = open.pop_if(|outer| outer.rest.end <= subtree.start) {
            closed.readers.push(closed.rest);
            all.push(closed.readers);
        }
        if let Some(outer) = open.last_mut() {
            outer.readers.push(outer.rest.start..subtree.start);
            outer.rest.start = subtree.end;
        }
        open.push(Open {
            readers: HolderSet::default(),
            rest: subtree,
        });
    }
    all
}
