//! Moving from hit to hit, on any screen.

use super::keys::Action;
use super::screen::{Hits, Notice, Reply, Screen};
use crate::view::{Needle, Session};

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// The row that the needle names in full, or else the first hit from the selection on.
    First,
    Next,
    Previous,
}

/// Selects a hit, wrapping around at the ends, and says `2 of 5` or `no match`.
pub(super) fn go(
    session: &mut Session,
    screen: &mut dyn Screen,
    needle: &Needle,
    step: Step,
) -> Notice {
    let Hits { rows, exact } = screen.hits(session, needle);
    let from = screen.row(session);
    if rows.is_empty() {
        return Notice::error("no match");
    }
    let unwrapped = match step {
        Step::First => rows.partition_point(|&row| row < exact.unwrap_or(from)),
        Step::Next => rows.partition_point(|&row| row <= from),
        Step::Previous => rows.partition_point(|&row| row < from) + rows.len() - 1,
    };
    let nth = unwrapped % rows.len();
    screen.go_to_row(session, rows[nth]);
    Notice::info(format_args!("{} of {}", nth + 1, rows.len()))
}

/// Goes to another hit of the last search.
pub(super) fn repeat(session: &mut Session, screen: &mut dyn Screen, step: Step) -> Reply {
    match session.needle.clone() {
        Some(needle) => report(&needle, go(session, screen, &needle, step)),
        None => Reply::info(format_args!(
            "Nothing searched for yet: {} starts a search",
            Action::Search.key_name()
        )),
    }
}

/// Says what was searched for, in front of the outcome of [`go`].
pub(super) fn report(needle: &Needle, outcome: Notice) -> Reply {
    Reply::Say(Notice {
        words: format!("/{}  {}", needle.text(), outcome.words),
        ..outcome
    })
}
