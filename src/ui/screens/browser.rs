//! The contents of a snapshot: one directory at a time, largest first.

use std::cmp::Reverse;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::changes::Changes;
use crate::error::Result;
use crate::forest::{Dir, Ix};
use crate::text::{self, counted, from_bytes};
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::units::{Ratio, Total};
use crate::view::{Comparison, Needle, Pair, Session};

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

    fn path_of(&self, pair: &Pair) -> String {
        format!("{}/{}", self.path, from_bytes(&pair.item().name))
    }
}

pub(super) struct Browser {
    title: String,
    comparison: Comparison,
    /// What `D` compares, as it was when the browser opened.
    changes_title: String,
    level: Level,
    /// The directories above, the root first.
    outer: Vec<Level>,
}

impl Browser {
    pub(super) fn open(session: &Session, ix: Ix) -> Reply {
        let view = &session.view;
        let (old, new) = view.versions(ix);
        let comparison =
            match Comparison::of(view, old, new).or_else(|_| Comparison::of(view, None, new)) {
                Ok(comparison) => comparison,
                Err(reason) => return Reply::info(format_args!("No contents: {reason}")),
            };
        match Level::read(
            &comparison,
            comparison.roots,
            String::new(),
            comparison.roots[0].is_some(),
        ) {
            Ok(level) => {
                let (title, changes_title) =
                    (view.labels().heading(new), Changes::title(view, old, new));
                Reply::Open(Box::new(Self {
                    title,
                    comparison,
                    changes_title,
                    level,
                    outer: Vec::new(),
                }))
            }
            Err(error) => Reply::error(error),
        }
    }

    fn enter(&mut self) -> Reply {
        let Some(pair) = self
            .level
            .selected()
            .filter(|pair| pair.item().dir().is_some())
        else {
            return Reply::Done;
        };
        match Level::read(
            &self.comparison,
            pair.dirs(),
            self.level.path_of(pair),
            self.level.is_compared,
        ) {
            Ok(level) => self.outer.push(std::mem::replace(&mut self.level, level)),
            Err(error) => return Reply::error(error),
        }
        Reply::Done
    }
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
        let (level, is_wide) = (&mut self.level, area.width >= WIDE);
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

    fn act(&mut self, _: &mut Session, action: Action) -> Reply {
        match action {
            Action::Move(motion) => self.level.list.travel(motion, self.level.rows.len()),
            Action::Open | Action::Right => return self.enter(),
            Action::Left | Action::Back => match self.outer.pop() {
                Some(level) => self.level = level,
                None => return Reply::Close,
            },
            Action::Changes => return Changes::of(&self.comparison, self.changes_title.clone()),
            Action::Copy if let Some(pair) = self.level.selected() => {
                return Reply::Copy(self.level.path_of(pair));
            }
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        let back = if self.outer.is_empty() { "back" } else { "up" };
        vec![
            (Action::Back, back),
            (Action::Open, "open"),
            (Action::Changes, "changes"),
            (Action::Search, "search"),
        ]
    }

    fn hits(&self, _: &Session, needle: &Needle) -> Hits {
        self.level
            .rows
            .iter()
            .map(|pair| needle.is_in(&words(pair)))
            .collect()
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.level.list)
    }
}
