//! From the bytes that an editor or terminal saved to plain ones: UTF-16 becomes UTF-8, every line
//! end becomes a line feed, and escape sequences go.
//!
//! A state machine looks at one byte at a time, so a sequence may be split between two reads. It
//! turns `ESC [ 1 m a CR LF b CR c` into `a LF b LF c`. A read that needs no change, as nearly all
//! do, bypasses the machine and is not copied.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;
/// The bytes that may stand between `ESC` and the last byte of its sequence, as in `ESC ( B`.
const INTERMEDIATES: Range<u8> = 0x20..0x30;
/// The bytes that may stand between `ESC [` and the last byte of its sequence, as in `ESC [ 1;32 m`.
const PARAMETERS: Range<u8> = 0x20..0x40;
/// The most carriage returns that count as part of one line end.
const MOST_RETURNS: u32 = 9;
/// The first halves of the characters that take two code units in UTF-16.
const HIGH_SURROGATES: Range<u16> = 0xd800..0xdc00;

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8, or a legacy encoding with one byte for each character.
    Narrow,
    /// UTF-16, with the function that reads a code unit in its byte order.
    Wide(fn([u8; 2]) -> u16),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Text,
    /// After this many carriage returns. A line feed makes them all one line end.
    Returns(u32),
    /// After `ESC`.
    Escape,
    /// After `ESC [`, in a sequence that sets a colour or moves the cursor.
    Control,
    /// After `ESC ]`, in a sequence that sets a title or a link.
    Command,
}

/// A reader that gives the plain bytes of a saved text.
pub(super) struct Decoder<R> {
    inner: R,
    /// Unknown until the first bytes are in.
    encoding: Option<Encoding>,
    /// Read, but not decoded yet.
    raw: Vec<u8>,
    /// Decoded, but not handed out yet.
    ready: VecDeque<u8>,
    state: State,
}

impl<R: Read> Decoder<R> {
    pub(super) fn new(inner: R) -> Self {
        Self {
            inner,
            encoding: None,
            raw: Vec::new(),
            ready: VecDeque::new(),
            state: State::Text,
        }
    }

    /// The text's encoding. The first call tells it from four bytes, and drops a byte-order mark.
    fn encoding(&mut self) -> io::Result<Encoding> {
        if let Some(known) = self.encoding {
            return Ok(known);
        }
        (&mut self.inner).take(4).read_to_end(&mut self.raw)?;
        let (encoding, mark_len) = match self.raw[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(io::Error::other("the text is in UTF-32; save it as UTF-8"));
            }
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Narrow, 3),
            [0xff, 0xfe, ..] => (Encoding::Wide(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Encoding::Wide(u16::from_be_bytes), 2),
            // Without a mark, UTF-16 shows in the zero beside each ASCII character.
            [1..128, 0, 1..128, 0] => (Encoding::Wide(u16::from_le_bytes), 0),
            [0, 1..128, 0, 1..128] => (Encoding::Wide(u16::from_be_bytes), 0),
            _ => (Encoding::Narrow, 0),
        };
        self.raw.drain(..mark_len);
        self.encoding = Some(encoding);
        Ok(encoding)
    }

    /// Whether bytes that have just been read can be handed out as they are.
    fn needs_no_change(&self, encoding: Encoding, bytes: &[u8]) -> bool {
        matches!(encoding, Encoding::Narrow)
            && self.state == State::Text
            && self.raw.is_empty()
            && memchr::memchr2(ESCAPE, b'\r', bytes).is_none()
    }

    /// Moves `raw` through the state machine into `ready`, except for a last part of a character.
    fn decode(&mut self, encoding: Encoding) {
        let mut bytes = std::mem::take(&mut self.raw);
        if let Encoding::Wide(code_unit) = encoding {
            let (pairs, _) = bytes.as_chunks();
            let mut code_units: Vec<u16> = pairs.iter().copied().map(code_unit).collect();
            code_units.pop_if(|last| HIGH_SURROGATES.contains(last));
            self.raw = bytes.split_off(2 * code_units.len());
            bytes = String::from_utf16_lossy(&code_units).into_bytes();
        }
        for byte in bytes {
            self.step(byte);
        }
    }

    /// Takes one byte through the state machine.
    fn step(&mut self, byte: u8) {
        if let State::Returns(count) = self.state {
            if byte == b'\r' && count < MOST_RETURNS {
                self.state = State::Returns(count + 1);
                return;
            }
            // Without a line feed, each carriage return ends a line of its own.
            if byte != b'\n' {
                for _ in 0..count {
                    self.ready.push_back(b'\n');
                }
            }
            self.state = State::Text;
        }
        // No sequence outlasts its line, so a broken one cannot swallow the rest.
        match (self.state, byte) {
            (_, b'\r') => self.state = State::Returns(1),
            (_, ESCAPE) => self.state = State::Escape,
            (State::Text, _) | (_, b'\n') => {
                self.ready.push_back(byte);
                self.state = State::Text;
            }
            (State::Escape, b'[') => self.state = State::Control,
            (State::Escape, b']') => self.state = State::Command,
            (State::Escape, _) if INTERMEDIATES.contains(&byte) => {}
            (State::Control, _) if PARAMETERS.contains(&byte) => {}
            (State::Command, _) if byte != BELL => {}
            // This is the last byte of a sequence.
            _ => self.state = State::Text,
        }
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let encoding = self.encoding()?;
        while self.ready.is_empty() {
            let len = self.inner.read(buf)?;
            if self.needs_no_change(encoding, &buf[..len]) {
                return Ok(len);
            }
            self.raw.extend_from_slice(&buf[..len]);
            self.decode(encoding);
            if len == 0 {
                break;
            }
        }
        self.ready.read(buf)
    }
}
