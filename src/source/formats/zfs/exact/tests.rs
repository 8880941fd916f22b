//! The exact figures beside a model of blocks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::{Block, Dataset, Pool};
use crate::forest::{Freed, Guess, Ix};
use crate::progress::Work;
use crate::units::{Clock, Total};
use crate::view::{Estimate, Goal, Note, Plan, Query, Ranking, Runs, View};

fn random_pool(rng: &mut fastrand::Rng, sizes: &[usize]) -> Arc<Pool> {
    Pool::new(
        sizes
            .iter()
            .map(|&size| Dataset::random(rng, size))
            .collect(),
    )
}

fn asked(view: &View, set: &[Ix]) -> Estimate {
    Estimate::asked(view, set, &Work::default())
}

fn freed(view: &View, set: &[Ix]) -> Freed {
    asked(view, set).freed.unwrap()
}

fn plan(view: &View, goal: &str) -> Plan {
    let goal = Goal::parse(goal).unwrap();
    let clock = Clock::stopped_at(1_800_000_000);
    Plan::of(view, &goal, &Query::default(), &clock, &Work::default()).unwrap()
}

/// The runs of each line, in the order of the ranking.
fn all_runs(view: &View) -> Vec<Runs> {
    let work = Work::default();
    let ranking = Ranking::asked(view, &work);
    let runs = ranking
        .holdings
        .iter()
        .map(|holding| ranking.runs(view, holding));
    runs.map(|runs| runs.asked(view, &work)).collect()
}

fn notes(estimate: &Estimate) -> String {
    estimate.notes().map(|note| note.sentence()).collect()
}

/// By count: the most that so many snapshots of one dataset free, if the newest stays.
fn best_by_count(dataset: &Dataset) -> Vec<u64> {
    let newest = dataset.snapshots;
    // By survivor, and by how many have gone before it.
    let mut best = vec![vec![0]];
    for survivor in 1..=newest {
        let mut own = vec![0; survivor];
        for (before, earlier) in best.iter().enumerate() {
            if dataset
                .pinned
                .is_some_and(|pinned| before < pinned && pinned < survivor)
            {
                continue;
            }
            let between = dataset.total(before + 1..survivor, |life| life.end <= survivor);
            for (count, bytes) in earlier.iter().enumerate() {
                let slot = &mut own[count + survivor - before - 1];
                *slot = (bytes + between).max(*slot);
            }
        }
        best.push(own);
    }
    let mut best = best.swap_remove(newest);
    best.truncate(newest - usize::from(dataset.pinned.is_some()));
    best
}

/// The same over all datasets of a pool.
fn best_of_pool(pool: &Pool) -> Vec<u64> {
    let mut best = vec![0];
    for dataset in &pool.datasets {
        let own = best_by_count(dataset);
        let mut both = vec![0; best.len() + own.len() - 1];
        for (count, bytes) in best.iter().enumerate() {
            for (own_count, own_bytes) in own.iter().enumerate() {
                let slot = &mut both[count + own_count];
                *slot = (bytes + own_bytes).max(*slot);
            }
        }
        best = both;
    }
    best
}

#[test]
fn any_set_gets_what_it_really_frees() {
    for seed in 0..150 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let pool = random_pool(&mut rng, &[1, 9, 130]);
        let view = pool.view();
        for share in [2, 5, 9] {
            let mut set = view.forest.deletable_snapshots();
            set.retain(|_| rng.u8(..10) < share);
            let estimate = asked(&view, &set);
            let freed = estimate.freed.as_ref().unwrap().exact();
            assert_eq!(
                freed,
                Some(Total(pool.freed(&view, &set))),
                "seed {seed}: {}",
                notes(&estimate)
            );
        }
    }
}

#[test]
fn a_hold_splits_the_lower_bound_and_not_the_upper() {
    for seed in 0..50 {
        let mut dataset = Dataset::random(&mut fastrand::Rng::with_seed(seed), 12);
        dataset.pinned = Some(6);
        let view = Pool::new(vec![dataset.clone()]).view();
        let freed = freed(&view, &Vec::from_iter((1..10).map(Ix::new)));
        let goes = |member| (2..=10).contains(&member);
        let truth = [
            dataset.freed(|member| goes(member) && member != 6),
            dataset.freed(goes),
        ];
        assert_eq!(
            [freed.at_least, freed.at_most.unwrap()],
            truth.map(|bytes| Total(bytes.into()))
        );
    }
}

#[test]
fn short_datasets_get_the_fewest_snapshots_and_the_proof() {
    for seed in 0..25 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let pool = random_pool(&mut rng, &[50, 17, 8, 8, 5, 2, 1]);
        let best = best_of_pool(&pool);
        let most = best[best.len() - 1];
        for size in [rng.u64(1..most / 10), rng.u64(1..most), most] {
            let view = pool.view();
            let plan = plan(&view, &format!("free {size}"));
            let fewest = best.partition_point(|&bytes| bytes < size);
            assert_eq!(
                (plan.remove.len(), plan.is_optimal),
                (fewest, Some(true)),
                "seed {seed}"
            );
            let freed = pool.freed(&view, &plan.remove);
            assert!(freed >= size.into());
            assert_eq!(plan.estimate.freed.unwrap().exact(), Some(Total(freed)));
        }
        let beyond = plan(&pool.view(), &format!("free {}", most + 1));
        let words = beyond.shortfall().unwrap().to_string();
        assert!(words.contains(&format!("({most} bytes).")), "{words}");
    }
}

#[test]
fn the_oldest_go_until_they_really_free_the_size() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut dataset = Dataset::random(&mut rng, 70);
        dataset.pinned = Some(3);
        let freed_up_to = |last| dataset.freed(|member| member <= last && member != 3);
        let size = rng.u64(1..=freed_up_to(69));
        let last = (1..70).find(|&last| freed_up_to(last) >= size).unwrap();
        let plan = plan(
            &Pool::new(vec![dataset.clone()]).view(),
            &format!("free {size} oldest-first"),
        );
        assert_eq!(plan.remove.last(), Some(&Ix::new(last - 1)), "seed {seed}");
    }
}

#[test]
fn a_long_dataset_gets_a_plan_that_is_enough_and_near_the_fewest() {
    let mut unproven = 0;
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut dataset = match seed % 3 {
            0 => Dataset::random(&mut rng, 160),
            _ => Dataset::expiring(&mut rng, 200),
        };
        if seed % 3 == 2 {
            // The oldest snapshots may not go, so the listing alone is sure of little.
            dataset.pinned = Some(1);
        }
        let pool = Pool::new(vec![dataset]);
        let best = best_of_pool(&pool);
        let size = rng.u64(1..best[best.len() - 1]);
        let view = pool.view();
        let plan = plan(&view, &format!("free {size}"));
        assert!(
            pool.freed(&view, &plan.remove) >= size.into(),
            "seed {seed}"
        );
        let taken = plan.remove.len();
        let fewest = best.partition_point(|&bytes| bytes < size);
        assert!(
            taken == fewest || plan.is_optimal == Some(false),
            "seed {seed}"
        );
        assert!(
            taken * 10 <= fewest * 11,
            "seed {seed}: {taken} for {fewest}"
        );
        unproven += usize::from(plan.is_optimal == Some(false));
    }
    assert!(
        unproven >= 5,
        "the last step of the search was hardly needed"
    );
}

#[test]
fn both_guesses_stay_bounds_whatever_has_been_learnt() {
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let pool = random_pool(&mut rng, &[90]);
        let view = pool.view();
        let capabilities = &view.forest.capabilities;
        for _ in 0..3 {
            let start = rng.usize(..80);
            let set = Vec::from_iter((start..start + rng.usize(2..10)).map(Ix::new));
            let exact = capabilities.exact_reclaim.as_ref().unwrap();
            exact
                .ask_groups(&view.forest, &set, &Work::default())
                .unwrap();
        }
        for _ in 0..200 {
            let start = rng.u32(..89);
            let end = rng.u32(start + 1..=90);
            let [least, most] = [Guess::Cautious, Guess::Likely].map(|guess| {
                let mut sum = 0;
                let reclaim = capabilities.reclaim.as_ref().unwrap();
                reclaim.groups(&view.forest, guess, &mut |holders, bytes| {
                    sum += bytes.0 * u128::from(start <= holders[0].start && holders[0].end <= end);
                });
                sum
            });
            let truth = pool.freed(
                &view,
                &Vec::from_iter((start..end).map(|at| Ix::new(at as usize))),
            );
            assert!(
                least <= truth && truth <= most,
                "seed {seed}, {start}..{end}"
            );
        }
    }
}

#[test]
fn the_runs_are_true_and_in_a_short_dataset_the_largest() {
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let snapshots = rng.choice([3, 20, 50, 51, 200]).unwrap();
        let pool = random_pool(&mut rng, &[snapshots]);
        let mut groups = BTreeMap::new();
        for Block { bytes, life } in &pool.datasets[0].blocks {
            if life.start > 0 && life.end <= snapshots + 1 && life.len() > 1 {
                *groups.entry((life.start - 1, life.len())).or_default() += u128::from(*bytes);
            }
        }
        let view = pool.view();
        let runs = all_runs(&view).remove(0);
        for stretch in &runs.stretches {
            let group = groups.get(&(stretch.snapshots[0].get(), stretch.snapshots.len()));
            assert_eq!(
                (Some(&stretch.joint.0), stretch.is_guess),
                (group, false),
                "seed {seed}"
            );
            assert_eq!(
                stretch.freed.exact(),
                Some(Total(pool.freed(&view, &stretch.snapshots)))
            );
        }
        if snapshots > 50 {
            assert_eq!(runs.stretches.len(), 10);
            assert!(runs.doubt.unwrap().to_string().contains("may go unseen"));
            continue;
        }
        let mut largest = Vec::from_iter(groups.into_values());
        largest.sort_by_key(|&bytes| Reverse(bytes));
        largest.truncate(10);
        assert_eq!(
            Vec::from_iter(runs.stretches.iter().map(|stretch| stretch.joint.0)),
            largest
        );
        assert_eq!(runs.doubt, None);
    }
}

#[test]
fn the_values_grow_no_faster_than_the_snapshots() {
    let values_for = |snapshots: usize| {
        let mut rng = fastrand::Rng::with_seed(1);
        let pool = random_pool(&mut rng, &[snapshots; 100]);
        let view = pool.view();
        assert_eq!(pool.state().calls, 0);
        let size = pool.freed(&view, &view.forest.deletable_snapshots()) / 50;
        let by_size = plan(&view, &format!("free {size}"));
        assert!(pool.freed(&view, &by_size.remove) >= size);
        let thinning = plan(&view, "daily 1000");
        let freed = Total(pool.freed(&view, &thinning.remove));
        assert_eq!(thinning.estimate.freed.unwrap().exact(), Some(freed));
        assert_eq!(all_runs(&view).len(), 100);
        let state = pool.state();
        assert!(state.longest_argument < 128 << 10);
        state.values
    };
    let [few, many] = [250, 2000].map(values_for);
    assert!(
        many <= 8 * few && many <= 3 * 100 * 2000,
        "{few} and {many}"
    );
}

/// The second to the fourth snapshot of four. The first still has a block that may be theirs.
fn open_question() -> (Arc<Pool>, Vec<Ix>) {
    let blocks = [
        (10_000, 1..4),
        (20_000, 2..4),
        (40_000, 2..6),
        (50_000, 2..5),
        (1, 5..6),
    ];
    let dataset = Dataset {
        snapshots: 4,
        blocks: blocks.map(|(bytes, life)| Block { bytes, life }).into(),
        is_clone: false,
        pinned: None,
    };
    (Pool::new(vec![dataset]), (1..4).map(Ix::new).collect())
}

#[test]
fn a_volume_is_asked_until_its_figures_hold_still() {
    let (pool, set) = open_question();
    pool.state().busy_values = 5;
    assert_eq!(freed(&pool.view(), &set).exact(), Some(Total(70_000)));

    pool.state().busy_values = usize::MAX;
    let estimate = asked(&pool.view(), &set);
    assert!(notes(&estimate).contains("did not hold still"));
    assert_eq!(estimate.freed.unwrap().to_string(), "68.4 KiB to 78.1 KiB");

    // The runs without the newest snapshot do not depend on the volume.
    let runs = all_runs(&pool.view()).remove(0);
    let joint = Vec::from_iter(runs.stretches.iter().map(|stretch| stretch.joint_words()));
    assert_eq!(joint, ["19.5 KiB", "9.8 KiB"]);
    assert!(runs.doubt.unwrap().to_string().contains("left out"));
}

#[test]
fn a_volume_that_was_busy_during_the_listing_spoils_nothing() {
    let (pool, set) = open_question();
    let listing = pool.listing().replace("tank/d0\t1\t", "tank/d0\t8193\t");
    let view = pool.open(&listing);
    let quick = Estimate::of(&view, &set);
    assert!(notes(&quick).contains("being written to") && !notes(&quick).contains("missing"));
    assert_eq!(freed(&view, &set[..2]).exact(), Some(Total(20_000)));
    assert_eq!(freed(&view, &set).exact(), Some(Total(70_000)));

    // The rows would be as much out of step if a snapshot had been destroyed meanwhile.
    pool.state().destroyed = Some(2);
    let estimate = asked(&pool.open(&listing), &[0, 1, 2].map(Ix::new));
    assert!(notes(&estimate).contains("come or gone"));
    assert_eq!(estimate.freed.unwrap().at_least, Total(0));
}

#[test]
fn the_bounds_stay_and_a_note_says_why_if_the_pool_has_changed_or_refuses() {
    type Change = fn(&mut super::model::State);
    let changes: [(Change, usize, &str); 5] = [
        (|state| state.destroyed = Some(1), 2, "destroyed or renamed"),
        (|state| state.destroyed = Some(3), 3, "destroyed or renamed"),
        (|state| state.is_rotated = true, 2, "destroyed or renamed"),
        (
            |state| state.has_newer_snapshot = true,
            3,
            "a newer snapshot",
        ),
        (|state| state.refuses_written = true, 2, "bad property list"),
    ];
    for (change, count, words) in changes {
        let (pool, set) = open_question();
        let view = pool.view();
        let bounds = Estimate::of(&view, &set[..count]).freed.unwrap();
        assert_eq!(bounds.exact(), None);
        change(&mut pool.state());
        let estimate = asked(&view, &set[..count]);
        assert!(notes(&estimate).contains(words), "{}", notes(&estimate));
        assert_eq!(estimate.freed.unwrap(), bounds);
    }
}

#[test]
fn without_answers_a_plan_is_still_enough_and_zfs_is_soon_left_alone() {
    let mut rng = fastrand::Rng::with_seed(3);
    let pool = random_pool(&mut rng, &[20; 30]);
    pool.state().refuses_written = true;
    let view = pool.view();
    let size = pool.freed(&view, &view.forest.deletable_snapshots()) / 2;
    let plan = plan(&view, &format!("free {size}"));
    assert!(pool.freed(&view, &plan.remove) >= size);
    assert_eq!(plan.is_optimal, Some(false));
    assert!(
        plan.notes
            .iter()
            .any(|note| matches!(note, Note::Unanswered(_)))
    );
    assert!(pool.state().calls < 20, "{}", pool.state().calls);
    assert!(
        all_runs(&view)[0]
            .stretches
            .iter()
            .all(|stretch| stretch.is_guess)
    );
}
