//! Reading restic's JSON without keeping more of it than is needed.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};

use crate::error::Result;
use crate::limit::Limit;

const LIST: Limit = Limit::new(1_000_000, "paths, tags or patterns in a snapshot");

/// Reads a field that Go writes as `null` when it is empty.
pub(super) fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

/// Reads a list of texts. An empty text takes three bytes in JSON and 24 in memory, hence a limit.
pub(super) fn texts<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let mut all = Vec::new();
    Elements::new(|text| {
        all.push(text);
        Ok(LIST.check(all.len())?)
    })
    .deserialize(deserializer)?;
    Ok(all)
}

/// Visits the elements of the array that `text` is. `null` has none.
pub(super) fn each<'de, T: Deserialize<'de>>(
    text: &'de str,
    visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    Elements::new(visit).deserialize(&mut deserializer)?;
    Ok(deserializer.end()?)
}

/// Visits the elements of the array under `key` in the object that `bytes` are.
pub(super) fn each_under<'de, T: Deserialize<'de>>(
    bytes: &'de [u8],
    key: &'static str,
    visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    // One check of the whole text is far quicker than one of each string in it.
    let mut deserializer = serde_json::Deserializer::from_str(str::from_utf8(bytes)?);
    deserializer.deserialize_map(Under {
        key,
        elements: Elements::new(visit),
    })?;
    Ok(deserializer.end()?)
}

/// A visitor that hands each element of a list to a function, and keeps none.
struct Elements<T, F>(F, PhantomData<T>);

impl<T, F: FnMut(T) -> Result<()>> Elements<T, F> {
    fn new(visit: F) -> Self {
        Self(visit, PhantomData)
    }
}

impl<'de, T: Deserialize<'de>, F: FnMut(T) -> Result<()>> DeserializeSeed<'de>
    for &mut Elements<T, F>
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_option(self)
    }
}

impl<'de, T: Deserialize<'de>, F: FnMut(T) -> Result<()>> Visitor<'de> for &mut Elements<T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_none<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        while let Some(element) = elements.next_element()? {
            (self.0)(element).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

/// A visitor of an object that reads the list under one key, and skips all else.
struct Under<T, F> {
    key: &'static str,
    elements: Elements<T, F>,
}

impl<'de, T: Deserialize<'de>, F: FnMut(T) -> Result<()>> Visitor<'de> for Under<T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an object with the key {}", self.key)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<(), A::Error> {
        while let Some(key) = entries.next_key::<String>()? {
            if key == self.key {
                entries.next_value_seed(&mut self.elements)?;
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
