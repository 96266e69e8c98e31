//! The sizes that the data suggest for X, Z, y and the objective.
//!
//! They change with the units of a row, of a constraint, of b and of C just as the solution does.
//! So an error that is measured against them does not depend on those units.

use super::equilibrate::{RowFit, fit_rows, power_of_two};
use crate::base::Poll;
use crate::data::{Nonzero, Problem, Ragged};

/// Data count as tiny below this size. Above it the 1 in the scales of the DIMACS errors loosens
/// them by at most three digits, and the user's own units are respected.
pub(super) const TINY: f64 = 1.0 / 1024.0;

#[derive(Clone, Debug)]
pub(crate) struct Units {
    pub(crate) fit: RowFit,
    /// The root of the natural size of each X_jj, by block.
    roots: Ragged<f64>,
    /// The largest term of each equation at such an X.
    equations: Vec<f64>,
    /// The largest term of tr(CX) at such an X.
    objective: f64,
    has_rhs: bool,
}

impl Units {
    /// A halt leaves the fit rougher.
    pub(crate) fn of(problem: &Problem, poll: Poll<'_>) -> Self {
        let fit = fit_rows(problem, poll);
        let mut roots = fit.exponents.map(|&exponent| power_of_two(exponent));
        let (mut equations, mut objective) = (vec![0.0f64; problem.b.len()], 0.0f64);
        for (data, roots) in problem.data.iter().zip(roots.iter()) {
            let term = |e: &Nonzero| e.value.abs() * roots[e.row as usize] * roots[e.col as usize];
            objective = data.objective().iter().map(term).fold(objective, f64::max);
            for (i, entries) in data.constraints() {
                equations[i] = entries.iter().map(term).fold(equations[i], f64::max);
            }
        }
        // X must be large enough for the equation that asks the most of it.
        let demands = problem
            .b
            .iter()
            .zip(&equations)
            .filter(|&(_, &size)| size > 0.0);
        let demand = demands.fold(0.0, |most: f64, (b, size)| most.max(b.abs() / size));
        let size = if demand > 0.0 { demand } else { 1.0 };
        eigencut_linalg::scale(size.sqrt(), roots.items_mut());
        eigencut_linalg::scale(size, &mut equations);
        Units {
            fit,
            roots,
            equations,
            objective: size * objective,
            has_rhs: demand > 0.0,
        }
    }

    /// The natural size of X_jj in a block.
    pub(crate) fn primal(&self, block: usize, row: usize) -> f64 {
        self.roots[block][row].powi(2)
    }

    /// The natural size of Z_jj in a block; 0 if C is.
    pub(crate) fn slack(&self, block: usize, row: usize) -> f64 {
        self.objective / self.primal(block, row)
    }

    /// The natural size of the terms of an equation; 0 for an empty one.
    pub(crate) fn equation(&self, constraint: usize) -> f64 {
        self.equations[constraint]
    }

    /// The natural size of the terms of the objective; 0 if C is.
    pub(crate) fn objective(&self) -> f64 {
        self.objective
    }

    /// What takes the place of the 1 in the scale of a gap: less, if the objective is tiny.
    pub(crate) fn gap_floor(&self) -> f64 {
        match self.has_rhs && self.objective > 0.0 {
            true => (self.objective / TINY).min(1.0),
            false => 1.0,
        }
    }
}
