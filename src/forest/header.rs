//! The header capability: an object's fields as its format names them, with their bytes.

use std::borrow::Cow;
use std::ops::Range;

use super::{Forest, Ix};
use crate::error::Result;
use crate::units::{Bytes, Timestamp};

/// Decodes headers when they are asked for.
pub(crate) trait Headers: Send + Sync {
    /// The header of the source itself.
    fn of_source(&self) -> Result<Header>;

    fn of_object(&self, forest: &Forest, ix: Ix) -> Result<Header>;

    /// The few fields that belong in the detail pane. It runs for every frame, so it reads no file.
    fn highlights(&self, _forest: &Forest, _ix: Ix) -> Vec<Field> {
        Vec::new()
    }

    /// A number that tells a snapshot from one made in the same second under the same id and name.
    fn serial(&self, _ix: Ix) -> Option<u64> {
        None
    }
}

pub(crate) type Header = Vec<Section>;

/// A decoded value. Times and sizes stay numbers until they are shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Text(String),
    Number(u64),
    Size(Bytes),
    Time(Timestamp),
}

macro_rules! value_from {
    ($($from:ty => $variant:ident),*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from!(String => Text, &str => Text, Cow<'_, str> => Text, Bytes => Size, Timestamp => Time);
value_from!(u8 => Number, u16 => Number, u32 => Number, u64 => Number);

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Number(count as u64)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub name: Cow<'static, str>,
    pub value: Value,
    /// Where it lies in its section's bytes, if it is read from them.
    pub span: Option<Range<usize>>,
}

impl Field {
    pub(crate) fn new(name: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Self {
        Self {
            name: name.into(),
            value: value.into(),
            span: None,
        }
    }
}

/// Fields that belong together, and the part of a file that they come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Section {
    pub title: String,
    /// The file offset of `bytes`.
    pub offset: u64,
    pub bytes: Vec<u8>,
    pub fields: Vec<Field>,
}

impl Section {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    pub(crate) fn with_bytes(title: impl Into<String>, offset: u64, bytes: &[u8]) -> Self {
        Self {
            offset,
            bytes: bytes.to_vec(),
            ..Self::new(title)
        }
    }

    /// Adds a field that is worked out rather than read from one place.
    pub(crate) fn add(&mut self, name: impl Into<Cow<'static, str>>, value: impl Into<Value>) {
        self.fields.push(Field::new(name, value));
    }

    /// Adds a field that lies at `span` of the section's bytes.
    pub(crate) fn add_at(
        &mut self,
        span: Range<usize>,
        name: impl Into<Cow<'static, str>>,
        value: impl Into<Value>,
    ) {
        self.fields.push(Field {
            span: Some(span),
            ..Field::new(name, value)
        });
    }

    /// The file offset and the raw bytes of one of this section's fields.
    pub(crate) fn raw(&self, field: &Field) -> Option<(u64, &[u8])> {
        let span = field.span.clone()?;
        Some((self.offset + span.start as u64, self.bytes.get(span)?))
    }
}
