//! From what a person typed to the object they mean.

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
    NoRun(String),
    #[error("'{0}' holds no snapshot: a range goes from the older one to the newer one")]
    Backwards(String),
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
        self.indices()
            .filter_map(|ix| Some((*wanted.get(self.id(ix))?, ix)))
            .filter(|&(theirs, own)| other.identity(theirs) == self.identity(own))
            .collect()
    }

    fn identity(&self, ix: Ix) -> Option<(&str, Option<Timestamp>, Option<u64>)> {
        let serial = || self.capabilities.headers.as_ref()?.serial(ix);
        (self[ix].kind == Kind::Snapshot).then(|| (self.name(ix), self[ix].created, serial()))
    }

    /// [`Finder::one`], for a single text.
    pub(crate) fn lookup(&self, text: &str) -> Result<Ix, LookupError> {
        Finder::new(self, 1, Shortening::Any).one(text)
    }
}

/// A format's own way to name objects, such as `tank@mon%fri`.
pub(crate) trait Selector: Send + Sync {
    /// `None` for a text that is not written that way.
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>>;
}

#[derive(Clone, Copy)]
enum Label {
    Id,
    Name,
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
    /// `texts` is about how many will be looked up.
    pub(crate) fn new(forest: &'a Forest, texts: usize, shortening: Shortening) -> Self {
        Self {
            forest,
            shortening,
            sorted: (texts > FEW_TEXTS).then(Default::default),
        }
    }

    /// The object with exactly this id.
    pub(crate) fn by_id(&self, id: &str) -> Option<Ix> {
        self.matching(Label::Id, id, |label| label == id).pop()
    }

    /// The object with this id; failing that the one that the format selects by it; failing that the
    /// only one with this name, or else whose id or name starts with it.
    pub(crate) fn one(&self, text: &str) -> Result<Ix, LookupError> {
        match self.selected(text) {
            Some(found) => self
                .only(text, found?)
                .unwrap_or_else(|| Err(LookupError::Unknown(text.into()))),
            None => self.one_among(text, |_| true),
        }
    }

    fn selected(&self, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        let selector = self.forest.capabilities.selector.as_ref();
        self.by_id(text)
            .map(|ix| Ok(vec![ix]))
            .or_else(|| selector?.select(self, text))
    }

    /// One object, those that the format selects, or for `A..B` the snapshots of that run. `B` may be
    /// short for one in `A`'s scope.
    pub(crate) fn several(&self, text: &str) -> Result<Vec<Ix>, LookupError> {
        if let Some(found) = self.selected(text) {
            return found;
        }
        match (self.one_among(text, |_| true), text.split_once("..")) {
            (Err(LookupError::Unknown(_)), Some(_)) => {}
            (found, _) => return found.map(|ix| vec![ix]),
        }
        // An id may hold dots itself, as in `../base.qcow2@1`, so each place is tried.
        let places = (1..text.len()).filter(|&at| text.as_bytes()[at..].starts_with(b".."));
        let mut outcome = Err(LookupError::Unknown(text.into()));
        for (a, b) in places.map(|at| (&text[..at], &text[at + 2..])) {
            outcome = self.one(a).and_then(|a| {
                let is_near = |ix| self.forest.scope(ix) == self.forest.scope(a);
                let selected = self.selected(b).and_then(Result::ok).unwrap_or_default();
                let b = match Vec::from_iter(selected.into_iter().filter(|&ix| is_near(ix)))[..] {
                    [only] => only,
                    _ => match self.one_among(b, is_near) {
                        Err(error @ LookupError::Shortened { .. }) => return Err(error),
                        near => near.or_else(|_| self.one(b))?,
                    },
                };
                self.forest
                    .run(a, b)
                    .ok_or_else(|| LookupError::NoRun(text.into()))
            });
            if let Ok(_) | Err(LookupError::NoRun(_) | LookupError::Shortened { .. }) = outcome {
                break;
            }
        }
        outcome
    }

    fn one_among(&self, text: &str, is_candidate: impl Fn(Ix) -> bool) -> Result<Ix, LookupError> {
        let is_whole = |label: &str| label == text;
        let is_prefix = |label: &str| !text.is_empty() && label.starts_with(text);
        let rounds = [
            (Label::Id, &is_whole as &dyn Fn(&str) -> bool),
            (Label::Name, &is_whole),
            (Label::Id, &is_prefix),
            (Label::Name, &is_prefix),
        ];
        for (label, fits) in rounds {
            let mut found = self.matching(label, text, fits);
            found.retain(|&ix| is_candidate(ix) && self.may_mean(text, label, ix));
            if let Some(outcome) = self.only(text, found) {
                return self.unless_shortened(text, label, outcome?);
            }
        }
        Err(LookupError::Unknown(text.into()))
    }

    /// Numbers have no prefixes: 13 is not short for 137.
    fn may_mean(&self, text: &str, label: Label, ix: Ix) -> bool {
        if let Some(is_meant) = self.forest.has_number(ix, text) {
            return is_meant;
        }
        let label = self.label(label, ix);
        label == text || label.parse::<u64>().is_err() && !self.forest.is_other_id(ix, text)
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

    /// `None` if nothing was found.
    fn only(&self, text: &str, found: Vec<Ix>) -> Option<Result<Ix, LookupError>> {
        let ids = found.iter().map(|&ix| self.forest.id(ix).into());
        match found[..] {
            [] => None,
            [only] => Some(Ok(only)),
            _ => Some(Err(LookupError::Ambiguous {
                text: text.into(),
                count: found.len(),
                candidates: ids.take(CANDIDATES_SHOWN).collect(),
            })),
        }
    }

    fn label(&self, label: Label, ix: Ix) -> &'a str {
        match label {
            Label::Id => self.forest.id(ix),
            Label::Name => self.forest.name(ix),
        }
    }

    /// The objects whose label `fits`. In sorted order, such labels follow `start` without a break.
    fn matching(&self, label: Label, start: &str, fits: impl Fn(&str) -> bool) -> Vec<Ix> {
        let fits = |&ix: &Ix| fits(self.label(label, ix));
        let Some(sorted) = &self.sorted else {
            return self.forest.indices().filter(fits).collect();
        };
        let sorted = sorted[label as usize].get_or_init(|| {
            let mut all = Vec::from_iter(self.forest.indices());
            all.sort_by_key(|&ix| self.label(label, ix));
            all
        });
        let first = sorted.partition_point(|&ix| self.label(label, ix) < start);
        sorted[first..].iter().copied().take_while(fits).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::{Draft, Object};

    #[test]
    fn a_run_reads_in_both_directions_and_within_a_scope() {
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
            Err(LookupError::NoRun("b@mon..../a@tue".into()))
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
