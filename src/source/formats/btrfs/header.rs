//! The superblock, a subvolume's root item and its manager's file, field by field.

use std::sync::Arc;

use zerocopy::{Immutable, IntoBytes};

use super::manager::Info;
use super::store::Store;
use super::subvolumes::Subvolume;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section, Value};
use crate::text::from_bytes;
use crate::units::{Bytes, Timestamp};

/// Finding a field in a manager's file takes a pass over it, so only the first ones are found.
const MOST_LOCATED: usize = 50;

/// A subvolume, with what its manager says about it.
pub(super) struct Listed {
    pub(super) subvolume: Subvolume,
    pub(super) info: Option<Info>,
}

/// What is kept of a filesystem once its figures are known.
pub(super) struct Filesystem {
    pub(super) store: Arc<Store>,
    /// By object.
    pub(super) entries: Vec<Listed>,
    pub(super) default: u64,
    pub(super) deleted: usize,
}

/// A section that is filled from the fields of the record in its bytes.
struct Annotated<'a> {
    section: Section,
    record: &'a [u8],
}

impl Annotated<'_> {
    /// `field` is a part of the record. One that an old, short record lacks is left out.
    fn add<T: IntoBytes + Immutable>(
        &mut self,
        name: &'static str,
        field: &T,
        value: impl Into<Value>,
    ) {
        let start = field.as_bytes().as_ptr().addr() - self.record.as_ptr().addr();
        let span = start..start + size_of::<T>();
        if span.end <= self.section.bytes.len() {
            self.section.add_at(span, name, value);
        }
    }

    fn number<T: IntoBytes + Immutable + Copy + Into<u64>>(
        &mut self,
        name: &'static str,
        field: &T,
    ) {
        self.add(name, field, (*field).into());
    }

    fn size<T: IntoBytes + Immutable + Copy + Into<u64>>(&mut self, name: &'static str, field: &T) {
        self.add(name, field, Bytes::new((*field).into()));
    }
}

impl Filesystem {
    fn superblock(&self) -> Section {
        let superblock = &self.store.superblock;
        let raw = &*superblock.raw;
        let record = raw.as_bytes();
        let mut out = Annotated {
            section: Section::with_bytes("superblock", superblock.offset, record),
            record,
        };
        let label = raw
            .label
            .split(|&byte| byte == 0)
            .next()
            .unwrap_or_default();
        out.add("fsid", &raw.fsid, raw.fsid.to_string());
        out.add("magic", &raw.magic, from_bytes(&raw.magic));
        out.number("generation", &raw.generation);
        out.number("root tree", &raw.root_tree);
        out.number("chunk tree", &raw.chunk_tree);
        out.number("log tree", &raw.log_tree);
        out.size("total bytes", &raw.total_bytes);
        out.size("used bytes", &raw.used_bytes);
        out.number("devices", &raw.devices);
        out.size("sector size", &raw.sector_size);
        out.size("node size", &raw.node_size);
        out.add(
            "incompat flags",
            &raw.features,
            format!("{:#x}", raw.features.get()),
        );
        out.add(
            "checksum type",
            &raw.checksum_type,
            <&str>::from(superblock.checksum),
        );
        out.number("devid", &raw.devid);
        out.add("label", &raw.label, from_bytes(label));
        out.add(
            "metadata uuid",
            &raw.metadata_uuid,
            raw.metadata_uuid.to_string(),
        );
        out.section
    }

    fn root_item(&self, subvolume: &Subvolume) -> Section {
        let item = &subvolume.item;
        let first_copy = self.store.chunks.places(subvolume.item_address).next();
        let offset = first_copy.map_or(0, |place| place.offset);
        let mut out = Annotated {
            section: Section::with_bytes("root item", offset, &subvolume.item_bytes),
            record: item.as_bytes(),
        };
        out.number("generation", &item.generation);
        out.number("root block", &item.address);
        out.add(
            "flags",
            &item.flags,
            format!("{:#x} ({})", item.flags.get(), access(subvolume)),
        );
        out.number("refs", &item.refs);
        out.number("level", &item.level);
        for (name, uuid) in [
            ("uuid", &item.uuid),
            ("parent uuid", &item.parent_uuid),
            ("received uuid", &item.received_uuid),
        ] {
            out.add(name, uuid, uuid.to_string());
        }
        out.number("ctransid", &item.ctransid);
        out.number("otransid", &item.otransid);
        out.number("stransid", &item.stransid);
        out.number("rtransid", &item.rtransid);
        for (name, time) in [("ctime", &item.ctime), ("otime", &item.otime)] {
            match time.seconds.get() {
                0 => out.add(name, time, "none"),
                seconds => out.add(name, time, Timestamp::new(seconds)),
            }
        }
        out.section
    }
}

/// The fields of a manager's file, with the places of their values where those are certain.
fn manager_file(info: &Info) -> Section {
    let mut file = Section::with_bytes(info.file_name, 0, &info.bytes);
    for (n, (name, value)) in info.fields.iter().enumerate() {
        if n < MOST_LOCATED
            && let Some(at) = only_place(&info.bytes, value)
        {
            file.add_at(at..at + value.len(), name.clone(), &**value);
        } else {
            file.add(name.clone(), &**value);
        }
    }
    file
}

/// Where a text lies in a file; `None` if it occurs twice, and could be marked in the wrong place.
fn only_place(bytes: &[u8], text: &str) -> Option<usize> {
    let mut places = memchr::memmem::find_iter(bytes, text);
    let first = places.next()?;
    if places.next().is_some() {
        return None;
    }
    Some(first)
}

fn access(subvolume: &Subvolume) -> &'static str {
    if subvolume.is_read_only() {
        "read-only"
    } else {
        "writable"
    }
}

fn path(subvolume: &Subvolume) -> String {
    match &subvolume.path {
        Ok(path) => format!("/{}", from_bytes(path)),
        Err(_) => "unknown".into(),
    }
}

impl Headers for Arc<Filesystem> {
    fn of_source(&self) -> Result<Header> {
        let mut whole = Section::new("filesystem");
        for member in &self.store.members.0 {
            whole.add(
                format!("devid {}", member.devid),
                member.path.to_string_lossy(),
            );
        }
        whole.add("subvolumes", self.entries.len());
        whole.add("default subvolume", format!("0/{}", self.default));
        whole.add("deleted, not yet cleaned", self.deleted);
        Ok(vec![whole, self.superblock()])
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let Listed { subvolume, info } = &self.entries[ix.get()];
        let mut place = Section::new("subvolume");
        place.add("subvolume id", subvolume.id);
        place.add("path", path(subvolume));
        if let Some(link) = &subvolume.link {
            place.add("container", format!("0/{}", link.container));
        }
        let mut header = vec![place, self.root_item(subvolume)];
        if let Some(info) = info {
            header.push(manager_file(info));
        }
        Ok(header)
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        let Listed { subvolume, info } = &self.entries[ix.get()];
        let mut fields = vec![
            Field::new("path", path(subvolume)),
            Field::new("access", access(subvolume)),
        ];
        let Some(info) = info else {
            return fields;
        };
        let telling = info.fields.iter().filter(|(name, value)| {
            matches!(&**name, "cleanup" | "userdata" | "tags") && !value.is_empty()
        });
        for (name, value) in telling.take(3) {
            fields.push(Field::new(name.clone(), &**value));
        }
        fields
    }

    fn serial(&self, ix: Ix) -> Option<u64> {
        Some(self.entries[ix.get()].subvolume.item.otransid.get())
    }
}
