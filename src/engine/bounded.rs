//! A parallel map for work that takes much memory.

use itertools::Itertools;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Maps `work` over `items` in parallel, with at most one item under way for each thread. A thread that waits inside
/// a plain parallel iterator starts on further items, so memory would follow their number.
pub fn bounded<I: Sync, T: Send + Sync>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let (next, results) = (
        AtomicUsize::new(0),
        items.iter().map(|_| OnceLock::new()).collect_vec(),
    );
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < items.len());
    rayon::scope(|scope| {
        for _ in 0..rayon::current_num_threads().min(items.len()) {
            scope.spawn(|_| {
                std::iter::from_fn(take)
                    .for_each(|index| _ = results[index].set(work(&items[index])))
            });
        }
    });
    results
        .into_iter()
        .filter_map(OnceLock::into_inner)
        .collect()
}
