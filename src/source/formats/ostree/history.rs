//! Commits, refs and deltas as the objects of a forest.

use std::fs;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::commits::Linked;
use super::delta::{SUPERBLOCK_LEN, Superblock};
use super::objects::{Checksum, Commit};
use super::pruning::{self, Refs};
use super::refs::{Ref, RefFiles};
use super::store::Store;
use crate::error::Result;
use crate::forest::{Conventions, DeltaEnds, Draft, Forest, Ix, Kind, Object};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::files;

const CONVENTIONS: Conventions = Conventions {
    volumes_are_aliases: true,
    ..Conventions::PLAIN
};

const ALL_SUPERBLOCKS: Limit = Limit::new(4 << 30, "bytes in all superblocks");

/// What an object was made from.
pub(super) enum Origin {
    Commit(Checksum),
    Ref(PathBuf),
    Delta(PathBuf),
}

/// The forest while it is being made. Commits are added first, since the others refer to them.
#[derive(Default)]
pub(super) struct History {
    pub(super) draft: Draft,
    /// By object.
    origins: Vec<Origin>,
    commits: HashMap<Checksum, Ix>,
    versions: HashMap<Ix, String>,
    delta_ends: Vec<DeltaEnds>,
}

impl History {
    fn push(&mut self, id: &str, name: &str, object: Object, origin: Origin) -> Ix {
        self.origins.push(origin);
        self.draft.push_checked(id, name, object)
    }

    fn find_commit(&self, checksum: Option<Checksum>) -> Option<Ix> {
        self.commits.get(&checksum?).copied()
    }

    /// Adds a snapshot for each commit. Its position in the list becomes its index.
    pub(super) fn add_commits(&mut self, commits: &[Linked]) {
        for (position, linked) in commits.iter().enumerate() {
            self.commits.insert(linked.checksum, Ix::new(position));
        }
        for linked in commits {
            self.add_commit(linked.checksum, linked.commit.as_ref());
        }
    }

    fn add_commit(&mut self, checksum: Checksum, commit: Option<&Commit>) {
        let short = checksum.short();
        let mut object = Object::new(Kind::Snapshot);
        let mut name = &short;
        let mut caption = short.clone();
        if let Some(commit) = commit {
            object.parent = self.find_commit(commit.parent);
            object.created = Some(commit.time);
            if let Some(version) = &commit.version {
                caption += &format!(" [{version}]");
                self.versions
                    .insert(self.commits[&checksum], version.clone());
            }
            if !commit.subject.is_empty() {
                name = &commit.subject;
                caption += &format!(" {name}");
            }
        }
        let ix = self.push(
            &checksum.to_string(),
            name,
            object,
            Origin::Commit(checksum),
        );
        self.draft.set_caption(ix, caption);
    }

    /// Adds a volume for each ref, and a problem for each that cannot be read or leads nowhere.
    pub(super) fn add_refs(&mut self, files: RefFiles, store: &Store) -> Refs {
        let mut added = Refs {
            holders: Vec::new(),
            aliases: Vec::new(),
            is_whole: files.unlisted.is_empty(),
        };
        for error in files.unlisted {
            self.draft.problems.add(None, error);
        }
        for own in files.refs {
            let ix = self.add_ref(&own);
            if own.is_alias {
                added.aliases.push(ix);
            } else {
                added.holders.push(ix);
            }
            match own.target {
                Ok(checksum)
                    if self.commits.contains_key(&checksum) || store.is_in_a_parent(checksum) => {}
                Ok(checksum) => self.draft.problems.add(
                    ix,
                    format_args!("its commit {checksum} is not in the repository"),
                ),
                Err(error) => {
                    added.is_whole &= !error.is_denied();
                    self.draft.problems.add(ix, error);
                }
            }
        }
        added
    }

    fn add_ref(
        &mut self,
        Ref {
            name, path, target, ..
        }: &Ref,
    ) -> Ix {
        let parent = self.find_commit(target.as_ref().ok().copied());
        let object = Object {
            parent,
            ..Object::new(Kind::Volume)
        };
        let ix = self.push(
            &format!("ref:{name}"),
            name,
            object,
            Origin::Ref(path.clone()),
        );
        if pruning::is_deployment(name)
            && let Some(commit) = parent
            && let Some(version) = self.versions.get(&commit)
        {
            self.draft.set_caption(ix, format!("{name} [{version}]"));
        }
        ix
    }

    /// Adds the deltas whose superblocks are at these paths. One that cannot be read is a problem.
    pub(super) fn read_deltas(&mut self, paths: &[PathBuf]) {
        let budget = Budget::new(ALL_SUPERBLOCKS);
        for path in paths {
            if let Err(error) = self.read_delta(path, &budget) {
                self.draft.problems.add(None, error.in_file(path));
            }
        }
    }

    fn read_delta(&mut self, path: &Path, budget: &Budget) -> Result<()> {
        // Once the budget is used up, no further superblock is read.
        budget.spend(0)?;
        let bytes = files::read(path, SUPERBLOCK_LEN)?;
        budget.spend(bytes.len())?;
        let delta = Superblock::parse(&bytes)?;
        let ix = self.add_delta(&delta, path.into());
        if let Some(index) = first_lost_part(&delta, path) {
            self.draft.problems.add(
                ix,
                format_args!(
                    "part {index} is missing, or not as long as {} says",
                    path.display()
                ),
            );
        }
        Ok(())
    }

    /// Adds one delta, and records which of its ends are in the repository.
    pub(super) fn add_delta(&mut self, delta: &Superblock, path: PathBuf) -> Ix {
        let id = match delta.from {
            Some(from) => format!("delta:{from}-{}", delta.to),
            None => format!("delta:{}", delta.to),
        };
        let name = match delta.from {
            Some(from) => format!("{}-{}", from.short(), delta.to.short()),
            None => format!("scratch-{}", delta.to.short()),
        };
        let [stored, size] = delta.totals();
        let object = Object {
            created: Some(delta.time()),
            size: Some(size),
            stored: Some(stored.min(size)),
            ..Object::new(Kind::Delta)
        };
        let ix = self.push(&id, &name, object, Origin::Delta(path));
        let from = self.find_commit(delta.from);
        let to = self.find_commit(Some(delta.to));
        self.delta_ends.push(DeltaEnds {
            delta: ix,
            from,
            to,
            is_whole: to.is_some() && from.is_some() == delta.from.is_some(),
        });
        ix
    }

    /// Links the forest, and gives with it what each of its objects was made from.
    pub(super) fn finish(self) -> (Forest, Vec<Origin>) {
        let mut forest = self.draft.link(CONVENTIONS);
        forest.delta_ends = self.delta_ends;
        (forest, self.origins)
    }
}

/// Finds a part that is neither inside the superblock nor, with the right length, beside it.
fn first_lost_part(delta: &Superblock, superblock: &Path) -> Option<usize> {
    let inline = delta.inline_parts();
    for (index, part) in delta.parts.iter().enumerate() {
        let [packed, _] = delta.sizes(part);
        let file = fs::metadata(superblock.with_file_name(index.to_string()));
        if !inline.contains_key(&index) && !file.is_ok_and(|meta| meta.len() == packed.get()) {
            return Some(index);
        }
    }
    None
}
