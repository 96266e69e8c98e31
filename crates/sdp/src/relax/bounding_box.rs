//! The box |y_i| <= R, which keeps a relaxation bounded and gives a region a centre.
//!
//! In the primal it is an artificial variable for each equation, at the cost R.

use eigencut_linalg::max_abs;

use crate::base::Stall;
use crate::data::{Problem, SymmetricBlock};

/// The first radius over the size of the data and of the first point, and the factor of a widening.
pub(super) const GROWTH: f64 = 10.0;
/// A y that has grown by this factor has lost C to rounding.
const MAX_GROWTH: f64 = 1e15;

pub(crate) struct BoundingBox {
    radius: f64,
    limit: f64,
}

impl BoundingBox {
    /// A box with `y` well inside.
    pub(crate) fn around(problem: &Problem, y: &[f64]) -> Self {
        let radius = GROWTH * problem.objective_scale().max(max_abs(y));
        BoundingBox {
            radius,
            limit: MAX_GROWTH * radius,
        }
    }

    pub(crate) fn radius(&self) -> f64 {
        self.radius
    }

    /// Stalls once there is no use in a wider box.
    pub(crate) fn widen(&mut self) -> Result<(), Stall> {
        self.radius *= GROWTH;
        if self.radius <= self.limit {
            Ok(())
        } else {
            Err(Stall::Diverged("the box round y"))
        }
    }
}

/// A relaxation of the dual, solved within the box.
pub(crate) struct Relaxed {
    pub(crate) x: Vec<SymmetricBlock>,
    pub(crate) y: Vec<f64>,
    /// A lower bound for the problem within the box: tr(CX), less the artificial cost.
    pub(crate) value: f64,
    /// What the artificial variables cost.
    pub(crate) artificial_cost: f64,
    /// The pivots or interior-point iterations.
    pub(crate) iterations: usize,
}
