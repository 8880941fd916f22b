//! `held` and `alone` of every path, from the units that each one uses.
//!
//! A unit counts once in the `held` of every directory above one of its users, and in the `alone` of
//! every directory above all of them. Both come from sums over subtrees. Take the users of a unit in
//! preorder. Each adds the unit's bytes to `held`, and the lowest common ancestor of each two
//! neighbours takes them away again. The lowest common ancestor of them all adds them to `alone`.
//!
//! ```text
//!             held   sum    alone   sum
//! /photos      -5     5      +5      5
//!   old/a      +5     5              0       one unit of 5 bytes, under two names
//!   new/a      +5     5              0
//! ```

use super::paths::{PathId, PathTree};
use crate::forest::UnitId;
use crate::limit::{Limit, check_room};
use crate::units::{Bytes, Total};

const SHARES: Limit = Limit::new(1_000_000_000, "uses of the data that would be freed");
const ALL_BYTES: Limit = Limit::new(1 << 63, "bytes that would be freed");

/// That a path uses a unit which is freed.
pub(super) struct Share {
    pub(super) unit: UnitId,
    pub(super) path: PathId,
    pub(super) bytes: Bytes,
}

#[derive(Default)]
pub(super) struct Shares(Vec<Share>);

/// The figures of one path, in bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Weight {
    pub(super) held: u64,
    pub(super) alone: u64,
}

impl Shares {
    pub(super) fn add(&mut self, share: Share) -> Result<(), Limit> {
        self.0.push(share);
        SHARES.check(self.0.len())?;
        check_room(self.0.len(), 2 * size_of::<Share>())
    }

    /// Gives the figures, by path. Without any share, there are none.
    pub(super) fn weigh(mut self, paths: &PathTree) -> Result<Vec<Weight>, Limit> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let preorder = paths.preorder();
        self.0
            .sort_unstable_by_key(|share| (share.unit, preorder[share.path.get()]));

        // A figure may be negative for a while, and wraps then. No finished one exceeds `all`.
        let mut weights = vec![Weight::default(); paths.len()];
        let mut all = Total(0);
        for users in self.0.chunk_by(|a, b| a.unit == b.unit) {
            all += users[0].bytes;
            ALL_BYTES.check(all.0)?;
            let bytes = users[0].bytes.get();
            for user in users {
                let own = &mut weights[user.path.get()];
                own.held = own.held.wrapping_add(bytes);
            }
            for [a, b] in users.array_windows() {
                let above = &mut weights[paths.common_ancestor(a.path, b.path).get()];
                above.held = above.held.wrapping_sub(bytes);
            }
            let above_all = paths.common_ancestor(users[0].path, users[users.len() - 1].path);
            weights[above_all.get()].alone += bytes;
        }

        for id in paths.ids().rev() {
            let own = weights[id.get()];
            let above = &mut weights[paths.parent(id).get()];
            above.held = above.held.wrapping_add(own.held);
            above.alone += own.alone;
        }
        Ok(weights)
    }
}

#[test]
fn the_figures_equal_those_of_the_definition() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut paths = PathTree::default();
        let mut ids = vec![PathId::ALL_LINES];
        for _ in 0..rng.usize(1..30) {
            ids.push(paths.add(0, ids[rng.usize(..ids.len())], b"").unwrap());
        }
        let mut shares = Shares::default();
        let mut units = Vec::new();
        for unit in 0..rng.usize(1..20) {
            let bytes = rng.u64(1..1000);
            let count = rng.usize(1..5);
            let users = rng.choose_multiple(paths.ids(), count);
            for &path in &users {
                let share = Share {
                    unit: UnitId::new(unit),
                    path,
                    bytes: Bytes::new(bytes),
                };
                shares.add(share).unwrap();
            }
            units.push((bytes, users));
        }
        let weights = shares.weigh(&paths).unwrap();
        for &dir in &ids {
            let is_inside = |&user: &PathId| {
                let mut above = user;
                while above > dir {
                    above = paths.parent(above);
                }
                above == dir
            };
            let mut held = 0;
            let mut alone = 0;
            for (bytes, users) in &units {
                held += bytes * u64::from(users.iter().any(is_inside));
                alone += bytes * u64::from(users.iter().all(is_inside));
            }
            let weight = weights[dir.get()];
            assert_eq!((weight.held, weight.alone), (held, alone), "seed {seed}");
        }
    }
}
