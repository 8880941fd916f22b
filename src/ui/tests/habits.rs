//! What any terminal program should do: load, reload, mouse, colours, sizes.

use std::fs;

use crossterm::event::KeyEventKind;
use ratatui::style::Color;

use super::*;
use crate::progress::Progress;

#[test]
fn while_loading_there_is_progress_and_a_way_out() {
    let mut journey = Journey::before_loading(settings(EXAMPLE), 80, 24);
    journey
        .update(Update::Loading(Progress::default()))
        .shows("Loading state.bin")
        .shows("waiting for input");
    assert!(matches!(journey.press("j r q").effects[..], [Effect::Quit]));
}

#[test]
fn a_reload_keeps_the_place_and_a_failed_one_keeps_the_data() {
    let dir = tempfile::tempdir().unwrap();
    let (path, mut bytes) = (
        dir.path().join("state"),
        fs::read(locate(EXAMPLE).to_string()).unwrap(),
    );
    fs::write(&path, &bytes).unwrap();
    let mut journey = Journey::open(path.to_str().unwrap());
    assert!(matches!(
        journey.press("d j r").effects[..],
        [Effect::Reload]
    ));

    // Slot 1 becomes a copy of snapshot 13, which shifts the index of every other object.
    let slot = |n: usize| 8 + 8 * usize::from(bytes[4]) + 16 * n;
    let (from, to) = (slot(13), slot(1));
    bytes.copy_within(from..from + 16, to);
    fs::write(&path, &bytes).unwrap();
    journey
        .load()
        .shows("Reloaded at")
        .shows("daily: 3 ")
        .shows("filter: daily")
        .selects("● 8");

    fs::write(&path, "").unwrap();
    journey
        .load()
        .shows("Reload failed")
        .shows("empty")
        .press("k")
        .shows("old data")
        .shows("daily: 3 ");
    Journey::open("demo:").press("r").shows("Nothing to reload");
}

#[test]
fn the_mouse_selects_folds_scrolls_and_switches_views() {
    let mut journey = Journey::open("demo:");
    journey
        .click("● 10")
        .selects("● 10")
        .click("▾ ■ 13")
        .selects("▸ ■ 13")
        .click("▸ ■ 13")
        .selects("▾ ■ 13");
    journey
        .mouse(MouseEventKind::ScrollDown, 9, 5)
        .shows(" 4/38 ")
        .hides("■ 13");
    journey.click("2 Schedule").shows("not due");
}

#[test]
fn without_colour_no_cell_has_any_and_ascii_is_all_ascii() {
    let plain = Settings {
        look: Look {
            colour: false,
            ascii: true,
        },
        ..settings("demo:")
    };
    let mut journey = Journey::before_loading(plain, 130, 40);
    journey.load().selects("# 13").shows("|-* 16");
    for keys in ["j", "x", "2", "3", "?", "1 s"] {
        journey.press(keys);
        assert_eq!(
            journey.cells(|cell| cell.fg != Color::Reset
                || cell.bg != Color::Reset
                || !cell.symbol().is_ascii()),
            ""
        );
    }
}

#[test]
fn a_small_terminal_drops_columns_then_panes_then_says_so() {
    let mut journey = Journey::open(EXAMPLE);
    journey.resize(60, 20).shows("Summary").hides("gap");
    journey
        .resize(40, 10)
        .hides("Summary")
        .selects("■ 420")
        .press("Tab Tab")
        .shows("Summary");
    journey
        .resize(12, 3)
        .shows("Too small")
        .resize(0, 0)
        .resize(80, 24)
        .shows("gap");
}

#[test]
fn y_copies_the_id_and_a_released_key_does_nothing() {
    let mut journey = Journey::open(EXAMPLE);
    journey.send(Event::Key(KeyEvent::new_with_kind(
        KeyCode::Char('j'),
        KeyModifiers::NONE,
        KeyEventKind::Release,
    )));
    journey.press("y").shows("clipboard: 420");
    assert!(matches!(&journey.effects[..], [Effect::Copy(id)] if id == "420"));
}
