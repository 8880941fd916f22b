//! OSTree repositories and static deltas, read without libostree.
//!
//! Refs are volumes and commits are snapshots.

mod commits;
mod damage;
mod delete;
mod delta;
mod file_data;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod gvariant;
mod header;
mod history;
mod objects;
mod owners;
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
use crate::forest::{Conventions, Forest, Header, Headers, Ix};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::Opaque;
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use delta::{BYTE_ORDER_KEY, SIGNED_MAGIC, SUPERBLOCK_LEN, Superblock};
use header::Census;
use history::{History, Origin};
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
            if is_named_so || input.head().starts_with(SIGNED_MAGIC) {
                Some(Fit::Weak)
            } else {
                None
            }
        }
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let path = match input.directory() {
        Some(dir) if Repo::is_at(dir) => return read_repository(Repo::open(dir)?, context),
        Some(dir) if !dir.join(SUPERBLOCK).exists() => {
            let inner = Repo::inside(dir).unwrap_or(dir.into());
            return read_repository(Repo::open(&inner)?, context);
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
    let repo = Arc::new(repo);
    // Refs are read first: a commit is written before its ref, so none can seem to dangle.
    let ref_files = refs::read(&repo.dir, context);
    let mut loader = Store::read(repo.clone(), context)?;
    let commits = commits::read(&mut loader, context)?;

    let mut history = History::default();
    history.add_commits(&commits);
    let refs = history.add_refs(ref_files, &loader.objects);
    let deltas = delta::find(&repo.dir, context, &mut history.draft.problems);
    history.read_deltas(&deltas);
    let (mut forest, origins) = history.finish();
    if let Some(error) = &loader.objects.lost_parent {
        forest.problems.add(
            None,
            format_args!("its parent repository cannot be opened: {error}"),
        );
    }

    // A snapshot holds its commit object too, while its contents start one step below that.
    let mut commit_nodes = vec![None; forest.len()];
    let mut top_directories = vec![None; forest.len()];
    for (position, linked) in commits.iter().enumerate() {
        commit_nodes[position] = Some(linked.node);
        top_directories[position] = linked.dirtree;
    }
    let opaque = damage::opaque(&loader.graph);
    let measured = loader.measure(&mut forest, &commit_nodes, opaque)?;
    damage::report(&mut loader, &measured, &commit_nodes, &mut forest)?;
    forest.add_fact(
        "total_bytes",
        "repo total",
        measured.all_bytes().saturated(),
    );
    if opaque == Opaque::HoldsNothing {
        forest.add_fact(
            "unreachable_bytes",
            "unreachable",
            measured.unreached_bytes().saturated(),
        );
    }
    pruning::install(refs, &measured, &mut forest);

    forest.capabilities.removal = Some(Box::new(delete::DeleteCommits(repo.dir.clone())));
    forest.folders = loader.objects.folders();
    let census = Census::of(&loader);
    forest.capabilities.headers = Some(Box::new(Repository {
        repo,
        census,
        origins,
    }));
    loader.install(&mut forest, measured, &top_directories);
    Ok(forest)
}

struct Repository {
    repo: Arc<Repo>,
    census: Census,
    /// By object.
    origins: Vec<Origin>,
}

impl Repository {
    fn commit_header(&self, checksum: Checksum) -> Result<Header> {
        let mut section = self.repo.parse(ObjectType::Commit.key(checksum), |bytes| {
            header::commit("Commit", commit_value(bytes), bytes)
        })?;
        if self.repo.is_partial(checksum)? {
            section.add("partial", "yes: it was pulled without all its objects");
        }
        Ok(vec![section])
    }
}

impl Headers for Repository {
    fn of_source(&self) -> Result<Header> {
        Ok(header::repository(&self.repo, &self.census))
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        match &self.origins[ix.get()] {
            Origin::Commit(checksum) => self.commit_header(*checksum),
            Origin::Ref(path) => header::reference(path),
            Origin::Delta(path) => header::delta(&files::read(path, SUPERBLOCK_LEN)?, Some(path))
                .map_err(|error| error.in_file(path)),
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
