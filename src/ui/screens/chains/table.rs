//! Which columns the tree pane has room for.
//!
//! The parts of a row take their cells greedily, the most important first, and a part that does not
//! fit is left out:
//!
//! 1. the label, with up to 24 cells for the name
//! 2. the column that the rows are sorted by, and then the tags
//! 3. `fill`, `created` and `exclusive`
//! 4. up to 36 cells for the name, and then `size` and `gap`
//! 5. the whole name, a short bar, and then `stored`
//! 6. a second space between the columns, and a longer bar
//!
//! So 36 cells hold the gutter and the margin (4) and a label of 26, and the 6 that are left are too
//! few for the tags (8) but enough for the fill (5).

use crate::ui::widgets::room::Room;
use crate::view::{Column, Session};

/// `volume` and `unknown` are the longest tags.
pub(super) const TAG_WIDTH: usize = 7;
/// Two signs and a space, before the lanes.
pub(super) const GUTTER_WIDTH: usize = 3;
/// A name gives up what it has beyond this before any column is dropped.
const USEFUL_NAME: usize = 24;
/// Up to this length, a name matters more than the size and the gap.
const WHOLE_NAME: usize = 36;
/// An object's symbol and a space, between the lanes and the name.
pub(super) const SYMBOL_WIDTH: usize = 2;
const SHORTEST_BAR: usize = 5;
const LONGEST_BAR: usize = 16;

/// The columns from the last to be dropped to the first.
const PRIORITY: [Column; 6] = [
    Column::Fill,
    Column::Created,
    Column::Exclusive,
    Column::Size,
    Column::Gap,
    Column::Stored,
];

pub(super) struct Table {
    /// For lanes, symbol and name together.
    pub(super) label: usize,
    pub(super) has_short_names: bool,
    pub(super) has_tags: bool,
    pub(super) columns: Vec<Column>,
    /// The bar after the fill, or 0.
    pub(super) bar: usize,
    /// The spaces in front of each column.
    pub(super) gap: usize,
}

impl Table {
    /// Chooses the columns for a pane with `width` cells inside its frame.
    ///
    /// Names give up the date in them, which the row shows anyway, before a figure is dropped.
    pub(super) fn plan(session: &Session, width: u16) -> Self {
        let whole = Self::for_names(session, session.name_width, width);
        let mut short = Self::for_names(session, session.short_name_width, width);
        short.has_short_names = true;

        let can_shorten = session.short_name_width < session.name_width
            && short.columns.contains(&Column::Created);
        let cuts_names = whole.label < SYMBOL_WIDTH + session.name_width;
        let drops_columns = whole.main_column_count() < short.main_column_count();
        if can_shorten && (cuts_names || drops_columns) {
            short
        } else {
            whole
        }
    }

    fn for_names(session: &Session, name_width: usize, width: u16) -> Self {
        let query = session.outline.query();
        let mut lead = SYMBOL_WIDTH;
        let mut name_width = name_width;
        if query.is_tree() {
            lead += session.lanes_width;
        } else {
            name_width += session.scope_width;
        }
        let whole_label = lead + name_width.max("object".len());

        let mut room = Room::new(usize::from(width).saturating_sub(GUTTER_WIDTH + 1));
        let mut label = 0;
        room.widen(&mut label, whole_label.min(lead + USEFUL_NAME));

        let mut chosen = Vec::new();
        if let Some(column) = query.sort.column()
            && room.take(1 + column.width())
        {
            chosen.push(column);
        }
        let has_tags = session.view.total().tags_differ() && room.take(1 + TAG_WIDTH);

        let filled = session.view.columns();
        let mut bar = 0;
        for column in PRIORITY {
            if !filled.contains(&column) {
                continue;
            }
            if column == Column::Size {
                room.widen(&mut label, whole_label.min(lead + WHOLE_NAME));
            }
            // `stored` is what the fill says already, so it only gets what is left over.
            if column == Column::Stored && chosen.contains(&Column::Fill) {
                room.widen(&mut label, whole_label);
                if room.take(1 + SHORTEST_BAR) {
                    bar = SHORTEST_BAR;
                }
            }
            if !chosen.contains(&column) && room.take(1 + column.width()) {
                chosen.push(column);
            }
        }

        room.widen(&mut label, whole_label);
        let gap = if room.take(chosen.len()) { 2 } else { 1 };
        if bar > 0 {
            room.widen(&mut bar, LONGEST_BAR);
        }
        let mut columns = filled.to_vec();
        columns.retain(|column| chosen.contains(column));
        Self {
            label,
            has_short_names: false,
            has_tags,
            columns,
            bar,
            gap,
        }
    }

    /// How many of the columns are worth shortening the names for.
    fn main_column_count(&self) -> usize {
        self.columns
            .iter()
            .filter(|column| !matches!(column, Column::Gap | Column::Stored))
            .count()
    }

    pub(super) fn has_fill(&self) -> bool {
        self.columns.contains(&Column::Fill)
    }

    /// The columns between the tags and the fill.
    pub(super) fn middle_columns(&self) -> impl Iterator<Item = Column> {
        self.columns
            .iter()
            .copied()
            .filter(|&column| column != Column::Fill)
    }

    /// The cells that the tags take, with the space before them.
    pub(super) fn tags_width(&self) -> usize {
        if self.has_tags { 1 + TAG_WIDTH } else { 0 }
    }

    /// The cells from the end of the label to the end of the last column before the fill.
    pub(super) fn middle_width(&self) -> usize {
        let columns: usize = self
            .middle_columns()
            .map(|column| self.gap + column.width())
            .sum();
        self.tags_width() + columns
    }

    /// A cell of a column, aligned, with the gap in front of it.
    pub(super) fn cell(&self, column: Column, text: &str) -> String {
        " ".repeat(self.gap) + &column.align(text)
    }
}
