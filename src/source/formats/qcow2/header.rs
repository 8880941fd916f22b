//! What the inspector shows of an image, with the field names of QEMU's specification.

use super::backing::{Content, Member};
use super::image::{BACKING_FORMAT, DATA_FILE, FEATURES, Image, RECORD_LEN, SnapshotRecord};
use super::images::Images;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section, Value};
use crate::source::toolkit::bytes::{Layout, add_fields, big_endian, in_hex, number, size, time};
use crate::text::{self, listed};
use crate::units::Bytes;

const MOST_EXTENSIONS: usize = 100;

const HEADER: Layout = &[
    ("magic", 4, |_| "QFI\\xfb".into()),
    ("version", 4, number),
    ("backing_file_offset", 8, in_hex),
    ("backing_file_size", 4, number),
    ("cluster_bits", 4, |bits| {
        format!("{bits}, clusters of {}", Bytes::new(1 << bits)).into()
    }),
    ("size", 8, size),
    ("crypt_method", 4, |method| {
        format!(
            "{method}, {}",
            ["none", "AES", "LUKS"]
                .get(method as usize)
                .unwrap_or(&"unknown")
        )
        .into()
    }),
    ("l1_size", 4, number),
    ("l1_table_offset", 8, in_hex),
    ("refcount_table_offset", 8, in_hex),
    ("refcount_table_clusters", 4, number),
    ("nb_snapshots", 4, number),
    ("snapshots_offset", 8, in_hex),
    ("incompatible_features", 8, |bits| flags(bits, &FEATURES)),
    ("compatible_features", 8, |bits| {
        flags(bits, &["lazy refcounts"])
    }),
    ("autoclear_features", 8, |bits| {
        flags(bits, &["bitmaps", "raw external data"])
    }),
    ("refcount_order", 4, number),
    ("header_length", 4, number),
    ("compression_type", 1, |kind| {
        format!(
            "{kind}, {}",
            ["zlib", "zstd"].get(kind as usize).unwrap_or(&"unknown")
        )
        .into()
    }),
];

const ENTRY: Layout = &[
    ("l1_table_offset", 8, in_hex),
    ("l1_size", 4, number),
    ("id_str_size", 2, number),
    ("name_size", 2, number),
    ("date_sec", 4, time),
    ("date_nsec", 4, number),
    ("vm_clock_nsec", 8, number),
    ("vm_state_size", 4, size),
    ("extra_data_size", 4, number),
    ("vm_state_size_large", 8, size),
    ("disk_size", 8, size),
    ("icount", 8, |count| {
        if count == u64::MAX {
            "none".into()
        } else {
            count.into()
        }
    }),
];

fn flags(bits: u64, names: &[&str]) -> Value {
    let set = names
        .iter()
        .enumerate()
        .filter(|(bit, _)| bits >> bit & 1 == 1)
        .map(|(_, name)| name);
    format!("{bits:#x}, {}", listed(set, names.len())).into()
}

impl Headers for std::sync::Arc<Images> {
    fn of_source(&self) -> Result<Header> {
        Ok(self.members.iter().flat_map(file).collect())
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let member = &self.members[self.file_of(ix)];
        Ok(self.record(ix).map_or_else(
            || file(member),
            |record| vec![record_section(&member.name, record)],
        ))
    }

    fn serial(&self, ix: Ix) -> Option<u64> {
        self.record(ix).map(SnapshotRecord::nanoseconds)
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        let Some(record) = self.record(ix) else {
            return vec![match &self.members[self.file_of(ix)].content {
                Content::Image(image, _) => Field::new(
                    "format",
                    format!(
                        "qcow2 v{}, {} clusters",
                        image.number(4, 4),
                        Bytes::new(1 << image.cluster_bits())
                    ),
                ),
                Content::Raw { .. } => Field::new("format", "raw"),
                Content::Foreign(format) => Field::new("format", format.as_str()),
            }];
        };
        let (at, len) = if record.spans()[0].len() >= 8 {
            (RECORD_LEN, 8)
        } else {
            (32, 4)
        };
        let memory = big_endian(&record.bytes, at, len).filter(|&bytes| bytes > 0);
        Vec::from_iter(memory.map(|bytes| Field::new("VM state", Bytes::new(bytes))))
    }
}

fn file(member: &Member) -> Header {
    let mut about = Section::new(&member.name);
    about.add(
        "path",
        text::from_bytes(member.path.as_os_str().as_encoded_bytes()),
    );
    about.add("on disk", member.on_disk);
    match &member.content {
        Content::Image(image, _) => [image_header(&member.name, image)]
            .into_iter()
            .chain(backing_name(image))
            .chain([about])
            .collect(),
        Content::Foreign(format) => {
            about.add("format", format!("{format}, which snaptree does not read"));
            vec![about]
        }
        Content::Raw { len, .. } => {
            about.add("format", "raw: it has no header");
            about.add("length", Bytes::new(*len));
            vec![about]
        }
    }
}

fn image_header(name: &str, image: &Image) -> Section {
    let mut section = Section::with_bytes(format!("Image header of {name}"), 0, &image.head);
    add_fields(&mut section, HEADER, image.header_len);
    for (kind, data) in image.extensions.iter().take(MOST_EXTENSIONS) {
        let words = text::from_bytes(&image.head[data.clone()]).into_owned();
        let length = text::counted(data.len(), "byte");
        let (name, value) = match *kind {
            BACKING_FORMAT => ("backing format".into(), words),
            DATA_FILE => ("external data file".into(), words),
            0x6803_f857 => ("feature names".into(), length),
            0x2385_2875 => ("bitmaps".into(), length),
            0x0537_be77 => ("encryption header".into(), length),
            other => (format!("extension {other:#010x}"), length),
        };
        section.add_at(data.start - 8..data.end, name, value);
    }
    section
}

fn backing_name(image: &Image) -> Option<Section> {
    let (offset, name) = image.backing_name.as_ref()?;
    let mut section = Section::with_bytes("Backing file", *offset, name);
    section.add_at(0..name.len(), "name", text::from_bytes(name));
    Some(section)
}

fn record_section(file: &str, record: &SnapshotRecord) -> Section {
    let [extra, id, name] = record.spans();
    let mut section = Section::with_bytes(
        format!("Snapshot table entry in {file}"),
        record.offset,
        &record.bytes,
    );
    add_fields(&mut section, ENTRY, extra.end);
    section.add_at(id, "id_str", text::from_bytes(record.id()));
    section.add_at(name, "name", text::from_bytes(record.name()));
    section
}
