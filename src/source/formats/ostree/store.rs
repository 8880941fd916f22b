//! Every object of a repository, each looked at once, as a graph.

use foldhash::{HashMap, HashSet};

use super::objects::{Checksum, Commit, Key, METADATA, ObjectType, commit_value, visit_dirtree};
use super::repo::{FileObject, Repo};
use super::scan::{Found, scan};
use crate::error::{ReadError, Result};
use crate::forest::{Body, Dir, FileType, Item, LeftOut};
use crate::limit::Limit;
use crate::parallel;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Graph, Node, NodeId};
use crate::units::Bytes;

/// Sparse files can claim terabytes.
const ALL_METADATA: Limit = Limit::new(4 << 30, "bytes in all commits and dirtrees");
/// Dirtrees are parsed about this many bytes at a time, so that limits apply before memory runs out.
const BATCH_LEN: u64 = 4 << 20;
/// Owner, group and mode.
const SHORTEST_DIRMETA: u64 = 12;

#[derive(Debug, thiserror::Error)]
#[error("its dirtree {0} is not in the repository")]
struct Absent(Checksum);

#[derive(Debug, thiserror::Error)]
#[error("damaged: the dirmeta is cut short")]
struct ShortDirmeta;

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
    /// The repositories in which objects are looked for that this one lacks, nearest first.
    parents: Vec<Repo>,
    /// Why there is no further one, though the configuration names it.
    pub(super) lost_parent: Option<ReadError>,
    /// The objects that are in a parent repository, with its position.
    borrowed: HashMap<Key, usize>,
    /// The missing objects that only partial commits reach.
    pub(super) left_out: HashSet<NodeId>,
    /// The dirtrees that are still to be parsed.
    unlinked: Vec<(NodeId, Found)>,
    to_parse: u64,
}

impl Store {
    pub(super) fn read(repo: Repo, context: &Context) -> Result<Self> {
        let objects = repo.dir.join("objects");
        context.watchlist.add(&objects);
        let mut folders = files::list(&objects)?;
        folders.retain(|folder| {
            folder.file_name().is_some_and(|name| name.len() == 2) && !folder.is_file()
        });
        context
            .progress
            .begin(Some("folders of objects"), Some(folders.len() as u64));
        let found = parallel::map(&folders, |folder| {
            context.watchlist.add(folder);
            context.progress.advance(1);
            scan(&repo, folder).map_err(|error| error.in_file(folder))
        });

        let (parents, lost_parent) = repo.parents();
        let mut store = Self {
            repo,
            parents,
            lost_parent,
            graph: Graph::default(),
            objects: Vec::new(),
            borrowed: HashMap::default(),
            left_out: HashSet::default(),
            unlinked: Vec::new(),
            to_parse: 0,
        };
        for folder in found {
            for found in folder? {
                store.add(found, true)?;
            }
        }
        store.link_dirtrees(context)?;
        Ok(store)
    }

    /// An object of a parent repository weighs nothing here, so it is not `is_own`.
    fn add(&mut self, mut found: Found, is_own: bool) -> Result<NodeId> {
        let Found { key, len, .. } = found;
        let (content, state) = match found.file.take() {
            None if key.0 == ObjectType::Dirmeta && len < SHORTEST_DIRMETA => {
                let error = ReadError::from(ShortDirmeta).in_file(self.repo_of(key).path_of(key));
                (Some(Bytes::new(0)), State::Damaged(Box::new(error)))
            }
            None => (Some(Bytes::new(0)), State::Sound),
            Some(Ok(FileObject::Regular(len))) => (Some(len), State::Sound),
            Some(Ok(FileObject::Symlink)) => (Some(Bytes::new(0)), State::Symlink),
            Some(Err(error)) => (None, State::Damaged(Box::new(error))),
        };
        if matches!(key.0, ObjectType::Commit | ObjectType::Dirtree) && METADATA.check(len).is_ok()
        {
            self.to_parse += len;
            ALL_METADATA.check(self.to_parse)?;
        }
        let id = self.intern(key, state, if is_own { len } else { 0 }, content)?;
        if key.0 == ObjectType::Dirtree {
            self.unlinked.push((id, found));
        }
        Ok(id)
    }

    fn intern(
        &mut self,
        key: Key,
        state: State,
        on_disk: u64,
        content: Option<Bytes>,
    ) -> Result<NodeId> {
        Ok(self.graph.intern(key, |_| {
            let mut node = Node::default();
            node.on_disk = Some(Bytes::new(on_disk));
            node.content = content;
            node.size = content;
            node.is_opaque = key.0 == ObjectType::Dirtree && matches!(state, State::Missing);
            self.objects.push((key, state));
            node
        })?)
    }

    /// The node of an object. One that the scan has not found is a parent repository's, or missing.
    fn node(&mut self, key: Key) -> Result<NodeId> {
        if let Some(id) = self.graph.find(&key) {
            return Ok(id);
        }
        let Some((parent, found)) = self.find_in_parents(key) else {
            let content = (key.0 != ObjectType::File).then_some(Bytes::new(0));
            return self.intern(key, State::Missing, 0, content);
        };
        self.borrowed.insert(key, parent);
        self.add(found?, false)
    }

    fn find_in_parents(&self, key: Key) -> Option<(usize, Result<Found>)> {
        self.parents
            .iter()
            .enumerate()
            .find_map(|(position, parent)| {
                let path = parent.path_of(key);
                Some((
                    position,
                    Found::at(parent, key, &path, path.symlink_metadata()).transpose()?,
                ))
            })
    }

    pub(super) fn is_in_a_parent(&self, commit: Checksum) -> bool {
        self.find_in_parents((ObjectType::Commit, commit)).is_some()
    }

    fn repo_of(&self, key: Key) -> &Repo {
        self.borrowed
            .get(&key)
            .map_or(&self.repo, |&parent| &self.parents[parent])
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

    /// Parses the dirtrees that have been added, and those of a parent repository that they lead to.
    pub(super) fn link_dirtrees(&mut self, context: &Context) -> Result<()> {
        context
            .progress
            .begin(Some("directories"), Some(self.unlinked.len() as u64));
        while !self.unlinked.is_empty() {
            let dirtrees = std::mem::take(&mut self.unlinked);
            let mut batch_len = 0;
            let ends_batch = |&(_, Found { len, .. }): &(NodeId, Found)| {
                batch_len = len.saturating_add(if batch_len >= BATCH_LEN { 0 } else { batch_len });
                batch_len >= BATCH_LEN
            };
            for batch in dirtrees.split_inclusive(ends_batch) {
                self.link_batch(batch)?;
                context.progress.advance(batch.len() as u64);
            }
        }
        Ok(())
    }

    fn link_batch(&mut self, batch: &[(NodeId, Found)]) -> Result<()> {
        let parsed = parallel::map(batch, |(_, found)| {
            let mut children = Vec::new();
            let mut missing = Vec::new();
            let note = |_: &[u8], child| {
                self.graph
                    .find(&child)
                    .map_or_else(|| missing.push(child), |id| children.push(id))
            };
            found
                .parse(self.repo_of(found.key), |bytes| visit_dirtree(bytes, note))
                .map(|()| (children, missing))
        });
        for (&(id, ..), parsed) in batch.iter().zip(parsed) {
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
        if self.left_out.contains(&dir.into()) {
            return Err(LeftOut.into());
        } else if let State::Missing = state {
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
                        self.repo_of(key).link_target(checksum).unwrap_or_default(),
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
        self.repo_of(*key)
            .parse(*key, |bytes| visit_dirtree(bytes, &mut add))?;
        Ok(items)
    }
}
