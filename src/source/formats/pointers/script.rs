//! The `.vp` script, one line at a time.

use std::ops::RangeInclusive;

use super::versions::Tag;
use crate::text;
use crate::units::{Bytes, Clock, Timestamp};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Mistake {
    #[error("a script starts with the line `versioned-pointers`")]
    NoSignature,
    #[error("the volume is not declared yet: `volume CHUNKS x BYTES` comes first")]
    NoVolume,
    #[error("this line may occur only once")]
    Repeated,
    #[error("'{0}' is no statement; there are volume, at, snapshot, write, expect and delete")]
    Keyword(String),
    #[error("expected `{0}`")]
    Form(&'static str),
    #[error("'{0}' is not {1}")]
    Word(String, &'static str),
    #[error("a volume has at least one chunk of at least one byte, and fewer than 2^64 bytes")]
    Geometry,
    #[error("address {0} is past the end: the volume has {1} chunks, counted from 0")]
    PastEnd(u64, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) chunks: u64,
    pub(super) chunk_size: u64,
}

impl Geometry {
    pub(super) fn bytes(self, chunks: u64) -> Bytes {
        Bytes::new(chunks.saturating_mul(self.chunk_size))
    }

    pub(super) fn check(self, addresses: &RangeInclusive<u64>) -> Result<(), Mistake> {
        if *addresses.end() < self.chunks {
            Ok(())
        } else {
            Err(Mistake::PastEnd(*addresses.end(), self.chunks))
        }
    }
}

/// Where a tag is optional, `None` stands for the origin.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Statement {
    Signature,
    Volume(Geometry),
    At(Timestamp),
    Snapshot(Tag, Option<Tag>),
    Write(Option<Tag>, RangeInclusive<u64>, u64),
    Expect(Option<Tag>, RangeInclusive<u64>, u64),
    Delete(Tag),
}

/// `None` for a blank line or a comment.
pub(super) fn parse(line: &str) -> Result<Option<Statement>, Mistake> {
    let code = line
        .split('#')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let words: Vec<&str> = code.split_whitespace().collect();
    Ok(Some(match words[..] {
        [] => return Ok(None),
        ["versioned-pointers"] => Statement::Signature,
        ["volume", chunks, "x" | "×", size] => Statement::Volume(geometry(chunks, size)?),
        ["at", _] | ["at", _, _] => Statement::At(time(&words[1..].join(" "))?),
        ["snapshot", new] => Statement::Snapshot(tag(new)?, None),
        ["snapshot", new, "of", of] => Statement::Snapshot(tag(new)?, target(of)?),
        ["write", to, at, value] => Statement::Write(target(to)?, addresses(at)?, number(value)?),
        ["expect", of, at, value] => Statement::Expect(target(of)?, addresses(at)?, number(value)?),
        ["delete", old] => Statement::Delete(tag(old)?),
        [keyword, ..] => {
            return Err(Mistake::Form(match keyword {
                "versioned-pointers" => "versioned-pointers",
                "volume" => "volume CHUNKS x BYTES",
                "at" => "at TIME",
                "snapshot" => "snapshot TAG [of TAG]",
                "write" => "write origin|TAG ADDRESS[-ADDRESS] VALUE",
                "expect" => "expect origin|TAG ADDRESS[-ADDRESS] VALUE",
                "delete" => "delete TAG",
                _ => return Err(Mistake::Keyword(text::excerpt(keyword))),
            }));
        }
    }))
}

fn wrong(word: &str, expected: &'static str) -> Mistake {
    Mistake::Word(text::excerpt(word), expected)
}

fn number(word: &str) -> Result<u64, Mistake> {
    let parsed = word
        .strip_prefix("0x")
        .map_or_else(|| word.parse(), |digits| u64::from_str_radix(digits, 16));
    parsed.map_err(|_| wrong(word, "a number of 64 bits, in decimal or with 0x"))
}

fn tag(word: &str) -> Result<Tag, Mistake> {
    number(word)
        .ok()
        .and_then(|number| number.try_into().ok())
        .map(Tag)
        .ok_or_else(|| wrong(word, "a tag: a number of 32 bits"))
}

fn target(word: &str) -> Result<Option<Tag>, Mistake> {
    match word {
        "origin" => Ok(None),
        _ => tag(word).map(Some),
    }
}

fn addresses(word: &str) -> Result<RangeInclusive<u64>, Mistake> {
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    match (number(first), number(last)) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err(wrong(word, "an address, or a rising range such as 0-15")),
    }
}

fn geometry(chunks: &str, size: &str) -> Result<Geometry, Mistake> {
    let chunks = number(chunks)?;
    let chunk_size = number(size)?;
    match chunks.checked_mul(chunk_size) {
        Some(1..) => Ok(Geometry { chunks, chunk_size }),
        _ => Err(Mistake::Geometry),
    }
}

/// A time without an offset is local, whichever zone is chosen for display.
fn time(text: &str) -> Result<Timestamp, Mistake> {
    if let Ok(seconds) = text.parse() {
        return Ok(Timestamp::new(seconds));
    }
    if text.len() >= "2024-01-02".len()
        && let Ok(times) = Clock::local().read(text)
    {
        return Ok(times.start);
    }
    Err(wrong(
        text,
        "a time: Unix seconds, 2024-01-02 16:20[:00] or RFC 3339",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_take_any_case_and_spacing() {
        for (line, statement) in [
            (
                "  WRITE\tOrigin 0-15   0xBEEF # why",
                Statement::Write(None, 0..=15, 0xbeef),
            ),
            (
                "Snapshot 2 OF 4294967295",
                Statement::Snapshot(Tag(2), Some(Tag(u32::MAX))),
            ),
            (
                "at 2024-01-02T18:20:00+02:00",
                Statement::At(Timestamp::new(1_704_212_400)),
            ),
            (
                "AT 2024-01-02 16:20:00Z",
                Statement::At(Timestamp::new(1_704_212_400)),
            ),
        ] {
            assert_eq!(parse(line), Ok(Some(statement)));
        }
    }

    #[test]
    fn a_mistake_names_its_word() {
        for (line, words) in [
            ("snapshot 4294967296", "'4294967296' is not a tag"),
            ("write 1 5-3 0", "'5-3' is not an address"),
            ("write 1 5", "expected `write origin|TAG"),
            ("volume 0 x 512", "at least one chunk"),
            ("volume 4294967296 x 4294967296", "fewer than 2^64"),
            ("at noon", "'noon' is not a time"),
            ("remove 1", "'remove' is no statement"),
        ] {
            assert!(
                parse(line).unwrap_err().to_string().contains(words),
                "{line}"
            );
        }
    }
}
