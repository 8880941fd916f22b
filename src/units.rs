//! Byte counts, instants, durations and ratios: exact integers that are formatted last.

mod bytes;
mod clock;
mod day;
mod ratio;
mod time;

pub(crate) use bytes::{Bytes, NotASize, Total, TypedSize};
pub(crate) use clock::{Clock, NotADate};
pub(crate) use day::Day;
pub(crate) use ratio::Ratio;
pub(crate) use time::{NotADuration, Seconds, Timestamp, counts_and_units};
