//! The L2 tables at one L1 position, oldest first.
//!
//! Each is mostly a copy of the one before it. So an entry is decoded only when it changes, once
//! for all the tables that had it, and the work follows the writes, not tables times fragments.

use std::ops::Range;

use super::sweep::Piece;
use super::tables::{Geometry, Stretches};
use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::Sets;

const PIECES: Limit = Limit::new(1 << 22, "fragments under one L1 entry");
pub(super) const WORK_PER_PIECE: usize = 8;
/// This many entries are compared at once. The smallest table has as many.
const BLOCK: usize = 32;

/// What the tables say together. The fields are those of [`Stretches`].
#[derive(Default)]
pub(super) struct Pieces {
    pub data: Vec<Piece>,
    pub touched: Vec<Piece>,
    pub held: Vec<Piece>,
    pub last_start: Option<u64>,
    pub first_unaligned: Option<u64>,
}

pub(super) struct L2History<'a> {
    geometry: Geometry,
    holes: &'a [Range<u64>],
    sets: &'a mut Sets,
    work: &'a Budget,
    /// By table: the states that point at it.
    states: Vec<HolderSet>,
    last: Vec<u8>,
    /// By entry of the last table: the table from which on it has been the same.
    since: Vec<u32>,
    pieces: Pieces,
}

impl<'a> L2History<'a> {
    pub(super) fn new(
        geometry: Geometry,
        holes: &'a [Range<u64>],
        sets: &'a mut Sets,
        work: &'a Budget,
    ) -> Self {
        Self {
            geometry,
            holes,
            sets,
            work,
            states: Vec::new(),
            last: Vec::new(),
            since: Vec::new(),
            pieces: Pieces::default(),
        }
    }

    fn bytes(&self, entries: Range<usize>) -> Range<usize> {
        let len = self.geometry.entry_len();
        entries.start * len..entries.end * len
    }

    pub(super) fn push(&mut self, table: Vec<u8>, states: HolderSet) -> Result<(), Limit> {
        self.work.spend(self.geometry.entries())?;
        let differs = |this: &Self, entries| {
            let bytes = this.bytes(entries);
            this.last[bytes.clone()] != table[bytes]
        };
        let mut at = 0;
        while at < self.since.len() {
            if at.is_multiple_of(BLOCK) && !differs(self, at..at + BLOCK) {
                at += BLOCK;
            } else if differs(self, at..at + 1) {
                at = self.retire(at, |this, entry| differs(this, entry..entry + 1))?;
            } else {
                at += 1;
            }
        }
        self.since.resize(self.geometry.entries() as usize, 0);
        self.states.push(states);
        self.last = table;
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Pieces, Limit> {
        let mut at = 0;
        while at < self.since.len() {
            at = self.retire(at, |_, _| true)?;
        }
        Ok(self.pieces)
    }

    /// Decodes the entries of the last table from `first` on, for as long as they are of one age
    /// and `ends_here`. Returns the next one.
    fn retire(
        &mut self,
        first: usize,
        ends_here: impl Fn(&Self, usize) -> bool,
    ) -> Result<usize, Limit> {
        let since = self.since[first];
        let mut later = first + 1..self.since.len();
        let end = later
            .find(|&entry| self.since[entry] != since || !ends_here(self, entry))
            .unwrap_or(self.since.len());
        self.since[first..end].fill(self.states.len() as u32);

        let table = Stretches::of(
            &self.last[self.bytes(first..end)],
            first as u64,
            self.geometry,
            self.holes,
        );
        if table.touched.is_empty() {
            return Ok(end);
        }
        let runs = Vec::from_iter(
            self.states[since as usize..]
                .iter()
                .flat_map(HolderSet::ranges)
                .cloned(),
        );
        self.work.spend(runs.len())?;
        let set = self.sets.id(runs.into_iter().collect())?;
        let Pieces {
            data,
            touched,
            held,
            last_start,
            first_unaligned,
        } = &mut self.pieces;
        *first_unaligned = first_unaligned.or(table.first_unaligned);
        *last_start = table.last_start.max(*last_start);
        for (pieces, stretches) in [
            (data, table.data),
            (touched, table.touched),
            (held, table.held),
        ] {
            self.work.spend(WORK_PER_PIECE * stretches.len())?;
            pieces.extend(
                stretches
                    .into_iter()
                    .flat_map(|(key, range)| Piece::cover(key, range, set)),
            );
            PIECES.check(pieces.len())?;
        }
        Ok(end)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const SMALL: Geometry = Geometry {
        cluster_bits: 9,
        is_extended: false,
        has_data_file: false,
    };

    #[test]
    fn each_state_gets_the_clusters_of_its_own_table() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut sets, work) = (
                Sets::new(super::super::sweep::RUNS),
                Budget::new(Limit::new(u64::MAX, "steps")),
            );
            let mut history = L2History::new(SMALL, &[], &mut sets, &work);
            // The host cluster of each guest cluster, or 0; and all three for every state.
            let (mut hosts, mut expected) = ([0u64; 64], BTreeSet::new());
            for state in 0..rng.u32(1..12) {
                for _ in 0..rng.u8(..4) {
                    let (guest, host, step) = (rng.usize(..64), rng.u64(..5), rng.u64(..2));
                    hosts[guest..]
                        .iter_mut()
                        .zip(0..rng.u64(..40))
                        .for_each(|(entry, nth)| *entry = host + nth * step);
                }
                let table = hosts
                    .iter()
                    .flat_map(|host| (host << 9).to_be_bytes())
                    .collect();
                history
                    .push(table, std::iter::once(state..state + 1).collect())
                    .unwrap();
                expected.extend(
                    (0u64..)
                        .zip(hosts)
                        .filter(|&(_, host)| host > 0)
                        .map(|(guest, host)| (state, guest, host)),
                );
            }

            let mut found = Vec::new();
            for piece in history.finish().unwrap().data {
                for at in (piece.start..piece.start + u64::from(piece.len)).step_by(512) {
                    found.extend(
                        sets[piece.set]
                            .iter()
                            .map(|state| (state, at >> 9, piece.key.wrapping_add(at) >> 9)),
                    );
                }
            }
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(expected), "seed {seed}");
        }
    }
}
