//! From what a person typed to the object they mean.
//!
//! A text is tried as a whole id, in the format's own spelling, as a whole name, as the start of an id
//! and as the start of a name. The first of these rounds that finds anything decides, and it must find
//! exactly one object. With snapshots named `mon` and `monday`, `mon` means the first and `mond` the
//! second, while `mo` is ambiguous.

use std::cell::OnceCell;

use foldhash::HashMap;

use super::{Forest, Ix, Kind};
use crate::units::Timestamp;

/// How many candidates an error names.
const CANDIDATES_SHOWN: usize = 4;
/// Up to this many texts are looked up without an index.
const FEW_TEXTS: usize = 4;
/// The hex digits of the SHA-256 by which restic and OSTree name things.
const HASH_LEN: usize = 64;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum LookupError {
    #[error("no object has the id, name or prefix '{0}'; `snaptree list` shows them")]
    Unknown(String),
    #[error("'{text}' fits {count} objects, such as {}; give a whole id", .candidates.join(", "))]
    Ambiguous {
        text: String,
        count: usize,
        candidates: Vec<String>,
    },
    #[error(
        "nothing is called '{text}', and commands are not printed for a part of a name; if you mean '{whole}', write that"
    )]
    Shortened { text: String, whole: String },
    #[error("'{0}' is no run: neither end descends from the other")]
    NoStretch(String),
    #[error("'{0}' holds no snapshot: a range goes from the older one to the newer one")]
    Backwards(String),
}

/// What tells a snapshot from another that has had the same id.
#[derive(PartialEq)]
struct Identity<'a> {
    name: &'a str,
    created: Option<Timestamp>,
    serial: Option<u64>,
}

impl Forest {
    /// Where these objects of another forest are in this one. Ids can be used again, as QEMU does
    /// with that of a deleted snapshot, so a snapshot must also agree in name, time and serial.
    pub(crate) fn counterparts(
        &self,
        other: &Self,
        objects: impl Iterator<Item = Ix>,
    ) -> HashMap<Ix, Ix> {
        let wanted: HashMap<&str, Ix> = objects.map(|ix| (other.id(ix), ix)).collect();
        let mut counterparts = HashMap::default();
        for own in self.indices() {
            if let Some(&theirs) = wanted.get(self.id(own))
                && other.identity(theirs) == self.identity(own)
            {
                counterparts.insert(theirs, own);
            }
        }
        counterparts
    }

    /// `None` for an object that is no snapshot, and so is known by its id alone.
    fn identity(&self, ix: Ix) -> Option<Identity<'_>> {
        if self[ix].kind != Kind::Snapshot {
            return None;
        }
        let headers = self.capabilities.headers.as_ref();
        Some(Identity {
            name: self.name(ix),
            created: self[ix].created,
            serial: headers.and_then(|headers| headers.serial(ix)),
        })
    }

    /// Finds the object that a single text means, as [`Finder::one`] does.
    pub(crate) fn lookup(&self, text: &str) -> Result<Ix, LookupError> {
        Finder::new(self, 1, Shortening::Any).one(text)
    }
}

/// A format's own way to name objects, such as `tank@mon%fri`.
pub(crate) trait Selector: Send + Sync {
    /// Finds the objects that `text` names. Returns `None` if it is not in the format's own spelling.
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>>;
}

#[derive(Clone, Copy)]
enum Label {
    Id,
    Name,
}

/// How much of a label a text must match.
#[derive(Clone, Copy)]
enum Extent {
    Whole,
    Start,
}

impl Extent {
    fn fits(self, text: &str, label: &str) -> bool {
        match self {
            Self::Whole => label == text,
            Self::Start => !text.is_empty() && label.starts_with(text),
        }
    }
}

/// What a person may give only the start of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortening {
    Any,
    /// For deleting. The snapshot that was meant may be gone, and `pre-upgrade` must not then stand
    /// for `pre-upgrade-keep`.
    OnlyHashes,
}

/// Looks objects up by what a person has typed.
pub(crate) struct Finder<'a> {
    pub forest: &'a Forest,
    shortening: Shortening,
    /// By [`Label`]: all objects sorted by it. `None` if a pass for each text takes less time.
    sorted: Option<[OnceCell<Vec<Ix>>; 2]>,
}

impl<'a> Finder<'a> {
    /// Makes a finder for about this many `texts`.
    pub(crate) fn new(forest: &'a Forest, texts: usize, shortening: Shortening) -> Self {
        let sorted = if texts > FEW_TEXTS {
            Some(Default::default())
        } else {
            None
        };
        Self {
            forest,
            shortening,
            sorted,
        }
    }

    /// The object with exactly this id.
    pub(crate) fn by_id(&self, id: &str) -> Option<Ix> {
        self.matching(Label::Id, Extent::Whole, id).pop()
    }

    /// The object with this id; failing that the one that the format selects by it; failing that the
    /// only one with this name, or else whose id or name starts with it.
    pub(crate) fn one(&self, text: &str) -> Result<Ix, LookupError> {
        match self.selected(text) {
            Some(found) => self.only(text, &found?),
            None => self.one_among(text, |_| true),
        }
    }

    /// The object with this id, or else what the format selects by it. `None` if neither applies.
    fn selected(&self, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        if let Some(ix) = self.by_id(text) {
            return Some(Ok(vec![ix]));
        }
        self.forest
            .capabilities
            .selector
            .as_ref()?
            .select(self, text)
    }

    /// Finds all that a text names: one object, the objects that the format selects, or for `A..B` the
    /// snapshots of that stretch. `B` may be short for a snapshot in the scope of `A`.
    pub(crate) fn several(&self, text: &str) -> Result<Vec<Ix>, LookupError> {
        if let Some(found) = self.selected(text) {
            return found;
        }
        match self.one_among(text, |_| true) {
            Ok(ix) => Ok(vec![ix]),
            Err(LookupError::Unknown(_)) => self.stretch(text),
            Err(error) => Err(error),
        }
    }

    /// Reads a text as `A..B`. An id may have dots itself, as `../base.qcow2@1` does, so each pair of
    /// dots is tried until both sides name something.
    fn stretch(&self, text: &str) -> Result<Vec<Ix>, LookupError> {
        let mut last_error = LookupError::Unknown(text.into());
        for at in 1..text.len() {
            if !text.as_bytes()[at..].starts_with(b"..") {
                continue;
            }
            match self.ends(&text[..at], &text[at + 2..]) {
                Ok([a, b]) => {
                    let snapshots = self.forest.stretch(a, b);
                    return snapshots.ok_or_else(|| LookupError::NoStretch(text.into()));
                }
                Err(error @ (LookupError::NoStretch(_) | LookupError::Shortened { .. })) => {
                    return Err(error);
                }
                Err(error) => last_error = error,
            }
        }
        Err(last_error)
    }

    /// Finds the two ends of a stretch. The second is looked for in the scope of the first, and then anywhere.
    fn ends(&self, first: &str, second: &str) -> Result<[Ix; 2], LookupError> {
        let start = self.one(first)?;
        let scope = self.forest.scope(start);
        if let Some(Ok(mut selected)) = self.selected(second) {
            selected.retain(|&ix| self.forest.scope(ix) == scope);
            if let [end] = selected[..] {
                return Ok([start, end]);
            }
        }
        match self.one_among(second, |ix| self.forest.scope(ix) == scope) {
            Ok(end) => Ok([start, end]),
            Err(error @ LookupError::Shortened { .. }) => Err(error),
            Err(_) => Ok([start, self.one(second)?]),
        }
    }

    /// Finds the one candidate whose id or name is `text`, or else starts with it.
    fn one_among(&self, text: &str, is_candidate: impl Fn(Ix) -> bool) -> Result<Ix, LookupError> {
        for extent in [Extent::Whole, Extent::Start] {
            for label in [Label::Id, Label::Name] {
                let mut found = self.matching(label, extent, text);
                found.retain(|&ix| is_candidate(ix) && self.may_mean(text, label, ix));
                if !found.is_empty() {
                    let only = self.only(text, &found)?;
                    return self.unless_shortened(text, label, only);
                }
            }
        }
        Err(LookupError::Unknown(text.into()))
    }

    /// Whether `text` may stand for an object whose label starts with it. Numbers have no prefixes: 13
    /// is not short for 137.
    fn may_mean(&self, text: &str, label: Label, ix: Ix) -> bool {
        if let Some(is_meant) = self.forest.has_number(ix, text) {
            return is_meant;
        }
        let label = self.label(label, ix);
        if label == text {
            return true;
        }
        label.parse::<u64>().is_err() && !self.forest.is_other_id(ix, text)
    }

    /// Refuses an object that was found by the start of its label, where that is not allowed.
    fn unless_shortened(&self, text: &str, label: Label, ix: Ix) -> Result<Ix, LookupError> {
        let whole = self.label(label, ix);
        let is_hash = whole.len() == HASH_LEN && whole.bytes().all(|byte| byte.is_ascii_hexdigit());
        if self.shortening == Shortening::Any
            || whole == text
            || is_hash && matches!(label, Label::Id)
            || self.forest.has_number(ix, text) == Some(true)
        {
            return Ok(ix);
        }
        Err(LookupError::Shortened {
            text: text.into(),
            whole: whole.into(),
        })
    }

    /// The single object that was found for `text`. It is an error if there are none or several.
    fn only(&self, text: &str, found: &[Ix]) -> Result<Ix, LookupError> {
        match found {
            [] => Err(LookupError::Unknown(text.into())),
            [only] => Ok(*only),
            _ => {
                let shown = found.iter().take(CANDIDATES_SHOWN);
                Err(LookupError::Ambiguous {
                    text: text.into(),
                    count: found.len(),
                    candidates: shown.map(|&ix| self.forest.id(ix).into()).collect(),
                })
            }
        }
    }

    fn label(&self, label: Label, ix: Ix) -> &'a str {
        match label {
            Label::Id => self.forest.id(ix),
            Label::Name => self.forest.name(ix),
        }
    }

    /// The objects whose label is `text`, or starts with it.
    fn matching(&self, label: Label, extent: Extent, text: &str) -> Vec<Ix> {
        let Some(sorted) = &self.sorted else {
            return self
                .forest
                .indices()
                .filter(|&ix| extent.fits(text, self.label(label, ix)))
                .collect();
        };
        let sorted = sorted[label as usize].get_or_init(|| {
            let mut all = Vec::from_iter(self.forest.indices());
            all.sort_by_key(|&ix| self.label(label, ix));
            all
        });
        // In sorted order, the labels that fit follow `text` without a break.
        let first = sorted.partition_point(|&ix| self.label(label, ix) < text);
        sorted[first..]
            .iter()
            .copied()
            .take_while(|&ix| extent.fits(text, self.label(label, ix)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::{Draft, Object};

    #[test]
    fn a_stretch_reads_in_both_directions_and_within_a_scope() {
        let mut draft = Draft::default();
        for scope in ["../a", "b"] {
            draft.open_scope(scope);
            ["mon", "tue", "wed"]
                .into_iter()
                .fold(None, |parent, name| {
                    Some(draft.push(
                        &format!("{scope}@{name}"),
                        name,
                        Object {
                            parent,
                            ..Object::new(Kind::Snapshot)
                        },
                    ))
                });
        }
        let forest = draft.link(Conventions::PLAIN);
        let run = |text| {
            Finder::new(&forest, 1, Shortening::Any)
                .several(text)
                .map(|run| run.into_iter().map(Ix::get).collect::<Vec<_>>())
        };
        assert_eq!(run("b@wed..mon"), Ok(vec![3, 4, 5]));
        assert_eq!(run("../a@mon..../a@tue"), Ok(vec![0, 1]));
        assert_eq!(
            run("b@mon..../a@tue"),
            Err(LookupError::NoStretch("b@mon..../a@tue".into()))
        );
    }

    #[test]
    fn for_deleting_only_a_hash_may_be_shortened() {
        let mut draft = Draft::default();
        let mut parent = None;
        for (id, name) in [
            ("t@a", "a"),
            ("t@b-keep", "b-keep"),
            (&"c".repeat(64), "fix it"),
        ] {
            let object = Object::new(Kind::Snapshot);
            parent = Some(draft.push(id, name, Object { parent, ..object }));
        }
        let forest = draft.link(Conventions::PLAIN);
        let finder = Finder::new(&forest, 1, Shortening::OnlyHashes);
        assert_eq!(finder.several("a..ccc").unwrap().len(), 3);
        for (text, suggestion) in [
            ("t@b", "t@b-keep"),
            ("a..b", "b-keep"),
            ("b..a", "b-keep"),
            ("fix", "fix it"),
        ] {
            let refusal = finder.several(text).unwrap_err();
            assert!(matches!(refusal, LookupError::Shortened { whole, .. } if whole == suggestion));
        }
    }

    #[test]
    fn an_id_wins_over_a_name_and_a_name_over_a_prefix() {
        let mut draft = Draft::default();
        for (id, name) in [
            ("a@1", "mon"),
            ("a@2", "a@1"),
            ("b@1", "monday"),
            ("137", "137"),
        ] {
            draft.push(id, name, Object::new(Kind::Snapshot));
        }
        let forest = draft.link(Conventions::PLAIN);
        for finder in [1, 1000].map(|texts| Finder::new(&forest, texts, Shortening::Any)) {
            let found = |text| finder.one(text).map(Ix::get);
            assert_eq!(
                [found("a@1"), found("mon"), found("b"), found("mond")],
                [Ok(0), Ok(0), Ok(2), Ok(2)]
            );
            assert!(matches!(
                found("a@"),
                Err(LookupError::Ambiguous { count: 2, .. })
            ));
            assert_eq!(found("13"), Err(LookupError::Unknown("13".into())));
            assert_eq!(found(""), Err(LookupError::Unknown("".into())));
        }
    }
}
