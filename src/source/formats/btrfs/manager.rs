//! What snapper and Timeshift say about a snapshot.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use quick_xml::events::Event;

use super::file::{self, OutOfReach};
use super::layout::kind;
use super::mounts::Mounts;
use super::store::Store;
use super::subvolumes::{Subvolume, Subvolumes};
use crate::error::Result;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::files;
use crate::text::from_bytes;
use crate::units::{Clock, Timestamp};

/// The tag of a snapper snapshot whose userdata has `important=yes`.
pub(super) const IMPORTANT: &str = "important";
/// The tag of one without a cleanup algorithm, which snapper never deletes by itself.
pub(super) const MANUAL: &str = "manual";

/// The tags that Timeshift gives, one for each reason to take a snapshot.
const TIMESHIFT_LEVELS: [&str; 6] = ["ondemand", "boot", "hourly", "daily", "weekly", "monthly"];

const FIELDS: Limit = Limit::new(10_000, "fields in a snapshot manager's file");

#[derive(Debug, thiserror::Error)]
#[error("it ends before its XML is complete")]
struct Unfinished;

/// The manager that a path suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Manager<'a> {
    /// `N/snapshot`
    Snapper { number: u64, before: &'a [u8] },
    /// `timeshift-btrfs/snapshots/D/V`
    Timeshift { folder: &'a [u8], volume: &'a [u8] },
}

impl<'a> Manager<'a> {
    pub(super) fn of(path: &'a [u8]) -> Option<Self> {
        match Vec::from_iter(path.rsplit(|&byte| byte == b'/').take(4))[..] {
            [volume, folder, b"snapshots", b"timeshift-btrfs"] => {
                Some(Self::Timeshift { folder, volume })
            }
            [last @ b"snapshot", digits, ..] if digits.iter().all(u8::is_ascii_digit) => {
                Some(Self::Snapper {
                    number: str::from_utf8(digits).ok()?.parse().ok()?,
                    before: &path[..path.len() - last.len() - digits.len() - 1],
                })
            }
            _ => None,
        }
    }

    /// The name of the manager's file, which lies beside the subvolume.
    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Snapper { .. } => "info.xml",
            Self::Timeshift { .. } => "info.json",
        }
    }
}

/// A manager's file.
#[derive(Default)]
pub(super) struct Info {
    pub(super) file_name: &'static str,
    pub(super) bytes: Vec<u8>,
    pub(super) fields: Vec<(String, String)>,
    pub(super) name: String,
    pub(super) created: Option<Timestamp>,
    /// `None` if the name tells it.
    pub(super) series: Option<String>,
    /// The other series of which it is a run.
    pub(super) further_series: Vec<String>,
    /// snapper's.
    pub(super) number: Option<u64>,
    /// For a `post`: the number of its `pre`.
    pub(super) pre_number: Option<u64>,
    pub(super) tags: Vec<String>,
}

impl Info {
    /// Reads the manager's file about a subvolume. The result is `None` if the file is absent or out
    /// of reach.
    pub(super) fn read(
        store: &Store,
        all: &Subvolumes,
        subvolume: &Subvolume,
        manager: Manager,
        mounts: &Mounts,
        work: &Budget,
    ) -> Result<Option<Self>> {
        let mut bytes = committed_file(store, all, subvolume, manager, work)?;
        // A manager writes its file after the commit that makes the snapshot, so until the next
        // commit only the running system has it.
        if bytes.as_ref().is_none_or(Vec::is_empty)
            && let Some(fresh) = file_through_mount(subvolume, manager, mounts)
        {
            work.spend(fresh.len())?;
            bytes = Some(fresh);
        }
        bytes.map(|bytes| Self::parse(manager, bytes)).transpose()
    }

    pub(super) fn parse(manager: Manager, bytes: Vec<u8>) -> Result<Self> {
        let mut info = Self {
            file_name: manager.file_name(),
            ..Self::default()
        };
        match manager {
            Manager::Snapper { number, .. } => info.read_snappers(number, xml_fields(&bytes)?),
            Manager::Timeshift { folder, volume } => {
                let place = [folder, volume].join(&b'/');
                info.read_timeshifts(&from_bytes(&place), json_fields(&bytes)?);
            }
        }
        info.bytes = bytes;
        Ok(info)
    }

    fn read_snappers(&mut self, number: u64, fields: Vec<(String, String)>) {
        let role = match field(&fields, "type") {
            role @ ("pre" | "post") => role,
            _ => "",
        };
        self.name = words(&[&number.to_string(), role, field(&fields, "description")]);
        self.number = Some(number);
        if role == "post" {
            self.pre_number = field(&fields, "pre_num").trim().parse().ok();
        }
        let date = field(&fields, "date").trim().parse().ok();
        self.created = date.and_then(|date| Clock::utc().instant(date));
        let cleanup = field(&fields, "cleanup").trim();
        if cleanup == "timeline" {
            self.series = Some(cleanup.into());
        }
        self.tags = vec![if cleanup.is_empty() { MANUAL } else { cleanup }.into()];
        if fields
            .iter()
            .any(|(name, value)| name == "userdata" && value == "important=yes")
        {
            self.tags.push(IMPORTANT.into());
        }
        self.fields = fields;
    }

    /// `place` is the snapshot's folder and subvolume.
    fn read_timeshifts(&mut self, place: &str, fields: Vec<(String, String)>) {
        self.name = words(&[place, field(&fields, "comments")]);
        self.created = field(&fields, "created").parse().ok().map(Timestamp::new);
        let tags = field(&fields, "tags").split_whitespace();
        self.tags = tags.map(String::from).collect();
        let daily = self.tags.iter().find(|&tag| tag == "daily");
        let series = daily.or(self.tags.first()).cloned().unwrap_or_default();
        self.further_series = TIMESHIFT_LEVELS
            .into_iter()
            .map(String::from)
            .filter(|level| *level != series && self.tags.contains(level))
            .collect();
        self.series = Some(series);
        self.fields = fields;
    }
}

/// The value of the first field with this name, or the empty text if there is none.
fn field<'a>(fields: &'a [(String, String)], name: &str) -> &'a str {
    let found = fields.iter().find(|(own, _)| own == name);
    found.map_or("", |(_, value)| value)
}

/// Joins the parts that are not empty.
fn words(parts: &[&str]) -> String {
    Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join(" ")
}

/// A manager's file as the last commit has it; `None` if it is absent or out of reach.
fn committed_file(
    store: &Store,
    all: &Subvolumes,
    subvolume: &Subvolume,
    manager: Manager,
    work: &Budget,
) -> Result<Option<Vec<u8>>> {
    let Some(link) = &subvolume.link else {
        return Ok(None);
    };
    let Some(container) = all.position(link.container) else {
        return Ok(None);
    };
    let tree = store.tree(all.all[container].root());
    let found = tree.lookup(link.directory, manager.file_name().as_bytes())?;
    let target = found.map(|entry| entry.location.get());
    let Some(inode) = target.filter(|key| key.kind == kind::INODE) else {
        return Ok(None);
    };
    match file::read(tree, inode.object, work) {
        Err(error) if error.is::<OutOfReach>() => Ok(None),
        bytes => bytes.map(Some),
    }
}

fn file_through_mount(subvolume: &Subvolume, manager: Manager, mounts: &Mounts) -> Option<Vec<u8>> {
    let inside = Path::new("/").join(OsStr::from_bytes(subvolume.known_path()));
    let way = mounts.way_to(&inside.with_file_name(manager.file_name()))?;
    files::read_unnoticed(&way, file::FILE_LEN).ok()
}

/// The elements in the outermost one. `userdata`, which has a key and a value, reads `key=value`.
fn xml_fields(bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let mut reader = quick_xml::Reader::from_str(str::from_utf8(bytes)?);
    let mut fields: Vec<(String, String)> = Vec::new();
    let mut is_inside = false;
    loop {
        match reader.read_event()? {
            Event::Start(_) if !is_inside => is_inside = true,
            Event::Start(start) => {
                fields.push((start.name().0.into(), text_until_end(&mut reader)?))
            }
            Event::End(_) => return Ok(fields),
            Event::Eof => return Err(Unfinished.into()),
            _ => {}
        }
        FIELDS.check(fields.len())?;
    }
}

/// Reads the rest of an element, and returns its text. If there are elements in it, their texts take
/// the place of its own, joined by `=`.
fn text_until_end(reader: &mut quick_xml::Reader<&[u8]>) -> Result<String> {
    // The element's own text, and then that of each element in it.
    let mut texts = vec![String::new()];
    let mut depth = 0;
    loop {
        let piece = match reader.read_event()? {
            Event::Text(text) => text.into_inner(),
            Event::CData(text) => text.into_inner(),
            Event::GeneralRef(name) => quick_xml::escape::unescape(&format!("&{};", &*name))?
                .into_owned()
                .into(),
            Event::Start(_) => {
                depth += 1;
                texts.push(String::new());
                continue;
            }
            Event::End(_) if depth == 0 => {
                let first = if texts.len() > 1 { 1 } else { 0 };
                return Ok(texts[first..].join("="));
            }
            Event::End(_) => {
                depth -= 1;
                continue;
            }
            Event::Eof => return Err(Unfinished.into()),
            _ => continue,
        };
        let own = if depth == 0 { 0 } else { texts.len() - 1 };
        texts[own].push_str(&piece);
    }
}

fn json_fields(bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let object: BTreeMap<String, serde_json::Value> = serde_json::from_slice(bytes)?;
    FIELDS.check(object.len())?;
    Ok(object
        .into_iter()
        .map(|(name, value)| (name, json_text(value)))
        .collect())
}

fn json_text(value: serde_json::Value) -> String {
    match value {
        serde_json::Value::String(text) => text,
        serde_json::Value::Null => String::new(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn snappers_file_is_decoded_and_must_be_whole() {
        let manager = Manager::of(b"@/.snapshots/5/snapshot").unwrap();
        assert_eq!(
            manager,
            Manager::Snapper {
                number: 5,
                before: b"@/.snapshots/"
            }
        );
        let xml = "<snapshot><type>post</type><pre_num>4</pre_num><description>R&amp;D &#xE9;</description>\
            <userdata><key>important</key><value>yes</value></userdata></snapshot>";
        let info = Info::parse(manager, xml.into()).unwrap();
        assert_eq!(
            (&*info.name, &*info.fields[3].1),
            ("5 post R&D é", "important=yes")
        );
        assert_eq!(info.tags, ["manual", "important"]);
        assert_eq!(info.pre_number, Some(4));
        assert!(Info::parse(manager, "<a>".repeat(300_000).into()).is_err());
    }
}
