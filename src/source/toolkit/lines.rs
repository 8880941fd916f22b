//! Text as people save and paste it, line by line.

mod decode;

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use crate::error::{ReadError, Result};
use crate::limit::Limit;
use decode::Decoder;

const LINE: Limit = Limit::new(1 << 20, "bytes in a line");
const BUFFER_LEN: usize = 16 * 1024;

/// Whether a stream starts as no text does, even in UTF-16. Decoding an image's head takes a while.
pub(crate) fn is_binary(head: &[u8]) -> bool {
    const BYTES_TRIED: usize = 64;
    let start = &head[..head.len().min(BYTES_TRIED)];
    start.windows(4).any(|four| four == [0; 4])
}

/// What `look` finds first in the lines at the top of a text, where a title may stand below a prompt.
pub(crate) fn find_near_start<T>(head: &[u8], look: impl Fn(&str) -> Option<T>) -> Option<T> {
    const MOST_LINES: usize = 20;
    if is_binary(head) {
        return None;
    }
    let mut lines = Lines::new(head);
    for _ in 0..MOST_LINES {
        let (_, line) = lines.next().ok()??;
        if let Some(found) = look(line) {
            return Some(found);
        }
    }
    None
}

/// A text in UTF-8, free of byte-order marks and colour codes. It serves text that is not made of lines.
pub(crate) fn decoded(reader: impl Read) -> impl Read {
    Decoder::new(reader)
}

/// Lines without their ends, in UTF-8, free of byte-order marks, colour codes and unusual spaces.
pub(crate) struct Lines<R> {
    reader: BufReader<Decoder<R>>,
    /// A line that did not lie whole in the reader's buffer, or had to be mended.
    line: Vec<u8>,
    /// The bytes of the last line that are still in the reader's buffer.
    lent: usize,
    number: u64,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self {
            reader: BufReader::with_capacity(BUFFER_LEN, Decoder::new(reader)),
            line: Vec::new(),
            lent: 0,
            number: 0,
        }
    }

    /// If the next line starts with this byte, after any indent: its number, and the stream from
    /// there on. It serves text that is not made of lines.
    pub(crate) fn starting_with(&mut self, byte: u8) -> Result<Option<(u64, &mut impl Read)>> {
        self.reader.consume(std::mem::take(&mut self.lent));
        while let [b' ' | b'\t', ..] = self.reader.fill_buf()? {
            self.reader.consume(1);
        }
        Ok((self.reader.buffer().first() == Some(&byte))
            .then_some((self.number + 1, &mut self.reader)))
    }

    /// Replaces the contents of `block` by the lines that start in the next `len` bytes, which must
    /// be no more than a line may have. Returns whether there were any.
    pub(crate) fn next_block(&mut self, block: &mut Block, len: usize) -> Result<bool> {
        self.reader.consume(std::mem::take(&mut self.lent));
        let Block { first_line, bytes } = block;
        bytes.resize(len, 0);
        let mut filled = 0;
        while filled < len {
            match self.reader.read(&mut bytes[filled..]) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => filled += read?,
            }
        }
        bytes.truncate(filled);
        *first_line = self.number + 1;
        self.number += memchr::memchr_iter(b'\n', bytes).count() as u64;
        let last_start = memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1);
        if last_start < filled {
            self.number += 1;
            if filled == len {
                (&mut self.reader)
                    .take(LINE.most + 1)
                    .read_until(b'\n', bytes)?;
                bytes.pop_if(|last| *last == b'\n');
            }
            LINE.check(bytes.len() - last_start)
                .map_err(|limit| ReadError::at_line(self.number, limit))?;
            bytes.push(b'\n');
        }
        Ok(filled > 0)
    }

    /// The next line and its number, counted from 1.
    pub(crate) fn next(&mut self) -> Result<Option<(u64, &str)>> {
        self.reader.consume(std::mem::take(&mut self.lent));
        self.number += 1;
        let buffered = self.reader.fill_buf()?;
        let bytes = match memchr::memchr(b'\n', buffered).filter(|&end| buffered[..end].is_ascii())
        {
            Some(end) => {
                self.lent = end + 1;
                &self.reader.buffer()[..end]
            }
            None if buffered.is_empty() => return Ok(None),
            None => {
                self.line.clear();
                (&mut self.reader)
                    .take(LINE.most + 1)
                    .read_until(b'\n', &mut self.line)?;
                self.line.pop_if(|last| *last == b'\n');
                LINE.check(self.line.len())
                    .map_err(|limit| ReadError::at_line(self.number, limit))?;
                self.line = mend(&self.line).into_bytes();
                &self.line
            }
        };
        Ok(Some((
            self.number,
            str::from_utf8(bytes).map_err(io::Error::other)?,
        )))
    }
}

/// Whole lines that another thread can take apart.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) first_line: u64,
    bytes: Vec<u8>,
}

impl Block {
    /// Visits each line with its number, as [`Lines::next`] gives them.
    pub(crate) fn try_each(&self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let text = match self.bytes.is_ascii() {
            true => Cow::from(str::from_utf8(&self.bytes)?),
            false => mend(&self.bytes).into(),
        };
        let mut start = 0;
        for (number, end) in (self.first_line..).zip(memchr::memchr_iter(b'\n', text.as_bytes())) {
            visit(number, &text[start..end])?;
            start = end + 1;
        }
        Ok(())
    }
}

/// What is not UTF-8 is read as Latin-1, the usual legacy encoding of a German or French month.
fn mend(line: &[u8]) -> String {
    let chars = line.utf8_chunks().flat_map(|chunk| {
        chunk
            .valid()
            .chars()
            .chain(chunk.invalid().iter().map(|&byte| char::from(byte)))
    });
    let visible = chars.filter(|c| !matches!(c, '\u{feff}' | '\u{200b}'));
    visible
        .map(|c| {
            if matches!(c, '\u{a0}' | '\u{2007}' | '\u{202f}') {
                ' '
            } else {
                c
            }
        })
        .collect()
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
