//! Shares the blocks of a problem among the threads.

use eigencut_linalg::Threads;

/// Less work than this, in multiplications, is not worth handing to a second thread.
pub(super) const PARALLEL_WORK: f64 = 5e4;
/// Blocks go to threads of their own only if all but the largest make up this share of the work.
const MIN_SHARED: f64 = 0.2;

/// Runs `job` on every item, and tells it whether the pool's threads are free for its own use.
/// They are if its item is most of the `work`: then the items take turns.
pub(super) fn for_each_block<T: Send>(
    items: &mut [T],
    work: impl Fn(usize) -> f64,
    job: impl Fn(usize, &mut T, Threads) + Sync,
) {
    let works = (0..items.len()).map(work);
    let (total, largest) = works.fold((0.0, 0.0), |(sum, most), work| (sum + work, work.max(most)));
    if total - largest < PARALLEL_WORK.max(MIN_SHARED * total) {
        let items = items.iter_mut().enumerate();
        items.for_each(|(index, item)| job(index, item, Threads::Pool));
    } else {
        let items = items.iter_mut().enumerate();
        Threads::Pool.for_each(items, |(index, item)| job(index, item, Threads::Single));
    }
}
