//! From the bytes that an editor or terminal saved to plain ones: UTF-16 becomes UTF-8, every line
//! end becomes a line feed, and escape sequences go.

use std::collections::VecDeque;
use std::io::{self, Read};

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;

#[derive(Clone, Copy)]
enum Encoding {
    Narrow,
    Wide(fn([u8; 2]) -> u16),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Text,
    /// After this many carriage returns. A line feed makes them all one line end.
    Returns(u32),
    Escape,
    /// In a sequence that sets a colour or moves the cursor.
    Control,
    /// In a sequence that sets a title or a link.
    Command,
}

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

    fn sniff(&mut self) -> io::Result<Encoding> {
        (&mut self.inner).take(4).read_to_end(&mut self.raw)?;
        let (encoding, mark) = match self.raw[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(io::Error::other("the text is in UTF-32; save it as UTF-8"));
            }
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Narrow, 3),
            [0xff, 0xfe, ..] => (Encoding::Wide(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Encoding::Wide(u16::from_be_bytes), 2),
            [1..128, 0, 1..128, 0] => (Encoding::Wide(u16::from_le_bytes), 0),
            [0, 1..128, 0, 1..128] => (Encoding::Wide(u16::from_be_bytes), 0),
            _ => (Encoding::Narrow, 0),
        };
        self.raw.drain(..mark);
        Ok(*self.encoding.insert(encoding))
    }

    /// Decodes as much of `raw` as makes whole characters.
    fn decode(&mut self, encoding: Encoding) {
        let mut bytes = std::mem::take(&mut self.raw);
        if let Encoding::Wide(unit) = encoding {
            let mut units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
            units.pop_if(|last| (0xd800..0xdc00).contains(last));
            self.raw = bytes.split_off(2 * units.len());
            bytes = String::from_utf16_lossy(&units).into_bytes();
        }
        bytes.into_iter().for_each(|byte| self.clean(byte));
    }

    fn clean(&mut self, byte: u8) {
        self.state = match (self.state, byte) {
            (State::Returns(count), b'\r') if count < 9 => State::Returns(count + 1),
            (State::Returns(count), _) if byte != b'\n' => {
                self.ready.extend((0..count).map(|_| b'\n'));
                self.state = State::Text;
                return self.clean(byte);
            }
            // No sequence outlasts its line, so a broken one cannot swallow the rest.
            (_, b'\r') => State::Returns(1),
            (_, ESCAPE) => State::Escape,
            (State::Text, _) | (_, b'\n') => {
                self.ready.push_back(byte);
                State::Text
            }
            (State::Escape, b'[') | (State::Control, 0x20..0x40) => State::Control,
            (State::Escape, b']') => State::Command,
            (State::Escape, 0x20..0x30) => State::Escape,
            (State::Command, _) if byte != BELL => State::Command,
            _ => State::Text,
        };
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let encoding = self.encoding.map_or_else(|| self.sniff(), Ok)?;
        while self.ready.is_empty() {
            let len = self.inner.read(buf)?;
            let is_plain = matches!(encoding, Encoding::Narrow)
                && self.state == State::Text
                && self.raw.is_empty();
            if is_plain && memchr::memchr2(ESCAPE, b'\r', &buf[..len]).is_none() {
                return Ok(len);
            }
            self.raw.extend(&buf[..len]);
            self.decode(encoding);
            if len == 0 {
                break;
            }
        }
        self.ready.read(buf)
    }
}
