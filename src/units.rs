//! Byte counts, instants, durations and ratios: exact integers that are formatted last.

mod bytes;
mod clock;
mod ratio;
mod time;

pub(crate) use bytes::{Bytes, Total};
pub(crate) use clock::Clock;
pub(crate) use ratio::Ratio;
pub(crate) use time::{Span, Timestamp};
