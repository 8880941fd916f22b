//! GVfs metadata: a tree file, and a journal of later changes. Each journal entry is a snapshot.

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
use crate::source::toolkit::files;
use crate::source::toolkit::search::Search;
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
    if let Some(dir) = input.directory() {
        let trees = Search::in_dir(tree::MAGIC, dir).ok()?.found;
        if trees.is_empty() {
            None
        } else {
            Some(Fit::Weak)
        }
    } else if input.head().starts_with(tree::MAGIC) || input.head().starts_with(journal::MAGIC) {
        Some(Fit::Sure)
    } else {
        None
    }
}

fn read(input: Input, context: &Context) -> Result<Forest> {
    if let Some(dir) = input.directory() {
        let trees = Search::in_dir(tree::MAGIC, dir)?.found;
        let names = listed(trees.iter().map(|tree| files::name(tree)), MOST_NAMED);
        return Err(Refusal::Folder(names).into());
    }
    if input.head().starts_with(journal::MAGIC) {
        return read_by_journal(input.path()?, context);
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

/// Reads the tree that a journal's name leads to, with whichever journal that tree has now.
fn read_by_journal(given: &Path, context: &Context) -> Result<Forest> {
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
    Ok(forest)
}

/// Makes a chain of the tree file, the state after each journal entry, and the current state.
fn replay(pair: Pair) -> Result<Forest> {
    let mut draft = Draft::default();
    let mut states = States::new();
    let tree = tree::read(&pair.tree, &mut states)?;
    let size = Some(states.size(tree.root));
    let object = Object {
        created: tree.time,
        size,
        stored: size,
        ..Object::new(Kind::Snapshot)
    };
    let mut last = draft.push("tree", "tree", object);
    for problem in &tree.problems {
        draft.problems.add(last, problem);
    }

    let files = sound_parts(pair, tree.keys, &mut draft);
    let journal = files.journal.as_deref().unwrap_or_default();
    let mut roots = vec![tree.root];
    for (number, span) in (1..).zip(&files.entries) {
        let record = JournalRecord::parse(&journal[span.clone()]);
        let (root, stored) = record.apply(&mut states, roots[last.get()])?;
        let object = Object {
            parent: Some(last),
            created: Some(record.time()),
            size: Some(states.size(root)),
            stored: Some(stored),
            ..Object::new(Kind::Snapshot)
        };
        last = draft.push(&format!("journal:{number}"), &record.name(), object);
        roots.push(root);
        if !record.is_understood {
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

/// Keeps the tree's header and the journal entries that count. What is wrong with the journal
/// becomes a problem.
fn sound_parts(pair: Pair, keys: Vec<state::Name>, draft: &mut Draft) -> Files {
    let tag = pair.tag();
    let mut files = Files {
        tree_header: pair.tree[..tree::HEADER_LEN].into(),
        keys,
        journal: None,
        entries: Vec::new(),
    };
    match pair.journal {
        Some((path, Ok(bytes))) => {
            let (entries, flaw) = journal::entries(&bytes, tag);
            if let Some(flaw) = flaw {
                let name = files::name(&path);
                draft.problems.add(None, format_args!("{name}: {flaw}"));
            }
            files.journal = Some(bytes);
            files.entries = entries;
        }
        Some((_, Err(error))) => draft
            .problems
            .add(None, format_args!("{error}; the whole journal is ignored")),
        None => {}
    }
    files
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
