//! Where the space is: the lines by what their snapshots hold, and in each the runs that hold most.

use std::cmp::Reverse;
use std::ops::Range;

use super::lines::Line;
use crate::forest::{Freed, Guess, Ix, Kind, Reclaim};
use crate::units::{Bytes, Total};
use crate::view::View;

const MOST_RUNS: usize = 10;
const MOST_LARGE_VOLUMES: usize = 10;

/// Two or more snapshots that hold something together, which none of them frees alone.
pub(crate) struct Stretch {
    /// In the order of their line.
    pub snapshots: Vec<Ix>,
    /// What exactly these hold.
    pub joint: Total,
    /// Whether `joint` is only likely, because the source does not tell who shares what.
    pub is_guess: bool,
    /// What deleting them frees. That includes what fewer of them hold.
    pub freed: Freed,
}

/// One line in the ranking.
pub(crate) struct Holding {
    /// Its position among the view's lines.
    line: usize,
    /// What its snapshots hold; `None` in a source that records no sharing.
    pub held: Option<Freed>,
    /// The sum of their `exclusive`, or without sharing of their `stored`; `None` if any is unknown.
    pub one_by_one: Option<Total>,
    /// Its largest groups, largest first, with runs of the numbers of their holders.
    groups: Vec<(Total, Vec<Range<u32>>)>,
}

impl Holding {
    pub(crate) fn line<'a>(&self, view: &'a View) -> &'a Line {
        &view.lines().all[self.line]
    }

    /// The figure that it is ranked by.
    pub(crate) fn weight(&self) -> Total {
        self.held
            .as_ref()
            .map_or(self.one_by_one.unwrap_or_default(), |held| held.at_least)
    }

    /// `None` where snapshots hold space, and the source does not list them.
    pub(crate) fn snapshots(&self, view: &View) -> Option<usize> {
        Some(self.line(view).snapshots.len()).filter(|&count| count > 0)
    }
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

    /// Why it cannot be deleted, if the source knows a reason.
    pub(crate) fn remark<'a>(&self, view: &'a View) -> &'a str {
        let obstacle = view.forest.obstacles.get(&self.volume);
        obstacle.map_or("", |obstacle| &obstacle.words)
    }
}

pub(crate) struct Ranking {
    /// What all snapshots hold; `None` in a source that records no sharing.
    pub total: Option<Freed>,
    /// Largest first.
    pub holdings: Vec<Holding>,
    /// Largest first.
    pub large_volumes: Vec<LargeVolume>,
    holders: Vec<Option<Ix>>,
    are_groups_certain: bool,
}

impl Ranking {
    pub(crate) fn of(view: &View) -> Self {
        let forest = &view.forest;
        let reclaim = forest.capabilities.reclaim.as_deref();
        let holding = |(number, line): (usize, &Line)| {
            let alone = |&ix: &Ix| {
                if reclaim.is_some() {
                    forest[ix].exclusive
                } else {
                    forest[ix].stored
                }
            };
            Holding {
                line: number,
                held: reclaim.map(|reclaim| reclaim.held(forest, &line.objects())),
                one_by_one: line
                    .snapshots
                    .iter()
                    .map(alone)
                    .sum::<Option<Total>>()
                    .filter(|_| !line.snapshots.is_empty()),
                groups: Vec::new(),
            }
        };
        let mut ranking = Self {
            total: reclaim.map(|reclaim| reclaim.held(forest, &Vec::from_iter(forest.indices()))),
            holdings: view.lines().all.iter().enumerate().map(holding).collect(),
            holders: reclaim
                .map(|reclaim| reclaim.holders(forest))
                .unwrap_or_default(),
            large_volumes: LargeVolume::largest_in(view),
            are_groups_certain: false,
        };
        if let Some(reclaim) = reclaim {
            ranking.find_runs(view, reclaim);
        }
        ranking
            .holdings
            .retain(|holding| holding.snapshots(view).is_some() || holding.weight() > Total(0));
        ranking
            .holdings
            .sort_by_key(|holding| Reverse(holding.weight()));
        ranking
    }

    /// The holdings are still in the order of the lines.
    fn find_runs(&mut self, view: &View, reclaim: &dyn Reclaim) {
        // By holder: the line of which it is a snapshot, and since which holder that has been so.
        let mut stretches: Vec<(Option<usize>, u32)> = Vec::with_capacity(self.holders.len());
        for (number, holder) in (0..).zip(&self.holders) {
            let line = holder
                .filter(|&ix| view.forest.is_deletable_snapshot(ix))
                .map(|ix| view.lines().number_of(ix));
            stretches.push(
                stretches
                    .last()
                    .copied()
                    .filter(|last| last.0 == line)
                    .unwrap_or((line, number)),
            );
        }
        let line_of = |run: &Range<u32>| {
            let (line, since) = stretches[run.end as usize - 1];
            line.filter(|_| since <= run.start)
        };
        self.are_groups_certain =
            reclaim.groups(&view.forest, Guess::Likely, &mut |runs, bytes| {
                let is_joint = runs.len() > 1 || runs.first().is_some_and(|run| run.len() > 1);
                let Some(line) = runs
                    .first()
                    .filter(|_| is_joint && bytes > Total(0))
                    .and_then(line_of)
                else {
                    return;
                };
                let groups = &mut self.holdings[line].groups;
                let rank = groups.partition_point(|&(larger, _)| larger >= bytes);
                if rank < MOST_RUNS && runs.iter().all(|run| line_of(run) == Some(line)) {
                    groups.truncate(MOST_RUNS - 1);
                    groups.insert(rank, (bytes, runs.into()));
                }
            });
    }

    /// The largest runs of one line, largest first.
    pub(crate) fn stretches(&self, view: &View, holding: &Holding) -> Vec<Stretch> {
        let run = |(joint, numbers): &(Total, Vec<Range<u32>>)| {
            let numbers = numbers.iter().cloned().flatten();
            let snapshots: Vec<Ix> = numbers
                .filter_map(|number| self.holders[number as usize])
                .collect();
            let freed = view
                .forest
                .capabilities
                .reclaim
                .as_ref()?
                .freed(&view.forest, &snapshots);
            Some(Stretch {
                snapshots,
                joint: *joint,
                is_guess: !self.are_groups_certain,
                freed,
            })
        };
        holding.groups.iter().filter_map(run).collect()
    }
}

impl Stretch {
    pub(crate) const GUESS_LEGEND: &str =
        "~ marks a guess at what exactly these hold; `frees` is no guess";

    /// `412 GiB`, or `~412 GiB` for a guess.
    pub(crate) fn joint_words(&self) -> String {
        let sign = if self.is_guess { "~" } else { "" };
        format!("{sign}{}", self.joint)
    }

    /// Its line cut into `cells` equal stretches, oldest first: whether the run has a part in each.
    pub(crate) fn picture(&self, view: &View, line: &Line, cells: usize) -> Vec<bool> {
        let own: foldhash::HashSet<&Ix> = self.snapshots.iter().collect();
        let mut snapshots = line.snapshots.clone();
        // In a version tree, and after a revert, a child need not be newer than its parent.
        if snapshots
            .iter()
            .all(|&ix| view.forest[ix].created.is_some())
        {
            snapshots.sort_by_key(|&ix| view.forest[ix].created);
        }
        let len = snapshots.len();
        let stretch = |cell: usize| {
            &snapshots[cell * len / cells..((cell + 1) * len / cells).max(cell * len / cells + 1)]
        };
        (0..cells)
            .map(|cell| stretch(cell).iter().any(|ix| own.contains(ix)))
            .collect()
    }

    /// `2025-03-07 to 03-10`; where there are no times, by the names.
    pub(crate) fn span(&self, view: &View, clock: &crate::units::Clock) -> String {
        let times = self
            .snapshots
            .iter()
            .filter_map(|&ix| view.forest[ix].created);
        let Some((first, last)) = times.clone().min().zip(times.max()) else {
            let ends = [self.snapshots.first(), self.snapshots.last()];
            return Vec::from_iter(ends.into_iter().flatten().map(|&ix| view.forest.name(ix)))
                .join(" to ");
        };
        let [first, last] = [first, last].map(|time| clock.minute(time));
        match (first.split_once(' '), last.split_once(' ')) {
            (Some((day, _)), Some((same, time))) if day == same => format!("{first} to {time}"),
            (Some((from, _)), Some((to, _))) => {
                let year = from.split_inclusive('-').next().unwrap_or_default();
                format!("{from} to {}", to.strip_prefix(year).unwrap_or(to))
            }
            _ => format!("{first} to {last}"),
        }
    }
}
