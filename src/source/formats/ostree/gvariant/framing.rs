//! GVariant's framing: where each child of a tuple or an array starts and ends.
//!
//! A child starts at the first multiple of its alignment after the child before it. Its end follows
//! from its type if that has a fixed size. Otherwise an *end offset* tells, in a table at the end of
//! the container. A tuple's table runs backwards, and leaves out the last member, which ends where the
//! table starts. An array's table runs forwards, so its last offset also tells where the table starts.
//!
//! ```text
//! (sin)  ('ab', -2, 7)    61 62 00 | 00      | fe ff ff ff | 07 00 | 03
//!                         'ab'       padding   -2            7       'ab' ends at 3
//!
//! as     ['a', 'bc']      61 00 | 62 63 00 | 02 05
//!                         'a'     'bc'       they end at 2 and 5
//! ```

use super::{Malformed, Shape, Type, Value};
use crate::error::Result;

/// A container, and how far its children have been read.
struct Frame<'t, 'a> {
    container: Value<'t, 'a>,
    /// The bytes in one end offset.
    width: usize,
    previous_end: usize,
}

impl<'t, 'a> Frame<'t, 'a> {
    fn of(container: Value<'t, 'a>) -> Self {
        let width = match container.bytes.len() as u64 {
            0..=0xff => 1,
            0x100..=0xffff => 2,
            0x1_0000..=0xffff_ffff => 4,
            _ => 8,
        };
        Self {
            container,
            width,
            previous_end: 0,
        }
    }

    /// The end offset that is stored at `at`, in little-endian.
    fn end_offset(&self, at: usize) -> Option<usize> {
        let bytes = self.container.bytes.get(at..at.checked_add(self.width)?)?;
        let number = Value {
            bytes,
            ..self.container
        };
        usize::try_from(number.little_endian()).ok()
    }

    /// Takes the next child, which must not reach into the table that starts at `table`.
    /// `stated_end` counts only for a type without a fixed size.
    fn take(
        &mut self,
        of: &'t Type,
        stated_end: Option<usize>,
        table: usize,
    ) -> Result<Value<'t, 'a>> {
        // Alignments are powers of two, and a division here would be felt.
        let start = (self.previous_end + of.alignment - 1) & !(of.alignment - 1);
        let end = match of.fixed_size {
            Some(size) => Some(start + size),
            None => stated_end,
        };
        if let Some(end) = end
            && end <= table
            && let Some(bytes) = self.container.bytes.get(start..end)
        {
            self.previous_end = end;
            let offset = self.container.offset + start;
            return Ok(Value { of, bytes, offset });
        }
        Err(self.container.error(Malformed::Framing))
    }
}

/// The members of a tuple. A value of another shape has none.
pub(super) struct Members<'t, 'a> {
    frame: Frame<'t, 'a>,
    /// The types of the members that are still to come.
    types: &'t [Type],
    /// Where the end offsets start; `None` if the tuple is too short for them.
    table: Option<usize>,
    /// Where the end offsets start that have been read.
    read_offsets: usize,
}

impl<'t, 'a> Members<'t, 'a> {
    pub(super) fn of(tuple: Value<'t, 'a>) -> Self {
        let types: &[Type] = match &tuple.of.shape {
            Shape::Tuple(types) => types,
            _ => &[],
        };
        let all_but_last = &types[..types.len().saturating_sub(1)];
        let offsets = all_but_last
            .iter()
            .filter(|of| of.fixed_size.is_none())
            .count();
        let frame = Frame::of(tuple);
        Self {
            types,
            table: tuple.bytes.len().checked_sub(offsets * frame.width),
            read_offsets: tuple.bytes.len(),
            frame,
        }
    }
}

impl<'t, 'a> Iterator for Members<'t, 'a> {
    type Item = Result<Value<'t, 'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let of = self.types.split_off_first()?;
        let Some(table) = self.table else {
            return Some(Err(self.frame.container.error(Malformed::Framing)));
        };
        let is_last = self.types.is_empty();
        let end = if of.fixed_size.is_none() && !is_last {
            self.read_offsets -= self.frame.width;
            self.frame.end_offset(self.read_offsets)
        } else {
            Some(table)
        };
        Some(self.frame.take(of, end, table))
    }
}

/// The elements of an array, or the one or none of a maybe.
pub(super) struct Items<'t, 'a> {
    frame: Frame<'t, 'a>,
    of: &'t Type,
    layout: Layout,
    taken: usize,
}

struct Layout {
    count: usize,
    /// Where the elements end, and their end offsets start if they have any.
    table: usize,
}

impl Layout {
    /// The layout of a container with elements of the type `of`; `None` if its length does not fit.
    fn of(frame: &Frame, of: &Type) -> Option<Self> {
        let len = frame.container.bytes.len();
        if len == 0 {
            return Some(Self { count: 0, table: 0 });
        }
        if let Some(size) = of.fixed_size {
            if !len.is_multiple_of(size) {
                return None;
            }
            return Some(Self {
                count: len / size,
                table: len,
            });
        }
        if is_maybe(frame.container) {
            // One zero byte follows the element.
            return Some(Self {
                count: 1,
                table: len - 1,
            });
        }
        let table = frame.end_offset(len.checked_sub(frame.width)?)?;
        if table >= len || !(len - table).is_multiple_of(frame.width) {
            return None;
        }
        let count = (len - table) / frame.width;
        Some(Self { count, table })
    }
}

fn is_maybe(value: Value) -> bool {
    matches!(value.of.shape, Shape::Maybe(_))
}

impl<'t, 'a> Items<'t, 'a> {
    pub(super) fn of(container: Value<'t, 'a>) -> Result<Self> {
        let (Shape::Array(of) | Shape::Maybe(of)) = &container.of.shape else {
            return Err(container.error(Malformed::Type));
        };
        let frame = Frame::of(container);
        let layout = Layout::of(&frame, of).ok_or_else(|| container.error(Malformed::Framing))?;
        Ok(Self {
            frame,
            of,
            layout,
            taken: 0,
        })
    }
}

impl<'t, 'a> Iterator for Items<'t, 'a> {
    type Item = Result<Value<'t, 'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let Layout { count, table } = self.layout;
        if self.taken == count {
            return None;
        }
        let end = if is_maybe(self.frame.container) {
            Some(table)
        } else {
            self.frame.end_offset(table + self.taken * self.frame.width)
        };
        self.taken += 1;
        Some(self.frame.take(self.of, end, table))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.layout.count - self.taken;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Items<'_, '_> {}

#[test]
fn end_offsets_take_two_bytes_once_the_container_has_256() {
    let strings = Type::known("as");
    for (len, table) in [(254, &[254][..]), (255, &[255, 0])] {
        let bytes = [&vec![0; len], table].concat();
        let mut items = Items::of(Value::new(&strings, &bytes)).unwrap();
        assert_eq!(items.len(), 1);
        assert_eq!(items.next().unwrap().unwrap().span(), 0..len);
        assert_eq!(items.len(), 0);
    }
}
