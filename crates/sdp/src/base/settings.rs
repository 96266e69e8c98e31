//! What to run, how accurately, and within which limits.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::{CenteringOptions, Derivatives, HessianRepair, LineSearch, Method, SolveError};

/// Options of a solve. Start from `Settings::default()`; a solve checks the values.
#[derive(Clone, Debug)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) integer: bool,
    pub(crate) node_limit: Option<usize>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) cancel: Option<Arc<AtomicBool>>,
    pub(crate) stop_above: Option<f64>,
    pub(crate) stop_below: Option<f64>,
    /// What a conic model adds to both objectives. Where it cancels them, the gap must be that much smaller.
    pub(crate) objective_constant: f64,
    pub(crate) presolve: bool,
    pub(crate) cuts_per_block: Option<usize>,
    pub(crate) objective_floor: f64,
    pub(crate) trace_bound: Option<f64>,
    pub(crate) primal_ascent: bool,
    pub(crate) recentring: bool,
    pub(crate) max_cut_rank: Option<usize>,
    pub(crate) reduce_rank: bool,
    pub(crate) centering: CenteringOptions,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            method: Method::Auto,
            tolerance: 1e-7,
            time_limit: None,
            max_iterations: None,
            integer: false,
            node_limit: None,
            memory_limit: None,
            threads: None,
            cancel: None,
            stop_above: None,
            stop_below: None,
            objective_constant: 0.0,
            presolve: true,
            cuts_per_block: None,
            objective_floor: -1000.0,
            trace_bound: None,
            primal_ascent: true,
            recentring: true,
            max_cut_rank: None,
            reduce_rank: false,
            centering: CenteringOptions::default(),
        }
    }
}

impl Settings {
    /// The algorithm. Only [`Method::Auto`], the default, ever runs another.
    pub fn method(self, method: Method) -> Self {
        Settings { method, ..self }
    }

    /// The largest DIMACS error of an optimal point; 1e-7 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Settings { tolerance, ..self }
    }

    /// Stops after this much wall time, with the best point so far.
    pub fn time_limit(self, limit: Duration) -> Self {
        Settings {
            time_limit: Some(limit),
            ..self
        }
    }

    /// Stops after this many iterations, with the best point so far.
    pub fn max_iterations(self, limit: usize) -> Self {
        Settings {
            max_iterations: Some(limit),
            ..self
        }
    }

    /// Whether to honour integer variables, by branch and cut; off by default. They are marked by
    /// [`ModelBuilder::integers`](crate::conic::ModelBuilder::integers) or
    /// [`Solver::set_integers`](crate::Solver::set_integers). If a continuous method is named too, it
    /// solves every node in place of the LPs.
    pub fn integer(self, integer: bool) -> Self {
        Settings { integer, ..self }
    }

    /// Stops branch and cut after this many nodes, with its incumbent and its bound.
    pub fn node_limit(self, limit: usize) -> Self {
        Settings {
            node_limit: Some(limit),
            ..self
        }
    }

    /// Refuses a method that is estimated to need more bytes than this, and stops branch and cut once
    /// its open nodes do. The default is the memory that the system reports as available.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Settings {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// Runs on a pool of its own with this many threads, and not in the caller's rayon pool.
    pub fn threads(self, count: usize) -> Self {
        Settings {
            threads: Some(count),
            ..self
        }
    }

    /// Stops with the best point so far once the flag is set, from any thread.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Settings {
            cancel: Some(flag),
            ..self
        }
    }

    /// Stops once a lower bound proves that the optimum is above `value`.
    pub fn stop_above(self, value: f64) -> Self {
        Settings {
            stop_above: Some(value),
            ..self
        }
    }

    /// Stops once an upper bound proves that the optimum is below `value`.
    pub fn stop_below(self, value: f64) -> Self {
        Settings {
            stop_below: Some(value),
            ..self
        }
    }

    /// Whether to simplify and scale the problem first; on by default.
    pub fn presolve(self, presolve: bool) -> Self {
        Settings { presolve, ..self }
    }

    /// The most eigenvectors that a round takes from one block. By default
    /// [`Method::Classic`] takes 10, and the other methods choose.
    pub fn cuts_per_block(self, count: usize) -> Self {
        Settings {
            cuts_per_block: Some(count),
            ..self
        }
    }

    /// The bound b'y >= `floor` that keeps the first LP of [`Method::Classic`] bounded;
    /// -1000 by default.
    pub fn objective_floor(self, floor: f64) -> Self {
        Settings {
            objective_floor: floor,
            ..self
        }
    }

    /// The first bound on tr X for a bundle method, where the constraints do not fix the trace.
    /// It is raised while it binds.
    pub fn trace_bound(self, bound: f64) -> Self {
        Settings {
            trace_bound: Some(bound),
            ..self
        }
    }

    /// Whether a bundle method also improves a feasible X by coordinate ascent, and tries the y
    /// that it suggests; on by default. This applies where the constraints only weigh the diagonal
    /// of X, as in max-cut, and there it does most of the work.
    pub fn primal_ascent(self, primal_ascent: bool) -> Self {
        Settings {
            primal_ascent,
            ..self
        }
    }

    /// Whether [`Method::CuttingPlane`] recentres its interior point by Newton steps, and measures its
    /// level steps by the barrier's Hessian; on by default. Without that, only cuts guide the steps.
    pub fn recentring(self, recentring: bool) -> Self {
        Settings { recentring, ..self }
    }

    /// The largest rank of a cut of [`Method::BlockCuts`]; sqrt(2m) by default.
    pub fn max_cut_rank(self, rank: usize) -> Self {
        Settings {
            max_cut_rank: Some(rank),
            ..self
        }
    }

    /// Whether to move the returned X to an extreme point, of low rank; off by default.
    pub fn reduce_rank(self, reduce_rank: bool) -> Self {
        Settings {
            reduce_rank,
            ..self
        }
    }

    /// The line search of [`Method::AnalyticCenter`]; the exact one by default.
    pub fn line_search(mut self, line_search: LineSearch) -> Self {
        self.centering.line_search = line_search;
        self
    }

    /// How [`Method::AnalyticCenter`] repairs an indefinite Hessian; by a shift by default.
    pub fn hessian_repair(mut self, repair: HessianRepair) -> Self {
        self.centering.repair = repair;
        self
    }

    /// How [`Method::AnalyticCenter`] computes derivatives; from the inverse of Z by default.
    pub fn derivatives(mut self, derivatives: Derivatives) -> Self {
        self.centering.derivatives = derivatives;
        self
    }

    /// The weight of the objective cut of [`Method::AnalyticCenter`], at least 1. A larger one takes
    /// fewer cuts, and more Newton steps for each. The default is half the order of Z, and at least 7.
    pub fn cut_weight(mut self, weight: f64) -> Self {
        self.centering.weight = Some(weight);
        self
    }

    /// The same settings with integer variables relaxed.
    pub(crate) fn continuous(&self) -> Self {
        let method = match self.method {
            Method::BranchAndCut => Method::Auto,
            method => method,
        };
        self.clone().method(method).integer(false)
    }

    /// Those of a continuous solve that branch and cut starts, in its own threads, after this time.
    pub(crate) fn relaxed(&self, elapsed: Duration) -> Self {
        Settings {
            time_limit: self.time_limit.map(|limit| limit.saturating_sub(elapsed)),
            max_iterations: None,
            threads: None,
            stop_above: None,
            stop_below: None,
            reduce_rank: false,
            ..self.continuous()
        }
    }

    pub(crate) fn validate(&self) -> Result<(), SolveError> {
        let rules = [
            (
                self.tolerance > 0.0 && self.tolerance < 1.0,
                "the tolerance must lie between 0 and 1",
            ),
            (
                self.threads != Some(0),
                "the number of threads must be at least 1",
            ),
            (
                self.stop_above.is_none_or(f64::is_finite),
                "the value to stop above must be finite",
            ),
            (
                self.stop_below.is_none_or(f64::is_finite),
                "the value to stop below must be finite",
            ),
            (
                self.cuts_per_block != Some(0),
                "the number of cuts per block must be at least 1",
            ),
            (
                self.objective_floor.is_finite(),
                "the objective floor must be finite",
            ),
            (
                self.trace_bound
                    .is_none_or(|bound| bound > 0.0 && bound.is_finite()),
                "the trace bound must be positive and finite",
            ),
            (
                self.max_cut_rank != Some(0),
                "the largest rank of a cut must be at least 1",
            ),
            (
                (self.centering.weight).is_none_or(|weight| weight >= 1.0 && weight.is_finite()),
                "the weight of the objective cut must be finite and at least 1",
            ),
        ];
        match rules.into_iter().find(|&(holds, _)| !holds) {
            Some((_, rule)) => Err(SolveError::InvalidSetting(rule.to_owned())),
            None => Ok(()),
        }
    }
}

/// What the setters have set, or else the defaults. `None` stands for no limit, or for a value that
/// the solver chooses.
impl Settings {
    /// The value of [`method`](Self::method).
    pub fn get_method(&self) -> Method {
        self.method
    }

    /// The value of [`tolerance`](Self::tolerance).
    pub fn get_tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The value of [`time_limit`](Self::time_limit).
    pub fn get_time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// The value of [`max_iterations`](Self::max_iterations).
    pub fn get_max_iterations(&self) -> Option<usize> {
        self.max_iterations
    }

    /// Whether [`integer`](Self::integer) is set, or implied by the method.
    pub fn get_integer(&self) -> bool {
        self.integer || self.method == Method::BranchAndCut
    }

    /// The value of [`node_limit`](Self::node_limit).
    pub fn get_node_limit(&self) -> Option<usize> {
        self.node_limit
    }

    /// The value of [`memory_limit`](Self::memory_limit).
    pub fn get_memory_limit(&self) -> Option<u64> {
        self.memory_limit
    }

    /// The value of [`threads`](Self::threads).
    pub fn get_threads(&self) -> Option<usize> {
        self.threads
    }

    /// The value of [`stop_above`](Self::stop_above).
    pub fn get_stop_above(&self) -> Option<f64> {
        self.stop_above
    }

    /// The value of [`stop_below`](Self::stop_below).
    pub fn get_stop_below(&self) -> Option<f64> {
        self.stop_below
    }

    /// The value of [`presolve`](Self::presolve).
    pub fn get_presolve(&self) -> bool {
        self.presolve
    }

    /// The value of [`cuts_per_block`](Self::cuts_per_block).
    pub fn get_cuts_per_block(&self) -> Option<usize> {
        self.cuts_per_block
    }

    /// The value of [`objective_floor`](Self::objective_floor).
    pub fn get_objective_floor(&self) -> f64 {
        self.objective_floor
    }

    /// The value of [`trace_bound`](Self::trace_bound).
    pub fn get_trace_bound(&self) -> Option<f64> {
        self.trace_bound
    }

    /// The value of [`primal_ascent`](Self::primal_ascent).
    pub fn get_primal_ascent(&self) -> bool {
        self.primal_ascent
    }

    /// The value of [`recentring`](Self::recentring).
    pub fn get_recentring(&self) -> bool {
        self.recentring
    }

    /// The value of [`max_cut_rank`](Self::max_cut_rank).
    pub fn get_max_cut_rank(&self) -> Option<usize> {
        self.max_cut_rank
    }

    /// The value of [`reduce_rank`](Self::reduce_rank).
    pub fn get_reduce_rank(&self) -> bool {
        self.reduce_rank
    }

    /// The value of [`line_search`](Self::line_search).
    pub fn get_line_search(&self) -> LineSearch {
        self.centering.line_search
    }

    /// The value of [`hessian_repair`](Self::hessian_repair).
    pub fn get_hessian_repair(&self) -> HessianRepair {
        self.centering.repair
    }

    /// The value of [`derivatives`](Self::derivatives).
    pub fn get_derivatives(&self) -> Derivatives {
        self.centering.derivatives
    }

    /// The value of [`cut_weight`](Self::cut_weight).
    pub fn get_cut_weight(&self) -> Option<f64> {
        self.centering.weight
    }

    /// The value of [`cancel_flag`](Self::cancel_flag).
    pub fn get_cancel_flag(&self) -> Option<&Arc<AtomicBool>> {
        self.cancel.as_ref()
    }
}
