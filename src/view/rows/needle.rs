//! Text to look for in the names of objects, for a search, a filter or `--expect`.

use crate::forest::{Forest, Ix, Kind};
use crate::parallel;
use crate::units::Clock;
use crate::view::View;

/// The start of a hash is looked for from this many digits on.
const SHORTEST_HASH: usize = 4;

/// A pattern for a part of a text. Case matters only if it has a capital, and `*` stands for any
/// text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Needle {
    text: String,
    /// What stands between the stars, in order. None of them is empty.
    pieces: Vec<String>,
    case: Case,
    /// Formatting every date is the slow part of a search, and most needles cannot be in one.
    could_be_date: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Case {
    Exact,
    /// Any case, for a needle in ASCII. That needs no copy of the text.
    AnyAscii,
    /// Any case. Each text is lowered first.
    Any,
}

impl Needle {
    /// Reads a pattern. Returns `None` for an empty text, which would match everything.
    pub(crate) fn new(text: &str) -> Option<Self> {
        if text.is_empty() {
            return None;
        }
        let case = if text.contains(char::is_uppercase) || !text.contains(char::is_lowercase) {
            Case::Exact
        } else if text.is_ascii() {
            Case::AnyAscii
        } else {
            Case::Any
        };
        let could_be_date = text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"-: *".contains(&byte));
        let pieces = text.split('*').filter(|piece| !piece.is_empty());
        Some(Self {
            text: text.into(),
            pieces: pieces.map(String::from).collect(),
            case,
            could_be_date,
        })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Whether `text` contains the needle's pieces, in their order.
    pub(crate) fn is_in(&self, text: &str) -> bool {
        let lowered;
        let mut rest = text;
        if self.case == Case::Any {
            lowered = text.to_lowercase();
            rest = &lowered;
        }
        for piece in &self.pieces {
            let found = match self.case {
                Case::Exact | Case::Any => rest.find(piece),
                Case::AnyAscii => find_in_any_case(piece.as_bytes(), rest.as_bytes()),
            };
            match found {
                Some(start) => rest = &rest[start + piece.len()..],
                None => return false,
            }
        }
        true
    }

    /// Whether the needle is in the object's id, name or tags, or in what it is a snapshot of.
    pub(in crate::view) fn names(&self, view: &View, ix: Ix) -> bool {
        let forest = &view.forest;
        if let Some(is_meant) = forest.has_number(ix, &self.text) {
            return is_meant;
        }
        // Where a scope is a line, it is a part of the id.
        self.is_in_own_name(forest, ix)
            || !forest.conventions.scopes_are_lines && self.is_in_labels(forest, ix)
    }

    /// Whether the needle is the whole id or the whole name of an object.
    pub(crate) fn names_in_full(&self, view: &View, ix: Ix) -> bool {
        self.text == view.forest.id(ix) || self.text == view.forest.name(ix)
    }

    fn is_in_own_name(&self, forest: &Forest, ix: Ix) -> bool {
        let id = forest.id(ix);
        let name = forest.name(ix);
        if forest.has_hash_ids() && forest[ix].kind == Kind::Snapshot {
            // The tag `db` must not pick every snapshot whose id has these two digits.
            return self.text.len() >= SHORTEST_HASH && id.starts_with(&self.text);
        }
        if self.is_in(id) && !forest.is_other_id(ix, &self.text) {
            return true;
        }
        // A name that ends the id has just been searched.
        if !id.ends_with(name) && self.is_in(name) {
            return true;
        }
        forest.caption(ix).is_some_and(|words| self.is_in(words))
    }

    /// Whether the needle is in an object's tags, scope, series key, host or paths.
    fn is_in_labels(&self, forest: &Forest, ix: Ix) -> bool {
        let scope = forest.scope(ix).map(|scope| forest.scope_name(scope));
        self.is_in_any(forest.tags(ix))
            || scope.is_some_and(|name| self.is_in(name))
            || forest.series_key(ix).is_some_and(|key| self.is_in(key))
            || forest.provenance(ix).is_some_and(|provenance| {
                self.is_in_any(provenance.host.as_slice()) || self.is_in_any(&provenance.paths)
            })
    }

    fn is_in_any(&self, texts: &[String]) -> bool {
        texts.iter().any(|text| self.is_in(text))
    }

    /// Whether the needle is in an object's date and time, which is written into `buffer` for that.
    fn is_in_date(&self, forest: &Forest, ix: Ix, clock: &Clock, buffer: &mut String) -> bool {
        if !self.could_be_date || forest.has_number(ix, &self.text).is_some() {
            return false;
        }
        let Some(time) = forest[ix].created else {
            return false;
        };
        clock.write_minute(time, buffer);
        self.is_in(buffer)
    }

    /// The positions of the rows that [match](Self::matcher).
    pub(crate) fn find(&self, view: &View, rows: &[Ix], clock: &Clock) -> Vec<usize> {
        parallel::in_batches(rows, |start, batch| {
            let mut is_hit = self.matcher(view, clock);
            let mut hits = Vec::new();
            for (row, &ix) in (start..).zip(batch) {
                if is_hit(ix) {
                    hits.push(row);
                }
            }
            hits
        })
    }

    /// A function that tells whether the needle is in an object's id, name or date. It reuses one
    /// buffer for all dates.
    pub(crate) fn matcher(&self, view: &View, clock: &Clock) -> impl FnMut(Ix) -> bool {
        let mut date = String::new();
        move |ix| self.names(view, ix) || self.is_in_date(&view.forest, ix, clock, &mut date)
    }
}

/// Where a piece of lower-case ASCII starts in a text.
fn find_in_any_case(piece: &[u8], text: &[u8]) -> Option<usize> {
    let mut starts = memchr::memchr2_iter(piece[0], piece[0].to_ascii_uppercase(), text);
    starts.find(|&at| {
        text.get(at..at + piece.len())
            .is_some_and(|part| part.eq_ignore_ascii_case(piece))
    })
}

#[test]
fn case_matters_only_with_a_capital_and_a_star_is_any_text() {
    for (needle, text, found) in [
        ("daily", "auto-DAILY", true),
        ("Daily", "auto-daily", false),
        ("Daily", "auto-Daily", true),
        ("größe", "GRÖßE", true),
        ("aab", "aaab", true),
        ("ab", "a", false),
        ("auto_*_daily", "x@AUTO_2025_daily", true),
        ("auto_*_daily", "auto_daily", false),
        ("b*a", "ab", false),
        ("*é*", "É", true),
    ] {
        assert_eq!(
            Needle::new(needle).unwrap().is_in(text),
            found,
            "{needle} in {text}"
        );
    }
}
