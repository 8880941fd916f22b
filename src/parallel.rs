//! Work that is worth every core.

use std::num::NonZeroUsize;
use std::sync::{LazyLock, mpsc};
use std::thread;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// More threads than this only wait for the disk or for memory.
const MOST_THREADS: usize = 4;
/// Fewer small items than this are done sooner than a thread has woken.
const SHORTEST_BATCH: usize = 16 * 1024;

/// The threads are kept, because a new one can wait for milliseconds on its creator's core.
/// `None` if the system grants none; the caller then does all the work.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    ThreadPoolBuilder::new()
        .num_threads(cores.min(MOST_THREADS))
        .build()
        .ok()
});

pub(crate) fn threads() -> usize {
    POOL.as_ref().map_or(1, ThreadPool::current_num_threads)
}

/// Runs a library's work that uses rayon on these threads, so that it starts none of its own.
pub(crate) fn within<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    if let Some(pool) = &*POOL {
        return pool.install(work);
    }
    // Without this, rayon would try to start threads, and panic.
    _ = ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global();
    work()
}

/// Calls two functions at the same time, the first on this thread.
pub(crate) fn join<A, B: Send>(here: impl FnOnce() -> A, beside: impl Fn() -> B + Sync) -> (A, B) {
    let mut other = None;
    let own = match &*POOL {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn(|_| other = Some(beside()));
            here()
        }),
        None => here(),
    };
    (own, other.unwrap_or_else(beside))
}

/// Maps items in order, and gives each to the next thread that is free.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    if items.len() > 1
        && let Some(pool) = &*POOL
    {
        return pool.install(|| items.par_iter().with_max_len(1).map(&work).collect());
    }
    items.iter().map(work).collect()
}

/// Gives `consume` the results of [`map`] in order, each as soon as it is ready.
pub(crate) fn stream<T: Sync, R: Send, A>(
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
    consume: impl FnOnce(&mut dyn Iterator<Item = R>) -> A,
) -> A {
    let work = &work;
    let Some(pool) = &*POOL else {
        return consume(&mut items.iter().map(work));
    };
    pool.in_place_scope_fifo(|scope| {
        let mut results = Vec::with_capacity(items.len());
        for item in items {
            let (sender, result) = mpsc::sync_channel(1);
            scope.spawn_fifo(move |_| _ = sender.send(work(item)));
            results.push(result);
        }
        consume(&mut results.into_iter().flat_map(|result| result.recv()))
    })
}

/// Calls `work` on every item, on all threads.
pub(crate) fn each<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Sync) {
    match &*POOL {
        Some(pool) => pool.install(|| items.par_iter_mut().for_each(&work)),
        None => items.iter_mut().for_each(work),
    }
}

/// Cuts many small items into a few batches, and joins what `work` makes of each batch and
/// the position of its start.
pub(crate) fn in_batches<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(usize, &[T]) -> Vec<R> + Sync,
) -> Vec<R> {
    let len = items.len().div_ceil(MOST_THREADS).max(SHORTEST_BATCH);
    let all: Vec<_> = (0..).step_by(len).zip(items.chunks(len)).collect();
    let mut parts = map(&all, |&(start, batch)| work(start, batch)).into_iter();
    let mut whole = parts.next().unwrap_or_default();
    for part in parts {
        whole.extend(part);
    }
    whole
}

#[test]
fn results_keep_the_order_of_the_items() {
    let items = Vec::from_iter(0..5000);
    assert!(
        map(&items, |n| n * 2)
            .into_iter()
            .eq((0..10_000).step_by(2))
    );
    assert!(stream(
        &items,
        |n| n * 2,
        |results| results.eq((0..10_000).step_by(2))
    ));
}

#[test]
fn batches_cover_every_item_once_and_know_their_start() {
    for len in [0, 1, SHORTEST_BATCH + 1, 100_001] {
        let items = Vec::from_iter(0..len);
        let numbered = in_batches(&items, |start, batch| {
            (start..).zip(batch.to_vec()).collect()
        });
        assert!(numbered.into_iter().eq(items.into_iter().enumerate()));
    }
}
