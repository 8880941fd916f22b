//! Cutting a line into cells.

use std::ops::Range;

use super::gaps::Gaps;
use super::values::{Date, Property};
use crate::units::Bytes;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Tab,
    /// As in a table: names may hold single spaces.
    TwoSpaces,
    /// As where a paste has turned tabs into spaces.
    Space,
}

/// The columns of the rows that follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) columns: Vec<Property>,
    pub(super) separator: Separator,
    /// Where each word of the header lies, if there is one.
    words: Vec<Range<usize>>,
}

impl Layout {
    pub(super) fn headerless(columns: Vec<Property>, separator: Separator) -> Self {
        Self {
            columns,
            separator,
            words: Vec::new(),
        }
    }

    /// A header has the word `NAME`: alone, or with another that is known.
    pub(super) fn of_header(line: &str) -> Option<Self> {
        let words: Vec<_> = line
            .split_ascii_whitespace()
            .filter_map(|word| span_in(line, word))
            .collect();
        let columns: Vec<_> = words
            .iter()
            .map(|word| Property::of(&line[word.clone()]))
            .collect();
        let others = columns
            .iter()
            .filter(|column| !matches!(column, Property::Name | Property::Other))
            .count();
        // A header that has lost its capitals is told from a command by having only known words.
        let is_header = match columns.len() {
            _ if !line.contains(char::is_lowercase) => columns.len() == 1 || others > 0,
            len => others > 0 && others + 2 >= len && !line.contains(['$', '#', '%', '>']),
        };
        let separator = match words
            .windows(2)
            .map(|pair| &line[pair[0].end..pair[1].start])
            .min_by_key(|gap| (!gap.contains('\t'), gap.len()))
        {
            Some(gap) if gap.contains('\t') => Separator::Tab,
            Some(" ") => Separator::Space,
            _ => Separator::TwoSpaces,
        };
        (is_header && columns.contains(&Property::Name)).then_some(Self {
            columns,
            separator,
            words,
        })
    }

    /// The other ways to read a row that [`Self::split`] gives no valid one for: with its spaces
    /// collapsed or turned into tabs, or with a remark after its last column.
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
        let cell = &line[last.clone()];
        let len = Date::at_start_of(cell)
            .map(|date| date.len)
            .or(cell.find(' '));
        let end = last.start + len.unwrap_or(cell.len());
        // A further figure means that the columns are others, and is no remark.
        let is_figure =
            |word: &str| word == "-" || word.starts_with('/') || word.parse::<Bytes>().is_ok();
        let rest = line[end..].trim_start();
        if !rest.split_ascii_whitespace().next().is_some_and(is_figure)
            && Date::at_start_of(rest).is_none()
        {
            last.end = end;
            cells.truncate(self.columns.len());
        }
    }

    /// Fills `cells` with those of a row, as well as they can be told apart.
    pub(super) fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) {
        split(line, self.separator, cells);
        while cells.len() > self.columns.len()
            && cells.pop_if(|last| Range::is_empty(last)).is_some()
        {}
        if cells.len() != self.columns.len()
            && self.separator == Separator::TwoSpaces
            && let Some(aligned) = self.split_under_header(line)
        {
            *cells = aligned;
        }
    }

    /// For a row with an empty cell, or two spaces in a name. Padding counts bytes.
    fn split_under_header(&self, line: &str) -> Option<Vec<Range<usize>>> {
        let (mut whole, mut start) = (Vec::new(), 0);
        split(line, Separator::TwoSpaces, &mut whole);
        let mut pieces = whole.into_iter().peekable();
        let mut cells = Vec::new();
        for (index, (column, word)) in self.columns.iter().zip(&self.words).enumerate() {
            // A piece belongs to the next column if it reaches under that one's title.
            let next = self
                .words
                .get(index + 1)
                .map_or(usize::MAX, |next| next.start);
            let own: Vec<_> =
                std::iter::from_fn(|| pieces.next_if(|piece| piece.end <= next)).collect();
            let is_text = matches!(
                column,
                Property::Name
                    | Property::Origin
                    | Property::Unused
                    | Property::Clones
                    | Property::Tag
                    | Property::Value
                    | Property::Other
            );
            cells.push(match (own.first(), own.last()) {
                (Some(first), Some(last))
                    if own.len() == 1 || is_text && first.start == word.start =>
                {
                    first.start..last.end
                }
                // A row that is cut short must not pass for one with empty cells.
                (None, _)
                    if matches!(column, Property::Value | Property::Clones | Property::Other)
                        && line.len() >= start =>
                {
                    0..0
                }
                _ => return None,
            });
            start = word.end;
        }
        Some(cells)
    }
}

fn span_in(line: &str, part: &str) -> Option<Range<usize>> {
    let start = (part.as_ptr() as usize).checked_sub(line.as_ptr() as usize)?;
    Some(start..start + part.len())
}

/// A date is one cell, whatever spaces it holds.
pub(super) fn split(line: &str, separator: Separator, cells: &mut Vec<Range<usize>>) {
    cells.clear();
    let bytes = line.as_bytes();
    if separator == Separator::Tab {
        let trimmed = line.trim_ascii_start();
        return cells.extend(
            trimmed
                .split('\t')
                .filter_map(|cell| span_in(line, cell.trim_ascii())),
        );
    }
    let (mut at, end) = (0, line.trim_ascii_end().len());
    let is_space = |at: usize| matches!(bytes[at], b' ' | b'\t');
    let gaps = Gaps::of(&bytes[..end]);
    while at < end {
        let start = gaps.next_word(at);
        let word_end = |from: usize| gaps.next_space(from);
        at = word_end(start);
        // A weekday is short and no number; checking that first keeps a million rows quick.
        let may_be_date = at - start <= 12 && !bytes[start].is_ascii_digit();
        if let Some(date) = may_be_date
            .then(|| Date::at_start_of(&line[start..end]))
            .flatten()
        {
            at = start + date.len;
        }
        while separator == Separator::TwoSpaces
            && at < end
            && bytes[at] == b' '
            && !is_space(at + 1)
        {
            at = word_end(at + 1);
        }
        cells.push(start..at);
    }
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
