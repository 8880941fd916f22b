//! Reading a filter, and pointing at its mistakes.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Range;

use strum::VariantNames;

use super::doubts::Cause;
use super::{Filter, Needle, Operand, Term, Test};
use crate::forest::Kind;
use crate::units::{Bytes, Clock, NotADate, NotADuration, NotASize, Ratio, TypedSize};

/// The longer spellings come first.
const OPERATORS: [(&str, &[Ordering]); 7] = [
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("!=", &[Less, Greater]),
    ("==", &[Equal]),
    ("=", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
];

const UNORDERED_FIELDS: [&str; 7] = ["kind", "name", "id", "volume", "tag", "host", "path"];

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
    text: &'a str,
    span: Range<usize>,
    is_quoted: bool,
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    clock: &'a Clock,
}

impl Filter {
    /// Dates are read in the zone of `clock`.
    pub(crate) fn parse(text: &str, clock: &Clock) -> Result<Self, FilterError> {
        let mut parser = Parser { text, at: 0, clock };
        let mut terms = Vec::new();
        while !parser.rest().is_empty() {
            terms.push(parser.term()?);
        }
        Ok(Self {
            text: text.trim().into(),
            terms,
        })
    }
}

impl<'a> Parser<'a> {
    /// Skips spaces and returns what is left.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn take(&mut self, len: usize) -> Range<usize> {
        self.at += len;
        self.at - len..self.at
    }

    fn operator(&mut self) -> Option<(&'static [Ordering], Range<usize>)> {
        let rest = self.rest();
        let (sign, wanted) = OPERATORS.iter().find(|(sign, _)| rest.starts_with(sign))?;
        Some((wanted, self.take(sign.len())))
    }

    /// Quoted text, or text up to a space or an operator.
    fn word(&mut self) -> Result<Word<'a>, FilterError> {
        let rest = self.rest();
        if let Some(quote @ ('"' | '\'')) = rest.chars().next() {
            let (text, _) = rest[1..]
                .split_once(quote)
                .ok_or(Mistake::OpenQuote.at(self.at..self.text.len()))?;
            return Ok(Word {
                text,
                span: self.take(text.len() + 2),
                is_quoted: true,
            });
        }
        let ends = |&(at, c): &(usize, char)| {
            c.is_whitespace() || "<>=".contains(c) || rest[at..].starts_with("!=")
        };
        let len = rest
            .char_indices()
            .find(ends)
            .map_or(rest.len(), |(at, _)| at);
        Ok(Word {
            text: &rest[..len],
            span: self.take(len),
            is_quoted: false,
        })
    }

    fn term(&mut self) -> Result<Term, FilterError> {
        if let Some((_, span)) = self.operator() {
            return Err(Mistake::NoField.at(span));
        }
        let start = self.at;
        let negated = self.rest().starts_with('!');
        self.take(negated.into());
        let word = self.word()?;
        let needle = Needle::new(word.text).ok_or(Mistake::NoTerm.at(start..self.at))?;
        let mut term = Term {
            text: String::new(),
            negated,
            test: Test::Word(needle),
            doubtful_unit: None,
        };
        match (self.operator(), word.text.to_ascii_lowercase().as_str()) {
            (Some((wanted, sign)), field) => {
                let value = self.value(field, wanted, sign)?;
                if field == "volume" {
                    term.test = Test::Volume(value.text.into());
                    term.negated ^= !wanted.contains(&Equal);
                } else {
                    let operand = self.operand(field, word.span, &value)?;
                    if let Operand::Age(age) = operand {
                        term.doubtful_unit = Cause::of_age(value.text, age);
                    }
                    term.test = Test::Compare(operand, wanted);
                }
            }
            (None, "daily") if !word.is_quoted => term.test = Test::Daily,
            (None, "problem") if !word.is_quoted => term.test = Test::Problem,
            (None, _) => {}
        }
        term.text = self.text[start..self.at].trim_end().into();
        Ok(term)
    }

    /// The word after an operator, which stands at `sign`.
    fn value(
        &mut self,
        field: &str,
        wanted: &[Ordering],
        sign: Range<usize>,
    ) -> Result<Word<'a>, FilterError> {
        let value = self.word()?;
        let is_ordered = wanted.contains(&Less) != wanted.contains(&Greater);
        if is_ordered && UNORDERED_FIELDS.contains(&field) {
            return Err(Mistake::Unordered.at(sign));
        }
        if value.text.is_empty() && !value.is_quoted {
            return Err(Mistake::NoValue.at(sign));
        }
        Ok(value)
    }

    fn operand(
        &mut self,
        field: &str,
        field_span: Range<usize>,
        value: &Word,
    ) -> Result<Operand, FilterError> {
        let text = value.text;
        let operand = match field {
            "kind" => text.parse().ok().map(Operand::Kind).ok_or(Mistake::Kind),
            "name" => Ok(Operand::Name(text.into())),
            "id" => Ok(Operand::Id(text.into())),
            "tag" => Ok(Operand::Tag(text.into())),
            "host" => Ok(Operand::Host(text.into())),
            "path" => Ok(Operand::Path(text.into())),
            "fill" => Ratio::from_percent(text)
                .map(Operand::Fill)
                .ok_or(Mistake::Percentage),
            "size" => self.size(text).map(Operand::Size),
            "stored" => self.size(text).map(Operand::Stored),
            "exclusive" => self.size(text).map(Operand::Exclusive),
            "gap" => text.parse().map(Operand::Gap).map_err(Mistake::from),
            "age" => text.parse().map(Operand::Age).map_err(Mistake::from),
            "created" => self
                .clock
                .read(text)
                .map(Operand::Created)
                .map_err(Mistake::from),
            _ => return Err(Mistake::Field.at(field_span)),
        };
        operand.map_err(|mistake| mistake.at(value.span.clone()))
    }

    /// Takes the next word too if that is the unit, as in `size>10 GiB`.
    fn size(&mut self, value: &str) -> Result<Bytes, Mistake> {
        let mut text = value.to_owned();
        let next = self.rest().split_whitespace().next().unwrap_or_default();
        if TypedSize::is_split(value, next) {
            text += next;
            self.take(next.len());
        }
        Ok(text.parse::<TypedSize>()?.bytes)
    }
}
