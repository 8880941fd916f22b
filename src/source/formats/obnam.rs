//! Obnam repositories in the Green Albatross format. Clients are volumes and generations are
//! snapshots.

mod bag;
mod clients;
mod contents;
mod directory;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod header;
mod serial;
mod store;

use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::error::{ReadError, Result};
use crate::forest::{Conventions, Draft, Forest, Kind, Object};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{NodeId, Opaque};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::text;
use clients::Client;
use contents::Trees;
use header::Repository;
use store::Store;

const CONVENTIONS: Conventions = Conventions {
    volumes_are_aliases: true,
    ..Conventions::PLAIN
};

pub(super) const FORMAT: Format = Format::new("obnam", detect, read);

const FORMAT_FILE: &str = "metadata/format";
const FORMAT_NAME: &str = "green-albatross-20160813";

#[derive(Debug, thiserror::Error)]
#[error("Obnam format {0} is not supported: snaptree reads only {FORMAT_NAME}")]
struct OtherFormat(String);

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    input
        .directory()
        .filter(|dir| dir.join(FORMAT_FILE).is_file())
        .map(|_| Fit::Sure)
}

fn check_format(dir: &Path) -> Result<()> {
    let path = dir.join(FORMAT_FILE);
    let start = files::read_start(&path, 100)?;
    match text::from_bytes(&start)
        .trim()
        .lines()
        .next()
        .unwrap_or("(none)")
        .trim()
    {
        FORMAT_NAME => Ok(()),
        other => Err(ReadError::from(OtherFormat(other.into())).in_file(path)),
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    let dir = input.path()?;
    check_format(dir)?;
    let clients = clients::read(dir, context)?;

    let (mut draft, mut store) = (Draft::default(), Store::new()?);
    let (mut roots, mut places) = (Vec::new(), Vec::new());
    context.progress.begin(Some("directories"), None);
    for (index, client) in clients.iter().enumerate() {
        let generations = client.generations.as_deref().unwrap_or_default();
        let nodes = store.read_trees(
            index,
            &client.dir,
            generations.iter().map(|generation| generation.root),
            &context.progress,
        )?;
        add_client(client, &mut draft);
        // A client holds what its last generation does.
        roots.extend(
            nodes
                .iter()
                .copied()
                .map(Some)
                .chain([nodes.last().copied()]),
        );
        places.extend((0..=nodes.len()).map(|position| (index, position)));
    }
    store.weigh_chunks(&dir.join("chunk-store"), &context.progress);

    let mut forest = draft.link(CONVENTIONS);
    let generations: Vec<Option<NodeId>> = forest
        .indices()
        .map(|ix| roots[ix.get()].filter(|_| forest[ix].kind == Kind::Snapshot))
        .collect();
    let opaque = if clients.iter().all(|client| client.generations.is_ok()) {
        Opaque::MayHoldAnything
    } else {
        Opaque::SnapshotIsLost
    };
    let measured = store
        .graph
        .measure(&mut forest, opaque, |ix| generations[ix.get()])?;
    for (error, nodes) in &store.losses {
        measured.report(&mut forest, error, nodes);
    }
    measured.report(&mut forest, "a directory contains itself", &measured.cyclic);

    forest.capabilities.contents = Some(Arc::new(Trees {
        twins: store.twins(&measured.postorder),
        store,
        client_dirs: clients.iter().map(|client| client.dir.clone()).collect(),
        roots,
        unpacked: Mutex::default(),
    }));
    forest.capabilities.headers = Some(Box::new(Repository {
        dir: dir.into(),
        clients,
        places,
    }));
    Ok(forest)
}

/// Adds its generations, and then the client itself.
fn add_client(client: &Client, draft: &mut Draft) {
    let mut parent = None;
    for generation in client.generations.as_deref().unwrap_or_default() {
        let id = format!("{}/{}", client.name, generation.number);
        let name = if generation.is_checkpoint {
            format!("{id} (checkpoint)")
        } else {
            id.clone()
        };
        parent = Some(draft.push_checked(
            &id,
            &name,
            Object {
                parent,
                created: generation.ended,
                ..Object::new(Kind::Snapshot)
            },
        ));
    }
    let ix = draft.push_checked(
        &format!("client:{}", client.name),
        &client.name,
        Object {
            parent,
            ..Object::new(Kind::Volume)
        },
    );
    if let Err(error) = &client.generations {
        draft
            .problems
            .add(ix, format_args!("{error}; all its generations are lost"));
    }
}
