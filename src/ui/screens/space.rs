//! The space view: volumes by what their snapshots hold, and the runs of the selected one.

mod rows;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::Text;
use ratatui::widgets::Widget;

use super::pending::Pending;
use crate::ui::keys::Action;
use crate::ui::screen::{Gesture, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Holding, Needle, Ranking, Session, Stretch, View};
use rows::{RunColumns, VolumeColumns};

/// Below this height there is room for one pane: the one with the focus.
const TWO_PANES: u16 = 12;
/// A frame and a line of titles.
const OVERHEAD: usize = 3;
/// From this height on, there is room for the volumes that hold data of their own.
const THREE_PANES: u16 = 18;

#[derive(Default)]
pub(crate) struct Space {
    ranking: Option<Ranking>,
    pending: Option<Pending<Ranking>>,
    volumes: List,
    /// The id of the volume to select again after a reload.
    wanted: Option<String>,
    /// The runs of one volume, and its row.
    runs: (Vec<Stretch>, Option<usize>),
    run_list: List,
    runs_focused: bool,
    runs_area: Rect,
}

impl Space {
    fn holding(&self) -> Option<&Holding> {
        self.ranking.as_ref()?.holdings.get(self.volumes.selected)
    }

    fn run(&self) -> Option<&Stretch> {
        self.runs
            .0
            .get(self.run_list.selected)
            .filter(|_| self.runs_focused)
    }

    /// Starts or finishes the ranking, and finds the runs of the selected volume.
    fn prepare(&mut self, session: &Session) {
        let view = &session.view;
        if self.ranking.is_none() && self.pending.is_none() {
            let view = view.clone();
            self.pending = Some(Pending::start(move |_| Ranking::of(&view)));
        }
        self.poll();
        let Some(ranking) = &self.ranking else { return };
        if let Some(id) = self.wanted.take() {
            let is_wanted = |holding: &Holding| holding.line(view).id(&view.forest) == id;
            self.volumes.selected = ranking.holdings.iter().position(is_wanted).unwrap_or(0);
        }
        if self.runs.1 != Some(self.volumes.selected) {
            let runs = self
                .holding()
                .map(|holding| ranking.stretches(view, holding));
            self.runs = (runs.unwrap_or_default(), Some(self.volumes.selected));
            self.run_list = List::default();
        }
        self.runs_focused &= !self.runs.0.is_empty();
    }

    fn draw_volumes(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let Some(Ranking {
            total, holdings, ..
        }) = &self.ranking
        else {
            return;
        };
        let title = total
            .as_ref()
            .map_or("Stored by snapshots".into(), |total| {
                format!("Held by snapshots: {}", total.brief())
            });
        let inner = theme::pane(&title, !self.runs_focused, area, buf);
        let Some(largest) = holdings.first().map(Holding::weight) else {
            return theme::placeholder(
                "This source lists no snapshots, and nothing that they hold.",
                inner,
                buf,
            );
        };
        let columns = VolumeColumns::plan(holdings, inner.width);
        let rows = scroll::heading(columns.titles(), inner, buf);
        self.volumes.scroll.is_quiet = self.runs_focused;
        self.volumes.draw(holdings.len(), rows, buf, |row| {
            columns.line(session, &holdings[row], largest)
        });
        scroll::position_note(self.volumes.selected, holdings.len(), area, buf);
    }

    /// Draws at the foot of `area`, if there is anything to show. Returns the room above.
    fn draw_large_volumes(&self, view: &View, area: Rect, buf: &mut Buffer) -> Rect {
        let all = self
            .ranking
            .as_ref()
            .map_or(&[][..], |ranking| &ranking.large_volumes);
        if all.is_empty() || area.height < THREE_PANES {
            return area;
        }
        let shown = &all[..all.len().min(usize::from(area.height) / 7)];
        let [above, below] =
            Layout::vertical([Fill(1), Length(shown.len() as u16 + 2)]).areas(area);
        let inner = theme::pane(
            "Held by a volume alone, which no plan frees",
            false,
            below,
            buf,
        );
        Text::from(rows::large_volume_lines(view, shown, inner.width)).render(inner, buf);
        above
    }

    fn draw_runs(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let Some(holding) = self
            .ranking
            .as_ref()
            .and_then(|ranking| ranking.holdings.get(self.volumes.selected))
        else {
            return;
        };
        let view = &session.view;
        let inner = theme::pane(
            &format!("Runs of {}", holding.line(view).title(view)),
            self.runs_focused,
            area,
            buf,
        );
        let runs = &self.runs.0;
        if runs.is_empty() {
            return theme::placeholder(&why_no_runs(view, holding), inner, buf);
        }
        let columns = RunColumns::plan(session, runs, inner.width);
        let rows = scroll::heading(columns.titles(), inner, buf);
        self.run_list.scroll.is_quiet = !self.runs_focused;
        self.run_list.draw(runs.len(), rows, buf, |row| {
            columns.line(session, holding, &runs[row])
        });
        let obstacle = self.run().and_then(|run| {
            run.snapshots
                .iter()
                .find_map(|ix| view.forest.obstacles.get(ix))
        });
        match obstacle {
            Some(obstacle) => {
                theme::footnote(&format!("! one cannot go: {}", obstacle.words), area, buf)
            }
            None if runs.iter().any(|run| run.is_guess) => {
                theme::footnote(Stretch::GUESS_LEGEND, area, buf)
            }
            None if self.runs_focused => {
                scroll::position_note(self.run_list.selected, runs.len(), area, buf)
            }
            None => theme::footnote("joint: held by exactly these snapshots", area, buf),
        }
    }
}

fn why_no_runs(view: &View, holding: &Holding) -> String {
    match (&holding.held, &view.forest.missing_fields) {
        (None, _) => "This source does not record what snapshots share, so what deleting them frees is unknown. \
                      Its volumes are ranked by what their snapshots store."
            .into(),
        (Some(held), Some(missing)) if held.exact() != holding.one_by_one => {
            format!("The source lacks {}. Get it with: {}", missing.what, missing.remedy)
        }
        (Some(held), _) => match held.why_inexact().next() {
            Some(note) => format!("No runs are known: {note}."),
            None => "Nothing is known to be held by several of its snapshots together.".into(),
        },
    }
}

impl Screen for Space {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.prepare(session);
        if let Some(pending) = &self.pending {
            return pending.draw(
                "Adding up",
                theme::pane("Held by snapshots", true, area, buf),
                buf,
            );
        }
        let area = self.draw_large_volumes(&session.view, area, buf);
        let count = self
            .ranking
            .as_ref()
            .map_or(0, |ranking| ranking.holdings.len());
        let [volumes, runs] = match (area.height < TWO_PANES || count == 0, self.runs_focused) {
            (true, false) => [area, Rect::ZERO],
            (true, true) => [Rect::ZERO, area],
            _ => {
                let height = usize::from(area.height);
                let for_volumes = (count.max(2) + OVERHEAD)
                    .min((height / 2).max(height.saturating_sub(10 + OVERHEAD)));
                Layout::vertical([Length(for_volumes as u16), Fill(1)]).areas(area)
            }
        };
        self.runs_area = runs;
        self.draw_volumes(session, volumes, buf);
        self.draw_runs(session, runs, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        self.prepare(session);
        let count = self
            .ranking
            .as_ref()
            .map_or(0, |ranking| ranking.holdings.len());
        let has_runs = !self.runs.0.is_empty();
        let line = self.holding().map(|holding| holding.line(&session.view));
        let end = line.and_then(|line| line.volume.or(line.snapshots.last().copied()));
        match (action, self.run()) {
            (Action::Move(motion), Some(_)) => self.run_list.travel(motion, self.runs.0.len()),
            (Action::Move(motion), None) => self.volumes.travel(motion, count),
            (Action::NextPane | Action::PreviousPane, _) => {
                self.runs_focused = !self.runs_focused && has_runs
            }
            (Action::Left | Action::Back, Some(_)) => self.runs_focused = false,
            (Action::Open, Some(run)) => {
                return run
                    .snapshots
                    .last()
                    .map_or(Reply::Done, |&ix| Reply::Jump(ix));
            }
            (Action::Open | Action::Right, None) if has_runs => self.runs_focused = true,
            (Action::Open, None) => return end.map_or(Reply::Done, Reply::Jump),
            (Action::Mark, run) if let Some(run) = run.or(self.runs.0.first()) => {
                session.marks.toggle_all(&session.view, &run.snapshots);
                self.runs_focused = true;
            }
            (Action::Copy, _) if let Some(line) = line => {
                return Reply::Copy(line.id(&session.view.forest).into());
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let mut hints = match (self.runs_focused, self.runs.0.is_empty()) {
            (true, _) => vec![
                (Action::Mark, "mark"),
                (Action::Open, "go to it"),
                (Action::Back, "volumes"),
            ],
            (false, false) => vec![(Action::Open, "runs"), (Action::Plan, "plan")],
            (false, true) => vec![(Action::Open, "go to it"), (Action::Plan, "plan")],
        };
        if !session.marks.all().is_empty() && session.view.forest.capabilities.removal.is_some() {
            hints.insert(0, (Action::Review, "review"));
        }
        hints
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let view = &session.view;
        if self.runs_focused {
            return self
                .runs
                .0
                .iter()
                .map(|run| needle.is_in(&run.span(view, &session.clock)))
                .collect();
        }
        let holdings = self.ranking.iter().flat_map(|ranking| &ranking.holdings);
        holdings
            .map(|holding| needle.is_in(&holding.line(view).title(view)))
            .collect()
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        self.ranking = Pending::finish(&mut self.pending).or(self.ranking.take());
        Reply::Done
    }

    fn reloaded(&mut self, _: &Session, old: &View) -> Result<(), Notice> {
        self.wanted = self
            .holding()
            .map(|holding| holding.line(old).id(&old.forest).into())
            .or(self.wanted.take());
        self.ranking = None;
        self.pending = None;
        self.runs = Default::default();
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(if self.runs_focused {
            &mut self.run_list
        } else {
            &mut self.volumes
        })
    }

    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let is_on_runs = self.runs_area.contains(at) && !self.runs.0.is_empty();
        let had_focus = std::mem::replace(&mut self.runs_focused, is_on_runs) == is_on_runs;
        match (gesture, self.list().and_then(|list| list.row_at(at))) {
            (Gesture::Wheel(motion), _) => return self.act(session, Action::Move(motion)),
            (Gesture::Click, Some(row)) if had_focus && row == self.row(session) => {
                return self.act(session, Action::Open);
            }
            (Gesture::Click, Some(row)) => self.go_to_row(session, row),
            (Gesture::Click, None) => {}
        }
        Reply::Done
    }
}
