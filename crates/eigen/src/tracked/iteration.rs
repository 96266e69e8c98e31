//! Block LOBPCG for the pairs below a bound (Knyazev, "Toward the optimal preconditioned
//! eigensolver").
//!
//! Each step takes the Ritz pairs of an orthonormal basis [X P W]: the block X, the last changes P
//! of its unconverged vectors, and their preconditioned residuals W. The block follows the number
//! of Ritz values below the bound. A guard counts as converged once its residual is small beside
//! its distance from the bound, since little of it can then belong to a wanted eigenvalue.

use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Side, Threads, Triangle, apply_q_transposed, axpy, gemm,
    gemm_lower, norm2, pivoted_cholesky_in_place, qr_in_place, scale, syrk, trsm,
};

use super::preconditioner::Shift;
use super::product::multiply;
use super::schedule::{block_size, start_cost, step_cost};
use crate::columns::at_least;
use crate::{Select, SymmetricEigen};

/// A converged guard's residual over its distance from the bound. At most the square of this part
/// of the guard lies below the bound.
const GUARD_RESIDUAL: f64 = 0.25;

/// With fewer guards than this, all are corrected, which brings in vectors for more.
const FEW_GUARDS: usize = 2;

/// The least imaginary part of a shift, over the distance to the last guard. It is too small to
/// affect the eigenvalues beyond the block, and keeps those within from swamping the correction.
const SHIFT_WIDTH: f64 = 0.1;

/// The least squared lengths at which a unit correction counts as independent in each round of
/// orthogonalisation. The first leaves errors of ε over it, and the second removes them.
const INDEPENDENT: [f64; 2] = [1e-12, 0.25];

/// The eigenvalues of `sign` · A below `bound` are wanted.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) a_lower: MatRef<'a>,
    pub(super) sign: f64,
    pub(super) bound: f64,
    pub(super) tolerance: f64,
    pub(super) threads: Threads,
}

/// The block, and scratch space.
#[derive(Default)]
pub(super) struct Iteration {
    /// The columns of X, and those of the whole basis.
    block: usize,
    width: usize,
    /// Room for three times the largest block.
    basis: Mat,
    images: Mat,
    /// The Ritz values of the block.
    values: Vec<f64>,
    pub(super) largest_residual: f64,
    /// The unconverged vectors of the block.
    active: Vec<usize>,
    shifts: Vec<Shift>,
    projected: SymmetricEigen,
    small: Mat,
    coefficients: Mat,
    taus: Vec<f64>,
    pivots: Vec<usize>,
    spare: Mat,
}

impl Iteration {
    pub(super) fn start_from(&mut self, vectors: MatRef<'_>) {
        let (order, block) = (vectors.rows(), vectors.cols());
        // The block may grow until all its present vectors are wanted.
        let room = 3 * block_size(block);
        if self.basis.rows() != order || self.basis.cols() < room {
            self.basis.resize(order, room);
            self.images.resize(order, room);
        }
        self.basis.as_mut().split_at_col(block).0.copy_from(vectors);
        self.block = block;
    }

    /// The Ritz pairs of the block, in ascending order.
    pub(super) fn pairs(&self) -> (&[f64], MatRef<'_>) {
        (&self.values, self.basis.as_ref().split_at_col(self.block).0)
    }

    /// Refines the block. Returns the number of wanted pairs unless it fails, and the cost.
    pub(super) fn run(
        &mut self,
        problem: Problem<'_>,
        budget: f64,
        mut precondition: impl FnMut(&mut [f64], &[Shift]),
    ) -> (Option<usize>, f64) {
        let order = self.basis.rows();
        let mut cost = start_cost(order, self.block);
        self.active.clear();
        self.width = 0;
        self.extend(self.block, problem);
        while let Some(count) = self.take_ritz_pairs(problem) {
            self.find_residuals(count, problem);
            if self.active.is_empty() {
                return (Some(count), cost);
            }
            let step = step_cost(order, self.width, self.active.len());
            if cost + step > budget {
                break;
            }
            cost += step;
            let residuals = &mut self.basis.as_mut_slice()[self.width * order..];
            precondition(&mut residuals[..self.active.len() * order], &self.shifts);
            match self.orthonormalise(problem.threads) {
                0 => break,
                added => self.extend(added, problem),
            }
        }
        (None, cost)
    }

    /// Takes the next columns into the basis.
    fn extend(&mut self, count: usize, problem: Problem<'_>) {
        let order = self.basis.rows();
        let x = self.basis.as_ref().sub(0, self.width, order, count);
        let y = self.images.as_mut().sub(0, self.width, order, count);
        multiply(
            (problem.sign, problem.a_lower),
            x,
            y,
            &mut self.spare,
            problem.threads,
        );
        self.width += count;
    }

    /// Replaces the basis by [X P], and returns the number of values below the bound. Fails if no
    /// guard or no room is left, or if the matrix is not finite.
    fn take_ritz_pairs(&mut self, problem: Problem<'_>) -> Option<usize> {
        let (order, width, threads) = (self.basis.rows(), self.width, problem.threads);
        let [basis, images] = [&self.basis, &self.images].map(|m| m.as_ref().split_at_col(width).0);
        self.small.resize(width, width);
        gemm_lower(1.0, basis.t(), images, 0.0, self.small.as_mut(), threads);
        let pairs = (self
            .projected
            .pairs(self.small.as_ref(), Select::All, threads))
        .ok()?;
        let count = pairs.values.partition_point(|&value| value < problem.bound);
        if count == width || 3 * block_size(count) > self.basis.cols() {
            return None;
        }
        self.block = block_size(count).min(width);
        self.values.clear();
        self.values.extend(&pairs.values[..self.block]);
        self.coefficients.resize(width, width);
        self.coefficients.as_mut().copy_from(pairs.vectors);

        // P spans what the other Ritz vectors hold of the former active ones.
        let mut others = self.coefficients.as_mut().split_at_col(self.block).1;
        let changes = self.active.len().min(others.cols());
        if changes < others.cols() {
            self.small.resize(others.cols(), changes);
            for (j, &row) in self.active.iter().enumerate() {
                (0..others.cols()).for_each(|i| self.small[(i, j)] = others[(row, i)]);
            }
            self.taus.resize(changes, 0.0);
            qr_in_place(self.small.as_mut(), &mut self.taus, threads);
            apply_q_transposed(
                self.small.as_ref(),
                &self.taus,
                others.rb_mut().t(),
                threads,
            );
        }
        self.width = self.block + changes;
        let coefficients = self.coefficients.as_ref().split_at_col(self.width).0;
        let rotated = at_least(&mut self.spare, order * self.width);
        for matrix in [&mut self.basis, &mut self.images] {
            let target = MatMut::from_slice(rotated, order, self.width);
            gemm(
                1.0,
                matrix.as_ref().split_at_col(width).0,
                coefficients,
                0.0,
                target,
                threads,
            );
            matrix.as_mut_slice()[..rotated.len()].copy_from_slice(rotated);
        }
        Some(count)
    }

    /// Lists the unconverged vectors, and writes their unit residuals after the basis.
    fn find_residuals(&mut self, count: usize, problem: Problem<'_>) {
        self.active.clear();
        self.shifts.clear();
        self.largest_residual = 0.0;
        let (basis, mut residuals) = self.basis.as_mut().split_at_col(self.width);
        for (j, &value) in self.values.iter().enumerate() {
            let residual = residuals.col_mut(self.active.len());
            residual.copy_from_slice(self.images.col(j));
            axpy(-value, basis.col(j), residual);
            let length = normalise(residual);
            self.largest_residual = self.largest_residual.max(length);
            let limit = problem
                .tolerance
                .max(GUARD_RESIDUAL * (value - problem.bound));
            let is_converged = length <= limit && (j < count || self.block >= count + FEW_GUARDS);
            if !is_converged {
                let gap = self.values[self.block - 1] - value;
                self.active.push(j);
                self.shifts.push(Shift {
                    value,
                    width: length.max(SHIFT_WIDTH * gap),
                });
            }
        }
    }

    /// Makes the corrections orthonormal, also to the basis. Returns how many are independent.
    fn orthonormalise(&mut self, threads: Threads) -> usize {
        let (order, mut count) = (self.basis.rows(), self.active.len());
        let (basis, mut rest) = self.basis.as_mut().split_at_col(self.width);
        (0..count).for_each(|j| _ = normalise(rest.col_mut(j)));
        for least in INDEPENDENT {
            let mut w = rest.rb_mut().split_at_col(count).0;
            self.small.resize(self.width, count);
            gemm(
                1.0,
                basis.rb().t(),
                w.rb(),
                0.0,
                self.small.as_mut(),
                threads,
            );
            gemm(
                -1.0,
                basis.rb(),
                self.small.as_ref(),
                1.0,
                w.rb_mut(),
                threads,
            );
            self.small.resize(count, count);
            syrk(1.0, w.rb().t(), 0.0, self.small.as_mut(), threads);
            self.pivots.resize(count, 0);
            count =
                pivoted_cholesky_in_place(self.small.as_mut(), &mut self.pivots, least, threads);
            let chosen = at_least(&mut self.spare, order * count);
            for (column, &j) in chosen.chunks_mut(order).zip(&self.pivots) {
                column.copy_from_slice(w.col(j));
            }
            let mut w = w.split_at_col(count).0;
            w.copy_from(MatRef::from_slice(chosen, order, count));
            let upper = self.small.as_ref().sub(0, 0, count, count).t();
            trsm(
                Side::Right,
                Triangle::Upper,
                Diagonal::NonUnit,
                upper,
                w,
                threads,
            );
        }
        count
    }
}

/// Scales a vector to length 1 unless it is all but zero, and returns its former length.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = norm2(vector);
    scale(1.0 / length.max(f64::MIN_POSITIVE), vector);
    length
}
