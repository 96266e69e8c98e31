//! Rays and duals that are computed from the model and checked against it, whatever the tableau says.
//!
//! A ray is accepted if it is exact for a matrix whose entries differ from the model's only in their
//! last bits. Each sum is held against its own terms, so no unit matters, and a solution that is
//! merely distant is not mistaken for none. [`crate::proof`] may then show that it is exact.

use eigencut_linalg::max_abs;

use super::Engine;
use super::audit::DATA_ROUNDING;
use super::polish::POLISHED_NOISE;
use crate::exact::least_dot;
use crate::kernels::dot_and_magnitude;
use crate::model::{Interval, Model};
use crate::proof::Side;

/// A direction by variable, in the primal space or the dual.
pub(super) type Ray = Vec<f64>;

/// Entries of a ray below these parts of its largest are dropped in turn: the errors of the polish,
/// those of rounded data, and none. Any ray that passes the check will do.
const RAY_NOISE: [f64; 3] = [POLISHED_NOISE, 1e-13, 0.0];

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

/// The least value of duals'(x, r) within the bounds, in plain arithmetic. Duals up to `noise` that
/// point at an infinite bound are ignored; a larger one gives `None`.
pub(super) fn dual_objective(model: &Model, duals: &[f64], noise: f64) -> Option<f64> {
    let mut objective = 0.0;
    for (&d, bounds) in duals.iter().zip(&model.bounds) {
        let end = bounds.minimiser(d);
        if end.is_finite() {
            objective += d * end;
        } else if d.abs() > noise {
            return None;
        }
    }
    objective.is_finite().then_some(objective)
}

/// The forms of `ray` to try: within the `cones`, and without its noise.
fn cleaned(ray: &[f64], cones: Vec<Interval>) -> impl Iterator<Item = Vec<f64>> {
    let is_finite = ray.iter().all(|entry| entry.is_finite());
    RAY_NOISE
        .into_iter()
        .filter(move |_| is_finite)
        .map(move |share| {
            let noise = share * max_abs(ray);
            let clean = |(&entry, cone): (&f64, &Interval)| match entry.abs() > noise {
                true => cone.nearest(entry),
                false => 0.0,
            };
            ray.iter().zip(&cones).map(clean).collect()
        })
}

/// The products of `z`, with zeros for those that are within the rounding of their own terms.
fn significant_products(model: &Model, side: Side, z: &[f64]) -> impl Iterator<Item = f64> + use<> {
    let products = side.products(model, z).into_iter().map(|sum| sum.rounded());
    (products.zip(side.magnitudes(model, z))).map(|(sum, terms)| {
        if sum.abs() <= DATA_ROUNDING * terms {
            0.0
        } else {
            sum
        }
    })
}

/// The Farkas ray in `multipliers`, if the rows' sum misses its bound by more than `margin`.
pub(super) fn farkas_ray(model: &Model, multipliers: &[f64], margin: f64) -> Option<Ray> {
    let columns = model.columns();
    let cones = model.bounds[columns..].iter().map(|b| b.dual_cone());
    cleaned(&multipliers[columns..], cones.collect()).find_map(|y| {
        let reduced_costs = significant_products(model, Side::Dual, &y).map(|sum| -sum);
        let ray: Ray = reduced_costs.chain(y).collect();
        let duals = ray.iter().map(|&dual| Interval::point(dual));
        (least_dot(duals.zip(model.bounds.iter().copied())) > margin).then_some(ray)
    })
}

/// The direction in `edge`, if no bound ends it and it lowers the objective.
pub(super) fn improving_ray(model: &Model, edge: &[f64]) -> Option<Ray> {
    let columns = model.columns();
    let cones = model.bounds[..columns].iter().map(|b| b.recession_cone());
    cleaned(&edge[..columns], cones.collect()).find_map(|mut ray| {
        let (slope, terms) = dot_and_magnitude(&model.cost, &ray);
        let descends = slope < -f64::EPSILON * columns as f64 * terms;
        ray.extend(significant_products(model, Side::Primal, &ray));
        let mut moves = ray.iter().zip(&model.bounds);
        let is_endless = moves.all(|(&step, b)| b.recession_cone().violation(step) <= 0.0);
        (descends && is_endless).then_some(ray)
    })
}

impl Engine<'_> {
    /// The polished multipliers that express the violated variable of row `r` by the nonbasic ones.
    /// Unless the tableau is fresh, its rows may change places.
    pub(super) fn multipliers_of_row(&mut self, r: usize, is_above: bool) -> Ray {
        let (variable, variables) = (self.vertex.tableau.basic()[r], self.model.variables());
        // They are the duals for the objective that pushes the variable towards its bound.
        let (mut cost, mut ray) = (vec![0.0; variables], vec![0.0; variables]);
        cost[variable] = if is_above { 1.0 } else { -1.0 };
        self.solve_for_duals(&cost, &mut ray);
        self.polish_duals(&cost, &mut ray);
        ray[variable] = -cost[variable];
        ray
    }

    /// The polished edge along which the variable of column `q` moves. Unless the tableau is fresh,
    /// its rows may change places.
    pub(super) fn edge_of_column(&mut self, q: usize, direction: f64) -> Ray {
        let mut edge = vec![0.0; self.model.variables()];
        edge[self.vertex.tableau.nonbasic()[q]] = direction;
        self.store_basics();
        self.solve_for_values(&mut edge);
        self.polish_values(&mut edge);
        self.load_basics();
        self.vertex.tableau.column(q, &mut self.column);
        edge
    }
}
