//! Which snapshots one job has made.
//!
//! Where users name their snapshots, hourly, daily and weekly ones share a chain. They are told apart
//! by a *key*: the name without its digits. A *series* is the snapshots of one scope with the same key.
//! A lifetime at the end of a name keeps its digits, since it tells two jobs apart, and a format may
//! give a snapshot a key of its own.
//!
//! ```text
//! name                     key               pattern, as the user sees it
//! auto-20250301.0000-2w    auto-.-2w         auto-*-2w
//! auto-20250302.0000-2w    auto-.-2w         auto-*-2w
//! auto-20250302.0000-8w    auto-.-8w         auto-*-8w
//! before-upgrade           before-upgrade    before-upgrade
//! ```
//!
//! Writing and looking up a key is slow beside the rest. So a snapshot is first compared with a recent
//! one, and if the two are *twins*, with names that differ only in digits, it joins that one's series.

mod named;

use std::collections::BTreeMap;

use foldhash::HashMap;

pub(in crate::view) use named::Named;

use crate::forest::{Forest, Ix};

/// The pattern of a series whose snapshots have no names, or nothing but a date for a name.
pub(super) const ANY_NAME: &str = "*";

/// Replaces the contents of `key` by the key of a snapshot.
fn write_key(forest: &Forest, ix: Ix, key: &mut Vec<u8>) {
    key.clear();
    if let Some(own) = forest.series_key(ix) {
        key.extend_from_slice(own.as_bytes());
        return;
    }
    let (stem, lifetime) = split_lifetime(forest.name(ix));
    let mut follows_digit = false;
    let mut rest = stem.as_bytes();
    while let [byte, after @ ..] = rest {
        // sanoid adds `dst` to the time in the hour that autumn repeats.
        if follows_digit && let Some(after_dst) = rest.strip_prefix(b"dst") {
            rest = after_dst;
            continue;
        }
        follows_digit = byte.is_ascii_digit();
        if !follows_digit {
            key.push(*byte);
        }
        rest = after;
    }
    key.extend_from_slice(lifetime.as_bytes());
}

/// The series of a snapshot in words: `auto-*-2w`, or `*` where snapshots have no names.
pub(in crate::view) fn pattern(forest: &Forest, ix: Ix) -> String {
    if forest.scope(ix).is_none() {
        return ANY_NAME.into();
    }
    match forest.series_key(ix) {
        Some("") => ANY_NAME.into(),
        Some(own) => own.into(),
        None => pattern_of_name(forest.name(ix)),
    }
}

/// A name with a star for everything from its first digit to its last, apart from the lifetime.
fn pattern_of_name(name: &str) -> String {
    let (stem, lifetime) = split_lifetime(name);
    let first_digit = stem.find(|c: char| c.is_ascii_digit());
    let last_digit = stem.rfind(|c: char| c.is_ascii_digit());
    let (Some(first), Some(last)) = (first_digit, last_digit) else {
        return name.into();
    };
    format!("{}*{}{lifetime}", &stem[..first], &stem[last + 1..])
}

/// Sorts the snapshots of one volume or line into their series, and keeps their order within each.
pub(in crate::view) fn split(forest: &Forest, snapshots: &[Ix]) -> Vec<Vec<Ix>> {
    if let Some(&first) = snapshots.first()
        && forest.scope(first).is_none()
    {
        return vec![snapshots.into()];
    }
    let mut all: Vec<Vec<Ix>> = Vec::new();
    let mut numbers: HashMap<Vec<u8>, usize> = HashMap::default();
    let mut key = Vec::new();
    for twins in snapshots.chunk_by(|&a, &b| are_twins(forest, a, b)) {
        write_key(forest, twins[0], &mut key);
        match numbers.get(&key) {
            Some(&number) => all[number].extend(twins),
            None => {
                numbers.insert(key.clone(), all.len());
                all.push(twins.into());
            }
        }
    }
    all
}

/// One series, as a schedule sees it.
pub(super) struct Job {
    /// The key of its runs, if some of them have it as a [further one](Forest::further_series).
    pub(super) shared_key: Option<String>,
    /// In the order of the source.
    pub(super) snapshots: Vec<Ix>,
}

/// Sorts snapshots into their series as [`split`] does, except that a snapshot that several jobs have
/// made together is in the series of each.
pub(super) fn jobs(forest: &Forest, snapshots: &[Ix]) -> Vec<Job> {
    let mut by_further_key: BTreeMap<&str, Vec<Ix>> = BTreeMap::new();
    for &ix in snapshots {
        for key in forest.further_series(ix) {
            by_further_key.entry(key).or_default().push(ix);
        }
    }
    let mut jobs = Vec::new();
    for mut snapshots in split(forest, snapshots) {
        let mut shared_key = None;
        if let Some(key) = forest.series_key(snapshots[0])
            && let Some(shared) = by_further_key.remove(key)
        {
            snapshots.extend(shared);
            snapshots.sort_unstable();
            shared_key = Some(key.into());
        }
        jobs.push(Job {
            shared_key,
            snapshots,
        });
    }
    // These jobs have never made a snapshot alone.
    for (key, snapshots) in by_further_key {
        jobs.push(Job {
            shared_key: Some(key.into()),
            snapshots,
        });
    }
    jobs
}

/// Splits a name into its stem and its lifetime, which says how long the snapshot is to be kept:
/// `auto-0301-2w` gives `auto-0301-` and `2w`. The lifetime is empty if the name has none.
fn split_lifetime(name: &str) -> (&str, &str) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || is_lifetime_unit(c));
    let end = &name[stem.len()..];
    let is_span = end.starts_with(|c: char| c.is_ascii_digit()) && end.ends_with(is_lifetime_unit);
    if is_span && stem.ends_with('-') && !may_be_time_of_day(stem, end) {
        (stem, end)
    } else {
        (name, "")
    }
}

/// Whether a letter can follow a number in a lifetime such as `1m3d`.
fn is_lifetime_unit(c: char) -> bool {
    matches!(c, 's' | 'm' | 'h' | 'd' | 'w' | 'M' | 'y')
}

/// Whether the `end` of a name may be the time of day that its `stem` lacks, as in `2025-03-01-14h`.
fn may_be_time_of_day(stem: &str, end: &str) -> bool {
    const DIGITS_OF_A_MINUTE: usize = "202503011407".len();
    end.contains('h')
        && !stem.ends_with("--")
        && stem.bytes().filter(u8::is_ascii_digit).count() < DIGITS_OF_A_MINUTE
}

/// Whether two snapshots are plainly of one series, which is quicker to tell than their keys.
fn are_twins(forest: &Forest, a: Ix, b: Ix) -> bool {
    let name_of_a = forest.name(a);
    let name_of_b = forest.name(b);
    forest.scope(a) == forest.scope(b)
        && differ_only_in_digits(name_of_a, name_of_b)
        && (!may_have_lifetime(name_of_a) || lifetime(name_of_a) == lifetime(name_of_b))
        && forest.series_key(a) == forest.series_key(b)
}

fn lifetime(name: &str) -> &str {
    let (_, lifetime) = split_lifetime(name);
    lifetime
}

/// A quick test that rules out most names: a lifetime has a digit before its last units.
fn may_have_lifetime(name: &str) -> bool {
    name.bytes()
        .rfind(|&byte| !is_lifetime_unit(byte.into()))
        .is_some_and(|byte| byte.is_ascii_digit())
}

fn differ_only_in_digits(a: &str, b: &str) -> bool {
    if a.len() != b.len() {
        return false;
    }
    // Without an early exit, the compiler checks many bytes at a time.
    let mut all_alike = true;
    for (a, b) in a.bytes().zip(b.bytes()) {
        all_alike &= (a == b) | (a.is_ascii_digit() & b.is_ascii_digit());
    }
    all_alike
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::{Conventions, Draft, Kind};

    #[test]
    fn a_lifetime_keeps_its_digits_and_a_key_replaces_the_name() {
        let mut draft = Draft::default();
        draft.open_scope("tank");
        let mut key_of = |name, own: Option<&str>| {
            let ix = draft.push(name, name, crate::forest::Object::new(Kind::Snapshot));
            if let Some(own) = own {
                draft.set_series_key(ix, own);
            }
        };
        key_of("auto-20250301.1407-2w", None);
        key_of("2025-03-01_14.07.11--1m3d", None);
        key_of("auto-20250301.1407-24h", None);
        key_of("b-2025-03-01-14h", None);
        key_of("a_02:00:00dst_hourly", None);
        key_of("12 zypper", Some("night7"));
        let forest = draft.link(Conventions::PLAIN);
        let keys = forest.indices().map(|ix| {
            let mut key = Vec::new();
            write_key(&forest, ix, &mut key);
            String::from_utf8(key).unwrap()
        });
        assert!(keys.eq([
            "auto-.-2w",
            "--_..--1m3d",
            "auto-.-24h",
            "b----h",
            "a_::_hourly",
            "night7"
        ]));
        assert_eq!(pattern(&forest, Ix::new(0)), "auto-*-2w");
    }
}
