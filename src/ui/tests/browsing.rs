//! The three panes, the inspector and the help.

use insta::assert_snapshot;
use ratatui::style::Color;

use super::*;

#[test]
fn the_first_screen_at_80x24() {
    assert_snapshot!(Journey::open("demo:").screen());
}

#[test]
fn the_first_screen_when_wide() {
    assert_snapshot!(Journey::sized("demo:", 140, 32).screen());
}

#[test]
fn the_detail_pane_says_why_a_snapshot_is_daily() {
    let mut journey = Journey::open(EXAMPLE);
    journey.shows("\n daily: 2  fill: 37.50%").selects("■ 420");
    journey
        .press("j")
        .shows("yes, 102 s short of a day")
        .shows("8 (23h 58m 18s earlier)");
    journey.press("G").selects("○ 3").shows("no, no parent");
}

#[test]
fn a_daily_row_has_a_colour_a_sign_and_a_word() {
    let green = Journey::open(EXAMPLE).cells(|cell| cell.fg == Color::Green);
    assert_eq!(
        green.split_whitespace().collect::<Vec<_>>(),
        ["●", "13", "daily", "●", "8", "daily"]
    );
}

#[test]
fn an_undefined_ratio_is_explained() {
    Journey::open("sssd/no-dailies/state.bin").shows("\n daily: 0  fill: - (no daily snapshots)");
    Journey::open("sssd/no-objects/state.bin")
        .press("j x p l")
        .shows("This source has no objects.");
}

#[test]
fn left_folds_outward_and_right_unfolds() {
    let mut journey = Journey::open("demo:");
    journey
        .press("j j j j h")
        .selects("▸ ├─■ 18")
        .selects("2 snapshots, 2 daily");
    journey.press("h").selects("▸ ■ 13").hides("■ 18");
    journey.press("j l l").selects("● 141");
}

#[test]
fn child_retraces_the_way_that_parent_came() {
    let mut journey = Journey::open("demo:");
    journey
        .press("j j j j j p")
        .selects("● 10")
        .press("c")
        .selects("├─● 16");
    journey.press("j c").selects("● 11");
    journey.press("g c").shows("No child");
}

#[test]
fn pages_follow_the_height_of_the_pane() {
    Journey::open("demo:")
        .press("PgDn")
        .shows(" 12/38 ")
        .press("Ctrl-u")
        .shows(" 6/38 ");
}

#[test]
fn the_inspector_highlights_the_bytes_of_a_field() {
    let mut journey = Journey::open(EXAMPLE);
    journey.press("j x");
    assert_snapshot!(journey.screen());
    journey.press("G").selects("ssize");
    assert!(
        journey.highlighted().ends_with("58 02 00 00X..."),
        "{}",
        journey.highlighted()
    );
    journey.press("Esc").selects("● 13");
}

#[test]
fn the_file_inspector_shows_header_preamble_and_slot_0() {
    assert_snapshot!(Journey::sized("demo:", 130, 28).press("X").screen());
}

#[test]
fn the_help_lists_every_binding() {
    let mut journey = Journey::sized("demo:", 80, 60);
    journey.press("?");
    for binding in keys::bindings() {
        journey.shows(binding.help);
    }
    journey.press("?").shows("Chains").press("q");
    assert!(matches!(journey.effects[..], [Effect::Quit]));
}
