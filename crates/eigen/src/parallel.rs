//! Threads without allocation: each has its own scratch space, kept between calls.

use eigencut_linalg::Threads;

/// Waking a thread costs about as much as this many floating-point operations at full speed.
const FLOPS_PER_THREAD: usize = 1_000_000;

/// The scratch spaces of as many threads as `flops` operations can keep busy.
pub(crate) fn team<T: Default>(scratch: &mut Vec<T>, flops: usize, threads: Threads) -> &mut [T] {
    let useful = flops / FLOPS_PER_THREAD;
    let size = match threads {
        Threads::Pool if useful > 1 => useful.min(rayon::current_num_threads()),
        _ => 1,
    };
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
    job: &(impl Fn(&mut T, usize, &mut [f64]) + Sync),
) {
    share_from(0, team, data, grain, job);
}

fn share_from<T: Send>(
    offset: usize,
    team: &mut [T],
    data: &mut [f64],
    grain: usize,
    job: &(impl Fn(&mut T, usize, &mut [f64]) + Sync),
) {
    if team.len() == 1 || data.len() <= grain {
        return job(&mut team[0], offset, data);
    }
    let half = team.len() / 2;
    let cut = (data.len().div_ceil(grain) * half / team.len()).max(1) * grain;
    let (left_team, right_team) = team.split_at_mut(half);
    let (left, right) = data.split_at_mut(cut);
    rayon::join(
        || share_from(offset, left_team, left, grain, job),
        || share_from(offset + cut, right_team, right, grain, job),
    );
}
