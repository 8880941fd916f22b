//! Which snapshots belong to one schedule.
//!
//! Where users name their snapshots, hourly, daily and weekly ones share a chain, and a series is
//! those of one scope whose names are the same without digits. Elsewhere it is a whole chain.

use foldhash::HashMap;

use super::View;
use crate::forest::{Forest, Ix, Kind, Scope};

/// The series of a source with names.
pub(super) struct Named {
    /// By object: its series, and its nearest ancestor in that. Only snapshots have either.
    members: Vec<(u32, Option<Ix>)>,
    count: usize,
}

impl Named {
    fn of(forest: &Forest) -> Option<Self> {
        forest.scope(forest.indices().next()?)?;
        let mut members = vec![(0, None); forest.len()];
        let mut numbers: HashMap<(Option<Scope>, Vec<u8>), u32> = HashMap::default();
        let mut key = (None, Vec::new());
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
            key.0 = forest.scope(ix);
            strip_digits(forest.name(ix), &mut key.1);
            let series = numbers.get(&key).copied().unwrap_or_else(|| {
                numbers.insert(key.clone(), last.len() as u32);
                last.push(None);
                last.len() as u32 - 1
            });
            members[ix.get()] = (series, last[series as usize].replace(ix));
        }
        Some(Self {
            members,
            count: last.len(),
        })
    }
}

/// Every byte is written, and only kept or not: a branch on each would be mispredicted.
fn strip_digits(name: &str, rest: &mut Vec<u8>) {
    rest.resize(name.len(), 0);
    let (bytes, mut len) = (&mut rest[..], 0);
    for byte in name.bytes() {
        bytes[len] = byte;
        len += usize::from(!byte.is_ascii_digit());
    }
    rest.truncate(len);
}

impl View {
    fn named(&self) -> Option<&Named> {
        self.named.get_or_init(|| Named::of(&self.forest)).as_ref()
    }

    pub(super) fn series_count(&self) -> usize {
        self.named()
            .map_or_else(|| self.tree().chains().count(), |named| named.count)
    }

    /// For a snapshot, a number below [`Self::series_count`].
    pub(super) fn series_of(&self, ix: Ix) -> usize {
        self.named().map_or_else(
            || self.tree().chain_of(ix).get(),
            |named| named.members[ix.get()].0 as usize,
        )
    }

    /// The snapshot's nearest ancestor in its series.
    pub(super) fn previous_in_series(&self, ix: Ix) -> Option<Ix> {
        self.named()
            .map_or(self.forest[ix].parent, |named| named.members[ix.get()].1)
    }

    /// `volume 13`, or `tank/home@autosnap_*_daily`.
    pub(super) fn series_label(&self, ix: Ix) -> String {
        let Some(scope) = self.forest.scope(ix) else {
            let head = self.tree().head(self.tree().chain_of(ix));
            return format!(
                "{} {}",
                self.forest[head].kind.name(),
                self.forest.name(head)
            );
        };
        let (scope, name, digit) = (
            self.forest.scope_name(scope),
            self.forest.name(ix),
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
    use super::super::{Rule, sample};
    use super::*;
    use crate::forest::Draft;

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
            let view = View::new(draft.link(), Rule::default());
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
