//! The key table. Dispatch, the help screen and the hints all read it, so they cannot disagree.

use crossterm::event::KeyCode::{
    self, BackTab, Char, Down, End, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up,
};
use crossterm::event::{KeyEvent, KeyModifiers};

use super::scroll::Motion;
use Key::{Ctrl, Plain};

/// What a key means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Move(Motion),
    Left,
    Right,
    ToggleAllFolds,
    Parent,
    Child,
    NextPane,
    PreviousPane,
    InspectObject,
    InspectSource,
    Help,
    Back,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Plain(KeyCode),
    Ctrl(char),
}

pub(super) struct Binding {
    pub(super) keys: &'static [Key],
    pub(super) action: Action,
    pub(super) help: &'static str,
}

const fn bind(keys: &'static [Key], action: Action, help: &'static str) -> Binding {
    Binding { keys, action, help }
}

const fn key(c: char) -> Key {
    Plain(Char(c))
}

/// The bindings under their headings in the help. The first key of each is the one hinted at.
#[rustfmt::skip]
pub(super) const TABLE: &[(&str, &[Binding])] = &[
    ("Move", &[
        bind(&[key('j'), Plain(Down)], Action::Move(Motion::Down), "down"),
        bind(&[key('k'), Plain(Up)], Action::Move(Motion::Up), "up"),
        bind(&[key('h'), Plain(Left)], Action::Left, "fold, or go out"),
        bind(&[key('l'), Plain(Right)], Action::Right, "unfold, or go in"),
        bind(&[key('z')], Action::ToggleAllFolds, "fold or unfold all"),
        bind(&[key('g'), Plain(Home)], Action::Move(Motion::First), "first row"),
        bind(&[key('G'), Plain(End)], Action::Move(Motion::Last), "last row"),
        bind(&[Plain(PageDown), Ctrl('f')], Action::Move(Motion::PageDown), "page down"),
        bind(&[Plain(PageUp), Ctrl('b')], Action::Move(Motion::PageUp), "page up"),
        bind(&[Ctrl('d')], Action::Move(Motion::HalfPageDown), "half a page down"),
        bind(&[Ctrl('u')], Action::Move(Motion::HalfPageUp), "half a page up"),
        bind(&[key('p')], Action::Parent, "parent"),
        bind(&[key('c')], Action::Child, "child"),
        bind(&[Plain(Tab)], Action::NextPane, "next pane"),
        bind(&[Plain(BackTab)], Action::PreviousPane, "previous pane"),
    ]),
    ("Look inside", &[
        bind(&[key('x')], Action::InspectObject, "the object's header"),
        bind(&[key('X')], Action::InspectSource, "the source's header"),
    ]),
    ("Program", &[
        bind(&[key('?'), Plain(F(1))], Action::Help, "this help"),
        bind(&[Plain(Esc)], Action::Back, "back one step"),
        bind(&[key('q'), Ctrl('c')], Action::Quit, "quit"),
    ]),
];

pub(super) fn bindings() -> impl Iterator<Item = &'static Binding> {
    TABLE.iter().flat_map(|(_, bindings)| *bindings)
}

impl Action {
    pub(super) fn of(event: KeyEvent) -> Option<Self> {
        // Shift is already part of the key code.
        let key = match (event.code, event.modifiers - KeyModifiers::SHIFT) {
            (code, KeyModifiers::NONE) => Plain(code),
            (Char(c), KeyModifiers::CONTROL) => Ctrl(c),
            _ => return None,
        };
        bindings()
            .find(|binding| binding.keys.contains(&key))
            .map(|binding| binding.action)
    }

    /// The name of its first key.
    pub(super) fn key_name(self) -> String {
        bindings()
            .find(|binding| binding.action == self)
            .map(|binding| binding.keys[0].name())
            .unwrap_or_default()
    }
}

impl Key {
    pub(super) fn name(self) -> String {
        match self {
            Ctrl(c) => format!("Ctrl-{c}"),
            Plain(BackTab) => "Shift-Tab".into(),
            Plain(PageDown) => "PgDn".into(),
            Plain(PageUp) => "PgUp".into(),
            Plain(code) => code.to_string(),
        }
    }
}

#[test]
fn no_key_is_bound_twice() {
    let keys: Vec<_> = bindings().flat_map(|binding| binding.keys).collect();
    for (index, key) in keys.iter().enumerate() {
        assert!(!keys[..index].contains(key), "{key:?}");
    }
}
