//! The filter language: terms that must all hold.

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

#[derive(Clone, Debug, PartialEq, Eq)]
enum Test {
    Daily,
    Problem,
    Word(Needle),
    /// A volume and its snapshots. `volume!=a` is read as `!volume=a`.
    Volume(String),
    /// Holds if the object's value relates to the operand in one of these ways.
    Compare(Operand, &'static [Ordering]),
}

/// A field, and the value that it is compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Operand {
    Kind(Kind),
    Name(String),
    Id(String),
    /// Equal if it is one of the object's.
    Tag(String),
    Host(String),
    /// Equal if it is one of the object's.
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

    pub(in crate::view) fn admits(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        self.terms.iter().all(|term| term.holds(view, ix, now))
    }

    pub(super) fn admits_apart_from_names(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        let mut terms = self.terms.iter().filter(|term| !term.is_about_names());
        terms.all(|term| term.holds(view, ix, now))
    }

    /// Whether its terms for names and ids pick a snapshot of this volume. One that asks for a name
    /// may hold for either of the two, and one that rules a name out must hold for both.
    ///
    /// Checks go by this, since a term such as `daily` or `age<7d` fails just where a run is missing.
    pub(crate) fn names(&self, view: &View, snapshot: Option<Ix>, volume: Option<Ix>) -> bool {
        let mut terms = self.terms.iter().filter(|term| term.is_about_names());
        terms.all(|term| term.picks(view, snapshot, volume))
    }

    /// Whether a snapshot passes the terms about its time and its sizes.
    pub(crate) fn measures(&self, view: &View, snapshot: Ix, now: Timestamp) -> bool {
        let is_measure = |term: &&Term| match term.test {
            Test::Compare(Operand::Kind(_) | Operand::Gap(_), _) | Test::Daily => false,
            _ => !term.is_about_names(),
        };
        self.terms
            .iter()
            .filter(is_measure)
            .all(|term| term.holds(view, snapshot, now))
    }
}

/// What stands for the present where no term about ages is judged.
fn no_time() -> Timestamp {
    Timestamp::new(0)
}

impl Term {
    fn is_about_names(&self) -> bool {
        matches!(
            self.test,
            Test::Word(_)
                | Test::Volume(_)
                | Test::Compare(
                    Operand::Name(_)
                        | Operand::Id(_)
                        | Operand::Tag(_)
                        | Operand::Host(_)
                        | Operand::Path(_),
                    _
                )
        )
    }

    /// Whether it has the form `!a` or `name!=a`.
    fn excludes(&self) -> bool {
        self.negated
            != matches!(self.test, Test::Compare(_, wanted) if !wanted.contains(&Ordering::Equal))
    }

    /// [`Filter::names`] for one term. Here the volume is known, so a commit does not also go by the
    /// names of the other refs that have it.
    fn picks(&self, view: &View, snapshot: Option<Ix>, volume: Option<Ix>) -> bool {
        let holds = |ix: Ix| match &self.test {
            Test::Word(needle) => needle.names(view, ix) != self.negated,
            _ => self.holds(view, ix, no_time()),
        };
        if let (Test::Volume(_), Some(volume)) = (&self.test, volume) {
            return holds(volume);
        }
        if let (Test::Compare(Operand::Host(_), _), Some(snapshot)) = (&self.test, snapshot) {
            // A chain that joins several hosts has none of its own, and would fail `host!=a`.
            return holds(snapshot);
        }
        let mut both = snapshot.into_iter().chain(volume);
        if self.excludes() {
            both.all(holds)
        } else {
            both.any(holds)
        }
    }

    fn holds(&self, view: &View, ix: Ix, now: Timestamp) -> bool {
        let holds = match &self.test {
            Test::Daily => view.is_daily(ix),
            Test::Problem => view.problems_of(ix).next().is_some(),
            Test::Word(needle) => {
                let mut refs = view.refs().holding(ix).iter();
                needle.names(view, ix) || refs.any(|&other| needle.is_in(view.forest.name(other)))
            }
            Test::Volume(name) => match volume::belonging(view, ix, name) {
                Belonging::No => false,
                Belonging::Possibly => return false,
                Belonging::Surely => true,
            },
            Test::Compare(operand, wanted) => operand
                .compare(view, ix, now)
                .is_some_and(|order| wanted.contains(&order)),
        };
        holds != self.negated
    }
}

impl Operand {
    /// How the object's value relates to this one. An unknown value relates to nothing.
    fn compare(&self, view: &View, ix: Ix, now: Timestamp) -> Option<Ordering> {
        let object = &view.forest[ix];
        Some(match self {
            Self::Kind(kind) => object.kind.name().cmp(kind.name()),
            Self::Name(name) => view.forest.name(ix).cmp(name),
            Self::Id(id) => view.forest.id(ix).cmp(id),
            Self::Tag(tag) => view.forest.tags(ix).contains(tag).cmp(&true),
            Self::Host(host) => view.forest.provenance(ix)?.host.as_ref()?.cmp(host),
            Self::Path(path) => view.forest.provenance(ix)?.paths.contains(path).cmp(&true),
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
        let (view, clock) = (
            sample::view(sample::LAB),
            Clock::stopped_at(START + 6 * DAY),
        );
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
