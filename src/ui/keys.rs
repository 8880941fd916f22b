//! The key table. Dispatch, the help screen and the hints all read it, so they cannot disagree.
//!
//! The keys that switch between views are in the table of `views`.

use crossterm::event::KeyCode::{
    self, BackTab, Char, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up,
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
    Files,
    OnlyLost,
    Save,
    InspectObject,
    InspectSource,
    Copy,
    Reload,
    Repaint,
    Suspend,
    Help,
    Back,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Plain(KeyCode),
    Ctrl(char),
}

pub(crate) struct Binding {
    /// The first is the one that hints name.
    pub(crate) keys: &'static [Key],
    pub(crate) action: Action,
    pub(crate) help: &'static str,
}

const fn bind(keys: &'static [Key], action: Action, help: &'static str) -> Binding {
    Binding { keys, action, help }
}

/// The bindings under one heading of the help.
pub(crate) struct Section {
    pub(crate) heading: &'static str,
    /// Whether the help lists the keys of the views here, before the bindings.
    pub(crate) lists_views: bool,
    pub(crate) bindings: &'static [Binding],
}

#[rustfmt::skip]
pub(crate) const TABLE: &[Section] = &[
    Section { heading: "Move", lists_views: false, bindings: &[
        bind(&[Key::char('j'), Plain(Down)], Action::Move(Motion::Down), "down"),
        bind(&[Key::char('k'), Plain(Up)], Action::Move(Motion::Up), "up"),
        bind(&[Key::char('h'), Plain(Left)], Action::Left, "fold, or go out"),
        bind(&[Key::char('l'), Plain(Right)], Action::Right, "unfold, or go in"),
        bind(&[Key::char('z')], Action::ToggleAllFolds, "fold or unfold all"),
        bind(&[Key::char('g'), Plain(Home)], Action::Move(Motion::First), "first row"),
        bind(&[Key::char('G'), Plain(End)], Action::Move(Motion::Last), "last row"),
        bind(&[Plain(PageDown), Ctrl('f')], Action::Move(Motion::PageDown), "page down"),
        bind(&[Plain(PageUp), Ctrl('b')], Action::Move(Motion::PageUp), "page up"),
        bind(&[Ctrl('d')], Action::Move(Motion::HalfPageDown), "half a page down"),
        bind(&[Ctrl('u')], Action::Move(Motion::HalfPageUp), "half a page up"),
        bind(&[Key::char('p')], Action::Parent, "parent"),
        bind(&[Key::char('c')], Action::Child, "child"),
        bind(&[Plain(Tab)], Action::NextPane, "next pane"),
        bind(&[Plain(BackTab)], Action::PreviousPane, "previous pane"),
    ] },
    Section { heading: "Find", lists_views: false, bindings: &[
        bind(&[Key::char('/')], Action::Search, "search id, name, date"),
        bind(&[Key::char('n')], Action::NextHit, "next hit"),
        bind(&[Key::char('N')], Action::PreviousHit, "previous hit"),
        bind(&[Key::char('f')], Action::Filter, "filter"),
        bind(&[Key::char('d')], Action::DailyOnly, "daily snapshots only"),
        bind(&[Key::char('s')], Action::Sort, "next sort order"),
        bind(&[Key::char('S')], Action::Reverse, "reverse the order"),
    ] },
    Section { heading: "What would deleting free?", lists_views: false, bindings: &[
        bind(&[Key::char(' ')], Action::Mark, "mark or unmark"),
        bind(&[Key::char('v')], Action::MarkStretch, "mark from the last mark"),
        bind(&[Key::char('u')], Action::Unmark, "clear the marks"),
        bind(&[Key::char('P')], Action::Plan, "mark by policy or size"),
        bind(&[Key::char('Y')], Action::Review, "review, copy the commands"),
        bind(&[Key::char('Q')], Action::PrintScript, "then quit and print them"),
    ] },
    Section { heading: "Look inside", lists_views: false, bindings: &[
        bind(&[Plain(Enter)], Action::Open, "contents, or go to it"),
        bind(&[Key::char('D')], Action::Changes, "diff to parent or mark"),
        bind(&[Key::char('x')], Action::InspectObject, "header; in a file, hex"),
        bind(&[Key::char('X')], Action::InspectSource, "the source's header"),
        bind(&[Key::char('y')], Action::Copy, "copy the id"),
    ] },
    Section { heading: "Files", lists_views: false, bindings: &[
        bind(&[Key::char('F')], Action::Files, "its files, or its history"),
        bind(&[Key::char('L')], Action::OnlyLost, "only what would be lost"),
        bind(&[Key::char('w')], Action::Save, "save a version as a file"),
    ] },
    Section { heading: "Program", lists_views: true, bindings: &[
        bind(&[Key::char('r')], Action::Reload, "reload"),
        bind(&[Ctrl('l')], Action::Repaint, "repaint"),
        bind(&[Ctrl('z')], Action::Suspend, "suspend"),
        bind(&[Key::char('?'), Plain(F(1))], Action::Help, "this help"),
        bind(&[Plain(Esc)], Action::Back, "back one step"),
        bind(&[Key::char('q'), Ctrl('c')], Action::Quit, "quit"),
    ] },
];

pub(crate) fn bindings() -> impl Iterator<Item = &'static Binding> {
    TABLE.iter().flat_map(|section| section.bindings)
}

impl Action {
    /// The name of the first key that is bound to this action.
    pub(crate) fn key_name(self) -> String {
        bindings()
            .find(|binding| binding.action == self)
            .map(|binding| binding.keys[0].name())
            .unwrap_or_default()
    }
}

impl Key {
    pub(crate) const fn char(c: char) -> Self {
        Plain(Char(c))
    }

    /// The key of an event, or `None` if it has a modifier that no binding can have, such as Alt.
    pub(crate) fn of(event: KeyEvent) -> Option<Self> {
        // Shift is already part of the key code.
        match (event.code, event.modifiers - KeyModifiers::SHIFT) {
            (code, KeyModifiers::NONE) => Some(Plain(code)),
            (Char(c), KeyModifiers::CONTROL) => Some(Ctrl(c)),
            _ => None,
        }
    }

    /// The action that this key is bound to.
    pub(crate) fn action(self) -> Option<Action> {
        bindings()
            .find(|binding| binding.keys.contains(&self))
            .map(|binding| binding.action)
    }

    /// Whether this key keeps its meaning in a prompt, where `q` is just a letter.
    pub(crate) fn interrupts_typing(self) -> bool {
        let is_letter = matches!(self, Plain(Char(_)));
        let is_urgent = matches!(
            self.action(),
            Some(Action::Quit | Action::Repaint | Action::Suspend | Action::Help)
        );
        is_urgent && !is_letter
    }

    /// The name by which the help and the hints call this key.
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
