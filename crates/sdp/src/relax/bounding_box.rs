//! The box |y_i| <= R, which keeps a relaxation bounded and gives a region a centre.
//!
//! In the primal it is an artificial variable for each equation, at the cost R.

use eigencut_linalg::{axpy, max_abs};

use crate::base::{Flow, Stall};
use crate::data::{Problem, SymmetricBlock};
use crate::run::Monitor;

/// The first radius over the size of the data and of the first point, and the factor of a widening.
pub(super) const GROWTH: f64 = 10.0;
/// A y that has grown by this factor has lost C to rounding.
const MAX_GROWTH: f64 = 1e15;

pub(crate) struct BoundingBox {
    radius: f64,
    limit: f64,
    /// The relaxation's y in the last box that was binding.
    last_on_wall: Option<Vec<f64>>,
}

impl BoundingBox {
    /// A box with `y` well inside.
    pub(crate) fn around(problem: &Problem, y: &[f64]) -> Self {
        let radius = GROWTH * problem.objective_scale().max(max_abs(y));
        BoundingBox {
            radius,
            limit: MAX_GROWTH * radius,
            last_on_wall: None,
        }
    }

    pub(crate) fn radius(&self) -> f64 {
        self.radius
    }

    /// Offers what may prove that b'y has no bound, given a `feasible` point and the relaxation's `y` in
    /// a box that binds. A point has A'(y) = Z + C, and in the step from the last box's y the C cancels.
    pub(crate) fn offer_rays(
        &mut self,
        feasible: &[f64],
        y: Vec<f64>,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        monitor.offer_dual_ray(feasible)?;
        monitor.offer_dual_ray(&y)?;
        let mut step = y.clone();
        self.last_on_wall.replace(y).map_or(Ok(()), |last| {
            axpy(-1.0, &last, &mut step);
            monitor.offer_dual_ray(&step)
        })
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
