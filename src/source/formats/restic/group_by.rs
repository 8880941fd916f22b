//! `--group-by`: which snapshots form one chain, and what that chain is called.

use std::str::FromStr;

use super::snapshot::Snapshot;
use crate::forest::Provenance;

/// A name for people has at most this many paths in full, or else two of them.
const MOST_PATHS_SHOWN: usize = 4;
const PATHS_BEFORE_COUNT: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GroupBy {
    host: bool,
    paths: bool,
    tags: bool,
}

impl Default for GroupBy {
    fn default() -> Self {
        Self {
            host: true,
            paths: true,
            tags: false,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("expected any of host, paths and tags, with commas, or '' for one chain")]
pub(super) struct NotAGrouping;

impl FromStr for GroupBy {
    type Err = NotAGrouping;

    fn from_str(text: &str) -> Result<Self, NotAGrouping> {
        let mut by = Self {
            host: false,
            paths: false,
            tags: false,
        };
        for word in text.split(',') {
            match word.trim() {
                "host" | "hosts" => by.host = true,
                "path" | "paths" => by.paths = true,
                "tag" | "tags" => by.tags = true,
                "" => {}
                _ => return Err(NotAGrouping),
            }
        }
        Ok(by)
    }
}

impl GroupBy {
    /// The parts of a snapshot that decide which chain it is in.
    pub(super) fn group_of(self, snapshot: &Snapshot) -> Group<'_> {
        let mut group = Group::default();
        if self.host {
            group.host = Some(&snapshot.fields.hostname);
        }
        if self.paths {
            group.paths = Some(&snapshot.fields.paths);
        }
        if self.tags {
            group.tags = Some(&snapshot.sorted_tags);
        }
        group
    }
}

/// What the snapshots of one chain have in common. A part that is not grouped by is `None`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group<'a> {
    host: Option<&'a str>,
    paths: Option<&'a [String]>,
    tags: Option<&'a [String]>,
}

impl Group<'_> {
    /// The id, as in `group:HOST:PATH,PATH:TAG,TAG`. Whatever could be taken for one of its signs is
    /// escaped.
    pub(super) fn id(&self) -> String {
        let mut parts = Vec::new();
        if let Some(host) = self.host {
            parts.push(escape(host, &[':']));
        }
        if let Some(paths) = self.paths {
            parts.push(escape_list(paths, &[',']));
        }
        if let Some(tags) = self.tags {
            parts.push(escape_list(tags, &[',', ':']));
        }
        format!("group:{}", parts.join(":"))
    }

    /// The name for people, as in `HOST:PATH,PATH:TAG,TAG`.
    pub(super) fn name(&self) -> String {
        self.name_with(self.paths.map(|paths| paths.join(",")))
    }

    /// The name with fewer paths, as in `box:/a,/b and 58 more`; `None` if the name is short enough.
    pub(super) fn short_name(&self) -> Option<String> {
        let paths = self.paths.filter(|paths| paths.len() > MOST_PATHS_SHOWN)?;
        let (shown, others) = paths.split_at(PATHS_BEFORE_COUNT);
        let paths = format!("{} and {} more", shown.join(","), others.len());
        Some(self.name_with(Some(paths)))
    }

    fn name_with(&self, paths: Option<String>) -> String {
        let tags = self.tags.map(|tags| match tags {
            [] => "untagged".into(),
            _ => tags.join(","),
        });
        let parts = [self.host.map(String::from), paths, tags];
        let parts = Vec::from_iter(parts.into_iter().flatten());
        if parts.is_empty() {
            return "all snapshots".into();
        }
        parts.join(":")
    }

    pub(super) fn provenance(&self) -> Provenance {
        Provenance {
            host: self.host.map(String::from),
            paths: self.paths.unwrap_or_default().into(),
        }
    }
}

fn escape_list(texts: &[String], signs: &[char]) -> String {
    Vec::from_iter(texts.iter().map(|text| escape(text, signs))).join(",")
}

/// Writes `%` and these signs as in a URL.
fn escape(text: &str, signs: &[char]) -> String {
    let mut escaped = text.replace('%', "%25");
    for &sign in signs {
        escaped = escaped.replace(sign, &format!("%{:02X}", u32::from(sign)));
    }
    escaped
}

#[test]
fn a_group_is_named_by_the_parts_that_it_is_grouped_by() {
    let json = br#"{"time": "2024-01-01T00:00:00Z", "hostname": "h:1", "tags": ["z", "a:b"],
        "paths": ["/e", "/d", "/c", "/b,%", "/a"]}"#;
    let snapshot = Snapshot::parse(json, Some(Default::default())).unwrap();
    let group = |text: &str| text.parse::<GroupBy>().unwrap().group_of(&snapshot);
    let all = group("tags,paths,host");
    assert_eq!(all.id(), "group:h%3A1:/a,/b%2C%25,/c,/d,/e:a%3Ab,z");
    assert_eq!(all.short_name().unwrap(), "h:1:/a,/b,% and 3 more:a:b,z");
    assert_eq!([group("host").name(), group("").id()], ["h:1", "group:"]);
    assert!("label".parse::<GroupBy>().is_err());
}
