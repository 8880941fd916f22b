//! The contents of a snapshot: one directory at a time, largest first.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::changes::Changes;
use super::history::PathHistory;
use super::pending::Pending;
use crate::error::Result;
use crate::forest::Ix;
use crate::text::{self, counted, from_bytes};
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{
    Comparison, DirectorySizes, Folder, Needle, Pair, Session, Unread, Versions, View,
};

const SIZE_WIDTH: usize = 9;
const GROWTH_WIDTH: usize = 10;
const BAR_WIDTH: usize = 10;
/// A narrower pane goes without bars and changes of size.
const WIDE: u16 = 60;

/// An open directory, and the place in it.
struct Level {
    folder: Folder,
    list: List,
}

impl Level {
    fn read(dir: Unread) -> Result<Self> {
        Ok(Self {
            folder: dir.read()?,
            list: List::default(),
        })
    }

    fn selected(&self) -> Option<&Pair> {
        self.folder.rows.get(self.list.selected)
    }

    /// Sorts the rows anew. A selection that a person has made stays on its entry.
    fn take_sizes(&mut self, sizes: &DirectorySizes, is_chosen: bool) {
        let name = self.selected().map(|pair| pair.item().name.clone());
        self.folder.take_sizes(sizes);
        if is_chosen
            && let Some(row) = self
                .folder
                .rows
                .iter()
                .position(|pair| Some(&pair.item().name) == name.as_ref())
        {
            self.list.selected = row;
        }
    }

    fn selected_directory(&self) -> Option<Unread> {
        self.folder.inside(self.selected()?)
    }
}

pub(super) struct Browser {
    title: String,
    object: Ix,
    /// The open directories, the top one first. It is empty until that has been read.
    levels: Vec<Level>,
    /// Gives the levels to put on top of those.
    pending: Option<Pending<Result<Vec<Level>>>>,
    /// Adds up the directories, in a format that does not record their sizes.
    measuring: Option<Pending<DirectorySizes>>,
    sizes: Option<DirectorySizes>,
}

/// The name that is selected on each level, from the top down. An empty directory has none.
type Trail = Vec<Option<Vec<u8>>>;

impl Browser {
    /// Opens the top directory of an object, or says why it has none.
    pub(super) fn open(session: &Session, ix: Ix) -> Reply {
        match Self::start(&session.view, ix, Trail::new()) {
            Ok(browser) => Reply::Open(Box::new(browser)),
            Err(notice) => Reply::Say(notice),
        }
    }

    fn start(view: &View, object: Ix, trail: Trail) -> Result<Self, Notice> {
        let Versions { old, new } = view.versions(object);
        let comparison = Comparison::of(view, old, new)
            .or_else(|_| Comparison::of(view, None, new))
            .map_err(|reason| Notice::info(format_args!("No contents: {reason}")))?;
        Ok(Self {
            title: view.labels().heading(new),
            object,
            levels: Vec::new(),
            measuring: None,
            sizes: None,
            pending: Some(Pending::start(move |_| {
                read_along(comparison.top(), &trail)
            })),
        })
    }

    /// Gives the directory on show, or `None` while one is being read.
    fn level(&self) -> Option<&Level> {
        if self.pending.is_some() {
            return None;
        }
        self.levels.last()
    }

    fn is_on_directory(&self) -> bool {
        self.level()
            .and_then(Level::selected)
            .is_some_and(Pair::is_directory)
    }

    fn enter(&mut self) {
        if let Some(dir) = self.level().and_then(Level::selected_directory) {
            self.pending = Some(Pending::start(|_| Ok(vec![Level::read(dir)?])));
        }
    }

    /// Starts or finishes the measuring of the directories, and gives the open ones their sizes.
    fn measure(&mut self, has_new_levels: bool) {
        if self.sizes.is_none()
            && self.measuring.is_none()
            && let Some(unmeasured) = self.levels.first().and_then(|top| top.folder.unmeasured())
        {
            self.measuring = Some(Pending::start(move |work| unmeasured.measure(&work.cancel)));
        }
        if let Some(sizes) = Pending::finish(&mut self.measuring) {
            self.sizes = Some(sizes);
        } else if !has_new_levels {
            return;
        }
        let Some(sizes) = &self.sizes else { return };
        let deepest = self.levels.len().saturating_sub(1);
        for (depth, level) in self.levels.iter_mut().enumerate() {
            level.take_sizes(sizes, depth < deepest || level.list.selected > 0);
        }
    }

    /// Gives up the directory that is being read, or else leaves the one on show.
    fn go_out(&mut self) -> Reply {
        if self.pending.take().is_none() {
            self.levels.pop();
        }
        if self.levels.is_empty() {
            Reply::Close
        } else {
            Reply::Done
        }
    }
}

/// Opens the directories along a trail, as far as it still leads.
fn read_along(top: Unread, trail: &Trail) -> Result<Vec<Level>> {
    let mut level = Level::read(top)?;
    let mut levels = Vec::new();
    for (depth, name) in trail.iter().enumerate() {
        let rows = &level.folder.rows;
        let Some(row) = rows
            .iter()
            .position(|pair| Some(&pair.item().name) == name.as_ref())
        else {
            break;
        };
        level.list.selected = row;
        if depth + 1 == trail.len() {
            break;
        }
        let Some(Ok(inner)) = level.selected_directory().map(Level::read) else {
            break;
        };
        levels.push(level);
        level = inner;
    }
    levels.push(level);
    Ok(levels)
}

fn words(pair: &Pair) -> String {
    from_bytes(&pair.item().name).into_owned() + &pair.suffix()
}

/// The titles of everything to the left of the name.
fn lead_titles(folder: &Folder, is_wide: bool) -> String {
    let mut titles = format!("  {:>SIZE_WIDTH$} ", "size");
    if is_wide {
        let growth = if folder.is_compared { "change" } else { "" };
        titles += &format!("{:BAR_WIDTH$}{growth:>GROWTH_WIDTH$}  ", "");
    }
    titles
}

/// `room` is the width that is left for the name.
fn line(folder: &Folder, pair: &Pair, is_wide: bool, room: usize) -> Line<'static> {
    let change = folder.change_of(pair);
    let sign = theme::change(change);
    let name = Span::styled(text::clip(&words(pair), room), sign.style);
    let size = match pair.item().size {
        Some(size) => size.to_string(),
        None => "-".into(),
    };
    let mut spans = vec![sign, Span::raw(format!("{size:>SIZE_WIDTH$} "))];
    if is_wide {
        let growth = if change.is_some() {
            pair.growth()
        } else {
            String::new()
        };
        spans.push(Span::styled(
            theme::bar(folder.share_of(pair), BAR_WIDTH),
            theme::BAR,
        ));
        spans.push(Span::raw(format!("{growth:>GROWTH_WIDTH$}  ")));
    }
    spans.push(name);
    Line::from(spans)
}

fn footnote(folder: &Folder, is_wide: bool) -> String {
    let mut words = String::new();
    if folder.is_compared && is_wide {
        words += "+ new  ~ changed · ";
    }
    if let Some(total) = folder.total() {
        words += &format!("{total} in ");
    }
    words += &counted(folder.rows.len(), "item");
    if folder.removed > 0 {
        words += &format!(" · {} removed", folder.removed);
    }
    words
}

impl Screen for Browser {
    fn draw(&mut self, _: &mut Session, mut area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            let inner = theme::pane(&self.title, true, area, buf);
            return pending.draw("Reading the directory", inner, buf);
        }
        let Some(level) = self.levels.last_mut() else {
            return;
        };
        let folder = &level.folder;
        let is_wide = area.width >= WIDE;
        let titles = lead_titles(folder, is_wide);
        let room = usize::from(area.width).saturating_sub(titles.len() + 3);
        area = Pager::show_if_cut(level.selected().map(words), room, area, buf);
        let inner = theme::pane(
            &format!("{} · {}/", self.title, folder.path),
            true,
            area,
            buf,
        );
        if folder.rows.is_empty() {
            theme::placeholder("Nothing is in here.", inner, buf);
        }
        let rows = scroll::heading(titles + "name", inner, buf);
        level.list.draw(folder.rows.len(), rows, buf, |row| {
            line(folder, &folder.rows[row], is_wide, room)
        });
        let mut note = footnote(folder, is_wide);
        if self.measuring.is_some() {
            note += " · adding up";
        }
        theme::footnote(&note, area, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let is_on_directory = self.is_on_directory();
        match (action, self.levels.last_mut()) {
            (Action::Move(motion), Some(level)) => {
                level.list.travel(motion, level.folder.rows.len())
            }
            (Action::Open | Action::Right, _) if is_on_directory || self.pending.is_some() => {
                self.enter()
            }
            (Action::Open | Action::Files, Some(level)) => {
                if let Some(pair) = level.selected() {
                    return PathHistory::open(session, self.object, level.folder.owner_of(pair));
                }
            }
            (Action::Left | Action::Back, _) => return self.go_out(),
            (Action::Changes, _) => return Changes::open_against(&session.view, self.object, None),
            (Action::Copy, Some(level)) => {
                if let Some(pair) = level.selected() {
                    return Reply::Copy(level.folder.path_of(pair).to_string());
                }
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        if self.pending.is_some() {
            return vec![(Action::Back, "cancel")];
        }
        let back = if self.levels.len() > 1 { "up" } else { "back" };
        vec![
            (Action::Back, back),
            (
                Action::Open,
                if self.is_on_directory() {
                    "open"
                } else {
                    "history"
                },
            ),
            (Action::Changes, "changes"),
            (Action::Search, "search"),
        ]
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        let rows = self
            .level()
            .into_iter()
            .flat_map(|level| &level.folder.rows);
        rows.map(|pair| needle.is_in(&words(pair))).collect()
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some() || self.measuring.is_some()
    }

    fn poll(&mut self) -> Reply {
        let depth = self.levels.len();
        match Pending::finish(&mut self.pending) {
            Some(Ok(levels)) => self.levels.extend(levels),
            Some(Err(error)) if self.levels.is_empty() => {
                return Reply::Abandon(Notice::error(error));
            }
            Some(Err(error)) => return Reply::error(error),
            None => {}
        }
        self.measure(self.levels.len() > depth);
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        let object = screen::follow(self.object, old, &session.view)?;
        let mut trail = Trail::new();
        for level in &self.levels {
            trail.push(level.selected().map(|pair| pair.item().name.clone()));
        }
        *self = Self::start(&session.view, object, trail)?;
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.levels.last_mut()?.list)
    }
}
