//! A sound state file as a stream of objects, for an answer that needs no forest. Most of the time
//! that `snaptree ratio` would take otherwise goes into touching the forest's memory.

use std::os::unix::fs::FileExt;
use std::path::Path;

use super::layout::{HEADER_LEN, Layout, Order, RECORD_LEN, Record};
use crate::source::Skimmed;
use crate::source::toolkit::files;
use crate::units::Timestamp;

const RECORDS_PER_READ: usize = 2048;
/// Few enough to stay in the processor's nearest cache.
const OBJECTS_PER_VISIT: usize = 64;

/// Visits each record with its parent's time. It gives up, with `None`, at whatever could be a
/// problem, at a parent that comes after its child, and at the rare file that is big-endian.
pub(super) fn skim(path: &Path, visit: &mut dyn FnMut(&[Skimmed])) -> Option<()> {
    let (file, len) = files::open(path).ok()?;
    let mut header = vec![0; HEADER_LEN];
    file.read_exact_at(&mut header, 0).ok()?;
    let layout = Layout::parse(header).ok()?;
    if layout.order != Order::Little || layout.record_offset(layout.co) as u64 != len {
        return None;
    }

    // By slot. Slot 0 is never a parent.
    let mut times = Vec::with_capacity(layout.co.into());
    times.push(0);
    let mut buffer = vec![0; RECORDS_PER_READ * RECORD_LEN];
    let mut objects = [(Record::default().object(), None); OBJECTS_PER_VISIT];
    for first in (1..layout.co).step_by(RECORDS_PER_READ) {
        let count = usize::from(layout.co - first).min(RECORDS_PER_READ);
        let bytes = &mut buffer[..count * RECORD_LEN];
        file.read_exact_at(bytes, layout.record_offset(first) as u64)
            .ok()?;
        for records in bytes.as_chunks::<RECORD_LEN>().0.chunks(OBJECTS_PER_VISIT) {
            for (bytes, slot) in records.iter().zip(&mut objects) {
                let record = Record::parse(bytes, Order::Little);
                if record.ssize > record.size {
                    return None;
                }
                let seconds: u32 = *times.get(usize::from(record.parent_id))?;
                let parent_time = match record.parent_id {
                    0 => None,
                    _ => Some(Timestamp::new(seconds.into())),
                };
                *slot = (record.object(), parent_time);
                times.push(record.ctime);
            }
            visit(&objects[..records.len()]);
        }
    }
    Some(())
}
