//! A GVariant value of any type as text.

use super::gvariant::{DEEPEST, Malformed, Shape, Value};
use crate::error::Result;
use crate::text;

/// Metadata can hold a package list, or a whole delta.
const LONGEST: usize = 8 * 1024;
const MOST_BYTES: usize = 64;

/// Spells out a value, as far as it is sound. Integers are read as little-endian, as nearly every
/// writer has left them.
pub(super) fn render(value: Value) -> String {
    let mut out = String::new();
    match write(value, 0, &mut out) {
        Ok(()) => out,
        Err(error) => format!("{out} ({error})"),
    }
}

fn write(value: Value, depth: usize, out: &mut String) -> Result<()> {
    if depth > DEEPEST {
        return Err(value.error(Malformed::Type));
    }
    let words = match &value.of.shape {
        Shape::Variant => return write(value.unbox()?.value(), depth + 1, out),
        Shape::Array(of) if of.shape == Shape::Basic(b'y') => bytes(value.bytes),
        Shape::Array(_) | Shape::Maybe(_) => {
            return write_all(value.items()?, ['[', ']'], depth, out);
        }
        Shape::Tuple(_) => return write_all(value.members(), ['(', ')'], depth, out),
        Shape::Basic(b's' | b'o' | b'g') => string(value.text()?, depth),
        Shape::Basic(b'b') => (value.little_endian() != 0).to_string(),
        Shape::Basic(b'd') => format!("{:?}", f64::from_bits(value.little_endian())),
        Shape::Basic(b'n' | b'i' | b'h' | b'x') => {
            let unused = 64 - 8 * value.bytes.len();
            ((value.little_endian() << unused).cast_signed() >> unused).to_string()
        }
        Shape::Basic(_) => value.little_endian().to_string(),
    };
    out.push_str(&words);
    Ok(())
}

/// Writes the children of a container that lies at `depth`, between brackets.
fn write_all<'t, 'a>(
    children: impl Iterator<Item = Result<Value<'t, 'a>>>,
    [open, close]: [char; 2],
    depth: usize,
    out: &mut String,
) -> Result<()> {
    out.push(open);
    for (index, child) in children.enumerate() {
        if index > 0 {
            out.push_str(", ");
        }
        if out.len() > LONGEST {
            out.push_str("...");
            break;
        }
        write(child?, depth + 1, out)?;
    }
    out.push(close);
    Ok(())
}

/// A string, which is quoted only inside another value.
fn string(bytes: &[u8], depth: usize) -> String {
    let quote = if depth > 0 { "'" } else { "" };
    let shown = text::from_bytes(&bytes[..bytes.len().min(LONGEST)]);
    let dots = if bytes.len() > LONGEST { "..." } else { "" };
    format!("{quote}{shown}{dots}{quote}")
}

fn bytes(bytes: &[u8]) -> String {
    match bytes.len() {
        0 => "no bytes".into(),
        1..=MOST_BYTES => text::hex(bytes, ""),
        len => format!(
            "{}... ({len} bytes)",
            text::hex(&bytes[..MOST_BYTES / 4], "")
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::super::gvariant::Type;
    use super::*;

    #[test]
    fn values_of_every_shape_are_spelled_out() {
        for (of, bytes, expected) in [
            (
                "(sin)",
                &b"ab\0\0\xfe\xff\xff\xff\x07\0\x03"[..],
                "('ab', -2, 7)",
            ),
            ("as", b"a\0bc\0\x02\x05", "['a', 'bc']"),
            ("a{sv}", b"k\0\0\0\0\0\0\0\x01\0b\x02\x0c", "[('k', true)]"),
            ("ms", b"x\0\0", "['x']"),
            ("aq", b"\x01\0\x02\0", "[1, 2]"),
            ("ay", b"\x01\xff", "01ff"),
            (
                "as",
                b"a\0bc\0\x05\x02",
                "[ (offset 0: damaged: a value does not fit its container)",
            ),
        ] {
            assert_eq!(render(Value::new(&Type::known(of), bytes)), expected);
        }
    }

    #[test]
    fn variants_nested_without_end_are_cut_off() {
        let bytes = [&b"\x01\0y"[..], &b"\0v".repeat(100_000)].concat();
        assert!(render(Value::new(&Type::known("v"), &bytes)).contains("damaged"));
    }
}
