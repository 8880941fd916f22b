//! Sources with named series, and sources that lack something.

use insta::assert_snapshot;

use super::*;

#[test]
fn series_have_a_strip_each_and_a_gap_of_their_own() {
    let mut journey = Journey::open("zfs/sanoid-get/get.txt");
    assert_snapshot!(journey.press("2").screen());
    journey
        .press("Enter")
        .selects("06 00:15")
        .shows("schedule  late by 1");
}

#[test]
fn the_screen_names_what_a_listing_lacks() {
    Journey::open("zfs/pasted-default-columns/paste.txt")
        .shows("fill: - (lacks written)")
        .shows("from its name")
        .shows("zfs get -Hp -r");
    Journey::open("zfs/zrepl-json-human/list.json").shows("% (approximate)");
}

#[test]
fn a_range_shows_as_a_range() {
    let mut journey = Journey::open("zfs/sanoid-get/get.txt");
    journey
        .press("/")
        .type_in("home@autosnap_2025-02-2")
        .press("Enter Space j j j v")
        .shows("4 marked, frees ")
        .shows("KiB to ");
}

#[test]
fn what_is_expected_has_a_strip_and_its_finding_leads_to_the_volume() {
    let expecting = Settings {
        expectations: vec!["daily:_daily".parse().unwrap()],
        ..settings("schedule/expect-never-snapshotted/list.txt")
    };
    let mut journey = Journey::before_loading(expecting, 80, 24);
    assert_snapshot!(journey.load().press("2").screen());
    journey.press("Enter").selects("tank/vm");
}

#[test]
fn a_list_of_volumes_without_snapshots_is_no_all_clear() {
    Journey::open("schedule/nothing-was-judged/list.txt")
        .press("2")
        .shows("--expect daily")
        .hides("missed no run");
}
