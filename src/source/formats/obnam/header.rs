//! What the inspector shows of a repository, a client and a generation.

use std::path::{Path, PathBuf};

use super::FORMAT_NAME;
use super::bag::{Bag, BagId, ObjectId};
use super::clients::{Client, Generation, parse_root};
use super::serial::Value;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section};
use crate::source::toolkit::files;
use crate::text::counted;

/// Numbered bags lie this many directories down.
const FAN_OUT: usize = 3;

pub(super) struct Repository {
    pub(super) dir: PathBuf,
    pub(super) clients: Vec<Client>,
    /// By object: its client, and its position among that one's generations.
    pub(super) places: Vec<(usize, usize)>,
}

impl Repository {
    /// The generation that an object is; `None` for a client, which comes after its generations.
    fn generation(&self, ix: Ix) -> Option<&Generation> {
        let (client, position) = self.places[ix.get()];
        let generations = self.clients[client].generations.as_ref().ok()?;
        generations.get(position)
    }

    fn client_section(&self, ix: Ix) -> Section {
        let (client, generations) = self.places[ix.get()];
        let client = &self.clients[client];
        let mut section = Section::new("Client");
        section.add("name", client.name.as_str());
        section.add("client-id", client.id.to_string());
        section.add("generations", generations);
        section.add("directory bags", count_bags(&client.dir));
        section
    }
}

impl Headers for Repository {
    fn of_source(&self) -> Result<Header> {
        let mut repository = Section::new("Repository");
        repository.add("format", FORMAT_NAME);
        repository.add("clients", self.clients.len());
        repository.add("chunk bags", count_bags(&self.dir.join("chunk-store")));
        repository.add(
            "directory bags",
            self.clients
                .iter()
                .map(|client| count_bags(&client.dir))
                .sum::<usize>(),
        );
        repository.add("index bags", count_bags(&self.dir.join("chunk-indexes")));

        let mut indexes = Section::new("Chunk indexes (no figure depends on them)");
        if let Err(error) = add_indexes(&self.dir.join("chunk-indexes"), &mut indexes) {
            indexes.add("unreadable", error.to_string());
        }
        let mut clients = Section::new("Clients");
        for client in &self.clients {
            let generations = match &client.generations {
                Ok(all) => counted(all.len(), "generation"),
                Err(_) => "unreadable".into(),
            };
            clients.add(
                client.name.clone(),
                format!("id {}, {generations}", client.id),
            );
        }
        Ok(vec![repository, indexes, clients])
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let Some(generation) = self.generation(ix) else {
            return Ok(vec![self.client_section(ix)]);
        };
        let mut section = Section::new("Generation");
        section.add("id", generation.number.as_str());
        match generation.root {
            Some(root) => section.add("root_object_id", root.to_string()),
            None => section.add("root_object_id", "none"),
        }
        let mut keys = Section::new("Keys");
        keys.fields = generation.keys.clone();
        Ok(vec![section, keys])
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        match self.generation(ix).and_then(|generation| generation.root) {
            Some(root) => vec![Field::new("root", root.to_string())],
            None => Vec::new(),
        }
    }
}

fn count_bags(top: &Path) -> usize {
    let mut paths = files::list(top).unwrap_or_default();
    for _ in 0..FAN_OUT {
        paths = paths
            .iter()
            .filter(|dir| !dir.is_symlink())
            .flat_map(|dir| files::list(dir).unwrap_or_default())
            .collect();
    }
    paths
        .iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "bag"))
        .count()
}

/// The root of the chunk indexes. Each id is that of the list of one index's leaves.
struct Indexes {
    algorithm: Option<String>,
    by_checksum: Option<ObjectId>,
    by_chunk_id: Option<ObjectId>,
    used_by: Option<ObjectId>,
}

impl Indexes {
    fn parse(root: Value) -> Result<Self> {
        let [algorithm, by_checksum, by_chunk_id, used_by] = root.pick([
            "checksum_algorithm",
            "by_checksum",
            "by_chunk_id",
            "used_by",
        ])?;
        Ok(Self {
            algorithm: algorithm.map(Value::words),
            by_checksum: by_checksum.map(ObjectId::of).transpose()?,
            by_chunk_id: by_chunk_id.map(ObjectId::of).transpose()?,
            used_by: used_by.map(ObjectId::of).transpose()?,
        })
    }
}

fn add_indexes(dir: &Path, section: &mut Section) -> Result<()> {
    let indexes = parse_root(dir, Indexes::parse)?;
    section.add(
        "checksum algorithm",
        indexes.algorithm.as_deref().unwrap_or("none"),
    );
    // A key stays in its leaf, with none or an empty list, when its chunk goes.
    let checksums = count_keys(dir, indexes.by_checksum, |chunks| has_items(chunks, 1))?;
    section.add("checksums", checksums);
    let chunks = count_keys(dir, indexes.by_chunk_id, |checksum| !checksum.is_none())?;
    section.add("chunks", chunks);
    let shared = count_keys(dir, indexes.used_by, |clients| has_items(clients, 2))?;
    section.add("shared between clients", shared);
    Ok(())
}

/// Whether a value is a list of `least` items or more.
fn has_items(value: Value, least: usize) -> bool {
    value
        .items()
        .is_ok_and(|items| items.take(least).count() == least)
}

/// How many values in the leaves of one index pass the test.
fn count_keys(dir: &Path, list: Option<ObjectId>, test: impl Fn(Value) -> bool) -> Result<usize> {
    let Some(list) = list else { return Ok(0) };
    let mut leaves = in_bag(dir, list.bag, |bag| leaf_ids(bag.blob(list.index)?))?;
    leaves.sort_unstable();
    leaves.dedup();
    let mut count = 0;
    for neighbours in leaves.chunk_by(|a, b| a.bag == b.bag) {
        count += in_bag(dir, neighbours[0].bag, |bag| {
            count_in_leaves(bag, neighbours, &test)
        })?;
    }
    Ok(count)
}

/// Hands a bag below `dir` to `read`, and names its file in any error.
fn in_bag<T>(dir: &Path, id: BagId, read: impl FnOnce(&Bag) -> Result<T>) -> Result<T> {
    let path = id.path(dir);
    read(&Bag::read(&path)?).map_err(|error| error.in_file(path))
}

fn leaf_ids(list: Value) -> Result<Vec<ObjectId>> {
    list.require("leaf_list")?
        .items()?
        .map(|leaf| ObjectId::of(leaf?.require("id")?))
        .collect()
}

fn count_in_leaves(bag: &Bag, leaves: &[ObjectId], test: impl Fn(Value) -> bool) -> Result<usize> {
    let mut count = 0;
    for leaf in leaves {
        for pair in bag.blob(leaf.index)?.entries()? {
            let (_, value) = pair?;
            if test(value) {
                count += 1;
            }
        }
    }
    Ok(count)
}
