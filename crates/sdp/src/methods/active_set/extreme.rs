//! From the optimum of a model to an extreme point (Furrer's steps 4 and 5).
//!
//! The interior-point method leaves each eigenvector p of V a weight v and a price p'Z p whose
//! product is tiny. The range of X is where the weight is the larger of the two, each on its own
//! scale. Pataki's walk then lowers the rank until A(P1 V P1') determines V.

use eigencut_linalg::axpy;

use super::columns::Column;
use crate::base::{Poll, Stop};
use crate::check::gap_hidden_by_residual;
use crate::data::Problem;
use crate::numerics::{FactoredPrimal, Restoration};
use crate::relax::{Model, Relaxed};

pub(super) struct ExtremePoint {
    x: FactoredPrimal,
    /// P1.
    pub(super) range: Model,
    /// The equations whose artificial variables are basic, each with the y_i of its wall.
    pub(super) walls: Vec<(usize, f64)>,
    /// The model's eigenvectors, cheapest first.
    pub(super) columns: Vec<Column>,
}

impl ExtremePoint {
    /// An extreme point that is as good as the `optimum` of a model within a box of this radius.
    pub(super) fn near(
        problem: &Problem,
        model: &Model,
        optimum: &Relaxed,
        radius: f64,
        poll: Poll<'_>,
    ) -> Result<Self, Stop> {
        let columns = Column::all(problem, model, optimum);
        let weights = columns.iter().map(|column| column.weight);
        let weight_scale = weights.fold(problem.rhs_scale(), f64::max);
        let prices = columns.iter().map(|column| column.price);
        let price_scale = prices.fold((1.0 + optimum.value.abs()) / weight_scale, f64::max);
        let mut terms = vec![Vec::new(); problem.data.len()];
        // The walk starts with the first columns, which should be the lightest.
        for column in columns.iter().rev() {
            if column.weight / weight_scale > column.price.max(0.0) / price_scale {
                terms[column.block].push(column.term(model));
            }
        }
        let mut x = FactoredPrimal::from_columns(problem, terms);

        // An artificial variable is judged in the same way: its price is the distance to its wall.
        let (traces, mut rhs, mut walls) = (x.traces(problem), problem.b.clone(), Vec::new());
        for (i, &y) in optimum.y.iter().enumerate() {
            let artificial = (traces[i] - rhs[i]) * y.signum();
            if artificial / weight_scale > (1.0 - y.abs() / radius).max(0.0) {
                walls.push((i, radius.copysign(y)));
                rhs[i] = traces[i];
            }
        }
        x.make_extreme(problem, poll)?;
        x.restore(problem, &rhs, Restoration::DEFAULT, poll)?;
        let range = Model::spanning(problem, &x);
        debug_assert!(range.unknowns() <= problem.b.len(), "Pataki's bound holds");
        Ok(ExtremePoint {
            range,
            x,
            walls,
            columns,
        })
    }

    /// The point as the solution of a relaxation, with the multipliers `y`.
    pub(super) fn into_relaxed(self, problem: &Problem, y: Vec<f64>, iterations: usize) -> Relaxed {
        let mut residual = self.x.traces(problem);
        axpy(-1.0, &problem.b, &mut residual);
        let cost = |&(i, wall): &(usize, f64)| (wall * std::mem::take(&mut residual[i])).abs();
        let artificial_cost: f64 = self.walls.iter().map(cost).sum();
        let hidden = gap_hidden_by_residual(&y, &residual);
        Relaxed {
            value: self.x.objective(problem) - artificial_cost - hidden,
            x: self.x.into_blocks(problem),
            y,
            artificial_cost,
            iterations,
        }
    }
}
