//! A version of a file as lines for a screen: its text, its bytes in hex, or its changes.

use std::fmt::Write;
use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use super::version::{CopyError, FileVersion};
use crate::cancel::Cancel;
use crate::forest::Assurance;
use crate::text;
use crate::units::Bytes;

/// A screen shows no more of a file. The rest is for `cat`, or for saving.
const MOST_BYTES: usize = 8 << 20;
const MOST_BYTES_IN_HEX: usize = 1 << 20;
/// A longer line is broken, so that a frame wraps only what is near the screen.
const LONGEST_LINE: usize = 4096;
const BYTES_PER_ROW: usize = 16;
const CONTEXT_LINES: usize = 3;
/// After this long, a diff settles for changes that are right, if not the fewest.
const DIFF_TIME: Duration = Duration::from_secs(2);

/// The start of a file, or all of it.
pub(crate) struct Excerpt {
    bytes: Vec<u8>,
    /// `None` if the file goes on, since a format may check it only at its end.
    assurance: Option<Assurance>,
}

/// What a text line of a [`Page`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineKind {
    Plain,
    Added,
    Removed,
    /// It says where in the file the next changes are.
    Heading,
}

pub(crate) struct PageLine {
    pub kind: LineKind,
    pub text: String,
}

impl AsRef<str> for PageLine {
    fn as_ref(&self) -> &str {
        &self.text
    }
}

/// Lines to scroll through.
#[derive(Default)]
pub(crate) struct Page {
    pub lines: Vec<PageLine>,
    /// What to know about them, or why there are none.
    pub remark: String,
}

impl Excerpt {
    pub(crate) fn of(file: &FileVersion, cancel: &Cancel) -> Result<Self, CopyError> {
        let mut bytes = vec![0; MOST_BYTES];
        let mut room = &mut bytes[..];
        let assurance = match file.copy_to(&mut room, cancel) {
            Ok(assurance) => Some(assurance),
            Err(CopyError::Write(_)) => None,
            Err(error) => return Err(error),
        };
        let len = MOST_BYTES - room.len();
        bytes.truncate(len);
        Ok(Self { bytes, assurance })
    }

    /// Text may be in another encoding than UTF-8, but has no zero bytes.
    pub(crate) fn is_text(&self) -> bool {
        !self.bytes.contains(&0)
            && self
                .bytes
                .utf8_chunks()
                .map(|chunk| chunk.invalid().len())
                .sum::<usize>()
                * 10
                <= self.bytes.len()
    }

    fn remark(&self, shown: usize) -> String {
        match self.assurance {
            _ if self.bytes.is_empty() => "The file is empty.".into(),
            Some(Assurance::Checked) if shown == self.bytes.len() => String::new(),
            Some(Assurance::Checked) => format!("the first {}", Bytes::new(shown as u64)),
            Some(Assurance::Unchecked(_)) if shown == self.bytes.len() => {
                "no checksum to check".into()
            }
            _ => format!("the first {}, unchecked", Bytes::new(shown as u64)),
        }
    }

    pub(crate) fn as_text(&self) -> Page {
        let mut page = Page {
            lines: Vec::new(),
            remark: self.remark(self.bytes.len()),
        };
        for line in text::from_bytes(&self.bytes).lines() {
            page.add(LineKind::Plain, "", line);
        }
        page
    }

    pub(crate) fn as_hex(&self) -> Page {
        let shown = &self.bytes[..self.bytes.len().min(MOST_BYTES_IN_HEX)];
        let mut lines = Vec::new();
        for (row, bytes) in shown.chunks(BYTES_PER_ROW).enumerate() {
            let digits = text::hex(bytes, " ");
            let mut text = format!("{:06x}  {digits:47}  ", row * BYTES_PER_ROW);
            text.extend(bytes.iter().copied().map(text::printable));
            let kind = LineKind::Plain;
            lines.push(PageLine { kind, text });
        }
        Page {
            lines,
            remark: self.remark(shown.len()),
        }
    }

    /// Compares an older version with this one, line by line.
    pub(crate) fn changes_since(&self, old: &Self) -> Page {
        let is_whole = self.assurance.is_some() && old.assurance.is_some();
        if !is_whole {
            return Page::saying(format!(
                "A version has more than {}. Save both to compare them.",
                Bytes::new(MOST_BYTES as u64)
            ));
        }
        if old.bytes == self.bytes {
            return Page::saying("Both versions have the same bytes.".into());
        }
        if !self.is_text() || !old.is_text() {
            let offset = old
                .bytes
                .iter()
                .zip(&self.bytes)
                .take_while(|(a, b)| a == b)
                .count();
            return Page::saying(format!(
                "This is no text. The versions first differ at byte {offset} ({offset:#x})."
            ));
        }
        line_diff(
            &text::from_bytes(&old.bytes),
            &text::from_bytes(&self.bytes),
        )
    }
}

fn line_diff(old: &str, new: &str) -> Page {
    let diff = TextDiff::configure()
        .timeout(DIFF_TIME)
        .diff_lines(old, new);
    let mut page = Page::default();
    let mut added = 0;
    let mut removed = 0;
    for hunk in diff
        .unified_diff()
        .context_radius(CONTEXT_LINES)
        .iter_hunks()
    {
        page.add(LineKind::Heading, "", &hunk.header().to_string());
        for change in hunk.iter_changes() {
            let line = change.value().trim_end_matches('\n');
            match change.tag() {
                ChangeTag::Equal => page.add(LineKind::Plain, " ", line.trim_end_matches('\r')),
                ChangeTag::Insert => {
                    added += 1;
                    page.add(LineKind::Added, "+", line);
                }
                ChangeTag::Delete => {
                    removed += 1;
                    page.add(LineKind::Removed, "-", line);
                }
            }
        }
    }
    _ = write!(
        page.remark,
        "{} added, {removed} removed",
        text::counted(added, "line")
    );
    page
}

impl Page {
    fn saying(remark: String) -> Self {
        Self {
            lines: Vec::new(),
            remark,
        }
    }

    /// Adds one text line after a sign, with its tabs as spaces.
    fn add(&mut self, kind: LineKind, sign: &str, mut line: &str) {
        loop {
            let (part, rest) = line.split_at(line.floor_char_boundary(LONGEST_LINE));
            let text = format!("{sign}{}", part.replace('\t', "    "));
            self.lines.push(PageLine { kind, text });
            line = rest;
            if line.is_empty() {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excerpt(bytes: &[u8]) -> Excerpt {
        Excerpt {
            bytes: bytes.into(),
            assurance: Some(Assurance::Checked),
        }
    }

    fn texts(page: &Page) -> Vec<&str> {
        page.lines.iter().map(PageLine::as_ref).collect()
    }

    #[test]
    fn changes_read_as_those_of_diff_u() {
        let old = excerpt(b"1\n2\n3\n4\n5\n6\n");
        let page = excerpt(b"1\n2\n3\n4\nfive\n6\n7\n").changes_since(&old);
        let expected = [
            "@@ -2,5 +2,6 @@",
            " 2",
            " 3",
            " 4",
            "-5",
            "+five",
            " 6",
            "+7",
        ];
        assert_eq!(texts(&page), expected);
        assert_eq!(page.remark, "2 lines added, 1 removed");
    }

    #[test]
    fn what_is_no_text_or_was_cut_is_not_compared_by_lines() {
        let page = excerpt(b"ab\0d").changes_since(&excerpt(b"ab\0e"));
        assert!(page.lines.is_empty() && page.remark.contains("at byte 3"));
        let cut = Excerpt {
            bytes: b"a".into(),
            assurance: None,
        };
        assert!(
            cut.changes_since(&excerpt(b"a"))
                .remark
                .contains("more than")
        );
        assert!(cut.as_text().remark.contains("unchecked"));
    }

    #[test]
    fn latin_1_is_text_and_hex_shows_no_control_character() {
        assert!(excerpt(b"un caf\xe9, s'il vous pla\xeet").is_text());
        assert!(!excerpt(b"\xff\xd8\xff\xe0").is_text());
        let page = excerpt(b"a\x1b").as_hex();
        assert_eq!(texts(&page), [format!("000000  {:47}  a.", "61 1b")]);
    }
}
