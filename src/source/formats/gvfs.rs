//! GVfs metadata: a tree file, and a journal of later changes. Each entry of that is a snapshot.

#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod header;
mod journal;
mod pair;
mod state;
mod tree;

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::forest::{Contents, Conventions, Dir, Draft, Forest, Item, Ix, Kind, Object};
use crate::source::toolkit::files::{self, Search};
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::text::listed;
use header::Files;
use journal::JournalRecord;
use pair::{Pair, TREE_LEN};
use state::States;

pub(super) const FORMAT: Format = Format::new("gvfs", detect, read);

const MOST_NAMED: usize = 30;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("this is a folder of GVfs metadata; open one of its trees: {0}")]
    Folder(String),
    #[error(
        "this is a GVfs journal, and its name does not lead to its tree: expected TREE-TAG.log"
    )]
    LoneJournal,
}

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    match input.directory() {
        Some(dir) => Search::in_dir(tree::MAGIC, dir)
            .ok()?
            .found
            .first()
            .map(|_| Fit::Weak),
        None => [tree::MAGIC, journal::MAGIC]
            .iter()
            .any(|magic| input.head().starts_with(magic))
            .then_some(Fit::Sure),
    }
}

/// The string that starts at `at`, without its terminator.
fn string_at(bytes: &[u8], at: usize) -> Option<&[u8]> {
    let rest = bytes.get(at..)?;
    Some(&rest[..memchr::memchr(0, rest)?])
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    if let Some(dir) = input.directory() {
        let trees = Search::in_dir(tree::MAGIC, dir)?.found;
        return Err(Refusal::Folder(listed(
            trees.iter().map(|tree| files::name(tree)),
            MOST_NAMED,
        ))
        .into());
    }
    if input.head().starts_with(journal::MAGIC) {
        let given = input.path()?;
        let tree = pair::tree_of(given).ok_or(Refusal::LoneJournal)?;
        let pair = Pair::open(&tree, &context.watchlist).map_err(|error| error.in_file(&tree))?;
        let is_in_use = pair.journal.as_ref().is_some_and(|(path, _)| path == given);
        let mut forest = replay(pair).map_err(|error| error.in_file(&tree))?;
        if !is_in_use {
            forest.problems.add(
                None,
                format_args!(
                    "this journal is left over from an older tree; {} is shown without it",
                    tree.display()
                ),
            );
        }
        return Ok(forest);
    }
    match input.path().map(Path::to_owned) {
        Ok(path) => replay(Pair::open(&path, &context.watchlist)?),
        Err(_) => {
            let tree = input.read_whole(TREE_LEN)?;
            tree::check_header(&tree)?;
            replay(Pair {
                tree,
                journal: None,
            })
        }
    }
}

fn replay(pair: Pair) -> Result<Forest> {
    let (mut draft, mut states, tag) = (Draft::default(), States::new(), pair.tag());
    let tree = tree::read(&pair.tree, &mut states)?;
    let size = Some(states.size(tree.root));
    let mut last = draft.push(
        "tree",
        "tree",
        Object {
            created: tree.time,
            size,
            stored: size,
            ..Object::new(Kind::Snapshot)
        },
    );
    tree.problems
        .iter()
        .for_each(|problem| draft.problems.add(last, problem));

    let mut files = Files {
        tree_header: pair.tree[..tree::HEADER_LEN].into(),
        keys: tree.keys,
        journal: None,
        entries: Vec::new(),
    };
    match pair.journal {
        Some((path, Ok(bytes))) => {
            let (entries, flaw) = journal::entries(&bytes, tag);
            flaw.into_iter().for_each(|flaw| {
                draft
                    .problems
                    .add(None, format_args!("{}: {flaw}", files::name(&path)))
            });
            (files.journal, files.entries) = (Some(bytes), entries);
        }
        Some((_, Err(error))) => draft
            .problems
            .add(None, format_args!("{error}; the whole journal is ignored")),
        None => {}
    }

    let mut roots = vec![tree.root];
    for (number, span) in (1..).zip(&files.entries) {
        let entry =
            JournalRecord::parse(&files.journal.as_deref().unwrap_or_default()[span.clone()]);
        let (root, stored) = entry.apply(&mut states, roots[last.get()])?;
        let object = Object {
            parent: Some(last),
            created: Some(entry.time()),
            size: Some(states.size(root)),
            stored: Some(stored),
            ..Object::new(Kind::Snapshot)
        };
        last = draft.push(&format!("journal:{number}"), &entry.name(), object);
        roots.push(root);
        if !entry.is_understood {
            draft.problems.add(
                last,
                "its operation is unknown or lacks operands, so it changes nothing",
            );
        }
    }
    draft.push(
        "current",
        "current",
        Object {
            parent: Some(last),
            size: draft[last].size,
            ..Object::new(Kind::Volume)
        },
    );
    roots.push(roots[last.get()]);

    let mut forest = draft.link(Conventions::PLAIN);
    forest.capabilities.headers = Some(Box::new(files));
    forest.capabilities.contents = Some(Arc::new(History { states, roots }));
    Ok(forest)
}

struct History {
    states: States,
    /// By object.
    roots: Vec<Dir>,
}

impl Contents for History {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.roots.get(ix.get()).copied()
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        Ok(self.states.items(dir)?)
    }

    fn lists_directories(&self) -> bool {
        false
    }
}
