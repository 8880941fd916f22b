//! For each snapshot, the one before it in its series. The daily tag measures its gap to that one.
//!
//! One depth-first walk finds them all. It keeps, for each series, the last member on the path from the
//! root. Entering a snapshot makes it that member, and leaving it puts the one before back.
//!
//! ```text
//! daily-1 ── hourly-1 ── daily-2      `daily-2` follows `daily-1`, and not its parent.
//!            └────────── daily-3      So does `daily-3`, since the walk has left `daily-2`.
//! ```

use foldhash::HashMap;

use super::{are_twins, write_key};
use crate::forest::{Forest, Ix, Kind, Scope};

/// How many recent snapshots are kept for finding a twin.
const RECENT: usize = 64;

/// The series of a source whose snapshots have names.
pub(in crate::view) struct Named {
    /// By object. Only those of snapshots mean anything.
    members: Vec<Member>,
}

#[derive(Clone, Copy, Default)]
struct Member {
    series: u32,
    /// The nearest ancestor in that series.
    previous: Option<Ix>,
}

impl Named {
    /// Finds the series of all snapshots. Returns `None` for a source without scopes, and so without
    /// names.
    pub(in crate::view) fn of(forest: &Forest) -> Option<Self> {
        let first = forest.indices().next()?;
        forest.scope(first)?;
        let mut walk = Walk {
            forest,
            members: vec![Member::default(); forest.len()],
            last_on_path: Vec::new(),
            numbers: HashMap::default(),
            key: ScopedKey::default(),
            recent: [None; RECENT],
        };
        let mut path: Vec<Ix> = Vec::new();
        for ix in forest.preorder() {
            while let Some(left) = path.pop_if(|top| Some(*top) != forest[ix].parent) {
                if forest[left].kind == Kind::Snapshot {
                    walk.leave(left);
                }
            }
            path.push(ix);
            if forest[ix].kind == Kind::Snapshot {
                walk.enter(ix);
            }
        }
        Some(Self {
            members: walk.members,
        })
    }

    /// A snapshot's nearest ancestor in its series.
    pub(in crate::view) fn previous(&self, ix: Ix) -> Option<Ix> {
        self.members[ix.get()].previous
    }
}

/// What tells one series from all others in a source.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct ScopedKey {
    scope: Option<Scope>,
    key: Vec<u8>,
}

struct Walk<'a> {
    forest: &'a Forest,
    members: Vec<Member>,
    /// By series: its last member on the path from the root to the current object.
    last_on_path: Vec<Option<Ix>>,
    numbers: HashMap<ScopedKey, u32>,
    /// A buffer, so that a lookup allocates nothing.
    key: ScopedKey,
    /// By the length of the name: the last snapshot that had it. A twin there spares the lookup.
    recent: [Option<Ix>; RECENT],
}

impl Walk<'_> {
    fn enter(&mut self, snapshot: Ix) {
        let length = self.forest.name(snapshot).len();
        let series = match self.recent[length % RECENT] {
            Some(other) if are_twins(self.forest, other, snapshot) => {
                self.members[other.get()].series
            }
            _ => self.look_up_series(snapshot),
        };
        self.recent[length % RECENT] = Some(snapshot);
        let previous = self.last_on_path[series as usize].replace(snapshot);
        self.members[snapshot.get()] = Member { series, previous };
    }

    fn leave(&mut self, snapshot: Ix) {
        let Member { series, previous } = self.members[snapshot.get()];
        self.last_on_path[series as usize] = previous;
    }

    /// The number of a snapshot's series. A series that is new gets the next one.
    fn look_up_series(&mut self, snapshot: Ix) -> u32 {
        self.key.scope = self.forest.scope(snapshot);
        write_key(self.forest, snapshot, &mut self.key.key);
        if let Some(&number) = self.numbers.get(&self.key) {
            return number;
        }
        let number = self.last_on_path.len() as u32;
        self.numbers.insert(self.key.clone(), number);
        self.last_on_path.push(None);
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::{Conventions, Draft};
    use crate::view::{DailyRule, View, sample};

    #[test]
    fn the_baseline_is_the_nearest_ancestor_of_the_same_scope_and_name() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let shape = sample::random_draft(&mut rng).link(Conventions::PLAIN);
            let mut draft = Draft::default();
            for ix in shape.indices() {
                if ix.get() % 25 == 0 {
                    draft.open_scope("scope");
                }
                let name = format!("{}{}", rng.choice(["d", "h", "d-"]).unwrap(), rng.u8(..));
                draft.push(&name, &name, shape[ix]);
            }
            let view = View::new(draft.link(Conventions::PLAIN), DailyRule::default());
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
