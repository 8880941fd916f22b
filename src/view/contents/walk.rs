//! Every entry that differs between two trees, found on demand. Equal subtrees are skipped.

use std::sync::Arc;

use foldhash::HashMap;

use crate::error::ReadError;
use crate::forest::Dir;
use crate::limit::{Budget, Limit};
use crate::text::from_bytes;
use crate::view::{Comparison, Pair};

const DEPTH: Limit = Limit::new(1000, "levels of directories");
/// A few kilobytes of directories that share subdirectories can spell out billions of paths.
const ENTRIES: Limit = Limit::new(10_000_000, "entries in a listing");
/// A long path or value counts as one more entry for each this many bytes.
const BYTES_PER_ENTRY: usize = 256;
const CACHED_ENTRIES: usize = 200_000;

/// An entry, and the directory that it is in.
#[derive(Clone)]
pub(crate) struct Visit {
    /// Empty for the root.
    dir: Arc<str>,
    pairs: Arc<[Pair]>,
    index: usize,
}

impl Visit {
    pub(crate) fn pair(&self) -> &Pair {
        &self.pairs[self.index]
    }

    /// For a key, the path that it is set on.
    pub(crate) fn path(&self) -> String {
        match self.key() {
            Some(_) if self.dir.is_empty() => "/".into(),
            Some(_) => self.dir.to_string(),
            None => [&self.dir, "/", &from_bytes(&self.pair().item().name)].concat(),
        }
    }

    pub(crate) fn key(&self) -> Option<String> {
        let item = self.pair().item();
        item.is_key().then(|| from_bytes(&item.name).into_owned())
    }

    /// Path, key and suffix in one.
    pub(crate) fn words(&self) -> String {
        self.path()
            + &self.key().map(|key| format!("  {key}")).unwrap_or_default()
            + &self.pair().suffix()
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum WalkError {
    /// The walk can go on around it.
    #[error("cannot read the directory {0}/: {1}")]
    Unreadable(Arc<str>, ReadError),
    #[error("nothing is at the path {0}")]
    NoSuchPath(String),
    #[error(transparent)]
    Limit(#[from] Limit),
}

pub(crate) struct Walk {
    comparison: Comparison,
    with_dirs: bool,
    /// The next entry of each directory on the way down.
    pending: Vec<Visit>,
    /// A directory to go into before anything else, and its path.
    entering: Option<([Option<Dir>; 2], Arc<str>)>,
    cache: HashMap<[Option<Dir>; 2], Arc<[Pair]>>,
    cached: usize,
    budget: Budget,
}

impl Comparison {
    /// Changed files and keys; directories only show through what is in them.
    pub(crate) fn changes(&self) -> Result<Walk, WalkError> {
        self.walk(false, "")
    }

    /// The same, with each directory that is looked into, so that a long search gives signs of life.
    pub(crate) fn changes_and_directories(&self) -> Result<Walk, WalkError> {
        self.walk(true, "")
    }

    /// Everything below `path`, or the one file that it names.
    pub(crate) fn listing(&self, path: &str) -> Result<Walk, WalkError> {
        self.walk(self.contents.lists_directories(), path)
    }

    fn walk(&self, with_dirs: bool, path: &str) -> Result<Walk, WalkError> {
        let mut walk = Walk {
            comparison: self.clone(),
            with_dirs,
            pending: Vec::new(),
            entering: None,
            cache: HashMap::default(),
            cached: 0,
            budget: Budget::new(ENTRIES),
        };
        if self.roots[0] != self.roots[1] {
            walk.enter(self.roots, "".into())?;
        }
        let mut is_dir = true;
        for name in path.split('/').filter(|&name| !matches!(name, "" | ".")) {
            let is_named =
                |pair: &&Pair| !pair.item().is_key() && from_bytes(&pair.item().name) == name;
            let found = walk.pending.pop().filter(|_| is_dir).and_then(|at| {
                Some(Visit {
                    pairs: [at.pairs.iter().find(is_named)?.clone()].into(),
                    ..at
                })
            });
            let found = found.ok_or_else(|| WalkError::NoSuchPath(path.into()))?;
            is_dir = found.pair().item().dir().is_some();
            if is_dir {
                walk.enter(found.pair().dirs(), found.path().into())?;
            } else {
                walk.pending.push(found);
            }
        }
        Ok(walk)
    }
}

impl Walk {
    fn enter(&mut self, dirs: [Option<Dir>; 2], path: Arc<str>) -> Result<(), WalkError> {
        DEPTH.check(self.pending.len())?;
        let pairs = match self.cache.get(&dirs) {
            Some(pairs) => pairs.clone(),
            None => {
                // Reading a directory costs as much as listing a good many entries.
                self.budget.spend(10)?;
                let mut pairs = self
                    .comparison
                    .pairs(dirs)
                    .map_err(|error| WalkError::Unreadable(path.clone(), error))?;
                self.budget.spend(pairs.len() / 4)?;
                pairs.retain(|pair| pair.change().is_some());
                if self.cached > CACHED_ENTRIES {
                    (self.cache, self.cached) = Default::default();
                }
                self.cached += pairs.iter().map(|pair| weight(pair, 0)).sum::<usize>() + 1;
                self.cache.entry(dirs).or_insert(pairs.into()).clone()
            }
        };
        self.pending.push(Visit {
            dir: path,
            pairs,
            index: 0,
        });
        Ok(())
    }

    fn step(&mut self) -> Result<Option<Visit>, WalkError> {
        loop {
            if let Some((dirs, path)) = self.entering.take() {
                self.enter(dirs, path)?;
            }
            let Some(top) = self.pending.last_mut() else {
                return Ok(None);
            };
            if top.index == top.pairs.len() {
                self.pending.pop();
                continue;
            }
            let visit = top.clone();
            top.index += 1;
            self.budget.spend(weight(visit.pair(), visit.dir.len()))?;
            let is_dir = visit.pair().item().dir().is_some();
            self.entering = is_dir.then(|| (visit.pair().dirs(), visit.path().into()));
            if self.with_dirs || !is_dir {
                return Ok(Some(visit));
            }
        }
    }
}

fn weight(pair: &Pair, path_len: usize) -> usize {
    let item = pair.item();
    let value_len = item
        .size
        .filter(|_| item.is_key())
        .map_or(0, |size| size.get() as usize);
    1 + (path_len + item.name.len() + value_len) / BYTES_PER_ENTRY
}

impl Iterator for Walk {
    type Item = Result<Visit, WalkError>;

    fn next(&mut self) -> Option<Self::Item> {
        let step = self.step();
        if let Err(WalkError::Limit(_)) = step {
            self.pending.clear();
        }
        step.transpose()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::forest::{Body, Contents, FileType, Item, Ix};

    /// A directory is a list of `name=N` for a file of version N, and `name/N` for directory N.
    struct Fake(Vec<String>, AtomicUsize);

    impl Contents for Fake {
        fn root(&self, _: Ix) -> Option<Dir> {
            None
        }

        fn read(&self, dir: Dir) -> crate::error::Result<Vec<Item>> {
            self.1.fetch_add(1, Relaxed);
            let item = |entry: &str| {
                let (name, number) = entry.split_once(['=', '/']).unwrap();
                let body = if entry.contains('/') {
                    Body::Dir(Dir(number.parse().unwrap()))
                } else {
                    Body::File(FileType::Regular, number.into())
                };
                Item {
                    name: name.into(),
                    body,
                    size: None,
                }
            };
            Ok(self
                .0
                .get(dir.0 as usize)
                .ok_or(std::io::Error::other("lost"))?
                .split_whitespace()
                .map(item)
                .collect())
        }
    }

    fn compare(dirs: &[impl ToString], roots: [Option<u32>; 2]) -> (Comparison, Arc<Fake>) {
        let fake = Arc::new(Fake(
            dirs.iter().map(ToString::to_string).collect(),
            AtomicUsize::new(0),
        ));
        (
            Comparison {
                contents: fake.clone(),
                roots: roots.map(|root| root.map(Dir)),
            },
            fake,
        )
    }

    fn lines(walk: Result<Walk, WalkError>) -> String {
        let line =
            |visit: Visit| format!("{}{}", visit.pair().change().unwrap().sign(), visit.path());
        walk.unwrap()
            .map(|step| step.map_or_else(|error| format!("({error})"), line))
            .collect::<Vec<_>>()
            .join(" ")
    }

    const DIRS: [&str; 4] = [
        "same/2 x=1 y=1 z/3",
        "y/3 x=2 same/2 lost/9 z=1",
        "big=1",
        "f=1",
    ];

    #[test]
    fn a_diff_skips_equal_subtrees_and_goes_on_around_lost_ones() {
        let (comparison, fake) = compare(&DIRS, [Some(0), Some(1)]);
        assert_eq!(
            lines(comparison.changes()),
            "(cannot read the directory /lost/: lost) ~/x -/y +/y/f +/z -/z/f"
        );
        assert_eq!(fake.1.load(Relaxed), 5);
    }

    #[test]
    fn a_listing_starts_at_any_path() {
        let (comparison, _) = compare(&DIRS, [None, Some(0)]);
        assert_eq!(
            lines(comparison.listing("/")),
            "+/same +/same/big +/x +/y +/z +/z/f"
        );
        assert_eq!(
            [
                lines(comparison.listing("z/")),
                lines(comparison.listing("/z/f"))
            ],
            ["+/z/f"; 2]
        );
        assert!(matches!(
            comparison.listing("/x/x"),
            Err(WalkError::NoSuchPath(_))
        ));
    }

    #[test]
    fn a_directory_inside_itself_ends_in_a_limit() {
        let last = compare(&["a/0"], [None, Some(0)])
            .0
            .listing("")
            .unwrap()
            .last()
            .unwrap();
        assert_eq!(
            last.err().unwrap().to_string(),
            "over snaptree's limit of 1000 levels of directories"
        );
    }
}
