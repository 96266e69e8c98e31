//! Shares the blocks of a problem among the threads.

use eigencut_linalg::Threads;

/// Less work than this, in multiplications, is not worth handing to a second thread.
pub(super) const PARALLEL_WORK: f64 = 5e4;
/// Blocks go to threads of their own only if all but the largest make up this share of the work.
const MIN_SHARED: f64 = 0.2;

/// The image of each item, in their order. Its `work` is as for [`for_each_block`].
pub(crate) fn map_blocks<T: Sync, U: Send>(
    items: &[T],
    work: impl Fn(&T) -> f64,
    image: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    /// A hand-over for each of very many small blocks would cost more than they do.
    const MAX_SHARES: usize = 64;
    let shares = items.chunks(items.len().div_ceil(MAX_SHARES).max(1));
    let works: Vec<f64> = (shares.clone().map(|share| share.iter().map(&work).sum())).collect();
    let mut shares: Vec<_> = shares.map(|share| (share, Vec::new())).collect();
    for_each_block(
        &mut shares,
        |share| works[share],
        |_, (share, images), _| images.extend(share.iter().map(&image)),
    );
    let mut images = Vec::with_capacity(items.len());
    shares.into_iter().for_each(|share| images.extend(share.1));
    images
}

/// Runs `job` on every item, and tells it whether the pool's threads are free for its own use.
/// They are if its item is most of the `work`: then the items take turns.
pub(crate) fn for_each_block<T: Send>(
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
