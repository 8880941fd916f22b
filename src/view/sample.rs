//! Small forests for tests.

use super::{DailyRule, View};
use crate::forest::{Conventions, Draft, Ix, Kind, Object};
use crate::units::{Bytes, Timestamp};

pub(crate) const DAY: i64 = 86_400;
/// 2024-01-01 02:00 UTC.
pub(crate) const START: i64 = 1_704_074_400;

/// Id, parent's id or `""`, and seconds after [`START`]. An id that starts with `v` is a volume.
pub(crate) type Row<'a> = (&'a str, &'a str, i64);

/// A draft with one object for each row. Every object is 1000 bytes large, and the `n`th stores
/// `100 * n` of them, counting from 1.
pub(crate) fn draft(rows: &[Row]) -> Draft {
    let mut draft = Draft::default();
    for (index, &(id, parent, time)) in rows.iter().enumerate() {
        let kind = if id.starts_with('v') {
            Kind::Volume
        } else {
            Kind::Snapshot
        };
        let object = Object {
            parent: rows.iter().position(|row| row.0 == parent).map(Ix::new),
            created: Some(Timestamp::new(START + time)),
            size: Some(Bytes::new(1000)),
            stored: Some(Bytes::new(100 * (index as u64 + 1))),
            ..Object::new(kind)
        };
        draft.push(id, id, object);
    }
    draft
}

/// The view of a [`draft`], under the default daily rule.
pub(crate) fn view(rows: &[Row]) -> View {
    View::new(draft(rows).link(Conventions::PLAIN), DailyRule::default())
}

/// A volume with three snapshots, a clone of the oldest, and a chain without a volume.
pub(crate) const LAB: &[Row] = &[
    ("a", "", 0),
    ("b", "a", DAY),
    ("c", "b", 2 * DAY),
    ("v1", "c", -DAY),
    ("d", "a", 5 * DAY),
    ("v2", "d", DAY),
    ("x", "", 3 * DAY),
    ("y", "x", 4 * DAY + 600),
];

/// The ids of these objects, with spaces between them.
pub(crate) fn ids(view: &View, objects: &[Ix]) -> String {
    objects
        .iter()
        .map(|&ix| view.forest.id(ix))
        .collect::<Vec<_>>()
        .join(" ")
}

/// A forest of any shape, with gaps that crowd around the edges of the daily window and figures that are
/// now and then unknown, overfull or huge.
pub(crate) fn random_draft(rng: &mut fastrand::Rng) -> Draft {
    const GAPS: [i64; 7] = [0, 85_799, 85_800, 86_400, 87_000, 87_001, 3 * DAY];
    const KINDS: [Kind; 5] = [
        Kind::Volume,
        Kind::Unknown,
        Kind::Snapshot,
        Kind::Snapshot,
        Kind::Snapshot,
    ];
    let mut draft = Draft::default();
    for index in 0..rng.usize(..60) {
        let parent = random_parent(rng, index);
        let parent_time = parent.and_then(|parent| draft[parent].created);
        let gap = rng.choice(GAPS).unwrap();
        let object = Object {
            parent,
            size: random_figure(rng),
            stored: random_figure(rng),
            created: random_time(rng, parent_time.map_or(START, Timestamp::get), gap),
            ..Object::new(rng.choice(KINDS).unwrap())
        };
        draft.push(&index.to_string(), &index.to_string(), object);
    }
    draft
}

fn one_time_in(rng: &mut fastrand::Rng, times: u8) -> bool {
    rng.u8(..times) == 0
}

/// Mostly one of the three objects before `index`.
fn random_parent(rng: &mut fastrand::Rng, index: usize) -> Option<Ix> {
    if index == 0 || one_time_in(rng, 10) {
        return None;
    }
    Some(Ix::new(rng.usize(index.saturating_sub(3)..index)))
}

fn random_figure(rng: &mut fastrand::Rng) -> Option<Bytes> {
    if one_time_in(rng, 8) {
        return None;
    }
    Some(Bytes::new(rng.u64(..) >> rng.choice([1, 40, 63]).unwrap()))
}

/// Mostly `gap` seconds after `base`, but also as long before it, or unknown.
fn random_time(rng: &mut fastrand::Rng, base: i64, gap: i64) -> Option<Timestamp> {
    if one_time_in(rng, 8) {
        return None;
    }
    let offset = if one_time_in(rng, 4) { -gap } else { gap };
    Some(Timestamp::new(base + offset))
}
