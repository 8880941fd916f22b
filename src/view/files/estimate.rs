//! What a deletion means for each path, in a source whose files are known only by their inodes.
//!
//! A version of a file lives through neighbouring snapshots. So it goes if no survivor next to the deleted
//! ones has it under any path, and only those survivors are read. Its blocks then count as follows:
//!
//! | The file                            | Its versions that go                                    |
//! | ----------------------------------- | ------------------------------------------------------- |
//! | is in no survivor                   | the largest is held, and the others are *doubtful*      |
//! | is in a survivor, as another version | are all doubtful, since they may share any of its blocks |
//!
//! Say that a disk image of 100 GiB is in Monday to Wednesday, and 1 GiB of it is rewritten each day.
//! Deleting Tuesday takes a version of 100 GiB, and frees at most 1 GiB. Nothing shows that from outside,
//! so the image holds nothing for certain, and ranks below a film of 2 GiB that only Tuesday has.

mod inquiry;
mod namesakes;

use std::sync::{Mutex, PoisonError};

use foldhash::{HashMap, HashSet};

use super::NoFiles;
use super::census::{Asked, Traits};
use super::deletion::Deletion;
use super::lineup::Lineup;
use super::lost::LostFile;
use super::only_contents::OnlyContents;
use super::reckoning::Reckoning;
use super::walk::Walker;
use super::weights::{Share, Shares};
use crate::forest::{Contents, FileId, FileInodes, Inode, Ix, UnitId};
use crate::limit::Limit;
use crate::progress::Work;
use crate::view::View;
use inquiry::{Changed, Going, Inodes, Surviving};

const VERSIONS: Limit = Limit::new(1_000_000_000, "versions of files that would go");

/// Estimates what deleting `set` means for each path.
pub(super) fn reckon(
    view: &View,
    inodes: &FileInodes,
    set: &[Ix],
    asked: Asked,
    work: &Work,
) -> Result<Reckoning, NoFiles> {
    let contents = &**NoFiles::require_contents(view)?;
    let deletion = Deletion::of_objects(view, set);
    let mut walker = Walker::new(view, work);
    let mut totals = Totals::default();
    for whole in Lineup::all(view) {
        // A block volume has no paths to rank, but nobody may be told that it loses no file.
        let has_no_paths = asked == Asked::Held && !contents.can_have_files(whole.objects[0]);
        if !deletion.touches(&whole) || has_no_paths {
            continue;
        }
        let mut lineup = whole.clone();
        deletion.narrow(&mut lineup);
        let is_start_known = add_origin(view, inodes, contents, &deletion, &mut lineup);
        let mut inquiry = Inodes {
            lineup: &lineup,
            fates: deletion.fates_in(&lineup),
            first_own: usize::from(view.lines().number_of(lineup.objects[0]) != lineup.line),
            surviving: Mutex::default(),
            paths: Vec::new(),
            traits: &mut totals.traits,
        };
        walker.walk(&lineup, &OnlyContents(contents), &mut inquiry)?;

        let surviving = inquiry
            .surviving
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        let mut paths = inquiry.paths;
        totals.drop_surviving(&mut paths, &surviving);
        if asked != Asked::Lost {
            totals.add_shares(&paths, &surviving, is_start_known)?;
        }
        if asked != Asked::Held {
            let mut lost = Vec::from_iter(paths.iter().filter_map(Changed::lost));
            let mut others = whole.objects;
            let read = HashSet::from_iter(lineup.objects);
            others.retain(|ix| !read.contains(ix));
            namesakes::find(contents, &others, &walker.paths, &mut lost, work)?;
            totals.lost.append(&mut lost);
        }
    }
    let Walker { paths, gaps, .. } = walker;
    totals.traits.resize(paths.len(), Traits::PASSED);
    Ok(Reckoning {
        paths,
        is_whole: gaps.is_empty(),
        gaps,
        traits: totals.traits,
        shares: totals.shares,
        doubtful_shares: totals.doubtful_shares,
        lost: totals.lost,
        data: None,
        is_estimated: true,
    })
}

/// If the first snapshot of a clone goes, the survivor before it is the origin, which is in another line.
/// This puts that in front. Returns false if the first snapshot may share files with something unseen.
fn add_origin(
    view: &View,
    inodes: &FileInodes,
    contents: &dyn Contents,
    deletion: &Deletion,
    lineup: &mut Lineup,
) -> bool {
    let first = lineup.objects[0];
    if !deletion.takes(first) {
        return true;
    }
    let Some(origin) = view.forest[first].parent else {
        return !inodes.with_unlisted_parent.contains(&first);
    };
    let is_readable = contents
        .root(origin)
        .is_some_and(|top| contents.read(top).is_ok());
    if is_readable {
        lineup.objects.insert(0, origin);
    }
    is_readable
}

/// The findings of all lines.
#[derive(Default)]
struct Totals {
    traits: Vec<Traits>,
    shares: Shares,
    doubtful_shares: Shares,
    lost: Vec<LostFile>,
    /// How many versions have been given a number as units.
    units: usize,
}

impl Totals {
    /// Leaves out the versions that a survivor has under another path, as in a renamed directory.
    fn drop_surviving(&mut self, paths: &mut [Changed], surviving: &Surviving) {
        for changed in paths {
            let count = changed.versions.len();
            changed
                .versions
                .retain(|version| !surviving.versions.contains(&version.inode));
            self.traits[changed.path.get()].is_partly_safe |= changed.versions.len() < count;
        }
    }

    /// Counts the blocks of each version that goes, as held or as doubtful.
    fn add_shares(
        &mut self,
        paths: &[Changed],
        surviving: &Surviving,
        is_start_known: bool,
    ) -> Result<(), Limit> {
        // By file: the version that is held, or `None` if the file may outlive the deletion.
        let mut held: HashMap<FileId, Option<Inode>> = HashMap::default();
        for version in paths.iter().flat_map(|changed| &changed.versions) {
            let inode = version.inode;
            let largest = held.entry(inode.file).or_insert(Some(inode));
            if surviving.files.contains(&inode.file) || (version.is_from_start && !is_start_known) {
                *largest = None;
            } else if largest.is_some_and(|other| {
                (other.allocated, other.changed) < (inode.allocated, inode.changed)
            }) {
                *largest = Some(inode);
            }
        }
        let mut units = HashMap::default();
        for changed in paths {
            for &Going { inode, .. } in &changed.versions {
                let next = UnitId::new(self.units + units.len());
                let share = Share {
                    unit: *units.entry(inode).or_insert(next),
                    path: changed.path,
                    bytes: inode.allocated,
                };
                VERSIONS.check(self.units + units.len())?;
                if held[&inode.file] == Some(inode) {
                    self.shares.add(share)?;
                } else {
                    self.doubtful_shares.add(share)?;
                }
            }
        }
        self.units += units.len();
        Ok(())
    }
}
