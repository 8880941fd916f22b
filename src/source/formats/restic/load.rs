//! From a repository's files to a forest with figures.

use std::path::Path;
use std::sync::Arc;

use super::blobs::Blobs;
use super::group_by::GroupBy;
use super::header::{Catalogue, Repository};
use super::id::Id;
use super::index::Index;
use super::pack::BlobKey;
use super::repo::{FileKind, Repo};
use super::seal::Unpacker;
use super::snapshot::{self, Snapshot};
use super::{damage, groups};
use crate::error::{ReadError, Result};
use crate::forest::{Fact, Forest};
use crate::limit::Budget;
use crate::parallel;
use crate::progress::Progress;
use crate::source::Context;
use crate::source::toolkit::file_store::{self, Vanished};
use crate::source::toolkit::graph::{Graph, Measured, NodeId, Opaque};
use crate::source::toolkit::trees::{Loader, Trees};
use crate::text::counted;
use crate::units::{Clock, Total};

const SNAPSHOTS_AT_ONCE: usize = 16;

/// Opens the repository in `dir`, and chains its snapshots as `by` says.
pub(super) fn repository(dir: &Path, by: GroupBy, context: &Context) -> Result<Forest> {
    let repo = Arc::new(Repo::open(dir, context)?);
    for kind in [FileKind::Snapshot, FileKind::Index] {
        context.watchlist.add(&dir.join(kind.folder()));
    }
    // A prune deletes files under the reader.
    let mut forest = match read(&repo, by, context) {
        Err(error) if error.is::<Vanished>() => read(&repo, by, context)?,
        outcome => outcome?,
    };
    remark_on_lock(&repo, &mut forest)?;
    forest.folders.push(dir.into());
    Ok(forest)
}

/// Warns that damage may be only the work of a prune, if one has locked the repository.
pub(super) fn remark_on_lock(repo: &Repo, forest: &mut Forest) -> Result<()> {
    if forest.problems.count() == 0 {
        return Ok(());
    }
    let now = Clock::utc().now();
    let locks = repo.locks()?;
    if locks
        .iter()
        .any(|lock| lock.exclusive && lock.is_fresh(now))
    {
        forest.remarks.push(
            "the repository is locked, so a prune may be running; look again when it has ended"
                .into(),
        );
    }
    Ok(())
}

fn read(repo: &Arc<Repo>, by: GroupBy, context: &Context) -> Result<Forest> {
    let reading = Reading::of(repo, by, context)?;
    if reading.has_problems() && repo.list(FileKind::Index)? != reading.index_files {
        return Err(Vanished.into());
    }
    Ok(reading.into_forest())
}

/// One pass over a repository's files, with all that it could not read.
pub(super) struct Reading {
    repo: Arc<Repo>,
    forest: Forest,
    /// By object; `None` for a group.
    pub(super) snapshots: Arc<[Option<Snapshot>]>,
    /// By object.
    roots: Vec<Option<NodeId>>,
    pub(super) unreadable: Vec<UnreadableSnapshot>,
    index_files: Vec<Id>,
    pub(super) loader: Loader<Blobs>,
    pub(super) measured: Measured,
}

impl Reading {
    /// A backup writes packs, then an index, then its snapshot. Read the other way round, each
    /// snapshot that is found is complete.
    pub(super) fn of(repo: &Arc<Repo>, by: GroupBy, context: &Context) -> Result<Self> {
        let unpacker = Unpacker::default();
        let SnapshotFiles { sound, unreadable } =
            read_snapshots(repo, &unpacker, &context.progress)?;
        let index_files = repo.list(FileKind::Index)?;
        let mut loader = read_index(repo, &index_files, unpacker, &context.progress)?;
        let (mut forest, snapshots) = groups::link(sound, by);
        let roots = read_trees(&mut loader, &snapshots, context)?;

        let opaque = if unreadable.is_empty() {
            Opaque::MayHoldAnything
        } else {
            Opaque::SnapshotIsLost
        };
        let measured = loader.measure(&mut forest, &roots, opaque)?;
        for UnreadableSnapshot { error, .. } in &unreadable {
            forest
                .problems
                .add(None, format_args!("{error}; this snapshot is left out"));
        }
        damage::report(&loader, &measured, &mut forest);
        Ok(Self {
            repo: repo.clone(),
            forest,
            snapshots,
            roots,
            unreadable,
            index_files,
            loader,
            measured,
        })
    }

    pub(super) fn has_problems(&self) -> bool {
        self.forest.problems.count() > 0
    }

    /// Gives the forest its totals, its headers and its contents.
    pub(super) fn into_forest(self) -> Forest {
        let Self {
            mut forest,
            mut loader,
            measured,
            ..
        } = self;
        let index = &loader.objects.index;
        let mut used = None;
        if self.unreadable.is_empty()
            && loader.graph.losses().is_empty()
            && !index.has_unread_strays
        {
            used = Some(Total(measured.all_bytes().0 - measured.unreached_bytes().0));
        }
        add_totals(
            used,
            index.all_bytes(),
            index.count_unmeasured(),
            &mut forest,
        );

        for (root, snapshot) in self.roots.iter().zip(&*self.snapshots) {
            if let (Some(root), Some(snapshot)) = (root, snapshot) {
                loader.objects.snapshot_of_root.insert(*root, snapshot.id);
            }
        }
        let repository = Repository {
            repo: self.repo,
            counts: counts(&loader, &self.index_files),
        };
        forest.capabilities.headers = Some(Box::new(Catalogue {
            snapshots: self.snapshots,
            repository: Some(repository),
        }));
        loader.install(&mut forest, measured, &self.roots);
        forest
    }
}

pub(super) struct UnreadableSnapshot {
    pub(super) id: Id,
    pub(super) error: ReadError,
}

#[derive(Default)]
struct SnapshotFiles {
    sound: Vec<Snapshot>,
    unreadable: Vec<UnreadableSnapshot>,
}

fn read_snapshots(repo: &Repo, unpacker: &Unpacker, progress: &Progress) -> Result<SnapshotFiles> {
    let ids = repo.list(FileKind::Snapshot)?;
    progress.begin(Some("snapshots"), Some(ids.len() as u64));
    let room = Budget::new(snapshot::ALL_SNAPSHOTS);
    let mut files = SnapshotFiles::default();
    for ids in ids.chunks(SNAPSHOTS_AT_ONCE) {
        let outcomes = parallel::map(ids, |&id| read_snapshot(repo, id, unpacker));
        for (&id, outcome) in ids.iter().zip(outcomes) {
            match outcome {
                Ok(snapshot) => {
                    room.spend(snapshot.weight)?;
                    files.sound.push(snapshot);
                }
                Err(error) if file_store::is_fatal(&error) => return Err(error),
                Err(error) => files.unreadable.push(UnreadableSnapshot { id, error }),
            }
        }
        progress.advance(ids.len() as u64);
    }
    Ok(files)
}

fn read_snapshot(repo: &Repo, id: Id, unpacker: &Unpacker) -> Result<Snapshot> {
    repo.read(
        FileKind::Snapshot,
        id,
        snapshot::FILE_LEN,
        unpacker,
        |json| Snapshot::parse(json, Some(id)),
    )
}

/// Starts the graph with a node for every blob that is listed.
fn read_index(
    repo: &Arc<Repo>,
    index_files: &[Id],
    unpacker: Unpacker,
    progress: &Progress,
) -> Result<Loader<Blobs>> {
    let mut graph = Graph::default();
    let index = Index::read(repo, index_files, &mut graph, &unpacker, progress)?;
    let mut blobs = Blobs::new(repo.clone(), index, unpacker, progress.clone());
    if !blobs.index.failures.is_empty() {
        blobs.read_headers(&mut graph)?;
    }
    Ok(Loader::new(blobs, graph))
}

/// Reads every tree that a snapshot reaches. Returns the roots by object; a group has none.
pub(super) fn read_trees(
    loader: &mut Loader<impl Trees<Key = BlobKey>>,
    snapshots: &[Option<Snapshot>],
    context: &Context,
) -> Result<Vec<Option<NodeId>>> {
    let mut roots = vec![None; snapshots.len()];
    for (root, snapshot) in roots.iter_mut().zip(snapshots) {
        if let Some(snapshot) = snapshot {
            let tree = snapshot.fields.tree.unwrap_or_default();
            *root = Some(loader.need(BlobKey::tree(tree))?);
        }
    }
    context
        .progress
        .begin(Some("trees"), Some(loader.graph.count_trees() as u64));
    loader.follow(&Vec::from_iter(roots.iter().flatten().copied()), context)?;
    Ok(roots)
}

/// `used` is `None` if damage hides a part of what is needed. `all` lacks the packs in no index whose
/// length is unknown, and `unmeasured` is their number.
pub(super) fn add_totals(used: Option<Total>, all: Total, unmeasured: usize, forest: &mut Forest) {
    let mut unused = used.map(|used| Total(all.0 - used.0));
    if unmeasured > 0 {
        let packs = counted(unmeasured, "pack");
        forest.remarks.push(format!(
            "what a prune frees is unknown, since restic does not tell the length of the {packs} in no index"
        ));
        if unused.take().is_some() {
            forest.reclaim_note = Some(format!(
                "a prune also frees what no snapshot needs now, with the {packs} in no index, and restic's own figure includes that"
            ));
        }
    }
    for (key, label, bytes) in [
        ("used_bytes", "in use", used),
        ("unused_bytes", "prune frees", unused),
    ] {
        let value = bytes.map(|bytes| bytes.saturated().into());
        forest.facts.push(Fact { key, label, value });
    }
    if let Some(unused) = unused
        && unused > Total(0)
    {
        forest.reclaim_note = Some(format!(
            "a prune also frees the {unused} that no snapshot needs now, and restic's own figure includes that"
        ));
    }
}

fn counts(loader: &Loader<Blobs>, index_files: &[Id]) -> Vec<(&'static str, usize)> {
    let index = &loader.objects.index;
    let trees = loader.graph.count_trees();
    vec![
        ("index files", index_files.len()),
        ("packs", index.packs.len()),
        ("packs in no index", index.strays.len()),
        ("trees", trees),
        ("data blobs", loader.graph.nodes().len() - trees),
    ]
}
