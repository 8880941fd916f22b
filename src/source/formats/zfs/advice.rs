//! What a listing lacks, and the command that has it.

use super::dataset::Figures;
use super::pool::Pool;
use super::values::Property;
use crate::forest::MissingFields;

pub(super) fn property_list(properties: &[Property]) -> String {
    properties
        .iter()
        .map(|property| property.name())
        .collect::<Vec<_>>()
        .join(",")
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
    let is_in = |name: &str, root: &str| {
        name.strip_prefix(root)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let mut root: &str = &pool.datasets.first()?.name;
    for dataset in &pool.datasets {
        while !is_in(&dataset.name, root) {
            root = root.rsplit_once('/')?.0;
        }
    }
    Some(root).filter(|root| !root.is_empty())
}

/// `has_written` is false where the command itself has been tried, on a ZFS too old for it.
pub(super) fn missing_fields(pool: &Pool, has_written: bool) -> Option<MissingFields> {
    let snapshots = || pool.datasets.iter().flat_map(|dataset| &dataset.snapshots);
    let is_listed = |property, figures: &Figures| match property {
        Property::Creation => figures.created.is_some(),
        Property::Referenced => figures.referenced.is_some(),
        Property::Written => figures.written.is_some(),
        _ => figures.used.is_some(),
    };
    let mut missing = vec![
        Property::Creation,
        Property::Referenced,
        Property::Written,
        Property::Used,
    ];
    missing.retain(|&property| !snapshots().any(|snapshot| is_listed(property, &snapshot.figures)));
    let what = match snapshots().next() {
        _ if missing.is_empty() || pool.datasets.is_empty() => return None,
        None => "snapshots".into(),
        Some(_) => property_list(&missing).replace(',', ", "),
    };
    let remedy = if has_written {
        command(common_root(pool))
    } else {
        "a newer ZFS: this one does not have the property".into()
    };
    Some(MissingFields {
        what,
        remedy,
        hides_ratio: missing != [Property::Used],
    })
}
