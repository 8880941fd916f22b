//! From gathered rows to a forest. A dataset's snapshots are neighbours, oldest first, and its
//! volume follows them.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::pool::{Dataset, Figures, Pool};
use super::{Extra, Listing, advice};
use crate::forest::{Draft, Forest, Ix, Kind, Object};
use crate::parallel;

pub(super) fn forest(mut pool: Pool, has_written: bool) -> Forest {
    let (missing, command) = (
        advice::missing_fields(&pool, has_written),
        advice::command(advice::common_root(&pool)),
    );
    // A dataset sorts directly before those inside it.
    pool.datasets
        .sort_by(|a, b| a.name.split('/').cmp(b.name.split('/')));
    parallel::each(&mut pool.datasets, Dataset::settle);

    let objects = pool.rows + pool.datasets.len();
    let mut draft = Draft::with_capacity(objects, pool.name_bytes);
    draft.problems = pool.problems;
    let mut listing = Listing {
        extras: Vec::with_capacity(objects),
        volumes: HashMap::default(),
        origins: BTreeSet::new(),
        is_rounded: pool.is_rounded,
        shows_origins: pool.shows_origins,
        has_lost_rows: !draft.problems.all().is_empty(),
        command,
    };

    // The first object of each clone, by the name of its origin.
    let mut clones: HashMap<Box<str>, Vec<Ix>> = HashMap::default();
    let mut id = String::new();
    for dataset in pool.datasets {
        let (scope, first, mut parent) = (
            draft.open_scope(&dataset.name),
            Ix::new(listing.extras.len()),
            None,
        );
        for snapshot in &dataset.snapshots {
            let name = dataset.name_of(snapshot);
            id.clear();
            id.extend([&dataset.name, "@", name]);
            parent = Some(draft.push(
                &id,
                name,
                listing.object(Kind::Snapshot, parent, snapshot.figures),
            ));
        }
        if let Some(volume) = dataset.volume {
            draft.push(
                &dataset.name,
                &dataset.name,
                listing.object(Kind::Volume, parent, volume.figures),
            );
            if let Some(origin) = &volume.origin {
                clones.entry(origin.clone()).or_default().push(first);
            }
            listing.volumes.insert(scope, volume);
        }
    }
    for origin in (0..listing.extras.len())
        .filter(|_| !clones.is_empty())
        .map(Ix::new)
    {
        for &first in clones.get(draft.id(origin)).into_iter().flatten() {
            draft[first].parent = Some(origin);
            listing.origins.insert(origin.get());
        }
    }

    let (mut forest, listing) = (draft.link(), Arc::new(listing));
    (forest.missing_fields, forest.is_approximate) = (missing, listing.is_rounded);
    forest.capabilities.headers = Some(Box::new(listing.clone()));
    forest.capabilities.reclaim = Some(Box::new(listing));
    forest
}

impl Listing {
    /// Keeps what an object has no room for.
    fn object(&mut self, kind: Kind, parent: Option<Ix>, figures: Figures) -> Object {
        let Figures {
            created,
            txg,
            used,
            referenced,
            written,
        } = figures;
        self.extras.push(Extra { txg, written });
        Object {
            parent,
            created,
            size: referenced,
            stored: written.map(|written| written.min(referenced.unwrap_or(written))),
            // A volume's `used` includes its children and its reservations.
            exclusive: used.filter(|_| kind == Kind::Snapshot),
            ..Object::new(kind)
        }
    }
}
