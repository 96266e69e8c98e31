//! Whether a y alone is feasible, as an incumbent of a search must be.

use super::measures::DualSide;
use super::{Checker, Measures, dual};
use crate::base::tolerances::MAX_DUAL_VIOLATION;
use crate::base::{Halt, Poll};

/// What is measured of a feasible y.
#[derive(Clone, Debug)]
pub(crate) struct Feasible {
    pub(crate) y: Vec<f64>,
    /// b'y.
    pub(crate) objective: f64,
    /// b'y rounded up, if this very y is exactly feasible.
    pub(crate) upper_bound: Option<f64>,
}

impl Measures {
    /// What is known of an incumbent, which has no X.
    pub(crate) fn of_incumbent(incumbent: Option<&Feasible>) -> Self {
        Measures {
            dual_objective: incumbent.map(|point| point.objective),
            upper_bound: incumbent.and_then(|point| point.upper_bound),
            ..Measures::default()
        }
    }
}

impl Checker<'_> {
    /// Accepts a y whose third and fourth DIMACS errors are within the limit of an optimal point, and whose
    /// rows and cones each hold to that share of their own terms. One large constant then excuses no other row.
    pub(crate) fn feasible(&self, y: Vec<f64>, poll: Poll<'_>) -> Result<Option<Feasible>, Halt> {
        let objective = dual::objective(self.problem, &y);
        if !(objective.center.is_finite() && y.iter().all(|entry| entry.is_finite())) {
            return Ok(None);
        }
        let side = DualSide::of(self.problem, &y, self.memory_limit, poll)?;
        let error = side.violation().max(side.equality_residual());
        let holds_row_by_row = side.blocks.iter().all(|block| {
            block.defects.iter().all(|defect| {
                let sizes = defect
                    .rows
                    .iter()
                    .map(|&row| block.magnitudes[row as usize]);
                defect.size <= MAX_DUAL_VIOLATION * (1.0 + sizes.fold(0.0, f64::max))
            })
        });
        let is_exact = side.blocks.iter().all(|block| block.is_proven);
        let holds =
            holds_row_by_row && error <= MAX_DUAL_VIOLATION * self.problem.objective_scale();
        Ok(holds.then(|| Feasible {
            y,
            objective: objective.center,
            upper_bound: is_exact.then(|| objective.upper()),
        }))
    }
}
