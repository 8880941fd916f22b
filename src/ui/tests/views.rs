//! The schedule and the problems.

use insta::assert_snapshot;

use super::*;

#[test]
fn the_schedule_at_80x24() {
    assert_snapshot!(Journey::open("demo:").press("2").screen());
}

#[test]
fn a_finding_leads_to_its_snapshot_past_any_filter() {
    let mut journey = Journey::open("demo:");
    journey
        .press("d 2 /")
        .type_in("missed 2024-04-24")
        .press("Enter");
    assert!(journey.highlighted().starts_with('×'));
    journey
        .press("Enter")
        .selects("○ 7")
        .shows("missed 2024-04-24")
        .shows("The filter hid this one");
}

#[test]
fn a_narrow_pane_cuts_no_date_of_the_axis() {
    let mut journey = Journey::open("demo:");
    journey.press("2 Tab j").resize(40, 10);
    journey.shows(" to 2024-04-30");
}

#[test]
fn the_selected_strip_scrolls_by_seven_runs() {
    let mut journey = Journey::open("demo:");
    journey
        .press("2 Tab j")
        .selects("volume 142")
        .shows("─ 2024-04-30");
    journey
        .press("h")
        .shows("─ 2024-04-23")
        .press("l")
        .shows("─ 2024-04-30");
}

#[test]
fn thinned_free_and_missed_differ_without_colour() {
    Journey::open("schedule/thinned/list.txt")
        .press("2")
        .shows("──●─●●●●●●×●●");
    Journey::open("schedule/weekdays/list.txt")
        .press("2")
        .shows("●··●●×●●··●");
}

#[test]
fn a_saved_listing_is_overdue_only_as_of_its_newest_snapshot() {
    assert_snapshot!(
        Journey::open("schedule/stopped/list.txt")
            .press("2")
            .screen()
    );
}

#[test]
fn a_source_without_a_cadence_says_so() {
    Journey::open("sssd/no-dailies/state.bin")
        .press("2 j Enter")
        .shows("No series here has a cadence");
}

#[test]
fn a_problem_leads_to_its_marked_row() {
    let mut journey = Journey::open("sssd/overfull/state.bin");
    journey
        .shows("1 problem")
        .press("3")
        .selects("is larger than size");
    journey
        .press("Enter")
        .shows("┏ Chains")
        .selects("!▾ ● 4")
        .shows("problem  ssize");
    Journey::open("sssd/truncated/state.bin")
        .press("3 Enter")
        .shows("the source as a whole");
    Journey::open(EXAMPLE)
        .press("3")
        .shows("No problems")
        .press("Esc")
        .shows("┏ Chains");
}
