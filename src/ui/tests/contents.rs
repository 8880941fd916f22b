//! Inside a snapshot: the browser, the changes, and deltas.

use insta::assert_snapshot;

use super::*;

const REPO: &str = "ostree/deltas-variants/repo";

#[test]
fn deltas_stand_in_a_group_that_links_to_the_commits() {
    let mut journey = Journey::open(REPO);
    assert_snapshot!(journey.press("G").screen());
    journey
        .press("c")
        .selects("e132deb0 B")
        .press("G h")
        .selects("4 deltas");
}

#[test]
fn the_browser_goes_down_and_up_and_picks_out_what_changed() {
    let mut journey = Journey::open(REPO);
    assert_snapshot!(journey.press("j j Enter Enter").screen());
    journey
        .press("Esc")
        .selects("boot/")
        .press("/")
        .type_in("etc")
        .press("Enter l")
        .shows("/etc/");
    journey.press("h h").shows("┏ Chains");
}

#[test]
fn changes_are_against_the_parent_or_the_one_mark() {
    let mut journey = Journey::open(REPO);
    assert_snapshot!(journey.press("j j D").screen());
    journey
        .press("Esc Space k D")
        .shows("Changes from 740104f4");
    journey
        .press("Esc Space j j D")
        .shows("Several snapshots are marked");
    journey
        .press("u g D")
        .shows("Changes from")
        .hides("No changes");
    journey.press("Esc Space").shows("1 marked, frees");
}

#[test]
fn a_format_without_contents_says_so() {
    Journey::open(EXAMPLE)
        .press("j Enter")
        .shows("No contents")
        .press("D")
        .shows("No changes to show");
}

#[test]
fn keys_show_with_their_values() {
    let mut journey = Journey::open("gvfs/all-ops/home");
    journey
        .press("G k k D")
        .shows("/Documents/a.txt  emblems = [")
        .shows("\"emblem-important\"] (was");
    journey
        .press("Esc Enter /")
        .type_in("docu")
        .press("Enter Enter /")
        .type_in("a.txt")
        .press("Enter Enter")
        .shows("custom-icon = \"file:");
}
