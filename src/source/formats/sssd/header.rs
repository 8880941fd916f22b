//! What the inspector shows of a state file.

use super::layout::{
    HEADER_LEN, Layout, MAGIC, Order, PREAMBLE_ENTRY_LEN, RECORD_LEN, Record, VERSION,
};
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section, Value};
use crate::units::{Bytes, Timestamp};

/// A state file with the slot that each object came from.
pub(super) struct StateFile {
    pub(super) layout: Layout,
    pub(super) slots: Vec<u16>,
}

impl Headers for StateFile {
    fn of_source(&self) -> Result<Header> {
        let layout = &self.layout;
        let mut header = vec![file_header(layout)];
        if layout.cp > 0 {
            header.push(preamble(layout));
        }
        if layout.present() > 0 {
            header.push(record(
                layout,
                0,
                "Slot 0 (reserved, never an object)".into(),
            ));
        }
        Ok(header)
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let slot = self.slots[ix.get()];
        Ok(vec![record(&self.layout, slot, format!("Record {slot}"))])
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        vec![Field::new(
            "opt",
            opt(self.layout.record(self.slots[ix.get()])),
        )]
    }
}

fn file_header(layout: &Layout) -> Section {
    let order = match layout.order {
        Order::Little => "little-endian",
        Order::Big => "big-endian",
    };
    let mut section = Section::with_bytes("File header", 0, &layout.bytes[..HEADER_LEN]);
    section.add_at(0..2, "magic", format!("{MAGIC:#06x}, {order}"));
    section.add_at(2..4, "ver", format!("{VERSION:#06x}, state file"));
    section.add_at(4..6, "cp", layout.cp);
    section.add_at(6..8, "co", layout.co);
    section
}

fn preamble(layout: &Layout) -> Section {
    let bytes = &layout.bytes[HEADER_LEN..layout.records_start().min(layout.bytes.len())];
    let mut section =
        Section::with_bytes("Preamble (meaning unpublished)", HEADER_LEN as u64, bytes);
    for entry in 0..bytes.len() / PREAMBLE_ENTRY_LEN {
        let at = entry * PREAMBLE_ENTRY_LEN;
        section.add_at(
            at..at + 2,
            format!("[{entry}] v1"),
            layout.order.u16(bytes, at),
        );
        section.add_at(
            at + 2..at + 4,
            format!("[{entry}] v2"),
            layout.order.u16(bytes, at + 2),
        );
        section.add_at(
            at + 4..at + 8,
            format!("[{entry}] v3"),
            layout.order.u32(bytes, at + 4),
        );
    }
    section
}

fn record(layout: &Layout, slot: u16, title: String) -> Section {
    let record = layout.record(slot);
    let at = layout.record_offset(slot);
    let parent = match record.parent_id {
        0 => Value::from("0, none"),
        id => id.into(),
    };
    let mut section = Section::with_bytes(title, at as u64, &layout.bytes[at..at + RECORD_LEN]);
    section.add_at(0..4, "ctime", Timestamp::new(record.ctime.into()));
    section.add_at(4..6, "opt", opt(record));
    section.add(
        "  bits 15-14",
        format!("{:02b}, {}", record.type_bits(), record.kind().name()),
    );
    section.add("  bits 13-0", flags(record.flags()));
    section.add_at(6..8, "parent_id", parent);
    section.add_at(8..12, "size", Bytes::new(record.size.into()));
    section.add_at(12..16, "ssize", Bytes::new(record.ssize.into()));
    section
}

fn opt(record: Record) -> String {
    format!("{:#06x}, {}", record.opt, record.kind().name())
}

fn flags(flags: u16) -> String {
    let set: Vec<_> = (0..14)
        .rev()
        .filter(|bit| flags >> bit & 1 == 1)
        .map(|bit| bit.to_string())
        .collect();
    match set[..] {
        [] => format!("{flags:014b}, no flags"),
        _ => format!("{flags:014b}, flags set: {}", set.join(" ")),
    }
}
