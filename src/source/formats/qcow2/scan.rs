//! One pass over the tables of an image, which notes the set of states that has each cluster.
//!
//! It takes one L1 position at a time, with every state's table for it side by side. So each table
//! is read once, and only the tables of one position are in memory.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::image::Image;
use super::l2_history::{L2History, Pieces, WORK_PER_PIECE};
use super::parents::{self, Descent, Zones};
use super::sweep::{Piece, RUNS, sweep};
use super::tables::{Geometry, OFFSET_MASK};
use crate::error::Result;
use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::source::Progress;
use crate::source::toolkit::disk::Disk;
use crate::source::toolkit::sets::{SetId, Sets};
use crate::units::Bytes;

/// QEMU opens no image with a longer L1 table.
const LONGEST_L1: u64 = 4 << 20;
const REFERENCES: Limit = Limit::new(1 << 23, "distinct L1 entries");
const EXTENTS: Limit = Limit::new(1 << 24, "fragments in an image");
/// A sparse file can claim terabytes of tables, so work is granted by the space it really takes.
const WORK: Limit = Limit::new(1 << 28, "steps for an image of this size on disk");
const WORK_PER_BYTE: u64 = 32;

/// What the tables of an image add up to. States go by their position.
#[derive(Default)]
pub(super) struct Scan {
    /// By state.
    pub(super) descents: Vec<Descent>,
    /// The host bytes that each set of states holds.
    pub(super) held: Vec<(HolderSet, Bytes)>,
    /// The states with a table that could not be read.
    pub(super) damaged: HolderSet,
    /// Whether tables point where no data can be, so that it is unknown who holds what.
    pub(super) has_stray_clusters: bool,
    pub(super) problems: BTreeMap<u32, String>,
}

/// At one L1 position: each table's offset, with a run of the states that point at it.
type Column = Vec<(u64, Range<u32>)>;

struct Counter<'a> {
    disk: &'a Disk,
    /// The host clusters that lie wholly in holes of the file.
    holes: Vec<Range<u64>>,
    /// The host clusters of the header and of the L1 and L2 tables.
    table_clusters: Vec<u64>,
    first_unaligned: Option<u64>,
    geometry: Geometry,
    work: Budget,
    sets: Sets,
    data: Zones,
    touched: Zones,
    extents: Vec<Piece>,
    /// The first table of each state that could not be read.
    bad_tables: BTreeMap<u32, String>,
    /// The highest host offset at which something starts.
    last_start: Option<u64>,
}

impl Scan {
    pub(super) fn of(image: &Image, disk: &Disk, progress: &Progress) -> Result<Self> {
        let geometry = Geometry::of(image);
        let holes = if geometry.has_data_file {
            Vec::new()
        } else {
            disk.holes()?
        };
        let in_clusters = |hole: Range<u64>| {
            hole.start.div_ceil(geometry.cluster())..hole.end / geometry.cluster()
        };
        let sizes = image.states.iter().map(|state| state.size);
        let mut counter = Counter {
            disk,
            holes: holes
                .into_iter()
                .map(in_clusters)
                .filter(|hole| !hole.is_empty())
                .collect(),
            table_clusters: vec![0],
            first_unaligned: None,
            geometry,
            work: Budget::new(WORK),
            sets: Sets::new(RUNS),
            data: Zones::new(sizes.clone()),
            touched: Zones::new(sizes.map(|size| size.div_ceil(geometry.cluster()))),
            extents: Vec::new(),
            bad_tables: BTreeMap::new(),
            last_start: None,
        };
        counter
            .work
            .grant(disk.on_disk.get().saturating_mul(WORK_PER_BYTE));
        let columns = counter.read_l1_tables(image)?;
        progress.begin(Some("L1 entries"), Some(columns.len() as u64));
        for (position, column) in columns {
            counter.count(position, column)?;
            progress.advance(1);
        }
        counter.finish(image.states.len() as u32 - 1)
    }
}

impl Counter<'_> {
    /// Why a table cannot be read, if it cannot.
    fn flaw(&self, offset: u64, len: u64) -> Option<&'static str> {
        if !offset.is_multiple_of(self.geometry.cluster()) {
            Some("is unaligned")
        } else {
            (offset.saturating_add(len) > self.disk.len).then_some("is not wholly in the file")
        }
    }

    fn read_l1_tables(&mut self, image: &Image) -> Result<BTreeMap<u64, Column>> {
        let (mut columns, references) = (Vec::<Column>::new(), Budget::new(REFERENCES));
        for (number, state) in (0..)
            .zip(&image.states)
            .filter(|(_, state)| state.l1_entries > 0)
        {
            let (offset, entries) = (state.l1_offset, state.l1_entries);
            if let Some(flaw) = self
                .flaw(offset, 8 * entries)
                .or((entries > LONGEST_L1).then_some("is too long"))
            {
                self.bad_tables
                    .insert(number, format!("its L1 table at offset {offset} {flaw}"));
                continue;
            }
            self.work.spend(entries)?;
            let cluster = self.geometry.cluster();
            self.table_clusters
                .extend(offset / cluster..(offset + 8 * entries).div_ceil(cluster));
            let table = self.disk.read_at(offset, 8 * entries)?;
            let tables = table
                .as_chunks()
                .0
                .iter()
                .map(|&entry| u64::from_be_bytes(entry) & OFFSET_MASK);
            for (position, table) in tables.enumerate().filter(|&(_, table)| table != 0) {
                if columns.len() <= position {
                    columns.resize_with(position + 1, Vec::new);
                }
                match columns[position].last_mut() {
                    Some((last, states)) if *last == table && states.end == number => {
                        states.end += 1
                    }
                    _ => {
                        references.spend(if columns[position].is_empty() { 8 } else { 1 })?;
                        columns[position].push((table, number..number + 1));
                    }
                }
            }
        }
        Ok((0..)
            .zip(columns)
            .filter(|(_, column)| !column.is_empty())
            .collect())
    }

    fn count(&mut self, position: u64, mut column: Column) -> Result<()> {
        let cluster = self.geometry.cluster();
        let mut tables = Vec::new();
        column.sort_by_key(|&(table, _)| table);
        for same in column.chunk_by(|a, b| a.0 == b.0) {
            let (offset, states): (u64, HolderSet) = (
                same[0].0,
                same.iter().map(|(_, states)| states.clone()).collect(),
            );
            if let Some(flaw) = self.flaw(offset, cluster) {
                self.work.spend(WORK_PER_PIECE * states.iter().count())?;
                for state in states.iter() {
                    self.bad_tables
                        .entry(state)
                        .or_insert_with(|| format!("its L2 table at offset {offset} {flaw}"));
                }
                continue;
            }
            self.table_clusters.push(offset / cluster);
            tables.push((offset, states));
        }
        tables.sort_by_key(|(_, states)| states.iter().next());
        let mut history = L2History::new(self.geometry, &self.holes, &mut self.sets, &self.work);
        for (offset, states) in tables {
            history.push(self.disk.read_at(offset, cluster)?, states)?;
        }
        let Pieces {
            data,
            touched,
            held,
            last_start,
            first_unaligned,
        } = history.finish()?;
        self.first_unaligned = self.first_unaligned.or(first_unaligned);
        self.last_start = self.last_start.max(last_start);

        let first = position * self.geometry.entries();
        let Self { sets, work, .. } = self;
        sweep(data, sets, work, |bytes, set| {
            self.data.add(first * cluster, bytes, set)
        })?;
        sweep(touched, sets, work, |clusters, set| {
            self.touched.add(first, clusters, set)
        })?;
        // Compressed clusters of different positions share host clusters, so these are swept again.
        sweep(held, sets, work, |clusters, set| {
            self.extents.extend(Piece::cover(0, clusters, set))
        })?;
        Ok(EXTENTS.check(self.extents.len())?)
    }

    fn finish(mut self, active: u32) -> Result<Scan> {
        let mut clusters: HashMap<SetId, u64> = HashMap::default();
        let mut tables = self.table_clusters;
        tables.sort_unstable();
        let mut doubly_used = None;
        sweep(self.extents, &mut self.sets, &self.work, |range, set| {
            let next_table = tables.get(tables.partition_point(|&table| table < range.start));
            doubly_used = doubly_used.or(next_table.filter(|table| range.contains(table)).copied());
            *clusters.entry(set).or_default() += range.end - range.start
        })?;
        let bytes = |clusters: u64| Bytes::new(clusters.saturating_mul(self.geometry.cluster()));
        let damaged = self
            .bad_tables
            .keys()
            .map(|&state| state..state + 1)
            .collect();
        let mut problems = self.bad_tables;
        let len = self.disk.len;
        let past_end = self.last_start.filter(|&offset| offset >= len).map(|offset| {
            format!("it ends at offset {len}, and has data as far out as {offset}: the file is cut short, or a table is overwritten")
        });
        let stray = [
            self.first_unaligned
                .map(|offset| format!("the data at offset {offset} is not on a cluster's border")),
            doubly_used.map(|cluster| {
                format!(
                    "the cluster at offset {} is both a table and data",
                    bytes(cluster).get()
                )
            }),
        ];
        // Offsets in an external data file say nothing about this one.
        let is_own_data = !self.geometry.has_data_file;
        let has_stray_clusters = is_own_data && stray.iter().any(Option::is_some);
        for flaw in stray
            .into_iter()
            .chain([past_end])
            .flatten()
            .filter(|_| is_own_data)
        {
            problems
                .entry(active)
                .and_modify(|message| *message += &format!("; {flaw}"))
                .or_insert(flaw);
        }
        Ok(Scan {
            descents: parents::infer(&self.data, &self.touched, &self.sets, &self.work)?,
            held: clusters
                .into_iter()
                .map(|(set, clusters)| (self.sets[set].clone(), bytes(clusters)))
                .collect(),
            damaged,
            has_stray_clusters,
            problems,
        })
    }
}
