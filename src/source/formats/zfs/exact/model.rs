//! A pool as a model of blocks, which answers as `zfs` does and counts what it is asked.

use std::fmt::Write;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::cancel::Cancel;
use crate::error::Result;
use crate::forest::Ix;
use crate::source::formats::zfs::cells::{Layout, Separator};
use crate::source::formats::zfs::notation::Notation;
use crate::source::formats::zfs::pool::ListingKind;
use crate::source::formats::zfs::system::{Answer, Question, System};
use crate::source::formats::zfs::values::Property;
use crate::source::formats::zfs::{build, reader};
use crate::view::{DailyRule, View};

/// Some bytes, and the members of a dataset that reference them. The snapshots count from 1, and the
/// volume follows them. What a clone has from its origin starts at 0.
#[derive(Clone)]
pub(super) struct Block {
    pub(super) bytes: u64,
    pub(super) life: Range<usize>,
}

#[derive(Clone)]
pub(super) struct Dataset {
    pub(super) snapshots: usize,
    /// In the order of their births.
    pub(super) blocks: Vec<Block>,
    pub(super) is_clone: bool,
    /// A snapshot with a user hold.
    pub(super) pinned: Option<usize>,
}

/// What happens to the pool after the listing, and what it has been asked.
#[derive(Default)]
pub(super) struct State {
    /// The volumes write a block after each of this many values that they are asked for.
    pub(super) busy_values: usize,
    /// What they have written so far.
    pub(super) late_bytes: u64,
    pub(super) destroyed: Option<usize>,
    /// Whether each name now means the snapshot after the one that was listed.
    pub(super) is_rotated: bool,
    pub(super) has_newer_snapshot: bool,
    pub(super) refuses_written: bool,
    pub(super) values: usize,
    pub(super) calls: usize,
    pub(super) longest_argument: usize,
}

pub(super) struct Pool {
    pub(super) datasets: Vec<Dataset>,
    state: Mutex<State>,
}

#[derive(Debug, thiserror::Error)]
#[error("bad property list")]
struct Refusal;

const ORIGIN: &str = "tank/template@base";
/// As long as the names of sanoid.
const PREFIX: &str = "autosnap_of_the_model_number_";

impl Dataset {
    /// A history in which most blocks live for a short time, and a few are large or last long.
    pub(super) fn random(rng: &mut fastrand::Rng, snapshots: usize) -> Self {
        let is_clone = rng.u8(..4) == 0;
        let mut blocks = Vec::new();
        for birth in usize::from(!is_clone)..=snapshots + 1 {
            for _ in 0..rng.usize(..4) {
                let longest = rng.choice([3, 3, 12, snapshots + 1]).unwrap();
                let end = (birth + rng.usize(1..=longest)).min(snapshots + 2);
                let bytes = rng.u64(1..100) << rng.choice([12, 12, 12, 18]).unwrap();
                let life = birth..end.max(2);
                blocks.push(Block { bytes, life });
            }
        }
        Self {
            snapshots,
            blocks,
            is_clone,
            pinned: None,
        }
    }

    /// A history that misleads both guesses: of what each snapshot writes, one part expires long after,
    /// another soon, and a third stays.
    pub(super) fn expiring(rng: &mut fastrand::Rng, snapshots: usize) -> Self {
        let lifetimes = [rng.usize(45..90), rng.usize(2..12), snapshots + 1];
        let mut blocks = Vec::new();
        for birth in 1..=snapshots + 1 {
            for lifetime in lifetimes {
                blocks.push(Block {
                    bytes: rng.u64(1..100) << 12,
                    life: birth..(birth + lifetime).min(snapshots + 2),
                });
            }
        }
        Self {
            snapshots,
            blocks,
            is_clone: false,
            pinned: None,
        }
    }

    /// The bytes of the blocks that are born within `births`, and whose lives pass a test.
    pub(super) fn total(&self, births: Range<usize>, test: impl Fn(&Range<usize>) -> bool) -> u64 {
        let start = self
            .blocks
            .partition_point(|block| block.life.start < births.start);
        let end = self
            .blocks
            .partition_point(|block| block.life.start < births.end);
        let born = self.blocks[start..end].iter();
        born.filter(|block| test(&block.life))
            .map(|block| block.bytes)
            .sum()
    }

    /// What destroying the snapshots for which `goes` holds would free.
    pub(super) fn freed(&self, goes: impl Fn(usize) -> bool) -> u64 {
        let volume = self.snapshots + 1;
        self.total(1..volume, |life| {
            life.end <= volume && life.clone().all(&goes)
        })
    }

    fn write_rows(&self, name: &str, listing: &mut String) {
        let volume = self.snapshots + 1;
        // By member: the bytes that are born there, and those that it is the first to lack.
        let mut changes = vec![[0, 0]; volume + 2];
        for block in &self.blocks {
            changes[block.life.start][0] += block.bytes;
            changes[block.life.end][1] += block.bytes;
        }
        let mut referenced = changes[0][0];
        for (member, &[written, died]) in changes.iter().enumerate().take(volume + 1).skip(1) {
            referenced = referenced + written - died;
            let mut row = format!(
                "{written}\t{referenced}\t{member}\t{}",
                1_700_000_000 + member * 3600
            );
            if member == volume {
                let origin = if self.is_clone { ORIGIN } else { "-" };
                row = format!("{name}\t{row}\t-\t-\t{}\t{origin}", self.freed(|_| true));
            } else {
                let used = self.total(member..member + 1, |life| life.len() == 1);
                let holds = u8::from(self.pinned == Some(member));
                row = format!("{name}@{PREFIX}{member}\t{row}\t{used}\t{holds}\t-\t-");
            }
            _ = writeln!(listing, "{row}");
        }
    }
}

impl Pool {
    pub(super) fn new(datasets: Vec<Dataset>) -> Arc<Self> {
        let state = Mutex::default();
        Arc::new(Self { datasets, state })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn listing(&self) -> String {
        let mut listing = String::new();
        for (number, dataset) in self.datasets.iter().enumerate() {
            dataset.write_rows(&format!("tank/d{number}"), &mut listing);
        }
        listing
    }

    /// Opens a listing of the pool as a live one.
    pub(super) fn open(self: &Arc<Self>, listing: &str) -> View {
        let columns =
            "name,written,referenced,createtxg,creation,used,userrefs,usedbysnapshots,origin";
        let layout = Layout::headerless(
            columns.split(',').map(Property::of).collect(),
            Separator::Tab,
        );
        let rows = reader::read(listing.as_bytes(), Notation::Headerless(layout)).unwrap();
        let forest = build::live_forest(rows, ListingKind::Live, self.clone());
        assert_eq!(forest.problems.count(), 0);
        View::new(forest, DailyRule::default())
    }

    pub(super) fn view(self: &Arc<Self>) -> View {
        self.open(&self.listing())
    }

    /// The dataset and the member that a name means.
    pub(super) fn find(&self, name: &str) -> Option<(usize, usize)> {
        let (dataset, snapshot) = name.split_once('@').unwrap_or((name, ""));
        let dataset: usize = dataset.strip_prefix("tank/d")?.parse().ok()?;
        let member = match snapshot.strip_prefix(PREFIX) {
            Some(number) => number.parse().ok()?,
            None => self.datasets[dataset].snapshots + 1,
        };
        Some((dataset, member))
    }

    /// What destroying a set really frees.
    pub(super) fn freed(&self, view: &View, set: &[Ix]) -> u128 {
        let set: foldhash::HashSet<_> = set
            .iter()
            .map(|&ix| self.find(view.forest.id(ix)).unwrap())
            .collect();
        let mut freed = 0;
        for (number, dataset) in self.datasets.iter().enumerate() {
            freed += dataset.freed(|member| set.contains(&(number, member)));
        }
        freed.into()
    }

    fn value(&self, name: &str, property: &str, state: &mut State) -> String {
        let Some((dataset, member)) = self.find(name) else {
            return "0".into();
        };
        let dataset = &self.datasets[dataset];
        let is_volume = member > dataset.snapshots;
        let first_birth = match property.strip_prefix("written@") {
            Some(ORIGIN) => 1,
            Some(before) => 1 + before[PREFIX.len()..].parse::<usize>().unwrap(),
            None if property == "written" => member,
            None if property == "referenced" => 0,
            None if property == "createtxg" => {
                return (member + usize::from(state.is_rotated)).to_string();
            }
            None if property == "dedup" => return "off".into(),
            None => return "0".into(),
        };
        state.values += 1;
        if first_birth > member || state.destroyed.is_some_and(|gone| gone + 1 == first_birth) {
            return "-".into();
        }
        let mut bytes = dataset.total(first_birth..member + 1, |life| life.end > member);
        if is_volume {
            bytes += state.late_bytes;
            if state.busy_values > 0 {
                state.busy_values -= 1;
                state.late_bytes += 4096;
            }
        }
        bytes.to_string()
    }
}

impl System for Pool {
    fn answer(&self, question: Question, cancel: &Cancel) -> Result<Answer> {
        cancel.check()?;
        let state = &mut *self.state();
        let (_, arguments) = question.command_line()?;
        state.calls += 1;
        for argument in arguments {
            state.longest_argument = state.longest_argument.max(argument.len());
        }
        let mut text = String::new();
        match question {
            Question::Properties { properties, .. }
                if state.refuses_written && properties[0].starts_with("written@") =>
            {
                return Err(Refusal.into());
            }
            Question::Properties { properties, names } => {
                for name in names.iter().rev() {
                    for property in properties {
                        let value = self.value(name, property, state);
                        _ = writeln!(text, "{name}\t{property}\t{value}\t-");
                    }
                }
            }
            Question::Snapshots(name) => {
                let (_, volume) = self.find(name).unwrap();
                for member in 1..volume + usize::from(state.has_newer_snapshot) {
                    if state.destroyed != Some(member) {
                        _ = writeln!(text, "{name}@{PREFIX}{member}\t{member}");
                    }
                }
            }
            Question::Pool(pool) => text = format!("{pool}\tdedupratio\t1.00\t-\n"),
            Question::OldPool(_) | Question::DatasetAt(_) => return Err(Refusal.into()),
        }
        Ok(Answer(text))
    }
}
