//! The title bar, the status bar, and the notice above it.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use super::theme;
use crate::text::{self, counted};
use crate::ui::keys::{Action, Tab};
use crate::ui::screen::{Hint, Notice};
use crate::view::{Headline, Session};

const MOST_NOTICE_LINES: usize = 4;
const TABS: [(Tab, &str); 4] = [
    (Tab::Chains, "Chains"),
    (Tab::Schedule, "Schedule"),
    (Tab::Problems, "Problems"),
    (Tab::Space, "Space"),
];
/// A narrower title bar has room only for the source.
const WIDE_ENOUGH_FOR_TABS: u16 = 78;

pub(crate) struct TitleBar {
    label: String,
    /// Whether the last reload failed.
    pub(crate) is_stale: bool,
    /// Where each tab was last drawn.
    tabs: Vec<(Tab, Rect)>,
}

impl TitleBar {
    pub(crate) fn new(label: String) -> Self {
        Self {
            label,
            is_stale: false,
            tabs: Vec::new(),
        }
    }

    pub(crate) fn tab_at(&self, at: Position) -> Option<Tab> {
        self.tabs
            .iter()
            .find(|(_, area)| area.contains(at))
            .map(|&(tab, _)| tab)
    }

    pub(crate) fn draw(
        &mut self,
        session: &Session,
        current: Tab,
        mut area: Rect,
        buf: &mut Buffer,
    ) {
        self.tabs.clear();
        if area.width >= WIDE_ENOUGH_FOR_TABS {
            for (tab, name) in TABS.into_iter().rev() {
                let words = format!("{} {name}", Action::Show(tab).key_name());
                let width = words.len() as u16 + 2;
                area.width -= width;
                let room = Rect {
                    x: area.right() + 1,
                    width: width - 1,
                    ..area
                };
                Span::styled(
                    words,
                    if tab == current {
                        theme::CURRENT_TAB
                    } else {
                        theme::PLAIN
                    },
                )
                .render(room, buf);
                self.tabs.push((tab, room));
            }
        }
        self.source_line(session, area.width.into())
            .render(area, buf);
    }

    /// Names the source. Warnings come before counts where there is no room for both.
    fn source_line(&self, session: &Session, width: usize) -> Line<'static> {
        const NAME: &str = " snaptree  ";
        const SHORTEST_LABEL: usize = 12;
        let (total, problems) = (session.view.total(), session.view.forest.problems.count());
        let warnings = [
            self.is_stale.then(|| "old data".into()),
            (problems > 0).then(|| counted(problems, "problem")),
        ];
        let counts = [
            session.format.into(),
            counted(total.snapshots, "snapshot"),
            counted(total.volumes, "volume"),
        ];

        let reserved: usize = warnings
            .iter()
            .flatten()
            .chain(&counts[..1])
            .map(|part: &String| part.len() + 3)
            .sum();
        let label = text::clip_middle(
            &self.label,
            width
                .saturating_sub(NAME.len() + reserved)
                .max(SHORTEST_LABEL),
        );
        let mut room = width.saturating_sub(NAME.len() + text::width(&label));
        let mut fits = |part: &String| {
            room.checked_sub(part.len() + 3)
                .map(|left| room = left)
                .is_some()
        };
        let warnings: Vec<_> = warnings
            .into_iter()
            .flatten()
            .filter(&mut fits)
            .map(|part| Span::styled(part, theme::WARNING))
            .collect();
        let mut counts: Vec<_> = counts.into_iter().take_while(fits).collect();
        if let [_, snapshots, volumes] = &mut counts[..] {
            std::mem::swap(snapshots, volumes);
        }
        let parts = counts.into_iter().map(Span::raw).chain(warnings);

        let mut line = Line::from(vec![Span::styled(NAME, theme::STRONG), Span::raw(label)]);
        line.extend(parts.flat_map(|part| [Span::styled(" · ", theme::QUIET), part]));
        line
    }
}

/// The name of a key and a word for it.
pub(crate) type KeyHint = (String, &'static str);

/// A screen's hints, and then the two that every screen has.
pub(crate) fn hints(own: &[Hint]) -> Vec<KeyHint> {
    let all = own
        .iter()
        .chain(&[(Action::Help, "help"), (Action::Quit, "quit")]);
    all.map(|(action, word)| (action.key_name(), *word))
        .collect()
}

/// The ratio on the left; on the right the hints that fit, of which the last two matter most.
pub(crate) fn status(session: &Session, hints: Vec<KeyHint>, area: Rect, buf: &mut Buffer) {
    let Headline {
        figures,
        caveat,
        mut sums,
    } = session.view.overview().headline();
    let mut left = Line::from(Span::styled(format!(" {figures}"), theme::STRONG));

    if let Some(estimate) = session.marks.estimate() {
        left.push_span(Span::styled(
            format!("  {}", estimate.headline()),
            theme::MARKED,
        ));
        sums = None;
    } else if let Some(caveat) = caveat {
        // Even a long reason leaves room for the way to the help.
        left.push_span(text::clip(
            &format!(" {caveat}"),
            usize::from(area.width).saturating_sub(left.width() + "  ? help ".len()),
        ));
    }
    let mut own: Vec<Line> = hints
        .into_iter()
        .map(|(key, word)| {
            vec![
                Span::styled(format!("  {key}"), theme::STRONG),
                Span::raw(format!(" {word}")),
            ]
            .into()
        })
        .collect();
    let last = own.split_off(own.len().saturating_sub(2));

    let mut room = usize::from(area.width).saturating_sub(left.width() + 1);
    let mut fits = |line: &Line| {
        room.checked_sub(line.width())
            .map(|left| room = left)
            .is_some()
    };
    let last: Vec<_> = last.into_iter().filter(&mut fits).collect();
    // One hint of the screen's own matters more than the sums; the others matter less.
    let mut own = own.into_iter();
    let mut shown: Vec<_> = own.next().into_iter().filter(&mut fits).collect();
    left.extend(
        sums.map(|sums| Line::raw(format!(" {sums}")))
            .filter(&mut fits)
            .into_iter()
            .flatten(),
    );
    shown.extend(own.take_while(fits));

    left.render(area, buf);
    let right = Line::from_iter(shown.into_iter().chain(last).flatten()).right_aligned();
    right.render(
        Rect {
            width: area.width - 1,
            ..area
        },
        buf,
    );
}

pub(crate) fn style_of(notice: &Notice) -> Style {
    if notice.is_error {
        theme::WARNING
    } else {
        theme::PLAIN
    }
}

/// Draws over the last lines of `area`, so that the panes do not jump.
pub(crate) fn notice(notice: &Notice, area: Rect, buf: &mut Buffer) {
    let mut lines = text::wrap(&notice.words, usize::from(area.width).saturating_sub(2));
    lines.truncate(MOST_NOTICE_LINES.min(area.height.into()));
    for (line, row) in lines.into_iter().rev().zip(area.rows().rev()) {
        Clear.render(row, buf);
        Line::styled(format!(" {line}"), style_of(notice)).render(row, buf);
    }
}
