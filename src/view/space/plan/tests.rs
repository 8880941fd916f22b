//! Plans on made-up forests: against brute force, and where a clock was wrong.

use fastrand::Rng;

use super::*;
use crate::forest::{
    Conventions, Draft, Forest, HolderSet, Kind, Nesting, Object, Protection, SharingBuilder,
};
use crate::units::{Bytes, Timestamp};
use crate::view::DailyRule;
use crate::view::sample::{self, DAY, START};

fn plan(view: &View, goal: &str) -> Plan {
    let goal = Goal::parse(goal).unwrap();
    let clock = Clock::stopped_at(START + 100 * DAY);
    Plan::of(view, &goal, &Query::default(), &clock, &Work::default()).unwrap()
}

/// Two chains of `len` snapshots, with bundles in and across them, and a few that lie in others.
fn tangled_forest(rng: &mut Rng, len: usize) -> Forest {
    let mut draft = Draft::default();
    let mut sharing = SharingBuilder::default();
    for at in 0..2 * len {
        let object = Object {
            parent: (at % len > 0).then(|| Ix::new(at - 1)),
            created: Some(Timestamp::new(START + (at % len) as i64)),
            ..Object::new(Kind::Snapshot)
        };
        sharing.enrol(draft.push(&at.to_string(), "", object));
    }
    for _ in 0..4 * len {
        let first = rng.u32(..2 * len as u32);
        let holders = first..(first + rng.u32(1..4)).min(2 * len as u32);
        let holders = HolderSet::from_iter([holders]);
        sharing.add(&holders, Some(Bytes::new(rng.u64(1..100))));
    }
    let mut forest = draft.link(Conventions::PLAIN);
    sharing.install(&mut forest);
    let mut at = 0;
    while at < len {
        match rng.u8(..3) {
            0 => forest.bundles.add(vec![Ix::new(at), Ix::new(len + at)]),
            1 if at + 1 < len => {
                forest.bundles.add(vec![Ix::new(at), Ix::new(at + 1)]);
                at += 1;
            }
            _ => {}
        }
        at += 1;
    }
    for _ in 0..rng.u8(..3) {
        let outer = rng.usize(..2 * len - 1);
        forest.nestings.push(Nesting {
            outer: Ix::new(outer),
            inner: Ix::new(rng.usize(outer + 1..2 * len)),
        });
    }
    forest
}

/// Whether a set parts no bundle, takes what lies inside its members, and spares the last of each chain.
fn is_allowed(forest: &Forest, set: &[Ix]) -> bool {
    let goes = |ix: &Ix| set.contains(ix);
    let is_whole = |bundle: &Vec<Ix>| bundle.iter().all(goes) || !bundle.iter().any(goes);
    let is_emptied = |nesting: &Nesting| goes(&nesting.inner) || !goes(&nesting.outer);
    forest.bundles.all().iter().all(is_whole)
        && forest.nestings.iter().all(is_emptied)
        && set.iter().all(|&ix| !forest.children(ix).is_empty())
}

#[test]
fn no_smaller_set_frees_the_size_and_keeps_together_what_belongs_together() {
    let mut reached = 0;
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let len = rng.usize(2..6);
        let view = View::new(tangled_forest(&mut rng, len), DailyRule::default());
        let forest = &view.forest;
        let reclaim = forest.capabilities.reclaim.as_ref().unwrap();
        let mut allowed = Vec::new();
        for mask in 0..1u32 << (2 * len) {
            let set = Vec::from_iter(forest.indices().filter(|ix| mask >> ix.get() & 1 == 1));
            if is_allowed(forest, &set) {
                allowed.push((set.len(), reclaim.freed(forest, &set).at_least.0));
            }
        }
        let largest = allowed.iter().map(|&(count, _)| count).max();
        let by_policy = plan(&view, "last 1").remove;
        assert!(is_allowed(forest, &by_policy), "seed {seed}");
        assert_eq!(Some(by_policy.len()), largest, "seed {seed}");

        for _ in 0..5 {
            let size = rng.choice(&allowed).unwrap().1 + rng.u128(..2);
            let enough = allowed.iter().filter(|&&(_, bytes)| bytes >= size);
            let least = enough.map(|&(count, _)| count).min();
            let fewest = plan(&view, &format!("free {size}B"));
            let by_age = plan(&view, &format!("free {size}B oldest-first"));
            for plan in [&fewest, &by_age] {
                let freed = reclaim.freed(forest, &plan.remove).at_least.0;
                assert!(is_allowed(forest, &plan.remove), "seed {seed}");
                assert_eq!(freed >= size, least.is_some(), "seed {seed}");
                assert_eq!(plan.is_out_of_reach(), least.is_none(), "seed {seed}");
            }
            if let Some(least) = least {
                assert_eq!(fewest.remove.len(), least, "seed {seed}, size {size}");
                reached += usize::from(least > 1);
            }
        }
    }
    assert!(reached > 100, "few plans were hard, so little was tested");
}

#[test]
fn a_wrong_clock_displaces_neither_the_newest_nor_the_last() {
    let view = sample::view(&[
        ("a", "", 0),
        ("future", "a", 9000 * DAY),
        ("b", "future", DAY),
        ("c", "b", 2 * DAY),
        ("reset", "c", -9000 * DAY),
    ]);
    let plan = plan(&view, "daily 2");
    assert_eq!(sample::ids(&view, &plan.remove), "a");
    let reasons = [1, 3, 4].map(|at| plan.reasons(Ix::new(at)).to_string());
    assert_eq!(reasons, ["undated", "daily, newest", "newest"]);
    assert!(plan.notes[0].to_string().contains("1 snapshot (future)"));
}

#[test]
fn a_possible_clone_takes_no_snapshots_place() {
    let rows = [("a", "", 0), ("b", "a", 1), ("c", "b", 2), ("copy", "c", 3)];
    let mut forest = sample::draft(&rows).link(Conventions::PLAIN);
    forest
        .protections
        .insert(Ix::new(3), Protection::PossibleClone);
    let view = View::new(forest, DailyRule::default());
    assert_eq!(sample::ids(&view, &plan(&view, "last 2").remove), "a");
}

#[test]
fn a_listing_counts_the_stretches_that_are_passed_over() {
    let view = sample::view(&[
        ("a", "", 0),
        ("b", "a", 5 * DAY),
        ("c", "b", 6 * DAY),
        ("d", "c", 7 * DAY),
    ]);
    let only_dailies = Query {
        daily_only: true,
        ..Query::default()
    };
    let goal = Goal::parse("last 1").unwrap();
    let clock = Clock::stopped_at(START + 100 * DAY);
    let plan = Plan::of(&view, &goal, &only_dailies, &clock, &Work::default()).unwrap();
    let line = plan.by_line(&view).next().unwrap();
    assert_eq!(
        (line.going, line.is_all_filtered, line.has_details),
        (1, false, true)
    );
    let verdicts = plan.verdicts(&line.line.snapshots).map(|verdict| {
        format!(
            "{}: {}",
            sample::ids(&view, verdict.snapshots),
            verdict.reasons
        )
    });
    assert_eq!(
        Vec::from_iter(verdicts),
        ["d: last, newest", "c: ", "a b: filtered"]
    );
}
