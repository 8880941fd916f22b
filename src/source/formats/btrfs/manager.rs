//! What snapper, Timeshift and btrbk say about a snapshot.

use std::collections::BTreeMap;

use jiff::civil::{Date, DateTime};
use quick_xml::events::Event;

use super::file::{self, OutOfReach};
use super::layout::kind;
use super::store::Store;
use super::subvolumes::{Subvolume, Subvolumes};
use crate::error::Result;
use crate::limit::{Budget, Limit};
use crate::text::from_bytes;
use crate::units::{Clock, Timestamp};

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

    /// It lies beside the subvolume.
    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Snapper { .. } => "info.xml",
            Self::Timeshift { .. } => "info.json",
        }
    }
}

/// A manager's file.
pub(super) struct Info {
    pub(super) file_name: &'static str,
    pub(super) bytes: Vec<u8>,
    pub(super) fields: Vec<(String, String)>,
    pub(super) name: String,
    pub(super) created: Option<Timestamp>,
    /// `None` if the name tells it.
    pub(super) series: Option<String>,
    /// snapper's.
    pub(super) number: Option<u64>,
}

impl Info {
    /// `None` if the file is absent or out of reach.
    pub(super) fn read(
        store: &Store,
        all: &Subvolumes,
        subvolume: &Subvolume,
        manager: Manager,
        work: &Budget,
    ) -> Result<Option<Self>> {
        let place = subvolume
            .link
            .as_ref()
            .and_then(|link| Some((all.position(link.container)?, link.directory)));
        let Some((container, directory)) = place else {
            return Ok(None);
        };
        let tree = store.tree(all.all[container].root());
        let found = tree.lookup(directory, manager.file_name().as_bytes())?;
        let Some(inode) = found.filter(|key| key.kind == kind::INODE) else {
            return Ok(None);
        };
        match file::read(tree, inode.object, work) {
            Err(error) if error.is::<OutOfReach>() => Ok(None),
            bytes => Self::parse(manager, bytes?).map(Some),
        }
    }

    pub(super) fn parse(manager: Manager, bytes: Vec<u8>) -> Result<Self> {
        let fields = match manager {
            Manager::Snapper { .. } => xml_fields(&bytes)?,
            Manager::Timeshift { .. } => json_fields(&bytes)?,
        };
        let field = |name: &str| {
            fields
                .iter()
                .find(|(own, _)| own == name)
                .map_or("", |(_, value)| value)
        };
        let words = |parts: &[&str]| {
            Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join(" ")
        };
        let (name, created, series, number) = match manager {
            Manager::Snapper { number, .. } => {
                let role = Some(field("type")).filter(|role| matches!(*role, "pre" | "post"));
                let date = field("date").trim().parse().ok();
                (
                    words(&[
                        &number.to_string(),
                        role.unwrap_or_default(),
                        field("description"),
                    ]),
                    date.and_then(|date| Clock::utc().instant(date)),
                    Some("timeline").filter(|&cleanup| cleanup == field("cleanup")),
                    Some(number),
                )
            }
            Manager::Timeshift { folder, volume } => {
                let tags = field("tags").split_whitespace();
                let tag = tags
                    .clone()
                    .filter(|&tag| tag == "daily")
                    .chain(tags)
                    .next();
                (
                    words(&[
                        &from_bytes(&[folder, volume].join(&b'/')),
                        field("comments"),
                    ]),
                    field("created").parse().ok().map(Timestamp::new),
                    Some(tag.unwrap_or_default()),
                    None,
                )
            }
        };
        let series = series.map(String::from);
        Ok(Self {
            file_name: manager.file_name(),
            bytes,
            fields,
            name,
            created,
            series,
            number,
        })
    }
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
                return Ok(texts[usize::from(texts.len() > 1)..].join("="));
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
    let text = |value| match value {
        serde_json::Value::String(text) => text,
        serde_json::Value::Null => String::new(),
        other => other.to_string(),
    };
    Ok(object
        .into_iter()
        .map(|(name, value)| (name, text(value)))
        .collect())
}

/// The time in the suffix that btrbk gives a name, such as `.20240501T0005_1`.
pub(super) fn btrbk_time(path: &[u8], clock: &Clock) -> Option<Timestamp> {
    let suffix = &path[memchr::memrchr(b'.', path)? + 1..];
    let suffix = str::from_utf8(suffix).ok()?;
    let is_count = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let stamp = suffix
        .split_once('_')
        .filter(|(_, count)| is_count(count))
        .map_or(suffix, |(stamp, _)| stamp);
    match stamp.len() {
        8 if is_count(stamp) => clock.instant(Date::strptime("%Y%m%d", stamp).ok()?.into()),
        13 => clock.instant(DateTime::strptime("%Y%m%dT%H%M", stamp).ok()?),
        20 => Some(Timestamp::new(
            jiff::Timestamp::strptime("%Y%m%dT%H%M%S%z", stamp)
                .ok()?
                .as_second(),
        )),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn btrbk_has_three_ways_to_write_a_time() {
        let clock = Clock::utc().in_zone("CET-1");
        let time = |name: &str| btrbk_time(name.as_bytes(), &clock).map(Timestamp::get);
        assert_eq!(time("a.b/home.20240501"), Some(1_714_518_000));
        assert_eq!(time("home.20240501T0005_2"), Some(1_714_518_300));
        assert_eq!(time("home.20240501T000507-0200"), Some(1_714_529_107));
        for name in ["home", "home.20241301", "home.20240501_", "a.20240501/b"] {
            assert_eq!(time(name), None, "{name}");
        }
    }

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
        let xml = "<snapshot><type>post</type><description>R&amp;D &#xE9;</description>\
            <userdata><key>important</key><value>yes</value></userdata></snapshot>";
        let info = Info::parse(manager, xml.into()).unwrap();
        assert_eq!(
            (&*info.name, &*info.fields[2].1),
            ("5 post R&D é", "important=yes")
        );
        assert!(Info::parse(manager, "<a>".repeat(300_000).into()).is_err());
    }
}
