//! Whether a survivor that the walk has not read has a regular file at the path of a lost one.
//!
//! A file that was deleted and later made again has only lost a version. Each survivor is asked for just
//! the paths in question, from the top down, so a directory that it lacks costs one lookup.

use foldhash::{HashMap, HashSet};

use crate::cancel::Cancelled;
use crate::forest::{Contents, EntryType, Ix};
use crate::progress::Work;
use crate::view::files::lost::{LostFile, LostKind};
use crate::view::files::paths::{PathId, PathTree};

/// Only the newest of the other survivors are asked, since reading a snapshot may mount it. A namesake in
/// an older one goes unseen, and the whole file is then said to be lost.
const MOST_SURVIVORS: usize = 50;

/// Turns each lost file into a lost version that has a namesake among `survivors`, which are oldest first.
pub(super) fn find(
    contents: &dyn Contents,
    survivors: &[Ix],
    paths: &PathTree,
    lost: &mut [LostFile],
    work: &Work,
) -> Result<(), Cancelled> {
    // By directory: its entries that are lost files, or lead to one.
    let mut wanted: HashMap<PathId, HashSet<PathId>> = HashMap::default();
    for file in lost.iter().filter(|file| file.kind == LostKind::File) {
        let mut path = file.path;
        while path != PathId::ALL_LINES
            && wanted.entry(paths.parent(path)).or_default().insert(path)
        {
            path = paths.parent(path);
        }
    }
    let Some(&top) = wanted
        .get(&PathId::ALL_LINES)
        .and_then(|tops| tops.iter().next())
    else {
        return Ok(());
    };

    let mut found = HashSet::default();
    let count = survivors.len().min(MOST_SURVIVORS);
    work.progress
        .begin(Some("other snapshots"), Some(count as u64));
    for &survivor in survivors.iter().rev().take(count) {
        let mut pending = Vec::from_iter(contents.root(survivor).map(|dir| (top, dir)));
        while let Some((path, dir)) = pending.pop() {
            for &child in wanted.get(&path).into_iter().flatten() {
                work.cancel.check()?;
                // What cannot be read has no namesake, which names too much and never too little.
                let Ok(item) = contents.lookup(dir, paths.name(child)) else {
                    break;
                };
                let Some(item) = item else { continue };
                if let Some(inner) = item.dir() {
                    pending.push((child, inner));
                } else if item.entry_type() == EntryType::File {
                    found.insert(child);
                }
            }
        }
        work.progress.advance(1);
    }
    for file in lost.iter_mut().filter(|file| found.contains(&file.path)) {
        file.kind = LostKind::Version;
    }
    Ok(())
}
