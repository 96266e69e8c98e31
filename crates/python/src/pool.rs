//! The threads of a solve.
//!
//! rayon's global pool is never started: the child of a fork would inherit it without its threads, and
//! hang. Each Python thread keeps a pool of its own, so solves do not wait for each other either.

use std::cell::Cell;
use std::num::NonZeroUsize;

use eigencut_sdp::SolveError;
use pyo3::PyResult;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::OrRaise;

struct Pool {
    threads: Option<ThreadPool>,
    count: Option<NonZeroUsize>,
    process: u32,
}

impl Drop for Pool {
    fn drop(&mut self) {
        // After a fork, its locks may be held by threads that do not exist.
        if self.process != std::process::id() {
            std::mem::forget(self.threads.take());
        }
    }
}

thread_local! {
    static IDLE: Cell<Option<Pool>> = const { Cell::new(None) };
}

/// Lends `work` a pool of `count` threads that nothing else uses; by default, one for each core.
pub(crate) fn lend<T>(
    count: Option<NonZeroUsize>,
    work: impl FnOnce(&ThreadPool) -> PyResult<T>,
) -> PyResult<T> {
    let process = std::process::id();
    let idle = IDLE.take();
    let kept = idle.filter(|pool| (pool.count, pool.process) == (count, process));
    let threads = match kept.and_then(|mut pool| pool.threads.take()) {
        Some(threads) => threads,
        None => ThreadPoolBuilder::new()
            .num_threads(count.map_or(0, NonZeroUsize::get))
            .build()
            .map_err(|error| SolveError::Threads(error.to_string()))
            .or_raise()?,
    };
    let outcome = work(&threads);
    IDLE.set(Some(Pool {
        threads: Some(threads),
        count,
        process,
    }));
    outcome
}
