//! Damage to a remote repository, and to restic's cache of it.

use serde_json::{Value, json};

use super::site::{SFTP, Site};
use crate::cases::items;
use crate::restic::sealer_of;
use crate::support::Ran;

/// Lists a damaged repository, and checks that each figure is unknown or is that of the directory.
#[track_caller]
fn list_damaged(site: &Site) -> Ran {
    let local = site.run("list repo --json").json();
    let ran = site.run(&format!("list {SFTP} --json"));
    assert_eq!(ran.status, Some(1), "{ran:?}");
    let remote = ran.json();
    let is_right = |got: &Value, right: &Value| got.is_null() || got == right;
    assert_eq!(
        items(&remote["objects"]).len(),
        items(&local["objects"]).len()
    );
    for (got, right) in items(&remote["objects"])
        .iter()
        .zip(items(&local["objects"]))
    {
        for key in ["id", "size", "stored", "exclusive"] {
            assert!(is_right(&got[key], &right[key]), "{got} for {right}");
        }
    }
    for key in ["used_bytes", "unused_bytes"] {
        assert!(
            is_right(&remote["summary"][key], &local["summary"][key]),
            "{key}"
        );
    }
    ran
}

#[test]
fn a_missing_pack_is_found_although_the_cache_has_it() {
    for blob_type in ["data", "tree"] {
        let Some(site) = Site::of("v2-nightly") else {
            return;
        };
        site.agrees();
        let pack = site.packs(blob_type).pop_first().unwrap();
        site.sh(&format!("rm repo/data/*/{pack}"));
        let listed = site.agrees();
        assert!(listed["problems"].to_string().contains(&pack));
    }
}

#[test]
fn a_walk_that_stops_at_a_lost_tree_still_leads_to_the_figures_of_sound_snapshots() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let old = site.packs("tree");
    site.restic("backup password");
    let pack = (&site.packs("tree") - &old).pop_first().unwrap();
    site.sh(&format!("rm repo/data/*/{pack}"));
    let ran = list_damaged(&site);
    assert!(
        ran.stderr.contains(&format!("{pack} is missing")) && ran.stderr.contains("restic failed")
    );
    assert_eq!(
        ran.json()["objects"],
        site.run("list repo --json").json()["objects"]
    );

    site.sh("rm -r .cache");
    // This restic gives up before the first tree.
    site.before("stats", "$REAL $1 $2 $3 list blobs; exit 1");
    let ran = list_damaged(&site);
    assert!(ran.stderr.contains("need not be lost"), "{ran:?}");
    assert!(
        items(&ran.json()["objects"])
            .iter()
            .all(|object| object["size"].is_null())
    );
}

#[test]
fn restic_is_left_to_find_the_other_copies_of_the_trees_in_a_missing_pack() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    // No snapshot needs this tree. The hook complains of its pack, since restic would take minutes.
    let gone = json!({"id": "0".repeat(64), "blobs": [{"id": "1".repeat(64), "type": "tree", "length": 99}]});
    sealer_of(&site.case).write("index", json!({"packs": [gone]}).to_string().as_bytes());
    site.before(
        "stats",
        "$REAL $1 $2 $3 list blobs; mkdir once 2>/dev/null && waits=yes
        echo 'Load(<data/0000000000>, 0, 0) returned error' >&2; [ -z $waits ] || exec sleep 600",
    );
    assert!(site.agrees()["summary"]["used_bytes"].is_u64());
}

#[test]
fn a_damaged_snapshot_or_index_is_a_problem() {
    for (damage, words) in [
        ("set -- repo/snapshots/*; echo >> $1", "is left out"),
        ("set -- repo/snapshots/*; : > $1", "is left out"),
        ("set -- repo/index/*; echo >> $1", "restic repair index"),
    ] {
        let Some(site) = Site::of("v2-nightly") else {
            return;
        };
        site.sh(damage);
        let ran = list_damaged(&site);
        assert!(ran.stderr.contains(words), "{ran:?}");
        assert_eq!(ran.json()["summary"]["used_bytes"], Value::Null);
    }
}

#[test]
fn data_that_is_in_no_index_is_not_called_lost_and_has_no_exact_figure() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let old = site.packs("data");
    site.restic("backup password");
    let stray = (&site.packs("data") - &old).pop_first().unwrap();
    let mut packs = site.indexed();
    packs.retain(|pack| pack["id"] != stray);
    let sealer = sealer_of(&site.case);
    site.sh("rm repo/index/*");
    sealer.write("index", json!({"packs": packs}).to_string().as_bytes());
    let ran = list_damaged(&site);
    assert!(
        ran.stderr.contains("may be in the 1 pack in no index"),
        "{ran:?}"
    );
}

#[test]
fn damage_to_the_cache_is_mended_by_restic_or_is_said_to_be_there() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let sound = site.agrees();
    site.sh("set -- .cache/restic/*/snapshots/*/*; chmod u+w $1; echo >> $1");
    let ran = site.run(&format!("list {SFTP} --json"));
    if ran.status == Some(0) {
        assert_eq!(ran.json(), sound);
    } else {
        assert!(ran.stderr.contains("only in restic's cache"), "{ran:?}");
    }
}
