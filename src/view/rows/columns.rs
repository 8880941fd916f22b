//! The cells of a row, shared by the tree pane and `snaptree list`.

use std::borrow::Cow;

use crate::forest::{Ix, Kind};
use crate::units::{Clock, Ratio};
use crate::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Created,
    Gap,
    Size,
    Stored,
    Exclusive,
    Fill,
}

impl Column {
    const ALL: [Self; 6] = [
        Self::Created,
        Self::Gap,
        Self::Size,
        Self::Stored,
        Self::Exclusive,
        Self::Fill,
    ];

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Gap => "gap",
            Self::Size => "size",
            Self::Stored => "stored",
            Self::Exclusive => "exclusive",
            Self::Fill => "fill",
        }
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
}

impl View {
    /// The columns that this source fills at least once.
    pub(crate) fn columns(&self) -> &[Column] {
        self.columns.get_or_init(|| {
            let is_filled = |column, ix: Ix| match column {
                Column::Created => self.forest[ix].created.is_some(),
                Column::Gap => self.gap(ix).is_some(),
                Column::Size => self.forest[ix].size.is_some(),
                Column::Stored => self.forest[ix].stored.is_some(),
                Column::Exclusive => self.forest[ix].exclusive.is_some(),
                Column::Fill => self.forest[ix].fill().is_some(),
            };
            Column::ALL
                .into_iter()
                .filter(|&column| self.forest.indices().any(|ix| is_filled(column, ix)))
                .collect()
        })
    }

    /// `-` where the source does not know; blank where the column does not apply.
    pub(crate) fn cell(&self, ix: Ix, column: Column, clock: &Clock) -> String {
        let object = &self.forest[ix];
        let cell = match column {
            Column::Created => object.created.map(|time| clock.minute(time)),
            Column::Gap if object.kind != Kind::Snapshot || object.parent.is_none() => {
                Some(String::new())
            }
            Column::Gap => self.gap(ix).map(|gap| match gap.brief() {
                long if long.len() > column.width() => gap.rough(),
                brief => brief,
            }),
            Column::Size => object.size.map(|bytes| bytes.to_string()),
            Column::Stored => object.stored.map(|bytes| bytes.to_string()),
            Column::Exclusive => object.exclusive.map(|bytes| bytes.to_string()),
            Column::Fill => object.fill().map(Column::whole_percent),
        };
        cell.unwrap_or_else(|| "-".into())
    }

    /// What a row calls the object. A snapshot's name needs its scope, unless the tree shows that.
    pub(crate) fn label(&self, ix: Ix, is_in_tree: bool) -> Cow<'_, str> {
        let tree = self.tree();
        self.scoped_name(ix, !is_in_tree || tree.head(tree.branch_of(ix)) == ix)
    }

    pub(in crate::view) fn scoped_name(&self, ix: Ix, with_scope: bool) -> Cow<'_, str> {
        let name = self.caption_or_name(ix);
        match self
            .forest
            .scope(ix)
            .map(|scope| self.forest.scope_name(scope))
        {
            Some(scope) if with_scope && scope != name => format!("{scope}@{name}").into(),
            _ => name.into(),
        }
    }

    pub(in crate::view) fn caption_or_name(&self, ix: Ix) -> &str {
        self.forest.caption(ix).unwrap_or(self.forest.name(ix))
    }

    /// The sign in front of an object's name.
    pub(crate) fn symbol(&self, ix: Ix) -> char {
        match self.forest[ix].kind {
            Kind::Volume => '■',
            Kind::Snapshot if self.is_daily(ix) => '●',
            Kind::Snapshot => '○',
            Kind::Ghost => '◌',
            Kind::Delta => 'Δ',
            Kind::Unknown => '?',
        }
    }

    /// The word after an object's name: `daily`, its kind, or nothing for a plain snapshot.
    pub(crate) fn tag(&self, ix: Ix) -> &'static str {
        match self.forest[ix].kind {
            Kind::Snapshot if self.is_daily(ix) => "daily",
            Kind::Snapshot => "",
            other => other.name(),
        }
    }
}
