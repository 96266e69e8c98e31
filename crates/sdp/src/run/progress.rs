//! What a solve tells its observer while it runs.

use std::time::Duration;

use crate::base::Method;
use crate::data::HalfSpace;

/// One step of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A method starts. With [`Method::Auto`] this may happen more than once.
    #[non_exhaustive]
    Started {
        /// The method.
        method: Method,
        /// Why `auto` chose it; missing for a method that was asked for by name.
        reason: Option<&'a str>,
    },
    /// The running method starts afresh from another point.
    #[non_exhaustive]
    Restarted {
        /// Why.
        reason: &'a str,
    },
    /// An iteration ended.
    Iteration(&'a Progress),
    /// A step has failed, such as rank reduction, and the solve goes on without it.
    #[non_exhaustive]
    Warning {
        /// What failed and why, as a sentence for people.
        message: &'a str,
    },
}

/// A method's own view after one iteration. Nothing here has passed the checker: the proven
/// figures are those of the [`Solution`](crate::Solution). What a method lacks is `None`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The number of iterations so far, from 1.
    pub iteration: usize,
    /// The wall time since the solve began.
    pub elapsed: Duration,
    /// tr(CX) of the current X, or the value of the current relaxation.
    pub primal_objective: Option<f64>,
    /// b'y of the current y, or of the best feasible one.
    pub dual_objective: Option<f64>,
    /// The relative size of A(X) - b.
    pub primal_infeasibility: Option<f64>,
    /// The relative size of the violation of Z = A'(y) - C positive semidefinite.
    pub dual_infeasibility: Option<f64>,
    /// The share of its direction that the primal step took.
    pub primal_step: Option<f64>,
    /// The share of its direction that the dual step took. For `active-set` that is 1 if y solves the
    /// equations of the extreme point, and 0 if it stayed at the multipliers of the model.
    pub dual_step: Option<f64>,
    /// The number of cuts in the model, or its rank.
    pub cuts: Option<usize>,
    /// The number of cuts that this iteration added.
    pub cuts_added: Option<usize>,
    /// The number of cuts that this iteration removed.
    pub cuts_removed: Option<usize>,
    /// The pivots, Newton steps or matrix-vector products of this iteration.
    pub inner_iterations: Option<usize>,
    /// The nodes that branch and cut has solved. Its bound is then the primal objective, and its
    /// incumbent the dual one.
    pub nodes: Option<usize>,
    /// The nodes that it has yet to solve.
    pub open_nodes: Option<usize>,
    /// The point at which this iteration evaluated Z, for the original problem.
    pub y: Option<Vec<f64>>,
    /// The cuts that this iteration added, for the original problem. They are listed only where
    /// they can be drawn: for at most three constraints.
    pub new_cuts: Vec<HalfSpace>,
}

impl Progress {
    /// Exchanges what it says of the primal and of the dual.
    pub(crate) fn swap_sides(&mut self) {
        std::mem::swap(&mut self.primal_objective, &mut self.dual_objective);
        std::mem::swap(&mut self.primal_infeasibility, &mut self.dual_infeasibility);
        std::mem::swap(&mut self.primal_step, &mut self.dual_step);
    }

    /// The relative gap between the two objectives.
    pub fn gap(&self) -> Option<f64> {
        Some(crate::check::relative_gap(
            self.primal_objective?,
            self.dual_objective?,
        ))
    }
}
