//! Commits, refs and deltas as objects, with their figures and their problems.

use std::fs;
use std::path::PathBuf;

use foldhash::HashMap;

use super::Origin;
use super::delta::{SUPERBLOCK_LEN, Superblock};
use super::objects::{Checksum, Key, ObjectType};
use super::pruning::{self, Refs};
use super::refs::Ref;
use super::store::{State, Store};
use crate::error::{ReadError, Result};
use crate::forest::{Conventions, DeltaEnds, Draft, Forest, Ix, Kind, Object};
use crate::limit::{Budget, Limit};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Measured, NodeId, Opaque};
use crate::text::{counted, listed};

const CONVENTIONS: Conventions = Conventions {
    volumes_are_aliases: true,
    ..Conventions::PLAIN
};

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
    versions: HashMap<Ix, String>,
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
            self.versions
                .extend(commit.and_then(|commit| Some((ix, commit.version.clone()?))));
            self.nodes.push(node);
        }
        Ok(())
    }

    pub(super) fn add_refs(
        &mut self,
        (refs, errors): (Vec<Ref>, Vec<ReadError>),
        store: &Store,
    ) -> Refs {
        let mut added = Refs {
            holders: Vec::new(),
            aliases: Vec::new(),
            is_whole: errors.is_empty(),
        };
        errors
            .into_iter()
            .for_each(|error| self.draft.problems.add(None, error));
        for Ref {
            name,
            path,
            target,
            is_alias,
        } in refs
        {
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
            if is_alias {
                &mut added.aliases
            } else {
                &mut added.holders
            }
            .push(ix);
            if let Some(version) = parent
                .and_then(|commit| self.versions.get(&commit))
                .filter(|_| pruning::is_deployment(&name))
            {
                self.draft.set_caption(ix, format!("{name} [{version}]"));
            }
            match target {
                Ok(checksum) if parent.is_none() && !store.is_in_a_parent(checksum) => {
                    self.draft.problems.add(
                        ix,
                        format_args!("its commit {checksum} is not in the repository"),
                    );
                }
                Ok(_) => {}
                Err(error) => {
                    added.is_whole &= !error.is_denied();
                    self.draft.problems.add(ix, error);
                }
            }
        }
        added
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

    pub(super) fn finish(self, store: &mut Store, refs: Refs) -> Result<(Forest, Vec<Origin>)> {
        let mut forest = self.draft.link(CONVENTIONS);
        forest.delta_ends = self.delta_ends;
        if let Some(error) = &store.lost_parent {
            forest.problems.add(
                None,
                format_args!("its parent repository cannot be opened: {error}"),
            );
        }
        // OSTree prunes around what is missing or damaged, but not around what only we may not read.
        let hides_objects = |((of, _), state): &(Key, State)| {
            *of != ObjectType::File && matches!(state, State::Damaged(error) if error.is_denied())
        };
        let opaque = if store.objects.iter().any(hides_objects) {
            Opaque::SnapshotIsLost
        } else {
            Opaque::HoldsNothing
        };
        let root_of = |ix: Ix| self.nodes.get(ix.get()).copied();
        let measured = store.graph.measure(&mut forest, opaque, root_of)?;
        report_losses(store, &measured, &self.origins, &mut forest)?;

        let total = store.graph.bytes_on_disk(|_| true);
        let unreachable = store
            .graph
            .bytes_on_disk(|id| measured.holders_of(id).next().is_none());
        forest.add_fact("total_bytes", "repo total", total.saturated());
        if opaque == Opaque::HoldsNothing {
            forest.add_fact("unreachable_bytes", "unreachable", unreachable.saturated());
        }
        pruning::install(refs, &store.graph, &measured, &mut forest);
        Ok((forest, self.origins))
    }
}

/// A damaged object is a problem of the first commit that has it. Missing ones are a problem of
/// each commit that lacks them, unless it was pulled that way on purpose.
fn report_losses(
    store: &mut Store,
    measured: &Measured,
    origins: &[Origin],
    forest: &mut Forest,
) -> Result<()> {
    let mut lacking = vec![(0usize, Vec::new()); forest.len()];
    let budget = Budget::new(LOSSES);
    let is_partial = |origin: &Origin| match origin {
        Origin::Commit(checksum, _) => store.repo.is_partial(*checksum),
        _ => Ok(false),
    };
    let is_partial: Vec<Result<bool>> = origins.iter().map(is_partial).collect();
    let first_holder = |id| measured.holders_of(id).next();
    for (id, (key, state)) in store.graph.ids().zip(&store.objects) {
        match state {
            State::Damaged(error) => forest.problems.add(first_holder(id), error),
            State::Missing => {
                if measured
                    .holders_of(id)
                    .all(|ix| matches!(is_partial[ix.get()], Ok(true)))
                {
                    store.left_out.insert(id);
                }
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
        match &is_partial[ix.get()] {
            Ok(true) => {}
            Ok(false) => {
                let names = named
                    .into_iter()
                    .map(|(of, checksum)| format!("{} {checksum}", of.name()));
                let names = listed(names, MOST_NAMED);
                forest.problems.add(
                    ix,
                    format_args!("{} missing: {names}", counted(count, "object")),
                );
            }
            Err(error) => forest.problems.add(ix, error),
        }
    }
    Ok(())
}
