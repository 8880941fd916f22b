//! The solver's input: a row of snapshots, and the groups of bytes that they hold.
//!
//! A snapshot is known by its position in the row, and a *set* has a flag for each position that says
//! whether the snapshot goes. A group that is held by the snapshots 1, 2 and 5 has the ranges `1..3`
//! and `5..6`. Its span is `1..6`, and it counts as widened.

use std::ops::Range;

pub(super) struct Group {
    /// The positions from its first holder to its last.
    pub(super) span: Range<u32>,
    /// Where the ranges of its holders are in the problem's list.
    ranges: Range<u32>,
    pub(super) bytes: u64,
}

impl Group {
    /// Whether its span takes in a snapshot that is not one of its holders.
    pub(super) fn is_widened(&self) -> bool {
        self.ranges.len() > 1
    }
}

pub(in crate::view::space) struct Problem {
    /// The number of snapshots.
    pub(super) len: usize,
    /// In the order of the ends of their spans.
    pub(super) groups: Vec<Group>,
    ranges: Vec<Range<u32>>,
    /// For each position up to `len + 1`: how many groups have spans that end before it.
    ending_before: Vec<u32>,
    /// Whether any group is widened.
    pub(super) is_widened: bool,
}

pub(in crate::view::space) struct Builder(Problem);

impl Builder {
    /// Adds a group of `bytes`. The ranges of its `holders` are in the order of their starts, and may
    /// overlap.
    pub(in crate::view::space) fn add(
        &mut self,
        holders: impl Iterator<Item = Range<u32>>,
        bytes: u64,
    ) {
        if bytes == 0 {
            return;
        }
        let Problem { groups, ranges, .. } = &mut self.0;
        let first = ranges.len();
        for range in holders {
            match ranges[first..].last_mut() {
                Some(last) if last.end >= range.start => last.end = last.end.max(range.end),
                _ => ranges.push(range),
            }
        }
        if ranges.len() > first {
            groups.push(Group {
                span: ranges[first].start..ranges[ranges.len() - 1].end,
                ranges: first as u32..ranges.len() as u32,
                bytes,
            });
        }
    }

    /// Sorts and indexes the groups by their last holders.
    pub(in crate::view::space) fn finish(self) -> Problem {
        let mut problem = self.0;
        problem.groups.sort_by_key(|group| group.span.end);
        problem.is_widened = problem.groups.iter().any(Group::is_widened);
        let mut ended = 0;
        for position in 0..problem.len + 2 {
            while let Some(group) = problem.groups.get(ended)
                && (group.span.end as usize) < position
            {
                ended += 1;
            }
            problem.ending_before.push(ended as u32);
        }
        problem
    }
}

impl Problem {
    /// Starts a problem with a row of `len` snapshots and no groups.
    pub(in crate::view::space) fn builder(len: usize) -> Builder {
        Builder(Self {
            len,
            groups: Vec::new(),
            ranges: Vec::new(),
            ending_before: Vec::new(),
            is_widened: false,
        })
    }

    /// What removing every snapshot frees.
    pub(in crate::view::space) fn total(&self) -> i128 {
        self.groups
            .iter()
            .map(|group| i128::from(group.bytes))
            .sum()
    }

    /// A group's holders, as ascending ranges with a gap between each two.
    pub(super) fn holders(&self, group: &Group) -> &[Range<u32>] {
        &self.ranges[group.ranges.start as usize..group.ranges.end as usize]
    }

    /// The groups whose last holder is one of these.
    pub(super) fn ending_in(&self, last_holders: Range<usize>) -> &[Group] {
        let first = self.ending_before[last_holders.start + 1] as usize;
        let end = self.ending_before[last_holders.end + 1] as usize;
        &self.groups[first..end]
    }

    /// The groups that removing a set frees.
    pub(super) fn freed_by(&self, set: &[bool]) -> impl Iterator<Item = &Group> + use<'_> {
        // By position: the position after the latest survivor up to there.
        let mut gone_since = Vec::with_capacity(set.len());
        let mut after_survivor = 0;
        for (at, &goes) in (0u32..).zip(set) {
            if !goes {
                after_survivor = at + 1;
            }
            gone_since.push(after_survivor);
        }
        self.groups.iter().filter(move |group| {
            self.holders(group)
                .iter()
                .all(|range| gone_since[range.end as usize - 1] <= range.start)
        })
    }

    /// Reduces a set to the snapshots that hold a group which it frees. That frees just as much.
    pub(super) fn needed_of(&self, set: &[bool]) -> Vec<bool> {
        // By position: how far the ranges of holders reach that start there.
        let mut reaches = vec![0; set.len()];
        for range in self.freed_by(set).flat_map(|group| self.holders(group)) {
            let reach = &mut reaches[range.start as usize];
            *reach = range.end.max(*reach);
        }
        let mut needed = Vec::with_capacity(set.len());
        let mut furthest = 0;
        for (at, reach) in (0..).zip(reaches) {
            furthest = reach.max(furthest);
            needed.push(at < furthest);
        }
        needed
    }

    /// The bytes that removing a set frees. No group is widened for this.
    pub(super) fn bytes(&self, set: &[bool]) -> i128 {
        self.freed_by(set)
            .map(|group| i128::from(group.bytes))
            .sum()
    }
}
