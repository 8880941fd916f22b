//! A row of snapshots, and the groups of bytes that they hold.

use std::ops::Range;

pub(super) struct Group {
    /// The stretch from its first holder to its last.
    pub(super) span: Range<u32>,
    /// Where the runs of its holders are in the problem's list.
    runs: Range<u32>,
    pub(super) bytes: u64,
}

pub(in crate::view::space) struct Problem {
    pub(super) len: usize,
    /// By the end of their spans.
    pub(super) groups: Vec<Group>,
    runs: Vec<Range<u32>>,
    /// For each position up to `len + 1`: how many groups have spans that end before it.
    ending_before: Vec<u32>,
    /// Whether the holders of any group are not one stretch.
    pub(super) is_widened: bool,
}

pub(in crate::view::space) struct Builder(Problem);

impl Builder {
    /// `holders` are in the order of their starts, and may overlap.
    pub(in crate::view::space) fn add(
        &mut self,
        holders: impl Iterator<Item = Range<u32>>,
        bytes: u64,
    ) {
        let Problem { groups, runs, .. } = &mut self.0;
        let first = runs.len();
        for run in holders.filter(|_| bytes > 0) {
            match runs[first..].last_mut() {
                Some(last) if last.end >= run.start => last.end = last.end.max(run.end),
                _ => runs.push(run),
            }
        }
        if let Some((start, end)) = runs[first..].first().zip(runs.last()) {
            groups.push(Group {
                span: start.start..end.end,
                runs: first as u32..runs.len() as u32,
                bytes,
            });
        }
    }

    pub(in crate::view::space) fn finish(self) -> Problem {
        let mut problem = self.0;
        problem.groups.sort_by_key(|group| group.span.end);
        problem.is_widened = problem.groups.iter().any(|group| group.runs.len() > 1);
        let mut ended = 0;
        for position in 0..problem.len + 2 {
            while problem
                .groups
                .get(ended)
                .is_some_and(|group| (group.span.end as usize) < position)
            {
                ended += 1;
            }
            problem.ending_before.push(ended as u32);
        }
        problem
    }
}

impl Problem {
    pub(in crate::view::space) fn builder(len: usize) -> Builder {
        Builder(Self {
            len,
            groups: Vec::new(),
            runs: Vec::new(),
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

    pub(super) fn holders(&self, group: &Group) -> &[Range<u32>] {
        &self.runs[group.runs.start as usize..group.runs.end as usize]
    }

    /// The groups whose last holder is one of these.
    pub(super) fn ending_in(&self, last_holders: Range<usize>) -> &[Group] {
        &self.groups[self.ending_before[last_holders.start + 1] as usize
            ..self.ending_before[last_holders.end + 1] as usize]
    }

    /// The groups that removing a set frees.
    pub(super) fn freed_by(&self, set: &[bool]) -> impl Iterator<Item = &Group> + use<'_> {
        // By position: where the stretch of removed snapshots that ends there began.
        let mut gone_since = Vec::with_capacity(set.len());
        for (at, &goes) in (0u32..).zip(set) {
            gone_since.push(if goes {
                gone_since.last().copied().unwrap_or(0)
            } else {
                at + 1
            });
        }
        let is_gone = move |run: &Range<u32>| gone_since[run.end as usize - 1] <= run.start;
        self.groups
            .iter()
            .filter(move |group| self.holders(group).iter().all(&is_gone))
    }

    /// The set without those of its snapshots that hold nothing which it frees.
    pub(super) fn needed_of(&self, set: &[bool]) -> Vec<bool> {
        // By position: how far the runs of holders reach that start there.
        let mut reaches = vec![0; set.len()];
        for run in self.freed_by(set).flat_map(|group| self.holders(group)) {
            let reach = &mut reaches[run.start as usize];
            *reach = run.end.max(*reach);
        }
        let mut needed = Vec::with_capacity(set.len());
        let mut furthest = 0;
        for (at, reach) in (0..).zip(reaches) {
            furthest = reach.max(furthest);
            needed.push(at < furthest);
        }
        needed
    }

    pub(super) fn bytes(&self, set: &[bool]) -> i128 {
        self.freed_by(set)
            .map(|group| i128::from(group.bytes))
            .sum()
    }
}
