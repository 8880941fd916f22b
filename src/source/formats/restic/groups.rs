//! Snapshots as a forest: a chain for each host and set of paths, ordered by time.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::snapshot::Snapshot;
use crate::forest::{Draft, Forest, Ix, Kind, Object, Obstacle, Provenance};

/// The forest has no figures yet. With it comes, by object, the snapshot or `None` for a group.
pub(super) fn link(mut snapshots: Vec<Snapshot>) -> (Forest, Vec<Option<Snapshot>>) {
    snapshots.sort_unstable_by_key(|snapshot| snapshot.id);
    snapshots.dedup_by_key(|snapshot| snapshot.id);
    snapshots.sort_by(|a, b| (a.group(), a.instant).cmp(&(b.group(), b.instant)));

    let mut draft = Draft::default();
    let mut places = Vec::with_capacity(snapshots.len());
    for group in snapshots.chunk_by(|a, b| a.group() == b.group()) {
        add_group(group, &mut draft, &mut places);
    }
    let mut forest = draft.link();
    forest.scope_sign = " ";
    forest.has_hash_ids = true;
    let mut by_object = Vec::from_iter(forest.indices().map(|_| None));
    for (ix, snapshot) in places.into_iter().zip(snapshots) {
        if snapshot.is_never_deleted() {
            let words = "rustic has marked it as never to be deleted".into();
            forest.obstacles.insert(
                ix,
                Obstacle {
                    is_clone: false,
                    words,
                },
            );
        }
        by_object[ix.get()] = Some(snapshot);
    }
    (forest, by_object)
}

fn add_group(group: &[Snapshot], draft: &mut Draft, places: &mut Vec<Ix>) {
    let (host, paths) = group[0].group();
    let name = format!("{host}:{}", paths.join(","));
    draft.open_scope(&name);
    let mut previous: Option<(Ix, &Snapshot)> = None;
    let mut series = String::new();
    let provenance = Arc::new(Provenance {
        host: Some(host.into()),
        paths: paths.into(),
    });
    for snapshot in group {
        let object = Object {
            parent: previous.map(|(ix, _)| ix),
            parent_inferred: snapshot.fields.parent != previous.map(|(_, previous)| previous.id),
            created: Some(snapshot.created()),
            ..Object::new(Kind::Snapshot)
        };
        let short = snapshot.id.short();
        let ix = draft.push(&snapshot.id.to_string(), &short, object);
        let tags = &snapshot.fields.tags;
        if !tags.is_empty() {
            draft.set_caption(ix, format!("{short} {}", tags.join(",")));
            draft.set_tags(ix, tags.clone());
        }
        // `restic tag --add keep` must not look like a missed night.
        let job = snapshot.job();
        let was_tagged_later = snapshot.fields.original.is_some()
            && previous.is_some_and(|(_, previous)| job.is_superset(&previous.job()));
        if !was_tagged_later {
            series = series_key(&job);
        }
        draft.set_series_key(ix, &series);
        draft.set_provenance(ix, provenance.clone());
        places.push(ix);
        previous = Some((ix, snapshot));
    }
    let escape = |text: &str, sign: &str, code: &str| text.replace('%', "%25").replace(sign, code);
    let paths = Vec::from_iter(paths.iter().map(|path| escape(path, ",", "%2C")));
    let volume = Object {
        parent: previous.map(|(ix, _)| ix),
        ..Object::new(Kind::Volume)
    };
    let ix = draft.push_checked(
        &format!("group:{}:{}", escape(host, ":", "%3A"), paths.join(",")),
        &name,
        volume,
    );
    draft.set_provenance(ix, provenance);
}

/// A tag of digits alone, such as a date, is a tag all the same.
fn series_key(job: &BTreeSet<String>) -> String {
    Vec::from_iter(job.iter().map(|tag| if tag.is_empty() { "#" } else { tag })).join(",")
}
