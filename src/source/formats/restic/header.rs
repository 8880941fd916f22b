//! The fields of the repository, of a snapshot and of a group. No key is among them.

use std::sync::Arc;

use super::repo::{FileKind, Repo};
use super::seal::Unpacker;
use super::snapshot::{self, Fields, Snapshot, Summary};
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Provenance, Section};
use crate::text::listed;
use crate::units::{Bytes, Clock};

/// How many of a snapshot's paths, tags or patterns a header lists.
const MOST_LISTED: usize = 1000;

pub(super) struct Repository {
    pub(super) repo: Arc<Repo>,
    pub(super) counts: Vec<(&'static str, usize)>,
}

pub(super) struct Catalogue {
    /// By object; `None` for a group.
    pub(super) snapshots: Arc<[Option<Snapshot>]>,
    /// `None` for a listing.
    pub(super) repository: Option<Repository>,
}

impl Catalogue {
    fn section(&self, snapshot: &Snapshot) -> Result<Section> {
        let Some(Repository { repo, .. }) = &self.repository else {
            return Ok(Section::new("snapshot"));
        };
        repo.read(
            FileKind::Snapshot,
            snapshot.id,
            snapshot::FILE_LEN,
            &Unpacker::default(),
            |json| Ok(Section::with_bytes("snapshot, unsealed", 0, json)),
        )
    }
}

/// Adds a field that is not empty, with the place of its text in the section's JSON.
fn add_text(section: &mut Section, key: &'static str, text: &str) {
    let needle = format!("\"{key}\":\"{text}\"");
    match memchr::memmem::find(&section.bytes, needle.as_bytes()) {
        _ if text.is_empty() => {}
        Some(at) => section.add_at(at..at + needle.len(), key, text),
        None => section.add(key, text),
    }
}

fn add_list(section: &mut Section, name: &'static str, texts: &[String]) {
    for text in texts.iter().take(MOST_LISTED) {
        section.add(name, &**text);
    }
    if texts.len() > MOST_LISTED {
        section.add(name, format!("and {} more", texts.len() - MOST_LISTED));
    }
}

fn add_fields(section: &mut Section, fields: &Fields, tags: &[String]) {
    add_text(section, "time", &fields.time);
    for (key, id) in [
        ("tree", fields.tree),
        ("parent", fields.parent),
        ("original", fields.original),
    ] {
        if let Some(id) = id {
            add_text(section, key, &id.to_string());
        }
    }
    add_text(section, "hostname", &fields.hostname);
    add_text(section, "username", &fields.username);
    add_list(section, "path", &fields.paths);
    add_list(section, "tag", tags);
    add_list(section, "exclude", &fields.excludes);
    add_text(section, "program_version", &fields.program_version);
    add_text(section, "label", &fields.label);
    add_text(section, "description", &fields.description);
    if let Some(delete) = &fields.delete {
        add_text(section, "delete", delete.get());
    }
}

fn summary_section(summary: &Summary) -> Section {
    let mut section = Section::new("summary of the backup");
    for (name, count) in [
        ("files_new", summary.files_new),
        ("files_changed", summary.files_changed),
        ("total_files_processed", summary.total_files_processed),
    ] {
        if let Some(count) = count {
            section.add(name, count);
        }
    }
    for (name, bytes) in [
        ("total_bytes_processed", summary.total_bytes_processed),
        ("data_added", summary.data_added()),
    ] {
        if let Some(bytes) = bytes {
            section.add(name, Bytes::new(bytes));
        }
    }
    section
}

fn group_section(forest: &Forest, ix: Ix) -> Section {
    let mut section = Section::new("group");
    if let Some(Provenance { host, paths }) = forest.provenance(ix) {
        if let Some(host) = host {
            section.add("hostname", &**host);
        }
        add_list(&mut section, "path", paths);
    }
    section.add("snapshots", forest.lineage(ix).count() - 1);
    section
}

impl Headers for Catalogue {
    fn of_source(&self) -> Result<Header> {
        let mut whole = Section::new(if self.repository.is_some() {
            "repository"
        } else {
            "list of snapshots"
        });
        whole.add("snapshots", self.snapshots.iter().flatten().count());
        let Some(Repository { repo, counts }) = &self.repository else {
            return Ok(vec![whole]);
        };
        for &(name, count) in counts {
            whole.add(name, count);
        }
        let mut config = Section::with_bytes("config, unsealed", 0, &repo.config.json);
        config.add("version", repo.config.version);
        add_text(&mut config, "id", &repo.config.id);
        add_text(
            &mut config,
            "chunker_polynomial",
            &repo.config.chunker_polynomial,
        );
        let mut header = vec![whole, config];
        for lock in repo.locks()? {
            let mut section = Section::new(if lock.is_fresh(Clock::utc().now()) {
                "lock"
            } else {
                "stale lock"
            });
            if let Some(time) = lock.time() {
                section.add("time", time);
            }
            section.add("exclusive", if lock.exclusive { "yes" } else { "no" });
            section.add("hostname", lock.hostname);
            section.add("pid", lock.pid);
            header.push(section);
        }
        Ok(header)
    }

    fn of_object(&self, forest: &Forest, ix: Ix) -> Result<Header> {
        let Some(snapshot) = &self.snapshots[ix.get()] else {
            return Ok(vec![group_section(forest, ix)]);
        };
        let mut own = self.section(snapshot)?;
        add_fields(&mut own, &snapshot.fields, forest.tags(ix));
        let mut header = vec![own];
        if let Some(summary) = &snapshot.fields.summary {
            header.push(summary_section(summary));
        }
        Ok(header)
    }

    fn highlights(&self, forest: &Forest, ix: Ix) -> Vec<Field> {
        let mut all = Vec::new();
        if let Some(Provenance { host, paths }) = forest.provenance(ix) {
            if let Some(host) = host {
                all.push(Field::new("host", &**host));
            }
            if !paths.is_empty() {
                all.push(Field::new("paths", listed(paths, 5)));
            }
        }
        if !forest.tags(ix).is_empty() {
            all.push(Field::new("tags", listed(forest.tags(ix), 10)));
        }
        all
    }
}
