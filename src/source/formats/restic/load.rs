//! From a repository's files to a forest with figures.

use std::path::Path;
use std::sync::Arc;

use super::contents::Trees;
use super::forget::Forget;
use super::group_by::GroupBy;
use super::groups;
use super::header::{Catalogue, Repository};
use super::id::Id;
use super::index::{Index, Lost, Pack};
use super::pack::BlobType;
use super::repo::{FileKind, Repo};
use super::seal::Unpacker;
use super::snapshot::{self, Snapshot};
use super::walk::Walk;
use crate::error::{ReadError, Result};
use crate::forest::{Fact, Forest, Ix};
use crate::limit::Budget;
use crate::parallel;
use crate::source::toolkit::file_store::{self, Vanished};
use crate::source::toolkit::graph::{Measured, NodeId, Opaque};
use crate::source::{Context, Progress};
use crate::text::counted;
use crate::units::{Clock, Total};

const SNAPSHOTS_AT_ONCE: usize = 16;
const REPAIR: &str = "`restic repair index` (`rebuild-index` before 0.16) mends the index";

pub(super) fn repository(dir: &Path, by: GroupBy, context: &Context) -> Result<Forest> {
    let repo = Arc::new(Repo::open(dir, context)?);
    for kind in [FileKind::Snapshot, FileKind::Index] {
        context.watchlist.add(&dir.join(kind.folder()));
    }
    // A prune deletes files under the reader.
    let mut forest = match read(&repo, by, &context.progress) {
        Err(error) if error.is::<Vanished>() => read(&repo, by, &context.progress),
        outcome => outcome,
    }?;
    let now = Clock::utc().now();
    if forest.problems.count() > 0
        && repo
            .locks()
            .iter()
            .any(|lock| lock.exclusive && lock.is_fresh(now))
    {
        forest.remarks.push(
            "the repository is locked, so a prune may be running; look again when it has ended"
                .into(),
        );
    }
    forest.capabilities.removal = Some(Box::new(Forget::in_repository(
        dir,
        &context.options.restic.password,
    )));
    Ok(forest)
}

/// A backup writes packs, then an index, then its snapshot. Read the other way round, each
/// snapshot that is found is complete.
fn read(repo: &Arc<Repo>, by: GroupBy, progress: &Progress) -> Result<Forest> {
    let unpacker = Unpacker::default();
    let (snapshots, unreadable) = read_snapshots(repo, &unpacker, progress)?;
    let index_files = repo.list(FileKind::Index)?;
    let index = Index::read(repo, &index_files, &unpacker, progress)?;
    let (mut forest, snapshots) = groups::link(snapshots, by);

    let mut walk = Walk::new(repo, index, &unpacker, progress);
    if !walk.index.failures.is_empty() {
        walk.read_headers()?;
    }
    let root = |snapshot: &Option<Snapshot>| {
        let tree = snapshot
            .as_ref()
            .map(|snapshot| snapshot.fields.tree.unwrap_or_default());
        tree.map(|tree| walk.need((BlobType::Tree, tree)))
            .transpose()
    };
    let roots: Vec<Option<NodeId>> = snapshots.iter().map(root).collect::<Result<_>>()?;
    walk.down_from(&Vec::from_iter(roots.iter().flatten().copied()))?;

    let opaque = if unreadable.is_empty() {
        Opaque::MayHoldAnything
    } else {
        Opaque::SnapshotIsLost
    };
    let measured = walk
        .index
        .graph
        .measure(&mut forest, opaque, |ix| roots[ix.get()])?;
    for error in &unreadable {
        forest
            .problems
            .add(None, format_args!("{error}; this snapshot is left out"));
    }
    report(&walk, &measured, &mut forest);
    if forest.problems.count() > 0 && repo.list(FileKind::Index)? != index_files {
        return Err(Vanished.into());
    }
    let is_complete = unreadable.is_empty() && walk.losses.is_empty();
    add_totals(&walk.index, is_complete.then_some(&measured), &mut forest);

    let repository = Repository {
        repo: repo.clone(),
        counts: counts(&walk.index, &index_files),
    };
    let root_of = |ix: Ix| roots[ix.get()].or_else(|| roots[forest[ix].parent?.get()]);
    let roots = forest.indices().map(root_of).collect();
    forest.capabilities.contents = Some(Arc::new(Trees {
        repo: repo.clone(),
        index: walk.index,
        roots,
    }));
    forest.capabilities.headers = Some(Box::new(Catalogue {
        snapshots,
        repository: Some(repository),
    }));
    Ok(forest)
}

/// Those that can be read, and why the others cannot.
fn read_snapshots(
    repo: &Repo,
    unpacker: &Unpacker,
    progress: &Progress,
) -> Result<(Vec<Snapshot>, Vec<ReadError>)> {
    let ids = repo.list(FileKind::Snapshot)?;
    progress.begin(Some("snapshots"), Some(ids.len() as u64));
    let room = Budget::new(snapshot::ALL_SNAPSHOTS);
    let mut snapshots = Vec::new();
    let mut unreadable = Vec::new();
    let read = |&id: &Id| {
        repo.read(
            FileKind::Snapshot,
            id,
            snapshot::FILE_LEN,
            unpacker,
            |json| Snapshot::parse(json, Some(id)),
        )
    };
    for outcome in ids
        .chunks(SNAPSHOTS_AT_ONCE)
        .flat_map(|ids| parallel::map(ids, read))
    {
        match outcome {
            Ok(snapshot) => {
                room.spend(snapshot.weight)?;
                snapshots.push(snapshot);
            }
            Err(error) if file_store::is_fatal(&error) => return Err(error),
            Err(error) => unreadable.push(error),
        }
        progress.advance(1);
    }
    Ok((snapshots, unreadable))
}

fn report(walk: &Walk, measured: &Measured, forest: &mut Forest) {
    let index = &walk.index;
    for error in &index.failures {
        forest.problems.add(None, format_args!("{error}; {REPAIR}"));
    }
    let lost = index.lost_blobs();
    for (number, pack) in (0..).zip(&index.packs).filter(|(_, pack)| !pack.is_sound()) {
        let cause = match pack.len {
            None => format!("the pack {} is missing", pack.id),
            Some(len) => format!(
                "the pack {} has {len} bytes, and its index entries need {}",
                pack.id, pack.needed
            ),
        };
        let nodes = lost.get(&number).map_or(&[][..], Vec::as_slice);
        if nodes
            .iter()
            .any(|&node| measured.holders_of(node).next().is_some())
        {
            measured.report(forest, cause, nodes);
        } else {
            forest.problems.add(None, format_args!("{cause}; {REPAIR}"));
        }
    }
    for pack in &index.packs {
        if let Some(len) = pack.len
            && len > pack.needed
        {
            let Pack { id, needed, .. } = pack;
            forest.problems.add(
                None,
                format_args!("the pack {id} has {len} bytes, and its index entries only {needed}; restic will not prune like this, and {REPAIR}"),
            );
        }
    }
    let (recovered, gone): (Vec<NodeId>, Vec<NodeId>) = walk
        .unlisted
        .iter()
        .partition(|&&node| index.graph[node].content.is_some());
    if !recovered.is_empty() {
        forest.problems.add(
            None,
            format_args!("some needed blobs are only in packs that no index lists; {REPAIR}"),
        );
    }
    let gone = Vec::from_iter(
        gone.into_iter()
            .filter(|node| !index.tree_ids.contains_key(node)),
    );
    measured.report(
        forest,
        format_args!(
            "no pack has {} of file data",
            counted(gone.len(), "needed blob")
        ),
        &gone,
    );
    // A lost pack takes thousands of trees with it, and is reported above.
    let is_in_lost_pack = |(error, tree): &&(ReadError, NodeId)| {
        error.is::<Lost>()
            && index.graph[*tree].content.is_some()
            && index.places(*tree).next().is_none()
    };
    for (error, tree) in walk.losses.iter().filter(|loss| !is_in_lost_pack(loss)) {
        measured.report(forest, error, &[*tree]);
    }
}

/// `measured` is `None` if damage hides a part of what is needed.
fn add_totals(index: &Index, measured: Option<&Measured>, forest: &mut Forest) {
    let used = measured.map(|measured| {
        index
            .graph
            .bytes_on_disk(|node| measured.holders_of(node).next().is_some())
    });
    let unused = used.map(|used| Total(index.all_bytes().0 - used.0));
    for (key, label, bytes) in [
        ("used_bytes", "in use", used),
        ("unused_bytes", "prune frees", unused),
    ] {
        forest.facts.push(Fact {
            key,
            label,
            value: bytes.map(|bytes| bytes.saturated().into()),
        });
    }
    forest.reclaim_note = unused
        .filter(|&unused| unused > Total(0))
        .map(|unused| format!("a prune also frees the {unused} that no snapshot needs now, and restic's own figure includes that"));
}

fn counts(index: &Index, index_files: &[Id]) -> Vec<(&'static str, usize)> {
    vec![
        ("index files", index_files.len()),
        ("packs", index.packs.len()),
        ("packs in no index", index.strays.len()),
        ("trees", index.tree_ids.len()),
        ("data blobs", index.graph.ids().len() - index.tree_ids.len()),
    ]
}
