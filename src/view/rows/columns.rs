//! The cells of a row, shared by the tree pane and `snaptree list`.

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use crate::forest::{Ix, Kind};
use crate::units::{Clock, Ratio, Seconds};
use crate::view::View;

/// One figure that a row shows after the object's name.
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

    /// How many cells of the terminal the column takes.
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

    /// A fill in whole percent, in at most four cells. It is `0%` only if nothing is stored.
    /// Damaged input can be overfull by any factor.
    pub(crate) fn whole_percent(fill: Ratio) -> String {
        match fill.scaled(100) {
            0 if fill.approximate() > 0.0 => "<1%".into(),
            percent @ ..1000 => format!("{percent}%"),
            _ => ">10x".into(),
        }
    }

    /// The columns that this source fills at least once.
    pub(crate) fn filled_in(view: &View) -> Vec<Self> {
        Self::iter()
            .filter(|column| view.forest.indices().any(|ix| column.has_value(view, ix)))
            .collect()
    }

    fn has_value(self, view: &View, ix: Ix) -> bool {
        let object = &view.forest[ix];
        match self {
            Self::Created => object.created.is_some(),
            Self::Gap => view.gap(ix).is_some(),
            Self::Size => object.size.is_some(),
            Self::Stored => object.stored.is_some(),
            Self::Exclusive => object.exclusive.is_some(),
            Self::Fill => object.fill().is_some(),
        }
    }

    /// An object's text in this column. It is `-` where the source does not know, and blank where the
    /// column does not apply.
    pub(crate) fn cell(self, view: &View, ix: Ix, clock: &Clock) -> String {
        let object = &view.forest[ix];
        let text = match self {
            Self::Created => object.created.map(|time| clock.minute(time)),
            Self::Gap if object.kind != Kind::Snapshot || object.parent.is_none() => {
                Some(String::new())
            }
            Self::Gap => view.gap(ix).map(Self::fitted_gap),
            Self::Size => object.size.map(|bytes| bytes.to_string()),
            Self::Stored => object.stored.map(|bytes| bytes.to_string()),
            Self::Exclusive => object.exclusive.map(|bytes| bytes.to_string()),
            Self::Fill => object.fill().map(Self::whole_percent),
        };
        text.unwrap_or_else(|| "-".into())
    }

    /// A gap in as much detail as its column has room for.
    fn fitted_gap(gap: Seconds) -> String {
        let brief = gap.brief();
        if brief.len() > Self::Gap.width() {
            return gap.rough();
        }
        brief
    }
}
