//! Text to look for.

use crate::forest::{Ix, Kind};
use crate::parallel;
use crate::units::Clock;
use crate::view::View;

/// The start of a hash is looked for from this many digits on.
const SHORTEST_HASH: usize = 4;

/// Case matters only if the text has a capital.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Needle {
    text: String,
    case: Case,
    /// Formatting every date is the slow part of a search, and most needles cannot be in one.
    could_be_date: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Case {
    Exact,
    AnyAscii,
    Any,
}

impl Needle {
    /// `None` for an empty text, which would match everything.
    pub(crate) fn new(text: &str) -> Option<Self> {
        let case = if text.contains(char::is_uppercase) || !text.contains(char::is_lowercase) {
            Case::Exact
        } else if text.is_ascii() {
            Case::AnyAscii
        } else {
            Case::Any
        };
        let could_be_date = text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"-: ".contains(&byte));
        (!text.is_empty()).then(|| Self {
            text: text.into(),
            case,
            could_be_date,
        })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn is_in(&self, text: &str) -> bool {
        match self.case {
            Case::Exact => text.contains(&self.text),
            Case::Any => text.to_lowercase().contains(&self.text),
            Case::AnyAscii => {
                let (needle, text) = (self.text.as_bytes(), text.as_bytes());
                memchr::memchr2_iter(needle[0], needle[0].to_ascii_uppercase(), text)
                    .filter_map(|at| text.get(at..at + needle.len()))
                    .any(|part| part.eq_ignore_ascii_case(needle))
            }
        }
    }

    /// Whether the needle is in the object's id, name or tags, or in what it is a snapshot of.
    pub(in crate::view) fn names(&self, view: &View, ix: Ix) -> bool {
        let forest = &view.forest;
        if let Some(is_meant) = forest.has_number(ix, &self.text) {
            return is_meant;
        }
        let id = forest.id(ix);
        let name = forest.name(ix);
        let is_in_own = if forest.has_hash_ids && forest[ix].kind == Kind::Snapshot {
            // The tag `db` must not pick every snapshot whose id has these two digits.
            self.text.len() >= SHORTEST_HASH && id.starts_with(&self.text)
        } else {
            self.is_in(id)
                || !id.ends_with(name) && self.is_in(name)
                || forest
                    .caption(ix)
                    .is_some_and(|caption| self.is_in(caption))
        };
        // Where a scope is a line, it is a part of the id.
        is_in_own
            || !forest.scopes_are_lines
                && (forest.tags(ix).iter().any(|tag| self.is_in(tag))
                    || forest
                        .scope(ix)
                        .is_some_and(|scope| self.is_in(forest.scope_name(scope))))
    }

    /// The positions of the rows that [match](Self::matcher).
    pub(crate) fn find(&self, view: &View, rows: &[Ix], clock: &Clock) -> Vec<usize> {
        parallel::stretches(rows, |start, rows| {
            let mut is_hit = self.matcher(view, clock);
            (start..)
                .zip(rows)
                .filter_map(|(row, &ix)| is_hit(ix).then_some(row))
                .collect()
        })
    }

    /// Tells whether the needle is in an object's id, name or date.
    pub(crate) fn matcher(&self, view: &View, clock: &Clock) -> impl FnMut(Ix) -> bool {
        let mut date = String::new();
        move |ix| {
            self.names(view, ix)
                || self.could_be_date
                    && view.forest.has_number(ix, &self.text).is_none()
                    && view.forest[ix].created.is_some_and(|time| {
                        clock.write_minute(time, &mut date);
                        self.is_in(&date)
                    })
        }
    }
}

#[test]
fn case_matters_only_with_a_capital() {
    for (needle, text, found) in [
        ("daily", "auto-DAILY", true),
        ("Daily", "auto-daily", false),
        ("Daily", "auto-Daily", true),
        ("größe", "GRÖßE", true),
        ("aab", "aaab", true),
        ("ab", "a", false),
    ] {
        assert_eq!(
            Needle::new(needle).unwrap().is_in(text),
            found,
            "{needle} in {text}"
        );
    }
}
