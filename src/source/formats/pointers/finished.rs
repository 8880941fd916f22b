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

    /// `None` for the origin.
    pub(super) fn label_of(&self, ix: Ix) -> Option<Label> {
        Some(self.preorder[ix.get().checked_sub(1)?])
    }

    /// `None` for a tag that has been deleted.
    pub(super) fn object_of(&self, target: Option<Tag>) -> Option<Ix> {
        let Some(tag) = target else {
            return Some(ORIGIN);
        };
        let (versions, label) = (&self.store.versions, self.store.label(tag).ok()?);
        Some(Ix::new(self.preorder.partition_point(|&other| {
            versions.rank(other) <= versions.rank(label)
        })))
    }
}

pub(super) fn forest(store: &Store, geometry: Geometry) -> Forest {
    let (mut draft, mut sharing, size) = (
        Draft::default(),
        SharingBuilder::default(),
        Some(geometry.bytes(geometry.chunks)),
    );
    draft.push(
        "origin",
        "origin",
        Object {
            size,
            stored: size,
            ..Object::new(Kind::Volume)
        },
    );
    let labels = store.versions.preorder();
    // By version: its object, and the holders in its subtree.
    let mut places: HashMap<Label, (Ix, Range<u32>)> = HashMap::default();
    for &label in &labels {
        let version = &store.versions[label];
        let object = Object {
            parent: Some(version.parent.map_or(ORIGIN, |parent| places[&parent].0)),
            created: version.created,
            size,
            stored: Some(geometry.bytes(version.addresses.len() as u64)),
            ..Object::new(if version.tag.is_some() {
                Kind::Snapshot
            } else {
                Kind::Ghost
            })
        };
        let (id, first) = (store.versions.id(label), sharing.next_number());
        let ix = draft.push(&id, &id, object);
        if version.tag.is_some() {
            sharing.enrol(ix);
        }
        places.insert(label, (ix, first..sharing.next_number()));
    }
    for label in labels.iter().rev() {
        let end = places[label].1.end;
        if let Some((_, holders)) = store.versions[*label]
            .parent
            .and_then(|parent| places.get_mut(&parent))
        {
            holders.end = holders.end.max(end);
        }
    }
    for list in store.lists() {
        for readers in readers(
            list.iter()
                .map(|exception| places[&exception.label].1.clone()),
        ) {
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

/// Who reads each exception of one list: those in its subtree, less the subtrees nested in that.
/// The subtrees come in preorder.
fn readers(subtrees: impl Iterator<Item = Range<u32>>) -> Vec<HolderSet> {
    // Each subtree that is still open, cut down to the part after its last nested one.
    let (mut open, mut all): (Vec<(Range<u32>, HolderSet)>, Vec<HolderSet>) = Default::default();
    for subtree in subtrees.chain(std::iter::once(u32::MAX..u32::MAX)) {
        while let Some((rest, mut readers)) = open.pop_if(|(rest, _)| rest.end <= subtree.start) {
            readers.push(rest);
            all.push(readers);
        }
        if let Some((rest, readers)) = open.last_mut() {
            readers.push(rest.start..subtree.start);
            rest.start = subtree.end;
        }
        open.push((subtree, HolderSet::default()));
    }
    all
}
