//! The files view: the paths that hold what deleting some snapshots frees, one directory at a time,
//! and the history of the selected one.

mod rows;
mod subject;
mod tour;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::pending::Pending;
use super::versions::VersionsPane;
use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::panes::{Pane, TwoPanes};
use crate::ui::widgets::scroll::List;
use crate::ui::widgets::theme;
use crate::view::{Asked, HistoryRow, Inventory, Needle, NoFiles, PathId, Session, View};
use subject::Subject;
pub(crate) use tour::Showing;
use tour::{Spot, Tour};

const PATHS: Pane = Pane::Upper;
const VERSIONS: Pane = Pane::Lower;
const HEIGHT_FOR_TWO_PANES: u16 = 12;

enum Stage {
    /// The work starts when the screen is drawn.
    Unstarted,
    Working(Pending<Result<Inventory, NoFiles>>),
    /// The result is there, and has not met the session yet.
    Arrived(Box<Inventory>),
    Touring(Box<Tour>),
    Failed(NoFiles),
}

pub(crate) struct Files {
    subject: Subject,
    stage: Stage,
    showing: Showing,
    /// Where to go once the figures are there again.
    wanted: Option<Spot>,
    panes: TwoPanes,
    /// The history that is on show, and whose it is.
    versions: Option<(PathId, VersionsPane)>,
}

impl Default for Files {
    fn default() -> Self {
        Self::new(Subject::marks(), Showing::All)
    }
}

impl Files {
    fn new(subject: Subject, showing: Showing) -> Self {
        Self {
            subject,
            stage: Stage::Unstarted,
            showing,
            wanted: None,
            panes: TwoPanes::new(PATHS, HEIGHT_FOR_TWO_PANES),
            versions: None,
        }
    }

    /// Opens the files of the marks on top of another screen.
    pub(crate) fn open_for_marks(session: &Session, showing: Showing) -> Reply {
        Self::new(Subject::marks(), showing).into_reply(session)
    }

    /// Opens the files of some snapshots, whatever is marked.
    pub(super) fn open_for(session: &Session, snapshots: &[Ix]) -> Reply {
        Self::new(Subject::fixed(snapshots), Showing::All).into_reply(session)
    }

    fn into_reply(self, session: &Session) -> Reply {
        match NoFiles::require_inventory(&session.view) {
            Ok(()) => Reply::Open(Box::new(self)),
            Err(reason) => Reply::info(format_args!("No files: {reason}")),
        }
    }

    fn tour(&self) -> Option<&Tour> {
        match &self.stage {
            Stage::Touring(tour) => Some(tour),
            _ => None,
        }
    }

    /// Forgets the figures, and remembers the place in them. Its objects are those of `view`.
    fn forget(&mut self, view: &View) {
        if let Some(tour) = self.tour() {
            let version = self
                .versions
                .as_ref()
                .and_then(|(_, versions)| versions.selected());
            self.wanted = tour.spot(view, version.map(HistoryRow::first));
        }
        self.stage = Stage::Unstarted;
        self.versions = None;
    }

    /// Follows the marks, starts or finishes the work, and starts the history of the selected path.
    fn prepare(&mut self, session: &Session) {
        let view = &session.view;
        if self.subject.follow_marks(session) {
            self.forget(view);
        }
        if let Stage::Unstarted = self.stage {
            let own_view = view.clone();
            let set = self.subject.set(view);
            self.stage = Stage::Working(Pending::start(move |work| {
                Inventory::of(&own_view, &set, Asked::Both, work)
            }));
            self.poll();
        }
        self.stage = match std::mem::replace(&mut self.stage, Stage::Unstarted) {
            Stage::Arrived(inventory) => Stage::Touring(Box::new(Tour::start(
                view,
                *inventory,
                self.showing,
                self.wanted.as_ref(),
            ))),
            other => other,
        };
        self.follow_selection(session);
    }

    fn follow_selection(&mut self, session: &Session) {
        let Stage::Touring(tour) = &self.stage else {
            return;
        };
        let inventory = &tour.inventory;
        let selected = tour.selected().filter(|&id| !inventory.is_top(id));
        if selected == self.versions.as_ref().map(|(id, _)| *id) && selected.is_some() {
            return;
        }
        self.versions = None;
        self.panes.is_lower_empty = selected.is_none();
        let Some(id) = selected else {
            return self.panes.set_focus(PATHS);
        };
        let lineup = inventory.lineup(&session.view, id);
        let again = self
            .wanted
            .take()
            .and_then(|spot| spot.version_in(&session.view));
        let start = again.or(inventory.lost_file(id).map(|lost| lost.newest));
        let mut pane = VersionsPane::start(session, lineup, inventory.path(id), start);
        pane.poll();
        self.versions = Some((id, pane));
    }

    fn act_on_paths(&mut self, session: &mut Session, action: Action) -> Reply {
        let Stage::Touring(tour) = &mut self.stage else {
            return Reply::Ignored;
        };
        match action {
            Action::Move(motion) => tour.travel(motion),
            Action::Open | Action::Right if tour.can_go_in() => tour.go_in(),
            Action::Open | Action::Right | Action::Files => self.panes.set_focus(VERSIONS),
            Action::Left => tour.go_out(),
            Action::Back if tour.is_below_start() => tour.go_back(),
            Action::Copy if let Some(id) = tour.selected() => {
                return Reply::Copy(tour.inventory.path(id).rooted());
            }
            Action::Changes | Action::Save => return self.act_on_versions(session, action),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn act_on_versions(&mut self, session: &mut Session, action: Action) -> Reply {
        match (action, &mut self.versions) {
            (Action::Left | Action::Back | Action::Files, _) => {
                self.panes.set_focus(PATHS);
                Reply::Done
            }
            (_, Some((_, versions))) => versions.act(session, action),
            (_, None) => Reply::Ignored,
        }
    }

    fn toggle_only_lost(&mut self) {
        self.showing = self.showing.other();
        if let Stage::Touring(tour) = &mut self.stage {
            tour.show(self.showing);
        }
    }
}

impl Screen for Files {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.prepare(session);
        let tour = match &mut self.stage {
            Stage::Touring(tour) => tour,
            Stage::Working(pending) => {
                return pending.draw(
                    "Looking at the files",
                    theme::pane("Files", true, area, buf),
                    buf,
                );
            }
            Stage::Failed(reason) => {
                return theme::placeholder(
                    &format!("No files: {reason}."),
                    theme::pane("Files", true, area, buf),
                    buf,
                );
            }
            Stage::Unstarted | Stage::Arrived(_) => return,
        };
        let height = usize::from(area.height);
        let paths_height = if self.versions.is_some() {
            height - height / 3
        } else {
            height
        };
        let [upper, lower] = self.panes.layout(area, paths_height);
        let heading = self.subject.heading(&session.view, &tour.inventory);
        rows::draw(
            &session.view,
            tour,
            &heading,
            self.panes.has_focus(PATHS),
            upper,
            buf,
        );
        if let Some((_, versions)) = &mut self.versions {
            versions.draw(session, self.panes.has_focus(VERSIONS), lower, buf);
        }
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        self.prepare(session);
        match (action, self.panes.focus()) {
            (Action::Back, _) if matches!(self.stage, Stage::Working(_)) => {
                self.stage = Stage::Unstarted;
                return Reply::Close;
            }
            (Action::Files, _) if self.tour().is_none() => {}
            (Action::OnlyLost, _) => self.toggle_only_lost(),
            (Action::NextPane | Action::PreviousPane, _) => self.panes.switch_focus(),
            (_, PATHS) => return self.act_on_paths(session, action),
            (_, VERSIONS) => return self.act_on_versions(session, action),
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let mut hints = match (&self.stage, &self.versions) {
            (Stage::Working(_), _) => return vec![(Action::Back, "cancel")],
            (Stage::Touring(_), Some((_, versions))) if self.panes.has_focus(VERSIONS) => {
                versions.hints()
            }
            (Stage::Touring(tour), _) => vec![
                (
                    Action::OnlyLost,
                    if self.showing == Showing::All {
                        "only lost"
                    } else {
                        "all"
                    },
                ),
                (
                    Action::Open,
                    if tour.can_go_in() { "open" } else { "history" },
                ),
            ],
            _ => Vec::new(),
        };
        hints.push((Action::Back, "back"));
        if session.can_review() {
            hints.push((Action::Review, "review"));
        }
        hints
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        match (self.tour(), &self.versions) {
            (_, Some((_, versions))) if self.panes.has_focus(VERSIONS) => {
                versions.hits(session, needle)
            }
            (Some(tour), _) => Hits::among(&tour.rows, |&id| {
                needle.is_in(&rows::name(&session.view, &tour.inventory, id))
            }),
            (None, _) => Hits::default(),
        }
    }

    fn is_waiting(&self) -> bool {
        matches!(self.stage, Stage::Working(_))
            || self
                .versions
                .as_ref()
                .is_some_and(|(_, versions)| versions.is_waiting())
    }

    fn poll(&mut self) -> Reply {
        if let Some((_, versions)) = &mut self.versions {
            versions.poll();
        }
        if let Stage::Working(pending) = &self.stage
            && let Some(outcome) = pending.result()
        {
            self.stage = match outcome {
                Ok(inventory) => Stage::Arrived(Box::new(inventory)),
                Err(reason) => Stage::Failed(reason),
            };
        }
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        self.forget(old);
        self.subject.carry_over(old, &session.view)
    }

    fn panes(&mut self) -> Option<&mut TwoPanes> {
        Some(&mut self.panes)
    }

    fn list(&mut self) -> Option<&mut List> {
        match (&mut self.stage, &mut self.versions) {
            (_, Some((_, versions))) if self.panes.has_focus(VERSIONS) => Some(&mut versions.list),
            (Stage::Touring(tour), _) => Some(&mut tour.list),
            _ => None,
        }
    }
}
