//! What can be said of a problem without solving it.

use super::admission::Budget;
use super::auto;
use crate::base::{Method, NEVER_HALT, Settings, SolveError};
use crate::data::Problem;
use crate::methods;
use crate::numerics::Units;
use crate::presolve::Presolved;

/// What presolve finds, and what a solve would need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The problem that the methods would work on. It has the same optimal value.
    pub presolved: Problem,
    /// The constraints that presolve drops: empty ones, and combinations of others.
    pub dropped_constraints: usize,
    /// The rows of X that facial reduction removes.
    pub rows_off_face: usize,
    /// Whether presolve rescales rows of X and Z.
    pub rescales_rows: bool,
    /// Whether presolve finds that the constraints contradict each other.
    pub is_contradictory: bool,
    /// The trace that every feasible X of the presolved problem has, if there is one.
    pub fixed_trace: Option<f64>,
    /// The estimated bytes that a solve by each method needs beyond the data, with presolve and
    /// the checker.
    pub memory: Vec<(Method, u64)>,
    /// The bytes that a method may use.
    pub available_memory: u64,
    /// The method that [`Method::Auto`] would try first.
    pub auto_method: Method,
    /// Why.
    pub auto_reason: String,
}

impl Problem {
    /// Presolves the problem and estimates the methods' needs, at the tolerance and the memory
    /// limit of `settings`.
    pub fn analyze(&self, settings: &Settings) -> Analysis {
        self.analyze_within(settings, &Budget::new(settings))
    }

    /// [`analyze`](Self::analyze) for a problem that may be too large to presolve.
    ///
    /// # Errors
    ///
    /// The system lacks the memory for presolve, or cannot start the threads.
    pub fn try_analyze(&self, settings: &Settings) -> Result<Analysis, SolveError> {
        Ok(self.analyze_within(settings, &Budget::before_presolve(self, settings)?))
    }

    fn analyze_within(&self, settings: &Settings, budget: &Budget) -> Analysis {
        let depth = methods::presolve_depth(&settings.clone().method(Method::Auto));
        let presolved = Presolved::keeping_value(self, depth, &Units::of(self, NEVER_HALT));
        let choice = auto::plan(&presolved, settings, budget).swap_remove(0);
        let named = Method::ALL.iter().filter(|&&method| method != Method::Auto);
        Analysis {
            dropped_constraints: self.b.len() - presolved.problem.b.len(),
            rows_off_face: presolved.rows_off_face(),
            rescales_rows: presolved.has_scaled_rows(),
            is_contradictory: presolved.is_contradictory(),
            fixed_trace: presolved
                .nearest_identity(NEVER_HALT)
                .ok()
                .and_then(|identity| identity.fixed_trace),
            memory: named
                .map(|&method| (method, budget.needed(method, &presolved) as u64))
                .collect(),
            available_memory: budget.available as u64,
            auto_method: choice.method,
            auto_reason: choice.reason.unwrap_or_default(),
            presolved: presolved.problem,
        }
    }
}
