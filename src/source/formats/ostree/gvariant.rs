//! GVariant, the serialisation of OSTree's objects.
//!
//! The crates for it fix types at compile time, and read damage as default values. Commit metadata
//! can be of any type, and damage is what a user wants to hear about.
//!
//! A [`Type`] is parsed from a type string such as `a{sv}`. A [`Value`] pairs a type with bytes, and
//! copies nothing: [`framing`] finds its children in those bytes when they are asked for.

mod framing;

use std::ops::Range;

use crate::error::{ReadError, Result};
use framing::{Items, Members};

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
    /// Parses a type string from our own code. A faulty one gives the empty tuple.
    pub(super) fn known(text: &str) -> Self {
        Self::parse(text.as_bytes()).unwrap_or_else(|| Self::tuple(Vec::new()))
    }

    fn parse(mut text: &[u8]) -> Option<Self> {
        let parsed = Self::parse_one(&mut text, DEEPEST)?;
        if text.is_empty() { Some(parsed) } else { None }
    }

    /// Takes one type off the start of `text`. It may have `depth` levels.
    fn parse_one(text: &mut &[u8], depth: usize) -> Option<Self> {
        let &letter = text.split_off_first()?;
        let depth = depth.checked_sub(1)?;
        Some(match letter {
            b'y' | b'b' => Self::number(letter, 1),
            b'n' | b'q' => Self::number(letter, 2),
            b'i' | b'u' | b'h' => Self::number(letter, 4),
            b'x' | b't' | b'd' => Self::number(letter, 8),
            b's' | b'o' | b'g' => Self::of_any_size(Shape::Basic(letter), 1),
            b'v' => Self::of_any_size(Shape::Variant, 8),
            b'a' => Self::around(Self::parse_one(text, depth)?, Shape::Array),
            b'm' => Self::around(Self::parse_one(text, depth)?, Shape::Maybe),
            b'(' => Self::parse_members(text, b')', depth)?,
            b'{' => Self::parse_members(text, b'}', depth)?,
            _ => return None,
        })
    }

    /// Takes the members of a tuple off the start of `text`, and the bracket that closes them.
    fn parse_members(text: &mut &[u8], bracket: u8, depth: usize) -> Option<Self> {
        let mut members = Vec::new();
        while *text.first()? != bracket {
            members.push(Self::parse_one(text, depth)?);
        }
        text.split_off_first();
        Some(Self::tuple(members))
    }

    fn number(letter: u8, size: usize) -> Self {
        Self {
            shape: Shape::Basic(letter),
            alignment: size,
            fixed_size: Some(size),
        }
    }

    fn of_any_size(shape: Shape, alignment: usize) -> Self {
        Self {
            shape,
            alignment,
            fixed_size: None,
        }
    }

    /// An array or a maybe, which is aligned as its elements are.
    fn around(element: Self, shape: fn(Box<Self>) -> Shape) -> Self {
        let alignment = element.alignment;
        Self::of_any_size(shape(Box::new(element)), alignment)
    }

    /// A tuple has a fixed size if all its members have one. The empty tuple takes one byte.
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
    /// Reads a variant, which is its content, a zero byte and a type string.
    fn parse(variant: &'a [u8], offset: usize) -> Option<Self> {
        const LONGEST_TYPE: usize = 1024;
        let type_len = variant
            .iter()
            .rev()
            .take(LONGEST_TYPE)
            .position(|&byte| byte == 0)?;
        let zero = variant.len() - type_len - 1;
        let of = Type::parse(&variant[zero + 1..])?;
        let bytes = &variant[..zero];
        if of.fixed_size.is_some_and(|size| size != bytes.len()) {
            return None;
        }
        Some(Self { of, bytes, offset })
    }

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

    /// The members of a tuple.
    pub(super) fn members(self) -> impl Iterator<Item = Result<Self>> {
        Members::of(self)
    }

    /// The first `N` members of a tuple.
    pub(super) fn tuple<const N: usize>(self) -> Result<[Self; N]> {
        let mut all = [self; N];
        let mut members = self.members();
        for slot in &mut all {
            let Some(member) = members.next() else {
                return Err(self.error(Malformed::Type));
            };
            *slot = member?;
        }
        Ok(all)
    }

    /// The elements of an array, or the one or none of a maybe.
    pub(super) fn items(self) -> Result<impl ExactSizeIterator<Item = Result<Self>>> {
        Items::of(self)
    }

    /// The content of a variant.
    pub(super) fn unbox(self) -> Result<Boxed<'a>> {
        Boxed::parse(self.bytes, self.offset).ok_or_else(|| self.error(Malformed::Type))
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

    /// The keys and values of an `a{sv}`, up to the first that is damaged.
    pub(super) fn sound_entries(self) -> impl Iterator<Item = (&'a [u8], Boxed<'a>)> {
        self.entries().into_iter().flatten().map_while(Result::ok)
    }

    /// The value of a key in an `a{sv}`, if it can be read.
    pub(super) fn get(self, wanted: &str) -> Option<Boxed<'a>> {
        let (_, value) = self
            .sound_entries()
            .find(|(key, _)| *key == wanted.as_bytes())?;
        Some(value)
    }
}
