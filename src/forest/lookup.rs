//! From what a person typed to the object they mean.

use foldhash::HashMap;

use super::{Forest, Ix, Kind};
use crate::units::Timestamp;

/// How many candidates an error names.
const CANDIDATES_SHOWN: usize = 4;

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
    #[error("'{0}' is no run: neither end descends from the other")]
    NoRun(String),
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

    /// Finds the object with this id; failing that the only one with this name; failing that the
    /// only one whose id, or else whose name, starts with it.
    pub(crate) fn lookup(&self, text: &str) -> Result<Ix, LookupError> {
        self.lookup_among(text, |_| true)
    }

    /// One object, or for `A..B` the snapshots of that run. `B` may be short for one in `A`'s scope.
    pub(crate) fn lookup_run(&self, text: &str) -> Result<Vec<Ix>, LookupError> {
        match (self.lookup(text), text.split_once("..")) {
            (Err(LookupError::Unknown(_)), Some(_)) => {}
            (found, _) => return found.map(|ix| vec![ix]),
        }
        // An id may hold dots itself, as in `../base.qcow2@1`, so each place is tried.
        let places = (1..text.len()).filter(|&at| text.as_bytes()[at..].starts_with(b".."));
        let mut outcome = Err(LookupError::Unknown(text.into()));
        for (a, b) in places.map(|at| (&text[..at], &text[at + 2..])) {
            outcome = self.lookup(a).and_then(|a| {
                let b = self
                    .lookup_among(b, |ix| self.scope(ix) == self.scope(a))
                    .or_else(|_| self.lookup(b))?;
                self.run(a, b)
                    .ok_or_else(|| LookupError::NoRun(text.into()))
            });
            if matches!(outcome, Ok(_) | Err(LookupError::NoRun(_))) {
                break;
            }
        }
        outcome
    }

    fn lookup_among(
        &self,
        text: &str,
        is_candidate: impl Fn(Ix) -> bool,
    ) -> Result<Ix, LookupError> {
        // Ids that are numbers have no prefixes: 13 is not short for 137.
        let is_prefix_of = |label: &str| {
            !text.is_empty() && label.starts_with(text) && label.parse::<u64>().is_err()
        };
        let tests: [&dyn Fn(Ix) -> bool; 4] = [
            &|ix| self.id(ix) == text,
            &|ix| self.name(ix) == text,
            &|ix| is_prefix_of(self.id(ix)),
            &|ix| is_prefix_of(self.name(ix)),
        ];
        for test in tests {
            let found: Vec<Ix> = self
                .indices()
                .filter(|&ix| is_candidate(ix) && test(ix))
                .collect();
            match found[..] {
                [] => {}
                [only] => return Ok(only),
                _ => {
                    let candidates = found
                        .iter()
                        .take(CANDIDATES_SHOWN)
                        .map(|&ix| self.id(ix).into())
                        .collect();
                    return Err(LookupError::Ambiguous {
                        text: text.into(),
                        count: found.len(),
                        candidates,
                    });
                }
            }
        }
        Err(LookupError::Unknown(text.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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
        let forest = draft.link();
        let run = |text| {
            forest
                .lookup_run(text)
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
        let forest = draft.link();
        let found = |text| forest.lookup(text).map(Ix::get);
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
