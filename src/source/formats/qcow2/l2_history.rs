//! The L2 tables at one L1 position, oldest first.
//!
//! Each is mostly a copy of the one before it. So an L2 entry is decoded only when it changes, once
//! for all the tables that had it, and the work follows the writes, not tables times fragments.
//!
//! ```text
//! L2 entry   0  1  2
//! table a    x  y  z
//! table b    x  Y  z     `y` is retired, for the states of a
//! table c    x  Y  Z     `z` is retired, for the states of a and b
//! the end                `x` is retired for all states, `Y` for those of b and c, `Z` for those of c
//! ```

use std::ops::Range;

use super::sweep::Piece;
use super::tables::{Geometry, KeyedRange, Mapping};
use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::{SetId, Sets};

const PIECES: Limit = Limit::new(1 << 22, "fragments under one L1 entry");
pub(super) const WORK_PER_PIECE: usize = 8;
/// This many L2 entries are compared at once. The smallest table has as many.
const BLOCK: usize = 32;

/// What the tables say together. The fields are those of [`Mapping`].
#[derive(Default)]
pub(super) struct Pieces {
    pub data: Vec<Piece>,
    pub touched: Vec<Piece>,
    pub held: Vec<Piece>,
    pub last_start: Option<u64>,
    pub first_unaligned: Option<u64>,
}

impl Pieces {
    /// Adds what some L2 entries map, for the states that had those entries.
    fn add(&mut self, mapping: Mapping, states: SetId, work: &Budget) -> Result<(), Limit> {
        self.first_unaligned = self.first_unaligned.or(mapping.first_unaligned);
        self.last_start = self.last_start.max(mapping.last_start);
        add_pieces(&mut self.data, mapping.data, states, work)?;
        add_pieces(&mut self.touched, mapping.touched, states, work)?;
        add_pieces(&mut self.held, mapping.held, states, work)
    }
}

fn add_pieces(
    pieces: &mut Vec<Piece>,
    ranges: Vec<KeyedRange>,
    states: SetId,
    work: &Budget,
) -> Result<(), Limit> {
    work.spend(WORK_PER_PIECE * ranges.len())?;
    for KeyedRange { key, range } in ranges {
        pieces.extend(Piece::cover(key, range, states));
    }
    PIECES.check(pieces.len())
}

pub(super) struct L2History<'a> {
    geometry: Geometry,
    holes: &'a [Range<u64>],
    sets: &'a mut Sets,
    work: &'a Budget,
    /// By table: the states that point at it.
    states: Vec<HolderSet>,
    /// The table that was pushed last.
    last: Vec<u8>,
    /// By L2 entry of the last table: the table from which on it has been the same.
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

    /// Where some L2 entries lie in a table.
    fn bytes_of(&self, entries: Range<usize>) -> Range<usize> {
        let len = self.geometry.entry_len();
        entries.start * len..entries.end * len
    }

    /// Whether any of these L2 entries differs between the last table and the `next`.
    fn differs(&self, next: &[u8], entries: Range<usize>) -> bool {
        let bytes = self.bytes_of(entries);
        self.last[bytes.clone()] != next[bytes]
    }

    /// Adds the next table with the states that point at it, and retires the L2 entries that it changes.
    pub(super) fn push(&mut self, table: Vec<u8>, states: HolderSet) -> Result<(), Limit> {
        self.work.spend(self.geometry.entries())?;
        let mut at = 0;
        while at < self.since.len() {
            if at.is_multiple_of(BLOCK) && !self.differs(&table, at..at + BLOCK) {
                at += BLOCK;
            } else if self.differs(&table, at..at + 1) {
                let batch = self.of_one_age(at, |index| self.differs(&table, index..index + 1));
                at = batch.end;
                self.retire(batch)?;
            } else {
                at += 1;
            }
        }
        self.since.resize(self.geometry.entries() as usize, 0);
        self.states.push(states);
        self.last = table;
        Ok(())
    }

    /// Retires every L2 entry of the last table, and gives the pieces of all tables.
    pub(super) fn finish(mut self) -> Result<Pieces, Limit> {
        let mut at = 0;
        while at < self.since.len() {
            let batch = self.of_one_age(at, |_| true);
            at = batch.end;
            self.retire(batch)?;
        }
        Ok(self.pieces)
    }

    /// The L2 entries from `first` on, for as long as they are of the same age and pass `is_ending`.
    fn of_one_age(&self, first: usize, is_ending: impl Fn(usize) -> bool) -> Range<usize> {
        let since = self.since[first];
        let mut end = first + 1;
        while end < self.since.len() && self.since[end] == since && is_ending(end) {
            end += 1;
        }
        first..end
    }

    /// Decodes L2 entries of the last table that are of one age, for all states that had them.
    fn retire(&mut self, entries: Range<usize>) -> Result<(), Limit> {
        let since = self.since[entries.start] as usize;
        let next_table = self.states.len() as u32;
        self.since[entries.clone()].fill(next_table);

        let bytes = &self.last[self.bytes_of(entries.clone())];
        let mapping = Mapping::of(bytes, entries.start as u64, self.geometry, self.holes);
        if mapping.touched.is_empty() {
            return Ok(());
        }
        let mut ranges = Vec::new();
        for states in &self.states[since..] {
            ranges.extend_from_slice(states.ranges());
        }
        self.work.spend(ranges.len())?;
        let states = self.sets.id(ranges.into_iter().collect())?;
        self.pieces.add(mapping, states, self.work)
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
                Sets::new(super::super::sweep::RANGES),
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
