//! The space view: volumes by what their snapshots hold, and the stretches of the selected one.
//!
//! A stretch is several neighbouring snapshots that hold data together. The screen calls it a run.

mod rows;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::Text;
use ratatui::widgets::Widget;

use super::files::Files;
use super::pending::Pending;
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::panes::{Pane, TwoPanes};
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::{pager, theme};
use crate::view::{Holding, Needle, Note, Ranking, Runs, Session, Stretch, View};
use rows::{StretchColumns, VolumeColumns};

const VOLUMES: Pane = Pane::Upper;
const STRETCHES: Pane = Pane::Lower;
const HEIGHT_FOR_TWO_PANES: u16 = 12;
/// From this height on, there is room for the volumes that hold data of their own.
const HEIGHT_FOR_THREE_PANES: u16 = 18;
/// A frame and a row of titles.
const OVERHEAD: usize = 3;

pub(crate) struct Space {
    ranking: Option<Ranking>,
    pending: Option<Pending<Ranking>>,
    panes: TwoPanes,
    volume_list: List,
    /// The id of the volume to select again after a reload.
    wanted: Option<String>,
    runs: Runs,
    /// The question for the exact figures of `runs`, while it is open.
    exact_runs: Option<Pending<Runs>>,
    /// The row of the volume that `runs` belong to.
    stretches_of: Option<usize>,
    stretch_list: List,
}

impl Default for Space {
    fn default() -> Self {
        let mut panes = TwoPanes::new(VOLUMES, HEIGHT_FOR_TWO_PANES);
        panes.is_lower_empty = true;
        Self {
            ranking: None,
            pending: None,
            panes,
            volume_list: List::default(),
            wanted: None,
            runs: Runs::default(),
            exact_runs: None,
            stretches_of: None,
            stretch_list: List::default(),
        }
    }
}

impl Space {
    /// The rows of the upper pane. There are none until the ranking is done.
    fn holdings(&self) -> &[Holding] {
        match &self.ranking {
            Some(ranking) => &ranking.holdings,
            None => &[],
        }
    }

    fn selected_holding(&self) -> Option<&Holding> {
        self.holdings().get(self.volume_list.selected)
    }

    /// The selected stretch, while the stretches have the focus.
    fn selected_stretch(&self) -> Option<&Stretch> {
        match self.panes.focus() {
            VOLUMES => None,
            STRETCHES => self.runs.stretches.get(self.stretch_list.selected),
        }
    }

    /// Shows other runs. The selected stretch stays selected if it is among them.
    fn set_runs(&mut self, runs: Runs) {
        let selected = self.runs.stretches.get(self.stretch_list.selected);
        let mut stretches = runs.stretches.iter();
        let row =
            stretches.position(|new| selected.is_some_and(|old| old.snapshots == new.snapshots));
        self.stretch_list = List::default();
        if self.panes.has_focus(STRETCHES) {
            self.stretch_list.selected = row.unwrap_or(0);
        }
        self.panes.is_lower_empty = runs.stretches.is_empty();
        self.runs = runs;
    }

    /// Starts or finishes the ranking, and fetches the stretches of the selected volume.
    fn prepare(&mut self, session: &Session) {
        let view = &session.view;
        if self.ranking.is_none() && self.pending.is_none() {
            let view = view.clone();
            self.pending = Some(Pending::start(move |_| Ranking::of(&view)));
        }
        self.poll();
        let Some(ranking) = &self.ranking else { return };
        if let Some(id) = self.wanted.take() {
            self.volume_list.selected = ranking.row_of_line(view, &id).unwrap_or(0);
        }
        let row = self.volume_list.selected;
        if self.stretches_of != Some(row) {
            self.stretches_of = Some(row);
            self.exact_runs = None;
            let mut runs = Runs::default();
            if let Some(holding) = ranking.holdings.get(row) {
                runs = ranking.runs(view, holding);
                self.exact_runs = ask_for(&runs, session);
            }
            self.set_runs(runs);
            self.poll();
        }
        if self.runs.stretches.is_empty() {
            self.panes.set_focus(VOLUMES);
        }
    }

    /// The volumes get what they need, up to half of the height or all that the stretches leave.
    fn volumes_height(&self, area: Rect) -> usize {
        let height = usize::from(area.height);
        if self.holdings().is_empty() {
            return height;
        }
        let needed = self.holdings().len().max(2) + OVERHEAD;
        let left_by_stretches = height.saturating_sub(Ranking::MOST_STRETCHES + OVERHEAD);
        needed.min(left_by_stretches.max(height / 2))
    }

    fn draw_volumes(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let Some(ranking) = &self.ranking else { return };
        let title = match &ranking.total {
            Some(total) => format!("Held by snapshots: {}", total.brief()),
            None => "Stored by snapshots".into(),
        };
        let focused = self.panes.has_focus(VOLUMES);
        let inner = theme::pane(&title, focused, area, buf);
        let holdings = &ranking.holdings;
        if holdings.is_empty() {
            let words = "This source lists no snapshots, and nothing that they hold.";
            theme::placeholder(words, inner, buf);
            return;
        }
        let columns = VolumeColumns::plan(ranking, inner.width);
        let rows = scroll::heading(columns.titles(), inner, buf);
        self.volume_list.scroll.is_quiet = !focused;
        self.volume_list.draw(holdings.len(), rows, buf, |row| {
            columns.line(&session.view, ranking, &holdings[row])
        });
        scroll::position_note(self.volume_list.selected, holdings.len(), area, buf);
    }

    /// Draws the large volumes at the foot of `area`, if there are any. Returns the room above.
    fn draw_large_volumes(&self, view: &View, area: Rect, buf: &mut Buffer) -> Rect {
        let Some(ranking) = &self.ranking else {
            return area;
        };
        let all = &ranking.large_volumes;
        if all.is_empty() || area.height < HEIGHT_FOR_THREE_PANES {
            return area;
        }
        let shown = &all[..all.len().min(usize::from(area.height) / 7)];
        let [above, below] =
            Layout::vertical([Fill(1), Length(shown.len() as u16 + 2)]).areas(area);
        let title = "Held by a volume alone, which no plan frees";
        let inner = theme::pane(title, false, below, buf);
        Text::from(rows::large_volume_lines(view, shown, inner.width)).render(inner, buf);
        above
    }

    fn draw_stretches(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let Some(ranking) = &self.ranking else { return };
        let Some(holding) = ranking.holdings.get(self.volume_list.selected) else {
            return;
        };
        let view = &session.view;
        let mut title = format!("Runs of {}", holding.line(view).title(view));
        if self.exact_runs.is_some() {
            title += " · asking for exact figures…";
        }
        let focused = self.panes.has_focus(STRETCHES);
        let inner = theme::pane(&title, focused, area, buf);
        let inner = draw_notes(&self.runs, inner, buf);
        let stretches = &self.runs.stretches;
        if stretches.is_empty() {
            let reason = holding.why_no_stretches(view);
            theme::placeholder(&reason.to_string(), inner, buf);
            return;
        }
        let columns = StretchColumns::plan(session, stretches, inner.width);
        let rows = scroll::heading(columns.titles(), inner, buf);
        self.stretch_list.scroll.is_quiet = !focused;
        self.stretch_list.draw(stretches.len(), rows, buf, |row| {
            columns.line(session, holding, &stretches[row])
        });

        if let Some(stretch) = self.selected_stretch()
            && let Some(obstacle) = stretch.first_obstacle(view)
        {
            theme::footnote(&format!("! one cannot go: {obstacle}"), area, buf);
        } else if stretches.iter().any(|stretch| stretch.is_guess) {
            theme::footnote(Stretch::GUESS_LEGEND, area, buf);
        } else if focused && session.has_files() {
            let position = format!("{}/{}", self.stretch_list.selected + 1, stretches.len());
            screen::footnote_with_keys(&[(Action::Files, "its files")], &position, area, buf);
        } else if focused {
            scroll::position_note(self.stretch_list.selected, stretches.len(), area, buf);
        } else {
            theme::footnote("joint: held by exactly these snapshots", area, buf);
        }
    }

    /// Goes from a volume into its stretches, and to the tree from a stretch or a volume without any.
    fn open(&mut self, view: &View) -> Reply {
        let target = if let Some(stretch) = self.selected_stretch() {
            stretch.snapshots.last().copied()
        } else if !self.runs.stretches.is_empty() {
            self.panes.set_focus(STRETCHES);
            return Reply::Done;
        } else {
            self.selected_holding()
                .and_then(|holding| holding.line(view).end())
        };
        target.map_or(Reply::Done, Reply::Jump)
    }
}

/// Starts the question for exact runs, if the source can be asked.
fn ask_for(runs: &Runs, session: &Session) -> Option<Pending<Runs>> {
    if !Runs::can_be_asked(&session.view) {
        return None;
    }
    let view = session.view.clone();
    let runs = runs.clone();
    Some(Pending::start(move |work| runs.asked(&view, work)).impatient())
}

/// Draws the notes of the runs at the foot of `area`, in up to half of it. Returns the room above.
fn draw_notes(runs: &Runs, area: Rect, buf: &mut Buffer) -> Rect {
    let notes = Vec::from_iter(runs.doubt.iter().chain(&runs.gain).map(Note::detail));
    let lines = pager::detail_lines(
        &notes,
        pager::label_width(&notes),
        area.width.saturating_sub(2),
    );
    let height = lines.len().min(usize::from(area.height) / 2) as u16;
    let [above, below] = Layout::vertical([Fill(1), Length(height)]).areas(area);
    Text::from(lines).render(below.inner(Margin::new(1, 0)), buf);
    above
}

impl Screen for Space {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.prepare(session);
        if let Some(pending) = &self.pending {
            let inner = theme::pane("Held by snapshots", true, area, buf);
            pending.draw("Adding up", inner, buf);
            return;
        }
        let area = self.draw_large_volumes(&session.view, area, buf);
        let [volumes, stretches] = self.panes.layout(area, self.volumes_height(area));
        self.draw_volumes(session, volumes, buf);
        self.draw_stretches(session, stretches, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        self.prepare(session);
        let view = &session.view;
        match (action, self.selected_stretch()) {
            (Action::Move(motion), None) => self.volume_list.travel(motion, self.holdings().len()),
            (Action::Move(motion), Some(_)) => {
                self.stretch_list.travel(motion, self.runs.stretches.len())
            }
            (Action::NextPane | Action::PreviousPane, _) => self.panes.switch_focus(),
            (Action::Left | Action::Back, Some(_)) => self.panes.set_focus(VOLUMES),
            (Action::Right, None) if !self.runs.stretches.is_empty() => {
                self.panes.set_focus(STRETCHES)
            }
            (Action::Open, _) => return self.open(view),
            // On a volume, it marks the largest stretch.
            (Action::Mark, selected)
                if let Some(stretch) = selected.or(self.runs.stretches.first()) =>
            {
                session.marks.toggle_all(view, &stretch.snapshots);
                self.panes.set_focus(STRETCHES);
            }
            (Action::Files, Some(stretch)) => return Files::open_for(session, &stretch.snapshots),
            (Action::Files, None)
                if let Some(holding) = self.selected_holding()
                    && !holding.line(view).snapshots.is_empty() =>
            {
                return Files::open_for(session, &holding.line(view).snapshots);
            }
            (Action::Copy, _) if let Some(holding) = self.selected_holding() => {
                return Reply::Copy(holding.line(view).id(&view.forest).into());
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let mut hints = Vec::new();
        if session.can_review() {
            hints.push((Action::Review, "review"));
        }
        hints.extend_from_slice(match self.panes.focus() {
            VOLUMES if self.runs.stretches.is_empty() => {
                &[(Action::Open, "go to it"), (Action::Plan, "plan")]
            }
            VOLUMES => &[(Action::Open, "runs"), (Action::Plan, "plan")],
            STRETCHES => &[
                (Action::Mark, "mark"),
                (Action::Open, "go to it"),
                (Action::Back, "volumes"),
            ],
        });
        if session.has_files() {
            hints.insert(1, (Action::Files, "files"));
        }
        hints
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let Session { view, clock, .. } = session;
        match self.panes.focus() {
            VOLUMES => Hits::among(self.holdings(), |holding| {
                needle.is_in(&holding.line(view).title(view))
            }),
            STRETCHES => Hits::among(&self.runs.stretches, |stretch| {
                needle.is_in(&stretch.span(view, clock))
            }),
        }
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some() || self.exact_runs.is_some()
    }

    fn poll(&mut self) -> Reply {
        if let Some(ranking) = Pending::finish(&mut self.pending) {
            self.ranking = Some(ranking);
        }
        if let Some(runs) = Pending::finish(&mut self.exact_runs) {
            self.set_runs(runs);
        }
        Reply::Done
    }

    fn reloaded(&mut self, _: &Session, old: &View) -> Result<(), Notice> {
        if let Some(holding) = self.selected_holding() {
            self.wanted = Some(holding.line(old).id(&old.forest).into());
        }
        self.ranking = None;
        self.pending = None;
        self.exact_runs = None;
        self.stretches_of = None;
        self.set_runs(Runs::default());
        Ok(())
    }

    fn panes(&mut self) -> Option<&mut TwoPanes> {
        Some(&mut self.panes)
    }

    fn list(&mut self) -> Option<&mut List> {
        match self.panes.focus() {
            VOLUMES => Some(&mut self.volume_list),
            STRETCHES => Some(&mut self.stretch_list),
        }
    }
}
