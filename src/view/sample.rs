//! Small forests for tests.

use super::{DailyRule, View};
use crate::forest::{Conventions, Draft, Ix, Kind, Object};
use crate::units::{Bytes, Timestamp};

pub(crate) const DAY: i64 = 86_400;
/// 2024-01-01 02:00 UTC.
pub(crate) const START: i64 = 1_704_074_400;

/// Id, parent's id or `""`, and seconds after [`START`]. An id that starts with `v` is a volume.
pub(crate) type Row<'a> = (&'a str, &'a str, i64);

/// Every object is 1000 bytes large, and the `n`th stores `100 * n` of them, counting from 1.
pub(crate) fn draft(rows: &[Row]) -> Draft {
    let mut draft = Draft::default();
    for (index, &(id, parent, time)) in rows.iter().enumerate() {
        let object = Object {
            parent: rows.iter().position(|row| row.0 == parent).map(Ix::new),
            created: Some(Timestamp::new(START + time)),
            size: Some(Bytes::new(1000)),
            stored: Some(Bytes::new(100 * (index as u64 + 1))),
            ..Object::new(if id.starts_with('v') {
                Kind::Volume
            } else {
                Kind::Snapshot
            })
        };
        draft.push(id, id, object);
    }
    draft
}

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

pub(crate) fn ids(view: &View, objects: &[Ix]) -> String {
    objects
        .iter()
        .map(|&ix| view.forest.id(ix))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Any shape, with gaps that crowd around the edges of the daily window and figures that are
/// now and then unknown, overfull or huge.
pub(crate) fn random_draft(rng: &mut fastrand::Rng) -> Draft {
    let mut draft = Draft::default();
    for index in 0..rng.usize(..60) {
        let parent = (index > 0 && rng.u8(..10) > 0)
            .then(|| Ix::new(rng.usize(index.saturating_sub(3)..index)));
        let base = parent
            .and_then(|parent| draft[parent].created)
            .map_or(START, Timestamp::get);
        let gap = rng
            .choice([0, 85_799, 85_800, 86_400, 87_000, 87_001, 3 * DAY])
            .unwrap();
        let mut figure = || {
            (rng.u8(..8) > 0).then(|| Bytes::new(rng.u64(..) >> rng.choice([1, 40, 63]).unwrap()))
        };
        let object = Object {
            parent,
            size: figure(),
            stored: figure(),
            created: (rng.u8(..8) > 0)
                .then(|| Timestamp::new(base + if rng.u8(..4) == 0 { -gap } else { gap })),
            ..Object::new(
                rng.choice([
                    Kind::Volume,
                    Kind::Unknown,
                    Kind::Snapshot,
                    Kind::Snapshot,
                    Kind::Snapshot,
                ])
                .unwrap(),
            )
        };
        draft.push(&index.to_string(), &index.to_string(), object);
    }
    draft
}
