//! Reads a filter, and points at its mistakes.
//!
//! This is a recursive-descent parser that works on the text itself, without a list of tokens.
//!
//! ```text
//! filter   = term*
//! term     = "!"? word (operator word)?
//! operator = "<=" | ">=" | "!=" | "==" | "=" | "<" | ">"
//! word     = text in quotes | text up to a space or an operator
//! ```
//!
//! Spaces may stand between any two of these. A word before an operator is a field, and decides how the
//! value is read. A word alone is a keyword or, failing that or in quotes, a part of a name. So
//! `!daily size >= 10 GiB "problem"` has three terms:
//!
//! ```text
//! !daily            the keyword `daily`, negated
//! size >= 10 GiB    a comparison. The unit of a size may be a word of its own
//! "problem"         a part of a name, and not the keyword
//! ```

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Range;

use strum::VariantNames;

use super::doubts::Cause;
use super::{Filter, Needle, Operand, Relation, Term, Test};
use crate::forest::Kind;
use crate::units::{Bytes, Clock, NotADate, NotADuration, NotASize, Ratio, TypedSize};

/// The longer spellings come first.
const OPERATORS: [(&str, Relation); 7] = [
    ("<=", Relation(&[Less, Equal])),
    (">=", Relation(&[Greater, Equal])),
    ("!=", Relation(&[Less, Greater])),
    ("==", Relation(&[Equal])),
    ("=", Relation(&[Equal])),
    ("<", Relation(&[Less])),
    (">", Relation(&[Greater])),
];

/// The fields that can only be equal to a value or not.
const UNORDERED_FIELDS: [&str; 7] = ["kind", "name", "id", "volume", "tag", "host", "path"];

/// A mistake in a filter, and where it is.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{mistake}")]
pub(crate) struct FilterError {
    /// The bytes of the text that are at fault.
    pub span: Range<usize>,
    mistake: Mistake,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Mistake {
    #[error(
        "no such field: try kind name id volume tag host path fill size stored exclusive gap age created"
    )]
    Field,
    #[error("expected a field in front, as in size>1G")]
    NoField,
    #[error("expected a term after it, as in !daily")]
    NoTerm,
    #[error("expected a value after it")]
    NoValue,
    #[error("this quote is not closed")]
    OpenQuote,
    #[error("this field is compared with = or !=")]
    Unordered,
    #[error("expected one of {}", Kind::VARIANTS.join(", "))]
    Kind,
    #[error("expected a percentage such as 80%")]
    Percentage,
    #[error(transparent)]
    Size(#[from] NotASize),
    #[error(transparent)]
    Seconds(#[from] NotADuration),
    #[error(transparent)]
    Date(#[from] NotADate),
}

impl Mistake {
    fn at(self, span: Range<usize>) -> FilterError {
        FilterError {
            span,
            mistake: self,
        }
    }
}

struct Word<'a> {
    /// Without the quotes.
    text: &'a str,
    /// With the quotes.
    span: Range<usize>,
    is_quoted: bool,
}

struct Operator {
    relation: Relation,
    span: Range<usize>,
}

struct Parser<'a> {
    text: &'a str,
    /// How many bytes of the text have been read.
    at: usize,
    clock: &'a Clock,
}

impl Filter {
    /// Reads a filter as the user has typed it. Dates are read in the zone of `clock`.
    pub(crate) fn parse(text: &str, clock: &Clock) -> Result<Self, FilterError> {
        let mut parser = Parser { text, at: 0, clock };
        let mut terms = Vec::new();
        parser.skip_spaces();
        while !parser.rest().is_empty() {
            terms.push(parser.term()?);
            parser.skip_spaces();
        }
        Ok(Self {
            text: text.trim().into(),
            terms,
        })
    }

    /// Reads the part of `text` that stands before the word with the `error`, so `daily fill>x` gives
    /// `daily`. Returns `None` if that part is no filter either.
    pub(crate) fn parse_before(error: &FilterError, text: &str, clock: &Clock) -> Option<Self> {
        let earlier_words = text[..error.span.start].trim_end_matches(|c| c != ' ');
        Self::parse(earlier_words, clock).ok()
    }
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn skip_spaces(&mut self) {
        self.at = self.text.len() - self.rest().trim_start().len();
    }

    /// Moves on by `len` bytes, and returns their span.
    fn take(&mut self, len: usize) -> Range<usize> {
        let start = self.at;
        self.at += len;
        start..self.at
    }

    /// Reads an operator, if one comes next.
    fn operator(&mut self) -> Option<Operator> {
        self.skip_spaces();
        let &(sign, relation) = OPERATORS
            .iter()
            .find(|(sign, _)| self.rest().starts_with(sign))?;
        let span = self.take(sign.len());
        Some(Operator { relation, span })
    }

    /// Reads a word. It is empty before an operator and at the end of the text.
    fn word(&mut self) -> Result<Word<'a>, FilterError> {
        self.skip_spaces();
        let rest = self.rest();
        if let Some(quote @ ('"' | '\'')) = rest.chars().next() {
            let Some((text, _)) = rest[1..].split_once(quote) else {
                return Err(Mistake::OpenQuote.at(self.at..self.text.len()));
            };
            return Ok(Word {
                text,
                span: self.take(text.len() + 2),
                is_quoted: true,
            });
        }
        let text = bare_word(rest);
        Ok(Word {
            text,
            span: self.take(text.len()),
            is_quoted: false,
        })
    }

    fn term(&mut self) -> Result<Term, FilterError> {
        if let Some(operator) = self.operator() {
            return Err(Mistake::NoField.at(operator.span));
        }
        let start = self.at;
        let has_negation = self.rest().starts_with('!');
        if has_negation {
            self.take(1);
        }
        let word = self.word()?;
        let Some(needle) = Needle::new(word.text) else {
            return Err(Mistake::NoTerm.at(start..self.at));
        };
        let mut term = match self.operator() {
            Some(operator) => self.comparison(&word, operator)?,
            None => Term::plain(keyword(&word).unwrap_or(Test::Word(needle))),
        };
        if has_negation {
            term.negated = !term.negated;
        }
        term.text = self.text[start..self.at].trim_end().into();
        Ok(term)
    }

    /// Reads the value that follows a field and an operator, and makes a term of the three.
    fn comparison(&mut self, field: &Word, operator: Operator) -> Result<Term, FilterError> {
        let Operator { relation, span } = operator;
        let name = field.text.to_ascii_lowercase();
        let value = self.word()?;
        if relation.needs_order() && UNORDERED_FIELDS.contains(&name.as_str()) {
            return Err(Mistake::Unordered.at(span));
        }
        if value.text.is_empty() && !value.is_quoted {
            return Err(Mistake::NoValue.at(span));
        }
        if name == "volume" {
            return Ok(Term {
                negated: !relation.accepts(Equal),
                ..Term::plain(Test::Volume(value.text.into()))
            });
        }
        let operand = match self.operand(&name, value.text) {
            Ok(operand) => operand,
            Err(Mistake::Field) => return Err(Mistake::Field.at(field.span.clone())),
            Err(mistake) => return Err(mistake.at(value.span)),
        };
        let doubtful_unit = match operand {
            Operand::Age(age) => Cause::of_age(value.text, age),
            _ => None,
        };
        Ok(Term {
            doubtful_unit,
            ..Term::plain(Test::Compare(operand, relation))
        })
    }

    /// Reads a value in the way that its field demands.
    fn operand(&mut self, field: &str, value: &str) -> Result<Operand, Mistake> {
        Ok(match field {
            "kind" => Operand::Kind(value.parse().map_err(|_| Mistake::Kind)?),
            "name" => Operand::Name(value.into()),
            "id" => Operand::Id(value.into()),
            "tag" => Operand::Tag(value.into()),
            "host" => Operand::Host(value.into()),
            "path" => Operand::Path(value.into()),
            "fill" => Operand::Fill(Ratio::from_percent(value).ok_or(Mistake::Percentage)?),
            "size" => Operand::Size(self.size(value)?),
            "stored" => Operand::Stored(self.size(value)?),
            "exclusive" => Operand::Exclusive(self.size(value)?),
            "gap" => Operand::Gap(value.parse()?),
            "age" => Operand::Age(value.parse()?),
            "created" => Operand::Created(self.clock.read(value)?),
            _ => return Err(Mistake::Field),
        })
    }

    /// Reads a size, and takes the next word too if that is the unit, as in `size>10 GiB`.
    fn size(&mut self, value: &str) -> Result<Bytes, Mistake> {
        self.skip_spaces();
        let mut text = value.to_owned();
        let next = self.rest().split_whitespace().next().unwrap_or_default();
        if TypedSize::is_split(value, next) {
            text += next;
            self.take(next.len());
        }
        Ok(text.parse::<TypedSize>()?.bytes)
    }
}

impl Term {
    /// A term that is not negated, and whose text is yet to be set.
    fn plain(test: Test) -> Self {
        Self {
            text: String::new(),
            negated: false,
            test,
            doubtful_unit: None,
        }
    }
}

/// The start of a text, up to the first space or operator.
fn bare_word(text: &str) -> &str {
    for (at, c) in text.char_indices() {
        if c.is_whitespace() || "<>=".contains(c) || text[at..].starts_with("!=") {
            return &text[..at];
        }
    }
    text
}

/// The test that a word stands for, if it is a keyword.
fn keyword(word: &Word) -> Option<Test> {
    if word.is_quoted {
        return None;
    }
    match word.text.to_ascii_lowercase().as_str() {
        "daily" => Some(Test::Daily),
        "problem" => Some(Test::Problem),
        _ => None,
    }
}

#[test]
fn the_terms_before_a_mistake_are_a_filter() {
    let clock = Clock::utc();
    for (text, kept) in [
        ("daily fill>x", Some("daily")),
        ("fill>x", Some("")),
        ("daily fill > x", None),
    ] {
        let error = Filter::parse(text, &clock).unwrap_err();
        let filter = Filter::parse_before(&error, text, &clock);
        assert_eq!(filter.as_ref().map(Filter::text), kept, "{text}");
    }
}
