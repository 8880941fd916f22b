//! The main view: the tree with the detail and summary panes.

mod chart;
mod hints;
mod marking;
mod summary;
mod table;
mod tree;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect, Size};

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
const SMALL: Size = Size::new(60, 16);
/// The most rows that the small panes take over from a short tree.
const MOST_BELOW: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pane {
    #[default]
    Tree,
    Detail,
    Summary,
}

const PANES: [Pane; 3] = [Pane::Tree, Pane::Detail, Pane::Summary];

impl Pane {
    fn next(self) -> Self {
        match self {
            Self::Tree => Self::Detail,
            Self::Detail => Self::Summary,
            Self::Summary => Self::Tree,
        }
    }

    fn previous(self) -> Self {
        self.next().next()
    }
}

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
        if area.width < SMALL.width || area.height < SMALL.height {
            return PANES.map(|pane| if pane == self.focus { area } else { Rect::ZERO });
        }
        if area.width >= WIDE {
            let side_width = (area.width / 3).clamp(42, 56);
            let [tree, side] = Layout::horizontal([Fill(1), Length(side_width)]).areas(area);
            let [detail, summary] = Layout::vertical([Fill(4), Fill(5)]).areas(side);
            return [tree, detail, summary];
        }
        // A tree that can never fill its share leaves the rest to the other two.
        let unneeded = usize::from(area.height).saturating_sub(objects.max(3) + 3);
        let usual = (area.height * 2 / 5).clamp(7, 12);
        let below_height = usual.max(unneeded.min(MOST_BELOW) as u16);
        let [tree, below] = Layout::vertical([Fill(1), Length(below_height)]).areas(area);
        let [detail, summary] = Layout::horizontal([Fill(19), Fill(21)]).areas(below);
        [tree, detail, summary]
    }

    fn draw_detail(&mut self, session: &Session, area: Rect, buf: &mut Buffer) {
        let view = &session.view;
        let selected = session.outline.selected();
        if self.described != selected {
            self.described = selected;
            self.detail = Pager::default();
        }
        let mut title = String::from("Detail");
        let mut details = Vec::new();
        if let Some(ix) = selected {
            let heading = view.labels().heading(ix);
            title = tree::clip_name(view, ix, &heading, theme::title_room(area));
            details.extend(session.verdict(ix));
            details.extend(describe(view, &session.schedule, ix, &session.clock));
        }
        let focused = self.focus == Pane::Detail;
        self.detail.draw(&title, focused, area, buf, |inner| {
            pager::detail_lines(&details, pager::label_width(&details), inner.width)
        });
    }

    fn travel(&mut self, session: &mut Session, pane: Pane, motion: Motion) {
        let outline = &mut session.outline;
        match pane {
            Pane::Tree => {
                let len = outline.rows().len();
                let row = self.tree.travel(motion, outline.selected_row(), len);
                outline.select_row(row);
            }
            Pane::Detail => self.detail.travel(motion),
            Pane::Summary => self.summary.travel(motion),
        }
    }

    /// Undoes one thing: the move to another pane, else the search, else the filter, else the order.
    fn back_out(&mut self, session: &mut Session) {
        if self.focus != Pane::Tree {
            self.focus = Pane::Tree;
        } else if session.needle.is_some() {
            session.needle = None;
        } else if session.outline.query().is_filtered() {
            session.set_query(|query| *query = query.unfiltered());
        } else {
            session.set_query(|query| *query = Default::default());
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
        if let Some(child) = self.trail.pop()
            && session.view.predecessor(child) == Some(ix)
        {
            return go_to(session, child);
        }
        self.trail.clear();
        match session.view.successor(ix) {
            Some(child) => go_to(session, child),
            None => Reply::info("No child: nothing was made from this one"),
        }
    }

    /// Handles the actions that need a selected object.
    fn act_on(&mut self, session: &mut Session, ix: Ix, action: Action) -> Reply {
        let Session { view, outline, .. } = session;
        match action {
            Action::Left => _ = outline.fold(view),
            Action::Right => {
                if outline.fold_of(view, ix).is_none() {
                    return Reply::Ignored;
                }
                let was_folded = outline.unfold(view);
                if !was_folded {
                    outline.select_row(outline.selected_row() + 1);
                }
            }
            Action::Open => return open(session, ix),
            Action::Changes => return Changes::open(session, ix),
            Action::Copy => return Reply::Copy(view.forest.id(ix).into()),
            Action::ToggleAllFolds => outline.toggle_all_folds(view),
            Action::Mark => return marking::toggle(session, ix),
            Action::MarkStretch => return marking::mark_stretch(session, ix),
            Action::Parent => return self.go_to_parent(session, ix),
            Action::Child => return self.go_to_child(session, ix),
            Action::InspectObject => return Inspector::open(session, Some(ix)),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }
}

/// Opens an object's contents. For one that can have none, it unfolds a folded row instead.
fn open(session: &mut Session, ix: Ix) -> Reply {
    let contents = session.view.forest.capabilities.contents.as_ref();
    if contents.is_none_or(|contents| !contents.can_have_files(ix)) {
        let was_folded = session.outline.unfold(&session.view);
        if was_folded {
            return Reply::Done;
        }
    }
    Browser::open(session, ix)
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
        let focused = self.focus == Pane::Summary;
        self.summary
            .draw("Summary", focused, summary, buf, |inner| {
                summary::lines(session, inner)
            });
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match (action, session.outline.selected()) {
            (Action::Move(motion), _) => self.travel(session, self.focus, motion),
            (Action::NextPane, _) => self.focus = self.focus.next(),
            (Action::PreviousPane, _) => self.focus = self.focus.previous(),
            (Action::Back, _) => self.back_out(session),
            (Action::DailyOnly, _) => {
                session.set_query(|query| query.daily_only = !query.daily_only)
            }
            (Action::Reverse, _) => session.set_query(|query| query.reversed = !query.reversed),
            (Action::Sort, _) => {
                let key = session.outline.query().sort.next_in(&session.view);
                session.set_query(|query| {
                    query.sort = key;
                    query.reversed = false;
                });
            }
            (_, Some(ix)) => return self.act_on(session, ix, action),
            (_, None) => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        match self.focus {
            Pane::Tree => hints::for_tree(session),
            _ => vec![(Action::NextPane, "next pane"), (Action::Back, "tree")],
        }
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let view = &session.view;
        let objects = session.outline.unfolded_rows(view);
        let rows = needle.find(view, objects, &session.clock);
        let exact = rows
            .iter()
            .copied()
            .find(|&row| needle.names_in_full(view, objects[row]));
        Hits { rows, exact }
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

    /// The wheel scrolls a pane without moving the focus, and a click on an arrow folds or unfolds.
    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let Some(position) = self.areas.iter().position(|area| area.contains(at)) else {
            return Reply::Ignored;
        };
        let pane = PANES[position];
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
        let on_arrow = usize::from(at.x - self.areas[position].x) <= table::GUTTER_WIDTH;
        match outline.selected().and_then(|ix| outline.fold_of(view, ix)) {
            Some(Fold::Open) if on_arrow => self.act(session, Action::Left),
            Some(Fold::Closed(_)) if on_arrow => self.act(session, Action::Right),
            _ if was_selected => self.act(session, Action::Open),
            _ => Reply::Done,
        }
    }
}
