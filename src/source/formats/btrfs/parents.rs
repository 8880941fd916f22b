//! Which version each subvolume follows.
//!
//! btrfs records only what a snapshot was taken *of*, its source. That is mostly the subvolume in
//! use, and so the newer version. The snapshots of one source therefore become a *line* that leads
//! up to it, and a rollback or a clone forks where it was taken.

use foldhash::HashMap;

use crate::units::Timestamp;

/// What a subvolume was taken of. That may be gone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Uuid(u128),
    /// Of a filesystem so old that the top level has no UUID.
    TopLevel,
    /// The pieces of a received snapshot's path around its date or number. Pruning breaks their UUID links.
    Received(Vec<Vec<u8>>),
}

pub(super) struct Version {
    /// What its own snapshots have as their source.
    pub(super) own: Option<Source>,
    pub(super) source: Option<Source>,
    pub(super) is_snapshot: bool,
    /// Its place in a line: when it was made elsewhere, if it was received, and then `made`.
    pub(super) received: Option<Timestamp>,
    /// The generations of its creation and its last change.
    pub(super) made: u64,
    pub(super) changed: u64,
    /// For an update of a transactional system: the version that it follows if its source is gone.
    pub(super) lower_number: Option<usize>,
}

pub(super) struct Family<'a> {
    versions: &'a [Version],
    existing: HashMap<&'a Source, usize>,
    lines: HashMap<&'a Source, Vec<usize>>,
}

/// The version that another one started from.
#[derive(Clone, Copy)]
enum Base {
    Is(Option<usize>),
    SameAsOf(usize),
    /// It is being looked for.
    Pending,
}

pub(super) struct Parents {
    /// By version.
    pub(super) parents: Vec<Option<usize>>,
    /// Those at which a circle of sources was cut.
    pub(super) circles: Vec<usize>,
}

impl<'a> Family<'a> {
    /// `versions` are in the order of their ids.
    pub(super) fn of(versions: &'a [Version]) -> Self {
        let numbered = || versions.iter().enumerate();
        let existing: HashMap<_, _> = numbered()
            .filter_map(|(n, version)| Some((version.own.as_ref()?, n)))
            .collect();
        let mut lines: HashMap<&Source, Vec<usize>> = HashMap::default();
        for (n, version) in numbered().filter(|(_, version)| version.is_snapshot) {
            let Some(source) = &version.source else {
                continue;
            };
            // A snapshot of a snapshot that stays as it is comes after that one.
            let origin = existing.get(source).map(|&origin| &versions[origin]);
            if origin.is_none_or(|origin| !origin.is_snapshot || version.made < origin.changed) {
                lines.entry(source).or_default().push(n);
            }
        }
        for line in lines.values_mut() {
            line.sort_by_key(|&n| (versions[n].received, versions[n].made));
        }
        Self {
            versions,
            existing,
            lines,
        }
    }

    /// The version that this source is, unless it is gone.
    pub(super) fn find(&self, source: &Source) -> Option<usize> {
        self.existing.get(source).copied()
    }

    fn line(&self, source: Option<&Source>) -> &[usize] {
        source
            .and_then(|source| self.lines.get(source))
            .map_or(&[], Vec::as_slice)
    }

    pub(super) fn parents(&self) -> Parents {
        let mut bases =
            Vec::from_iter((0..self.versions.len()).map(|n| Base::Is(self.base_outside_line(n))));
        for (source, line) in &self.lines {
            bases[line[0]] = self.find(source).map_or(Base::Is(None), Base::SameAsOf);
            for pair in line.windows(2) {
                bases[pair[1]] = Base::Is(Some(pair[0]));
            }
        }
        for (n, version) in self.versions.iter().enumerate() {
            let origin = version.source.as_ref().and_then(|source| self.find(source));
            if version.lower_number.is_some() && origin.is_none() {
                bases[n] = Base::Is(version.lower_number);
            }
        }
        let mut circles = Vec::new();
        let parent = |(n, version): (usize, &Version)| {
            let base = resolve(&mut bases, n, &mut circles);
            self.line(version.own.as_ref()).last().copied().or(base)
        };
        let parents = self.versions.iter().enumerate().map(parent).collect();
        Parents { parents, circles }
    }

    fn base_outside_line(&self, n: usize) -> Option<usize> {
        let version = &self.versions[n];
        let origin = self.find(version.source.as_ref()?);
        let unchanged = origin.filter(|&origin| self.versions[origin].changed <= version.made);
        let line = self.line(version.source.as_ref());
        let earlier = line
            .partition_point(|&member| (self.versions[member].made, member) < (version.made, n));
        unchanged.or(line[..earlier].last().copied()).or(origin)
    }
}

/// Follows the references from one base on, and notes the result in each of them.
fn resolve(bases: &mut [Base], start: usize, circles: &mut Vec<usize>) -> Option<usize> {
    let mut trail = Vec::new();
    let mut at = start;
    let base = loop {
        match bases[at] {
            Base::Is(base) => break base,
            Base::SameAsOf(next) => {
                bases[at] = Base::Pending;
                trail.push(std::mem::replace(&mut at, next));
            }
            Base::Pending => {
                circles.push(at);
                break None;
            }
        }
    };
    trail.into_iter().for_each(|n| bases[n] = Base::Is(base));
    base
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is its source's position, whether it is a snapshot, and when it was made and changed.
    fn parents(history: &[(Option<u128>, bool, u64, u64)]) -> Parents {
        let version = |(n, &(source, is_snapshot, made, changed)): (u128, _)| Version {
            own: Some(Source::Uuid(n)),
            source: Option::map(source, Source::Uuid),
            is_snapshot,
            received: None,
            made,
            changed,
            lower_number: None,
        };
        Family::of(&Vec::from_iter((0..).zip(history).map(version))).parents()
    }

    #[test]
    fn a_rollback_forks_and_a_snapshot_of_a_snapshot_follows_it() {
        let history = [
            (None, false, 1, 40),
            (Some(0), true, 10, 9),
            (Some(0), true, 20, 19),
            // The rollback to the first snapshot, and a snapshot of the new root.
            (Some(1), false, 50, 70),
            (Some(3), true, 60, 59),
            (Some(2), true, 80, 19),
            // A clone of the old root between its two snapshots.
            (Some(0), false, 15, 90),
        ];
        assert_eq!(
            parents(&history).parents,
            [Some(2), None, Some(1), Some(4), Some(1), Some(2), Some(1)]
        );
    }

    #[test]
    fn sources_in_a_circle_are_reported() {
        assert_eq!(
            parents(&[(Some(1), true, 1, 9), (Some(0), true, 2, 9)]).circles,
            [0]
        );
    }
}
