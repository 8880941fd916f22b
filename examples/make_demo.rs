//! Writes the built-in SSSD demo: `cargo run --example make_demo`.
//!
//! The file tells of a small server room in the first months of 2024. It depends on nothing but
//! this program, so a test can check that the copy in `assets` is current.

use std::{fs, io};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.sssd");

const MIB: u32 = 1 << 20;
const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;
/// Monday 2024-01-01 02:30 UTC: night 0.
const FIRST_NIGHT: u32 = 1_704_076_200;
const LAST_NIGHT: u32 = 120;

const VOLUME: u16 = 0x0004;
const SNAPSHOT: u16 = 0x8000;

/// A volume and how its nights went.
#[derive(Clone, Copy, Default)]
struct Plan {
    first_night: u32,
    /// Nights between snapshots; 0 stands for 1.
    every: u32,
    size: u32,
    /// The share of the volume that an ordinary weekday rewrites, in percent.
    churn: u32,
    missed: &'static [u32],
    late: &'static [u32],
    doubled: &'static [u32],
    /// The snapshot that it was cloned from.
    origin: u16,
}

struct Demo {
    records: Vec<u8>,
    seed: u64,
}

impl Demo {
    /// A linear congruential generator, because a library's sequence may change between versions.
    fn below(&mut self, bound: u32) -> u32 {
        self.seed = self
            .seed
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.seed >> 33) as u32 % bound
    }

    fn slots(&self) -> u16 {
        (self.records.len() / 16) as u16
    }

    fn record(&mut self, ctime: u32, opt: u16, parent: u16, size: u32, ssize: u32) -> u16 {
        self.records.extend(ctime.to_le_bytes());
        self.records
            .extend([opt, parent].into_iter().flat_map(u16::to_le_bytes));
        self.records
            .extend([size, ssize].into_iter().flat_map(u32::to_le_bytes));
        self.slots() - 1
    }

    /// Adds the snapshots and then the volume. Returns the id of the first snapshot.
    fn volume(&mut self, plan: Plan) -> u16 {
        let first = self.slots();
        let mut parent = plan.origin;
        let nights = (plan.first_night..=LAST_NIGHT).step_by(plan.every.max(1) as usize);
        for night in nights.filter(|night| !plan.missed.contains(night)) {
            let delay = if plan.late.contains(&night) {
                3 * HOUR
            } else {
                0
            };
            let time = FIRST_NIGHT + night * DAY + delay + self.below(200);
            // The snapshots of Sunday and Monday morning hold the quiet weekend.
            let usual = if matches!(night % 7, 0 | 6) {
                plan.churn / 4
            } else {
                plan.churn
            };
            let percent = if parent == 0 {
                100
            } else {
                (usual / 2 + self.below(usual + 2)).min(97)
            };
            let ssize = (plan.size / 100 * percent + self.below(MIB)).min(plan.size) & !4095;
            parent = self.record(time, SNAPSHOT, parent, plan.size, ssize);
            if plan.doubled.contains(&night) {
                parent = self.record(time + 95, SNAPSHOT, parent, plan.size, 64 * 1024);
            }
        }
        let created = FIRST_NIGHT + plan.first_night * DAY - 11 * HOUR + self.below(2 * HOUR);
        self.record(
            created,
            VOLUME,
            parent,
            plan.size,
            (plan.size / 200 * plan.churn) & !4095,
        );
        // The slots of a few deleted objects.
        self.records.extend([0; 32]);
        first
    }
}

fn state_file() -> Vec<u8> {
    let mut demo = Demo {
        records: vec![0; 16],
        seed: 2024,
    };
    let plan = |first_night, mib: u32, churn| Plan {
        first_night,
        size: mib * MIB,
        churn,
        ..Plan::default()
    };

    let database = demo.volume(Plan {
        missed: &[114],
        ..plan(108, 4000, 52)
    });
    demo.volume(Plan {
        origin: database + 9,
        ..plan(119, 4000, 14)
    });
    demo.volume(Plan {
        late: &[97],
        ..plan(0, 3072, 24)
    });
    demo.volume(Plan {
        missed: &[73, 74],
        doubled: &[104],
        ..plan(0, 2048, 38)
    });
    demo.volume(plan(31, 1024, 12));
    demo.volume(Plan {
        every: 7,
        ..plan(0, 3584, 60)
    });

    let header = [0x6963, 0x6e73, 2, demo.slots()];
    let preamble = [1, 4, 4096, 0, 2, 1, 0, 1];
    header
        .into_iter()
        .chain(preamble)
        .flat_map(u16::to_le_bytes)
        .chain(demo.records)
        .collect()
}

fn main() -> io::Result<()> {
    fs::write(PATH, state_file())
}

#[test]
fn the_embedded_demo_is_current() {
    assert!(
        fs::read(PATH).unwrap() == state_file(),
        "run `cargo run --example make_demo`"
    );
}
