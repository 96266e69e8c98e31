//! Measures the peak of a solve's heap.

use std::error::Error;

use eigencut_sdp::{Method, Problem, Settings, Status, solve};

pub(crate) type Outcome<T> = Result<T, Box<dyn Error>>;

/// What an allocator adds to each allocation, in its header and by rounding up.
const BYTES_PER_ALLOCATION: u64 = 16;

/// Runs `work` in a pool of one thread, which has no scratch space yet.
pub(crate) fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> Outcome<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    Ok(pool.install(work))
}

/// The most bytes that a solve holds beyond the problem. The counter sees only its own thread.
pub(crate) fn peak(
    problem: Problem,
    settings: &Settings,
    method: Method,
) -> Outcome<(u64, Status)> {
    let (settings, mut solution) = (settings.clone().method(method), None);
    let heap = on_new_thread(|| {
        allocation_counter::measure(|| solution = Some(solve(&problem, &settings)))
    })?;
    let status = solution.ok_or("the solve did not run")??.status;
    Ok((
        heap.bytes_max + BYTES_PER_ALLOCATION * heap.count_max,
        status,
    ))
}
