//! Where the space is: the lines by what their snapshots hold, and in each the stretches that hold most.
//!
//! A stretch is a group that has two or more holders, all of them snapshots of one line. One pass over
//! the source's groups keeps the largest few of each line.
//!
//! Say that `tue` and `wed` together hold 40 GiB, and `wed` alone holds 1 GiB. One by one, they free
//! 1 GiB. Their stretch has a joint size of 40 GiB, and deleting it frees 41 GiB.

mod runs;
mod stretch;

use std::cmp::Reverse;
use std::ops::Range;

pub(crate) use runs::Runs;
pub(crate) use stretch::Stretch;

use super::asker::Asker;
use super::lines::Line;
use super::notes::Note;
use crate::forest::{Caveat, Freed, Guess, Ix, Kind, Largest, Reclaim};
use crate::progress::Work;
use crate::units::{Bytes, Ratio, Total};
use crate::view::{Detail, View};

const MOST_LARGE_VOLUMES: usize = 10;

/// Bytes that exactly these holders have.
struct Group {
    bytes: Total,
    holders: Vec<Range<u32>>,
}

/// One line in the ranking.
pub(crate) struct Holding {
    /// Its position among the view's lines.
    line: usize,
    /// What its snapshots hold; `None` in a source that records no sharing.
    pub held: Option<Freed>,
    /// The sum of their `exclusive`, or without sharing of their `stored`; `None` if any is unknown.
    pub one_by_one: Option<Total>,
    /// The groups behind its largest stretches, largest first.
    groups: Vec<Group>,
}

impl Holding {
    /// The figures of the line at this position, so far without its groups.
    fn of(view: &View, position: usize) -> Self {
        let forest = &view.forest;
        let line = &view.lines().all[position];
        let reclaim = forest.capabilities.reclaim.as_deref();
        let one_by_one = if line.snapshots.is_empty() {
            None
        } else if reclaim.is_some() {
            line.snapshots.iter().map(|&ix| forest[ix].exclusive).sum()
        } else {
            line.snapshots.iter().map(|&ix| forest[ix].stored).sum()
        };
        Self {
            line: position,
            held: reclaim.map(|reclaim| reclaim.held(forest, &line.objects())),
            one_by_one,
            groups: Vec::new(),
        }
    }

    pub(crate) fn line<'a>(&self, view: &'a View) -> &'a Line {
        &view.lines().all[self.line]
    }

    /// The figure that the line is ranked by.
    fn weight(&self) -> Total {
        match &self.held {
            Some(held) => held.at_least,
            None => self.one_by_one.unwrap_or_default(),
        }
    }

    /// How many snapshots the line has. It is `None` where snapshots hold space, and the source does not
    /// list them.
    pub(crate) fn snapshots(&self, view: &View) -> Option<usize> {
        match self.line(view).snapshots.len() {
            0 => None,
            count => Some(count),
        }
    }

    /// Explains why the line has no stretches. It is for a line that has none.
    pub(crate) fn why_no_stretches<'a>(&self, view: &'a View) -> NoStretches<'a> {
        let Some(held) = &self.held else {
            return NoStretches::NoSharing;
        };
        if let Some(missing) = &view.forest.missing_fields
            && held.exact() != self.one_by_one
        {
            return NoStretches::MissingFields {
                what: &missing.what,
                remedy: &missing.remedy,
            };
        }
        match held.why_inexact().next() {
            Some(caveat) => NoStretches::Inexact(caveat),
            None => NoStretches::NothingJoint,
        }
    }
}

/// Why a line has no stretches.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoStretches<'a> {
    #[error(
        "This source does not record what snapshots share, so what deleting them frees is unknown. \
         Its volumes are ranked by what their snapshots store."
    )]
    NoSharing,
    #[error("The source lacks {what}. Get it with: {remedy}")]
    MissingFields { what: &'a str, remedy: &'a str },
    #[error("No runs are known: {0}.")]
    Inexact(Caveat),
    #[error("Nothing is known to be held by several of its snapshots together.")]
    NothingJoint,
}

/// A volume that holds data of its own, as the old root does after a rollback. No plan frees that.
pub(crate) struct LargeVolume {
    pub volume: Ix,
    pub exclusive: Bytes,
}

impl LargeVolume {
    fn largest_in(view: &View) -> Vec<Self> {
        let forest = &view.forest;
        let mut all = Vec::new();
        for volume in forest.indices() {
            if forest[volume].kind == Kind::Volume
                && let Some(exclusive) = forest[volume].exclusive
                && exclusive.get() > 0
            {
                all.push(Self { volume, exclusive });
            }
        }
        all.sort_by_key(|large| Reverse(large.exclusive));
        all.truncate(MOST_LARGE_VOLUMES);
        all
    }

    /// Why the volume cannot be deleted. It is empty if the source knows no reason.
    pub(crate) fn remark<'a>(&self, view: &'a View) -> &'a str {
        let obstacle = view.forest.obstacles.get(&self.volume);
        obstacle.map_or("", |obstacle| &obstacle.words)
    }
}

/// The lines of a source, ranked by what their snapshots hold.
pub(crate) struct Ranking {
    /// What all snapshots hold; `None` in a source that records no sharing.
    pub total: Option<Freed>,
    /// Largest first.
    pub holdings: Vec<Holding>,
    /// Largest first.
    pub large_volumes: Vec<LargeVolume>,
    /// The objects that the groups refer to by number.
    holders: Vec<Option<Ix>>,
    are_groups_certain: bool,
}

impl Ranking {
    /// A line has no more [stretches](Self::runs) than this.
    pub(crate) const MOST_STRETCHES: usize = Largest::MOST;

    /// Ranks the lines, with notes on what the storage would gain. That may run a program.
    pub(crate) fn asked(view: &View, work: &Work) -> Self {
        if let Some(mut asker) = Asker::new(&view.forest, work) {
            let lines = view.lines().all.iter();
            asker.learn_gain(&Vec::from_iter(
                lines.filter_map(|line| line.snapshots.first().copied()),
            ));
        }
        Self::of(view)
    }

    /// Ranks every line that has snapshots, or whose unlisted snapshots hold something.
    pub(crate) fn of(view: &View) -> Self {
        let forest = &view.forest;
        let reclaim = forest.capabilities.reclaim.as_deref();
        let mut ranking = Self {
            total: reclaim.map(|reclaim| reclaim.held(forest, &Vec::from_iter(forest.indices()))),
            holdings: Vec::from_iter(
                (0..view.lines().all.len()).map(|line| Holding::of(view, line)),
            ),
            large_volumes: LargeVolume::largest_in(view),
            holders: Vec::new(),
            are_groups_certain: false,
        };
        if let Some(reclaim) = reclaim {
            ranking.find_largest_groups(view, reclaim);
        }
        let holdings = &mut ranking.holdings;
        holdings.retain(|holding| holding.snapshots(view).is_some() || holding.weight() > Total(0));
        holdings.sort_by_key(|holding| Reverse(holding.weight()));
        ranking
    }

    /// Gives each holding its largest groups. The holdings must still be in the order of the lines.
    fn find_largest_groups(&mut self, view: &View, reclaim: &dyn Reclaim) {
        self.holders = reclaim.holders(&view.forest);
        let lines = HolderLines::of(view, &self.holders);
        self.are_groups_certain =
            reclaim.groups(&view.forest, Guess::Likely, &mut |holders, bytes| {
                self.consider_group(&lines, holders, bytes);
            });
    }

    /// Keeps a group if it is a stretch, and one of the largest of its line so far.
    fn consider_group(&mut self, lines: &HolderLines, holders: &[Range<u32>], bytes: Total) {
        let Some(first) = holders.first() else {
            return;
        };
        let has_several_holders = holders.len() > 1 || first.len() > 1;
        if !has_several_holders || bytes == Total(0) {
            return;
        }
        let Some(line) = lines.line_of(first) else {
            return;
        };
        let groups = &mut self.holdings[line].groups;
        let rank = groups.partition_point(|larger| larger.bytes >= bytes);
        if rank < Self::MOST_STRETCHES
            && holders
                .iter()
                .all(|range| lines.line_of(range) == Some(line))
        {
            groups.truncate(Self::MOST_STRETCHES - 1);
            let holders = holders.to_vec();
            groups.insert(rank, Group { bytes, holders });
        }
    }

    /// Whether the source records what snapshots share. If not, the ranking is by what they store.
    pub(crate) fn has_sharing(&self) -> bool {
        self.total.is_some()
    }

    /// The position among the holdings of the line that has this id.
    pub(crate) fn row_of_line(&self, view: &View, id: &str) -> Option<usize> {
        self.holdings
            .iter()
            .position(|holding| holding.line(view).id(&view.forest) == id)
    }

    /// The figure that a holding is ranked by, as a share of that of the first holding. Returns `None`
    /// if even the first has nothing.
    pub(crate) fn share_of_largest(&self, holding: &Holding) -> Option<Ratio> {
        Ratio::new(holding.weight(), self.holdings.first()?.weight())
    }

    /// The largest stretches of one line, as far as the source tells them without being asked.
    pub(crate) fn runs(&self, view: &View, holding: &Holding) -> Runs {
        Runs::new(holding, self.stretches(view, holding))
    }

    /// The largest stretches of one line, largest first.
    fn stretches(&self, view: &View, holding: &Holding) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        let Some(reclaim) = &view.forest.capabilities.reclaim else {
            return stretches;
        };
        for group in &holding.groups {
            let numbers = group.holders.iter().cloned().flatten();
            let snapshots =
                Vec::from_iter(numbers.filter_map(|number| self.holders[number as usize]));
            stretches.push(Stretch {
                freed: reclaim.freed(&view.forest, &snapshots),
                snapshots,
                joint: group.bytes,
                is_guess: !self.are_groups_certain,
            });
        }
        stretches
    }

    /// What to know about the total.
    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        let caveats = self.total.iter().flat_map(|total| &total.caveats);
        caveats.copied().map(Note::Caveat)
    }

    /// The details that go with the total: its notes, and how to get an exact figure if it is none.
    pub(crate) fn grounds(&self, view: &View) -> Vec<Detail> {
        let mut details = Vec::from_iter(self.notes().map(|note| note.detail()));
        if let Some(total) = &self.total
            && total.exact().is_none()
        {
            details.extend(view.overview().advice());
        }
        details
    }
}

/// Neighbouring holders mostly share a line. For each holder, this keeps its line and where that block
/// of neighbours starts, so one lookup tells whether a range lies in one line.
struct HolderLines(Vec<Block>);

#[derive(Clone, Copy)]
struct Block {
    /// `None` for holders that are no snapshots.
    line: Option<usize>,
    first_holder: u32,
}

impl HolderLines {
    fn of(view: &View, holders: &[Option<Ix>]) -> Self {
        let mut blocks: Vec<Block> = Vec::with_capacity(holders.len());
        for (number, &holder) in (0..).zip(holders) {
            let line = match holder {
                Some(ix) if view.forest.is_deletable_snapshot(ix) => {
                    Some(view.lines().number_of(ix))
                }
                _ => None,
            };
            let first_holder = match blocks.last() {
                Some(previous) if previous.line == line => previous.first_holder,
                _ => number,
            };
            blocks.push(Block { line, first_holder });
        }
        Self(blocks)
    }

    /// The line of which all these holders are snapshots, if there is one.
    fn line_of(&self, holders: &Range<u32>) -> Option<usize> {
        let block = self.0[holders.end as usize - 1];
        if block.first_holder <= holders.start {
            block.line
        } else {
            None
        }
    }
}
