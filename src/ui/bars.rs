//! The title bar, the status bar, and the notice above it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use super::keys::Action;
use super::screen::{Hint, Notice};
use super::theme;
use crate::text::{self, counted};
use crate::view::Session;

const MOST_NOTICE_LINES: usize = 4;

/// Names the source, with as many of its counts as there is room for.
pub(super) fn title(label: &str, format: &str, session: &Session, area: Rect, buf: &mut Buffer) {
    let room = usize::from(area.width);
    let total = session.view.total();
    let mut line = Line::from(Span::styled(" snaptree  ", theme::STRONG));
    line.push_span(text::clip_middle(
        label,
        room.saturating_sub(line.width() + format.len() + 4),
    ));
    for part in [
        format.to_owned(),
        counted(total.volumes, "volume"),
        counted(total.snapshots, "snapshot"),
    ] {
        if line.width() + 3 + part.len() >= room {
            break;
        }
        line.extend([Span::styled(" · ", theme::QUIET), Span::raw(part)]);
    }
    line.render(area, buf);
}

/// The ratio on the left; on the right the hints that fit, always ending with the one for help.
pub(super) fn status(session: &Session, hints: &[Hint], area: Rect, buf: &mut Buffer) {
    let (headline, sums) = session.view.headline();
    let mut left = Line::from(Span::styled(format!(" {headline}"), theme::STRONG));
    let extra = sums.map(|sums| Span::raw(format!(" {sums}")));

    let mut room = usize::from(area.width).saturating_sub(left.width() + 1);
    let mut fits = |spans: &[Span]| {
        room.checked_sub(spans.iter().map(Span::width).sum())
            .map(|left| room = left)
            .is_some()
    };
    let help = Some(hint((Action::Help, "help"))).filter(|spans| fits(spans));
    let quit = Some(hint((Action::Quit, "quit"))).filter(|spans| fits(spans));
    // One hint of the screen's own matters more than the sums; the others matter less.
    let mut shown: Vec<_> = hints
        .iter()
        .take(1)
        .copied()
        .map(hint)
        .filter(|spans| fits(spans))
        .collect();
    left.extend(extra.filter(|span| fits(std::slice::from_ref(span))));
    shown.extend(
        hints
            .iter()
            .skip(1)
            .copied()
            .map(hint)
            .take_while(|spans| fits(spans)),
    );

    left.render(area, buf);
    let right = shown
        .into_iter()
        .chain(help)
        .chain(quit)
        .flatten()
        .chain([Span::raw(" ")]);
    let right = Line::from_iter(right).right_aligned();
    if right.width() > 1 {
        right.render(area, buf);
    }
}

fn hint((action, word): Hint) -> [Span<'static>; 2] {
    [
        Span::styled(format!("  {}", action.key_name()), theme::STRONG),
        Span::raw(format!(" {word}")),
    ]
}

/// Draws over the last lines of `area`, so that the panes do not jump.
pub(super) fn notice(notice: &Notice, area: Rect, buf: &mut Buffer) {
    let mut lines = text::wrap(&notice.words, usize::from(area.width).saturating_sub(2));
    lines.truncate(MOST_NOTICE_LINES);
    for (line, row) in lines.into_iter().rev().zip(area.rows().rev()) {
        Clear.render(row, buf);
        Line::styled(
            format!(" {line}"),
            if notice.is_error {
                theme::WARNING
            } else {
                theme::PLAIN
            },
        )
        .render(row, buf);
    }
}
