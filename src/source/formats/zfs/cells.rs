//! Cutting a line into cells.
//!
//! A cell is the range of its bytes in the line. The caller lends the vector for them, so a sound
//! row costs no allocation.

use std::ops::Range;

use super::date::{Date, is_date};
use super::gaps::Gaps;
use super::values::{Property, is_size};

/// The most bytes in the first word of a date.
const LONGEST_WEEKDAY: usize = 12;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Tab,
    /// As in a table: names may contain single spaces.
    TwoSpaces,
    /// As where a paste has turned tabs into spaces.
    Space,
}

/// The columns of the rows that follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) columns: Vec<Property>,
    pub(super) separator: Separator,
    /// Where each column's title lies in the header. It is empty without a header.
    titles: Vec<Range<usize>>,
}

impl Layout {
    /// The layout of rows whose columns are known from elsewhere. A single column is never cut at
    /// spaces, whatever `separator` says.
    pub(super) fn headerless(columns: Vec<Property>, separator: Separator) -> Self {
        Self {
            separator: if columns.len() == 1 {
                Separator::Tab
            } else {
                separator
            },
            columns,
            titles: Vec::new(),
        }
    }

    /// The layout that a line gives if it is a header.
    pub(super) fn of_header(line: &str) -> Option<Self> {
        let mut titles = Vec::new();
        let mut columns = Vec::new();
        for word in line.split_ascii_whitespace() {
            titles.push(range_in(line, word));
            columns.push(Property::of(word));
        }
        if !is_header(line, &columns) {
            return None;
        }
        Some(Self {
            separator: separator_between(line, &titles),
            columns,
            titles,
        })
    }

    /// Fills `cells` with those of a row, as well as they can be told apart.
    pub(super) fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) {
        split(line, self.separator, cells);
        while cells.len() > self.columns.len() && cells.last().is_some_and(Range::is_empty) {
            cells.pop();
        }
        if cells.len() != self.columns.len()
            && self.separator == Separator::TwoSpaces
            && !self.titles.is_empty()
            && let Some(aligned) = self.split_under_header(line)
        {
            *cells = aligned;
        }
    }

    /// Cuts a row in another way, after [`Self::split`] gave no valid one. Its spaces may be
    /// collapsed or turned into tabs, and a remark may follow its last column.
    pub(super) fn split_loosely(
        &self,
        line: &str,
        separator: Separator,
        cells: &mut Vec<Range<usize>>,
    ) {
        split(line, separator, cells);
        let Some(last) = cells.get_mut(self.columns.len() - 1) else {
            return;
        };
        let end = last.start + len_of_first_value(&line[last.clone()]);
        // A further value means that the columns are others, and is no remark.
        if !starts_with_value(line[end..].trim_start()) {
            last.end = end;
            cells.truncate(self.columns.len());
        }
    }

    /// Cuts a row by where its pieces stand under the titles. This reads a row with an empty cell,
    /// or with two spaces in a name. `zfs` pads by bytes, so positions are bytes too.
    fn split_under_header(&self, line: &str) -> Option<Vec<Range<usize>>> {
        let mut pieces = Vec::new();
        split(line, Separator::TwoSpaces, &mut pieces);
        let mut rest = pieces.as_slice();
        let mut cells = Vec::new();
        let mut previous_title_end = 0;
        for (index, (&column, title)) in self.columns.iter().zip(&self.titles).enumerate() {
            // A piece belongs to the next column if it reaches under that one's title.
            let count = match self.titles.get(index + 1) {
                Some(next) => rest.partition_point(|piece| piece.end <= next.start),
                None => rest.len(),
            };
            let cell = match &rest[..count] {
                // A row that is cut short must not pass for one with empty cells.
                [] if may_be_empty(column) && line.len() >= previous_title_end => 0..0,
                [only] => only.clone(),
                [first, .., last] if is_text(column) && first.start == title.start => {
                    first.start..last.end
                }
                _ => return None,
            };
            cells.push(cell);
            rest = &rest[count..];
            previous_title_end = title.end;
        }
        Some(cells)
    }
}

/// A header has the word `NAME`: alone, or with another title that is known.
fn is_header(line: &str, columns: &[Property]) -> bool {
    if !columns.contains(&Property::Name) {
        return false;
    }
    let known_others = columns
        .iter()
        .filter(|column| {
            !matches!(
                column,
                Property::Name | Property::Account(_) | Property::Other
            )
        })
        .count();
    if !line.contains(char::is_lowercase) {
        return columns.len() == 1 || known_others > 0;
    }
    // A header that has lost its capitals is told from a command by having at most one unknown word.
    known_others > 0 && known_others + 2 >= columns.len() && !line.contains(['$', '#', '%', '>'])
}

/// A header with a tab between any two titles has tabs. Otherwise its narrowest gap decides.
fn separator_between(header: &str, titles: &[Range<usize>]) -> Separator {
    let gaps = titles
        .windows(2)
        .map(|pair| &header[pair[0].end..pair[1].start]);
    if gaps.clone().any(|gap| gap.contains('\t')) {
        Separator::Tab
    } else if gaps.min_by_key(|gap| gap.len()) == Some(" ") {
        Separator::Space
    } else {
        Separator::TwoSpaces
    }
}

/// Whether the values of a column are aligned left, and may contain two spaces in a row.
fn is_text(column: Property) -> bool {
    use Property::{Account, Clones, Name, Origin, Other, Tag, Unused, Value};
    matches!(
        column,
        Name | Origin | Unused | Account(_) | Clones | Tag | Value | Other
    )
}

fn may_be_empty(column: Property) -> bool {
    use Property::{Account, Clones, Other, Value};
    matches!(column, Value | Clones | Account(_) | Other)
}

/// The length of the date or the word with which a cell starts.
fn len_of_first_value(cell: &str) -> usize {
    match Date::at_start_of(cell) {
        Some(date) => date.len,
        None => cell.find(' ').unwrap_or(cell.len()),
    }
}

/// Whether a text starts with a size, a date, a mount point, or the dash for no value.
fn starts_with_value(text: &str) -> bool {
    let Some(word) = text.split_ascii_whitespace().next() else {
        return false;
    };
    word == "-" || word.starts_with('/') || is_size(word) || is_date(text)
}

/// Where `part`, which is a slice of `line`, lies in it.
fn range_in(line: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - line.as_ptr().addr();
    start..start + part.len()
}

/// Fills `cells` with the parts of a line between separators. A date is one cell, whatever spaces
/// it contains.
pub(super) fn split(line: &str, separator: Separator, cells: &mut Vec<Range<usize>>) {
    cells.clear();
    if separator == Separator::Tab {
        for cell in line.trim_ascii_start().split('\t') {
            cells.push(range_in(line, cell.trim_ascii()));
        }
        return;
    }
    let line = line.trim_ascii_end();
    let bytes = line.as_bytes();
    let gaps = Gaps::of(bytes);
    let mut end = 0;
    while end < bytes.len() {
        let start = gaps.next_word(end);
        end = gaps.next_space(start);
        // A weekday is short and no number; checking that first keeps a million rows quick.
        if end - start <= LONGEST_WEEKDAY
            && !bytes[start].is_ascii_digit()
            && let Some(date) = Date::at_start_of(&line[start..])
        {
            end = start + date.len;
        }
        while separator == Separator::TwoSpaces && is_single_space(bytes, end) {
            end = gaps.next_space(end + 1);
        }
        cells.push(start..end);
    }
}

/// Whether one space stands at `at`, with a word right after it. `row` does not end in a space.
fn is_single_space(row: &[u8], at: usize) -> bool {
    at < row.len() && row[at] == b' ' && !matches!(row[at + 1], b' ' | b'\t')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_split_under_their_header() {
        let layout =
            Layout::of_header("NAME       CREATION                USED  NOTE  MOUNTPOINT").unwrap();
        for (row, expected) in [
            (
                "a b        Tue Jan  2  0:05 2024    96K  -     /a b",
                "a b|Tue Jan  2  0:05 2024|96K|-|/a b",
            ),
            (
                "a  b       Tue Jan  2  0:05 2024  1.23G  x     /a  b",
                "a  b|Tue Jan  2  0:05 2024|1.23G|x|/a  b",
            ),
            (
                "a          Tue Jan 12 10:05 2024    96K        none",
                "a|Tue Jan 12 10:05 2024|96K||none",
            ),
            (
                "a          Tue Jan 12 10:05 2024    9",
                "a|Tue Jan 12 10:05 2024|9",
            ),
        ] {
            let mut cells = Vec::new();
            layout.split(row, &mut cells);
            assert_eq!(
                cells
                    .into_iter()
                    .map(|cell| &row[cell])
                    .collect::<Vec<_>>()
                    .join("|"),
                expected
            );
        }
    }

    #[test]
    fn without_a_header_a_row_keeps_the_cells_that_it_has() {
        let layout = Layout::headerless(vec![Property::Name, Property::Used], Separator::TwoSpaces);
        let mut cells = Vec::new();
        layout.split("a@2  1K  2K", &mut cells);
        assert_eq!(cells, [0..3, 5..7, 9..11]);
        layout.split("a@2", &mut cells);
        assert_eq!(cells.len(), 1);
    }

    #[test]
    fn only_a_header_is_one() {
        for line in [
            "NAME",
            " USED  NAME  GUID",
            "name used refer",
            "NAME\tPROPERTY\tVALUE\tSOURCE",
        ] {
            assert!(Layout::of_header(line).is_some(), "{line}");
        }
        for line in [
            "name",
            "NAME  SIZE  ALLOC",
            "USED  REFER",
            "$ name used",
            "the name of the type that was used",
        ] {
            assert_eq!(Layout::of_header(line), None, "{line}");
        }
    }
}
