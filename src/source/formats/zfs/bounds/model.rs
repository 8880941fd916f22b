//! The bounds beside a model of blocks, for listings with and without each property.

use std::fmt::Write;
use std::ops::RangeInclusive;

use super::super::notation::Notation;
use super::super::{build, reader};
use super::*;
use crate::progress::Work;

/// The snapshots are 0 to 7, and the volume is 8.
const VOLUME_AT: i32 = 8;

/// A block's size, and the chain members that reference it. A clone's older blocks start at -1.
type Block = (u64, RangeInclusive<i32>);

struct Model {
    blocks: Vec<Block>,
    is_clone: bool,
    is_rounded: bool,
    has_written: bool,
    has_total: bool,
    /// A snapshot with a clone or a user hold.
    tied: Option<i32>,
    /// A snapshot that `grep` has taken out of the listing.
    removed: Option<i32>,
}

fn three_digits(bytes: u64) -> String {
    let power = bytes.checked_ilog2().unwrap_or(0) / 10;
    let value = bytes as f64 / (1u64 << (10 * power)) as f64;
    let decimals = 2 - (value.log10() as usize).min(2);
    format!("{value:.decimals$}{}", &"BKMG"[power as usize..][..1])
}

fn forest_of(text: &str) -> Forest {
    build::forest(reader::read(text.as_bytes(), Notation::Table).unwrap())
}

fn freed(forest: &Forest, set: &[Ix]) -> Freed {
    forest
        .capabilities
        .reclaim
        .as_ref()
        .unwrap()
        .freed(forest, set)
}

impl Model {
    fn random(rng: &mut fastrand::Rng) -> Self {
        let is_clone = rng.u8(..4) == 0;
        let count = rng.choice([6, 40]).unwrap();
        let mut block = || {
            let birth = rng.i32(-i32::from(is_clone)..=VOLUME_AT);
            (
                rng.u64(1 << 20..1 << 30),
                birth..=rng.i32(birth..=VOLUME_AT),
            )
        };
        let blocks: Vec<Block> = (0..count).map(|_| block()).collect();
        let [is_rounded, has_written, has_total] = [rng.u8(..4) == 0, rng.u8(..4) > 0, rng.bool()];
        // A missing row shows only in the sum of exact figures, and only if it has written anything.
        let shows = |at: &i32| {
            has_written
                && has_total
                && !is_rounded
                && !is_clone
                && blocks.iter().any(|(_, life)| life.start() == at)
        };
        Self {
            removed: rng.bool().then(|| rng.i32(0..VOLUME_AT)).filter(shows),
            tied: (rng.u8(..3) == 0).then(|| rng.i32(0..VOLUME_AT)),
            blocks,
            is_clone,
            is_rounded,
            has_written,
            has_total,
        }
    }

    fn total(&self, test: impl Fn(&RangeInclusive<i32>) -> bool) -> u64 {
        self.blocks
            .iter()
            .filter(|(_, life)| test(life))
            .map(|(size, _)| size)
            .sum()
    }

    /// The listing that ZFS would print.
    fn listing(&self) -> String {
        let mut text = "NAME  USED  REFER  WRITTEN  USEDSNAP  ORIGIN  USERREFS\n".to_owned();
        for at in (0..=VOLUME_AT).filter(|&at| Some(at) != self.removed) {
            let is_volume = at == VOLUME_AT;
            let figures = [
                Some(self.total(|life| *life == (at..=at))),
                Some(self.total(|life| life.contains(&at))),
                self.has_written
                    .then(|| self.total(|life| *life.start() == at)),
                (self.has_total && is_volume)
                    .then(|| self.total(|life| *life.start() >= 0 && *life.end() < VOLUME_AT)),
            ];
            let spell = |bytes: u64| {
                if self.is_rounded {
                    three_digits(bytes)
                } else {
                    bytes.to_string()
                }
            };
            let figures = figures
                .map(|bytes| bytes.map_or("-".into(), spell))
                .join("  ");
            let name = if is_volume {
                "a".into()
            } else {
                format!("a@2025-01-0{}", at + 1)
            };
            let origin = if is_volume && self.is_clone {
                "other@x"
            } else {
                "-"
            };
            _ = writeln!(
                text,
                "{name}  {figures}  {origin}  {}",
                u8::from(Some(at) == self.tied)
            );
        }
        text
    }
}

#[test]
fn the_truth_lies_between_the_bounds() {
    for seed in 0..300 {
        let model = Model::random(&mut fastrand::Rng::with_seed(seed));
        let forest = forest_of(&model.listing());
        let is_listed = |mask: &u32| model.removed.is_none_or(|at| mask >> at & 1 == 0);
        for mask in (1..1u32 << VOLUME_AT).filter(is_listed) {
            let is_gone = |at: i32| at >= 0 && mask >> at & 1 == 1;
            let place = |at: i32| {
                Ix::new(
                    (at - i32::from(model.removed.is_some_and(|removed| removed < at))) as usize,
                )
            };
            let set: Vec<Ix> = (0..VOLUME_AT)
                .filter(|&at| is_gone(at))
                .map(place)
                .collect();
            let Freed {
                at_least, at_most, ..
            } = freed(&forest, &set);
            // Whether the user hold stays, or is released first.
            for kept in [model.tied, None] {
                let truth = Total(
                    model
                        .total(|life| life.clone().all(|at| is_gone(at) && Some(at) != kept))
                        .into(),
                );
                assert!(
                    at_least <= truth && at_most.is_none_or(|most| truth <= most),
                    "seed {seed}, mask {mask:b}"
                );
            }
            let is_oldest_stretch =
                !model.is_clone && model.has_written && (mask + 1).is_power_of_two();
            let is_plain =
                !model.is_rounded && !model.tied.is_some_and(is_gone) && model.removed.is_none();
            if is_plain && (is_oldest_stretch || mask & mask >> 1 == 0) {
                assert_eq!(Some(at_least), at_most, "seed {seed}, mask {mask:b}");
            }
            assert!(
                !model.has_total || at_most.is_some(),
                "seed {seed}, mask {mask:b}"
            );
        }
    }
}

#[test]
fn a_stretch_that_wrote_nothing_frees_nothing() {
    let forest = forest_of(
        "NAME  USED  REFER  WRITTEN\na@1  0  1000  1000\na@2  0  1000  0\na@3  0  1000  0\na  0  0  0\n",
    );
    assert_eq!(
        freed(&forest, &[Ix::new(1), Ix::new(2)]).exact(),
        Some(Total(0))
    );
}

#[test]
fn only_a_stretch_from_the_oldest_snapshot_knows_whose_blocks_died() {
    let forest = forest_of(
        "NAME  USED  REFER  WRITTEN\na@mon  0  10  10\na@tue  0  20  10\na@wed  0  20  0\na@thu  0  10  0\n",
    );
    let from_tue = freed(&forest, &[1, 2].map(Ix::new));
    assert_eq!(
        (from_tue.at_least, from_tue.at_most),
        (Total(0), Some(Total(10)))
    );
    let from_mon = freed(&forest, &[0, 1, 2].map(Ix::new));
    assert_eq!(from_mon.exact(), Some(Total(10)));
}

#[test]
fn plans_and_stretches_agree_with_reclaim() {
    use crate::units::Clock;
    use crate::view::{DailyRule, Goal, Plan, Query, Ranking, View};
    for seed in 0..150 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let model = Model {
            removed: None,
            ..Model::random(&mut rng)
        };
        let view = View::new(forest_of(&model.listing()), DailyRule::default());
        // The newest snapshot always stays.
        let allowed = (0..1u32 << (VOLUME_AT - 1))
            .filter(|mask| model.tied.is_none_or(|at| mask >> at & 1 == 0));
        let set = |mask: u32| {
            Vec::from_iter(
                (0..VOLUME_AT as usize)
                    .filter(|at| mask >> at & 1 == 1)
                    .map(Ix::new),
            )
        };
        let subsets: Vec<_> = allowed
            .map(|mask| {
                (
                    mask.count_ones() as usize,
                    freed(&view.forest, &set(mask)).at_least,
                )
            })
            .collect();
        for _ in 0..4 {
            let size = rng.choice(&subsets).unwrap().1.0 as u64 / 10 * rng.u64(8..12);
            let goal = Goal {
                free: format!("{size}B").parse().ok(),
                ..Goal::default()
            };
            let plan = Plan::of(
                &view,
                &goal,
                &Query::default(),
                &Clock::utc(),
                &Work::default(),
            )
            .unwrap();
            let least = subsets
                .iter()
                .filter(|(_, bytes)| bytes.0 >= size.into())
                .map(|(count, _)| *count)
                .min();
            assert_eq!(plan.is_out_of_reach(), least.is_none(), "seed {seed}");
            if let Some(least) = least {
                assert!(
                    freed(&view.forest, &plan.remove).at_least.0 >= size.into(),
                    "seed {seed}"
                );
                assert!(
                    plan.is_optimal == Some(true) || model.is_rounded || !model.has_written,
                    "seed {seed}"
                );
                assert!(
                    plan.remove.len() == least || plan.is_optimal == Some(false),
                    "seed {seed}"
                );
            }
        }
        let ranking = Ranking::of(&view);
        let truth = Total(
            model
                .total(|life| *life.start() >= 0 && *life.end() < VOLUME_AT)
                .into(),
        );
        let held = ranking.holdings[0].held.as_ref().unwrap();
        assert!(
            held.at_least <= truth && held.at_most.is_none_or(|most| truth <= most),
            "seed {seed}"
        );
        for stretch in ranking.runs(&view, &ranking.holdings[0]).stretches {
            assert_eq!(stretch.freed, freed(&view.forest, &stretch.snapshots));
            assert!(
                model.is_rounded || stretch.freed.at_most >= Some(stretch.joint),
                "seed {seed}"
            );
        }
    }
}
