//! Names, properties and sizes as `zfs` prints them.

use std::str::FromStr;

use super::accounts::AccountProperty;
use crate::units::Bytes;

/// What a column has: a property of ZFS, or a part of the tables of `zfs get` and `zfs holds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Property {
    Name,
    Type,
    Creation,
    CreateTxg,
    Used,
    Referenced,
    Written,
    Origin,
    UsedBySnapshots,
    UserRefs,
    Clones,
    Guid,
    /// A property that bears on what the pool gains. Its title does not help to tell a header,
    /// since `zpool list` has such titles too.
    Account(AccountProperty),
    /// The name of a user hold, in the table of `zfs holds`.
    Tag,
    /// A property whose values are not used. Its title still helps to tell a header.
    Unused,
    /// The column of `zfs get` that names the property.
    Key,
    /// The column of `zfs get` that has the value of that property.
    Value,
    /// Any word that is not known.
    Other,
}

impl Property {
    /// What the recommended command asks for.
    pub(super) const WANTED: [Self; 11] = [
        Self::Type,
        Self::Creation,
        Self::CreateTxg,
        Self::Used,
        Self::Referenced,
        Self::Written,
        Self::Origin,
        Self::UsedBySnapshots,
        Self::UserRefs,
        Self::Clones,
        Self::Guid,
    ];

    /// The columns of a plain `zfs list`.
    pub(super) const DEFAULT: [Self; 5] = [
        Self::Name,
        Self::Used,
        Self::Unused,
        Self::Referenced,
        Self::Unused,
    ];

    /// The columns of `zfs list -o space`.
    #[rustfmt::skip]
    pub(super) const SPACE: [Self; 7] = [
        Self::Name, Self::Unused, Self::Used, Self::UsedBySnapshots, Self::Unused,
        Self::Account(AccountProperty::UsedByRefReservation), Self::Unused,
    ];

    /// The columns of a plain `zfs get`.
    pub(super) const GET: [Self; 4] = [Self::Name, Self::Key, Self::Value, Self::Other];

    /// The columns of `zfs holds`.
    pub(super) const HOLDS: [Self; 3] = [Self::Name, Self::Tag, Self::Other];

    /// Each property with its name, and its title in a header where that differs.
    const WORDS: [(Self, &str, &str); 19] = [
        (Self::Name, "name", ""),
        (Self::Type, "type", ""),
        (Self::Creation, "creation", ""),
        (Self::CreateTxg, "createtxg", ""),
        (Self::Used, "used", ""),
        (Self::Referenced, "referenced", "refer"),
        (Self::Written, "written", ""),
        (Self::Origin, "origin", ""),
        (Self::UsedBySnapshots, "usedbysnapshots", "usedsnap"),
        (Self::UserRefs, "userrefs", ""),
        (Self::Clones, "clones", ""),
        (Self::Tag, "tag", ""),
        (Self::Unused, "available", "avail"),
        (Self::Key, "property", ""),
        (Self::Value, "value", ""),
        (Self::Unused, "mountpoint", ""),
        (Self::Guid, "guid", ""),
        (Self::Unused, "usedbydataset", "usedds"),
        (Self::Unused, "usedbychildren", "usedchild"),
    ];

    /// The property that has `word` as its name or its title, in either case.
    pub(super) fn of(word: &str) -> Self {
        if word.is_empty() {
            return Self::Other;
        }
        for &(property, name, title) in &Self::WORDS {
            if word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(title) {
                return property;
            }
        }
        AccountProperty::of(word).map_or(Self::Other, Self::Account)
    }

    /// The name by which `zfs get` knows this property.
    pub(super) fn name(self) -> &'static str {
        match Self::WORDS.iter().find(|(property, ..)| *property == self) {
            Some((_, name, _)) => name,
            None => "other",
        }
    }
}

/// The columns of a listing without a header, as they were passed to `zfs list -o`.
#[derive(Clone, Debug)]
pub(super) struct Columns(pub(super) Vec<Property>);

#[derive(Debug, thiserror::Error)]
#[error("one of the columns must be `name`")]
pub(super) struct NoNameColumn;

impl FromStr for Columns {
    type Err = NoNameColumn;

    fn from_str(text: &str) -> Result<Self, NoNameColumn> {
        let mut columns = Vec::new();
        for word in text.split(',').map(str::trim) {
            if word.eq_ignore_ascii_case("space") {
                columns.extend(Property::SPACE);
            } else {
                columns.push(Property::of(word));
            }
        }
        if columns.contains(&Property::Name) {
            Ok(Self(columns))
        } else {
            Err(NoNameColumn)
        }
    }
}

/// What a row is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Name<'a> {
    /// `tank/home`
    Dataset(&'a str),
    /// `tank/home@mon`, as the parts before and after the `@`.
    Snapshot(&'a str, &'a str),
    /// `tank/home#mon`. A bookmark holds no data, so its row is passed over.
    Bookmark,
}

impl<'a> Name<'a> {
    /// Takes a full name apart. It is `None` if ZFS would not allow the name.
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let Some(at) = memchr::memchr2(b'@', b'#', text.as_bytes()) else {
            return if is_valid_part(text) {
                Some(Self::Dataset(text))
            } else {
                None
            };
        };
        let dataset = &text[..at];
        let rest = &text[at + 1..];
        if !is_valid_part(dataset) || !is_valid_part(rest) {
            return None;
        }
        match text.as_bytes()[at] {
            b'@' => Some(Self::Snapshot(dataset, rest)),
            _ => Some(Self::Bookmark),
        }
    }
}

/// Whether a text may stand before or after the `@` of a name.
fn is_valid_part(part: &str) -> bool {
    // Without an early exit, as `all` has, the compiler checks many bytes at a time.
    !part.is_empty() && part.bytes().fold(true, |all, byte| all & is_allowed(byte))
}

/// Whether a byte is a letter, a digit, a space or one of `-./:_`. The test has no branches.
fn is_allowed(byte: u8) -> bool {
    let is_letter = (byte | 0x20).is_ascii_lowercase();
    let is_digit_or_neighbour = (b'-'..=b':').contains(&byte);
    is_letter | is_digit_or_neighbour | (byte == b'_') | (byte == b' ')
}

/// Whether a word is a size, exact or rounded.
pub(super) fn is_size(word: &str) -> bool {
    word.parse::<Bytes>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_told_apart() {
        assert_eq!(
            Name::parse("tank/my Data@a-1_b.c:d"),
            Some(Name::Snapshot("tank/my Data", "a-1_b.c:d"))
        );
        assert_eq!(Name::parse("tank#cursor"), Some(Name::Bookmark));
        assert_eq!(
            [
                "",
                "a@",
                "@a",
                "a@b@c",
                "root@host#",
                "a$",
                "a`b",
                "a{",
                "é"
            ]
            .map(Name::parse),
            [None; 9]
        );
    }
}
