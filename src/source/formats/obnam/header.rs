//! What the inspector shows of a repository, a client and a generation.

use std::path::{Path, PathBuf};

use super::FORMAT_NAME;
use super::bag::{Bag, ObjectId};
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
    /// `None` for the client itself, which comes after its generations.
    fn generation(&self, ix: Ix) -> Option<&Generation> {
        let (client, position) = self.places[ix.get()];
        self.clients[client]
            .generations
            .as_ref()
            .ok()?
            .get(position)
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
            let generations = client.generations.as_ref().map_or_else(
                |_| "unreadable".into(),
                |all| counted(all.len(), "generation"),
            );
            clients.add(
                client.name.clone(),
                format!("id {}, {generations}", client.id),
            );
        }
        Ok(vec![repository, indexes, clients])
    }

    fn of_object(&self, _: &Forest, ix: Ix) -> Result<Header> {
        let Some(generation) = self.generation(ix) else {
            let (client, mut section) = (
                &self.clients[self.places[ix.get()].0],
                Section::new("Client"),
            );
            section.add("name", client.name.as_str());
            section.add("client-id", client.id.to_string());
            section.add("generations", self.places[ix.get()].1);
            section.add("directory bags", count_bags(&client.dir));
            return Ok(vec![section]);
        };
        let mut section = Section::new("Generation");
        section.add("id", generation.number.as_str());
        section.add(
            "root_object_id",
            generation
                .root
                .map_or_else(|| "none".into(), |root| root.to_string()),
        );
        Ok(vec![
            section,
            Section {
                fields: generation.keys.clone(),
                ..Section::new("Keys")
            },
        ])
    }

    fn highlights(&self, _: &Forest, ix: Ix) -> Vec<Field> {
        Vec::from_iter(
            self.generation(ix)
                .and_then(|generation| Some(Field::new("root", generation.root?.to_string()))),
        )
    }
}

fn count_bags(top: &Path) -> usize {
    let below = |dirs: Vec<PathBuf>| {
        dirs.iter()
            .filter(|dir| !dir.is_symlink())
            .flat_map(|dir| files::list(dir).unwrap_or_default())
            .collect()
    };
    let leaves: Vec<PathBuf> =
        (0..FAN_OUT).fold(files::list(top).unwrap_or_default(), |dirs, _| below(dirs));
    leaves
        .iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "bag"))
        .count()
}

fn add_indexes(dir: &Path, section: &mut Section) -> Result<()> {
    let (algorithm, lists) = parse_root(dir, |root| {
        let [algorithm, lists @ ..] = root.pick([
            "checksum_algorithm",
            "by_checksum",
            "by_chunk_id",
            "used_by",
        ])?;
        let [a, b, c] = lists.map(|id| id.map(ObjectId::of).transpose());
        Ok((algorithm.map(Value::words), [a?, b?, c?]))
    })?;
    section.add(
        "checksum algorithm",
        algorithm.unwrap_or_else(|| "none".into()),
    );
    // A key stays in its leaf, with none or an empty list, when its chunk goes.
    let has_items = |value: Value, least: usize| {
        value
            .items()
            .is_ok_and(|items| items.take(least).count() == least)
    };
    section.add(
        "checksums",
        count_keys(dir, lists[0], |chunks| has_items(chunks, 1))?,
    );
    section.add(
        "chunks",
        count_keys(dir, lists[1], |checksum| !checksum.is_none())?,
    );
    section.add(
        "shared between clients",
        count_keys(dir, lists[2], |clients| has_items(clients, 2))?,
    );
    Ok(())
}

/// How many values in the leaves of one index pass the test.
fn count_keys(dir: &Path, list: Option<ObjectId>, test: impl Fn(Value) -> bool) -> Result<usize> {
    let Some(list) = list else { return Ok(0) };
    let in_bag = |id: ObjectId, read: &mut dyn FnMut(&Bag) -> Result<()>| {
        let path = id.bag.path(dir);
        read(&Bag::read(&path)?).map_err(|error| error.in_file(path))
    };
    let (mut leaves, mut count) = (Vec::new(), 0);
    in_bag(list, &mut |bag| {
        leaves = bag
            .blob(list.index)?
            .require("leaf_list")?
            .items()?
            .map(|leaf| ObjectId::of(leaf?.require("id")?))
            .collect::<Result<_>>()?;
        Ok(())
    })?;
    leaves.sort_unstable();
    leaves.dedup();
    for same in leaves.chunk_by(|a, b| a.bag == b.bag) {
        in_bag(same[0], &mut |bag| {
            for leaf in same {
                for entry in bag.blob(leaf.index)?.entries()? {
                    count += usize::from(test(entry?.1));
                }
            }
            Ok(())
        })?;
    }
    Ok(count)
}
