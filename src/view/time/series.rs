//! Which snapshots belong to one schedule.
//!
//! Where users name their snapshots, hourly, daily and weekly ones share a chain, and a series is
//! those of one scope whose names are the same without digits. Elsewhere it is a whole chain.

use foldhash::HashMap;

use crate::forest::{Forest, Ix, Kind, Scope};
use crate::view::View;

/// The series of a source with names.
pub(in crate::view) struct Named {
    /// By object: its series, and its nearest ancestor in that. Only snapshots have either.
    members: Vec<(u32, Option<Ix>)>,
    count: usize,
}

impl Named {
    pub(in crate::view) fn of(forest: &Forest) -> Option<Self> {
        forest.scope(forest.indices().next()?)?;
        let mut members = vec![(0, None); forest.len()];
        let mut numbers: HashMap<(Option<Scope>, Vec<u8>), u32> = HashMap::default();
        let mut key = (None, Vec::new());
        // By the length of the name: the last snapshot that had it, which spares most lookups.
        let mut recent: [Option<Ix>; 64] = [None; 64];
        // The path from the root to the current object, and the last member of each series on it.
        let (mut path, mut last): (Vec<Ix>, Vec<Option<Ix>>) = Default::default();
        for ix in forest.preorder() {
            while let Some(left) = path.pop_if(|top| Some(*top) != forest[ix].parent) {
                if forest[left].kind == Kind::Snapshot {
                    let (series, previous) = members[left.get()];
                    last[series as usize] = previous;
                }
            }
            path.push(ix);
            if forest[ix].kind != Kind::Snapshot {
                continue;
            }
            let (scope, name) = (forest.scope(ix), forest.name(ix));
            let twin = recent[name.len() % 64].replace(ix).filter(|&other| {
                forest.scope(other) == scope && differ_only_in_digits(forest.name(other), name)
            });
            let series = twin.map(|twin| members[twin.get()].0).unwrap_or_else(|| {
                key.0 = scope;
                key.1.clear();
                key.1
                    .extend(name.bytes().filter(|byte| !byte.is_ascii_digit()));
                numbers.get(&key).copied().unwrap_or_else(|| {
                    numbers.insert(key.clone(), last.len() as u32);
                    last.push(None);
                    last.len() as u32 - 1
                })
            });
            members[ix.get()] = (series, last[series as usize].replace(ix));
        }
        Some(Self {
            members,
            count: last.len(),
        })
    }
}

/// Without an early exit, the compiler checks many bytes at a time.
fn differ_only_in_digits(a: &str, b: &str) -> bool {
    let is_alike = |(a, b): (u8, u8)| (a == b) | (a.is_ascii_digit() & b.is_ascii_digit());
    a.len() == b.len()
        && a.bytes()
            .zip(b.bytes())
            .fold(true, |all, pair| all & is_alike(pair))
}

/// Answers which series a snapshot is in, for sources with names and without.
pub(in crate::view) struct SeriesIndex<'a> {
    pub view: &'a View,
    pub named: Option<&'a Named>,
}

impl SeriesIndex<'_> {
    pub(in crate::view) fn count(&self) -> usize {
        self.named
            .map_or_else(|| self.view.tree().chains().count(), |named| named.count)
    }

    /// For a snapshot, a number below [`Self::count`].
    pub(in crate::view) fn of(&self, ix: Ix) -> usize {
        self.named.map_or_else(
            || self.view.tree().chain_of(ix).get(),
            |named| named.members[ix.get()].0 as usize,
        )
    }

    /// The snapshot's nearest ancestor in its series.
    pub(in crate::view) fn previous(&self, ix: Ix) -> Option<Ix> {
        self.named.map_or(self.view.forest[ix].parent, |named| {
            named.members[ix.get()].1
        })
    }

    /// `volume 13`, or `tank/home@autosnap_*_daily`.
    pub(in crate::view) fn label(&self, ix: Ix) -> String {
        let Some(scope) = self.view.forest.scope(ix) else {
            let head = self.view.tree().head(self.view.tree().chain_of(ix));
            return format!(
                "{} {}",
                self.view.forest[head].kind.name(),
                self.view.forest.name(head)
            );
        };
        let (scope, name, digit) = (
            self.view.forest.scope_name(scope),
            self.view.forest.name(ix),
            |c: char| c.is_ascii_digit(),
        );
        match name.find(digit).zip(name.rfind(digit)) {
            Some((first, last)) => format!("{scope}@{}*{}", &name[..first], &name[last + 1..]),
            None => format!("{scope}@{name}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Draft;
    use crate::view::{DailyRule, sample};

    #[test]
    fn the_baseline_is_the_nearest_ancestor_of_the_same_scope_and_name() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (shape, mut draft) = (sample::random_draft(&mut rng).link(), Draft::default());
            for ix in shape.indices() {
                if ix.get() % 25 == 0 {
                    draft.open_scope("scope");
                }
                let name = format!("{}{}", rng.choice(["d", "h", "d-"]).unwrap(), rng.u8(..));
                draft.push(&name, &name, shape[ix]);
            }
            let view = View::new(draft.link(), DailyRule::default());
            let forest = &view.forest;
            let key = |ix: Ix| {
                (
                    forest[ix].kind,
                    forest.scope(ix),
                    forest.name(ix).replace(char::is_numeric, ""),
                )
            };
            for ix in forest
                .indices()
                .filter(|&ix| forest[ix].kind == Kind::Snapshot)
            {
                let expected = forest
                    .lineage(ix)
                    .skip(1)
                    .find(|&other| key(other) == key(ix));
                assert_eq!(
                    view.baseline(ix),
                    expected.or(forest[ix].parent),
                    "seed {seed}"
                );
            }
        }
    }
}
