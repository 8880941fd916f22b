//! The store beside a model that keeps a full copy for each snapshot.

use std::collections::{BTreeMap, BTreeSet};

use super::finished;
use super::script::Geometry;
use super::store::Store;
use super::versions::{Label, Tag};
use crate::units::Total;

const ADDRESSES: usize = 3;
const GEOMETRY: Geometry = Geometry {
    chunks: ADDRESSES as u64,
    chunk_size: 1,
};

/// Every write has a value of its own, so equal values at an address are the same chunk.
#[derive(Default)]
struct Model {
    origin: [u64; ADDRESSES],
    snapshots: BTreeMap<Tag, [u64; ADDRESSES]>,
}

fn check(store: &Store, model: &Model) {
    let (versions, labels) = (&store.versions, store.versions.preorder());
    assert_eq!(
        labels.len(),
        versions.len(),
        "the tree reaches each version once"
    );
    let ghosts = labels
        .iter()
        .filter(|&&label| versions[label].tag.is_none());
    assert!(
        ghosts
            .clone()
            .all(|&ghost| versions[ghost].children.len() >= 2)
    );
    assert_eq!(labels.len() - ghosts.clone().count(), model.snapshots.len());
    assert!(ghosts.count() < model.snapshots.len().max(1));
    assert!(labels.iter().all(|&label| {
        versions[label]
            .children
            .iter()
            .all(|&child| versions[child].parent == Some(label))
    }));

    let mut chunks = 0;
    for address in 0..ADDRESSES {
        let list: Vec<Label> = store
            .list(address as u64)
            .iter()
            .map(|exception| exception.label)
            .collect();
        let owners = labels
            .iter()
            .filter(|&&label| versions[label].addresses.contains(&(address as u64)));
        assert!(
            list.iter().eq(owners),
            "each label is live, and occurs once"
        );

        let mut read = Vec::new();
        for (&tag, copy) in &model.snapshots {
            assert_eq!(store.read(Some(tag), address as u64), Ok(copy[address]));
            let mut lineage =
                std::iter::successors(store.label(tag).ok(), |&label| versions[label].parent);
            read.extend(lineage.find(|label| list.contains(label)));
        }
        assert!(list.iter().all(|label| read.contains(label)), "no orphans");
        assert_eq!(store.read(None, address as u64), Ok(model.origin[address]));
        let seen: BTreeSet<_> = model.snapshots.values().map(|copy| copy[address]).collect();
        chunks += seen
            .iter()
            .filter(|&&value| value != model.origin[address])
            .count();
    }
    assert_eq!(
        store.chunks(),
        chunks,
        "one chunk for each that a snapshot sees and the origin does not"
    );
}

/// Checks every invariant after every operation, and each deletion against its prediction.
fn simulate(seed: u64, operations: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (mut store, mut model, most) = (Store::default(), Model::default(), 3 + seed as usize % 22);
    let mut done = 0;
    while done < operations {
        let target = rng
            .choice(model.snapshots.keys())
            .copied()
            .filter(|_| rng.u8(..4) > 0);
        let copy = target.map_or(model.origin, |tag| model.snapshots[&tag]);
        match rng.u8(..10) {
            ..3 if model.snapshots.len() < most => {
                store.snapshot(Tag(done as u32), target, None).unwrap();
                model.snapshots.insert(Tag(done as u32), copy);
            }
            3 if target.is_some() => {
                let count = rng.usize(1..=3);
                let doomed = rng.choose_multiple(model.snapshots.keys().copied(), count);
                let (forest, before) = (finished::forest(&store, GEOMETRY), store.chunks());
                let set: Vec<_> = doomed
                    .iter()
                    .map(|tag| forest.lookup(&tag.to_string()).unwrap())
                    .collect();
                let predicted = forest
                    .capabilities
                    .reclaim
                    .as_ref()
                    .unwrap()
                    .freed(&forest, &set);
                for tag in doomed {
                    store.delete(tag).unwrap();
                    model.snapshots.remove(&tag);
                    check(&store, &model);
                    done += 1;
                }
                assert_eq!(
                    predicted.exact(),
                    Some(Total((before - store.chunks()) as u128))
                );
                continue;
            }
            _ => {
                let address = rng.usize(..ADDRESSES);
                store.write(target, address as u64, done + 1).unwrap();
                target.map_or(&mut model.origin, |tag| {
                    model.snapshots.get_mut(&tag).unwrap()
                })[address] = done + 1;
            }
        }
        check(&store, &model);
        done += 1;
    }
}

#[test]
fn the_store_agrees_with_full_copies() {
    (0..22).for_each(|seed| simulate(seed, 1000));
}

#[test]
#[ignore = "takes minutes even with --release"]
fn a_hundred_million_operations() {
    (0..1000).for_each(|seed| simulate(seed, 100_000));
}

#[test]
fn among_ten_thousand_snapshots_a_read_takes_few_steps() {
    let mut store = Store::default();
    for n in 0..10_000 {
        store.snapshot(Tag(n), None, None).unwrap();
        store
            .write(None, u64::from(n % 1000), u64::from(n) + 1)
            .unwrap();
    }
    store.take_steps();
    assert_eq!(
        [0, 5, 6, 9999].map(|n| store.read(Some(Tag(n)), 5).unwrap()),
        [0, 0, 6, 9006]
    );
    assert_eq!(store.take_steps(), 4);
}

#[test]
fn the_chunks_of_a_deletion_are_used_again_from_the_lowest_up() {
    let mut store = Store::default();
    store.snapshot(Tag(1), None, None).unwrap();
    for address in 0..100 {
        store.write(Some(Tag(1)), address, 1).unwrap();
    }
    // The second half moves the tag to a child, so the deletion also frees the chunks of a ghost.
    store.snapshot(Tag(2), Some(Tag(1)), None).unwrap();
    for address in 100..200 {
        store.write(Some(Tag(1)), address, 1).unwrap();
    }
    for address in 0..100 {
        store.write(Some(Tag(2)), address, 2).unwrap();
    }
    store.delete(Tag(1)).unwrap();
    for chunk in 0..200 {
        let address = 1000 + u64::from(chunk);
        store.write(Some(Tag(2)), address, 2).unwrap();
        assert_eq!(store.list(address)[0].chunk, chunk);
    }
}
