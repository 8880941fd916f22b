//! What no command shows: the units of files and the lookup of one name, on stores that the real
//! tools made.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use clap::Parser;
use tempfile::TempDir;

use super::*;
use crate::forest::{Dir, Item, Ix, Kind, Survey, Unit, UnitId};
use crate::progress::Work;
use crate::units::Total;

#[derive(Parser)]
struct Options {
    #[command(flatten)]
    of_formats: FormatOptions,
}

/// Unpacks a fixture, and opens its source.
fn open(fixture: &str) -> (TempDir, Forest) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(fixture);
    let dir = TempDir::new().unwrap();
    let mut tar = Command::new("tar");
    tar.arg("-xzf")
        .arg(folder.join("input.tar.gz"))
        .current_dir(&dir);
    assert!(tar.status().unwrap().success());
    let expected = std::fs::read(folder.join("expected.json")).unwrap();
    let expected: serde_json::Value = serde_json::from_slice(&expected).unwrap();
    let password = dir.path().join("password");
    let request = Request {
        location: Location::Path(dir.path().join(expected["source"].as_str().unwrap())),
        format: None,
        options: Options::parse_from([
            "snaptree".as_ref(),
            "--password-file".as_ref(),
            password.as_os_str(),
        ])
        .of_formats,
    };
    let source = request.load(&request.context(Console::default())).unwrap();
    (dir, source.forest)
}

/// Walks every directory below `dir`, and checks on the way that each name can be looked up.
fn units_below(
    forest: &Forest,
    survey: &dyn Survey,
    ix: Ix,
    dir: Dir,
    units: &mut BTreeMap<UnitId, Unit>,
) {
    let contents = forest.capabilities.contents.as_ref().unwrap();
    assert_eq!(contents.lookup(dir, b"no such name").unwrap(), None);
    let listed = contents.read(dir).unwrap();
    for item in listed.iter().take(5) {
        assert_eq!(
            contents.lookup(dir, &item.name).unwrap().as_ref(),
            Some(item)
        );
    }
    let items = survey.read(dir).unwrap();
    assert!(
        items
            .iter()
            .map(Item::order)
            .eq(listed.iter().map(Item::order))
    );
    for item in items {
        if let Some(inner) = item.dir() {
            units_below(forest, survey, ix, inner, units);
            continue;
        }
        for unit in survey.units(ix, &item).unwrap() {
            assert_eq!(*units.entry(unit.id).or_insert(unit), unit);
        }
    }
}

/// Checks that the holders of each unit are the objects in whose files a full walk finds it.
/// Returns, for each of those objects, the bytes of the units that it alone holds.
fn check_holders(forest: &Forest) -> BTreeMap<Ix, Total> {
    let file_units = forest.capabilities.file_units.as_ref().unwrap();
    let table = file_units.holder_table();
    let survey = file_units.survey(&table.objects, &Work::default()).unwrap();
    assert!(table.is_complete);
    let mut all = BTreeMap::new();
    let mut found_in: BTreeMap<UnitId, BTreeSet<Ix>> = BTreeMap::new();
    let mut alone = BTreeMap::new();
    for &ix in &table.objects {
        let top = survey.top(ix).unwrap();
        let mut own = BTreeMap::new();
        units_below(forest, &*survey, ix, top, &mut own);
        for &id in own.keys() {
            found_in.entry(id).or_default().insert(ix);
        }
        all.append(&mut own);
        alone.insert(ix, Total(0));
    }
    assert!(
        BTreeSet::from_iter(found_in.values()).len() > 2,
        "the fixture shares too little"
    );
    for (id, unit) in all {
        let holders = BTreeSet::from_iter(table.objects_in(&table[unit.holders]));
        assert_eq!(holders, found_in[&id]);
        if holders.len() == 1 {
            *alone.get_mut(holders.first().unwrap()).unwrap() += unit.bytes.unwrap();
        }
    }
    alone
}

#[test]
fn a_unit_is_held_by_the_objects_whose_files_use_it() {
    for fixture in [
        "restic/v2-nightly",
        "restic/names-links",
        "ostree/bare-branches",
        "btrfs/extents",
    ] {
        let (_dir, forest) = open(fixture);
        for (ix, file_data) in check_holders(&forest) {
            // The rest is metadata.
            assert!(
                file_data <= forest[ix].exclusive.unwrap().into(),
                "{fixture}"
            );
        }
    }
}

#[test]
fn where_only_file_data_counts_the_units_add_up_to_exclusive() {
    let (_dir, forest) = open("obnam/two-clients");
    for (ix, file_data) in check_holders(&forest) {
        assert_eq!(forest[ix].kind, Kind::Snapshot);
        assert_eq!(file_data, forest[ix].exclusive.unwrap().into());
    }
}

#[test]
fn damage_that_may_hide_holders_is_declared() {
    for fixture in ["btrfs/damaged-leaf", "obnam/damaged"] {
        let (_dir, forest) = open(fixture);
        assert!(
            !forest
                .capabilities
                .file_units
                .unwrap()
                .holder_table()
                .is_complete,
            "{fixture}"
        );
    }
}
