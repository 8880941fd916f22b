//! From gathered rows to a forest. A dataset's snapshots are neighbours, oldest first, and its
//! volume follows them.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::bounds::Bounds;
use super::dataset::{Dataset, Figures, Ties};
use super::destroy::Destroy;
use super::order::Order;
use super::pool::Pool;
use super::select::Ranges;
use super::{Extra, Listed, Listing, advice, replication};
use crate::forest::{Conventions, Draft, Forest, Ix, Kind, Object, Obstacle};
use crate::parallel;
use crate::text::counted;

const CONVENTIONS: Conventions = Conventions {
    scopes_are_lines: true,
    ..Conventions::PLAIN
};

pub(super) fn forest(mut pool: Pool, has_written: bool) -> Forest {
    // A dataset sorts directly before those inside it.
    pool.datasets
        .sort_by(|a, b| a.name.split('/').cmp(b.name.split('/')));
    parallel::each(&mut pool.datasets, |dataset| {
        dataset.merge_rows();
        dataset.put_in_order(pool.has_spelled_dates);
    });
    let missing = advice::missing_fields(&pool, has_written);
    // `zfs get` of everything but `written` is what an old version is asked for.
    let is_old = |dataset: &Dataset| {
        dataset.volume.as_ref().is_some_and(|volume| {
            volume.used_by_snapshots.is_some()
                && volume.figures.txg.is_some()
                && volume.figures.written.is_none()
        })
    };
    let takes_lists = has_written && !pool.datasets.iter().any(is_old);
    let objects = pool.rows + pool.datasets.len();
    let mut listing = Listing {
        extras: Vec::with_capacity(objects),
        datasets: Vec::with_capacity(pool.datasets.len()),
        guids: Vec::new(),
        ties: BTreeMap::new(),
        is_rounded: pool.is_rounded,
        shows_origins: pool.shows_origins,
        shows_clones: pool.shows_clones,
        shows_holds: pool.shows_holds,
        shows_guids: pool.shows_guids,
        has_lost_rows: !pool.problems.all().is_empty(),
        command: advice::command(advice::common_root(&pool)),
    };
    let mut name_times: usize = 0;
    let add_all = || {
        let mut all = Vec::with_capacity(objects);
        name_times = pool
            .datasets
            .iter()
            .map(|dataset| listing.add(dataset, &mut all))
            .sum();
        all
    };
    let mut draft = Draft::side_by_side(add_all, (objects, pool.name_bytes), |labels| {
        for dataset in &pool.datasets {
            labels.open_scope(&dataset.name);
            for snapshot in &dataset.snapshots {
                labels.push_parts([&dataset.name, "@"], dataset.name_of(snapshot));
            }
            dataset
                .volume
                .as_ref()
                .inspect(|_| labels.push(&dataset.name, &dataset.name));
        }
    });
    draft.problems = pool.problems;
    for (listed, dataset) in listing.datasets.iter_mut().zip(pool.datasets) {
        listed.volume = dataset.volume;
    }
    listing.link_clones(&mut draft);

    let mut forest = draft.link(CONVENTIONS);
    forest.missing_fields = missing;
    forest.is_approximate = listing.is_rounded;
    forest.obstacles = listing
        .ties
        .iter()
        .map(|(&at, ties)| (Ix::new(at), obstacle(ties)))
        .collect();
    replication::protect_bases(&listing, &mut forest);
    if name_times > 0 {
        forest.add_fact("times_from_names", "name times", name_times);
    }
    if let Some((count, example)) = pool.bad_dates {
        forest.remarks.push(format!(
            "{} of creation cannot be read, such as '{example}'; zfs prints exact times with -p",
            counted(count, "value")
        ));
    }
    let unordered = listing
        .datasets
        .iter()
        .filter(|dataset| dataset.order == Order::Unknown);
    forest.unordered = unordered
        .filter_map(|dataset| forest.scope(Ix::new(dataset.snapshots.start)))
        .collect();
    let listing = Arc::new(listing);
    forest.capabilities.removal = Some(Box::new(Destroy { takes_lists }));
    forest.capabilities.headers = Some(Box::new(listing.clone()));
    forest.capabilities.selector = Some(Box::new(Ranges(listing.clone())));
    forest.capabilities.reclaim = Some(Box::new(Bounds::new(listing)));
    forest
}

fn obstacle(ties: &Ties) -> Obstacle {
    let tag = ties
        .tag
        .as_ref()
        .map(|tag| format!(" ({tag})"))
        .unwrap_or_default();
    let holds = (ties.holds > 0).then(|| format!("it has {}{tag}", counted(ties.holds, "hold")));
    let clones = ties
        .clones
        .as_ref()
        .map(|names| format!("it is the origin of the clone {names}"));
    Obstacle {
        is_clone: holds.is_none(),
        words: Vec::from_iter(holds.into_iter().chain(clones)).join(", and "),
    }
}

impl Listing {
    /// Returns how many of its snapshots have their time from their name.
    fn add(&mut self, dataset: &Dataset, objects: &mut Vec<Object>) -> usize {
        let first = objects.len();
        let mut parent = None;
        let mut name_times = 0;
        for snapshot in &dataset.snapshots {
            let ties = dataset.ties.get(dataset.name_of(snapshot));
            self.ties
                .extend(ties.map(|ties| (objects.len(), ties.clone())));
            let object = self.object(
                Kind::Snapshot,
                parent.replace(Ix::new(objects.len())),
                snapshot.figures,
            );
            objects.push(Object {
                created_inferred: snapshot.has_name_time,
                ..object
            });
            name_times += usize::from(snapshot.has_name_time);
        }
        self.datasets.push(Listed {
            snapshots: first..objects.len(),
            volume: None,
            order: dataset.order,
        });
        objects.extend(
            dataset
                .volume
                .as_ref()
                .map(|volume| self.object(Kind::Volume, parent, volume.figures)),
        );
        name_times
    }

    /// Hangs the first object of each clone on its origin, if that is listed.
    fn link_clones(&mut self, draft: &mut Draft) {
        let mut clones: HashMap<&str, Vec<&Listed>> = HashMap::default();
        for dataset in &self.datasets {
            if let Some(origin) = dataset
                .volume
                .as_ref()
                .and_then(|volume| volume.origin.as_deref())
            {
                clones.entry(origin).or_default().push(dataset);
            }
        }
        for origin in (0..self.extras.len())
            .filter(|_| !clones.is_empty())
            .map(Ix::new)
        {
            for clone in clones.get(draft.id(origin)).into_iter().flatten() {
                draft[Ix::new(clone.snapshots.start)].parent = Some(origin);
                let names = &mut self.ties.entry(origin.get()).or_default().clones;
                names.get_or_insert_with(|| draft.id(Ix::new(clone.snapshots.end)).into());
            }
        }
    }

    /// Keeps what an object has no room for.
    fn object(&mut self, kind: Kind, parent: Option<Ix>, figures: Figures) -> Object {
        let Figures {
            created,
            txg,
            guid,
            used,
            referenced,
            written,
        } = figures;
        self.extras.push(Extra { txg, written });
        if self.shows_guids {
            self.guids.push(guid);
        }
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
