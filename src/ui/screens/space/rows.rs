//! The rows of the panes of the space view.

use ratatui::text::{Line, Span};

use crate::forest::Freed;
use crate::text;
use crate::ui::widgets::theme;
use crate::units::{Ratio, Total};
use crate::view::{Holding, LargeVolume, Session, Stretch, View};

const COUNT_WIDTH: usize = 9;
const SIZE_WIDTH: usize = 10;
/// `1023 MiB to 1023 GiB`
const RANGE_WIDTH: usize = 20;

fn or_dash(cell: Option<impl ToString>) -> String {
    cell.map_or("-".into(), |cell| cell.to_string())
}

/// The columns of the upper pane.
pub(super) struct VolumeColumns {
    name: usize,
    held: usize,
    bar: usize,
    has_sharing: bool,
}

impl VolumeColumns {
    pub(super) fn plan(holdings: &[Holding], width: u16) -> Self {
        let held = holdings
            .iter()
            .take(200)
            .filter_map(|holding| holding.held.as_ref());
        let held_width = held
            .clone()
            .map(|held| held.brief().len())
            .max()
            .unwrap_or(0)
            .max(SIZE_WIDTH);
        let room = usize::from(width).saturating_sub(COUNT_WIDTH + held_width + SIZE_WIDTH + 7);
        let bar = (room / 3).min(40);
        Self {
            name: (room - bar).min(48),
            held: held_width,
            bar,
            has_sharing: held.count() > 0,
        }
    }

    fn lead(&self, name: &str, count: &str, held: &str) -> String {
        format!(
            "  {} {count:>COUNT_WIDTH$} {held:>1$} ",
            text::fit(&text::clip_middle(name, self.name), self.name),
            self.held
        )
    }

    pub(super) fn titles(&self) -> String {
        let (held, alone) = if self.has_sharing {
            ("held", "one by one")
        } else {
            ("stored", "")
        };
        format!(
            "{}{:2$} {alone:>SIZE_WIDTH$}",
            self.lead("volume", "snapshots", held),
            "",
            self.bar
        )
    }

    pub(super) fn line(
        &self,
        session: &Session,
        holding: &Holding,
        largest: Total,
    ) -> Line<'static> {
        let view = &session.view;
        let alone = or_dash(holding.one_by_one);
        let (held, alone) = holding
            .held
            .as_ref()
            .map_or((alone.clone(), String::new()), |held| {
                (Freed::brief(held), alone)
            });
        Line::from(vec![
            Span::raw(self.lead(
                &holding.line(view).title(view),
                &or_dash(holding.snapshots(view)),
                &held,
            )),
            Span::styled(
                theme::bar(Ratio::new(holding.weight(), largest), self.bar),
                theme::BAR,
            ),
            Span::raw(format!(" {alone:>SIZE_WIDTH$}")),
        ])
    }
}

/// The columns of the lower pane.
pub(super) struct RunColumns {
    span: usize,
    picture: usize,
    frees: usize,
}

impl RunColumns {
    pub(super) fn plan(session: &Session, runs: &[Stretch], width: u16) -> Self {
        let span = runs
            .iter()
            .map(|run| text::visible_width(&run.span(&session.view, &session.clock)))
            .max();
        let frees = runs
            .iter()
            .map(|run| run.freed.brief().len())
            .max()
            .unwrap_or(0)
            .clamp(5, RANGE_WIDTH);
        let room = usize::from(width).saturating_sub(COUNT_WIDTH + SIZE_WIDTH + frees + 6);
        let span = span
            .unwrap_or(0)
            .max("first to last".len())
            .min(room * 3 / 4);
        Self {
            span,
            picture: (room - span).min(60),
            frees,
        }
    }

    fn lead(&self, span: &str, count: &str, joint: &str) -> String {
        format!(
            "{} {count:>COUNT_WIDTH$}{joint:>SIZE_WIDTH$} ",
            text::fit(&text::clip_middle(span, self.span), self.span)
        )
    }

    pub(super) fn titles(&self) -> String {
        let ends = text::fit(
            &format!("old{:>1$}", "new", self.picture.saturating_sub(3)),
            self.picture,
        );
        format!(
            "  {}{ends} {:>2$}",
            self.lead("first to last", "snapshots", "joint"),
            "frees",
            self.frees
        )
    }

    pub(super) fn line(
        &self,
        session: &Session,
        holding: &Holding,
        run: &Stretch,
    ) -> Line<'static> {
        let Session {
            view, clock, marks, ..
        } = session;
        let is_marked = run.snapshots.iter().all(|&ix| marks.has(view, ix));
        let is_blocked = run
            .snapshots
            .iter()
            .any(|ix| view.forest.obstacles.contains_key(ix));
        let mut line = Line::from(vec![
            Span::styled(if is_blocked { "!" } else { " " }, theme::WARNING),
            Span::styled(if is_marked { "◆" } else { " " }, theme::MARKED),
            Span::raw(self.lead(
                &run.span(view, clock),
                &run.snapshots.len().to_string(),
                &run.joint_words(),
            )),
        ]);
        line.extend(
            run.picture(view, holding.line(view), self.picture)
                .into_iter()
                .map(theme::history_cell),
        );
        line.push_span(format!(" {:>1$}", run.freed.brief(), self.frees));
        line
    }
}

/// The rows of the pane for volumes that hold data of their own.
pub(super) fn large_volume_lines(
    view: &View,
    all: &[LargeVolume],
    width: u16,
) -> Vec<Line<'static>> {
    let names = all.iter().map(|large| view.forest.name(large.volume));
    let widest = names.map(text::visible_width).max().unwrap_or(0);
    let room = widest.min(usize::from(width) / 2);
    let mut lines = Vec::new();
    for large in all {
        let name = text::clip_middle(view.forest.name(large.volume), room);
        lines.push(Line::from(vec![
            Span::raw(format!(
                "  {} {:>SIZE_WIDTH$}  ",
                text::fit(&name, room),
                large.exclusive
            )),
            Span::styled(text::visible(large.remark(view)).into_owned(), theme::QUIET),
        ]));
    }
    lines
}
