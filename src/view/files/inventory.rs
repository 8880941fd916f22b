//! The paths that hold what a deletion frees, and the files that it loses.

use std::cmp::Reverse;

use super::census::{Asked, Traits};
use super::gaps::Gaps;
use super::last_copies::{LastCopies, LostCount};
use super::lineup::Lineup;
use super::lost::LostFile;
use super::paths::{PathId, PathTree};
use super::reckoning::Reckoning;
use super::weights::Weight;
use super::{NoFiles, estimate};
use crate::forest::{EntryType, Freed, Ix};
use crate::progress::Work;
use crate::units::{Bytes, Total};
use crate::view::contents::compare::is_spelled;
use crate::view::contents::path::EntryPath;
use crate::view::space::lines::Line;
use crate::view::{Estimate, View};

/// A tree of the paths that a deletion concerns, with the lines at its top.
pub(crate) struct Inventory {
    paths: PathTree,
    /// These three are by path. The second is empty if nothing is held, and the third if nothing is lost.
    traits: Vec<Traits>,
    weights: Vec<Weight>,
    lost_below: Vec<LostCount>,
    /// By path: the bytes of which it may hold any part besides. It is empty where there are none.
    doubtful: Vec<Weight>,
    /// In the order of their paths' ids.
    lost: Vec<LostFile>,
    /// Every path that holds or loses something: by directory, and there the largest first.
    ranked: Vec<PathId>,
    /// `None` if the source does not tell.
    pub freed: Option<Freed>,
    /// The part of that which is data of files. `None` if damage hides it.
    pub data: Option<Total>,
    /// Whether `held` and `alone` may be off.
    pub is_estimated: bool,
    /// Whether files are told apart only by their inodes, so that a renamed one counts as lost.
    pub is_by_inodes: bool,
    /// Whether every object of the source is known, and all that matters of them could be read.
    pub is_whole: bool,
    pub gaps: Gaps,
}

impl Inventory {
    pub(crate) const ESTIMATE_LEGEND: &str = "The figures of the paths are estimates";
    pub(crate) const INODES_LEGEND: &str = "This is an estimate that names too much: a file counts as lost even if it was only renamed, copied, or given another owner or mode";

    /// Finds what deleting `set` means for each path. What was not `asked` stays at 0.
    pub(crate) fn of(view: &View, set: &[Ix], asked: Asked, work: &Work) -> Result<Self, NoFiles> {
        let inodes = view.forest.capabilities.file_inodes.as_ref();
        let mut reckoning = match inodes {
            Some(inodes) => estimate::reckon(view, inodes, set, asked, work)?,
            None => Reckoning::by_units(view, set, asked, work)?,
        };
        reckoning.lost.sort_by_key(|file| file.path);
        let mut inventory = Self {
            weights: reckoning.shares.weigh(&reckoning.paths)?,
            doubtful: reckoning.doubtful_shares.weigh(&reckoning.paths)?,
            lost_below: Vec::new(),
            paths: reckoning.paths,
            traits: reckoning.traits,
            lost: reckoning.lost,
            ranked: Vec::new(),
            freed: Estimate::asked(view, set, work).freed,
            data: reckoning.data,
            is_estimated: reckoning.is_estimated,
            is_by_inodes: inodes.is_some(),
            is_whole: reckoning.is_whole,
            gaps: reckoning.gaps,
        };
        inventory.add_up_losses();
        inventory.rank();
        Ok(inventory)
    }

    fn add_up_losses(&mut self) {
        if self.lost.is_empty() {
            return;
        }
        self.lost_below = vec![LostCount::default(); self.paths.len()];
        for file in &self.lost {
            self.lost_below[file.path.get()] = LostCount::of(file);
        }
        for id in self.paths.ids().rev() {
            let above = self.paths.parent(id).get();
            let own = self.lost_below[id.get()];
            self.lost_below[above] += own;
            self.traits[above].is_partly_safe |= self.traits[id.get()].is_partly_safe;
        }
    }

    fn rank(&mut self) {
        let mut ranked = Vec::from_iter(self.paths.ids());
        ranked.retain(|&id| self.may_hold(id) || !self.lost_below(id).is_nothing());
        ranked.sort_by_key(|&id| self.parent(id));
        for siblings in ranked.chunk_by_mut(|&a, &b| self.parent(a) == self.parent(b)) {
            siblings.sort_by_key(|&id| (Reverse(self.rank_of(id)), self.name(id)));
        }
        self.ranked = ranked;
    }

    /// The entries of a directory that hold or lose something, those that hold most first. Below
    /// [`PathId::ALL_LINES`], they are the top directories of the lines.
    pub(crate) fn children(&self, dir: PathId) -> &[PathId] {
        if self.entry_type(dir) != EntryType::Dir {
            return &[];
        }
        let start = self
            .ranked
            .partition_point(|&id| self.paths.parent(id) < dir);
        let end = self
            .ranked
            .partition_point(|&id| self.paths.parent(id) <= dir);
        &self.ranked[start..end]
    }

    /// The entries of a directory that hold something, or may.
    pub(crate) fn holding(&self, dir: PathId) -> &[PathId] {
        let children = self.children(dir);
        &children[..children.partition_point(|&id| self.may_hold(id))]
    }

    /// The entries of a directory that lose something, those that lose the most whole files first.
    pub(crate) fn losing(&self, dir: PathId) -> Vec<PathId> {
        self.most_lost_first(self.children(dir))
    }

    /// Those of these paths that lose something, in the order of [`Self::losing`].
    pub(crate) fn most_lost_first(&self, paths: &[PathId]) -> Vec<PathId> {
        let mut losing = paths.to_vec();
        losing.retain(|&id| !self.lost_below(id).is_nothing());
        losing.sort_by_key(|&id| Reverse(self.lost_below(id)));
        losing
    }

    pub(crate) fn parent(&self, id: PathId) -> PathId {
        self.paths.parent(id)
    }

    /// Whether a path is the top directory of a line.
    pub(crate) fn is_top(&self, id: PathId) -> bool {
        id != PathId::ALL_LINES && self.parent(id) == PathId::ALL_LINES
    }

    pub(crate) fn name(&self, id: PathId) -> &[u8] {
        self.paths.name(id)
    }

    pub(crate) fn path(&self, id: PathId) -> EntryPath {
        self.paths.path(id)
    }

    pub(crate) fn line<'a>(&self, view: &'a View, id: PathId) -> &'a Line {
        &view.lines().all[self.paths.line(id)]
    }

    /// The objects in which the history of a path lies.
    pub(crate) fn lineup(&self, view: &View, id: PathId) -> Lineup {
        Lineup::of_line(view, self.paths.line(id))
    }

    pub(crate) fn entry_type(&self, id: PathId) -> EntryType {
        self.traits[id.get()].entry_type
    }

    fn weight(&self, id: PathId) -> Weight {
        self.weights.get(id.get()).copied().unwrap_or_default()
    }

    /// The freed data that a path, or anything below it, uses.
    pub(crate) fn held(&self, id: PathId) -> Total {
        Bytes::new(self.weight(id).held).into()
    }

    /// The most that a path may hold, if that is more than [`Self::held`]. A file that was rewritten in
    /// place shares an unknown part of its blocks with the versions that stay.
    pub(crate) fn held_at_most(&self, id: PathId) -> Option<Total> {
        let held = self.held(id);
        let most = held + Total::from(Bytes::new(self.doubtful.get(id.get())?.held));
        let all = self.freed.as_ref().and_then(|freed| freed.at_most);
        let most = most.min(all.unwrap_or(most));
        if most > held { Some(most) } else { None }
    }

    /// Whether any path has [a higher bound](Self::held_at_most).
    pub(super) fn has_upper_bounds(&self) -> bool {
        self.doubtful.iter().any(|weight| weight.held > 0)
    }

    pub(super) fn may_hold(&self, id: PathId) -> bool {
        self.rank_of(id) != (0, 0)
    }

    /// What paths are ranked by: what they hold, and only then what they may hold besides.
    pub(super) fn rank_of(&self, id: PathId) -> (u64, u64) {
        let doubtful = self.doubtful.get(id.get()).map_or(0, |weight| weight.held);
        (self.weight(id).held, doubtful)
    }

    /// The part of [`Self::held`] that nothing else uses.
    pub(crate) fn alone(&self, id: PathId) -> Total {
        Bytes::new(self.weight(id).alone).into()
    }

    /// The part of [`Self::held`] that is under other names too, if there is one.
    pub(crate) fn shared(&self, id: PathId) -> Option<Total> {
        remainder(self.held(id), self.alone(id))
    }

    /// Says why the answer is not whole, if it is not.
    pub(crate) fn warning(&self) -> Option<String> {
        if self.is_whole {
            return None;
        }
        let cause = self.gaps.lines().into_iter().next();
        let cause = cause.unwrap_or_else(|| "the source has problems".into());
        Some(format!(
            "Other files may be lost too, and some of these may be safe: {cause}"
        ))
    }

    /// What is freed besides the data of files, if that is known and is anything.
    pub(crate) fn metadata(&self) -> Option<Total> {
        remainder(self.freed.as_ref()?.exact()?, self.data?)
    }

    /// What is freed besides all that the paths are estimated to hold, if that is known and is anything.
    pub(crate) fn untraced(&self) -> Option<Total> {
        if !self.is_by_inodes {
            return None;
        }
        remainder(self.freed.as_ref()?.exact()?, self.held(PathId::ALL_LINES))
    }

    /// The freed data that no path leads to, if there is any. A file was deleted while it was open.
    pub(crate) fn without_path(&self) -> Option<Total> {
        remainder(self.data?, self.held(PathId::ALL_LINES))
    }

    pub(crate) fn lost_below(&self, id: PathId) -> LostCount {
        self.lost_below.get(id.get()).copied().unwrap_or_default()
    }

    /// What is lost of the file at exactly this path.
    pub(crate) fn lost_file(&self, id: PathId) -> Option<&LostFile> {
        let position = self.lost.binary_search_by_key(&id, |file| file.path).ok()?;
        Some(&self.lost[position])
    }

    /// Whether a path is a directory that no survivor of its line has, and of which no file is safe.
    pub(super) fn is_lost_whole(&self, id: PathId) -> bool {
        let Traits {
            entry_type,
            is_partly_safe,
        } = self.traits[id.get()];
        entry_type == EntryType::Dir && !is_partly_safe && self.lost_below(id).versions == 0
    }

    /// What is lost at and below these paths.
    pub(crate) fn last_copies(&self, paths: &[PathId]) -> LastCopies {
        let mut count = LostCount::default();
        for &id in paths {
            count += self.lost_below(id);
        }
        LastCopies::Counted {
            count,
            is_sure: self.is_whole,
        }
    }

    /// Finds a path in each line in which it holds or loses something.
    pub(crate) fn find(&self, path: &EntryPath) -> Vec<PathId> {
        let mut found = self.children(PathId::ALL_LINES).to_vec();
        for name in path.names() {
            found = found
                .into_iter()
                .filter_map(|dir| self.child(dir, name))
                .collect();
        }
        found
    }

    /// Finds the entry that a name means: by its very bytes, or else as a listing spells it.
    pub(crate) fn child(&self, dir: PathId, name: &[u8]) -> Option<PathId> {
        let mut children = self.children(dir).iter().copied();
        let exact = children.clone().find(|&id| self.name(id) == name);
        exact.or_else(|| children.find(|&id| is_spelled(self.name(id), name)))
    }
}

/// What `whole` has beyond `part`, if it has anything.
fn remainder(whole: Total, part: Total) -> Option<Total> {
    if whole > part {
        Some(Total(whole.0 - part.0))
    } else {
        None
    }
}
