//! The filter language: terms that an object must all pass.
//!
//! A list uses every term, through [`Filter::admits`]. A check cannot, since a term such as `daily`
//! fails just where a run is missing, and would hide the fault. So terms are of three sorts:
//!
//! | Sort | Examples | What a check does with it |
//! | --- | --- | --- |
//! | names | `home`, `volume=a`, `tag!=x` | chooses volumes and series: [`Filter::names`] |
//! | measures | `age<7d`, `size>1G`, `problem` | chooses among their snapshots: [`Filter::measures`] |
//! | others | `daily`, `gap>26h`, `kind=volume` | nothing, where it judges runs or expected days |

mod doubts;
mod parse;
mod volume;

use std::cmp::Ordering;
use std::ops::Range;

pub(crate) use doubts::FilterDoubt;
pub(crate) use parse::FilterError;
use volume::Belonging;

use crate::forest::{Ix, Kind};
use crate::units::{Bytes, Ratio, Seconds, Timestamp};
use crate::view::{Needle, View};

/// What `--filter` says. The default has no terms, and admits everything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Filter {
    /// As it was typed.
    text: String,
    terms: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Term {
    /// As it was typed.
    text: String,
    negated: bool,
    test: Test,
    doubtful_unit: Option<doubts::Cause>,
}

/// What a term asks of an object, before any negation.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Test {
    Daily,
    Problem,
    /// A part of a name.
    Word(Needle),
    /// A volume and its snapshots. `volume!=a` is read as `!volume=a`.
    Volume(String),
    Compare(Operand, Relation),
}

/// An operator, as the ways in which an object's value may relate to the operand. `<=` is `Less` and
/// `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Relation(&'static [Ordering]);

impl Relation {
    fn accepts(self, order: Ordering) -> bool {
        self.0.contains(&order)
    }

    /// Whether it tells less from greater, as `=` and `!=` do not.
    fn needs_order(self) -> bool {
        self.accepts(Ordering::Less) != self.accepts(Ordering::Greater)
    }
}

/// A field, and the value that it is compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Operand {
    Kind(Kind),
    Name(String),
    Id(String),
    /// Equal if it is one of the object's tags.
    Tag(String),
    Host(String),
    /// Equal if it is one of the object's paths.
    Path(String),
    Fill(Ratio),
    Size(Bytes),
    Stored(Bytes),
    Exclusive(Bytes),
    Gap(Seconds),
    Age(Seconds),
    /// A time anywhere in the range is equal to it.
    Created(Range<Timestamp>),
}

impl Filter {
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether an object passes every term. Ages are measured up to `now`.
    pub(in crate::view) fn admits(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        self.terms.iter().all(|term| term.admits(view, ix, now))
    }

    /// Whether an object passes every term that [`Self::names`] does not judge.
    pub(super) fn admits_apart_from_names(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        self.terms
            .iter()
            .filter(|term| !term.is_about_names())
            .all(|term| term.admits(view, ix, now))
    }

    /// Whether the terms for names and ids pick a snapshot of this volume. A term that asks for a name
    /// may be true of either of the two, and one that rules a name out must be true of both.
    pub(crate) fn names(&self, view: &View, snapshot: Option<Ix>, volume: Option<Ix>) -> bool {
        self.terms
            .iter()
            .filter(|term| term.is_about_names())
            .all(|term| term.picks(view, snapshot, volume))
    }

    /// Whether a snapshot passes the terms about its time, its sizes and its problems.
    pub(crate) fn measures(&self, view: &View, snapshot: Ix, now: Timestamp) -> bool {
        self.terms
            .iter()
            .filter(|term| term.is_measure())
            .all(|term| term.admits(view, snapshot, now))
    }
}

/// What stands for the present where no term about ages is judged.
fn no_time() -> Timestamp {
    Timestamp::new(0)
}

impl Term {
    fn is_about_names(&self) -> bool {
        match &self.test {
            Test::Word(_) | Test::Volume(_) => true,
            Test::Compare(operand, _) => operand.is_name(),
            Test::Daily | Test::Problem => false,
        }
    }

    fn is_measure(&self) -> bool {
        match self.test {
            Test::Daily | Test::Compare(Operand::Kind(_) | Operand::Gap(_), _) => false,
            _ => !self.is_about_names(),
        }
    }

    /// Whether the term rules something out, as `!a` and `name!=a` do.
    fn excludes(&self) -> bool {
        let rejects_equal = match self.test {
            Test::Compare(_, relation) => !relation.accepts(Ordering::Equal),
            _ => false,
        };
        self.negated != rejects_equal
    }

    /// Judges one term for [`Filter::names`].
    fn picks(&self, view: &View, snapshot: Option<Ix>, volume: Option<Ix>) -> bool {
        if let (Test::Volume(_), Some(volume)) = (&self.test, volume) {
            return self.admits_by_own_name(view, volume);
        }
        if let (Test::Compare(Operand::Host(_), _), Some(snapshot)) = (&self.test, snapshot) {
            // A chain that joins several hosts has none of its own, and would fail `host!=a`.
            return self.admits_by_own_name(view, snapshot);
        }
        let mut both = snapshot.into_iter().chain(volume);
        if self.excludes() {
            both.all(|ix| self.admits_by_own_name(view, ix))
        } else {
            both.any(|ix| self.admits_by_own_name(view, ix))
        }
    }

    /// Whether an object passes a term for names where its volume is known. A commit then does not
    /// also go by the names of the other refs that have it.
    fn admits_by_own_name(&self, view: &View, ix: Ix) -> bool {
        match &self.test {
            Test::Word(needle) => needle.names(view, ix) != self.negated,
            _ => self.admits(view, ix, no_time()),
        }
    }

    fn admits(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        let passes_test = match &self.test {
            Test::Daily => view.is_daily(ix),
            Test::Problem => view.problems_of(ix).next().is_some(),
            Test::Word(needle) => needle.names(view, ix) || names_a_ref_of(needle, view, ix),
            Test::Volume(name) => match volume::belonging(view, ix, name) {
                Belonging::No => false,
                // Neither the term nor its negation picks such a snapshot.
                Belonging::Possibly => return false,
                Belonging::Surely => true,
            },
            Test::Compare(operand, relation) => operand
                .compare(view, ix, now)
                .is_some_and(|order| relation.accepts(order)),
        };
        passes_test != self.negated
    }
}

/// Whether a needle is in the name of a ref that has this commit in its history.
fn names_a_ref_of(needle: &Needle, view: &View, commit: Ix) -> bool {
    view.refs()
        .containing(commit)
        .iter()
        .any(|&alias| needle.is_in(view.forest.name(alias)))
}

/// `Equal` if the list contains the value, and another order if not.
fn membership(list: &[String], value: &String) -> Ordering {
    if list.contains(value) {
        Ordering::Equal
    } else {
        Ordering::Less
    }
}

impl Operand {
    fn is_name(&self) -> bool {
        matches!(
            self,
            Self::Name(_) | Self::Id(_) | Self::Tag(_) | Self::Host(_) | Self::Path(_)
        )
    }

    /// How the object's value relates to this one. An unknown value relates to nothing.
    fn compare(&self, view: &View, ix: Ix, now: Timestamp) -> Option<Ordering> {
        let object = &view.forest[ix];
        Some(match self {
            Self::Kind(kind) => object.kind.name().cmp(kind.name()),
            Self::Name(name) => view.forest.name(ix).cmp(name),
            Self::Id(id) => view.forest.id(ix).cmp(id),
            Self::Tag(tag) => membership(view.forest.tags(ix), tag),
            Self::Host(host) => view.forest.provenance(ix)?.host.as_ref()?.cmp(host),
            Self::Path(path) => membership(&view.forest.provenance(ix)?.paths, path),
            Self::Fill(fill) => object.fill()?.compare(*fill),
            Self::Size(bytes) => object.size?.cmp(bytes),
            Self::Stored(bytes) => object.stored?.cmp(bytes),
            Self::Exclusive(bytes) => object.exclusive?.cmp(bytes),
            Self::Gap(gap) => view.gap(ix)?.cmp(gap),
            Self::Age(age) => object.created?.age(now).cmp(age),
            Self::Created(times) if times.contains(&object.created?) => Ordering::Equal,
            Self::Created(times) => object.created?.cmp(&times.start),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Clock;
    use crate::view::sample::{self, DAY, START};

    #[test]
    fn terms_select_what_they_say() {
        let view = sample::view(sample::LAB);
        let clock = Clock::stopped_at(START + 6 * DAY);
        for (text, expected) in [
            ("", "a b c v1 d v2 x y"),
            ("daily", "b c y"),
            ("!daily kind=snapshot", "a d x"),
            ("KIND != Snapshot", "v1 v2"),
            ("fill>70%", "y"),
            ("fill >= 70%", "x y"),
            ("fill<10.5%", "a"),
            ("size>=1K", ""),
            ("stored=300 size<1k", "c"),
            ("exclusive>=0", ""),
            ("!exclusive>0 v", "v1 v2"),
            ("age<2d", "d y"),
            ("gap>2d", "d"),
            ("created=2024-01-02", "b v2"),
            ("created>2024-01-05", "d"),
            ("created>=2024-01-05", "d y"),
            ("created<='2024-01-01 02:00'", "a v1"),
            ("\"daily\"", ""),
            ("name=v", ""),
            ("id=v1", "v1"),
            ("problem", ""),
            ("size<1 KiB v", "v1 v2"),
            ("size>=1000 x", "x"),
            ("age<1mo v*2", "v2"),
            ("volume=v", ""),
            ("volume=v1", "a b c v1"),
            // A plan lists `a` under the clone, whose snapshot is the newest.
            ("volume=v2", "d v2"),
            ("volume!=v2", "b c v1 x y"),
            ("!volume=v1", "d v2 x y"),
            ("host!=a", ""),
        ] {
            let filter = Filter::parse(text, &clock).unwrap();
            let kept: Vec<_> = view
                .forest
                .indices()
                .filter(|&ix| filter.admits(&view, ix, clock.now()))
                .collect();
            assert_eq!(sample::ids(&view, &kept), expected, "{text}");
        }
    }

    #[test]
    fn a_term_that_spares_nothing_or_has_an_odd_unit_is_doubted() {
        let view = sample::view(sample::LAB);
        let text = "!a  name != v1 !x|y volume!=v3 zzz age>6m age>60 age>1h age>90m age>30s";
        let doubts = Filter::parse(text, &Clock::utc()).unwrap().doubts(&view);
        assert_eq!(
            Vec::from_iter(doubts.iter().map(ToString::to_string)),
            [
                "the filter term 'name != v1' excludes no snapshot, so it spares none",
                "the filter term '!x|y' excludes no snapshot, so it spares none",
                "the filter term 'volume!=v3' excludes no snapshot, so it spares none",
                "the filter term 'age>6m' is in minutes; for months, write 6mo",
                "the filter term 'age>60' is in seconds; for days, write 60d",
            ]
        );
    }

    #[test]
    fn a_mistake_is_located() {
        for (text, culprit, words) in [
            ("daily szie>1G", "szie", "no such field"),
            ("größe fill>80", "80", "percentage"),
            ("size>=1X daily", "1X", "a size"),
            ("kind=disk", "disk", "volume"),
            ("kind>volume", ">", "= or !="),
            ("age<", "<", "value"),
            ("created>2024-13-01", "2024-13-01", "a date"),
            ("a \"b c", "\"b c", "quote"),
            ("daily !", "!", "term"),
            (">1G", ">", "field"),
        ] {
            let error = Filter::parse(text, &Clock::utc()).unwrap_err();
            assert_eq!(&text[error.span.clone()], culprit);
            assert!(error.to_string().contains(words), "{text}: {error}");
        }
    }
}
