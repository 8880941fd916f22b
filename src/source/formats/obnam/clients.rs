//! The client list, and each client's generations.

use std::path::{Path, PathBuf};

use super::bag::{Bag, ObjectId};
use super::serial::Value;
use crate::error::Result;
use crate::forest::Field;
use crate::limit::Limit;
use crate::source::Context;
use crate::text::from_bytes;
use crate::units::Timestamp;

const CLIENTS: Limit = Limit::new(100_000, "clients");
const GENERATIONS: Limit = Limit::new(1_000_000, "generations");
const MOST_KEYS: usize = 32;
const LONGEST_NAME: usize = 255;

pub(super) struct Client {
    pub(super) name: String,
    pub(super) id: u64,
    pub(super) dir: PathBuf,
    /// Oldest first.
    pub(super) generations: Result<Vec<Generation>>,
}

pub(super) struct Generation {
    pub(super) number: String,
    pub(super) root: Option<ObjectId>,
    pub(super) ended: Option<Timestamp>,
    pub(super) is_checkpoint: bool,
    pub(super) keys: Vec<Field>,
}

fn name(bytes: &[u8]) -> String {
    from_bytes(&bytes[..bytes.len().min(LONGEST_NAME)]).into()
}

/// Hands the one blob of a directory's `root.bag` to `parse`.
pub(super) fn parse_root<T>(dir: &Path, parse: impl FnOnce(Value) -> Result<T>) -> Result<T> {
    let path = dir.join("root.bag");
    Bag::read(&path)?
        .blob(0)
        .and_then(parse)
        .map_err(|error| error.in_file(path))
}

/// Reads the clients of a repository with their generations, sorted by name.
pub(super) fn read(repo: &Path, context: &Context) -> Result<Vec<Client>> {
    let list = repo.join("client-list");
    context.watchlist.add(&list.join("root.bag"));
    let mut listed = parse_root(&list, names_and_ids)?;
    listed.sort();

    let mut clients = Vec::new();
    let mut total = 0;
    for (name, id) in listed {
        let dir = repo.join(format!("clientdir-{id}"));
        let root = dir.join("root.bag");
        context.watchlist.add(&root);
        // A client whose first backup crashed has no root.
        let generations = if root.try_exists().is_ok_and(|exists| !exists) {
            Ok(Vec::new())
        } else {
            parse_root(&dir, generations)
        };
        total += generations.as_ref().map_or(0, Vec::len);
        GENERATIONS.check(total)?;
        clients.push(Client {
            name,
            id,
            dir,
            generations,
        });
    }
    Ok(clients)
}

fn names_and_ids(root: Value) -> Result<Vec<(String, u64)>> {
    let mut listed = Vec::new();
    for client in root.require("clients")?.entries()? {
        CLIENTS.check(listed.len() + 1)?;
        let (client_name, record) = client?;
        let id = record.require("client-id")?.unsigned()?;
        listed.push((name(client_name), id));
    }
    Ok(listed)
}

fn generations(root: Value) -> Result<Vec<Generation>> {
    let mut all = Vec::new();
    for record in root.require("generations")?.items()? {
        all.push(generation(record?)?);
        GENERATIONS.check(all.len())?;
    }
    Ok(all)
}

fn generation(record: Value) -> Result<Generation> {
    let [root] = record.pick(["root_object_id"])?;
    let keys = record.require("keys")?;
    let [ended, checkpoint] =
        keys.pick(["REPO_GENERATION_ENDED", "REPO_GENERATION_IS_CHECKPOINT"])?;
    let mut fields = Vec::new();
    for pair in keys.entries()?.take(MOST_KEYS) {
        let (key, value) = pair?;
        fields.push(field(key, value));
    }
    fields.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(Generation {
        number: name(record.require("id")?.words().as_bytes()),
        root: root.map(ObjectId::of).transpose()?,
        ended: ended.and_then(time),
        is_checkpoint: checkpoint.is_some_and(|flag| flag.integer().is_ok_and(|flag| flag != 0)),
        keys: fields,
    })
}

fn time(value: Value) -> Option<Timestamp> {
    value.integer().ok()?.try_into().ok().map(Timestamp::new)
}

fn field(key: &[u8], value: Value) -> Field {
    let is_time = key.ends_with(b"_STARTED") || key.ends_with(b"_ENDED");
    if is_time && let Some(time) = time(value) {
        return Field::new(name(key), time);
    }
    Field::new(name(key), value.words())
}
