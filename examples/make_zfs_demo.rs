//! Writes the built-in ZFS demo: `cargo run --example make_zfs_demo`.
//!
//! It plays through a small pool under sanoid, block by block, and prints what `zfs list` would. The
//! output depends on nothing but this program, so a test can check that the copy in `assets` is current.

use std::fmt::Write;
use std::ops::Range;
use std::{fs, io};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.zfs");

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// Monday 2025-03-17 00:00 UTC. The listing is made at half past nine on that day.
const TODAY: i64 = 1_742_169_600;
const NOW: i64 = TODAY + 9 * HOUR + 1800;
const START: i64 = TODAY - 200 * DAY;

/// Midnight, this many days ago.
const fn ago(days: i64) -> i64 {
    TODAY - days * DAY
}

#[derive(Default)]
struct Dataset {
    name: &'static str,
    created: i64,
    origin: Option<String>,
    /// Each with its time.
    snapshots: Vec<(i64, String)>,
    /// Bytes, and the time for which the dataset had them.
    blocks: Vec<(u64, Range<i64>)>,
    held: Option<i64>,
    /// The time of a snapshot, and the name of its clone.
    cloned: Option<(i64, &'static str)>,
}

impl Dataset {
    fn new(name: &'static str, created: i64, size: u64) -> Self {
        Self {
            name,
            created,
            blocks: vec![(size, created..i64::MAX)],
            ..Self::default()
        }
    }

    /// Takes the snapshots that sanoid has kept of one cadence.
    fn keep(&mut self, label: &str, times: impl Iterator<Item = i64>) {
        let delay = ["monthly", "weekly", "daily", "hourly"]
            .iter()
            .position(|&known| known == label)
            .unwrap_or(0);
        for time in times
            .filter(|&time| time > self.created)
            .map(|time| time + 1 + delay as i64)
        {
            let stamp = jiff::Timestamp::from_second(time)
                .unwrap_or_default()
                .strftime("%F_%T");
            self.snapshots
                .push((time, format!("autosnap_{stamp}_{label}")));
        }
        self.snapshots.sort();
    }

    /// Writes about `bytes` in each `every`. Most of it is overwritten within days.
    fn churn(&mut self, bytes: u64, every: i64, rng: &mut fastrand::Rng) {
        for time in (self.created + 600..NOW).step_by(every as usize) {
            for (tenths, life) in [
                (4, rng.i64(HOUR..DAY)),
                (4, rng.i64(DAY..9 * DAY)),
                (2, rng.i64(9 * DAY..300 * DAY)),
            ] {
                let share = bytes * tenths / 10 * rng.u64(30..170) / 100;
                self.blocks
                    .push((share.next_multiple_of(4096), time..time + life));
            }
        }
    }

    fn name_at(&self, time: i64) -> String {
        let found = self.snapshots.iter().find(|(own, _)| *own >= time);
        format!("{}@{}", self.name, found.map_or("", |(_, name)| name))
    }

    fn total(&self, test: impl Fn(&Range<i64>) -> bool) -> u64 {
        self.blocks
            .iter()
            .filter(|(_, life)| test(life))
            .map(|(bytes, _)| bytes)
            .sum()
    }

    fn by_snapshots(&self) -> u64 {
        let is_in_a_snapshot =
            |life: &Range<i64>| self.snapshots.iter().any(|(time, _)| life.contains(time));
        self.total(|life| {
            life.start >= self.created && !life.contains(&NOW) && is_in_a_snapshot(life)
        })
    }

    fn used(&self) -> u64 {
        self.by_snapshots() + self.total(|life| life.start >= self.created && life.contains(&NOW))
    }

    /// `children` is what the datasets inside it use.
    fn rows(&self, children: u64) -> Vec<[String; 9]> {
        let times: Vec<i64> = [self.created - 1]
            .into_iter()
            .chain(self.snapshots.iter().map(|(time, _)| *time))
            .chain([NOW])
            .collect();
        let referenced = |at: usize| self.total(|life| life.contains(&times[at])).to_string();
        let written = |at: usize| {
            self.total(|life| life.contains(&times[at]) && !life.contains(&times[at - 1]))
                .to_string()
        };
        let none = || "-".to_owned();
        let last = times.len() - 1;
        let mut rows = vec![[
            self.name.into(),
            self.created.to_string(),
            (self.used() + children).to_string(),
            referenced(last),
            written(last),
            self.by_snapshots().to_string(),
            none(),
            self.origin.clone().unwrap_or_else(none),
            none(),
        ]];
        for (at, (time, name)) in (1..).zip(&self.snapshots) {
            let id = format!("{}@{name}", self.name);
            let used = self.total(|life| {
                life.contains(time)
                    && !life.contains(&times[at - 1])
                    && !life.contains(&times[at + 1])
            });
            let holds = u8::from(self.held.is_some_and(|held| self.name_at(held) == id));
            let clone = self
                .cloned
                .filter(|(origin, _)| self.name_at(*origin) == id);
            let clone = clone.map_or_else(none, |(_, clone)| clone.into());
            rows.push([
                id,
                time.to_string(),
                used.to_string(),
                referenced(at),
                written(at),
                none(),
                holds.to_string(),
                none(),
                clone,
            ]);
        }
        rows
    }
}

fn pool() -> Vec<Dataset> {
    let rng = &mut fastrand::Rng::with_seed(7);
    let nights = |count: i64| (0..count).map(ago);
    let mondays = |count: i64| (0..count).map(|week| ago(7 * week));
    let firsts_of_months = || [16, 44, 75, 106, 136, 167].map(ago).into_iter();

    let mut home = Dataset::new("tank/home", START, 310 * GIB);
    home.churn(90 * MIB, 3 * HOUR, rng);
    home.keep("hourly", (0..24).map(|hour| TODAY + (9 - hour) * HOUR));
    home.keep("daily", nights(21).filter(|&night| night != ago(5)));
    home.keep("weekly", mondays(6));
    home.keep("monthly", firsts_of_months());
    home.held = Some(ago(75));

    // A database dump was left lying for four nights. No single snapshot shows it.
    let mut dumps = Dataset::new("tank/dumps", START, 45 * GIB);
    dumps.churn(60 * MIB, DAY, rng);
    dumps
        .blocks
        .push((412 * GIB, ago(14) + 15 * HOUR..ago(10) + 11 * HOUR));
    dumps.keep("daily", nights(30));

    let mut media = Dataset::new("tank/media", START, 1630 * GIB);
    media.churn(500 * MIB, 5 * DAY, rng);
    media.blocks.push((38 * GIB, START..ago(120)));
    media.keep("weekly", mondays(6));
    media.keep("monthly", firsts_of_months());

    let mut vm = Dataset::new("tank/vm", START, 58 * GIB);
    vm.churn(900 * MIB, 6 * HOUR, rng);
    vm.keep("daily", nights(14));
    vm.cloned = Some((ago(6), "tank/vm-test"));

    let mut test = Dataset::new("tank/vm-test", ago(6) + 10 * HOUR, 0);
    test.origin = Some(vm.name_at(ago(6)));
    test.blocks
        .push((vm.total(|life| life.contains(&ago(6))), START..i64::MAX));
    test.churn(200 * MIB, 8 * HOUR, rng);
    test.keep("daily", nights(14));

    vec![
        Dataset::new("tank", START, 96 << 10),
        dumps,
        home,
        media,
        vm,
        test,
    ]
}

fn listing() -> String {
    let pool = pool();
    let inside_root: u64 = pool[1..].iter().map(Dataset::used).sum();
    let mut text =
        "NAME\tCREATION\tUSED\tREFER\tWRITTEN\tUSEDSNAP\tUSERREFS\tORIGIN\tCLONES\n".to_owned();
    for dataset in &pool {
        for row in dataset.rows(if dataset.name == "tank" {
            inside_root
        } else {
            0
        }) {
            _ = writeln!(text, "{}", row.join("\t"));
        }
    }
    text
}

fn main() -> io::Result<()> {
    fs::write(PATH, listing())
}

#[test]
fn the_embedded_demo_is_current() {
    assert!(
        fs::read_to_string(PATH).unwrap() == listing(),
        "run `cargo run --example make_zfs_demo`"
    );
}
