//! The main view: the tree with the detail and summary panes.

mod chart;
mod marking;
mod summary;
mod table;
mod tree;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};

use super::browser::Browser;
use super::changes::Changes;
use super::inspector::Inspector;
use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::{Gesture, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::pager::{self, Pager};
use crate::ui::widgets::scroll::{Motion, Scroll};
use crate::ui::widgets::theme;
use crate::view::{Fold, Needle, Session, View, describe};

/// From this width on, the small panes stand beside the tree instead of below it.
const WIDE: u16 = 120;
/// Below this size there is room for one pane: the one with the focus.
const SMALL: (u16, u16) = (60, 16);
const MOST_BELOW: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pane {
    #[default]
    Tree,
    Detail,
    Summary,
}

const PANES: [Pane; 3] = [Pane::Tree, Pane::Detail, Pane::Summary];

#[derive(Default)]
pub(crate) struct Chains {
    focus: Pane,
    tree: Scroll,
    detail: Pager,
    summary: Pager,
    /// The object that the detail pane was scrolled for.
    described: Option<Ix>,
    /// The objects that `p` came from, so that `c` can retrace the way at forks.
    trail: Vec<Ix>,
    /// Where each of [`PANES`] was last drawn.
    areas: [Rect; 3],
}

impl Chains {
    /// The room of each of [`PANES`].
    fn layout(&self, area: Rect, objects: usize) -> [Rect; 3] {
        if area.width < SMALL.0 || area.height < SMALL.1 {
            return PANES.map(|pane| if pane == self.focus { area } else { Rect::ZERO });
        }
        if area.width >= WIDE {
            let [tree, side] =
                Layout::horizontal([Fill(1), Length((area.width / 3).clamp(42, 56))]).areas(area);
            let [detail, summary] = Layout::vertical([Fill(4), Fill(5)]).areas(side);
            [tree, detail, summary]
        } else {
            // A tree that can never fill its share leaves the rest to the other two.
            let unneeded = usize::from(area.height)
                .saturating_sub(objects.max(3) + 3)
                .min(MOST_BELOW) as u16;
            let [tree, below] = Layout::vertical([
                Fill(1),
                Length((area.height * 2 / 5).clamp(7, 12).max(unneeded)),
            ])
            .areas(area);
            let [detail, summary] = Layout::horizontal([Fill(19), Fill(21)]).areas(below);
            [tree, detail, summary]
        }
    }

    fn draw_detail(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let Session {
            view,
            clock,
            outline,
            ..
        } = session;
        if self.described != outline.selected() {
            self.described = outline.selected();
            self.detail = Pager::default();
        }
        let (title, entries) = match outline.selected() {
            Some(ix) => (
                tree::clip_name(
                    view,
                    ix,
                    &view.labels().heading(ix),
                    theme::title_room(area),
                ),
                Vec::from_iter(session.verdict(ix).into_iter().chain(describe(
                    view,
                    &session.schedule,
                    ix,
                    clock,
                ))),
            ),
            None => ("Detail".into(), Vec::new()),
        };
        self.detail
            .draw((&title, self.focus == Pane::Detail), area, buf, |inner| {
                pager::entry_lines(&entries, pager::label_width(&entries), inner.width)
            });
    }

    fn travel(&mut self, session: &mut Session, pane: Pane, motion: Motion) {
        let outline = &mut session.outline;
        match pane {
            Pane::Tree => outline.select_row(self.tree.travel(
                motion,
                outline.selected_row(),
                outline.rows().len(),
            )),
            Pane::Detail => self.detail.travel(motion),
            Pane::Summary => self.summary.travel(motion),
        }
    }

    fn go_to_parent(&mut self, session: &mut Session, ix: Ix) -> Reply {
        let Some(parent) = session.view.predecessor(ix) else {
            return Reply::info("No parent: the chain starts here");
        };
        self.trail.push(ix);
        go_to(session, parent)
    }

    fn go_to_child(&mut self, session: &mut Session, ix: Ix) -> Reply {
        let (forest, tree) = (&session.view.forest, session.view.tree());
        let retraced = self
            .trail
            .pop()
            .filter(|&child| session.view.predecessor(child) == Some(ix));
        if retraced.is_none() {
            self.trail.clear();
        }
        let same_lane = forest
            .children(ix)
            .iter()
            .copied()
            .find(|&child| tree.branch_of(child) == tree.branch_of(ix));
        match retraced.or(same_lane).or_else(|| forest.ends_of(ix)?.to) {
            Some(child) => go_to(session, child),
            None => Reply::info("No child: nothing was made from this one"),
        }
    }

    fn act_on(&mut self, session: &mut Session, ix: Ix, action: Action) -> Reply {
        let Session { view, outline, .. } = session;
        match action {
            Action::Left => _ = outline.fold(view),
            Action::Right if outline.unfold(view) => {}
            Action::Open if view.forest.capabilities.contents.is_none() && outline.unfold(view) => {
            }
            Action::Open => return Browser::open(session, ix),
            Action::Changes => return Changes::open(session, ix),
            Action::Copy => return Reply::Copy(view.forest.id(ix).into()),
            Action::Right if outline.fold_of(view, ix).is_some() => {
                outline.select_row(outline.selected_row() + 1)
            }
            Action::ToggleAllFolds => outline.toggle_all_folds(view),
            Action::Mark => return marking::toggle(session, ix),
            Action::MarkStretch => return marking::run(session, ix),
            Action::Parent => return self.go_to_parent(session, ix),
            Action::Child => return self.go_to_child(session, ix),
            Action::InspectObject => return Inspector::open(session, Some(ix)),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }
}

fn go_to(session: &mut Session, ix: Ix) -> Reply {
    if session.outline.reveal(&session.view, ix) {
        Reply::Done
    } else {
        Reply::info(format_args!(
            "The filter hides {}",
            session.view.labels().handle(ix)
        ))
    }
}

impl Screen for Chains {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.areas = self.layout(area, session.view.forest.len());
        let [tree, detail, summary] = self.areas;
        tree::draw(session, &mut self.tree, self.focus == Pane::Tree, tree, buf);
        self.draw_detail(session, detail, buf);
        self.summary.draw(
            ("Summary", self.focus == Pane::Summary),
            summary,
            buf,
            |inner| summary::lines(session, inner),
        );
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match (action, session.outline.selected()) {
            (Action::Move(motion), _) => self.travel(session, self.focus, motion),
            (Action::NextPane, _) => self.focus = PANES[(self.focus as usize + 1) % PANES.len()],
            (Action::PreviousPane, _) => {
                self.focus = PANES[(self.focus as usize + PANES.len() - 1) % PANES.len()]
            }
            (Action::Back, _) if self.focus != Pane::Tree => self.focus = Pane::Tree,
            (Action::Back, _) if session.needle.take().is_some() => {}
            (Action::Back, _) if session.outline.query().is_filtered() => {
                session.set_query(|query| *query = query.unfiltered())
            }
            (Action::Back, _) => session.set_query(|query| *query = Default::default()),
            (Action::DailyOnly, _) => {
                session.set_query(|query| query.daily_only = !query.daily_only)
            }
            (Action::Reverse, _) => session.set_query(|query| query.reversed = !query.reversed),
            (Action::Sort, _) => {
                let key = session.outline.query().sort.next_in(&session.view);
                session.set_query(|query| (query.sort, query.reversed) = (key, false));
            }
            (_, Some(ix)) => return self.act_on(session, ix, action),
            (_, None) => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        if self.focus != Pane::Tree {
            return vec![(Action::NextPane, "next pane"), (Action::Back, "tree")];
        }
        let fold = session
            .outline
            .selected()
            .and_then(|ix| session.outline.fold_of(&session.view, ix));
        let hints = [
            (
                matches!(fold, Some(Fold::Closed(_))),
                (Action::Right, "unfold"),
            ),
            (
                session.outline.query().is_filtered(),
                (Action::Back, "unfilter"),
            ),
            (session.needle.is_some(), (Action::NextHit, "next")),
            (!session.marks.all().is_empty(), (Action::Unmark, "unmark")),
            (
                !session.marks.all().is_empty()
                    && session.view.forest.capabilities.removal.is_some(),
                (Action::Review, "review"),
            ),
            (
                session.view.forest.capabilities.contents.is_some(),
                (Action::Open, "contents"),
            ),
            (true, (Action::Search, "search")),
            (true, (Action::Filter, "filter")),
            (
                session.view.forest.capabilities.reclaim.is_some(),
                (Action::Mark, "mark"),
            ),
            (true, (Action::Plan, "plan")),
            (true, (Action::InspectObject, "header")),
            (true, (Action::Sort, "sort")),
        ];
        hints
            .into_iter()
            .filter_map(|(applies, hint)| applies.then_some(hint))
            .collect()
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let (view, rows) = (&session.view, session.outline.unfolded_rows(&session.view));
        let hits = needle.find(view, rows, &session.clock);
        let is_exact = |ix| [view.forest.id(ix), view.forest.name(ix)].contains(&needle.text());
        Hits {
            exact: hits.iter().copied().find(|&row| is_exact(rows[row])),
            rows: hits,
        }
    }

    fn reloaded(&mut self, _: &Session, _: &View) -> Result<(), Notice> {
        // An index means nothing after a reload.
        self.trail.clear();
        Ok(())
    }

    fn focus_main_pane(&mut self) {
        self.focus = Pane::Tree;
    }

    fn row(&mut self, session: &Session) -> usize {
        session.outline.unfolded_row(&session.view)
    }

    fn go_to_row(&mut self, session: &mut Session, row: usize) {
        self.focus = Pane::Tree;
        if let Some(&ix) = session.outline.unfolded_rows(&session.view).get(row) {
            session.outline.reveal(&session.view, ix);
        }
    }

    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let Some((pane, area)) = PANES
            .into_iter()
            .zip(self.areas)
            .find(|(_, area)| area.contains(at))
        else {
            return Reply::Ignored;
        };
        if let Gesture::Wheel(motion) = gesture {
            self.travel(session, pane, motion);
            return Reply::Done;
        }
        self.focus = pane;
        let Some(row) = self.tree.row_at(at) else {
            return Reply::Done;
        };
        let Session { view, outline, .. } = session;
        let was_selected = row == outline.selected_row();
        outline.select_row(row);
        let on_arrow = usize::from(at.x - area.x) <= table::GUTTER_WIDTH;
        match outline.selected().and_then(|ix| outline.fold_of(view, ix)) {
            Some(Fold::Open) if on_arrow => self.act(session, Action::Left),
            Some(Fold::Closed(_)) if on_arrow => self.act(session, Action::Right),
            _ if was_selected => self.act(session, Action::Open),
            _ => Reply::Done,
        }
    }
}
