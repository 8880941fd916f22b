//! From gathered rows to a forest. A dataset's snapshots are neighbours, oldest first, and its
//! volume follows them.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::accounts::Accounts;
use super::bounds::Bounds;
use super::dataset::{Dataset, Figures, Order, Ties};
use super::destroy::Destroy;
use super::exact::Exact;
use super::listing::{Extra, Listed, Listing};
use super::pool::{BadDates, ListingKind, Pool};
use super::select::Stretches;
use super::system::System;
use super::{advice, files, replication};
use crate::forest::{Conventions, Draft, Forest, Ix, Kind, LabelRoom, Object, Obstacle, Reason};
use crate::parallel;
use crate::text::counted;

const CONVENTIONS: Conventions = Conventions {
    scopes_are_lines: true,
    ..Conventions::PLAIN
};

/// Links the rows of a saved listing into a forest.
pub(super) fn forest(pool: Pool) -> Forest {
    let accounts = Accounts::listed(&pool.datasets);
    link(pool, ListingKind::Saved, accounts).0
}

/// Links the rows of a live listing into a forest that can ask `system` for more.
pub(super) fn live_forest(
    pool: Pool,
    listing_kind: ListingKind,
    system: Arc<dyn System>,
) -> Forest {
    let (mut forest, bounds) = link(pool, listing_kind, Accounts::default());
    files::offer(&mut forest, bounds.listing.clone(), system.clone());
    forest.capabilities.exact_reclaim = Some(Box::new(Exact {
        bounds,
        system,
        has_written: listing_kind == ListingKind::Live,
    }));
    forest
}

/// Makes the forest, with the capabilities that every listing has.
fn link(mut pool: Pool, listing_kind: ListingKind, accounts: Accounts) -> (Forest, Arc<Bounds>) {
    // A dataset sorts directly before those inside it.
    pool.datasets
        .sort_by(|a, b| a.name.split('/').cmp(b.name.split('/')));
    parallel::each(&mut pool.datasets, |dataset| {
        dataset.merge_rows();
        dataset.put_in_order(pool.has_spelled_dates);
    });
    let missing_fields = advice::missing_fields(&pool, listing_kind);
    let takes_lists = listing_kind != ListingKind::LiveWithoutWritten
        && !pool.datasets.iter().any(is_from_old_version);

    let mut listing = Listing::with_room_for(&pool, listing_kind);
    let mut draft = draft(&pool, &mut listing);
    draft.problems = pool.problems;
    for (listed, dataset) in listing.datasets.iter_mut().zip(pool.datasets) {
        listed.volume = dataset.volume;
    }
    listing.link_clones(&mut draft);

    let mut forest = draft.link(CONVENTIONS);
    forest.missing_fields = missing_fields;
    listing.annotate(&mut forest);
    if let Some(BadDates { count, first }) = pool.bad_dates {
        forest.remarks.push(format!(
            "{} of creation cannot be read, such as '{first}'; zfs prints exact times with -p",
            counted(count, "value")
        ));
    }
    let listing = Arc::new(listing);
    forest.capabilities.removal = Some(Box::new(Destroy { takes_lists }));
    forest.capabilities.headers = Some(Box::new(listing.clone()));
    forest.capabilities.selector = Some(Box::new(Stretches(listing.clone())));
    let bounds = Arc::new(Bounds::new(listing, accounts));
    forest.capabilities.reclaim = Some(Box::new(bounds.clone()));
    (forest, bounds)
}

/// Whether a dataset has the properties that an old version is asked for: all but `written`.
fn is_from_old_version(dataset: &Dataset) -> bool {
    let Some(volume) = &dataset.volume else {
        return false;
    };
    volume.used_by_snapshots.is_some()
        && volume.figures.txg.is_some()
        && volume.figures.written.is_none()
}

/// Makes the objects on one thread, and their names in the same order on another.
fn draft(pool: &Pool, listing: &mut Listing) -> Draft {
    Draft::side_by_side(
        || listing.add_all(pool),
        LabelRoom {
            objects: pool.most_objects(),
            text_bytes: pool.name_bytes,
        },
        |labels| {
            for dataset in &pool.datasets {
                labels.open_scope(&dataset.name);
                for snapshot in &dataset.snapshots {
                    labels.push_parts([&dataset.name, "@"], dataset.name_of(snapshot));
                }
                if dataset.volume.is_some() {
                    labels.push(&dataset.name, &dataset.name);
                }
            }
        },
    )
}

/// Says why `zfs destroy` would refuse a snapshot.
fn obstacle(ties: &Ties) -> Obstacle {
    let is_pinned = ties.user_holds > 0;
    let mut reasons = Vec::new();
    if is_pinned {
        let user_holds = counted(ties.user_holds, "hold");
        reasons.push(match &ties.tag {
            Some(tag) => format!("it has {user_holds} ({tag})"),
            None => format!("it has {user_holds}"),
        });
    }
    if let Some(names) = &ties.clones {
        reasons.push(format!("it is the origin of the clone {names}"));
    }
    Obstacle {
        reason: if is_pinned {
            Reason::Pinned
        } else {
            Reason::Cloned
        },
        words: reasons.join(", and "),
    }
}

impl Listing {
    /// A listing that has no objects yet.
    fn with_room_for(pool: &Pool, listing_kind: ListingKind) -> Self {
        Self {
            extras: Vec::with_capacity(pool.most_objects()),
            datasets: Vec::with_capacity(pool.datasets.len()),
            guids: Vec::new(),
            ties: BTreeMap::new(),
            shows: pool.shows,
            is_rounded: pool.is_rounded,
            has_lost_rows: !pool.problems.all().is_empty(),
            is_live: listing_kind != ListingKind::Saved,
            name_times: 0,
            command: advice::command(advice::common_root(pool)),
        }
    }

    /// Makes the objects of every dataset.
    fn add_all(&mut self, pool: &Pool) -> Vec<Object> {
        let mut objects = Vec::with_capacity(pool.most_objects());
        for dataset in &pool.datasets {
            self.add_dataset(dataset, &mut objects);
        }
        objects
    }

    /// Appends the snapshots and the volume of a dataset, each as the child of the one before.
    fn add_dataset(&mut self, dataset: &Dataset, objects: &mut Vec<Object>) {
        let first = objects.len();
        let mut parent = None;
        for snapshot in &dataset.snapshots {
            let position = objects.len();
            if let Some(ties) = dataset.ties.get(dataset.name_of(snapshot)) {
                self.ties.insert(position, ties.clone());
            }
            self.add_extras(&snapshot.figures);
            self.name_times += usize::from(snapshot.has_name_time);
            objects.push(Object {
                created_inferred: snapshot.has_name_time,
                exclusive: snapshot.figures.used,
                ..object(Kind::Snapshot, parent, &snapshot.figures)
            });
            parent = Some(Ix::new(position));
        }
        self.datasets.push(Listed {
            snapshots: first..objects.len(),
            // The volume moves here once the labels are done with the dataset.
            volume: None,
            order: dataset.order,
        });
        if let Some(volume) = &dataset.volume {
            self.add_extras(&volume.figures);
            // A volume's `used` includes its children and its reservations, so it is not `exclusive`.
            objects.push(object(Kind::Volume, parent, &volume.figures));
        }
    }

    /// Keeps the figures that the next object has no room for.
    fn add_extras(&mut self, figures: &Figures) {
        self.extras.push(Extra {
            txg: figures.txg,
            written: figures.written,
        });
        if self.shows.guids {
            self.guids.push(figures.guid);
        }
    }

    /// Hangs the first object of each clone on its origin, if that is listed, and ties the origin.
    fn link_clones(&mut self, draft: &mut Draft) {
        let mut by_origin: HashMap<&str, Vec<&Listed>> = HashMap::default();
        for dataset in &self.datasets {
            if let Some(origin) = dataset.origin() {
                by_origin.entry(origin).or_default().push(dataset);
            }
        }
        if by_origin.is_empty() {
            return;
        }
        for origin in (0..self.extras.len()).map(Ix::new) {
            let Some(clones) = by_origin.get(draft.id(origin)) else {
                continue;
            };
            let ties = self.ties.entry(origin.get()).or_default();
            for clone in clones {
                draft[Ix::new(clone.snapshots.start)].parent = Some(origin);
                if ties.clones.is_none() {
                    let volume = Ix::new(clone.snapshots.end);
                    ties.clones = Some(draft.id(volume).into());
                }
            }
        }
    }

    /// Tells the forest what stands against deleting, and how far its figures can be trusted.
    fn annotate(&self, forest: &mut Forest) {
        forest.is_approximate = self.is_rounded;
        forest.obstacles = self
            .ties
            .iter()
            .map(|(&position, ties)| (Ix::new(position), obstacle(ties)))
            .collect();
        replication::protect_bases(self, forest);
        if self.name_times > 0 {
            forest.add_fact("times_from_names", "name times", self.name_times);
        }
        forest.unordered = self
            .datasets
            .iter()
            .filter(|dataset| dataset.order == Order::Unknown)
            .filter_map(|dataset| forest.scope(Ix::new(dataset.snapshots.start)))
            .collect();
    }
}

/// An object with the figures that mean the same for snapshots and volumes.
fn object(kind: Kind, parent: Option<Ix>, figures: &Figures) -> Object {
    let stored = match (figures.written, figures.referenced) {
        (Some(written), Some(referenced)) => Some(written.min(referenced)),
        (written, _) => written,
    };
    Object {
        parent,
        created: figures.created,
        size: figures.referenced,
        stored,
        ..Object::new(kind)
    }
}
