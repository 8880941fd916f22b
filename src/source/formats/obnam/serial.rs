//! Obnam's serialisation, read in place: nothing is copied, and nothing recurses.
//!
//! It is a type-length-value encoding: a type byte, a length of eight bytes in big-endian, and the
//! payload. A list's payload is its values, back to back. A dictionary's has five lists of [`Strings`]
//! and then values. This is the payload of `{"id": 7, "blobs": []}`:
//!
//! ```text
//! 1  2  id       the keys whose values are integers: their count, their lengths, their text
//! 1  1  7        those integers, in digits
//! 0              the keys whose values are strings
//! 0              those strings
//! 1  5  blobs    the other keys
//! L  0           their values, each with its type and length
//! ```

use crate::error::{ReadError, Result};
use crate::source::toolkit::bytes::big_endian;

/// A type byte and a length.
pub(super) const HEAD_LEN: usize = 9;

#[derive(Debug, thiserror::Error)]
pub(super) enum Malformed {
    #[error("cut short or damaged: a value runs past the end of what holds it")]
    Short,
    #[error("damaged: expected {0}")]
    Expected(&'static str),
    #[error("damaged: the key {0} is missing")]
    Key(&'static str),
}

/// Bytes, and how far into the unpacked bag they lie.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) offset: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn error(self, cause: Malformed) -> ReadError {
        ReadError::at_offset(self.offset, cause)
    }

    fn take(&mut self, len: u64) -> Result<Self> {
        let Ok(len) = usize::try_from(len) else {
            return Err(self.error(Malformed::Short));
        };
        let Some((bytes, rest)) = self.bytes.split_at_checked(len) else {
            return Err(self.error(Malformed::Short));
        };
        let taken = Self {
            bytes,
            offset: self.offset,
        };
        *self = Self {
            bytes: rest,
            offset: self.offset + bytes.len(),
        };
        Ok(taken)
    }

    fn number(&mut self) -> Result<u64> {
        Ok(big_endian(self.take(8)?.bytes, 0, 8).unwrap_or(0))
    }

    /// Takes the next value, with its type and length.
    pub(super) fn value(&mut self) -> Result<Value<'a>> {
        let tag = self.take(1)?.bytes[0];
        let len = self.number()?;
        Ok(Value {
            tag,
            payload: self.take(len)?,
        })
    }

    /// Takes a list of strings: a count, that many lengths, and the strings joined.
    pub(super) fn strings(&mut self) -> Result<Strings<'a>> {
        let count = self.number()?;
        let (lengths, _) = self.take(count.saturating_mul(8))?.bytes.as_chunks();
        let total = lengths
            .iter()
            .map(|&len| u64::from_be_bytes(len))
            .fold(0, u64::saturating_add);
        let joined = self.take(total)?;
        Ok(Strings { lengths, joined })
    }

    /// Takes a list of keys and a list of their values, which are all of the type `tag`.
    fn pairs(&mut self, tag: u8) -> Result<impl Iterator<Item = Result<Pair<'a>>> + use<'a>> {
        let keys = self.strings()?;
        let values = self.strings()?;
        if keys.lengths.len() != values.lengths.len() {
            return Err(self.error(Malformed::Expected("a value for each key")));
        }
        Ok(keys
            .zip(values)
            .map(move |(key, payload)| Ok((key.bytes, Value { tag, payload }))))
    }
}

/// The strings of a list that are still to come. Their lengths add up to that of `joined`.
pub(super) struct Strings<'a> {
    lengths: &'a [[u8; 8]],
    joined: Cursor<'a>,
}

impl<'a> Iterator for Strings<'a> {
    type Item = Cursor<'a>;

    fn next(&mut self) -> Option<Cursor<'a>> {
        let &len = self.lengths.split_off_first()?;
        self.joined.take(u64::from_be_bytes(len)).ok()
    }
}

/// A key of a dictionary, and its value.
type Pair<'a> = (&'a [u8], Value<'a>);

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    tag: u8,
    pub(super) payload: Cursor<'a>,
}

impl<'a> Value<'a> {
    fn of(self, tag: u8, what: &'static str) -> Result<Cursor<'a>> {
        if self.tag == tag {
            Ok(self.payload)
        } else {
            Err(self.payload.error(Malformed::Expected(what)))
        }
    }

    pub(super) fn is_none(self) -> bool {
        self.tag == b'n'
    }

    pub(super) fn bytes(self) -> Result<&'a [u8]> {
        Ok(self.of(b's', "a string")?.bytes)
    }

    /// An integer, or a boolean as 0 or 1. Ids take all of 64 bits, and times can be negative.
    pub(super) fn integer(self) -> Result<i128> {
        let parsed = match (self.tag, self.payload.bytes) {
            (b'i', digits) => str::from_utf8(digits)
                .ok()
                .and_then(|digits| digits.parse().ok()),
            (b'b', &[truth]) => Some(truth.into()),
            _ => None,
        };
        parsed.ok_or_else(|| self.payload.error(Malformed::Expected("an integer")))
    }

    pub(super) fn unsigned(self) -> Result<u64> {
        self.integer()?.try_into().map_err(|_| {
            self.payload
                .error(Malformed::Expected("an integer of 64 bits"))
        })
    }

    /// A value that is serialised a second time inside a string, or else the value itself.
    pub(super) fn unwrapped(mut self) -> Result<Self> {
        if self.tag == b's' {
            self.payload.value()
        } else {
            Ok(self)
        }
    }

    /// The values of a list. A damaged one is the last.
    pub(super) fn items(self) -> Result<impl Iterator<Item = Result<Self>>> {
        let mut rest = self.of(b'L', "a list")?;
        Ok(std::iter::from_fn(move || {
            if rest.bytes.is_empty() {
                return None;
            }
            let item = rest.value();
            if item.is_err() {
                rest.bytes = &[];
            }
            Some(item)
        }))
    }

    /// The keys and values of a dictionary: those with integers, those with strings, the others.
    pub(super) fn entries(self) -> Result<impl Iterator<Item = Result<Pair<'a>>>> {
        let mut rest = self.of(b'D', "a dictionary")?;
        let integers = rest.pairs(b'i')?;
        let strings = rest.pairs(b's')?;
        let mut other_keys = rest.strings()?;
        let others = std::iter::from_fn(move || {
            let key = other_keys.next()?;
            Some(rest.value().map(|value| (key.bytes, value)))
        });
        Ok(integers.chain(strings).chain(others))
    }

    /// Looks up several keys of a dictionary in one pass. A value that is none counts as absent.
    pub(super) fn pick<const N: usize>(self, keys: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut values = [None; N];
        for pair in self.entries()? {
            let (key, value) = pair?;
            if let Some(index) = keys.iter().position(|wanted| wanted.as_bytes() == key) {
                values[index] = if value.is_none() { None } else { Some(value) };
            }
        }
        Ok(values)
    }

    /// The value of a key that a dictionary must have.
    pub(super) fn require(self, key: &'static str) -> Result<Self> {
        self.pick([key])?[0].ok_or_else(|| self.payload.error(Malformed::Key(key)))
    }

    /// The value as the inspector shows it. Of a list or a dictionary, that is only its length.
    pub(super) fn words(self) -> String {
        match (self.tag, self.payload.bytes) {
            (b'n', _) => "none".into(),
            (b'b', truth) => (truth != [0]).to_string(),
            (b'i' | b's', text) => crate::text::from_bytes(&text[..text.len().min(1000)]).into(),
            (_, other) => crate::text::counted(other.len(), "byte"),
        }
    }
}
