//! Iterative refinement with residuals in twice the precision.
//!
//! Plain refinement makes the residuals small. This makes the *errors* small, entry by entry, which
//! tells a tiny entry from a rounding error. It is several times dearer, so it is kept for the few
//! decisions that turn on such an entry.

use eigencut_linalg::{Threads, gemv};

use super::Engine;
use crate::BasisStatus;
use crate::proof::Side;

/// Each correction gains the digits that the inverse has: with five, all that there are to gain.
const CORRECTIONS: usize = 3;

/// After a polish, an entry that should be zero is below this part of the largest: the square of
/// the unit roundoff, times a condition number of up to 1e6.
pub(super) const POLISHED_NOISE: f64 = 1e-26;

impl Engine<'_> {
    /// Polishes the values and the duals that were just recomputed, unless that has been done.
    pub(super) fn polish_vertex(&mut self) {
        if std::mem::replace(&mut self.is_polished, true) {
            return;
        }
        let mut value = std::mem::take(&mut self.vertex.value);
        // Corrections only shrink what should be zero, and all noise has no size to be held against.
        if self
            .vertex
            .tableau
            .nonbasic()
            .iter()
            .all(|&v| value[v] == 0.0)
        {
            value.fill(0.0);
        }
        self.polish_values(&mut value);
        self.vertex.value = value;
        self.load_basics();

        let cost = std::mem::take(&mut self.cost);
        let mut duals = std::mem::take(&mut self.vertex.duals);
        if cost.iter().all(|&cost| cost == 0.0) {
            duals.fill(0.0);
        }
        self.polish_duals(&cost, &mut duals);
        (self.cost, self.vertex.duals) = (cost, duals);
        self.load_reduced_costs();
    }

    /// Goes on from [`Self::solve_for_values`], and sets the activities of the basic rows too.
    pub(super) fn polish_values(&mut self, value: &mut [f64]) {
        let basic_columns = self.vertex.tableau.group_columns_first();
        let (model, tableau) = (self.model, &self.vertex.tableau);
        let mut correction = vec![0.0; basic_columns];
        for _ in 0..CORRECTIONS {
            let miss = |&variable: &usize| match model.row_of(variable) {
                Some(row) => -(row.exact_dot(value).minus_product(value[variable], 1.0)).rounded(),
                None => 0.0,
            };
            let residual: Vec<f64> = tableau.nonbasic().iter().map(miss).collect();
            let inverse = tableau.top(basic_columns);
            gemv(
                1.0,
                inverse,
                &residual,
                0.0,
                &mut correction,
                Threads::Single,
            );
            for (&j, change) in tableau.basic().iter().zip(&correction) {
                value[j] += change;
            }
        }
        for (variable, row) in (model.columns()..).zip(&model.rows) {
            if self.vertex.status[variable] == BasisStatus::Basic {
                value[variable] = row.exact_dot(value).rounded();
            }
        }
    }

    /// Goes on from [`Self::solve_for_duals`].
    pub(super) fn polish_duals(&mut self, cost: &[f64], duals: &mut [f64]) {
        let basic_columns = self.vertex.tableau.group_columns_first();
        let (columns, tableau) = (self.model.columns(), &self.vertex.tableau);
        let mut correction = vec![0.0; columns];
        for step in 0..=CORRECTIONS {
            let rows = duals.iter().zip(cost).skip(columns);
            let multipliers: Vec<f64> = rows.map(|(dual, cost)| dual - cost).collect();
            for (j, sum) in Side::Dual
                .products(self.model, &multipliers)
                .iter()
                .enumerate()
            {
                duals[j] = -sum.minus_product(cost[j], 1.0).rounded();
            }
            let basic = &tableau.basic()[..basic_columns];
            let residual: Vec<f64> = basic.iter().map(|&j| duals[j]).collect();
            let inverse = tableau.top(basic_columns).t();
            gemv(
                1.0,
                inverse,
                &residual,
                0.0,
                &mut correction,
                Threads::Single,
            );
            // The last correction is below the last place of the rows' duals. It still reaches the
            // reduced costs of the nonbasic columns, which are then those of the exact duals.
            for (&variable, change) in tableau.nonbasic().iter().zip(&correction) {
                if step < CORRECTIONS || variable < columns {
                    duals[variable] += change;
                }
            }
        }
    }
}
