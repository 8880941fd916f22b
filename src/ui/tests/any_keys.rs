//! Any keys at any size: no panic, no control character, and the selection stays in view.

use super::*;
use crate::text;

const SOURCES: &[&str] = &[
    "demo:",
    "demo:pointers",
    "files/btrfs-story/disk.img",
    "ostree/deltas-variants/repo",
    "ostree/missing-objects/repo",
    "qcow2/pool/images",
    "zfs/clones-promoted/list.txt",
    "obnam/damaged/repo",
    "gvfs/rotated-first-run/home",
    "sssd/broken-links/state.bin",
    "sssd/kinds/state.bin",
    "sssd/no-objects/state.bin",
];
const PASTES: &[&str] = &[
    "daily",
    " fill>5",
    "%",
    "1",
    "日本\x1b[2J\n",
    "kind=",
    "\"",
    "2024-0",
];

/// Saving would write files into the current directory.
fn harmless_keys() -> Vec<Key> {
    let mut keys = all_keys();
    keys.retain(|key| key.action() != Some(keys::Action::Save));
    keys
}

fn any_event(journey: &mut Journey, rng: &mut fastrand::Rng) {
    let kinds = [
        MouseEventKind::Down(MouseButton::Left),
        MouseEventKind::ScrollDown,
        MouseEventKind::ScrollUp,
    ];
    match rng.u8(..40) {
        0 => journey.resize(rng.u16(..30), rng.u16(..8)),
        1 | 2 => journey.resize(rng.u16(20..150), rng.u16(5..40)),
        3 => journey.load(),
        4 | 5 => journey.send(Event::Paste(rng.choice(PASTES).unwrap().to_string())),
        6..10 => journey.mouse(rng.choice(kinds).unwrap(), rng.u16(..90), rng.u16(..26)),
        10..14 => journey.press("Enter"),
        14 | 15 => journey.press("Esc"),
        _ => journey.send(key_event(rng.choice(harmless_keys()).unwrap())),
    };
}

#[test]
fn any_keys_at_any_size() {
    for (seed, source) in (0..).zip(SOURCES.iter().cycle().take(6 * SOURCES.len())) {
        let (mut journey, mut rng) = (Journey::open(source), fastrand::Rng::with_seed(seed));
        for _ in 0..200 {
            any_event(&mut journey, &mut rng);
            assert_eq!(
                journey.cells(|cell| cell.symbol().contains(text::is_control)),
                "",
                "seed {seed}"
            );
            // A tree pane that shows its position must show the row at that position.
            let screen = journey.screen();
            let has_position = screen
                .lines()
                .any(|line| line.starts_with('┗') && line.contains('/'));
            if screen.contains("┏ Chains") && has_position {
                assert!(
                    journey
                        .highlighted()
                        .contains(['■', '●', '○', '?', '◌', 'Δ']),
                    "seed {seed}:\n{screen}"
                );
            }
        }
    }
}
