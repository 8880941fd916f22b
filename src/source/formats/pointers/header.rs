//! What the inspector shows of a store.

use super::finished::Finished;
use super::versions::Label;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section};
use crate::text::listed;

/// A version can have millions of exceptions, and each of them thousands of heirs.
const MOST_EXCEPTIONS: usize = 2000;
const MOST_NAMES: usize = 20;

impl Headers for Finished {
    fn serial(&self, ix: Ix) -> Option<u64> {
        Some(self.store.versions[self.label_of(ix)?].serial)
    }

    fn of_source(&self) -> Result<Header> {
        let store = &self.store;
        let versions = &store.versions;
        let ghosts = versions
            .preorder()
            .into_iter()
            .filter(|&label| versions[label].tag.is_none())
            .count();
        let mut section = Section::new("Store");
        section.add("snapshots", versions.len() - ghosts);
        section.add("ghosts", ghosts);
        section.add("exceptions", store.chunks());
        section.add("store size", self.geometry.bytes(store.chunks() as u64));
        section.add("exception lists", store.lists().len());
        section.add(
            "longest list",
            store.lists().map(<[_]>::len).max().unwrap_or(0),
        );
        Ok(vec![self.origin(), section])
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        Ok(self.label_of(ix).map_or_else(
            || vec![self.origin()],
            |label| vec![self.version(label), self.exceptions(label)],
        ))
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        Vec::from_iter(
            self.label_of(ix)
                .map(|label| Field::new("chunks", self.store.versions[label].addresses.len())),
        )
    }
}

impl Finished {
    fn names(&self, labels: impl Iterator<Item = Label>) -> String {
        listed(
            labels.map(|label| self.store.versions.id(label)),
            MOST_NAMES,
        )
    }

    fn origin(&self) -> Section {
        let mut section = Section::new("Origin");
        section.add("chunks", self.geometry.chunks);
        section.add("chunk size", self.geometry.bytes(1));
        section.add("chunks written", self.store.origin_chunks());
        section.add(
            "root version",
            self.names(self.store.versions.root.into_iter()),
        );
        section
    }

    fn version(&self, label: Label) -> Section {
        let version = &self.store.versions[label];
        let mut section = Section::new("Version");
        section.add("label", label.0);
        match version.tag {
            Some(tag) => section.add("tag", tag.0),
            None => section.add("tag", "none: a ghost"),
        }
        section.add(
            "inherits from",
            version
                .parent
                .map_or_else(|| "origin".into(), |parent| self.store.versions.id(parent)),
        );
        section.add("children", self.names(version.children.iter().copied()));
        section.add("exceptions", version.addresses.len());
        section
    }

    fn exceptions(&self, label: Label) -> Section {
        let mut addresses = Vec::from_iter(self.store.versions[label].addresses.iter().copied());
        addresses.sort_unstable();
        let mut section = Section::new(match addresses.len() {
            0 => "No exceptions: it inherits every chunk".into(),
            1..=MOST_EXCEPTIONS => "Exceptions".into(),
            all => format!("The first {MOST_EXCEPTIONS} of {all} exceptions"),
        });
        for &address in addresses.iter().take(MOST_EXCEPTIONS) {
            if let Some(exception) = self.store.visible(label, address) {
                let value = self.store.value(exception);
                let heirs = self.names(self.store.heirs(label, address));
                section.add(
                    format!("address {address}"),
                    format!(
                        "chunk {}, value {value:#x}, heirs: {heirs}",
                        exception.chunk
                    ),
                );
            }
        }
        section
    }
}
