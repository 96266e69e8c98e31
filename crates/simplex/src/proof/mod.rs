//! Theorems about the model, from approximate points and with every rounding error counted.
//!
//! Nothing here trusts the engine or its tableau. Each proof has two steps: [`System::enclose`]
//! shows that an exactly feasible point lies within known intervals, and interval arithmetic then
//! bounds its objective.
//!
//! For any y, and d = c - A'y, every feasible x has c'x = y'Ax + d'x. The least value of the right
//! side within the bounds of Ax and x is a lower bound (Neumaier and Shcherbina). It is finite when
//! no entry of y or d points at an infinite bound, which is what makes y *dual feasible*. With
//! c = 0, a positive bound proves that no x is feasible.

mod fractions;
mod side;
mod singular_value;
mod system;

use crate::exact::{add_down, add_up, least_dot};
use crate::model::{Interval, Model};
use crate::settings::Budget;
pub(crate) use side::Side;
use system::System;

/// Proves what it can of one model, until the budget's time is up.
#[derive(Clone, Copy)]
pub(crate) struct Prover<'a> {
    pub(crate) model: &'a Model,
    pub(crate) budget: &'a Budget,
}

impl Prover<'_> {
    /// A number that no feasible point's objective is below, from row duals that are near `y`.
    pub(crate) fn lower_bound(self, y: &[f64]) -> Option<f64> {
        self.lagrangian_bound(&self.model.cost, y)
    }

    /// A number that the objective of a feasible point near `x` is not above.
    pub(crate) fn upper_bound(self, x: &[f64]) -> Option<f64> {
        self.greatest_cost(self.model.bounds.clone(), x)
    }

    /// Whether row multipliers near `ray` prove that no point is feasible.
    pub(crate) fn is_farkas_ray(self, ray: &[f64]) -> bool {
        self.lagrangian_bound(&vec![0.0; self.model.columns()], ray)
            .is_some_and(|bound| bound > 0.0)
    }

    /// Whether a direction near `ray` meets no bound and lowers the objective.
    pub(crate) fn is_improving_ray(self, ray: &[f64]) -> bool {
        let cones = self.model.bounds.iter().map(|b| b.recession_cone());
        self.greatest_cost(cones.collect(), ray)
            .is_some_and(|slope| slope < 0.0)
    }

    /// `bounds` are by variable.
    fn greatest_cost(self, mut bounds: Vec<Interval>, x: &[f64]) -> Option<f64> {
        let system = System {
            prover: self,
            side: Side::Primal,
            product_bounds: bounds.split_off(self.model.columns()),
            entry_bounds: bounds,
        };
        let negated_costs = self.model.cost.iter().map(|&c| Interval::point(-c));
        let bound = -least_dot(negated_costs.zip(system.enclose(x)?.entries));
        bound.is_finite().then_some(bound)
    }

    fn lagrangian_bound(self, cost: &[f64], y: &[f64]) -> Option<f64> {
        let (column_bounds, row_bounds) = self.model.bounds.split_at(cost.len());
        // The two subtractions are exact where it matters: the ends of a cone are 0 or infinite.
        let subtract_from = |c: f64, other: Interval| {
            Interval::new(add_down(c, -other.upper), add_up(c, -other.lower))
        };
        let system = System {
            prover: self,
            side: Side::Dual,
            entry_bounds: row_bounds.iter().map(|b| b.dual_cone()).collect(),
            product_bounds: (cost.iter().zip(column_bounds))
                .map(|(&c, bounds)| subtract_from(c, bounds.dual_cone()))
                .collect(),
        };
        let point = system.enclose(y)?;
        let reduced_costs = (cost.iter().zip(point.products)).map(|(&c, a)| subtract_from(c, a));
        let duals = reduced_costs.chain(point.entries);
        let bound = least_dot(duals.zip(self.model.bounds.iter().copied()));
        bound.is_finite().then_some(bound)
    }
}
