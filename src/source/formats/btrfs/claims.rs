//! Who holds each tree block or extent, gathered from many references to it.

use crate::limit::{Limit, check_room};
use crate::source::toolkit::sets::{SetId, Sets};

pub(super) const RUNS: Limit =
    Limit::new(16_000_000, "runs in the sets of subvolumes that share data");
/// Fewer claims than this are not worth settling early.
const FEWEST_SETTLED: usize = 1 << 18;

/// An address, and with it the generation of a tree block or the length of an extent.
pub(super) type Unit = (u64, u64);

/// References to units. They are united in bulk, which makes far fewer sets along the way than
/// uniting them one by one.
#[derive(Default)]
pub(super) struct Claims {
    list: Vec<(Unit, SetId)>,
    /// How long the list was when each unit was last in it once.
    settled: usize,
}

impl Claims {
    pub(super) fn add(&mut self, unit: Unit, holders: SetId, sets: &mut Sets) -> Result<(), Limit> {
        self.list.push((unit, holders));
        check_room(self.list.len(), 2 * size_of::<(Unit, SetId)>())?;
        if self.list.len() >= FEWEST_SETTLED.max(2 * self.settled) {
            self.settle(sets)?;
        }
        Ok(())
    }

    /// Each unit once, with all its holders, in the order of the addresses.
    pub(super) fn finish(mut self, sets: &mut Sets) -> Result<Vec<(Unit, SetId)>, Limit> {
        self.settle(sets)?;
        Ok(self.list)
    }

    fn settle(&mut self, sets: &mut Sets) -> Result<(), Limit> {
        self.list.sort_unstable();
        self.list.dedup();
        // Neighbours on disk were mostly written together, and have the same claims.
        let mut last: (Vec<SetId>, Option<SetId>) = Default::default();
        let mut kept = 0;
        let mut next = 0;
        while let Some(&(unit, first)) = self.list.get(next) {
            let same = self.list[next..].iter().take_while(|claim| claim.0 == unit);
            let ids = same.map(|claim| claim.1);
            let count = ids.clone().count();
            let union = match last.1 {
                _ if count == 1 => first,
                Some(union) if ids.clone().eq(last.0.iter().copied()) => union,
                _ => {
                    last.0 = ids.collect();
                    *last.1.insert(sets.union(&last.0)?)
                }
            };
            self.list[kept] = (unit, union);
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
    let mut sets = Sets::new(RUNS);
    let mut claims = Claims::default();
    let mut masks = vec![0u32; 50_000];
    let singles =
        Vec::from_iter((0..12).map(|n| sets.id(crate::forest::HolderSet::single(n)).unwrap()));
    for _ in 0..FEWEST_SETTLED + 1000 {
        let unit = rng.usize(..masks.len());
        let holder = rng.usize(..singles.len());
        masks[unit] |= 1 << holder;
        claims
            .add((unit as u64, 1), singles[holder], &mut sets)
            .unwrap();
    }
    let mut found = vec![0; masks.len()];
    for ((unit, _), id) in claims.finish(&mut sets).unwrap() {
        found[unit as usize] += sets[id].iter().map(|holder| 1 << holder).sum::<u32>();
    }
    assert_eq!(found, masks);
}
