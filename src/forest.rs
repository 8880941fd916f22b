//! The model that every format is read into: objects in a flat store, linked by index.
//!
//! A reader fills a [`Draft`] and links it into a [`Forest`], in which parent links never loop.
//! Chains are tens of thousands deep, so nothing here or elsewhere recurses along one.

mod contents;
mod conventions;
mod draft;
mod family;
mod file_data;
mod file_units;
mod header;
mod inodes;
mod labels;
mod lookup;
mod object;
mod problems;
mod reclaim;
mod removal;
mod restraints;
mod retention;
mod sideline;

use std::fmt::Display;
use std::ops::Index;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

pub(crate) use contents::{
    Body, Closed, Contents, Dir, EntryType, FileType, Item, LeftOut, Setting,
};
pub(crate) use conventions::{Conventions, IdStyle};
pub(crate) use draft::{Draft, LabelRoom};
use family::Children;
pub(crate) use file_data::{Assurance, FileData, Mounted, MountedPlace, Sink, WantedFile};
pub(crate) use file_units::{
    Content, ContentId, FileUnits, HolderTable, SetId, Survey, Unit, UnitId,
};
pub(crate) use header::{Field, Header, Headers, Section, Value};
pub(crate) use inodes::{FileId, FileInodes, Inode};
use labels::Labels;
pub(crate) use labels::{Provenance, Scope};
pub(crate) use lookup::{Finder, LookupError, Selector, Shortening};
pub(crate) use object::{Ix, Kind, Object};
pub(crate) use problems::{Problem, Problems};
pub(crate) use reclaim::{
    Caveat, ExactReclaim, Freed, Guess, HolderSet, Joint, Largest, Reclaim, SharingBuilder,
    VisitGroup,
};
pub(crate) use removal::{Removal, Script, Word, plain_path};
pub(crate) use restraints::{Bundles, Nesting, Obstacle, Protection};
pub(crate) use retention::{
    Count, NotACount, NotWithin, Policy, Reason, Reasons, Retention, TagList, Thinning, Timeline,
    Within,
};
pub(crate) use sideline::Sideline;

use crate::text::listed;
use crate::units::{Bytes, Timestamp};

/// The versions that a delta leads from and to, as far as they are in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DeltaEnds {
    pub delta: Ix,
    pub from: Option<Ix>,
    pub to: Option<Ix>,
    /// Whether every end that it has is in the source. One from scratch has no start.
    pub is_whole: bool,
}

/// What a source was saved without, though it could have had it.
pub(crate) struct MissingFields {
    /// `creation, written`
    pub what: String,
    /// The command that has it.
    pub remedy: String,
    pub hides_ratio: bool,
}

/// A figure about the whole source that only some formats have.
#[derive(Debug)]
pub(crate) struct Fact {
    /// The key in JSON.
    pub key: &'static str,
    pub label: &'static str,
    /// `None` if damage hides it.
    pub value: Option<Value>,
}

/// What a format offers beyond objects and links.
#[derive(Default)]
pub(crate) struct Capabilities {
    pub headers: Option<Box<dyn Headers>>,
    pub reclaim: Option<Box<dyn Reclaim>>,
    pub exact_reclaim: Option<Box<dyn ExactReclaim>>,
    pub contents: Option<Arc<dyn Contents>>,
    pub file_units: Option<Arc<dyn FileUnits>>,
    pub file_inodes: Option<FileInodes>,
    pub file_data: Option<Arc<dyn FileData>>,
    pub mounted: Option<Box<dyn Mounted>>,
    pub removal: Option<Box<dyn Removal>>,
    pub retention: Option<Box<dyn Retention>>,
    pub selector: Option<Box<dyn Selector>>,
}

impl Capabilities {
    /// Whether the source can be asked for more than its bounds.
    pub(crate) fn can_be_asked(&self) -> bool {
        self.exact_reclaim.is_some()
    }
}

/// Every object of one source.
pub(crate) struct Forest {
    objects: Vec<Object>,
    labels: Labels,
    children: OnceLock<Children>,
    /// Whether the reader added every parent before its children.
    is_top_down: bool,
    pub conventions: Conventions,
    pub problems: Problems,
    /// What a person should know about the source, though it is no damage.
    pub remarks: Vec<String>,
    pub facts: Vec<Fact>,
    /// What to know about any figure of reclaim.
    pub reclaim_note: Option<String>,
    /// What to say if snapshots look grouped by something that changes with each run.
    pub grouping_advice: Option<String>,
    pub obstacles: HashMap<Ix, Obstacle>,
    pub protections: HashMap<Ix, Protection>,
    pub sidelined: HashMap<Ix, Sideline>,
    pub bundles: Bundles,
    pub nestings: Vec<Nesting>,
    pub delta_ends: Vec<DeltaEnds>,
    pub missing_fields: Option<MissingFields>,
    /// Whether its sizes are rounded.
    pub is_approximate: bool,
    /// Whether it shows a system as it is now, unlike a file that was saved at some time.
    pub is_live: bool,
    /// The scopes in which the order of the snapshots is not known.
    pub unordered: HashSet<Scope>,
    /// The folders that are the source, in which nothing may be saved.
    pub folders: Vec<PathBuf>,
    pub capabilities: Capabilities,
}

impl Forest {
    pub(crate) fn len(&self) -> usize {
        self.objects.len()
    }

    /// Gives every object, in the order in which the reader added them.
    pub(crate) fn indices(
        &self,
    ) -> impl DoubleEndedIterator<Item = Ix> + ExactSizeIterator + Clone + use<> {
        (0..self.len()).map(Ix::new)
    }

    pub(crate) fn has_hash_ids(&self) -> bool {
        self.conventions.ids == IdStyle::Hashes
    }

    /// Gives an object's stable handle, which is unique in the source.
    pub(crate) fn id(&self, ix: Ix) -> &str {
        self.labels.id(ix)
    }

    /// Gives what a message calls an object: the id, or a shorter form of one that is a hash or very long.
    pub(crate) fn short_id(&self, ix: Ix) -> &str {
        match self[ix].kind {
            Kind::Snapshot if self.has_hash_ids() => self.name(ix),
            Kind::Volume if self.has_hash_ids() => self.caption(ix).unwrap_or(self.id(ix)),
            _ => self.id(ix),
        }
    }

    /// Gives an object's short label for people.
    pub(crate) fn name(&self, ix: Ix) -> &str {
        self.labels.name(ix)
    }

    /// Gives what a row shows, if the name alone would say too little.
    pub(crate) fn caption(&self, ix: Ix) -> Option<&str> {
        self.labels.captions.get(&ix).map(String::as_str)
    }

    /// Gives what tells the job that made a snapshot, if its name does not.
    pub(crate) fn series_key(&self, ix: Ix) -> Option<&str> {
        self.labels.series_keys.get(&ix).map(|key| &**key)
    }

    /// Gives the keys of the other series of which a snapshot is a run too. Timeshift takes one snapshot
    /// when an hourly and a daily one are due at once.
    pub(crate) fn further_series(&self, ix: Ix) -> &[String] {
        let keys = self.labels.further_series.get(&ix);
        keys.map_or(&[], Vec::as_slice)
    }

    /// Tells when a snapshot's data was saved. `None` for any other object, and for a snapshot whose time
    /// proves no backup.
    pub(crate) fn backup_time(&self, ix: Ix) -> Option<Timestamp> {
        let is_backup = matches!(self.sidelined.get(&ix), None | Some(Sideline::Abandoned));
        if self[ix].kind == Kind::Snapshot && is_backup {
            self[ix].created
        } else {
            None
        }
    }

    /// Whether a snapshot is another form of an earlier one, and so no run of its own.
    pub(crate) fn is_repeat(&self, ix: Ix) -> bool {
        self.labels.repeats.contains(&ix)
    }

    /// Gives the labels that a user or a job has given a snapshot.
    pub(crate) fn tags(&self, ix: Ix) -> &[String] {
        self.labels.tags.get(&ix).map_or(&[], Vec::as_slice)
    }

    /// Gives the host and the paths that a backup is of.
    pub(crate) fn provenance(&self, ix: Ix) -> Option<&Provenance> {
        self.labels.provenances.get(&ix).map(|shared| &**shared)
    }

    /// Whether an object's id only starts with this text, which is an id of its own.
    pub(crate) fn is_other_id(&self, ix: Ix, text: &str) -> bool {
        self.conventions.ids == IdStyle::Numbered
            && text.ends_with(|c: char| c.is_ascii_digit())
            && self.id(ix).len() > text.len()
            && self.id(ix).starts_with(text)
    }

    /// Tells whether a number means an object, and gives `None` for any other text. Where snapshots
    /// go by numbers, a text of digits alone means one of them, whole: `12` is not short for `120`.
    pub(crate) fn has_number(&self, ix: Ix, text: &str) -> Option<bool> {
        let numbers = &self.labels.numbers;
        if numbers.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Some(match numbers.get(&ix) {
            Some(&number) => text.parse() == Ok(number),
            None => self.name(ix) == text,
        })
    }

    /// Whether an object is a snapshot that can be deleted as such. A backing file is none: it counts
    /// as a snapshot, but has no time, and is the whole of its scope.
    pub(crate) fn is_deletable_snapshot(&self, ix: Ix) -> bool {
        if self[ix].kind != Kind::Snapshot {
            return false;
        }
        self[ix].created.is_some()
            || self
                .scope(ix)
                .is_none_or(|scope| self.scope_name(scope) != self.id(ix))
    }

    /// Gives every [snapshot that can be deleted](Self::is_deletable_snapshot).
    pub(crate) fn deletable_snapshots(&self) -> Vec<Ix> {
        self.indices()
            .filter(|&ix| self.is_deletable_snapshot(ix))
            .collect()
    }

    /// Gives the versions that an object leads from and to, if it is a delta.
    pub(crate) fn ends_of(&self, delta: Ix) -> Option<DeltaEnds> {
        self.delta_ends
            .iter()
            .copied()
            .find(|ends| ends.delta == delta)
    }

    /// Adds one problem for a loss, which names the first of the objects that it harms.
    pub(crate) fn report_harm(
        &mut self,
        cause: impl Display,
        harmed: impl Iterator<Item = Ix> + Clone,
    ) {
        const MOST_NAMED: usize = 30;
        let names = listed(harmed.clone().map(|ix| self.short_id(ix)), MOST_NAMED);
        self.problems
            .add_for_all(harmed, format_args!("{cause}; it harms {names}"));
    }

    /// Adds a known figure about the whole source, under its key in JSON and its label in text.
    pub(crate) fn add_fact(
        &mut self,
        key: &'static str,
        label: &'static str,
        value: impl Into<Value>,
    ) {
        self.facts.push(Fact {
            key,
            label,
            value: Some(value.into()),
        });
    }

    /// Sets an object's `size` and `stored`, where those depend on the finished links.
    pub(crate) fn set_sizes(&mut self, ix: Ix, size: Option<Bytes>, stored: Option<Bytes>) {
        let object = &mut self.objects[ix.get()];
        object.size = size;
        object.stored = stored;
    }

    /// Sets an object's `exclusive`, where the sharing index does not have the last word on it.
    pub(crate) fn set_exclusive(&mut self, ix: Ix, exclusive: Option<Bytes>) {
        self.objects[ix.get()].exclusive = exclusive;
    }

    /// Gives the dataset or image that an object belongs to. Only formats in which users name
    /// their snapshots have scopes; there, all objects have one.
    pub(crate) fn scope(&self, ix: Ix) -> Option<Scope> {
        self.labels.scope(ix)
    }

    pub(crate) fn has_scopes(&self) -> bool {
        !self.labels.scope_names.is_empty()
    }

    pub(crate) fn scope_titles(&self) -> impl Iterator<Item = &str> {
        self.labels.scopes().map(|scope| self.scope_title(scope))
    }

    pub(crate) fn scope_names(&self) -> impl Iterator<Item = &str> {
        self.labels.scope_names.iter().map(|name| &**name)
    }

    pub(crate) fn scope_name(&self, scope: Scope) -> &str {
        self.labels.scope_name(scope)
    }

    /// Gives what text for people calls a scope: its name, or a shorter form of that.
    pub(crate) fn scope_title(&self, scope: Scope) -> &str {
        match self.labels.scope_captions.get(&scope) {
            Some(caption) => caption,
            None => self.scope_name(scope),
        }
    }
}

impl Index<Ix> for Forest {
    type Output = Object;

    fn index(&self, ix: Ix) -> &Object {
        &self.objects[ix.get()]
    }
}
