//! The reading of times in names, for fuzzing.

use crate::error::Result;
use crate::forest::Forest;
use crate::units::{Clock, NotADate};

pub(in super::super) fn name_time(bytes: &[u8]) -> Result<Option<Forest>> {
    super::name_time::read(str::from_utf8(bytes)?, &Clock::local()).ok_or(NotADate)?;
    Ok(None)
}
