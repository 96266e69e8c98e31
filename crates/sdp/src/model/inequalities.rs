//! Cooper's form: min c'x subject to F_0 + sum x_i F_i positive semidefinite, for several F.
//!
//! It is the dual problem with y = x, b = c, A_i = F_i and C = -F_0, one block for each F.

use super::{ModelError, require, triangle};
use crate::data::{Block, Problem, ProblemBuilder};

/// The triangles of a matrix that was computed may differ by this share of its largest entry.
const ASYMMETRY: f64 = 1e-12;

/// A linear objective under linear matrix inequalities. The solution's y is the minimiser x, and
/// its dual objective is the minimum.
///
/// ```
/// use eigencut_sdp::model::MatrixInequalities;
/// use eigencut_sdp::{Settings, solve};
///
/// // min x0 + x1 subject to [x0 1; 1 x1] positive semidefinite and x0 >= 2
/// let mut model = MatrixInequalities::minimize(&[1.0, 1.0]);
/// model.add_matrix(
///     &[0.0, 1.0, 1.0, 0.0],
///     [(0, [1.0, 0.0, 0.0, 0.0]), (1, [0.0, 0.0, 0.0, 1.0])],
/// )?;
/// model.add_scalar(-2.0, [(0, 1.0)])?;
/// let solution = solve(&model.build()?, &Settings::default())?;
/// assert!((solution.measures.dual_objective.unwrap() - 2.5).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct MatrixInequalities {
    builder: ProblemBuilder,
    variable_count: usize,
    /// The constant and the terms of each scalar inequality.
    scalars: Vec<(f64, Vec<(usize, f64)>)>,
}

impl MatrixInequalities {
    /// Starts with the objective `costs`' x, and no inequalities.
    pub fn minimize(costs: &[f64]) -> Self {
        let mut builder = Problem::builder();
        for &cost in costs {
            builder.add_constraint(cost);
        }
        MatrixInequalities {
            builder,
            variable_count: costs.len(),
            scalars: Vec::new(),
        }
    }

    /// Requires `constant` + sum x_i F_i to be positive semidefinite, for the `terms` (i, F_i).
    /// Each matrix is a full symmetric square, row by row. The inequality becomes the next block.
    ///
    /// # Errors
    ///
    /// A matrix is not a symmetric square of the constant's order, or there is no such variable.
    /// The model is then as it was.
    pub fn add_matrix<M: AsRef<[f64]>>(
        &mut self,
        constant: &[f64],
        terms: impl IntoIterator<Item = (usize, M)>,
    ) -> Result<(), ModelError> {
        let order = constant.len().isqrt();
        let terms: Vec<_> = terms.into_iter().collect();
        require_symmetric(constant, order)?;
        for (variable, matrix) in &terms {
            self.require_variable(*variable)?;
            require_symmetric(matrix.as_ref(), order)?;
        }
        let block = self.builder.add_block(Block::Dense(order));
        for (row, col, value) in upper_nonzeros(constant, order) {
            self.builder.objective_entry(block, row, col, -value);
        }
        for (variable, matrix) in &terms {
            for (row, col, value) in upper_nonzeros(matrix.as_ref(), order) {
                self.builder
                    .constraint_entry(*variable, block, row, col, value);
            }
        }
        Ok(())
    }

    /// Requires `constant` + sum a_i x_i >= 0, for the `terms` (i, a_i). The scalar inequalities
    /// become one diagonal block, after all others.
    ///
    /// # Errors
    ///
    /// There is no such variable. The model is then as it was.
    pub fn add_scalar(
        &mut self,
        constant: f64,
        terms: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<(), ModelError> {
        let terms: Vec<_> = terms.into_iter().collect();
        terms
            .iter()
            .try_for_each(|&(variable, _)| self.require_variable(variable))?;
        self.scalars.push((constant, terms));
        Ok(())
    }

    /// The problem.
    ///
    /// # Errors
    ///
    /// A number is not finite.
    pub fn build(mut self) -> Result<Problem, ModelError> {
        if !self.scalars.is_empty() {
            let block = self.builder.add_block(Block::Diagonal(self.scalars.len()));
            for (row, (constant, terms)) in self.scalars.into_iter().enumerate() {
                self.builder.objective_entry(block, row, row, -constant);
                for (variable, value) in terms {
                    self.builder
                        .constraint_entry(variable, block, row, row, value);
                }
            }
        }
        Ok(self.builder.build()?)
    }

    fn require_variable(&self, variable: usize) -> Result<(), ModelError> {
        require(
            variable < self.variable_count,
            "a term names a variable that has no cost",
        )
    }
}

pub(super) fn require_symmetric(matrix: &[f64], order: usize) -> Result<(), ModelError> {
    require(
        order > 0 && matrix.len() == order * order,
        "a matrix is not a square of the right order",
    )?;
    require(
        matrix.iter().all(|value| value.is_finite()),
        "a matrix holds a number that is not finite",
    )?;
    let allowed = ASYMMETRY * eigencut_linalg::max_abs(matrix);
    let mirrors = |(row, col): (usize, usize)| {
        (matrix[row * order + col] - matrix[col * order + row]).abs() <= allowed
    };
    require(triangle(order).all(mirrors), "a matrix is not symmetric")
}

fn upper_nonzeros(matrix: &[f64], order: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let entries = triangle(order).map(move |(row, col)| (row, col, matrix[row * order + col]));
    entries.filter(|&(_, _, value)| value != 0.0)
}
