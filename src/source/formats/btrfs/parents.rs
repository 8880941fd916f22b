//! Which version each subvolume follows.
//!
//! btrfs records only what a snapshot was taken *of*, its source. That is mostly the subvolume in
//! use, and so the newer version. The snapshots of one source therefore become a *line* that leads
//! up to it, and a rollback or a clone forks where it was taken.
//!
//! ```text
//! made  version  source
//!    1  old      none
//!   10  mon      old                      mon ── tue ── old
//!   20  tue      old                       └──── wed ── new
//!   50  new      mon      a rollback
//!   60  wed      new
//! ```
//!
//! The line of `old` is `mon` and `tue`, and that of `new` is `wed`. Each version has a *base*, from
//! which it started: that of `new` is `mon`. A member of a line has the member before it as its base,
//! and the first member takes over the base of the source, so `wed` follows `mon`. The parent of a
//! version is the last member of its own line, or else its base.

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

/// All versions of a filesystem, which are named by their positions.
pub(super) struct Family<'a> {
    versions: &'a [Version],
    /// The version that each source is, unless it is gone.
    existing: HashMap<&'a Source, usize>,
    /// The snapshots that lead up to each source, oldest first.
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
    /// The versions at which a circle of sources was cut.
    pub(super) circles: Vec<usize>,
}

impl<'a> Family<'a> {
    /// Sorts the snapshots into the lines of their sources. `versions` are in the order of their ids.
    pub(super) fn of(versions: &'a [Version]) -> Self {
        let existing: HashMap<_, _> = versions
            .iter()
            .enumerate()
            .filter_map(|(n, version)| Some((version.own.as_ref()?, n)))
            .collect();
        let mut lines: HashMap<&Source, Vec<usize>> = HashMap::default();
        for (n, version) in versions.iter().enumerate() {
            if !version.is_snapshot {
                continue;
            }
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

    /// Finds the version that each version follows.
    pub(super) fn parents(&self) -> Parents {
        let mut bases = self.bases();
        let mut parents = Vec::with_capacity(self.versions.len());
        let mut circles = Vec::new();
        for (n, version) in self.versions.iter().enumerate() {
            let base = resolve(&mut bases, n, &mut circles);
            let last_snapshot = self.line(version.own.as_ref()).last().copied();
            parents.push(last_snapshot.or(base));
        }
        Parents { parents, circles }
    }

    /// The base of each version. That of the first member of a line is still a reference.
    fn bases(&self) -> Vec<Base> {
        let mut bases =
            Vec::from_iter((0..self.versions.len()).map(|n| Base::Is(self.base_outside_line(n))));
        for (source, line) in &self.lines {
            bases[line[0]] = match self.find(source) {
                Some(origin) => Base::SameAsOf(origin),
                None => Base::Is(None),
            };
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
        bases
    }

    /// The base of a version that is in no line. That is its source if the source has not changed
    /// since, or else the last earlier snapshot of the source, or else the source all the same.
    fn base_outside_line(&self, n: usize) -> Option<usize> {
        let version = &self.versions[n];
        let source = version.source.as_ref()?;
        let origin = self.find(source);
        if origin.is_some_and(|origin| self.versions[origin].changed <= version.made) {
            return origin;
        }
        let line = self.line(Some(source));
        let earlier = line
            .partition_point(|&member| (self.versions[member].made, member) < (version.made, n));
        line[..earlier].last().copied().or(origin)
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
                trail.push(at);
                at = next;
            }
            Base::Pending => {
                circles.push(at);
                break None;
            }
        }
    };
    for n in trail {
        bases[n] = Base::Is(base);
    }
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
