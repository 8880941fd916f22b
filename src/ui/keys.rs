//! The key table. Dispatch, the help screen and the hints all read it, so they cannot disagree.

use crossterm::event::KeyCode::{
    self, BackTab, Char, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Up,
};
use crossterm::event::{KeyEvent, KeyModifiers};

use super::widgets::scroll::Motion;
use Key::{Ctrl, Plain};

/// What a key means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Move(Motion),
    Left,
    Right,
    ToggleAllFolds,
    Parent,
    Child,
    NextPane,
    PreviousPane,
    Search,
    NextHit,
    PreviousHit,
    Filter,
    DailyOnly,
    Sort,
    Reverse,
    Mark,
    MarkStretch,
    Unmark,
    Plan,
    Review,
    PrintScript,
    Open,
    Changes,
    InspectObject,
    InspectSource,
    Copy,
    Show(Tab),
    Reload,
    Repaint,
    Suspend,
    Help,
    Back,
    Quit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Tab {
    #[default]
    Chains,
    Schedule,
    Problems,
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Plain(KeyCode),
    Ctrl(char),
}

pub(crate) struct Binding {
    pub(crate) keys: &'static [Key],
    pub(crate) action: Action,
    pub(crate) help: &'static str,
}

const fn bind(keys: &'static [Key], action: Action, help: &'static str) -> Binding {
    Binding { keys, action, help }
}

const fn key(c: char) -> Key {
    Plain(Char(c))
}

/// The bindings under their headings in the help. The first key of each is the one hinted at.
#[rustfmt::skip]
pub(crate) const TABLE: &[(&str, &[Binding])] = &[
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
        bind(&[Plain(KeyCode::Tab)], Action::NextPane, "next pane"),
        bind(&[Plain(BackTab)], Action::PreviousPane, "previous pane"),
    ]),
    ("Find", &[
        bind(&[key('/')], Action::Search, "search id, name, date"),
        bind(&[key('n')], Action::NextHit, "next hit"),
        bind(&[key('N')], Action::PreviousHit, "previous hit"),
        bind(&[key('f')], Action::Filter, "filter"),
        bind(&[key('d')], Action::DailyOnly, "daily snapshots only"),
        bind(&[key('s')], Action::Sort, "next sort order"),
        bind(&[key('S')], Action::Reverse, "reverse the order"),
    ]),
    ("What would deleting free?", &[
        bind(&[key(' ')], Action::Mark, "mark or unmark"),
        bind(&[key('v')], Action::MarkStretch, "mark from the last mark"),
        bind(&[key('u')], Action::Unmark, "clear the marks"),
        bind(&[key('P')], Action::Plan, "mark by policy or size"),
        bind(&[key('Y')], Action::Review, "review, copy the commands"),
        bind(&[key('Q')], Action::PrintScript, "then quit and print them"),
    ]),
    ("Look inside", &[
        bind(&[Plain(Enter)], Action::Open, "contents, or go to it"),
        bind(&[key('D')], Action::Changes, "diff to parent or mark"),
        bind(&[key('x')], Action::InspectObject, "the object's header"),
        bind(&[key('X')], Action::InspectSource, "the source's header"),
        bind(&[key('y')], Action::Copy, "copy the id"),
    ]),
    ("Program", &[
        bind(&[key('1')], Action::Show(Tab::Chains), "chains"),
        bind(&[key('2')], Action::Show(Tab::Schedule), "schedule"),
        bind(&[key('3')], Action::Show(Tab::Problems), "problems"),
        bind(&[key('4')], Action::Show(Tab::Space), "space"),
        bind(&[key('r')], Action::Reload, "reload"),
        bind(&[Ctrl('l')], Action::Repaint, "repaint"),
        bind(&[Ctrl('z')], Action::Suspend, "suspend"),
        bind(&[key('?'), Plain(F(1))], Action::Help, "this help"),
        bind(&[Plain(Esc)], Action::Back, "back one step"),
        bind(&[key('q'), Ctrl('c')], Action::Quit, "quit"),
    ]),
];

pub(crate) fn bindings() -> impl Iterator<Item = &'static Binding> {
    TABLE.iter().flat_map(|(_, bindings)| *bindings)
}

impl Action {
    pub(crate) fn of(event: KeyEvent) -> Option<Self> {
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

    /// Whether this key keeps its meaning in a prompt, where `q` is just a letter.
    pub(crate) fn interrupts_typing(self, event: KeyEvent) -> bool {
        let is_letter =
            matches!(event.code, Char(_)) && !event.modifiers.contains(KeyModifiers::CONTROL);
        !is_letter
            && matches!(
                self,
                Self::Quit | Self::Repaint | Self::Suspend | Self::Help
            )
    }

    /// The name of its first key.
    pub(crate) fn key_name(self) -> String {
        bindings()
            .find(|binding| binding.action == self)
            .map(|binding| binding.keys[0].name())
            .unwrap_or_default()
    }
}

impl Key {
    pub(crate) fn name(self) -> String {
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
