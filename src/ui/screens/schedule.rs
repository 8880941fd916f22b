//! The schedule view: a calendar strip for each daily series, and the findings below.

mod strips;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::{Line, Span};

use crate::forest::Ix;
use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Gesture, Hint, Hits, Reply, Screen};
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Finding, Needle, Session};
use strips::Strips;

/// Below this height there is room for one pane: the one with the focus.
const TWO_PANES: u16 = 12;
const WEEK: i64 = 7;

#[derive(Default)]
pub(crate) struct Schedule {
    strips: Strips,
    findings: List,
    strips_chosen: bool,
    /// The finding that the strips were last brought to.
    followed: Option<usize>,
    strips_area: Rect,
}

impl Schedule {
    fn strips_focused(&self, session: &Session) -> bool {
        self.strips_chosen || session.view.schedule().findings.is_empty()
    }

    fn finding(&self, session: &Session) -> Option<Finding> {
        session
            .view
            .schedule()
            .findings
            .get(self.findings.selected)
            .copied()
            .filter(|_| !self.strips_chosen)
    }

    /// The finding's snapshot, or the newest one of the series.
    fn snapshot(&self, session: &Session) -> Option<Ix> {
        let newest = || {
            Some(
                session
                    .view
                    .schedule()
                    .series
                    .get(self.strips.selected)?
                    .newest
                    .1,
            )
        };
        self.finding(session)
            .map(|finding| finding.step.snapshot)
            .or_else(newest)
    }

    fn select_series(&mut self, session: &Session, series: usize) {
        self.strips.selected = series;
        let first = session
            .view
            .schedule()
            .findings
            .iter()
            .position(|finding| finding.series == series);
        self.findings.selected = first.unwrap_or(self.findings.selected);
        self.followed = None;
    }

    fn draw_findings(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let (all, focused) = (
            &session.view.schedule().findings,
            !self.strips_focused(session),
        );
        let inner = theme::pane("Findings, newest first", focused, area, buf);
        if all.is_empty() {
            theme::placeholder(
                "None: every gap between these snapshots is on time.",
                inner,
                buf,
            );
        }
        let labels = strips::label_width(session, inner.width);
        self.findings.scroll.is_quiet = !focused;
        self.findings.draw(all.len(), inner, buf, |row| {
            let [series, time, words] = finding_cells(session, &all[row]);
            let series = text::fit(&text::clip_middle(&series, labels), labels);
            let rest = text::clip(
                &format!(" {time}  {words}"),
                usize::from(inner.width).saturating_sub(labels + 5),
            );
            Line::from(vec![
                Span::raw(format!(" {series}  ")),
                theme::day(Some(all[row].step.verdict)),
                Span::raw(rest),
            ])
        });
        scroll::position_note(self.findings.selected, all.len(), area, buf);
    }
}

fn finding_cells(session: &Session, finding: &Finding) -> [String; 3] {
    let Session { view, clock, .. } = session;
    [
        view.schedule().series[finding.series].label.clone(),
        clock.minute(finding.step.time),
        finding.step.words(view.rule, clock),
    ]
}

impl Screen for Schedule {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        let schedule = session.view.schedule();
        if schedule.series.is_empty() {
            let words = "No series here runs daily: that takes at least two daily gaps, and half of all its gaps.\n\n\
                         For another rhythm, start snaptree with --period and --tolerance.";
            return theme::placeholder(words, theme::pane("Schedule", true, area, buf), buf);
        }
        self.findings.selected = self
            .findings
            .selected
            .min(schedule.findings.len().saturating_sub(1));
        let (focused, finding) = (self.strips_focused(session), self.finding(session));
        let [strips, findings] = match (area.height < TWO_PANES, focused) {
            (true, true) => [area, Rect::ZERO],
            (true, false) => [Rect::ZERO, area],
            _ => {
                let for_findings = schedule
                    .findings
                    .len()
                    .clamp(1, usize::from(area.height) / 3)
                    as u16
                    + 2;
                let wanted = (schedule.series.len() + strips::OVERHEAD)
                    .min((area.height - for_findings).into());
                Layout::vertical([Length(wanted as u16), Fill(1)]).areas(area)
            }
        };
        let days = finding.map(|finding| finding.step.days(session.view.rule, &session.clock));
        if let Some(finding) = finding {
            self.strips.selected = finding.series;
            // The view opens on the latest days, and follows the findings once they are moved in.
            if self
                .followed
                .replace(self.findings.selected)
                .is_some_and(|row| row != self.findings.selected)
            {
                self.strips.wanted = days.as_ref().map(|days| *days.end());
            }
        }
        self.strips_area = strips;
        self.strips.draw(session, focused, days, strips, buf);
        self.draw_findings(session, findings, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let schedule = session.view.schedule();
        match (action, self.snapshot(session)) {
            (Action::Move(motion), _) if self.strips_focused(session) => {
                let series =
                    self.strips
                        .scroll
                        .travel(motion, self.strips.selected, schedule.series.len());
                self.select_series(session, series);
            }
            (Action::Move(motion), _) => self.findings.travel(motion, schedule.findings.len()),
            (Action::Left, _) => self.strips.shift(-WEEK),
            (Action::Right, _) => self.strips.shift(WEEK),
            (Action::NextPane | Action::PreviousPane, _) => {
                self.strips_chosen = !self.strips_chosen
            }
            (Action::Open, Some(ix)) => return Reply::Jump(ix),
            (Action::Copy, Some(ix)) => return Reply::Copy(session.view.forest.id(ix).into()),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        if self.snapshot(session).is_none() {
            return vec![(Action::Back, "chains")];
        }
        vec![
            (Action::Open, "go to it"),
            (Action::Left, "earlier"),
            (Action::Right, "later"),
            (Action::NextPane, "pane"),
        ]
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let schedule = session.view.schedule();
        if self.strips_focused(session) {
            return schedule
                .series
                .iter()
                .map(|series| needle.is_in(&series.label))
                .collect();
        }
        schedule
            .findings
            .iter()
            .map(|finding| {
                finding_cells(session, finding)
                    .iter()
                    .any(|cell| needle.is_in(cell))
            })
            .collect()
    }

    fn row(&mut self, session: &Session) -> usize {
        if self.strips_focused(session) {
            self.strips.selected
        } else {
            self.findings.selected
        }
    }

    fn go_to_row(&mut self, session: &mut Session, row: usize) {
        if self.strips_focused(session) {
            self.select_series(session, row);
        } else {
            self.findings.selected = row;
        }
    }

    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let was_chosen = std::mem::replace(&mut self.strips_chosen, self.strips_area.contains(at));
        let row = if self.strips_chosen {
            self.strips.scroll.row_at(at)
        } else {
            self.findings.row_at(at)
        };
        match (gesture, row) {
            (Gesture::Wheel(motion), _) => return self.act(session, Action::Move(motion)),
            (_, Some(row)) if was_chosen == self.strips_chosen && row == self.row(session) => {
                return self.act(session, Action::Open);
            }
            (_, Some(row)) => self.go_to_row(session, row),
            (_, None) => {}
        }
        Reply::Done
    }
}
