//! Tolerances and limits of one solve.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use eigencut_linalg::Threads;

#[cfg(doc)]
use crate::Status;
use crate::{Error, Reason};

/// Half the digits of an `f64`: the other half absorbs the condition of the basis.
const DEFAULT_TOLERANCE: f64 = 1e-8;

/// Below this range a tolerance is lost in rounding, and above it the pivots lose their way.
const TOLERANCES: RangeInclusive<f64> = 1e-15..=1e-2;

/// How much of its answer a solve proves, with every rounding error counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Proof {
    /// Nothing, for a loop that makes do with
    /// [`Solution::dual_objective`](crate::Solution::dual_objective). A cutoff is tested on that.
    None,
    /// [`Solution::dual_bound`](crate::Solution::dual_bound), if the last duals allow it. This takes
    /// a pass over the active rows, and a Cholesky factorisation unless the columns are boxed.
    #[default]
    Bound,
    /// The status too, for [`Solution::verified`](crate::Solution::verified). At a degenerate vertex
    /// this solves nearby models, on a copy of the tableau.
    Status,
}

/// Tolerances and limits for [`Solver::solve`](crate::Solver::solve).
///
/// A solve that keeps failing its own final check by about the tolerances loosens them tenfold,
/// once, before it gives up as [`Status::Inaccurate`].
///
/// ```
/// use eigencut_simplex::Settings;
/// use std::time::Duration;
///
/// let settings = Settings::default()
///     .primal_tolerance(1e-10)
///     .time_limit(Duration::from_secs(5));
/// ```
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) primal_tolerance: f64,
    pub(crate) dual_tolerance: f64,
    pub(crate) cutoff: Option<f64>,
    pub(crate) proof: Proof,
    pub(crate) is_quick: bool,
    threads: Threads,
    iteration_limit: u64,
    time_limit: Option<Duration>,
    deadline: Option<Instant>,
    cancellation: Option<Arc<AtomicBool>>,
    pivot_counter: Option<Arc<AtomicU64>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            primal_tolerance: DEFAULT_TOLERANCE,
            dual_tolerance: DEFAULT_TOLERANCE,
            cutoff: None,
            proof: Proof::default(),
            is_quick: false,
            threads: Threads::Pool,
            iteration_limit: u64::MAX,
            time_limit: None,
            deadline: None,
            cancellation: None,
            pivot_counter: None,
        }
    }
}

impl Settings {
    /// How far a value or a row activity may pass its bound. The default is 1e-8.
    ///
    /// The tolerance applies to rows scaled to about unit length, and is never tighter than the
    /// rounding error of a row's own sum. A violation must also be this small beside the terms that
    /// it is made of, whatever their units. Where dependent rows disagree, as rounded data make them,
    /// up to 100 times as much is accepted in place of a pivot on the rounding errors.
    #[must_use]
    pub fn primal_tolerance(mut self, tolerance: f64) -> Self {
        self.primal_tolerance = tolerance;
        self
    }

    /// How far a dual or a reduced cost may have the wrong sign. The default is 1e-8.
    ///
    /// It shrinks in proportion when every cost is below 1, and is never tighter than the
    /// rounding error of the largest dual. A wrong sign must also be this small beside its own
    /// terms, and so must the gain along its edge beside those of the objective. An endless edge whose slope is this small beside the
    /// costs along it counts as level.
    #[must_use]
    pub fn dual_tolerance(mut self, tolerance: f64) -> Self {
        self.dual_tolerance = tolerance;
        self
    }

    /// Stops with [`Status::IterationLimit`] rather than exceed this many pivots in one solve.
    #[must_use]
    pub fn iteration_limit(mut self, pivots: u64) -> Self {
        self.iteration_limit = pivots;
        self
    }

    /// Stops with [`Status::TimeLimit`] this long after the start of each solve.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Stops with [`Status::TimeLimit`] at this moment, which may span many solves.
    #[must_use]
    pub fn deadline(mut self, deadline: Instant) -> Self {
        self.deadline = Some(deadline);
        self
    }

    /// Stops with [`Status::Cutoff`] once the duals prove that the optimum is worse than this.
    #[must_use]
    pub fn cutoff(mut self, objective: f64) -> Self {
        self.cutoff = Some(objective);
        self
    }

    /// Stops with [`Status::Interrupted`] when the flag is set. The solver never clears it.
    #[must_use]
    pub fn cancellation(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancellation = Some(flag);
        self
    }

    /// Adds 1 to the counter at each pivot, so that another thread can show the progress.
    #[must_use]
    pub fn pivot_counter(mut self, counter: Arc<AtomicU64>) -> Self {
        self.pivot_counter = Some(counter);
        self
    }

    /// How much of the answer is proven. The default is [`Proof::Bound`].
    #[must_use]
    pub fn proof(mut self, proof: Proof) -> Self {
        self.proof = proof;
        self
    }

    /// Whether a re-solve after new rows, bounds or a new basis may take the short way; off by default.
    ///
    /// It then updates the last values and duals in place of recomputing them, and checks them against
    /// the rows once, at its end. The primal tolerance is absolute on the scaled rows, so give the
    /// columns sensible units. It needs [`Proof::None`].
    #[must_use]
    pub fn quick_resolve(mut self, is_quick: bool) -> Self {
        self.is_quick = is_quick;
        self
    }

    /// Whether large updates may use the current rayon pool, as they do by default.
    #[must_use]
    pub fn parallel(mut self, parallel: bool) -> Self {
        self.threads = if parallel {
            Threads::Pool
        } else {
            Threads::Single
        };
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let refuse = |name, value, allowed| {
            Err(Error::InvalidSetting {
                name,
                value,
                allowed,
            })
        };
        for (name, value) in [
            ("primal tolerance", self.primal_tolerance),
            ("dual tolerance", self.dual_tolerance),
        ] {
            if !TOLERANCES.contains(&value) {
                return refuse(name, value, "between 1e-15 and 1e-2");
            }
        }
        match self.cutoff {
            Some(cutoff) if cutoff.is_nan() => refuse("cutoff", cutoff, "a number"),
            _ => Ok(()),
        }
    }

    /// Starts the clock of one solve.
    pub(crate) fn start(&self) -> Budget {
        let own_deadline = self
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        Budget {
            iterations: 0,
            iteration_limit: self.iteration_limit,
            deadline: own_deadline.into_iter().chain(self.deadline).min(),
            cancellation: self.cancellation.clone(),
            pivot_counter: self.pivot_counter.clone(),
            threads: self.threads,
        }
    }
}

/// What one solve may still spend. Each check fails with the reason to stop.
#[derive(Clone)]
pub(crate) struct Budget {
    pub(crate) threads: Threads,
    pub(crate) iterations: u64,
    iteration_limit: u64,
    deadline: Option<Instant>,
    cancellation: Option<Arc<AtomicBool>>,
    pivot_counter: Option<Arc<AtomicU64>>,
}

impl Budget {
    /// The same clock, for a side task whose pivots are limited and counted apart.
    pub(crate) fn for_pivots(&self, iteration_limit: u64) -> Self {
        Self {
            iterations: 0,
            iteration_limit,
            pivot_counter: None,
            ..self.clone()
        }
    }

    pub(crate) fn check_clock(&self) -> Result<(), Reason> {
        if self
            .cancellation
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            Err(Reason::Interrupted)
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Reason::TimeLimit)
        } else {
            Ok(())
        }
    }

    pub(crate) fn spend_iteration(&mut self) -> Result<(), Reason> {
        self.check_clock()?;
        if self.iterations >= self.iteration_limit {
            return Err(Reason::IterationLimit);
        }
        self.iterations += 1;
        if let Some(counter) = &self.pivot_counter {
            counter.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    }
}
