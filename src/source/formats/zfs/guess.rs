//! Recognising the columns of a listing without a header by the shapes of its rows.
//!
//! Sizes look alike, and a wrong guess would give wrong figures. So only the outputs of common
//! commands are known. `tank@mon 1M - 5G -` is a plain `zfs list`, by where its dashes are.
//! `tank@mon 1M 5G` could be any two sizes, and is refused.

use super::cells::{self, Separator};
use super::date::is_date;
use super::paste::Destruction;
use super::values::{Name, Property, is_size};

/// One of the first rows of a listing.
struct Sample<'a> {
    text: &'a str,
    /// There is at least one. A remark after the last cell is left out.
    cells: Vec<&'a str>,
}

impl<'a> Sample<'a> {
    fn of(text: &'a str, separator: Separator) -> Self {
        let mut ranges = Vec::new();
        cells::split(text, separator, &mut ranges);
        let mut cells = Vec::new();
        for range in ranges {
            let cell = &text[range];
            let starts_remark = cell.starts_with(['#', '<', '(']) || cell.ends_with('>');
            if starts_remark && !cells.is_empty() {
                break;
            }
            cells.push(cell);
        }
        Self { text, cells }
    }
}

/// A set of columns, and the test whether the cells of a row look like them.
struct Shape {
    columns: &'static [Property],
    fits: fn(&[&str]) -> bool,
}

const SHAPES: [Shape; 4] = [
    Shape {
        columns: &Property::SPACE,
        fits: has_space_shape,
    },
    Shape {
        columns: &[Property::Name, Property::Creation],
        fits: |cells| is_name(cells[0]) && is_date(cells[1]),
    },
    Shape {
        columns: &[Property::Creation, Property::Name],
        fits: |cells| is_date(cells[0]) && is_name(cells[1]),
    },
    Shape {
        columns: &Property::HOLDS,
        fits: |cells| cells[0].contains('@') && !is_size(cells[1]) && is_date(cells[2]),
    },
];

impl Shape {
    /// Whether most rows have as many cells as this shape has columns, and all of those fit it.
    fn describes(&self, samples: &[Sample]) -> bool {
        let mut as_long = samples
            .iter()
            .filter(|sample| sample.cells.len() == self.columns.len());
        2 * as_long.clone().count() > samples.len()
            && as_long.all(|sample| (self.fits)(&sample.cells))
    }
}

/// The columns of the listing that starts with `rows`, if their shapes leave no doubt.
pub(super) fn columns(rows: &[&str], separator: Separator) -> Option<&'static [Property]> {
    const NAMES_ONLY: &[Property] = &[Property::Name];
    if rows
        .iter()
        .any(|row| matches!(Destruction::parse(row), Some(Destruction::Of(_))))
    {
        return Some(NAMES_ONLY);
    }
    let samples: Vec<Sample> = rows.iter().map(|row| Sample::of(row, separator)).collect();
    let width_of_get = samples
        .iter()
        .filter(|sample| is_row_of_get(&sample.cells, separator))
        .map(|sample| sample.cells.len())
        .max();
    if let Some(width) = width_of_get {
        return Some(&Property::GET[..width]);
    }
    if is_plain_list(&samples) {
        return Some(&Property::DEFAULT);
    }
    if let Some(shape) = SHAPES.iter().find(|shape| shape.describes(&samples)) {
        return Some(shape.columns);
    }
    if samples.iter().all(is_one_name) && rows.iter().any(|row| row.contains('@')) {
        return Some(NAMES_ONLY);
    }
    None
}

fn is_name(cell: &str) -> bool {
    Name::parse(cell).is_some()
}

/// Whether cells are a name, a property and its value, with or without a source.
fn is_row_of_get(cells: &[&str], separator: Separator) -> bool {
    let ([name, key, value] | [name, key, value, _]) = *cells else {
        return false;
    };
    if !is_name(name) {
        return false;
    }
    let property = Property::of(key);
    if separator == Separator::Tab {
        return Property::WANTED.contains(&property);
    }
    // Without tabs, any prose could have a word such as `type` in second place.
    match property {
        Property::Creation => is_date(value) || value.parse::<u32>().is_ok(),
        Property::Used | Property::Referenced | Property::Written => is_size(value),
        _ => false,
    }
}

/// Whether at least half of the rows are those of a plain `zfs list`, and no other row with five
/// cells speaks against that.
fn is_plain_list(samples: &[Sample]) -> bool {
    let mut sound = 0;
    for sample in samples {
        let [name, used, available, referenced, mountpoint] = sample.cells[..] else {
            continue;
        };
        let fits = if name.contains('@') {
            available == "-" && mountpoint == "-"
        } else {
            (available == "-" || is_size(available)) && is_mountpoint(mountpoint)
        };
        if !fits {
            return false;
        }
        if is_name(name) && is_size(used) && is_size(referenced) {
            sound += 1;
        }
    }
    2 * sound >= samples.len()
}

fn is_mountpoint(cell: &str) -> bool {
    cell.starts_with('/') || matches!(cell, "none" | "legacy" | "-")
}

/// Whether seven cells are a row of `zfs list -o space`, in which a snapshot has only `used`.
fn has_space_shape(cells: &[&str]) -> bool {
    match cells {
        [name, ..] if !is_name(name) => false,
        [name, "-", used, rest @ ..] if name.contains('@') => is_size(used) && rest == ["-"; 4],
        _ => cells[1..].iter().all(|cell| is_size(cell)),
    }
}

/// Whether a whole row is one name. A name may contain a space, but a row of figures whose tabs
/// were lost is no name.
fn is_one_name(sample: &Sample) -> bool {
    is_name(sample.text)
        && !sample.text.contains("  ")
        && sample.cells[1..]
            .iter()
            .filter(|cell| is_size(cell))
            .count()
            < 2
}

#[test]
fn only_rows_of_a_telling_shape_give_columns() {
    use Property::{Creation, Name};
    let of = |row| columns(&[row], Separator::Space);
    assert_eq!(of("tank@mon 1M - 5G -").unwrap(), Property::DEFAULT);
    assert_eq!(
        of("tank 1M 9G 5G /tank <- here").unwrap(),
        Property::DEFAULT
    );
    assert_eq!(of("tank@mon - 1M - - - -").unwrap(), Property::SPACE);
    assert_eq!(of("tank@mon used 1M -").unwrap(), Property::GET);
    assert_eq!(
        of("tank@mon Tue Jan  2  0:05 2024").unwrap(),
        [Name, Creation]
    );
    assert_eq!(
        of("tank@mon keep Tue Jan  2  0:05 2024").unwrap(),
        Property::HOLDS
    );
    assert_eq!(of("tank/my data@mon").unwrap(), [Name]);
    assert_eq!(of("tank@mon 1M 5G"), None);
    assert_eq!(of("the type of it"), None);
}
