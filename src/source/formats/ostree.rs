//! OSTree repositories and static deltas, read without libostree.
//!
//! Refs are volumes and commits are snapshots.

mod delete;
mod delta;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod gvariant;
mod header;
mod history;
mod objects;
mod part;
mod pruning;
mod refs;
mod render;
mod repo;
mod scan;
mod store;

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Result;
use crate::forest::{Contents, Conventions, Dir, Forest, Header, Headers, Item, Ix};
use crate::source::toolkit::files;
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use delta::{BYTE_ORDER_KEY, SIGNED_MAGIC, SUPERBLOCK_LEN, Superblock};
use history::History;
use objects::{Checksum, ObjectType, commit_value};
use repo::Repo;
use store::Store;

pub(super) const FORMAT: Format = Format::new("ostree", detect, read);

const SUPERBLOCK: &str = "superblock";

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    match input.directory() {
        Some(dir) if Repo::is_at(dir) || dir.join(SUPERBLOCK).is_file() => Some(Fit::Sure),
        Some(dir) => Repo::inside(dir).map(|_| Fit::Weak),
        None if input.head().starts_with(SIGNED_MAGIC) && input.head().contains(&0) => {
            Some(Fit::Sure)
        }
        // A superblock has no magic unless it is signed, but its metadata comes first.
        None if memchr::memmem::find(input.head(), format!("{BYTE_ORDER_KEY}\0").as_bytes())
            .is_some() =>
        {
            Some(Fit::Likely)
        }
        None => {
            let is_named_so = input.path().is_ok_and(|path| path.ends_with(SUPERBLOCK));
            (is_named_so || input.head().starts_with(SIGNED_MAGIC)).then_some(Fit::Weak)
        }
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let path = match input.directory() {
        Some(dir) if Repo::is_at(dir) || !dir.join(SUPERBLOCK).exists() => {
            let inner = (!Repo::is_at(dir)).then(|| Repo::inside(dir)).flatten();
            return read_repository(Repo::open(inner.as_deref().unwrap_or(dir))?, context);
        }
        Some(dir) => Some(dir.join(SUPERBLOCK)),
        None => input.path().ok().map(PathBuf::from),
    };
    let bytes = match &path {
        Some(path) => files::read(path, SUPERBLOCK_LEN)?,
        None => input.read_whole(SUPERBLOCK_LEN)?,
    };
    let mut history = History::default();
    history.add_delta(&Superblock::parse(&bytes)?, PathBuf::new());
    let mut forest = history.draft.link(Conventions::PLAIN);
    forest.capabilities.headers = Some(Box::new(LoneDelta { bytes, path }));
    Ok(forest)
}

fn read_repository(repo: Repo, context: &Context) -> Result<Forest> {
    let mut history = History::default();
    // Refs are read first: a commit is written before its ref, so none can seem to dangle.
    let refs = refs::read(&repo.dir, context);
    let mut store = Store::read(repo, context)?;
    history.add_commits(&mut store)?;
    store.link_dirtrees(context)?;
    let refs = history.add_refs(refs, &store);
    let deltas = delta::find(&store.repo.dir, context, &mut history.draft.problems);
    history.read_deltas(deltas);
    let (mut forest, origins) = history.finish(&mut store, refs)?;
    forest.capabilities.removal = Some(Box::new(delete::DeleteCommits(store.repo.dir.clone())));
    let repository = Arc::new(Repository { store, origins });
    forest.capabilities.headers = Some(Box::new(repository.clone()));
    forest.capabilities.contents = Some(repository);
    Ok(forest)
}

/// What an object was made from. Commits and refs have a root, if it is known.
enum Origin {
    Commit(Checksum, Option<Dir>),
    Ref(PathBuf, Option<Dir>),
    Delta(PathBuf),
}

struct Repository {
    store: Store,
    /// By object.
    origins: Vec<Origin>,
}

impl Headers for Arc<Repository> {
    fn of_source(&self) -> Result<Header> {
        Ok(header::repository(&self.store))
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        match &self.origins[ix.get()] {
            Origin::Commit(checksum, _) => {
                let mut section = self
                    .store
                    .repo
                    .parse((ObjectType::Commit, *checksum), |bytes| {
                        header::commit("Commit", commit_value(bytes), bytes)
                    })?;
                if self.store.repo.is_partial(*checksum)? {
                    section.add("partial", "yes: it was pulled without all its objects");
                }
                Ok(vec![section])
            }
            Origin::Ref(path, _) => header::reference(path),
            Origin::Delta(path) => header::delta(&files::read(path, SUPERBLOCK_LEN)?, Some(path))
                .map_err(|error| error.in_file(path)),
        }
    }
}

impl Contents for Repository {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.origins[ix.get()].root()
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        self.store.items(dir)
    }
}

impl Origin {
    fn root(&self) -> Option<Dir> {
        match *self {
            Self::Commit(_, root) | Self::Ref(_, root) => root,
            Self::Delta(_) => None,
        }
    }
}

/// A delta that was opened without a repository.
struct LoneDelta {
    bytes: Vec<u8>,
    path: Option<PathBuf>,
}

impl Headers for LoneDelta {
    fn of_source(&self) -> Result<Header> {
        header::delta(&self.bytes, self.path.as_deref())
    }

    fn of_object(&self, _: &Forest, _: Ix) -> Result<Header> {
        self.of_source()
    }
}
