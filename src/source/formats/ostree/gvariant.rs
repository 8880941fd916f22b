//! GVariant, the serialisation of OSTree's objects.
//!
//! The crates for it fix types at compile time, and read damage as default values. Commit metadata
//! can be of any type, and damage is what a user wants to hear about.

use std::ops::Range;

use crate::error::{ReadError, Result};

/// How deep types may nest, counting those inside variants.
pub(super) const DEEPEST: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(super) enum Malformed {
    #[error("damaged: a value does not fit its container")]
    Framing,
    #[error("damaged: a value is not of the type that belongs here")]
    Type,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// By its letter.
    Basic(u8),
    Variant,
    Maybe(Box<Type>),
    Array(Box<Type>),
    Tuple(Vec<Type>),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Type {
    pub(super) shape: Shape,
    alignment: usize,
    fixed_size: Option<usize>,
}

impl Type {
    /// For the type strings in our own code.
    pub(super) fn known(text: &str) -> Self {
        Self::parse(text.as_bytes()).unwrap_or_else(|| Self::tuple(Vec::new()))
    }

    fn parse(mut text: &[u8]) -> Option<Self> {
        Self::parse_one(&mut text, DEEPEST).filter(|_| text.is_empty())
    }

    fn parse_one(text: &mut &[u8], depth: usize) -> Option<Self> {
        let (&letter, depth) = (text.split_off_first()?, depth.checked_sub(1)?);
        let (shape, alignment, fixed_size) = match letter {
            b'y' | b'b' => (Shape::Basic(letter), 1, Some(1)),
            b'n' | b'q' => (Shape::Basic(letter), 2, Some(2)),
            b'i' | b'u' | b'h' => (Shape::Basic(letter), 4, Some(4)),
            b'x' | b't' | b'd' => (Shape::Basic(letter), 8, Some(8)),
            b's' | b'o' | b'g' => (Shape::Basic(letter), 1, None),
            b'v' => (Shape::Variant, 8, None),
            b'a' | b'm' => {
                let inner = Box::new(Self::parse_one(text, depth)?);
                let alignment = inner.alignment;
                (
                    if letter == b'a' {
                        Shape::Array(inner)
                    } else {
                        Shape::Maybe(inner)
                    },
                    alignment,
                    None,
                )
            }
            b'(' | b'{' => {
                let mut members = Vec::new();
                while *text.first()? != if letter == b'(' { b')' } else { b'}' } {
                    members.push(Self::parse_one(text, depth)?);
                }
                text.split_off_first();
                return Some(Self::tuple(members));
            }
            _ => return None,
        };
        Some(Self {
            shape,
            alignment,
            fixed_size,
        })
    }

    fn tuple(members: Vec<Self>) -> Self {
        let alignment = members
            .iter()
            .map(|member| member.alignment)
            .max()
            .unwrap_or(1);
        let end = members.iter().try_fold(0usize, |end, member| {
            Some(end.next_multiple_of(member.alignment) + member.fixed_size?)
        });
        Self {
            shape: Shape::Tuple(members),
            alignment,
            fixed_size: end.map(|end| end.next_multiple_of(alignment).max(1)),
        }
    }
}

/// Bytes with their type, and their place in the file.
#[derive(Clone, Copy)]
pub(super) struct Value<'t, 'a> {
    pub(super) of: &'t Type,
    pub(super) bytes: &'a [u8],
    pub(super) offset: usize,
}

/// The content of a variant, which brings its own type.
pub(super) struct Boxed<'a> {
    pub(super) of: Type,
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Boxed<'a> {
    pub(super) fn value(&self) -> Value<'_, 'a> {
        Value {
            of: &self.of,
            bytes: self.bytes,
            offset: self.offset,
        }
    }
}

impl<'t, 'a> Value<'t, 'a> {
    pub(super) fn new(of: &'t Type, bytes: &'a [u8]) -> Self {
        Self {
            of,
            bytes,
            offset: 0,
        }
    }

    pub(super) fn span(self) -> Range<usize> {
        self.offset..self.offset + self.bytes.len()
    }

    pub(super) fn error(self, cause: Malformed) -> ReadError {
        ReadError::at_offset(self.offset, cause)
    }

    /// The width of this container's end offsets.
    fn width(self) -> usize {
        [1, 2, 4]
            .into_iter()
            .find(|width| (self.bytes.len() as u64) < 1 << (8 * width))
            .unwrap_or(8)
    }

    fn end_offset(self, at: usize) -> Option<usize> {
        let bytes = self.bytes.get(at..at.checked_add(self.width())?)?;
        Some(
            bytes
                .iter()
                .rev()
                .fold(0, |number, &byte| number << 8 | usize::from(byte)),
        )
    }

    /// The child that follows `previous_end`, and must end by `limit`.
    fn child(
        self,
        of: &'t Type,
        previous_end: usize,
        end: Option<usize>,
        limit: usize,
    ) -> Result<Self> {
        // Alignments are powers of two, and a division here would be felt.
        let start = (previous_end + of.alignment - 1) & !(of.alignment - 1);
        let end = of
            .fixed_size
            .map(|size| start + size)
            .or(end)
            .filter(|&end| end <= limit);
        let bytes = end
            .and_then(|end| self.bytes.get(start..end))
            .ok_or_else(|| self.error(Malformed::Framing))?;
        Ok(Self {
            of,
            bytes,
            offset: self.offset + start,
        })
    }

    /// The members of a tuple.
    pub(super) fn members(self) -> impl Iterator<Item = Result<Self>> {
        let types = if let Shape::Tuple(types) = &self.of.shape {
            &types[..]
        } else {
            &[]
        };
        let has_offset =
            move |index: usize| types[index].fixed_size.is_none() && index + 1 < types.len();
        let table = self.bytes.len().checked_sub(
            self.width() * (0..types.len()).filter(|&index| has_offset(index)).count(),
        );
        let (mut previous_end, mut entry) = (0, self.bytes.len());
        types.iter().enumerate().map(move |(index, of)| {
            let table = table.ok_or_else(|| self.error(Malformed::Framing))?;
            entry -= if has_offset(index) { self.width() } else { 0 };
            let member = self.child(
                of,
                previous_end,
                if has_offset(index) {
                    self.end_offset(entry)
                } else {
                    Some(table)
                },
                table,
            )?;
            previous_end = member.span().end - self.offset;
            Ok(member)
        })
    }

    pub(super) fn tuple<const N: usize>(self) -> Result<[Self; N]> {
        let (mut all, mut members) = ([self; N], self.members());
        for slot in &mut all {
            *slot = members
                .next()
                .ok_or_else(|| self.error(Malformed::Type))??;
        }
        Ok(all)
    }

    /// The elements of an array, or the one or none of a maybe.
    pub(super) fn items(self) -> Result<impl ExactSizeIterator<Item = Result<Self>>> {
        let (Shape::Array(of) | Shape::Maybe(of)) = &self.of.shape else {
            return Err(self.error(Malformed::Type));
        };
        let (len, width, is_maybe) = (
            self.bytes.len(),
            self.width(),
            matches!(self.of.shape, Shape::Maybe(_)),
        );
        // Where the elements end, and how many they are.
        let layout = match of.fixed_size {
            _ if len == 0 => Some((0, 0)),
            Some(size) => len.is_multiple_of(size).then_some((len, len / size)),
            None if is_maybe => Some((len - 1, 1)),
            None => {
                let table = len
                    .checked_sub(width)
                    .and_then(|last| self.end_offset(last));
                table
                    .filter(|&table| table < len && (len - table).is_multiple_of(width))
                    .map(|table| (table, (len - table) / width))
            }
        };
        let ((table, count), mut previous_end) =
            (layout.ok_or_else(|| self.error(Malformed::Framing))?, 0);
        Ok((0..count).map(move |index| {
            let end = if is_maybe {
                Some(table)
            } else {
                self.end_offset(table + index * width)
            };
            let item = self.child(of, previous_end, end, table)?;
            previous_end = item.span().end - self.offset;
            Ok(item)
        }))
    }

    pub(super) fn unbox(self) -> Result<Boxed<'a>> {
        const LONGEST_TYPE: usize = 1024;
        let split = self
            .bytes
            .iter()
            .rev()
            .take(LONGEST_TYPE)
            .position(|&byte| byte == 0)
            .map(|back| self.bytes.len() - back - 1);
        let boxed = split.and_then(|at| {
            Some(Boxed {
                of: Type::parse(&self.bytes[at + 1..])?,
                bytes: &self.bytes[..at],
                offset: self.offset,
            })
        });
        boxed
            .filter(|boxed| {
                boxed
                    .of
                    .fixed_size
                    .is_none_or(|size| size == boxed.bytes.len())
            })
            .ok_or_else(|| self.error(Malformed::Type))
    }

    /// A string without its terminator.
    pub(super) fn text(self) -> Result<&'a [u8]> {
        self.bytes
            .strip_suffix(&[0])
            .ok_or_else(|| self.error(Malformed::Framing))
    }

    pub(super) fn big_endian(self) -> u64 {
        self.bytes
            .iter()
            .fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    pub(super) fn little_endian(self) -> u64 {
        self.bytes
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    /// The keys and values of an `a{sv}`.
    pub(super) fn entries(self) -> Result<impl Iterator<Item = Result<(&'a [u8], Boxed<'a>)>>> {
        Ok(self.items()?.map(|entry| {
            let [key, value] = entry?.tuple()?;
            Ok((key.text()?, value.unbox()?))
        }))
    }

    /// The value of a key in an `a{sv}`, if it can be read.
    pub(super) fn get(self, wanted: &str) -> Option<Boxed<'a>> {
        self.entries()
            .ok()?
            .map_while(Result::ok)
            .find(|(key, _)| *key == wanted.as_bytes())
            .map(|(_, value)| value)
    }
}
