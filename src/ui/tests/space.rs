//! The space view, plans and commands.

use insta::assert_snapshot;

use super::*;

#[test]
fn the_culprit_is_on_top_and_its_run_can_be_marked() {
    let mut journey = Journey::open("demo:zfs");
    assert_snapshot!(journey.press("4").screen());
    journey
        .press("Space")
        .shows("4 marked, frees")
        .selects("◆2025-03-04 to 03-07");
    journey
        .press("Space")
        .hides("marked")
        .press("Enter")
        .shows("┏ Chains")
        .selects("2025-03-07");
}

#[test]
fn long_names_leave_room_for_the_figures_and_a_fold_tells_what_it_holds() {
    let mut journey = Journey::open("demo:zfs");
    assert_snapshot!(journey.screen());
    journey.press("z").shows("hold 41");
}

#[test]
fn a_source_without_sharing_is_ranked_by_stored() {
    Journey::open("demo:")
        .shows("demo:zfs")
        .press("4")
        .shows("stored")
        .shows("does not record what snapshots share");
}

#[test]
fn a_plan_becomes_marks_that_can_be_changed_and_copied() {
    let mut journey = Journey::open("demo:zfs");
    journey
        .press("P")
        .type_in("fre 1G")
        .press("Enter")
        .shows("expected last, hourly");
    journey
        .press("Esc P")
        .type_in("free 300G")
        .press("Enter")
        .shows("the fewest possible")
        .shows("4 marked");
    journey
        .press("k")
        .shows("stays    unneeded")
        .press("j Space")
        .shows("unmarked by hand")
        .press("Y");
    let Some(Effect::Copy(commands)) = journey.effects.pop() else {
        panic!("nothing was copied")
    };
    assert!(
        commands.starts_with("zfs destroy 'tank/dumps@autosnap_2025-03-04_")
            && commands.split(',').count() == 3
    );
    journey
        .shows("3 of 30")
        .press("Esc P")
        .type_in("free 9T")
        .press("Enter")
        .shows("out of reach")
        .shows("3 marked");
    journey
        .press("P")
        .type_in("daily 3")
        .press("Enter g /")
        .type_in("17_00:00:03")
        .press("Enter")
        .shows("daily, newest, head");
}

#[test]
fn the_review_shows_what_goes_and_every_note_and_outlasts_a_reload() {
    let mut journey = Journey::open("plan-reports/mixed-series/list.txt");
    journey.press("Y").shows("Nothing is marked");
    journey.press("f").type_in("!Monthly").press("Enter P");
    journey.type_in("daily 7").press("Enter Y");
    assert_snapshot!(journey.screen());
    assert!(matches!(journey.effects.pop(), Some(Effect::Copy(text)) if !text.contains('#')));

    journey.load().settle().press("G").hides("clipboard");
    journey.shows("08:00:02_hourly'").hides("This deletes");
    journey.press("g").shows("'!Monthly' excludes no snapshot");
    assert!(journey.effects.is_empty());
    journey.press("u").shows("┏ Chains").hides("marked");
}

#[test]
fn a_script_is_printed_only_after_it_was_shown() {
    let mut journey = Journey::open("demo:zfs");
    journey
        .press("4 Space Q")
        .shows("# This deletes 4 snapshots");
    assert!(matches!(journey.effects[..], [Effect::Copy(_)]));
    journey.press("Q");
    assert!(matches!(journey.effects[1], Effect::QuitAndPrint(_)));
}

#[test]
fn the_selected_volume_survives_a_reload() {
    let mut journey = Journey::open("demo:zfs");
    let selected = journey.press("4 j j").highlighted();
    journey.load().settle().selects(&selected);
}

#[test]
fn an_old_root_that_holds_the_space_is_in_sight() {
    let mut journey = Journey::open("btrfs-reports/old-volume-holds-the-space/disk.img");
    assert_snapshot!(journey.press("4").screen());
}
