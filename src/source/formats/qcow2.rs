//! QEMU's qcow2 images: internal snapshots, backing chains, and directories of images.
//!
//! A *state* is the active disk of an image, or one of its snapshots. Only the tables are read.

mod backing;
mod delete;
mod header;
mod image;
mod images;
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
use image::{Image, MAGIC};
use images::{Images, Source};
use scan::Scan;

const CONVENTIONS: Conventions = Conventions {
    scopes_are_lines: true,
    ..Conventions::PLAIN
};

pub(super) const FORMAT: Format = Format::new("qcow2", detect, read);

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    if let Some(dir) = input.directory() {
        let images = backing::images_in(dir).ok()?.found;
        let is_directly_inside = images.first()?.parent() == Some(dir);
        Some(if is_directly_inside {
            Fit::Likely
        } else {
            Fit::Weak
        })
    } else if input.head().starts_with(MAGIC) {
        Some(Fit::Sure)
    } else {
        None
    }
}

/// The objects at which a file joins its backing chain.
struct Ends {
    /// The state that rests on the backing file.
    first: Ix,
    /// The state that an overlay rests on.
    active: Ix,
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let mut draft = Draft::default();
    let mut sharing = SharingBuilder::default();
    let mut members = backing::load(input.path()?, context, &mut draft.problems)?;
    let mut sources = Vec::new();
    let mut ends = Vec::new();
    for (file, member) in members.iter_mut().enumerate() {
        let first = Ix::new(sources.len());
        let active = add_file(member, &mut draft, &mut sharing);
        sources.extend((0..=active.get() - first.get()).map(|state| Source { file, state }));
        ends.push(Ends { first, active });
    }
    for (member, own) in members.iter().zip(&ends) {
        draft[own.first].parent = member.backing.map(|backing| ends[backing].active);
    }

    let mut forest = draft.link(CONVENTIONS);
    sharing.install(&mut forest);
    let on_disk: Total = members.iter().map(|member| member.on_disk).sum();
    forest.add_fact("files", "files", members.len());
    forest.add_fact("disk_bytes", "on disk", on_disk.saturated());
    let images = Arc::new(Images { members, sources });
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

    let objects = add_states(file, kind, image, &scan, draft);
    let active = objects[objects.len() - 1];
    for (state, message) in &scan.problems {
        draft.problems.add(objects[*state as usize], message);
    }
    for message in image.problems.iter().chain(&member.problems) {
        draft.problems.add(active, message);
    }
    if scan.damaged == HolderSet::default() && !scan.has_stray_clusters {
        add_sharing(&objects, active, &scan, sharing);
    }
    active
}

/// Adds an object for each state of an image. `active_kind` is the kind of the active state.
fn add_states(
    file: &str,
    active_kind: Kind,
    image: &Image,
    scan: &Scan,
    draft: &mut Draft,
) -> Vec<Ix> {
    let mut objects = Vec::new();
    for (number, (state, descent)) in (0..).zip(image.states.iter().zip(&scan.descents)) {
        let is_damaged = scan.damaged.contains(number);
        let mut object = Object {
            parent: descent.parent.map(|parent| objects[parent]),
            parent_inferred: descent.parent.is_some(),
            size: Some(Bytes::new(state.size)),
            stored: if is_damaged {
                None
            } else {
                Some(descent.stored)
            },
            ..Object::new(active_kind)
        };
        let Some(record) = &state.record else {
            objects.push(draft.push(file, file, object));
            continue;
        };
        object.kind = Kind::Snapshot;
        object.created = Some(record.date());
        let id = text::from_bytes(record.id());
        let name = text::from_bytes(record.name());
        let name = if name.is_empty() { &id } else { &name };
        objects.push(draft.push_checked(&format!("{file}@{id}"), name, object));
    }
    objects
}

/// Enrols the states of an image as holders, and adds the clusters that each set of them holds.
fn add_sharing(objects: &[Ix], active: Ix, scan: &Scan, sharing: &mut SharingBuilder) {
    let first = sharing.next_number();
    for &ix in objects {
        // The active state holds clusters too, but is no snapshot that could be deleted.
        sharing.enrol(if ix == active { None } else { Some(ix) });
    }
    for (states, bytes) in &scan.held {
        let holders = states
            .ranges()
            .iter()
            .map(|range| first + range.start..first + range.end)
            .collect();
        sharing.add(&holders, Some(*bytes));
    }
}
