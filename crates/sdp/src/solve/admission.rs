//! Refuses a job before it runs out of memory.

use std::error::Error;

use crate::base::{Method, Settings, SolveError, memory};
use crate::check::Footprint;
use crate::data::{PrimalMatrix, Problem, SymmetricBlock};
use crate::methods;
use crate::presolve::{Form, Presolved};

/// The memory that a solve may use.
pub(super) struct Budget {
    /// The bytes at the start, of which presolve takes the first.
    pub(super) available: f64,
    threads: usize,
}

impl Budget {
    /// Refuses a problem that the system could not even presolve.
    pub(super) fn before_presolve(
        problem: &Problem,
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        if settings.threads.is_none() {
            start_threads()?;
        }
        require("presolve", Presolved::least_memory(problem))?;
        Ok(Budget::new(settings))
    }

    pub(super) fn new(settings: &Settings) -> Self {
        Budget {
            threads: settings.threads.unwrap_or_else(rayon::current_num_threads),
            available: memory::available(settings),
        }
    }

    /// The estimated peak of a solve by this method, in bytes beyond the original data. The parts of
    /// a proof that the checker can do without count only where they fit.
    pub(super) fn needed(&self, method: Method, presolved: &Presolved) -> f64 {
        let problem = &presolved.problem;
        if problem.has_vector_cones() && methods::form(method) == Form::Semidefinite {
            return f64::INFINITY;
        }
        let shared = presolved.memory()
            + self.threads as f64 * kernel_scratch(problem, method != Method::Admm);
        let checker = Footprint::of(problem);
        let with = |checker| shared + methods::memory(method, presolved, checker);
        let (whole, least) = (
            with(checker),
            with(Footprint {
                gram: 0.0,
                room: 0.0,
                ..checker
            }),
        );
        whole.min(self.available).max(least)
    }

    pub(super) fn fits(&self, method: Method, presolved: &Presolved) -> bool {
        self.needed(method, presolved) <= self.available
    }

    /// Refuses a method that would not fit, and names one that would.
    pub(super) fn admit(&self, method: Method, presolved: &Presolved) -> Result<(), SolveError> {
        if self.fits(method, presolved) {
            return Ok(());
        }
        let general = [
            Method::InteriorPoint,
            Method::Admm,
            Method::LowRank,
            Method::SpectralBundle,
            Method::CuttingPlane,
        ];
        Err(SolveError::OutOfMemory {
            method,
            needed: self.needed(method, presolved) as u64,
            available: self.available as u64,
            alternative: general
                .into_iter()
                .find(|&other| self.fits(other, presolved)),
        })
    }
}

/// Refuses a check of a point with this X if the system lacks the memory. A ray is checked with the
/// help of presolve.
pub(super) fn admit_check(problem: &Problem, x: Option<&PrimalMatrix>) -> Result<(), SolveError> {
    start_threads()?;
    let presolve = Presolved::least_memory(problem);
    require("the check", presolve)?;
    let numbers = |matrix: &SymmetricBlock| match matrix {
        SymmetricBlock::Dense(matrix) => matrix.as_slice().len(),
        SymmetricBlock::Terms { factor, .. } => factor.as_slice().len(),
    };
    let numbers: usize = x
        .into_iter()
        .flat_map(PrimalMatrix::matrices)
        .map(numbers)
        .sum();
    let checker = Footprint::of(problem).measures + Footprint::of_copies(numbers as f64);
    require(
        "the check",
        presolve + checker + kernel_scratch(problem, true),
    )
}

/// Does the work of a solve on the threads that its settings ask for.
pub(super) fn in_pool<T: Send>(
    settings: &Settings,
    work: impl FnOnce() -> Result<T, SolveError> + Send,
) -> Result<T, SolveError> {
    match settings.threads {
        // From inside the pool, each parallel step starts without a hand-over between threads.
        None => start_threads().and_then(|()| rayon::scope(|_| work())),
        Some(count) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
            pool.map_err(|error| SolveError::Threads(error.to_string()))?
                .install(work)
        }
    }
}

/// Starts rayon's global pool unless a pool is at hand. Left to itself, rayon panics if there is no
/// room for the threads' stacks.
pub(super) fn start_threads() -> Result<(), SolveError> {
    if rayon::current_thread_index().is_some() {
        return Ok(());
    }
    match rayon::ThreadPoolBuilder::new().build_global() {
        // The error for a pool that is running already has no source.
        Err(error) if error.source().is_some() => Err(SolveError::Threads(error.to_string())),
        _ => Ok(()),
    }
}

fn require(job: &str, bytes: f64) -> Result<(), SolveError> {
    memory::shortage(bytes).map_or(Ok(()), |shortage| {
        Err(SolveError::TooLarge(format!("{job} {shortage}")))
    })
}

/// The bytes of the panels into which one thread packs the operands of matrix products.
fn kernel_scratch(problem: &Problem, has_schur_matrix: bool) -> f64 {
    /// The largest panel that the kernels pack has about these sides.
    const PANEL: [f64; 2] = [384.0, 2048.0];
    let sizes = problem.sizes();
    let side = (f64::from(has_schur_matrix) * sizes.constraints).max(sizes.largest.sqrt());
    memory::of_numbers(PANEL.map(|most| side.min(most)).iter().product())
}
