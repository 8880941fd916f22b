//! Work that is worth every core.

use std::num::NonZeroUsize;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

/// More threads than this only wait for the disk or for memory.
const MOST_THREADS: usize = 8;
/// Fewer small items than this are done sooner than a thread has started.
const SHORTEST_STRETCH: usize = 16 * 1024;

static THREADS: LazyLock<usize> = LazyLock::new(|| {
    thread::available_parallelism()
        .map_or(1, NonZeroUsize::get)
        .min(MOST_THREADS)
});

fn finish<R>(helper: thread::ScopedJoinHandle<R>) -> R {
    helper
        .join()
        .unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// `(here(), beside())`, at the same time.
pub(crate) fn join<A, B: Send>(here: impl FnOnce() -> A, beside: impl Fn() -> B + Sync) -> (A, B) {
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &beside);
        (here(), helper.map_or_else(|_| beside(), finish))
    })
}

/// Cuts many small items into a stretch for each thread, and joins what `work` makes of each
/// stretch and the position of its start.
pub(crate) fn stretches<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(usize, &[T]) -> Vec<R> + Sync,
) -> Vec<R> {
    let len = items.len().div_ceil(*THREADS).max(SHORTEST_STRETCH);
    let all: Vec<_> = (0..).step_by(len).zip(items.chunks(len)).collect();
    let mut parts = map(&all, |&(start, stretch)| work(start, stretch)).into_iter();
    let mut whole = parts.next().unwrap_or_default();
    parts.for_each(|part| whole.extend(part));
    whole
}

/// `items.iter().map(work).collect()`, with each item going to the next thread that is free.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    if items.len() < 2 {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices
            .map_while(|index| Some((index, work(items.get(index)?))))
            .collect::<Vec<_>>()
    };
    let threads = THREADS.min(items.len());
    let mut results = thread::scope(|scope| {
        // If the system grants no more threads, this one does it all.
        let helpers: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, worker).ok())
            .collect();
        let mut results = worker();
        results.extend(helpers.into_iter().flat_map(finish));
        results
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[test]
fn results_keep_the_order_of_the_items() {
    let items = Vec::from_iter(0..5000);
    assert!(
        map(&items, |n| n * 2)
            .into_iter()
            .eq((0..10_000).step_by(2))
    );
}

#[test]
fn stretches_cover_every_item_once_and_know_their_start() {
    for len in [0, 1, SHORTEST_STRETCH + 1, 100_001] {
        let items = Vec::from_iter(0..len);
        let numbered = stretches(&items, |start, stretch| {
            (start..).zip(stretch.to_vec()).collect()
        });
        assert!(numbered.into_iter().eq(items.into_iter().enumerate()));
    }
}
