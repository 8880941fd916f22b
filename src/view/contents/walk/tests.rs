//! Walks over directories that are written as text.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;
use crate::forest::{Body, Contents, FileType, Item, Ix};

/// A directory is a list of `name=N` for a file of version N, and `name/N` for directory N. In a
/// name, `é` stands for the one byte that it has in Latin-1.
struct Fake {
    dirs: Vec<String>,
    reads: AtomicUsize,
}

fn item(entry: &str) -> Item {
    let (name, number) = entry.split_once(['=', '/']).unwrap();
    let body = if entry.contains('/') {
        Body::Dir(Dir(number.parse().unwrap()))
    } else {
        Body::File(FileType::Regular, number.into())
    };
    Item {
        name: name.chars().map(|c| c as u8).collect(),
        body,
        size: None,
    }
}

impl Contents for Fake {
    fn root(&self, _: Ix) -> Option<Dir> {
        None
    }

    fn read(&self, dir: Dir) -> crate::error::Result<Vec<Item>> {
        self.reads.fetch_add(1, Relaxed);
        let entries = self
            .dirs
            .get(dir.0 as usize)
            .ok_or(std::io::Error::other("lost"))?;
        Ok(entries.split_whitespace().map(item).collect())
    }
}

fn compare(dirs: &[impl ToString], old: Option<u32>, new: u32) -> (Comparison, Arc<Fake>) {
    let fake = Arc::new(Fake {
        dirs: dirs.iter().map(ToString::to_string).collect(),
        reads: AtomicUsize::new(0),
    });
    let roots = Sides {
        old: old.map(Dir),
        new: Some(Dir(new)),
    };
    (
        Comparison {
            contents: fake.clone(),
            roots,
        },
        fake,
    )
}

fn lines(walk: Result<Walk, WalkError>) -> String {
    let mut lines = Vec::new();
    for step in walk.unwrap() {
        lines.push(match step {
            Ok(visit) => format!("{}{}", visit.pair().change().unwrap().sign(), visit.path()),
            Err(error) => format!("({error})"),
        });
    }
    lines.join(" ")
}

const DIRS: [&str; 4] = [
    "same/2 x=1 y=1 z/3",
    "y/3 x=2 same/2 lost/9 z=1",
    "big=1",
    "f=1",
];
const CHANGES: &str = "(cannot read the directory /lost/: lost) ~/x -/y +/y/f +/z -/z/f";

#[test]
fn a_diff_skips_equal_subtrees_and_goes_on_around_lost_ones() {
    let (comparison, fake) = compare(&DIRS, Some(0), 1);
    assert_eq!(lines(comparison.changes()), CHANGES);
    assert_eq!(fake.reads.load(Relaxed), 5);
}

#[test]
fn reading_ahead_loses_no_error_and_reads_nothing_twice() {
    let (comparison, fake) = compare(&DIRS, Some(0), 1);
    let mut walk = comparison.changes().unwrap();
    walk.read_ahead().unwrap();
    assert_eq!(lines(Ok(walk)), CHANGES);
    assert_eq!(fake.reads.load(Relaxed), 5);
}

#[test]
fn a_tree_that_overflows_the_cache_is_still_read_once() {
    let files = String::from_iter((0..CACHED_ENTRIES / 2).map(|number| format!("{number}=1 ")));
    let (comparison, fake) = compare(
        &["a/1 b/2 c/3 d/4 lost/9", &files, &files, &files, &files],
        None,
        0,
    );
    let mut walk = comparison.changes().unwrap();
    walk.read_ahead().unwrap();
    assert_eq!(fake.reads.load(Relaxed), 3);
    let errors = Vec::from_iter(
        walk.enumerate()
            .filter(|(_, step)| step.is_err())
            .map(|(at, _)| at),
    );
    assert_eq!(errors, [2 * CACHED_ENTRIES]);
    assert_eq!(fake.reads.load(Relaxed), 6);
}

#[test]
fn a_listing_starts_at_any_path() {
    let (comparison, _) = compare(&DIRS, None, 0);
    assert_eq!(
        lines(comparison.listing(b"/")),
        "+/same +/same/big +/x +/y +/z +/z/f"
    );
    assert_eq!(lines(comparison.listing(b"z/")), "+/z/f");
    assert_eq!(lines(comparison.listing(b"/./z/f")), "+/z/f");
    assert!(matches!(
        comparison.listing(b"/x/x"),
        Err(WalkError::NoSuchPath(_))
    ));
}

#[test]
fn two_names_that_look_the_same_are_told_apart_by_their_bytes() {
    let (both, _) = compare(&[r"café/1 caf\xe9/2", "raw=1", "spelled=1"], None, 0);
    assert_eq!(lines(both.listing(b"caf\xe9")), r"+/caf\xe9/raw");
    assert_eq!(lines(both.listing(br"caf\xe9")), r"+/caf\xe9/spelled");
    let (only_raw, _) = compare(&["café/1", "raw=1"], None, 0);
    assert_eq!(lines(only_raw.listing(br"caf\xe9")), r"+/caf\xe9/raw");
}

#[test]
fn a_directory_inside_itself_ends_in_a_limit() {
    let (comparison, _) = compare(&["a/0"], None, 0);
    let last = comparison.listing(b"").unwrap().last().unwrap();
    let ahead = comparison.listing(b"").unwrap().read_ahead();
    for error in [last.err(), ahead.err()] {
        assert_eq!(
            error.unwrap().to_string(),
            "over snaptree's limit of 1000 levels of directories"
        );
    }
}
