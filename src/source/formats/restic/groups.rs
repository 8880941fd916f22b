//! Snapshots as a forest: a chain for each group, ordered by time.

use std::sync::Arc;

use foldhash::HashMap;

use super::group_by::{Group, GroupBy};
use super::id::Id;
use super::retention::ForgetRules;
use super::series;
use super::snapshot::Snapshot;
use crate::forest::{
    Conventions, Draft, Forest, IdStyle, Ix, Kind, Object, Obstacle, Provenance, Reason,
};
use crate::units::Clock;

const CONVENTIONS: Conventions = Conventions {
    ids: IdStyle::Hashes,
    scope_sign: " ",
    volumes_are_aliases: true,
    files_go_by_volume_name: true,
    ..Conventions::PLAIN
};

/// A snapshot may have been rewritten this often, and still follow its original.
const MOST_REWRITES: usize = 100;
/// From this many chains of one snapshot on, the grouping is probably not the one that was meant.
const FEWEST_LONE: usize = 3;

/// Links snapshots into a forest that has no figures yet. With it comes, by object, the snapshot or
/// `None` for a group.
pub(super) fn link(mut snapshots: Vec<Snapshot>, by: GroupBy) -> (Forest, Arc<[Option<Snapshot>]>) {
    snapshots.sort_unstable_by_key(|snapshot| snapshot.id);
    snapshots.dedup_by_key(|snapshot| snapshot.id);
    snapshots.sort_by(|a, b| (by.group_of(a), a.instant).cmp(&(by.group_of(b), b.instant)));

    let mut draft = Draft::default();
    let mut places = Vec::with_capacity(snapshots.len());
    let mut lengths = Vec::new();
    for chain in snapshots.chunk_by_mut(|a, b| by.group_of(a) == by.group_of(b)) {
        for twins in chain.chunk_by_mut(|a, b| a.instant == b.instant) {
            put_originals_first(twins);
        }
        add_chain(chain, by.group_of(&chain[0]), &mut draft, &mut places);
        lengths.push(chain.len());
    }
    let mut forest = draft.link(CONVENTIONS);
    forest.grouping_advice = grouping_advice(&lengths);

    let now = Clock::utc().now();
    let mut by_object = Vec::from_iter(forest.indices().map(|_| None));
    for (ix, snapshot) in places.into_iter().zip(snapshots) {
        if let Some(pin) = snapshot.pin(now) {
            let obstacle = Obstacle {
                reason: Reason::Pinned,
                words: pin.to_string(),
            };
            forest.obstacles.insert(ix, obstacle);
        }
        by_object[ix.get()] = Some(snapshot);
    }
    let by_object: Arc<[_]> = by_object.into();
    forest.capabilities.retention = Some(Box::new(ForgetRules(by_object.clone())));
    (forest, by_object)
}

/// Among snapshots of one instant, each follows the one from which it was rewritten.
fn put_originals_first(twins: &mut [Snapshot]) {
    if twins.len() < 2 {
        return;
    }
    let originals: HashMap<Id, Option<Id>> = twins
        .iter()
        .map(|twin| (twin.id, twin.fields.original))
        .collect();
    twins.sort_by_cached_key(|twin| forms_up_to(twin.id, &originals));
}

/// How many twins lie on the way from a snapshot back to its first form, the snapshot included.
fn forms_up_to(id: Id, originals: &HashMap<Id, Option<Id>>) -> usize {
    let mut count = 0;
    let mut next = Some(id);
    while let Some(id) = next
        && let Some(&original) = originals.get(&id)
        && count < MOST_REWRITES
    {
        count += 1;
        next = original;
    }
    count
}

/// Suggests another grouping if most chains have one snapshot. A container has a new host name on each
/// run, and a temporary folder gives new paths.
fn grouping_advice(lengths: &[usize]) -> Option<String> {
    let lone = lengths.iter().filter(|&&len| len == 1).count();
    if lone < FEWEST_LONE || 2 * lone <= lengths.len() {
        return None;
    }
    Some(format!(
        "{lone} of the {} chains have only one snapshot; if the host or the paths change with each \
         run, --group-by paths or --group-by host joins them",
        lengths.len()
    ))
}

/// Adds the snapshots of one chain, and a volume for their group. `places` gets each snapshot's object.
fn add_chain(chain: &[Snapshot], group: Group, draft: &mut Draft, places: &mut Vec<Ix>) {
    let name = group.name();
    let scope = draft.open_scope(&name);
    let mut previous: Option<(Ix, &Snapshot)> = None;
    let series = series::of(chain);
    // Neighbours mostly share it.
    let mut provenance = Arc::new(group.provenance());
    let of_group = provenance.clone();
    for (snapshot, membership) in chain.iter().zip(&series.members) {
        let fields = &snapshot.fields;
        let object = Object {
            parent: previous.map(|(ix, _)| ix),
            parent_inferred: fields.parent != previous.map(|(_, previous)| previous.id),
            created: Some(snapshot.created()),
            ..Object::new(Kind::Snapshot)
        };
        let short = snapshot.id.short();
        let ix = draft.push(&snapshot.id.to_string(), &short, object);
        let tags = snapshot.tags_and_label();
        if !tags.is_empty() {
            draft.set_caption(ix, format!("{short} {}", tags.join(",")));
            draft.set_tags(ix, tags);
        }
        if provenance.host.as_ref() != Some(&fields.hostname) || provenance.paths != fields.paths {
            provenance = Arc::new(Provenance {
                host: Some(fields.hostname.clone()),
                paths: fields.paths.clone(),
            });
        }
        draft.set_provenance(ix, provenance.clone());
        draft.set_series_key(ix, &series.keys[membership.key]);
        if membership.is_repeat {
            draft.set_repeat(ix);
        }
        places.push(ix);
        previous = Some((ix, snapshot));
    }
    let volume = Object {
        parent: previous.map(|(ix, _)| ix),
        ..Object::new(Kind::Volume)
    };
    let volume = draft.push_checked(&group.id(), &name, volume);
    draft.set_provenance(volume, of_group);
    if let Some(short_name) = group.short_name() {
        draft.set_scope_caption(scope, short_name.clone());
        draft.set_caption(volume, short_name);
    }
}
