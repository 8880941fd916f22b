//! Who holds each tree block or extent, gathered from many references to it.
//!
//! Each reference is a *claim* by the holders of the block that it is in. Claims are appended to a
//! list, and now and then sorted, so that those on one target become neighbours and are united:
//!
//! ```text
//! 4096 {0}   8192 {0,1}   4096 {1,2}   ──>   4096 {0,1,2}   8192 {0,1}
//! ```
//!
//! Uniting in bulk makes far fewer sets along the way than uniting claim by claim would.

use super::layout::ExtentUse;
use crate::limit::{Limit, check_room};
use crate::source::toolkit::sets::{SetId, Sets};

pub(super) const RANGES: Limit = Limit::new(
    16_000_000,
    "ranges in the sets of subvolumes that share data",
);
/// Fewer claims than this are not worth settling early.
const FEWEST_SETTLED: usize = 1 << 18;

/// A tree block or an extent, as a reference names it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    pub(super) address: u64,
    /// The generation of a tree block, or the length of an extent.
    pub(super) mark: u64,
}

impl Target {
    /// Names the whole extent of which a file uses a part.
    pub(super) fn of_extent(used: &ExtentUse) -> Self {
        Self {
            address: used.address.get(),
            mark: used.disk_len.get(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    pub(super) target: Target,
    pub(super) holders: SetId,
}

/// The claims on the targets of one level.
#[derive(Default)]
pub(super) struct Claims {
    list: Vec<Claim>,
    /// How long the list was when each target was last in it once.
    settled: usize,
}

/// The last sets that were united. Neighbours on disk were mostly written together, and so have
/// the same claims.
#[derive(Default)]
struct LastUnion {
    parts: Vec<SetId>,
    union: Option<SetId>,
}

impl LastUnion {
    fn unite(&mut self, claims: &[Claim], sets: &mut Sets) -> Result<SetId, Limit> {
        if let [only] = claims {
            return Ok(only.holders);
        }
        let parts = claims.iter().map(|claim| claim.holders);
        if let Some(union) = self.union
            && parts.clone().eq(self.parts.iter().copied())
        {
            return Ok(union);
        }
        self.parts = parts.collect();
        let union = sets.union(&self.parts)?;
        self.union = Some(union);
        Ok(union)
    }
}

impl Claims {
    /// Records that these holders refer to a target.
    pub(super) fn add(
        &mut self,
        target: Target,
        holders: SetId,
        sets: &mut Sets,
    ) -> Result<(), Limit> {
        self.list.push(Claim { target, holders });
        check_room(self.list.len(), 2 * size_of::<Claim>())?;
        if self.list.len() >= FEWEST_SETTLED.max(2 * self.settled) {
            self.settle(sets)?;
        }
        Ok(())
    }

    /// Gives each target once, with all its holders, in the order of the addresses.
    pub(super) fn finish(mut self, sets: &mut Sets) -> Result<Vec<Claim>, Limit> {
        self.settle(sets)?;
        self.list.shrink_to_fit();
        Ok(self.list)
    }

    fn settle(&mut self, sets: &mut Sets) -> Result<(), Limit> {
        self.list.sort_unstable();
        self.list.dedup();
        let mut last = LastUnion::default();
        let mut kept = 0;
        let mut next = 0;
        while let Some(&Claim { target, .. }) = self.list.get(next) {
            let rest = &self.list[next..];
            let count = rest
                .iter()
                .take_while(|claim| claim.target == target)
                .count();
            let holders = last.unite(&rest[..count], sets)?;
            self.list[kept] = Claim { target, holders };
            kept += 1;
            next += count;
        }
        self.list.truncate(kept);
        self.settled = kept;
        Ok(())
    }
}

#[test]
fn each_unit_ends_with_the_union_of_its_claims() {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut sets = Sets::new(RANGES);
    let mut claims = Claims::default();
    let mut masks = vec![0u32; 50_000];
    let singles =
        Vec::from_iter((0..12).map(|n| sets.id(crate::forest::HolderSet::single(n)).unwrap()));
    for _ in 0..FEWEST_SETTLED + 1000 {
        let unit = rng.usize(..masks.len());
        let holder = rng.usize(..singles.len());
        masks[unit] |= 1 << holder;
        claims
            .add(
                Target {
                    address: unit as u64,
                    mark: 1,
                },
                singles[holder],
                &mut sets,
            )
            .unwrap();
    }
    let mut found = vec![0; masks.len()];
    for Claim { target, holders } in claims.finish(&mut sets).unwrap() {
        found[target.address as usize] +=
            sets[holders].iter().map(|holder| 1 << holder).sum::<u32>();
    }
    assert_eq!(found, masks);
}
