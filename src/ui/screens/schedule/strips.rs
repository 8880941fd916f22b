//! The calendar pane: one row for each series, one cell for each day.

use std::ops::RangeInclusive;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::text;
use crate::ui::widgets::scroll::{self, Scroll};
use crate::ui::widgets::theme;
use crate::units;
use crate::view::{DailyRule, Series, Session, Verdict};

/// The lines besides the strips: the frame, the dates and the legend.
pub(super) const OVERHEAD: usize = 4;
const AGE_WIDTH: usize = 9;

#[derive(Default)]
pub(super) struct Strips {
    pub(super) selected: usize,
    pub(super) scroll: Scroll,
    /// A day to bring into view with the next frame.
    pub(super) wanted: Option<i64>,
    /// How many days before the end of the calendar the window ends.
    back: i64,
}

pub(super) fn label_width(session: &Session, width: u16) -> usize {
    let widest = session
        .view
        .schedule()
        .series
        .iter()
        .map(|series| text::width(&series.label))
        .max();
    widest.unwrap_or(0).min(usize::from(width) / 3)
}

impl Strips {
    pub(super) fn shift(&mut self, days: i64) {
        self.back = self.back.saturating_sub(days);
    }

    /// The `len` days on show, or all of them if they are fewer.
    fn window(&mut self, all: &RangeInclusive<i64>, len: usize) -> RangeInclusive<i64> {
        let reach = len as i64 - 1;
        if let Some(back) = self.wanted.take().map(|day| all.end().saturating_sub(day))
            && !(self.back..=self.back.saturating_add(reach)).contains(&back)
        {
            self.back = back.saturating_sub(reach / 2);
        }
        self.back = self
            .back
            .min(all.end().saturating_sub(*all.start()).saturating_sub(reach))
            .max(0);
        let last = all.end() - self.back;
        last.saturating_sub(reach).max(*all.start())..=last
    }

    /// `marked` are the days to highlight in the selected series.
    pub(super) fn draw(
        &mut self,
        session: &Session,
        focused: bool,
        marked: Option<RangeInclusive<i64>>,
        area: Rect,
        buf: &mut Buffer,
    ) {
        let Session { view, clock, .. } = session;
        let (schedule, rule) = (view.schedule(), view.rule);
        let title = if rule.period == units::Seconds::DAY {
            "Schedule".into()
        } else {
            format!("Schedule, one cell for {}", rule.period)
        };
        let mut inner = theme::pane(&title, focused, area, buf);
        let Some(all) = schedule.days(rule, clock) else {
            return;
        };
        let labels = label_width(session, inner.width);
        let days = self.window(
            &all,
            usize::from(inner.width)
                .saturating_sub(labels + AGE_WIDTH + 5)
                .max(1),
        );

        if inner.height >= 3 {
            inner.height -= 1;
            legend().render(
                Rect {
                    y: inner.bottom(),
                    height: 1,
                    ..inner
                },
                buf,
            );
        }
        let titles = format!(
            " {:labels$}  {} {:>AGE_WIDTH$}",
            "",
            axis(&days, rule),
            "last run"
        );
        if inner.height >= 2 {
            Line::styled(titles, theme::QUIET).render(Rect { height: 1, ..inner }, buf);
            (inner.y, inner.height) = (inner.y + 1, inner.height - 1);
        }
        self.selected = self.selected.min(schedule.series.len() - 1);
        self.scroll.is_quiet = !focused;
        self.scroll
            .draw((self.selected, schedule.series.len()), inner, buf, |row| {
                let series = &schedule.series[row];
                let mut line = Line::raw(format!(
                    " {}  ",
                    text::fit(&text::clip_middle(&series.label, labels), labels)
                ));
                line.extend(
                    series
                        .strip(&days, rule, clock)
                        .into_iter()
                        .zip(days.clone())
                        .map(|(verdict, day)| {
                            let is_marked = row == self.selected
                                && marked.as_ref().is_some_and(|marked| marked.contains(&day));
                            theme::day(verdict).patch_style(if is_marked {
                                theme::SELECTED
                            } else {
                                theme::PLAIN
                            })
                        }),
                );
                line.push_span(age(series, session));
                line
            });
        match schedule.others {
            0 => scroll::position_note(self.selected, schedule.series.len(), area, buf),
            others => theme::footnote(&format!("not daily: {others} more series"), area, buf),
        }
    }
}

/// How long ago the series last ran, with a warning once the next run is overdue.
fn age(series: &Series, session: &Session) -> Span<'static> {
    let (age, rule) = (series.newest.0.age(session.clock.now()), session.view.rule);
    let is_overdue = age > rule.period && !rule.admits(age);
    let words = format!("{}{} ago", if is_overdue { "!" } else { "" }, age.rough());
    Span::styled(
        format!(" {words:>AGE_WIDTH$}"),
        if is_overdue {
            theme::WARNING
        } else {
            theme::PLAIN
        },
    )
}

/// Dates from the right, each ending in a tick above its day.
fn axis(days: &RangeInclusive<i64>, rule: DailyRule) -> String {
    let len = days.clone().count();
    let stride = (rule.day_name(*days.end()).len() + 2).next_multiple_of(7);
    let mut axis = String::new();
    for back in (0..len).step_by(stride).rev() {
        let tick = format!("{}▾", rule.day_name(days.end() - back as i64));
        let room = len - back - text::width(&axis);
        if text::width(&tick) <= room {
            axis += &format!("{tick:>room$}");
        }
    }
    text::fit(&axis, len)
}

fn legend() -> Line<'static> {
    let entries = Verdict::ALL.into_iter().map(Some).chain([None]);
    let spans = entries.flat_map(|verdict| {
        [
            Span::raw(" "),
            theme::day(verdict),
            Span::styled(
                format!(" {} ", verdict.map_or("none", Verdict::name)),
                theme::QUIET,
            ),
        ]
    });
    spans.collect()
}
