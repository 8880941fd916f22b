//! The upper pane of the files view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::tour::{Showing, Tour};
use crate::forest::EntryType;
use crate::text::{self, from_bytes};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::room::Room;
use crate::ui::widgets::{scroll, theme};
use crate::units::{Ratio, Total};
use crate::view::{Inventory, LostKind, PathId, View};

const SIZE_WIDTH: usize = 9;
const LOST_TITLE: &str = "last copy of";
/// The column of names is this wide in most directories, so that the others stay in place.
const USUAL_NAME: usize = 20;
const WIDEST_NAME: usize = 60;
const SHORTEST_BAR: usize = 8;
const WIDEST_BAR: usize = 30;
/// Only this many rows are measured for the width of a column.
const MEASURED_ROWS: usize = 200;

/// What a row calls a path. The top directory of a line goes by the line.
pub(super) fn name(view: &View, inventory: &Inventory, id: PathId) -> String {
    if inventory.is_top(id) {
        return inventory.line(view, id).title(view);
    }
    let mut name = from_bytes(inventory.name(id)).into_owned();
    if inventory.entry_type(id) == EntryType::Dir {
        name.push('/');
    }
    name
}

fn lost_words(inventory: &Inventory, id: PathId) -> String {
    match inventory.lost_file(id) {
        Some(lost) if lost.kind == LostKind::File && inventory.children(id).is_empty() => {
            "this file".into()
        }
        _ => inventory.lost_below(id).brief(),
    }
}

/// The widths of the columns. One that does not fit has none.
struct Columns {
    name: usize,
    bar: usize,
    has_alone: bool,
    /// Whether the upper bounds take the place of `alone`, which then tells little.
    has_bounds: bool,
    lost: usize,
    /// What a full bar stands for.
    most_held: Total,
}

impl Columns {
    fn plan(
        view: &View,
        Tour {
            inventory, rows, ..
        }: &Tour,
        width: u16,
    ) -> Self {
        let mut widest_name = 0;
        let mut widest_lost = LOST_TITLE.len();
        for &id in rows.iter().take(MEASURED_ROWS) {
            widest_name = widest_name.max(text::visible_width(&name(view, inventory, id)));
            widest_lost = widest_lost.max(lost_words(inventory, id).len());
        }
        let mut columns = Self {
            name: 0,
            bar: 0,
            has_alone: false,
            has_bounds: rows.iter().any(|&id| inventory.held_at_most(id).is_some()),
            lost: 0,
            most_held: rows
                .iter()
                .map(|&id| inventory.held(id))
                .max()
                .unwrap_or_default(),
        };
        let mut room = Room::new(usize::from(width).saturating_sub(SIZE_WIDTH + 7));
        room.widen(&mut columns.name, widest_name.min(USUAL_NAME));
        room.widen(&mut columns.lost, widest_lost);
        columns.has_alone = room.take(SIZE_WIDTH);
        room.widen(&mut columns.bar, SHORTEST_BAR);
        room.widen(
            &mut columns.name,
            widest_name.clamp(USUAL_NAME, WIDEST_NAME),
        );
        room.widen(&mut columns.bar, WIDEST_BAR);
        columns
    }

    /// Everything to the left of the bar.
    fn lead(&self, name: &str, held: &str) -> String {
        format!(
            "  {} {held:>SIZE_WIDTH$} ",
            theme::name_cell(name, self.name)
        )
    }

    fn alone(&self, alone: &str) -> String {
        if self.has_alone {
            format!("{alone:>SIZE_WIDTH$}  ")
        } else {
            " ".into()
        }
    }

    fn titles(&self) -> String {
        let bar = " ".repeat(self.bar);
        format!(
            "{}{bar}{}{}",
            self.lead("name", "held"),
            self.alone(if self.has_bounds { "at most" } else { "alone" }),
            text::clip(LOST_TITLE, self.lost)
        )
    }

    fn line(&self, view: &View, inventory: &Inventory, id: PathId) -> Line<'static> {
        let held = inventory.held(id);
        let lost_style = if inventory.lost_below(id).files > 0 {
            theme::WARNING
        } else {
            theme::PLAIN
        };
        let second = if self.has_bounds {
            inventory
                .held_at_most(id)
                .map(|most| most.to_string())
                .unwrap_or_default()
        } else {
            inventory.alone(id).to_string()
        };
        Line::from(vec![
            Span::raw(self.lead(&name(view, inventory, id), &held.to_string())),
            Span::styled(
                theme::bar(Ratio::new(held, self.most_held), self.bar),
                theme::BAR,
            ),
            Span::raw(self.alone(&second)),
            Span::styled(
                text::clip(&lost_words(inventory, id), self.lost),
                lost_style,
            ),
        ])
    }
}

/// Draws the entries of the tour's directory. `heading` says what the figures are of.
pub(super) fn draw(
    view: &View,
    tour: &mut Tour,
    heading: &str,
    is_focused: bool,
    mut area: Rect,
    buf: &mut Buffer,
) {
    if area.is_empty() {
        return;
    }
    let columns = Columns::plan(view, tour, area.width.saturating_sub(2));
    let inventory = &tour.inventory;
    if let Some(warning) = inventory.warning() {
        area =
            Pager::default().draw_overflow("! Not all could be read", false, &warning, area, buf);
    }
    let selected = tour.selected().map(|id| name(view, inventory, id));
    area = Pager::show_if_cut(selected, columns.name, area, buf);
    let inner = theme::pane(
        &title(view, tour, heading, theme::title_room(area)),
        is_focused,
        area,
        buf,
    );
    if tour.rows.is_empty() {
        return theme::placeholder(&why_no_rows(tour), inner, buf);
    }
    let below_titles = scroll::heading(columns.titles(), inner, buf);
    let rows = &tour.rows;
    tour.list.draw(rows.len(), below_titles, buf, |row| {
        columns.line(view, inventory, rows[row])
    });
    theme::footnote(&footnote(tour), area, buf);
}

/// `4 marked free 412 GiB: nas:/srv /srv/dumps`. The directory gives way before the figure does.
fn title(view: &View, Tour { inventory, dir, .. }: &Tour, heading: &str, room: usize) -> String {
    if *dir == PathId::ALL_LINES {
        return heading.into();
    }
    let place = format!(
        "{} {}",
        inventory.line(view, *dir).title(view),
        inventory.path(*dir).rooted()
    );
    format!(
        "{heading}: {}",
        text::clip_middle(&place, room.saturating_sub(heading.len() + 2))
    )
}

fn why_no_rows(tour: &Tour) -> String {
    let last_copies = tour.inventory.last_copies(&[tour.dir]);
    match tour.showing {
        Showing::OnlyLost => last_copies.to_string(),
        Showing::All => format!("No file holds any of this space.\n{last_copies}"),
    }
}

fn footnote(tour: &Tour) -> String {
    let inventory = &tour.inventory;
    let mut notes = Vec::new();
    if inventory.is_estimated {
        notes.push("estimates".into());
    }
    if tour.showing == Showing::OnlyLost {
        notes.push("only lost".into());
    }
    if tour
        .selected()
        .is_some_and(|id| inventory.held_at_most(id).is_some())
    {
        notes.push("at most: rewritten or renamed, and may hold far less".into());
    } else if let Some(shared) = tour.selected().and_then(|id| inventory.shared(id)) {
        notes.push(format!("{shared} of this is also under other names"));
    } else if !tour.is_below_start()
        && let Some(metadata) = inventory.metadata()
    {
        notes.push(format!("and {metadata} of metadata"));
    }
    notes.push(format!("{}/{}", tour.list.selected + 1, tour.rows.len()));
    notes.join(" · ")
}
