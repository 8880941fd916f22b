//! The cells of a row, shared by the tree pane and `snaptree list`.

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use crate::forest::{Ix, Kind};
use crate::units::{Clock, Ratio};
use crate::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Column {
    Created,
    Gap,
    Size,
    Stored,
    Exclusive,
    Fill,
}

impl Column {
    pub(crate) fn title(self) -> &'static str {
        self.into()
    }

    pub(crate) fn width(self) -> usize {
        match self {
            Self::Created => 16,
            Self::Gap => 7,
            Self::Size | Self::Stored => 8,
            Self::Exclusive => 9,
            Self::Fill => 4,
        }
    }

    /// Pads a title or a cell to the column's width: dates to the left, figures to the right.
    pub(crate) fn align(self, text: &str) -> String {
        match self {
            Self::Created => format!("{text:<0$}", self.width()),
            _ => format!("{text:>0$}", self.width()),
        }
    }

    /// A fill in whole percent; `0%` only if nothing is stored. Damaged input can be overfull by any factor.
    pub(crate) fn whole_percent(fill: Ratio) -> String {
        match fill.scaled(100) {
            0 if fill.approximate() > 0.0 => "<1%".into(),
            percent @ ..1000 => format!("{percent}%"),
            _ => ">10x".into(),
        }
    }

    /// The columns that this source fills at least once.
    pub(crate) fn filled_in(view: &View) -> Vec<Self> {
        let is_filled = |column, ix: Ix| match column {
            Column::Created => view.forest[ix].created.is_some(),
            Column::Gap => view.gap(ix).is_some(),
            Column::Size => view.forest[ix].size.is_some(),
            Column::Stored => view.forest[ix].stored.is_some(),
            Column::Exclusive => view.forest[ix].exclusive.is_some(),
            Column::Fill => view.forest[ix].fill().is_some(),
        };
        Self::iter()
            .filter(|&column| view.forest.indices().any(|ix| is_filled(column, ix)))
            .collect()
    }

    /// `-` where the source does not know; blank where the column does not apply.
    pub(crate) fn cell(self, view: &View, ix: Ix, clock: &Clock) -> String {
        let object = &view.forest[ix];
        let cell = match self {
            Column::Created => object.created.map(|time| clock.minute(time)),
            Column::Gap if object.kind != Kind::Snapshot || object.parent.is_none() => {
                Some(String::new())
            }
            Column::Gap => view.gap(ix).map(|gap| match gap.brief() {
                long if long.len() > self.width() => gap.rough(),
                brief => brief,
            }),
            Column::Size => object.size.map(|bytes| bytes.to_string()),
            Column::Stored => object.stored.map(|bytes| bytes.to_string()),
            Column::Exclusive => object.exclusive.map(|bytes| bytes.to_string()),
            Column::Fill => object.fill().map(Column::whole_percent),
        };
        cell.unwrap_or_else(|| "-".into())
    }
}
