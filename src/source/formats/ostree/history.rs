//! Commits, refs and deltas as objects, with their figures and their problems.

use std::fs;
use std::path::PathBuf;

use foldhash::HashMap;

use super::Origin;
use super::delta::{SUPERBLOCK_LEN, Superblock};
use super::objects::Checksum;
use super::refs::Ref;
use super::store::{State, Store};
use crate::error::Result;
use crate::forest::{DeltaEnds, Draft, Forest, Ix, Kind, Object};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Measured, NodeId, Opaque};
use crate::text::{counted, listed};

const MOST_NAMED: usize = 3;
const ALL_SUPERBLOCKS: Limit = Limit::new(4 << 30, "bytes in all superblocks");
const LOSSES: Limit = Limit::new(500_000_000, "references to lost objects");

#[derive(Default)]
pub(super) struct History {
    pub(super) draft: Draft,
    /// By object.
    origins: Vec<Origin>,
    /// By object, for the commits, which come first.
    nodes: Vec<NodeId>,
    commits: HashMap<Checksum, Ix>,
    delta_ends: Vec<DeltaEnds>,
}

impl History {
    fn push(&mut self, id: &str, name: &str, object: Object, origin: Origin) -> Ix {
        self.origins.push(origin);
        self.draft.push_checked(id, name, object)
    }

    pub(super) fn add_commits(&mut self, store: &mut Store) -> Result<()> {
        let commits = store.commits()?;
        self.commits = commits
            .iter()
            .enumerate()
            .map(|(index, &(_, checksum, _))| (checksum, Ix::new(index)))
            .collect();
        for (node, checksum, commit) in commits {
            let commit = commit.as_ref();
            let object = Object {
                parent: commit.and_then(|commit| self.commits.get(&commit.parent?).copied()),
                created: commit.map(|commit| commit.time),
                ..Object::new(Kind::Snapshot)
            };
            let (short, subject) = (
                checksum.short(),
                commit
                    .map(|commit| commit.subject.as_str())
                    .filter(|subject| !subject.is_empty()),
            );
            let origin = Origin::Commit(
                checksum,
                commit.and_then(|commit| store.dir(commit.dirtree)),
            );
            let ix = self.push(
                &checksum.to_string(),
                subject.unwrap_or(&short),
                object,
                origin,
            );
            let version = commit
                .and_then(|commit| commit.version.as_ref())
                .map(|version| format!("[{version}]"));
            self.draft.set_caption(
                ix,
                [Some(&*short), version.as_deref(), subject]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(" "),
            );
            self.nodes.push(node);
        }
        Ok(())
    }

    pub(super) fn add_refs(&mut self, refs: Vec<Ref>) {
        for Ref { name, path, target } in refs {
            let parent = target
                .as_ref()
                .ok()
                .and_then(|checksum| self.commits.get(checksum).copied());
            let origin = Origin::Ref(
                path,
                parent.and_then(|commit| self.origins[commit.get()].root()),
            );
            let ix = self.push(
                &format!("ref:{name}"),
                &name,
                Object {
                    parent,
                    ..Object::new(Kind::Volume)
                },
                origin,
            );
            match target {
                Ok(checksum) if parent.is_none() => self.draft.problems.add(
                    ix,
                    format_args!("its commit {checksum} is not in the repository"),
                ),
                Ok(_) => {}
                Err(error) => self.draft.problems.add(ix, error),
            }
        }
    }

    pub(super) fn read_deltas(&mut self, paths: Vec<PathBuf>) {
        let budget = Budget::new(ALL_SUPERBLOCKS);
        paths
            .into_iter()
            .for_each(|path| self.read_delta(path, &budget));
    }

    fn read_delta(&mut self, path: PathBuf, budget: &Budget) {
        let read = || {
            budget.spend(0)?;
            files::read(&path, SUPERBLOCK_LEN)
        };
        let added = read().and_then(|bytes| {
            budget.spend(bytes.len())?;
            let delta = Superblock::parse(&bytes)?;
            let (ix, inline) = (self.add_delta(&delta, path.clone()), delta.inline_parts());
            let is_lost = |&index: &usize| {
                let len =
                    fs::metadata(path.with_file_name(index.to_string())).map(|meta| meta.len());
                !inline.contains_key(&index)
                    && len.ok() != Some(delta.sizes(&delta.parts[index])[0].get())
            };
            if let Some(index) = (0..delta.parts.len()).find(is_lost) {
                self.draft.problems.add(
                    ix,
                    format_args!(
                        "part {index} is missing, or not as long as {} says",
                        path.display()
                    ),
                );
            }
            Ok(())
        });
        if let Err(error) = added {
            self.draft.problems.add(None, error.in_file(path));
        }
    }

    pub(super) fn add_delta(&mut self, delta: &Superblock, path: PathBuf) -> Ix {
        let id = format!(
            "delta:{}{}",
            delta
                .from
                .map(|from| format!("{from}-"))
                .unwrap_or_default(),
            delta.to
        );

        let name = format!(
            "{}-{}",
            delta.from.map_or_else(|| "scratch".into(), Checksum::short),
            delta.to.short()
        );
        let [stored, size] = delta.totals();
        let object = Object {
            created: Some(delta.time()),
            size: Some(size),
            stored: Some(stored.min(size)),
            ..Object::new(Kind::Delta)
        };
        let ix = self.push(&id, &name, object, Origin::Delta(path));
        let [from, to] = [delta.from, Some(delta.to)].map(|end| self.commits.get(&end?).copied());
        self.delta_ends.push(DeltaEnds {
            delta: ix,
            from,
            to,
            is_whole: to.is_some() && from.is_some() == delta.from.is_some(),
        });
        ix
    }

    pub(super) fn finish(self, store: &mut Store) -> Result<(Forest, Vec<Origin>)> {
        let mut forest = self.draft.link();
        forest.delta_ends = self.delta_ends;
        let root_of = |ix: Ix| self.nodes.get(ix.get()).copied();
        let measured = store
            .graph
            .measure(&mut forest, Opaque::HoldsNothing, root_of)?;
        report_losses(store, &measured, &self.origins, &mut forest)?;

        let total = store.graph.bytes_on_disk(|_| true);
        let unreachable = store
            .graph
            .bytes_on_disk(|id| measured.holders_of(id).next().is_none());
        forest.add_fact("total_bytes", "repo total", total.saturated());
        forest.add_fact("unreachable_bytes", "unreachable", unreachable.saturated());
        Ok((forest, self.origins))
    }
}

/// A damaged object is a problem of the first commit that has it. Missing ones are a problem of
/// each commit that lacks them, unless it was pulled that way on purpose.
fn report_losses(
    store: &Store,
    measured: &Measured,
    origins: &[Origin],
    forest: &mut Forest,
) -> Result<()> {
    let mut lacking = vec![(0usize, Vec::new()); forest.len()];
    let budget = Budget::new(LOSSES);
    let first_holder = |id| measured.holders_of(id).next();
    for (id, (key, state)) in store.graph.ids().zip(&store.objects) {
        match state {
            State::Damaged(error) => forest.problems.add(first_holder(id), error),
            State::Missing => {
                for ix in measured.holders_of(id) {
                    budget.spend(1)?;
                    let (count, named) = &mut lacking[ix.get()];
                    *count += 1;
                    named.extend((named.len() <= MOST_NAMED).then_some(*key));
                }
            }
            State::Sound | State::Symlink => {}
        }
    }
    for &id in &measured.cyclic {
        forest.problems.add(
            first_holder(id),
            format_args!(
                "the dirtree {} contains itself",
                store.objects[id.get()].0.1
            ),
        );
    }
    for (ix, (count, named)) in forest
        .indices()
        .zip(lacking)
        .filter(|(_, (count, _))| *count > 0)
    {
        if let Origin::Commit(checksum, _) = origins[ix.get()]
            && !store.repo.is_partial(checksum)
        {
            let names = listed(
                named
                    .into_iter()
                    .map(|(of, checksum)| format!("{} {checksum}", of.name())),
                MOST_NAMED,
            );
            forest.problems.add(
                ix,
                format_args!("{} missing: {names}", counted(count, "object")),
            );
        }
    }
    Ok(())
}
