//! Proofs that are computed from the model and checked against it, whatever the tableau says.
//!
//! For any multipliers y, c'x = y'r + (c - A'y)'x wherever r = Ax. The least value of the right side
//! within the bounds of r and x is therefore a lower bound on the objective. With c = 0, a positive
//! bound proves that no point is feasible.

use eigencut_linalg::max_abs;

use super::Engine;
use super::dual_ratio::HARRIS_SHARE;
use super::refine::ROUNDING;
use crate::BasisStatus;
use crate::model::Model;

/// A direction by variable, in the primal space or the dual.
pub(super) type Ray = Vec<f64>;

/// Entries of a ray below this part of its largest are taken for rounding errors.
const RAY_NOISE: f64 = 1e-11;

/// Zeroes the row duals that point at an infinite bound, then sets the columns' to `cost - A'y`.
pub(super) fn complete_duals(model: &Model, cost: &[f64], duals: &mut [f64]) {
    let (column_duals, row_duals) = duals.split_at_mut(model.columns());
    column_duals.copy_from_slice(cost);
    for ((y, row), bounds) in row_duals
        .iter_mut()
        .zip(&model.rows)
        .zip(&model.bounds[cost.len()..])
    {
        if !y.is_finite() || bounds.minimiser(*y).is_infinite() {
            *y = 0.0;
        } else if *y != 0.0 {
            row.add_to(-*y, column_duals);
        }
    }
}

/// The least value of duals'(x, r) within the bounds, and the rounding error of that sum. Duals up
/// to `noise` that point at an infinite bound are ignored; a larger one gives `None`.
pub(super) fn lagrangian_bound(model: &Model, duals: &[f64], noise: f64) -> Option<(f64, f64)> {
    let (mut bound, mut magnitude) = (0.0, 0.0);
    for (&d, bounds) in duals.iter().zip(&model.bounds) {
        let end = bounds.minimiser(d);
        if end.is_finite() {
            bound += d * end;
            magnitude += (d * end).abs();
        } else if d.abs() > noise {
            return None;
        }
    }
    bound.is_finite().then_some((bound, ROUNDING * magnitude))
}

impl Engine<'_> {
    /// The multipliers that express the violated variable of row `r` by the nonbasic ones, if they
    /// prove the model infeasible. Unless the tableau is fresh, its rows may change places.
    pub(super) fn farkas_ray(&mut self, r: usize, is_above: bool) -> Option<Ray> {
        let variable = self.vertex.tableau.basic()[r];
        let (columns, variables) = (self.model.columns(), self.model.variables());
        // They are the duals for the objective that pushes the variable towards its bound.
        let (mut cost, mut ray) = (vec![0.0; variables], vec![0.0; variables]);
        cost[variable] = if is_above { 1.0 } else { -1.0 };
        self.solve_for_duals(&cost, &mut ray);
        ray[variable] = -cost[variable];
        let noise = RAY_NOISE * max_abs(&ray[columns..]);
        complete_duals(self.model, &vec![0.0; columns], &mut ray);
        let (bound, rounding) = lagrangian_bound(self.model, &ray, noise)?;
        (bound > rounding + HARRIS_SHARE * self.tolerance[variable]).then_some(ray)
    }

    /// The edge along which the variable of column `q` moves, if no bound ends it and it lowers the
    /// objective. Unless the tableau is fresh, its rows may change places.
    pub(super) fn improving_ray(&mut self, q: usize, direction: f64) -> Option<Ray> {
        let columns = self.model.columns();
        let mut ray = vec![0.0; self.model.variables()];
        ray[self.vertex.tableau.nonbasic()[q]] = direction;
        self.store_basics();
        let is_accurate = self.solve_for_values(&mut ray).is_accurate();
        self.load_basics();
        self.vertex.tableau.column(q, &mut self.column);
        for (i, row) in self.model.rows.iter().enumerate() {
            if self.vertex.status[columns + i] == BasisStatus::Basic {
                ray[columns + i] = row.dot(&ray);
            }
        }
        let noise = RAY_NOISE * max_abs(&ray);
        let mut moves = ray
            .iter()
            .zip(&self.model.bounds)
            .filter(|(step, _)| step.abs() > noise);
        let is_unbounded = moves.all(|(&step, bounds)| bounds.minimiser(-step).is_infinite());
        let (slope, magnitude) =
            crate::kernels::dot_and_magnitude(&self.model.cost, &ray[..columns]);
        (is_accurate && is_unbounded && slope < -RAY_NOISE * magnitude).then_some(ray)
    }
}
