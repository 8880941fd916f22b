//! Two panes, one above the other, of which one has the focus.
//!
//! [`TwoPanes`] keeps the focus, divides the room and tells which pane the pointer is on. The screen
//! draws what is in the panes. A screen that returns its `TwoPanes` from `Screen::panes`, and the
//! focused pane's list from `Screen::list`, needs no code for the mouse.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pane {
    Upper,
    Lower,
}

impl Pane {
    fn other(self) -> Self {
        match self {
            Self::Upper => Self::Lower,
            Self::Lower => Self::Upper,
        }
    }
}

pub(crate) struct TwoPanes {
    /// The pane that has the focus at first, and after a click that hits neither.
    main: Pane,
    /// Below this height there is room for one pane: the one with the focus.
    height_for_both: u16,
    focus: Pane,
    /// An empty lower pane cannot be given the focus. One that has the focus keeps it, so that the
    /// focus outlasts the wait for new rows after a reload.
    pub(crate) is_lower_empty: bool,
    /// Where the pane that is not the main one was last drawn.
    side_area: Rect,
}

impl TwoPanes {
    pub(crate) fn new(main: Pane, height_for_both: u16) -> Self {
        Self {
            main,
            height_for_both,
            focus: main,
            is_lower_empty: false,
            side_area: Rect::ZERO,
        }
    }

    pub(crate) fn focus(&self) -> Pane {
        self.focus
    }

    pub(crate) fn has_focus(&self, pane: Pane) -> bool {
        self.focus == pane
    }

    /// Gives the focus to a pane. The upper pane takes it in place of an empty lower one.
    pub(crate) fn set_focus(&mut self, pane: Pane) {
        self.focus = if self.is_lower_empty {
            Pane::Upper
        } else {
            pane
        };
    }

    pub(crate) fn switch_focus(&mut self) {
        self.set_focus(self.focus.other());
    }

    /// Gives the focus to the pane under the pointer, and returns whether that moved the focus.
    pub(crate) fn focus_at(&mut self, at: Position) -> bool {
        let before = self.focus;
        if self.side_area.contains(at) {
            self.set_focus(self.main.other());
        } else {
            self.set_focus(self.main);
        }
        self.focus != before
    }

    pub(crate) fn both_fit(&self, area: Rect) -> bool {
        area.height >= self.height_for_both
    }

    /// Divides `area` into the upper and the lower pane. If only one fits, the other gets no room.
    pub(crate) fn layout(&mut self, area: Rect, upper_height: usize) -> [Rect; 2] {
        self.layout_for(self.focus, area, upper_height)
    }

    /// Like [`Self::layout`], but `shown` is the pane that stays if only one fits.
    pub(crate) fn layout_for(&mut self, shown: Pane, area: Rect, upper_height: usize) -> [Rect; 2] {
        let [upper, lower] = match shown {
            _ if self.both_fit(area) => {
                let upper_height = upper_height.min(area.height.into()) as u16;
                Layout::vertical([Length(upper_height), Fill(1)]).areas(area)
            }
            Pane::Upper => [area, Rect::ZERO],
            Pane::Lower => [Rect::ZERO, area],
        };
        self.side_area = match self.main {
            Pane::Upper => lower,
            Pane::Lower => upper,
        };
        [upper, lower]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HIGH: Rect = Rect::new(0, 1, 40, 10);
    const LOW: Rect = Rect::new(0, 1, 40, 9);
    const ON_UPPER: Position = Position::new(5, 4);
    const ON_LOWER: Position = Position::new(5, 5);
    const ON_NEITHER: Position = Position::new(5, 11);

    #[test]
    fn a_low_area_goes_to_the_pane_with_the_focus() {
        let mut panes = TwoPanes::new(Pane::Upper, 10);
        let both = [Rect::new(0, 1, 40, 4), Rect::new(0, 5, 40, 6)];
        assert_eq!(panes.layout(HIGH, 4), both);
        assert_eq!(panes.layout(LOW, 4), [LOW, Rect::ZERO]);
        panes.switch_focus();
        assert_eq!(panes.layout(LOW, 4), [Rect::ZERO, LOW]);
    }

    #[test]
    fn the_focus_follows_the_pointer_and_falls_back_to_the_main_pane() {
        for (main, on_side) in [(Pane::Upper, ON_LOWER), (Pane::Lower, ON_UPPER)] {
            let mut panes = TwoPanes::new(main, 10);
            panes.layout(HIGH, 4);
            assert!(panes.focus_at(on_side));
            assert!(!panes.focus_at(on_side));
            assert_eq!(panes.focus(), main.other());
            assert!(panes.focus_at(ON_NEITHER));
            assert_eq!(panes.focus(), main);
        }
    }

    #[test]
    fn an_empty_lower_pane_keeps_the_focus_but_cannot_gain_it() {
        let mut panes = TwoPanes::new(Pane::Lower, 10);
        panes.layout(HIGH, 4);
        panes.is_lower_empty = true;
        assert_eq!(panes.focus(), Pane::Lower);
        panes.switch_focus();
        panes.switch_focus();
        assert!(!panes.focus_at(ON_LOWER));
        assert_eq!(panes.focus(), Pane::Upper);
    }
}
