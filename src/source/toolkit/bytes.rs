//! Big-endian numbers in untrusted bytes.

use crate::forest::{Section, Value};
use crate::units::{Bytes, Timestamp};

/// Reads the unsigned number in `len` bytes at `at`, or `None` if they are not all there.
pub(crate) fn big_endian(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    let mut number = 0;
    for &byte in bytes.get(at..at.checked_add(len)?)? {
        number = number << 8 | u64::from(byte);
    }
    Some(number)
}

/// Numbers that follow each other: the name of each, its length, and what it means.
pub(crate) type Layout = &'static [(&'static str, usize, fn(u64) -> Value)];

/// Adds those fields of a layout that lie in the first `len` of the section's bytes.
pub(crate) fn add_fields(section: &mut Section, layout: Layout, len: usize) {
    let mut at = 0;
    for &(name, width, decode) in layout {
        if at + width > len {
            break;
        }
        let Some(raw) = big_endian(&section.bytes, at, width) else {
            break;
        };
        section.add_at(at..at + width, name, decode(raw));
        at += width;
    }
}

/// Shows a field of a [`Layout`] as a plain count.
pub(crate) fn number(raw: u64) -> Value {
    raw.into()
}

/// Shows a field of a [`Layout`] as flags or a magic, in hex.
pub(crate) fn in_hex(raw: u64) -> Value {
    format!("{raw:#x}").into()
}

/// Shows a field of a [`Layout`] as bytes.
pub(crate) fn size(raw: u64) -> Value {
    Bytes::new(raw).into()
}

/// Shows a field of a [`Layout`] as seconds since 1970.
pub(crate) fn time(raw: u64) -> Value {
    Timestamp::new(raw.cast_signed()).into()
}
