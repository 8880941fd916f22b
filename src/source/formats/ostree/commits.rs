//! Reading every commit, and linking it to its top directory.

use super::objects::{Checksum, Commit, ObjectType, commit_value};
use super::store::Store;
use crate::error::Result;
use crate::parallel;
use crate::source::Context;
use crate::source::toolkit::graph::NodeId;
use crate::source::toolkit::trees::Loader;
use crate::units::Bytes;

/// A commit that is in the repository.
pub(super) struct Linked {
    pub(super) node: NodeId,
    pub(super) checksum: Checksum,
    /// `None` if it cannot be parsed.
    pub(super) commit: Option<Commit>,
    /// The node of its top directory.
    pub(super) dirtree: Option<NodeId>,
}

/// Reads all commits, and the dirtrees of parent repositories that they lead to. The oldest is first.
pub(super) fn read(loader: &mut Loader<Store>, context: &Context) -> Result<Vec<Linked>> {
    let graph = &loader.graph;
    let nodes = Vec::from_iter(
        graph
            .nodes()
            .filter(|&node| graph.key(node).of == ObjectType::Commit),
    );
    let repo = &loader.objects.repo;
    let parsed = parallel::map(&nodes, |&node| {
        repo.parse(graph.key(node), |bytes| Commit::parse(commit_value(bytes)))
    });

    let mut all = Vec::new();
    for (node, outcome) in nodes.into_iter().zip(parsed) {
        let checksum = loader.graph.key(node).checksum;
        let mut linked = Linked {
            node,
            checksum,
            commit: None,
            dirtree: None,
        };
        match outcome {
            Ok(commit) => {
                linked.dirtree = Some(link(loader, node, &commit)?);
                linked.commit = Some(commit);
            }
            Err(error) => loader.graph.lose(error, vec![node]),
        }
        all.push(linked);
    }
    context.progress.begin(Some("directories"), None);
    loader.follow(
        &Vec::from_iter(all.iter().filter_map(|linked| linked.dirtree)),
        context,
    )?;
    all.sort_by_key(|linked| {
        (
            linked.commit.as_ref().map(|commit| commit.time),
            linked.checksum,
        )
    });
    Ok(all)
}

/// Returns the node of the commit's top directory.
fn link(loader: &mut Loader<Store>, node: NodeId, commit: &Commit) -> Result<NodeId> {
    let dirtree = loader.need(ObjectType::Dirtree.key(commit.dirtree))?;
    let mut children = vec![dirtree];
    // As in `ostree prune`, a commit without its top directory reaches nothing else.
    if !loader.objects.is_missing(dirtree) {
        children.push(loader.need(ObjectType::Dirmeta.key(commit.dirmeta))?);
    }
    loader.graph.link(node, &children, Bytes::new(0))?;
    Ok(dirtree)
}
