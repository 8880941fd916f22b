//! What the walks have found for a deletion, before anything is added up or ranked.

use super::NoFiles;
use super::census::{Asked, Census, Findings, Traits};
use super::deletion::Deletion;
use super::gaps::Gaps;
use super::lineup::Lineup;
use super::lost::{Doubts, LostFile, Surveys};
use super::paths::PathTree;
use super::walk::Walker;
use super::weights::Shares;
use crate::forest::{FileUnits, Ix};
use crate::progress::Work;
use crate::units::Total;
use crate::view::View;

pub(super) struct Reckoning {
    pub(super) paths: PathTree,
    pub(super) gaps: Gaps,
    /// By path.
    pub(super) traits: Vec<Traits>,
    pub(super) shares: Shares,
    /// The uses of data of which only some part is freed, which may be none.
    pub(super) doubtful_shares: Shares,
    pub(super) lost: Vec<LostFile>,
    /// The bytes of files that are freed. `None` if damage hides that, or the source does not tell.
    pub(super) data: Option<Total>,
    /// Whether the shares may be off.
    pub(super) is_estimated: bool,
    /// Whether every object of the source is known, and all that matters of them could be read.
    pub(super) is_whole: bool,
}

impl Reckoning {
    /// Walks a source that tells which units its files use.
    pub(super) fn by_units(
        view: &View,
        set: &[Ix],
        asked: Asked,
        work: &Work,
    ) -> Result<Self, NoFiles> {
        let file_units = NoFiles::require_units(view)?;
        let table = file_units.holder_table();
        let deletion = Deletion::of(view, set, table);
        let mut walker = Walker::new(view, work);
        let mut findings = Findings::default();
        let mut surveys = Surveys::default();
        for mut lineup in Lineup::all(view) {
            if !deletion.touches(&lineup) {
                continue;
            }
            if asked == Asked::Held {
                deletion.narrow(&mut lineup);
            }
            let survey = file_units
                .survey(&lineup.objects, work)
                .map_err(NoFiles::Read)?;
            let mut census = Census {
                asked,
                deletion: &deletion,
                file_units,
                lineup: &lineup,
                fates: deletion.fates_in(&lineup),
                survey: &*survey,
                findings: &mut findings,
            };
            walker.walk(&lineup, &*survey, &mut census)?;
            if asked != Asked::Held {
                surveys.insert(lineup.line, survey);
            }
        }
        let Walker {
            paths, mut gaps, ..
        } = walker;
        let mut doubts = Doubts::about(&findings.endangered);
        doubts.clear(view, &deletion, surveys, &mut gaps, work)?;

        let mut traits = findings.traits;
        traits.resize(paths.len(), Traits::PASSED);
        let mut lost = findings.lost;
        for endangered in findings.endangered {
            match endangered.verdict(|id| doubts.cleared.contains(&id)) {
                Some(file) => lost.push(file),
                None => traits[endangered.path.get()].is_partly_safe = true,
            }
        }
        let is_counted = table.is_complete && gaps.is_empty();
        // Without a problem, the unread trees are those that a partial copy has left out on purpose.
        let has_damaged_trees = table.has_unread_trees && view.forest.problems.count() > 0;
        Ok(Self {
            paths,
            traits,
            shares: findings.shares,
            doubtful_shares: Shares::default(),
            lost,
            data: freed_data(file_units, &deletion),
            is_estimated: !is_counted || findings.has_unknown_bytes || deletion.has_aliases,
            is_whole: is_counted && !has_damaged_trees,
            gaps,
        })
    }
}

/// Adds up the units that a deletion frees, unless damage hides one of them or a holder.
fn freed_data(file_units: &dyn FileUnits, deletion: &Deletion) -> Option<Total> {
    if !file_units.holder_table().is_complete {
        return None;
    }
    let mut data = Total(0);
    for unit in file_units.all_units() {
        if deletion.frees(unit.holders) {
            data += unit.bytes?;
        }
    }
    Some(data)
}
