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
use super::sweep::{Piece, RANGES, sweep};
use super::tables::{Geometry, OFFSET_MASK};
use crate::error::Result;
use crate::forest::HolderSet;
use crate::limit::{Budget, Limit};
use crate::progress::Progress;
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

/// At one L1 position: each table's offset, with a range of the states that point at it.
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
    /// Reads every L1 and L2 table of an image.
    pub(super) fn of(image: &Image, disk: &Disk, progress: &Progress) -> Result<Self> {
        let geometry = Geometry::of(image);
        let sizes = image.states.iter().map(|state| state.size);
        let mut counter = Counter {
            disk,
            holes: clusters_in_holes(disk, geometry)?,
            table_clusters: vec![0],
            first_unaligned: None,
            geometry,
            work: Budget::new(WORK),
            sets: Sets::new(RANGES),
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

/// The host clusters that lie wholly in holes. An external data file is not opened, and so has none.
fn clusters_in_holes(disk: &Disk, geometry: Geometry) -> Result<Vec<Range<u64>>> {
    if geometry.has_data_file {
        return Ok(Vec::new());
    }
    let cluster = geometry.cluster();
    Ok(disk
        .holes()?
        .into_iter()
        .map(|hole| hole.start.div_ceil(cluster)..hole.end / cluster)
        .filter(|hole| !hole.is_empty())
        .collect())
}

impl Counter<'_> {
    /// Why a table cannot be read, if it cannot.
    fn flaw(&self, offset: u64, len: u64) -> Option<&'static str> {
        if !offset.is_multiple_of(self.geometry.cluster()) {
            Some("is unaligned")
        } else if offset.saturating_add(len) > self.disk.len {
            Some("is not wholly in the file")
        } else if len > 8 * LONGEST_L1 {
            Some("is too long")
        } else {
            None
        }
    }

    /// Reads the L1 table of every state, and gives the column of each position that has a table.
    fn read_l1_tables(&mut self, image: &Image) -> Result<BTreeMap<u64, Column>> {
        let mut columns = Vec::<Column>::new();
        let references = Budget::new(REFERENCES);
        for (number, state) in (0..).zip(&image.states) {
            let offset = state.l1_offset;
            let entries = state.l1_entries;
            if entries == 0 {
                continue;
            }
            if let Some(flaw) = self.flaw(offset, 8 * entries) {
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

    /// Each readable L2 table of a column, as its offset and the states that point at it, oldest first.
    fn sound_tables(&mut self, mut column: Column) -> Result<Vec<(u64, HolderSet)>, Limit> {
        let cluster = self.geometry.cluster();
        let mut tables = Vec::new();
        column.sort_by_key(|&(table, _)| table);
        for same in column.chunk_by(|a, b| a.0 == b.0) {
            let offset = same[0].0;
            let states: HolderSet = same.iter().map(|(_, states)| states.clone()).collect();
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
        Ok(tables)
    }

    /// Counts the clusters under one L1 position.
    fn count(&mut self, position: u64, column: Column) -> Result<()> {
        let cluster = self.geometry.cluster();
        let tables = self.sound_tables(column)?;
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

    /// Adds up the host clusters of all positions. `active` is the number of the active state.
    fn finish(mut self, active: u32) -> Result<Scan> {
        let mut clusters: HashMap<SetId, u64> = HashMap::default();
        let mut tables = std::mem::take(&mut self.table_clusters);
        tables.sort_unstable();
        let mut doubly_used = None;
        let extents = std::mem::take(&mut self.extents);
        sweep(extents, &mut self.sets, &self.work, |range, set| {
            doubly_used = doubly_used.or(first_within(&tables, &range));
            *clusters.entry(set).or_default() += range.end - range.start;
        })?;

        let mut flaws = Vec::new();
        let mut has_stray_clusters = false;
        // Offsets in an external data file say nothing about this one.
        if !self.geometry.has_data_file {
            flaws = self.flaws_of_data(doubly_used);
            has_stray_clusters = self.first_unaligned.is_some() || doubly_used.is_some();
        }
        let descents = parents::infer(&self.data, &self.touched, &self.sets, &self.work)?;
        let held = clusters
            .into_iter()
            .map(|(set, clusters)| (self.sets[set].clone(), Bytes::new(self.bytes_in(clusters))))
            .collect();
        let mut problems = self.bad_tables;
        let damaged = problems.keys().map(|&state| state..state + 1).collect();
        for flaw in flaws {
            problems
                .entry(active)
                .and_modify(|message| *message += &format!("; {flaw}"))
                .or_insert(flaw);
        }
        Ok(Scan {
            descents,
            held,
            damaged,
            has_stray_clusters,
            problems,
        })
    }

    fn bytes_in(&self, clusters: u64) -> u64 {
        clusters.saturating_mul(self.geometry.cluster())
    }

    /// Says where the tables point at data that cannot be there. `doubly_used` is a host cluster
    /// that is both a table and data.
    fn flaws_of_data(&self, doubly_used: Option<u64>) -> Vec<String> {
        let mut flaws = Vec::new();
        if let Some(offset) = self.first_unaligned {
            flaws.push(format!(
                "the data at offset {offset} is not on a cluster's border"
            ));
        }
        if let Some(cluster) = doubly_used {
            let offset = self.bytes_in(cluster);
            flaws.push(format!(
                "the cluster at offset {offset} is both a table and data"
            ));
        }
        let len = self.disk.len;
        if let Some(offset) = self.last_start
            && offset >= len
        {
            flaws.push(format!(
                "it ends at offset {len}, and has data as far out as {offset}: the file is cut short, or a table is overwritten"
            ));
        }
        flaws
    }
}

/// The first of some sorted numbers that lies in a range.
fn first_within(sorted: &[u64], range: &Range<u64>) -> Option<u64> {
    let next = sorted.get(sorted.partition_point(|&number| number < range.start));
    next.copied().filter(|number| range.contains(number))
}
