//! The contents of a snapshot: one directory at a time, largest first.

use std::cmp::Reverse;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::changes::Changes;
use super::pending::Pending;
use crate::error::Result;
use crate::forest::{Dir, Ix};
use crate::text::{self, counted, from_bytes};
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::units::{Ratio, Total};
use crate::view::{Comparison, Needle, Pair, Session, View};

const SIZE_WIDTH: usize = 9;
const GROWTH_WIDTH: usize = 10;
const BAR_WIDTH: usize = 10;
/// A narrower pane goes without bars and changes of size.
const WIDE: u16 = 60;

struct Level {
    /// Empty for the root.
    path: String,
    rows: Vec<Pair>,
    /// Whether the rows are paired with those of the version before.
    is_compared: bool,
    removed: usize,
    list: List,
}

impl Level {
    /// `is_compared` tells a directory that is new from one that has nothing to be compared with.
    fn read(
        comparison: &Comparison,
        dirs: [Option<Dir>; 2],
        path: String,
        mut is_compared: bool,
    ) -> Result<Self> {
        // Damage to the older version does not hide the newer one.
        let mut rows = comparison.pairs(dirs).or_else(|_| {
            is_compared = false;
            comparison.pairs([None, dirs[1]])
        })?;
        let all = rows.len();
        rows.retain(|pair| !matches!(pair, Pair::Old(_)));
        rows.sort_by_key(|pair| Reverse(pair.item().size));
        Ok(Self {
            path,
            removed: all - rows.len(),
            rows,
            is_compared,
            list: List::default(),
        })
    }

    fn selected(&self) -> Option<&Pair> {
        self.rows.get(self.list.selected)
    }

    /// The work of reading the selected entry, if that is a directory.
    fn entry(&self, comparison: &Comparison) -> Option<impl FnOnce() -> Result<Self> + use<>> {
        let pair = self.selected().filter(|pair| pair.item().dir().is_some())?;
        let comparison = comparison.clone();
        let dirs = pair.dirs();
        let path = self.path_of(pair);
        let is_compared = self.is_compared;
        Some(move || Self::read(&comparison, dirs, path, is_compared))
    }

    fn path_of(&self, pair: &Pair) -> String {
        format!("{}/{}", self.path, from_bytes(&pair.item().name))
    }
}

pub(super) struct Browser {
    title: String,
    object: Ix,
    comparison: Comparison,
    /// The open directories, the root first. It is empty until the root has been read.
    levels: Vec<Level>,
    /// Gives the levels to put on top of those.
    pending: Option<Pending<Result<Vec<Level>>>>,
}

impl Browser {
    pub(super) fn open(session: &Session, ix: Ix) -> Reply {
        Self::start(&session.view, ix, Vec::new())
            .map_or_else(Reply::Say, |browser| Reply::Open(Box::new(browser)))
    }

    /// `trail` names the entry to select on each level, as far as it still leads.
    fn start(view: &View, object: Ix, trail: Vec<Option<Vec<u8>>>) -> Result<Self, Notice> {
        let (old, new) = view.versions(object);
        let comparison = Comparison::of(view, old, new)
            .or_else(|_| Comparison::of(view, None, new))
            .map_err(|reason| Notice::info(format_args!("No contents: {reason}")))?;
        let trees = comparison.clone();
        Ok(Self {
            title: view.labels().heading(new),
            object,
            comparison,
            levels: Vec::new(),
            pending: Some(Pending::start(move |_| read_along(&trees, &trail))),
        })
    }

    /// The directory on show; `None` while one is being read.
    fn level(&self) -> Option<&Level> {
        self.levels.last().filter(|_| self.pending.is_none())
    }

    fn enter(&mut self) {
        if let Some(read) = self.level().and_then(|level| level.entry(&self.comparison)) {
            self.pending = Some(Pending::start(|_| Ok(vec![read()?])));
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

fn read_along(comparison: &Comparison, trail: &[Option<Vec<u8>>]) -> Result<Vec<Level>> {
    let is_compared = comparison.roots[0].is_some();
    let mut level = Level::read(comparison, comparison.roots, String::new(), is_compared)?;
    let mut levels = Vec::new();
    for (depth, name) in trail.iter().enumerate() {
        let is_named = |pair: &Pair| Some(&pair.item().name) == name.as_ref();
        let Some(row) = level.rows.iter().position(is_named) else {
            break;
        };
        level.list.selected = row;
        let inner = level.entry(comparison).filter(|_| depth + 1 < trail.len());
        let Some(Ok(inner)) = inner.map(|read| read()) else {
            break;
        };
        levels.push(std::mem::replace(&mut level, inner));
    }
    levels.push(level);
    Ok(levels)
}

fn words(pair: &Pair) -> String {
    from_bytes(&pair.item().name).into_owned() + &pair.suffix()
}

/// Everything to the left of the name.
fn lead(level: &Level, pair: &Pair, is_wide: bool) -> Vec<Span<'static>> {
    let size = pair.item().size;
    let change = pair.change().filter(|_| level.is_compared);
    let mut spans = vec![
        theme::change(change),
        Span::raw(format!(
            "{:>SIZE_WIDTH$} ",
            size.map_or_else(|| "-".into(), |size| size.to_string())
        )),
    ];
    if is_wide {
        let share = size
            .zip(level.rows[0].item().size)
            .and_then(|(size, largest)| Ratio::new(size, largest));
        let growth = change.map(|_| pair.growth()).unwrap_or_default();
        spans.extend([
            Span::styled(theme::bar(share, BAR_WIDTH), theme::BAR),
            Span::raw(format!("{growth:>GROWTH_WIDTH$}  ")),
        ]);
    }
    spans
}

impl Screen for Browser {
    fn draw(&mut self, _: &mut Session, mut area: Rect, buf: &mut Buffer) {
        if let Some(pending) = &self.pending {
            return pending.draw(
                "Reading the directory",
                theme::pane(&self.title, true, area, buf),
                buf,
            );
        }
        let Some(level) = self.levels.last_mut() else {
            return;
        };
        let is_wide = area.width >= WIDE;
        let titles = match (is_wide, level.is_compared) {
            (false, _) => format!("  {:>SIZE_WIDTH$} ", "size"),
            (true, is_compared) => format!(
                "  {:>SIZE_WIDTH$} {:BAR_WIDTH$}{:>GROWTH_WIDTH$}  ",
                "size",
                "",
                if is_compared { "change" } else { "" }
            ),
        };
        let room = usize::from(area.width).saturating_sub(titles.len() + 3);
        area = Pager::show_if_cut(level.selected().map(words), room, area, buf);
        let inner = theme::pane(
            &format!("{} · {}/", self.title, level.path),
            true,
            area,
            buf,
        );
        if level.rows.is_empty() {
            theme::placeholder("Nothing is in here.", inner, buf);
        }
        let (rows, mut list) = (
            scroll::heading(titles + "name", inner, buf),
            std::mem::take(&mut level.list),
        );
        list.draw(level.rows.len(), rows, buf, |row| {
            let pair = &level.rows[row];
            let mut line = Line::from(lead(level, pair, is_wide));
            let style = theme::change(pair.change().filter(|_| level.is_compared)).style;
            line.push_span(Span::styled(text::clip(&words(pair), room), style));
            line
        });
        level.list = list;

        let total: Total = level.rows.iter().filter_map(|pair| pair.item().size).sum();
        let removed = if level.removed > 0 {
            format!(" · {} removed", level.removed)
        } else {
            String::new()
        };
        let legend = if level.is_compared && is_wide {
            "+ new  ~ changed · "
        } else {
            ""
        };
        theme::footnote(
            &format!(
                "{legend}{total} in {}{removed}",
                counted(level.rows.len(), "item")
            ),
            area,
            buf,
        );
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match (action, self.levels.last_mut()) {
            (Action::Move(motion), Some(level)) => level.list.travel(motion, level.rows.len()),
            (Action::Open | Action::Right, _) => self.enter(),
            (Action::Left | Action::Back, _) => return self.go_out(),
            (Action::Changes, _) => return Changes::open_against(&session.view, self.object, None),
            (Action::Copy, Some(level)) => {
                let path = level.selected().map(|pair| level.path_of(pair));
                return path.map_or(Reply::Done, Reply::Copy);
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
            (Action::Open, "open"),
            (Action::Changes, "changes"),
            (Action::Search, "search"),
        ]
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        let rows = self.level().into_iter().flat_map(|level| &level.rows);
        rows.map(|pair| needle.is_in(&words(pair))).collect()
    }

    fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    fn poll(&mut self) -> Reply {
        match Pending::finish(&mut self.pending) {
            Some(Ok(levels)) => self.levels.extend(levels),
            Some(Err(error)) if self.levels.is_empty() => {
                return Reply::Abandon(Notice::error(error));
            }
            Some(Err(error)) => return Reply::error(error),
            None => {}
        }
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        let object = screen::follow(self.object, old, &session.view)?;
        let selected = |level: &Level| Some(level.selected()?.item().name.clone());
        *self = Self::start(
            &session.view,
            object,
            self.levels.iter().map(selected).collect(),
        )?;
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.levels.last_mut()?.list)
    }
}
