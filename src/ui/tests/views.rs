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
fn the_calendar_scrolls_by_weeks() {
    Journey::open("demo:")
        .press("2")
        .shows("2024-04-30▾")
        .press("h")
        .hides("2024-04-30▾")
        .shows("2024-04-23▾");
}

#[test]
fn a_source_without_a_daily_series_says_so() {
    Journey::open("sssd/no-dailies/state.bin")
        .press("2 j Enter")
        .shows("No series here runs daily");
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
