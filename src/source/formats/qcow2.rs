//! QEMU's qcow2 images: internal snapshots, backing chains, and directories of images.
//!
//! A *state* is the active disk of an image, or one of its snapshots. Only the tables are read.

mod backing;
mod delete;
mod header;
mod image;
mod l2_history;
mod link;
mod parents;
mod scan;
mod sweep;
mod tables;

use std::sync::Arc;

use crate::error::Result;
use crate::forest::{Conventions, Draft, Forest, HolderSet, Ix, Kind, Object, SharingBuilder};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::text;
use crate::units::{Bytes, Total};
use backing::{Content, Member};
use image::MAGIC;

const CONVENTIONS: Conventions = Conventions {
    scopes_are_lines: true,
    ..Conventions::PLAIN
};

pub(super) const FORMAT: Format = Format::new("qcow2", detect, read);

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    match input.directory() {
        Some(dir) => {
            let images = backing::images_in(dir).ok()?.found;
            images.first().map(|image| {
                if image.parent() == Some(dir) {
                    Fit::Likely
                } else {
                    Fit::Weak
                }
            })
        }
        None => input.head().starts_with(MAGIC).then_some(Fit::Sure),
    }
}

/// The files behind a forest, and for each object its file and its state in that.
struct Images {
    members: Vec<Member>,
    states: Vec<(usize, usize)>,
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let (mut draft, mut sharing) = (Draft::default(), SharingBuilder::default());
    let mut members = backing::load(input.path()?, context, &mut draft.problems)?;
    let mut states = Vec::new();
    // By file: its first state, which rests on the backing file, and its active one.
    let mut ends = Vec::new();
    for (index, member) in members.iter_mut().enumerate() {
        let first = Ix::new(states.len());
        let active = add_file(member, &mut draft, &mut sharing);
        states.extend((0..=active.get() - first.get()).map(|state| (index, state)));
        ends.push((first, active));
    }
    for (member, &(first, _)) in members.iter().zip(&ends) {
        draft[first].parent = member.backing.map(|backing| ends[backing].1);
    }

    let mut forest = draft.link(CONVENTIONS);
    sharing.install(&mut forest);
    let on_disk: Total = members.iter().map(|member| member.on_disk).sum();
    forest.add_fact("files", "files", members.len());
    forest.add_fact("disk_bytes", "on disk", on_disk.saturated());
    let images = Arc::new(Images { members, states });
    forest.capabilities.removal = Some(Box::new(images.clone()));
    forest.capabilities.headers = Some(Box::new(images));
    Ok(forest)
}

/// Adds the states of one file, and returns the active one, which comes last.
fn add_file(member: &mut Member, draft: &mut Draft, sharing: &mut SharingBuilder) -> Ix {
    let file = &member.name;
    let kind = if member.is_volume {
        Kind::Volume
    } else {
        Kind::Snapshot
    };
    draft.open_scope(file);
    let (image, scan) = match &mut member.content {
        Content::Image(image, scan) => (image, std::mem::take(scan)),
        Content::Raw { len, holes } => {
            let size = len.next_multiple_of(512);
            let object = Object {
                size: Some(Bytes::new(size)),
                stored: Some(Bytes::new(size - *holes)),
                ..Object::new(kind)
            };
            return draft.push(file, file, object);
        }
        Content::Foreign(_) => return draft.push(file, file, Object::new(kind)),
    };

    let mut objects = Vec::<Ix>::new();
    for (index, (state, descent)) in image.states.iter().zip(&scan.descents).enumerate() {
        let object = Object {
            parent: descent.parent.map(|parent| objects[parent]),
            parent_inferred: descent.parent.is_some(),
            size: Some(Bytes::new(state.size)),
            stored: (!scan.damaged.contains(index as u32)).then_some(descent.stored),
            ..Object::new(kind)
        };
        let Some(entry) = &state.entry else {
            objects.push(draft.push(file, file, object));
            continue;
        };
        let (id, name) = (text::from_bytes(entry.id()), text::from_bytes(entry.name()));
        let object = Object {
            kind: Kind::Snapshot,
            created: Some(entry.date()),
            ..object
        };
        objects.push(draft.push_checked(
            &format!("{file}@{id}"),
            if name.is_empty() { &id } else { &name },
            object,
        ));
    }

    let active = objects[objects.len() - 1];
    for (state, message) in &scan.problems {
        draft.problems.add(objects[*state as usize], message);
    }
    for message in image.problems.iter().chain(&member.problems) {
        draft.problems.add(active, message);
    }
    if scan.damaged == HolderSet::default() && !scan.has_stray_clusters {
        let first = sharing.next_number();
        objects
            .iter()
            .for_each(|&ix| sharing.enrol((ix != active).then_some(ix)));
        for (states, bytes) in &scan.held {
            sharing.add(
                &states
                    .ranges()
                    .iter()
                    .map(|run| first + run.start..first + run.end)
                    .collect(),
                Some(*bytes),
            );
        }
    }
    active
}
