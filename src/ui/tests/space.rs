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
        .press("P")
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
fn the_selected_volume_survives_a_reload() {
    let mut journey = Journey::open("demo:zfs");
    let selected = journey.press("4 j j").highlighted();
    journey.load().settle().selects(&selected);
}
