//! One row of a listing, and how it is read from a line. A row borrows its text from that line.

use std::num::NonZeroU64;
use std::ops::Range;

use super::accounts::Account;
use super::cells::{Layout, Separator};
use super::dataset::{Figures, Ties, Volume};
use super::date;
use super::digits::integer;
use super::paste::Destruction;
use super::values::{Name, Property};
use crate::text;
use crate::units::Bytes;

/// `--json-int` prints the first for every larger guid, and an old `jq` rounds that to the second.
const CUT_GUIDS: [u64; 2] = [i64::MAX as u64, 9_223_372_036_854_776_000];

/// Why a line is no row.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum BadRow {
    #[error("it has {}, not {expected}", text::counted(*found, "cell"))]
    Cells { found: usize, expected: usize },
    #[error("'{0}' is not the name of a dataset or snapshot")]
    Name(String),
    #[error("'{0}' is not the name of a property")]
    Property(String),
    #[error("the {0} '{1}' is not a size")]
    Size(&'static str, String),
    #[error("the userrefs '{0}' is not a number")]
    Count(String),
}

/// One line of a table, or one property of `zfs get`. A field is `None` if the row does not tell.
#[derive(Default)]
pub(super) struct Row<'a> {
    pub(super) figures: Figures,
    used_by_snapshots: Option<Bytes>,
    account: Account,
    /// `-` where the listing says that there is none.
    pub(super) origin: Option<&'a str>,
    of_type: Option<&'a str>,
    user_holds: Option<u64>,
    /// The name of one user hold.
    tag: Option<&'a str>,
    /// Their names with commas; `-` or empty for none.
    pub(super) clones: Option<&'a str>,
    /// Whether `creation` is in words, and so in local time.
    pub(super) has_spelled_date: bool,
    /// A `creation` that is there, and cannot be read.
    pub(super) bad_date: Option<&'a str>,
    /// Whether a size has only three digits.
    pub(super) is_rounded: bool,
}

impl<'a> Row<'a> {
    /// Reads the value of one property into the row.
    pub(super) fn set(&mut self, property: Property, value: &'a str) -> Result<(), BadRow> {
        match property {
            Property::Used => self.figures.used = self.read_size(property, value)?,
            Property::Referenced => self.figures.referenced = self.read_size(property, value)?,
            Property::Written => self.figures.written = self.read_size(property, value)?,
            Property::UsedBySnapshots => {
                self.used_by_snapshots = self.read_size(property, value)?
            }
            Property::Creation => self.set_creation(value),
            Property::CreateTxg => self.figures.txg = integer(value).and_then(NonZeroU64::new),
            Property::Guid => self.figures.guid = whole_guid(value),
            Property::UserRefs if value != "-" => match integer(value) {
                Some(count) => self.user_holds = Some(count),
                None => return Err(BadRow::Count(text::excerpt(value))),
            },
            Property::Account(property) => self.account.set(property, value),
            Property::Tag => self.tag = Some(value),
            Property::Clones => self.clones = Some(value),
            Property::Origin => self.origin = Some(value),
            Property::Type => self.of_type = Some(value),
            _ => {}
        }
        Ok(())
    }

    /// Reads a size, and notes whether it is rounded. Below 1 KiB, `zfs` prints every digit.
    #[inline]
    fn read_size(&mut self, property: Property, value: &str) -> Result<Option<Bytes>, BadRow> {
        if let Some(exact) = integer(value) {
            return Ok(Some(Bytes::new(exact)));
        }
        if value == "-" {
            return Ok(None);
        }
        let Ok(bytes) = value.parse::<Bytes>() else {
            return Err(BadRow::Size(property.name(), text::excerpt(value)));
        };
        self.is_rounded |= bytes.get() >= 1024;
        Ok(Some(bytes))
    }

    fn set_creation(&mut self, value: &'a str) {
        self.figures.created = date::time(value);
        self.has_spelled_date = !value.starts_with(|c: char| c.is_ascii_digit());
        let is_bad = self.figures.created.is_none() && value != "-";
        self.bad_date = if is_bad { Some(value) } else { None };
    }

    /// Whether the row has a time or a size.
    fn has_figures(&self) -> bool {
        self.figures.created.is_some()
            || self.figures.used.is_some()
            || self.figures.referenced.is_some()
            || self.figures.written.is_some()
            || self.used_by_snapshots.is_some()
    }

    /// What the row says, if it is about a dataset.
    pub(super) fn volume(&self) -> Volume {
        let origin = self.origin.filter(|origin| origin.contains('@'));
        Volume {
            figures: self.figures,
            used_by_snapshots: self.used_by_snapshots,
            account: self.account,
            origin: origin.map(Box::from),
            is_zvol: self.of_type.map(|word| word.eq_ignore_ascii_case("volume")),
        }
    }

    /// Whether the row tells if its snapshot has user holds, be it yes or no.
    pub(super) fn shows_user_holds(&self) -> bool {
        self.user_holds.is_some() || self.tag.is_some()
    }

    /// The names of the snapshot's clones, if it has any.
    pub(super) fn clone_names(&self) -> Option<&'a str> {
        self.clones.filter(|&names| !matches!(names, "" | "-"))
    }

    /// Whether the row's snapshot has a user hold or a clone.
    pub(super) fn is_tied(&self) -> bool {
        self.user_holds > Some(0) || self.tag.is_some() || self.clone_names().is_some()
    }

    /// The user holds and clones of the row's snapshot. A tag stands for at least one user hold.
    pub(super) fn ties(&self) -> Ties {
        let named = u64::from(self.tag.is_some());
        Ties {
            user_holds: self.user_holds.unwrap_or(0).max(named),
            tag: self.tag.map(text::excerpt),
            clones: self.clone_names().map(|names| text::clip(names, 300)),
        }
    }
}

/// Reads a guid, unless it is one of those that stand for any large number.
fn whole_guid(value: &str) -> Option<NonZeroU64> {
    let guid = value.parse::<NonZeroU64>().ok();
    guid.filter(|guid| !CUT_GUIDS.contains(&guid.get()))
}

/// Reads the name that a row is about.
pub(super) fn parse_name(text: &str) -> Result<Name<'_>, BadRow> {
    Name::parse(text).ok_or_else(|| BadRow::Name(text::excerpt(text)))
}

/// A row with the name that it is about, or why a line is no row.
pub(super) type Parsed<'a> = Result<(Name<'a>, Row<'a>), BadRow>;

/// Reads a line as a row of `layout`. `cells` is only room to work in.
pub(super) fn parse<'a>(
    line: &'a str,
    layout: &Layout,
    cells: &mut Vec<Range<usize>>,
) -> Parsed<'a> {
    match Destruction::parse(line) {
        Some(Destruction::Of(name)) => return Ok((name, Row::default())),
        // The total is passed over, as a bookmark is.
        Some(Destruction::Total) => return Ok((Name::Bookmark, Row::default())),
        None => {}
    }
    layout.split(line, cells);
    from_cells(line, layout, cells).or_else(|error| parse_loosely(line, layout, cells).ok_or(error))
}

/// Tries each separator on a line that does not fit its layout.
fn parse_loosely<'a>(
    line: &'a str,
    layout: &Layout,
    cells: &mut Vec<Range<usize>>,
) -> Option<(Name<'a>, Row<'a>)> {
    for separator in [Separator::Tab, Separator::TwoSpaces, Separator::Space] {
        layout.split_loosely(line, separator, cells);
        if cells.len() == layout.columns.len()
            && let Ok((name, row)) = from_cells(line, layout, cells)
            // The first words of a sentence are valid names of datasets too.
            && (matches!(name, Name::Snapshot(..)) || row.has_figures())
        {
            return Some((name, row));
        }
    }
    None
}

fn from_cells<'a>(line: &'a str, layout: &Layout, cells: &[Range<usize>]) -> Parsed<'a> {
    // In a row of `zfs get`, this cell tells the property of the value.
    let key_cell = cell_of(Property::Key, line, layout, cells);
    let key = key_cell.map(Property::of);
    // Without tabs, the value of a property that is not needed can pass for any number of cells.
    let is_excused = layout.separator != Separator::Tab
        && cells.len() >= 3
        && key.is_some_and(|key| !Property::WANTED.contains(&key));
    if cells.len() != layout.columns.len() && !is_excused {
        return Err(BadRow::Cells {
            found: cells.len(),
            expected: layout.columns.len(),
        });
    }
    if let Some(word) = key_cell
        && (word.is_empty() || !word.bytes().all(|byte| byte.is_ascii_graphic()))
    {
        return Err(BadRow::Property(text::excerpt(word)));
    }

    let name = parse_name(cell_of(Property::Name, line, layout, cells).unwrap_or_default())?;
    let mut row = Row::default();
    if name != Name::Bookmark {
        for (&column, cell) in layout.columns.iter().zip(cells) {
            let property = match key {
                Some(key) if column == Property::Value => key,
                _ => column,
            };
            row.set(property, &line[cell.clone()])?;
        }
    }
    Ok((name, row))
}

/// The text of a row in the first column that has the `wanted` property.
fn cell_of<'a>(
    wanted: Property,
    line: &'a str,
    layout: &Layout,
    cells: &[Range<usize>],
) -> Option<&'a str> {
    let index = layout.columns.iter().position(|&column| column == wanted)?;
    Some(&line[cells.get(index)?.clone()])
}
