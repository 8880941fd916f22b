//! Obnam repositories in the Green Albatross format. Clients are volumes and generations are
//! snapshots.

mod bag;
mod chunks;
mod clients;
mod digest;
mod directory;
mod file_data;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod header;
mod records;
mod serial;
mod store;

use std::path::Path;

use crate::error::{ReadError, Result};
use crate::forest::{Conventions, Draft, Forest, Kind, Object};
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Graph, Opaque};
use crate::source::toolkit::trees::Loader;
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::text;
use clients::Client;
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

    let store = Store::new(
        dir,
        clients.iter().map(|client| client.dir.clone()).collect(),
    );
    let mut loader = Loader::new(store, Graph::default());
    let mut draft = Draft::default();
    // Both by object. A client comes after its generations, and has no root of its own.
    let mut roots = Vec::new();
    let mut places = Vec::new();
    context.progress.begin(Some("directories"), None);
    for (index, client) in clients.iter().enumerate() {
        let generations = client.generations.as_deref().unwrap_or_default();
        let ids = generations.iter().map(|generation| generation.root);
        let nodes = store::read_client(&mut loader, index as u32, ids, context)?;
        add_client(client, &mut draft);
        roots.extend(nodes.into_iter().map(Some));
        roots.push(None);
        places.extend((0..=generations.len()).map(|position| (index, position)));
    }
    chunks::weigh(&mut loader, &dir.join("chunk-store"), &context.progress);

    let mut forest = draft.link(CONVENTIONS);
    let opaque = if clients.iter().all(|client| client.generations.is_ok()) {
        Opaque::MayHoldAnything
    } else {
        Opaque::SnapshotIsLost
    };
    let measured = loader.measure(&mut forest, &roots, opaque)?;
    for loss in loader.graph.losses() {
        measured.report(&mut forest, &loss.cause, &loss.nodes);
    }
    measured.report(&mut forest, "a directory contains itself", &measured.cyclic);

    forest.folders.push(dir.into());
    loader.objects.find_twins(&loader.graph, &measured);
    loader.install(&mut forest, measured, &roots);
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
