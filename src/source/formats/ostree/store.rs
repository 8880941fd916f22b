//! Every object of a repository, each looked at once, as a graph.

use std::fs;
use std::path::Path;

use super::objects::{Checksum, Commit, Key, METADATA, ObjectType, commit_value, visit_dirtree};
use super::repo::{FileObject, Repo};
use crate::error::{ReadError, Result};
use crate::forest::{Body, Dir, FileType, Item};
use crate::limit::{Budget, Limit};
use crate::parallel;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Graph, Node, NodeId};
use crate::units::Bytes;

/// Sparse files can claim terabytes.
const ALL_METADATA: Limit = Limit::new(4 << 30, "bytes in all commits and dirtrees");
/// Dirtrees are parsed about this many bytes at a time, so that limits apply before memory runs out.
const BATCH_LEN: u64 = 4 << 20;

#[derive(Debug, thiserror::Error)]
#[error("its dirtree {0} is not in the repository")]
struct Absent(Checksum);

pub(super) enum State {
    Sound,
    Symlink,
    Missing,
    Damaged(Box<ReadError>),
}

pub(super) struct Store {
    pub(super) repo: Repo,
    pub(super) graph: Graph<Key>,
    /// By node.
    pub(super) objects: Vec<(Key, State)>,
}

struct Found {
    key: Key,
    on_disk: Bytes,
    file: Option<Result<FileObject>>,
}

impl Store {
    pub(super) fn read(repo: Repo, context: &Context) -> Result<Self> {
        let objects = repo.dir.join("objects");
        context.watchlist.add(&objects);
        let mut folders = files::list(&objects)?;
        folders.retain(|folder| {
            folder.file_name().is_some_and(|name| name.len() == 2) && folder.is_dir()
        });
        context
            .progress
            .begin(Some("folders of objects"), Some(folders.len() as u64));
        let found = parallel::map(&folders, |folder| {
            context.watchlist.add(folder);
            context.progress.advance(1);
            scan(&repo, folder).map_err(|error| error.in_file(folder))
        });

        let mut store = Self {
            repo,
            graph: Graph::default(),
            objects: Vec::new(),
        };
        let to_parse = Budget::new(ALL_METADATA);
        for folder in found {
            for Found { key, on_disk, file } in folder? {
                let (content, state) = match file {
                    None => (Some(Bytes::new(0)), State::Sound),
                    Some(Ok(FileObject::Regular(len))) => (Some(len), State::Sound),
                    Some(Ok(FileObject::Symlink)) => (Some(Bytes::new(0)), State::Symlink),
                    Some(Err(error)) => (None, State::Damaged(Box::new(error))),
                };
                if matches!(key.0, ObjectType::Commit | ObjectType::Dirtree)
                    && METADATA.check(on_disk.get()).is_ok()
                {
                    to_parse.spend(on_disk.get())?;
                }
                store.add(key, state, on_disk, content)?;
            }
        }
        store.link_dirtrees(context)?;
        Ok(store)
    }

    fn add(
        &mut self,
        key: Key,
        state: State,
        on_disk: Bytes,
        content: Option<Bytes>,
    ) -> Result<NodeId> {
        Ok(self.graph.intern(key, |_| {
            let mut node = Node::default();
            node.on_disk = Some(on_disk);
            node.content = content;
            node.size = content;
            node.is_opaque = key.0 == ObjectType::Dirtree && matches!(state, State::Missing);
            self.objects.push((key, state));
            node
        })?)
    }

    /// The node of an object, which is a missing one if the scan has not found it.
    fn node(&mut self, key: Key) -> Result<NodeId> {
        let content = (key.0 != ObjectType::File).then_some(Bytes::new(0));
        self.add(key, State::Missing, Bytes::new(0), content)
    }

    fn present(&self, of: ObjectType) -> Vec<(NodeId, Key)> {
        let all = self
            .graph
            .ids()
            .zip(&self.objects)
            .filter(|(_, (key, state))| key.0 == of && !matches!(state, State::Missing));
        all.map(|(id, &(key, _))| (id, key)).collect()
    }

    fn spoil(&mut self, id: NodeId, error: ReadError) {
        self.graph[id].is_opaque = true;
        self.objects[id.get()].1 = State::Damaged(Box::new(error));
    }

    fn link_dirtrees(&mut self, context: &Context) -> Result<()> {
        let dirtrees = self.present(ObjectType::Dirtree);
        context
            .progress
            .begin(Some("directories"), Some(dirtrees.len() as u64));
        let mut len = 0;
        let ends_batch = |&(id, _): &(NodeId, Key)| {
            len = self.graph[id]
                .on_disk
                .map_or(0, Bytes::get)
                .saturating_add(len);
            let is_full = len >= BATCH_LEN;
            if is_full {
                len = 0;
            }
            is_full
        };
        for batch in Vec::from_iter(dirtrees.split_inclusive(ends_batch)) {
            let parsed = parallel::map(batch, |&(_, key)| {
                let (mut children, mut missing) = (Vec::new(), Vec::new());
                let note = |_: &[u8], child| {
                    self.graph
                        .find(&child)
                        .map_or_else(|| missing.push(child), |id| children.push(id))
                };
                self.repo
                    .parse(key, |bytes| visit_dirtree(bytes, note))
                    .map(|()| (children, missing))
            });
            for (&(id, _), parsed) in batch.iter().zip(parsed) {
                match parsed {
                    Ok((mut children, missing)) => {
                        for key in missing {
                            children.push(self.node(key)?);
                        }
                        self.graph.set_children(id, children)?;
                    }
                    Err(error) => self.spoil(id, error),
                }
            }
            context.progress.advance(batch.len() as u64);
        }
        Ok(())
    }

    /// Every commit with its node, oldest first; `None` for one that cannot be parsed.
    pub(super) fn commits(&mut self) -> Result<Vec<(NodeId, Checksum, Option<Commit>)>> {
        let (present, mut commits) = (self.present(ObjectType::Commit), Vec::new());
        let parsed = parallel::map(&present, |&(_, key)| {
            self.repo
                .parse(key, |bytes| Commit::parse(commit_value(bytes)))
        });
        for ((id, (_, checksum)), parsed) in present.into_iter().zip(parsed) {
            let commit = parsed.map_err(|error| self.spoil(id, error)).ok();
            if let Some(commit) = &commit {
                let mut children = vec![self.node((ObjectType::Dirtree, commit.dirtree))?];
                // As in `ostree prune`, a commit without its root reaches nothing else.
                if !matches!(self.objects[children[0].get()].1, State::Missing) {
                    children.push(self.node((ObjectType::Dirmeta, commit.dirmeta))?);
                }
                self.graph.set_children(id, children)?;
            }
            commits.push((id, checksum, commit));
        }
        commits.sort_by_key(|(_, checksum, commit)| {
            (commit.as_ref().map(|commit| commit.time), *checksum)
        });
        Ok(commits)
    }

    pub(super) fn dir(&self, dirtree: Checksum) -> Option<Dir> {
        self.graph
            .find(&(ObjectType::Dirtree, dirtree))
            .map(Dir::from)
    }

    pub(super) fn items(&self, dir: Dir) -> Result<Vec<Item>> {
        let (key, state) = &self.objects[NodeId::from(dir).get()];
        if let State::Missing = state {
            return Err(Absent(key.1).into());
        }
        let mut items = Vec::new();
        let mut add = |name: &[u8], key @ (of, checksum): Key| {
            let Some(id) = self.graph.find(&key).filter(|_| of != ObjectType::Dirmeta) else {
                return;
            };
            let file = |of| Body::File(of, checksum.0.into());
            let (body, size) = match &self.objects[id.get()].1 {
                _ if of == ObjectType::Dirtree => (Body::Dir(id.into()), self.graph[id].size),
                State::Sound => (file(FileType::Regular), self.graph[id].size),
                State::Symlink => (
                    file(FileType::Symlink(
                        self.repo.link_target(checksum).unwrap_or_default(),
                    )),
                    None,
                ),
                State::Missing | State::Damaged(_) => (file(FileType::Unknown), None),
            };
            items.push(Item {
                name: name.into(),
                body,
                size,
            });
        };
        self.repo
            .parse(*key, |bytes| visit_dirtree(bytes, &mut add))?;
        Ok(items)
    }
}

fn scan(repo: &Repo, folder: &Path) -> Result<Vec<Found>> {
    let (prefix, mut found) = (
        folder.file_name().unwrap_or_default().as_encoded_bytes(),
        Vec::new(),
    );
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        // An object that a prune has just removed is simply not there.
        if let Some(key) = repo.key_of(prefix, entry.file_name().as_encoded_bytes())
            && let Ok(meta) = entry.metadata()
        {
            let file = (key.0 == ObjectType::File).then(|| {
                let path = entry.path();
                repo.file_object(&path, &meta)
                    .map_err(|error| error.in_file(path))
            });
            found.push(Found {
                key,
                on_disk: Bytes::new(meta.len()),
                file,
            });
        }
    }
    // The order of a directory differs between file systems; the order of problems must not.
    found.sort_unstable_by_key(|found| found.key);
    Ok(found)
}
