//! The ids and names of all objects, in one string.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Ix;

/// Where one object's id and name lie in the text. An id starts where the label before it ends.
#[derive(Clone, Copy)]
struct Label {
    id_end: u32,
    /// A name that is the tail of its id, as most are, is not stored again.
    name_start: u32,
    end: u32,
}

/// A dataset or an image: what snapshot names are unique in, and schedules run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scope(u32);

impl Scope {
    /// Scopes are numbered from 0 in the order in which they were opened.
    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

/// Where a backup was made, and of what.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Provenance {
    pub host: Option<String>,
    pub paths: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Labels {
    text: String,
    labels: Vec<Label>,
    pub(super) captions: HashMap<Ix, String>,
    pub(super) series_keys: HashMap<Ix, Box<str>>,
    pub(super) further_series: HashMap<Ix, Vec<String>>,
    pub(super) repeats: HashSet<Ix>,
    pub(super) tags: HashMap<Ix, Vec<String>>,
    pub(super) provenances: HashMap<Ix, Arc<Provenance>>,
    pub(super) numbers: HashMap<Ix, u64>,
    /// By object, or empty.
    scopes: Vec<Scope>,
    pub(super) scope_captions: HashMap<Scope, String>,
    pub(super) scope_names: Vec<Box<str>>,
}

impl Labels {
    pub(super) fn with_capacity(objects: usize, text: usize) -> Self {
        Self {
            text: String::with_capacity(text),
            labels: Vec::with_capacity(objects),
            ..Self::default()
        }
    }

    pub(crate) fn open_scope(&mut self, name: &str) -> Scope {
        self.scope_names.push(name.into());
        Scope(self.scope_names.len() as u32 - 1)
    }

    pub(super) fn scope(&self, ix: Ix) -> Option<Scope> {
        self.scopes.get(ix.get()).copied()
    }

    pub(super) fn scopes(&self) -> impl Iterator<Item = Scope> {
        (0..self.scope_names.len() as u32).map(Scope)
    }

    pub(super) fn scope_name(&self, scope: Scope) -> &str {
        &self.scope_names[scope.0 as usize]
    }

    /// Adds the next object's id and name.
    pub(crate) fn push(&mut self, id: &str, name: &str) {
        self.text.push_str(id);
        let id_end = self.text.len();
        if !id.ends_with(name) {
            self.text.push_str(name);
        }
        self.end_label(id_end, name);
    }

    /// Adds the next object's label, where the id is `parts` followed by the name.
    pub(crate) fn push_parts<const N: usize>(&mut self, parts: [&str; N], name: &str) {
        self.text.extend(parts);
        self.text.push_str(name);
        self.end_label(self.text.len(), name);
    }

    /// Records a label whose text has just been added, and ends with `name`.
    fn end_label(&mut self, id_end: usize, name: &str) {
        if let Some(last_scope) = self.scope_names.len().checked_sub(1) {
            self.scopes.push(Scope(last_scope as u32));
        }
        let end = self.text.len() as u32;
        self.labels.push(Label {
            id_end: id_end as u32,
            name_start: end - name.len() as u32,
            end,
        });
    }

    pub(super) fn id(&self, ix: Ix) -> &str {
        let start = match ix.get() {
            0 => 0,
            position => self.labels[position - 1].end,
        };
        self.slice(start..self.labels[ix.get()].id_end)
    }

    pub(super) fn name(&self, ix: Ix) -> &str {
        let label = self.labels[ix.get()];
        self.slice(label.name_start..label.end)
    }

    fn slice(&self, range: Range<u32>) -> &str {
        &self.text[range.start as usize..range.end as usize]
    }
}
