//! The SSSD state file: a header, a preamble, and one 16-byte record for each object.

mod header;
mod layout;
mod skim;

use header::StateFile;
use layout::{Layout, MAX_FILE_LEN, Order, RECORD_LEN, Record};

use crate::error::Result;
use crate::forest::{Conventions, Draft, Forest, Ix, Object};
use crate::source::format::{Demo, DemoData};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::text::counted;

pub(super) const FORMAT: Format = Format {
    skim: Some(skim::skim),
    demo: Some(Demo {
        name: "sssd",
        data: DemoData::File(include_bytes!("../../../assets/demo.sssd")),
    }),
    ..Format::new("sssd", detect, read)
};

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    // The magic reads `ci` or `ic`, and so do the names of some pools.
    let is_binary = input.head().contains(&0);
    match Order::from_magic(input.head()) {
        Some(_) if is_binary => Some(Fit::Sure),
        Some(_) => Some(Fit::Weak),
        None => None,
    }
}

fn read(input: Input, _: &Context) -> Result<Forest> {
    // One byte past the largest file is enough to know that something trails it.
    let layout = Layout::parse(input.read_up_to(MAX_FILE_LEN + 1)?)?;
    let slots = used_slots(&layout);
    let mut object_in = vec![None; layout.present()];
    for (index, &slot) in slots.iter().enumerate() {
        object_in[usize::from(slot)] = Some(Ix::new(index));
    }
    let mut damaged = Vec::new();
    let mut draft = Draft::numbered(&slots, |ix, slot| {
        let record = layout.record(slot);
        let parent = object_in.get(usize::from(record.parent_id));
        if parent.is_none() || record.ssize > record.size {
            damaged.push((ix, record));
        }
        Object {
            parent: parent.copied().flatten(),
            ..record.object()
        }
    });
    report_length(&layout, &mut draft);
    for (ix, record) in damaged {
        report_damage(ix, record, layout.present() - 1, &mut draft);
    }

    let mut forest = draft.link(Conventions::PLAIN);
    let unused = layout.present().saturating_sub(1) - slots.len();
    forest.add_fact("unused_slots", "unused slots", unused);
    forest.capabilities.headers = Some(Box::new(StateFile { layout, slots }));
    Ok(forest)
}

/// Every slot but the reserved first one and those that are all zeros and nobody's parent.
fn used_slots(layout: &Layout) -> Vec<u16> {
    let slots = 1..layout.present() as u16;
    let mut used = vec![false; layout.present()];
    for slot in slots.clone() {
        let record = layout.record(slot);
        used[usize::from(slot)] |= !record.is_blank();
        if let Some(parent) = used.get_mut(usize::from(record.parent_id)) {
            *parent = true;
        }
    }
    slots.filter(|&slot| used[usize::from(slot)]).collect()
}

fn report_damage(ix: Ix, record: Record, last_slot: usize, draft: &mut Draft) {
    let Record {
        parent_id,
        size,
        ssize,
        ..
    } = record;
    if usize::from(parent_id) > last_slot {
        draft.problems.add(
            ix,
            format_args!(
                "parent_id {parent_id} is past the last record, {last_slot}; shown without a parent"
            ),
        );
    }
    if ssize > size {
        draft.problems.add(
            ix,
            format_args!("ssize {ssize} is larger than size {size}; left out of the fill ratio"),
        );
    }
}

fn report_length(layout: &Layout, draft: &mut Draft) {
    let len = layout.bytes.len();
    let declared = usize::from(layout.co);
    let end = layout.records_start() + declared * RECORD_LEN;
    if len < end {
        let place = if len < layout.records_start() {
            ", inside the preamble"
        } else {
            ""
        };
        let missing = declared - layout.present();
        let all = counted(declared, "record");
        draft.problems.add(
            None,
            format_args!("the file ends early, at offset {len}{place}: {missing} of {all} missing"),
        );
    } else if len > end {
        let more = if len as u64 > MAX_FILE_LEN {
            "at least "
        } else {
            ""
        };
        let extra = counted(len - end, "trailing byte");
        draft.problems.add(
            None,
            format_args!("{more}{extra} after the last record, from offset {end}; ignored"),
        );
    }
}
