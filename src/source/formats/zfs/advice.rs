//! What a listing lacks, and the command that has it.

use super::dataset::Figures;
use super::pool::{ListingKind, Pool};
use super::values::Property;
use crate::forest::MissingFields;

/// The names of properties with commas, as `zfs get` takes them.
pub(super) fn property_list(properties: &[Property]) -> String {
    names(properties).join(",")
}

fn names(properties: &[Property]) -> Vec<&'static str> {
    properties.iter().map(|property| property.name()).collect()
}

/// The one command whose output has everything. `dataset` is a valid name, so that a space is
/// all that a shell could make something of.
pub(super) fn command(dataset: Option<&str>) -> String {
    let properties = property_list(&Property::WANTED);
    match dataset.filter(|name| !name.starts_with('-')) {
        Some(name) if name.contains(' ') => format!("zfs get -Hp -r {properties} '{name}'"),
        Some(name) => format!("zfs get -Hp -r {properties} {name}"),
        None => format!("zfs get -Hp {properties}"),
    }
}

/// The deepest dataset that all listed ones are in.
pub(super) fn common_root(pool: &Pool) -> Option<&str> {
    let mut root: &str = &pool.datasets.first()?.name;
    for dataset in &pool.datasets {
        while !is_in(&dataset.name, root) {
            root = root.rsplit_once('/')?.0;
        }
    }
    Some(root).filter(|root| !root.is_empty())
}

/// Whether a dataset is `root` or lies below it.
fn is_in(dataset: &str, root: &str) -> bool {
    match dataset.strip_prefix(root) {
        Some(rest) => rest.is_empty() || rest.starts_with('/'),
        None => false,
    }
}

/// The important properties that no snapshot of the listing has, and how to get them.
pub(super) fn missing_fields(pool: &Pool, listing_kind: ListingKind) -> Option<MissingFields> {
    let mut missing = Vec::new();
    if !any_snapshot(pool, |figures| figures.created.is_some()) {
        missing.push(Property::Creation);
    }
    if !any_snapshot(pool, |figures| figures.referenced.is_some()) {
        missing.push(Property::Referenced);
    }
    if !any_snapshot(pool, |figures| figures.written.is_some()) {
        missing.push(Property::Written);
    }
    if !any_snapshot(pool, |figures| figures.used.is_some()) {
        missing.push(Property::Used);
    }
    if missing.is_empty() || pool.datasets.is_empty() {
        return None;
    }
    let what = if pool.snapshots == 0 {
        "snapshots".into()
    } else {
        names(&missing).join(", ")
    };
    let remedy = match listing_kind {
        ListingKind::Saved | ListingKind::Live => command(common_root(pool)),
        ListingKind::LiveWithoutWritten => {
            "a newer ZFS: this one does not have the property".into()
        }
    };
    Some(MissingFields {
        what,
        remedy,
        hides_ratio: missing != [Property::Used],
    })
}

fn any_snapshot(pool: &Pool, test: impl Fn(&Figures) -> bool) -> bool {
    pool.datasets
        .iter()
        .flat_map(|dataset| &dataset.snapshots)
        .any(|snapshot| test(&snapshot.figures))
}
