//! The SHA-256 by which restic names everything.

use std::ffi::OsStr;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer};
use sha2::{Digest, Sha256};

use crate::source::toolkit::hex::sha256_from_hex;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Id(pub(super) [u8; 32]);

impl Id {
    pub(super) fn of(content: &[u8]) -> Self {
        Self(Sha256::digest(content).into())
    }

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        sha256_from_hex(text).map(Self)
    }

    /// Reads the id in a file's name. It is `None` for another kind of name, such as an upload that is under way.
    pub(super) fn of_file(name: &OsStr) -> Option<Self> {
        Self::parse(name.as_encoded_bytes())
    }

    /// The eight digits that restic shows.
    pub(super) fn short(&self) -> String {
        crate::text::hex(&self.0[..4], "")
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::hex(&self.0, ""))
    }
}

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Digits;

        impl de::Visitor<'_> for Digits {
            type Value = Id;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an id")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Id, E> {
                Id::parse(text.as_bytes()).ok_or_else(|| E::custom("an id is not 64 hex digits"))
            }
        }

        deserializer.deserialize_str(Digits)
    }
}

#[test]
fn only_64_lower_case_digits_are_an_id() {
    let text = "0123456789abcdef".repeat(4);
    assert_eq!(Id::parse(text.as_bytes()).unwrap().to_string(), text);
    for other in [
        text.to_uppercase(),
        text.replace('7', "g"),
        format!("{text}-tmp-1"),
    ] {
        assert_eq!(Id::parse(other.as_bytes()), None);
    }
}
