//! What a solve returns.

use std::fmt;

use crate::Reason;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The values and the duals are both feasible, within the tolerances.
    Optimal,
    /// No point is feasible; see [`Solution::farkas_ray`].
    Infeasible,
    /// The values are feasible and improve without end along [`Solution::unbounded_direction`].
    Unbounded,
    /// [`Solution::dual_bound`] is worse than the cutoff.
    Cutoff,
    /// The limit on pivots was reached.
    IterationLimit,
    /// The time limit or the deadline was reached.
    TimeLimit,
    /// The cancellation flag was set.
    Interrupted,
    /// Rounding errors kept the solver from confirming any answer within the tolerances.
    Inaccurate,
}

impl Status {
    /// The name in snake case, such as `time_limit`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Cutoff => "cutoff",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::Inaccurate => "inaccurate",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

/// The place of a column, or of a row's activity, in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BasisStatus {
    /// Determined by the nonbasic variables. A basic row is slack and its dual is zero.
    Basic,
    /// Held at its lower bound. Fixed columns and active equality rows are reported here.
    AtLower,
    /// Held at its upper bound.
    AtUpper,
    /// Without bounds, and held at zero.
    Free,
}

/// The status of every column and row, to save and to give to
/// [`Solver::set_basis`](crate::Solver::set_basis).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Basis {
    columns: Vec<BasisStatus>,
    rows: Vec<BasisStatus>,
}

impl Basis {
    /// A basis from any statuses: the solver repairs one that is singular or of the wrong size.
    pub fn new(columns: Vec<BasisStatus>, rows: Vec<BasisStatus>) -> Self {
        Self { columns, rows }
    }

    /// The status of each column.
    pub fn columns(&self) -> &[BasisStatus] {
        &self.columns
    }

    /// The status of each row.
    pub fn rows(&self) -> &[BasisStatus] {
        &self.rows
    }
}

/// The outcome of one solve, in the units of the caller's data.
///
/// Whatever the status, the row duals y have the right signs exactly, and the reduced costs are
/// c - A'y to rounding. When minimising, a dual is positive only on a lower bound and negative
/// only on an upper bound; when maximising, the other way round.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) reason: Option<Reason>,
    pub(crate) objective: f64,
    pub(crate) dual_bound: Option<f64>,
    pub(crate) dual_objective: Option<f64>,
    pub(crate) iterations: u64,
    pub(crate) values: Vec<f64>,
    pub(crate) row_activities: Vec<f64>,
    pub(crate) reduced_costs: Vec<f64>,
    pub(crate) row_duals: Vec<f64>,
    pub(crate) basis: Basis,
    pub(crate) farkas_ray: Option<Vec<f64>>,
    pub(crate) unbounded_direction: Option<Vec<f64>>,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the status is a theorem about the model's numbers, with every rounding error counted.
    /// Ask for it with [`Proof::Status`](crate::Proof::Status).
    ///
    /// An optimum is verified by two proven bounds that are within the tolerance of each other,
    /// relative to the terms of the objective. A ray is verified by an exact one next to it.
    pub fn verified(&self) -> bool {
        self.reason.is_none()
    }

    /// Why the status is not better, or not verified.
    pub fn reason(&self) -> Option<Reason> {
        self.reason
    }

    /// The objective at [`values`](Self::values), with its constant.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A bound on the optimum: from below when minimising, from above when maximising. It holds
    /// exactly, with every rounding error counted, and is `None` where no proof was found.
    pub fn dual_bound(&self) -> Option<f64> {
        self.dual_bound
    }

    /// The objective of the duals: an estimate of [`dual_bound`](Self::dual_bound) that costs no
    /// proof. `None` when a reduced cost beyond the tolerance points at an infinite bound.
    pub fn dual_objective(&self) -> Option<f64> {
        self.dual_objective
    }

    /// The number of pivots in this solve.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The value x of each column. After a limit it is the last vertex, which may be infeasible.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The product Ax.
    pub fn row_activities(&self) -> &[f64] {
        &self.row_activities
    }

    /// The dual y of each row: the rate at which the optimum changes with the row's bound.
    ///
    /// After a limit these are the last duals that were feasible for the true costs, if the solve
    /// met any. It always does when only rows or bounds changed since an optimal solve.
    pub fn row_duals(&self) -> &[f64] {
        &self.row_duals
    }

    /// The vector c - A'y.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }

    /// The basis at which the solve ended.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// With [`Status::Infeasible`], multipliers y of the rows whose sum no point can satisfy.
    ///
    /// The rows imply y'Ax >= b, where b takes the lower bound of each row with y > 0 and the
    /// upper bound of each row with y < 0; but y'Ax < b for every x within the column bounds.
    /// There is no ray when a lower bound simply exceeds its own upper bound.
    pub fn farkas_ray(&self) -> Option<&[f64]> {
        self.farkas_ray.as_deref()
    }

    /// With [`Status::Unbounded`], a direction that stays feasible and improves the objective.
    pub fn unbounded_direction(&self) -> Option<&[f64]> {
        self.unbounded_direction.as_deref()
    }
}
