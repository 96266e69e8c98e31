//! Threads without allocation: each has its own scratch space, kept between calls.

use eigencut_linalg::Threads;

/// Operations at full speed that pay for a thread: about ten microseconds' worth.
const FLOPS_PER_THREAD: usize = 400_000;

/// The number of threads that get at least a `share` each of `work`.
#[inline]
pub(crate) fn team_size(work: usize, share: usize, threads: Threads) -> usize {
    match work / share {
        0 | 1 => 1,
        useful => useful.min(threads.count()),
    }
}

/// These threads if `flops` operations can keep two busy, and otherwise one.
pub(crate) fn threads_for(flops: usize, threads: Threads) -> Threads {
    match team_size(flops, FLOPS_PER_THREAD, threads) {
        1 => Threads::Single,
        _ => threads,
    }
}

/// A scratch space for each thread that `flops` operations can keep busy.
pub(crate) fn team<T: Default>(scratch: &mut Vec<T>, flops: usize, threads: Threads) -> &mut [T] {
    let size = team_size(flops, FLOPS_PER_THREAD, threads);
    if scratch.len() < size {
        scratch.resize_with(size, T::default);
    }
    &mut scratch[..size]
}

/// Cuts `data` into a part for each member of the team, at multiples of `grain`, and runs
/// `job(member, offset of the part, part)` on all at once.
pub(crate) fn share<T: Send>(
    team: &mut [T],
    data: &mut [f64],
    grain: usize,
    job: impl Fn(&mut T, usize, &mut [f64]) + Sync,
) {
    if team.len() == 1 || data.len() <= grain {
        return job(&mut team[0], 0, data);
    }
    let len = data.len().div_ceil(team.len()).next_multiple_of(grain);
    let parts = team.iter_mut().zip(data.chunks_mut(len).enumerate());
    Threads::Pool.for_each(parts, |(member, (i, part))| job(member, i * len, part));
}
