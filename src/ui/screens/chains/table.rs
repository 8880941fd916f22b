//! Which columns the tree pane has room for.

use crate::view::{Column, Session};

/// `volume` and `unknown` are the longest tags.
pub(super) const TAG_WIDTH: usize = 7;
/// Two signs and a space, before the lanes.
pub(super) const GUTTER_WIDTH: usize = 3;
/// A name gives up what it has beyond this before any column is dropped.
const USEFUL_NAME: usize = 24;
/// Up to this length, a name matters more than the size and the gap.
const WHOLE_NAME: usize = 36;
const BAR_WIDTHS: (usize, usize) = (5, 16);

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
    /// Names give up the date that they hold, which the row shows anyway, before a figure is dropped.
    pub(super) fn plan(session: &Session, width: u16) -> Self {
        let whole = Self::for_names(session, session.name_width, width);
        let short = Self::for_names(session, session.short_name_width, width);
        let figures = |table: &Self| {
            table
                .columns
                .iter()
                .filter(|&&column| !matches!(column, Column::Gap | Column::Stored))
                .count()
        };
        let is_cut = whole.label < session.name_width + 2;
        if short.columns.contains(&Column::Created)
            && (figures(&short) > figures(&whole) || is_cut)
            && session.short_name_width < session.name_width
        {
            Self {
                has_short_names: true,
                ..short
            }
        } else {
            whole
        }
    }

    fn for_names(session: &Session, name_width: usize, width: u16) -> Self {
        let query = session.outline.query();
        let lead = if query.is_tree() {
            session.lanes_width
        } else {
            0
        } + 2;
        let scope = if query.is_tree() {
            0
        } else {
            session.scope_width
        };
        let wanted = lead + (scope + name_width).max("object".len());
        let mut room = usize::from(width).saturating_sub(GUTTER_WIDTH + 1);
        let mut label = wanted.min(lead + USEFUL_NAME).min(room);
        room -= label;
        let mut take = |cells: usize| room.checked_sub(cells).map(|left| room = left).is_some();

        let filled = session.view.columns();
        // The column that the rows are ranked by comes before all else.
        let mut chosen: Vec<_> = query
            .sort
            .column()
            .into_iter()
            .filter(|column| take(1 + column.width()))
            .collect();
        let total = session.view.total();
        let has_tags = (total.daily > 0 || total.snapshots < total.objects) && take(1 + TAG_WIDTH);
        let mut bar = 0;
        for column in PRIORITY
            .into_iter()
            .filter(|column| filled.contains(column))
        {
            if column == Column::Size {
                label += (label..wanted.min(lead + WHOLE_NAME))
                    .take_while(|_| take(1))
                    .count();
            }
            // `stored` is what the fill says already, so it only gets what is left over.
            if column == Column::Stored && chosen.contains(&Column::Fill) {
                label += (label..wanted).take_while(|_| take(1)).count();
                bar = if take(1 + BAR_WIDTHS.0) {
                    BAR_WIDTHS.0
                } else {
                    0
                };
            }
            if !chosen.contains(&column) && take(1 + column.width()) {
                chosen.push(column);
            }
        }
        label += (label..wanted).take_while(|_| take(1)).count();
        let gap = if take(chosen.len()) { 2 } else { 1 };
        if bar > 0 {
            bar += (bar..BAR_WIDTHS.1).take_while(|_| take(1)).count();
        }
        let columns = filled
            .iter()
            .copied()
            .filter(|column| chosen.contains(column))
            .collect();
        Self {
            label,
            has_short_names: false,
            has_tags,
            columns,
            bar,
            gap,
        }
    }

    /// The cells from the end of the label to the end of the last column before the fill.
    pub(super) fn middle_width(&self) -> usize {
        let columns = self
            .columns
            .iter()
            .filter(|&&column| column != Column::Fill);
        usize::from(self.has_tags) * (1 + TAG_WIDTH)
            + columns
                .map(|column| self.gap + column.width())
                .sum::<usize>()
    }
}
