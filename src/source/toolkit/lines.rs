//! Text as people save and paste it, line by line.
//!
//! Text passes through up to three steps:
//!
//! 1. [`decoded`] undoes what an editor or a terminal did to the stream: UTF-16, carriage returns
//!    and colour codes.
//! 2. [`Lines`] cuts the stream into numbered lines of valid UTF-8. It gives them singly, or in a
//!    [`Block`] for another thread.
//! 3. A reader of pasted text cleans each line with [`without_markup`], and asks [`is_elision`],
//!    [`has_prompt`] and [`Call`] about the lines that are no rows.

mod decode;
mod paste;

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use crate::error::{ReadError, Result};
use crate::limit::Limit;
use decode::Decoder;
pub(crate) use paste::{Call, has_prompt, is_elision, is_from_sudo, without_markup};

const LINE: Limit = Limit::new(1 << 20, "bytes in a line");
const BUFFER_LEN: usize = 16 * 1024;

/// Whether a stream starts as no text does, even in UTF-16. This test is much quicker than
/// decoding the head of a disk image.
pub(crate) fn is_binary(head: &[u8]) -> bool {
    const BYTES_TRIED: usize = 64;
    let start = &head[..head.len().min(BYTES_TRIED)];
    start.windows(4).any(|four| four == [0; 4])
}

/// The first answer that `look` gives for a line at the top of a text. Several lines are tried,
/// since the titles of a table may stand below a prompt.
pub(crate) fn find_near_start<T>(head: &[u8], look: impl Fn(&str) -> Option<T>) -> Option<T> {
    const MOST_LINES: usize = 20;
    if is_binary(head) {
        return None;
    }
    let mut lines = Lines::new(head);
    for _ in 0..MOST_LINES {
        let Ok(Some((_, line))) = lines.next() else {
            break;
        };
        if let Some(found) = look(line) {
            return Some(found);
        }
    }
    None
}

/// A stream of text without UTF-16, a byte-order mark or colour codes. It serves text that is not
/// made of lines, such as JSON.
pub(crate) fn decoded(reader: impl Read) -> impl Read {
    Decoder::new(reader)
}

/// Lines without their ends, in UTF-8, free of byte-order marks, colour codes and unusual spaces.
pub(crate) struct Lines<R> {
    reader: BufReader<Decoder<R>>,
    /// The last line, if it did not lie whole in the reader's buffer or had to be mended.
    copied_line: Vec<u8>,
    /// The length of the last line with its end, if the caller borrowed it from the reader's buffer.
    lent: usize,
    /// The number of the last line.
    number: u64,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self {
            reader: BufReader::with_capacity(BUFFER_LEN, Decoder::new(reader)),
            copied_line: Vec::new(),
            lent: 0,
            number: 0,
        }
    }

    /// The next line and its number, counted from 1.
    pub(crate) fn next(&mut self) -> Result<Option<(u64, &str)>> {
        self.discard_lent_line();
        self.number += 1;
        let buffered = self.reader.fill_buf()?;
        if buffered.is_empty() {
            return Ok(None);
        }
        let bytes = if let Some(end) = memchr::memchr(b'\n', buffered)
            && buffered[..end].is_ascii()
        {
            self.lent = end + 1;
            &self.reader.buffer()[..end]
        } else {
            self.copied_line.clear();
            append_rest_of_line(&mut self.reader, &mut self.copied_line)?;
            self.check_line_len(self.copied_line.len())?;
            self.copied_line = mend(&self.copied_line).into_bytes();
            &self.copied_line
        };
        let line = str::from_utf8(bytes).map_err(io::Error::other)?;
        Ok(Some((self.number, line)))
    }

    /// Hands out the stream itself, with the number of the next line, if that line starts with
    /// `byte` after any indent. It serves a document, such as JSON, that stands between lines.
    pub(crate) fn starting_with(&mut self, byte: u8) -> Result<Option<(u64, &mut impl Read)>> {
        self.discard_lent_line();
        while let [b' ' | b'\t', ..] = self.reader.fill_buf()? {
            self.reader.consume(1);
        }
        if self.reader.buffer().first() != Some(&byte) {
            return Ok(None);
        }
        Ok(Some((self.number + 1, &mut self.reader)))
    }

    /// Replaces the contents of `block` by the lines that start in the next `len` bytes, and returns
    /// whether there were any. `len` must not exceed the limit on a line, since only the last line
    /// is checked against that.
    pub(crate) fn next_block(&mut self, block: &mut Block, len: usize) -> Result<bool> {
        self.discard_lent_line();
        let bytes = &mut block.bytes;
        bytes.resize(len, 0);
        let filled = read_until_full(&mut self.reader, bytes)?;
        bytes.truncate(filled);

        block.first_line = self.number + 1;
        self.number += memchr::memchr_iter(b'\n', bytes).count() as u64;
        let last_start = memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1);
        let ends_within_line = last_start < filled;
        if ends_within_line {
            self.number += 1;
            if filled == len {
                append_rest_of_line(&mut self.reader, bytes)?;
            }
            self.check_line_len(bytes.len() - last_start)?;
            bytes.push(b'\n');
        }
        Ok(filled > 0)
    }

    fn discard_lent_line(&mut self) {
        self.reader.consume(self.lent);
        self.lent = 0;
    }

    fn check_line_len(&self, len: usize) -> Result<()> {
        LINE.check(len)
            .map_err(|limit| ReadError::at_line(self.number, limit))
    }
}

/// Reads up to the next line end, and drops that. It stops once the line is over the limit.
fn append_rest_of_line(reader: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<()> {
    reader.take(LINE.most + 1).read_until(b'\n', bytes)?;
    if bytes.last() == Some(&b'\n') {
        bytes.pop();
    }
    Ok(())
}

/// Reads until `buffer` is full or the stream ends, and returns the number of bytes read.
fn read_until_full(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(len) => filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Whole lines that another thread can take apart.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) first_line: u64,
    /// Every line ends with a line feed, and none is mended yet.
    bytes: Vec<u8>,
}

impl Block {
    /// Visits each line with its number, as [`Lines::next`] gives them.
    pub(crate) fn try_each(&self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let text = if self.bytes.is_ascii() {
            Cow::Borrowed(str::from_utf8(&self.bytes)?)
        } else {
            Cow::Owned(mend(&self.bytes))
        };
        let ends = memchr::memchr_iter(b'\n', text.as_bytes());
        let mut start = 0;
        for (number, end) in (self.first_line..).zip(ends) {
            visit(number, &text[start..end])?;
            start = end + 1;
        }
        Ok(())
    }
}

/// Makes valid text of any bytes, without invisible characters and with only plain spaces. Bytes
/// that are not UTF-8 are read as Latin-1, the usual legacy encoding of a German or French month.
fn mend(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let latin_1 = chunk.invalid().iter().map(|&byte| char::from(byte));
        for character in chunk.valid().chars().chain(latin_1) {
            match character {
                // The byte-order mark and the zero-width space.
                '\u{feff}' | '\u{200b}' => {}
                // The spaces at which a line does not break.
                '\u{a0}' | '\u{2007}' | '\u{202f}' => text.push(' '),
                _ => text.push(character),
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte at a time, so that every sequence is split between reads.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
            (&mut self.0).take(1).read(buf)
        }
    }

    fn read(reader: impl Read) -> Result<Vec<String>> {
        let (mut lines, mut all) = (Lines::new(reader), Vec::new());
        while let Some((_, line)) = lines.next()? {
            all.push(line.to_owned());
        }
        Ok(all)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
        };
        let clean = "a b\n\nMär 🌳\n";
        for saved in [
            clean.into(),
            "\u{feff}a\u{a0}b\r\n\r\nMär 🌳".into(),
            "a b\r\rMär 🌳\r".into(),
            "\x1b]0;title\x07\x1b[1;32ma\x1b(B\x1b[m b\r\r\n\n\x1b]8;;x\x1b\\Mär 🌳\n".into(),
            [b"a b\n\nM\xe4r ", "🌳".as_bytes()].concat(),
            wide("\u{feff}a b\r\n\r\nMär 🌳\r\n", u16::to_le_bytes),
            wide(&format!("\u{feff}{clean}"), u16::to_be_bytes),
            wide(clean, u16::to_le_bytes),
            wide(clean, u16::to_be_bytes),
        ] {
            assert_eq!(
                read(&saved[..]).unwrap(),
                ["a b", "", "Mär 🌳"],
                "{saved:x?}"
            );
            assert_eq!(
                read(Trickle(&saved)).unwrap(),
                ["a b", "", "Mär 🌳"],
                "{saved:x?}"
            );
        }
    }

    #[test]
    fn blocks_of_any_length_have_the_same_lines() {
        for text in [&b"one\n\nM\xe4r \xc3\xa4\r\nlast"[..], b"a\nb\n"] {
            for len in 1..30 {
                let mut lines = Lines::new(text);
                let mut block = Block::default();
                let mut all = Vec::new();
                while lines.next_block(&mut block, len).unwrap() {
                    let keep = |number, line: &str| {
                        all.push((number, line.to_owned()));
                        Ok(())
                    };
                    block.try_each(keep).unwrap();
                }
                assert_eq!(all, Vec::from_iter((1..).zip(read(text).unwrap())), "{len}");
            }
        }
    }

    #[test]
    fn an_endless_line_is_refused() {
        let error = read(b"a\n".chain(io::repeat(b'x'))).unwrap_err();
        assert_eq!(
            error.to_string(),
            "line 2: over snaptree's limit of 1048576 bytes in a line"
        );
    }
}
