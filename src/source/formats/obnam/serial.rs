//! Obnam's serialisation, read in place: nothing is copied, and nothing recurses.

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
        let split = usize::try_from(len)
            .ok()
            .and_then(|len| self.bytes.split_at_checked(len));
        let (bytes, rest) = split.ok_or_else(|| self.error(Malformed::Short))?;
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

    pub(super) fn value(&mut self) -> Result<Value<'a>> {
        let (tag, len) = (self.take(1)?.bytes[0], self.number()?);
        Ok(Value {
            tag,
            payload: self.take(len)?,
        })
    }

    /// A count, that many lengths, and the strings joined.
    pub(super) fn strings(&mut self) -> Result<impl ExactSizeIterator<Item = Self> + use<'a>> {
        let count = self.number()?;
        let lengths = self
            .take(count.saturating_mul(8))?
            .bytes
            .as_chunks()
            .0
            .iter()
            .map(|&len| u64::from_be_bytes(len));
        let mut joined = self.take(lengths.clone().fold(0, u64::saturating_add))?;
        Ok(lengths.map(move |len| joined.take(len).unwrap_or(joined)))
    }
}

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

    /// Ids take all of 64 bits, and times can be negative. A boolean is 0 or 1.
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

    pub(super) fn items(self) -> Result<impl Iterator<Item = Result<Self>>> {
        let mut rest = self.of(b'L', "a list")?;
        Ok(std::iter::from_fn(move || {
            (!rest.bytes.is_empty()).then(|| rest.value().inspect_err(|_| rest.bytes = &[]))
        }))
    }

    /// The keys and values of a dictionary: those with integers, those with strings, the others.
    pub(super) fn entries(self) -> Result<impl Iterator<Item = Result<(&'a [u8], Self)>>> {
        let mut rest = self.of(b'D', "a dictionary")?;
        let mut plain = |tag| {
            let (keys, values) = (rest.strings()?, rest.strings()?);
            if keys.len() != values.len() {
                return Err(rest.error(Malformed::Expected("a value for each key")));
            }
            Ok(keys
                .zip(values)
                .map(move |(key, payload)| Ok((key.bytes, Self { tag, payload }))))
        };
        let (integers, strings) = (plain(b'i')?, plain(b's')?);
        let others = rest
            .strings()?
            .map(move |key| Ok((key.bytes, rest.value()?)));
        Ok(integers.chain(strings).chain(others))
    }

    /// The values of these keys. One that is none counts as absent.
    pub(super) fn pick<const N: usize>(self, keys: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut values = [None; N];
        for entry in self.entries()? {
            let (key, value) = entry?;
            if let Some(index) = keys.iter().position(|wanted| wanted.as_bytes() == key) {
                values[index] = Some(value).filter(|value| !value.is_none());
            }
        }
        Ok(values)
    }

    pub(super) fn require(self, key: &'static str) -> Result<Self> {
        self.pick([key])?[0].ok_or_else(|| self.payload.error(Malformed::Key(key)))
    }

    /// For the inspector.
    pub(super) fn words(self) -> String {
        match (self.tag, self.payload.bytes) {
            (b'n', _) => "none".into(),
            (b'b', truth) => (truth != [0]).to_string(),
            (b'i' | b's', text) => crate::text::from_bytes(&text[..text.len().min(1000)]).into(),
            (_, other) => crate::text::counted(other.len(), "byte"),
        }
    }
}
