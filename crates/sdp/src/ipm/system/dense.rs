//! A dense Schur matrix and its Cholesky factor.

use eigencut_linalg::{Mat, MatMut, Threads, cholesky_solve_in_place, mirror_lower};

use super::deflation::Deflation;
use crate::base::{Halt, Poll};
use crate::ipm::schur::{Factors, Schur, reshape};
use crate::numerics::cholesky;

/// The first regularisation after a failed factorisation, as a share of the diagonal, the factor
/// from each to the next, and the last. The regularised factor serves as a preconditioner.
const MIN_REGULARIZATION: f64 = 4e-16;
const REGULARIZATION_GROWTH: f64 = 8.0;
const MAX_REGULARIZATION: f64 = 1e-4;

pub(in crate::ipm) struct DenseSystem {
    schur: Schur,
    permutation: Vec<usize>,
    /// With its rows and columns permuted.
    matrix: Mat,
    regularization: f64,
    /// Set while the matrix holds that kind of factorisation.
    deflation: Option<Deflation>,
}

impl DenseSystem {
    pub(in crate::ipm) fn new(schur: Schur, permutation: Vec<usize>) -> Self {
        DenseSystem {
            schur,
            matrix: Mat::default(),
            permutation,
            regularization: 0.0,
            deflation: None,
        }
    }

    fn build_schur(&mut self, blocks: &[Factors<'_>], poll: Poll<'_>) -> Result<(), Halt> {
        reshape(
            &mut self.matrix,
            self.permutation.len(),
            self.permutation.len(),
        );
        self.schur.build(blocks, &mut self.matrix, poll)
    }

    /// Frees the matrix until the next build.
    pub(in crate::ipm) fn release(&mut self) {
        (self.matrix, self.deflation) = (Mat::default(), None);
    }

    /// The Schur matrix, with both triangles, in the order of the constraints.
    pub(in crate::ipm) fn explicit(
        &mut self,
        blocks: &[Factors<'_>],
        poll: Poll<'_>,
    ) -> Result<Mat, Halt> {
        self.build_schur(blocks, poll)?;
        mirror_lower(self.matrix.as_mut());
        let m = self.permutation.len();
        let mut explicit = Mat::zeros(m, m);
        for (j, &col) in self.permutation.iter().enumerate() {
            poll()?;
            let column = unpermute(&self.permutation, self.matrix.col(col));
            explicit.col_mut(j).copy_from_slice(&column);
        }
        self.release();
        Ok(explicit)
    }

    /// Builds the Schur matrix plus the lower triangle of `extra`.
    pub(in crate::ipm) fn build(
        &mut self,
        blocks: &[Factors<'_>],
        extra: Option<&Mat>,
        poll: Poll<'_>,
    ) -> Result<(), Halt> {
        self.build_schur(blocks, poll)?;
        let (Some(extra), m) = (extra, self.permutation.len()) else {
            return Ok(());
        };
        let entries = self.matrix.as_mut_slice();
        for (j, &col) in self.permutation.iter().enumerate() {
            for (&row, value) in self.permutation[j..].iter().zip(&extra.col(j)[j..]) {
                entries[row.min(col) * m + row.max(col)] += value;
            }
        }
        Ok(())
    }

    fn prepare_diagonal(&mut self, regularization: f64) {
        let m = self.permutation.len();
        let largest = (0..m).fold(0.0f64, |most, i| most.max(self.matrix[(i, i)]));
        for i in 0..m {
            let entry = &mut self.matrix[(i, i)];
            // A constraint that rounding, or the data, has left without a diagonal is held still.
            *entry = if *entry > 0.0 {
                *entry * (1.0 + regularization)
            } else {
                largest.max(1.0)
            };
        }
        self.deflation = None;
    }

    /// Factors the matrix that was built with the help of `apply`, which multiplies by it more
    /// accurately than its entries do. Gives up, and destroys the matrix, if that would be needed
    /// for more than `most` directions.
    pub(in crate::ipm) fn deflate(
        &mut self,
        most: usize,
        poll: Poll<'_>,
        mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>, Halt>,
    ) -> Result<bool, Halt> {
        self.prepare_diagonal(0.0);
        let mut deflation = Deflation::factor(&mut self.matrix, poll)?;
        if deflation.deficiency() > most {
            return Ok(false);
        }
        let permutation = &self.permutation;
        deflation.measure(&mut self.matrix, |permuted| {
            Ok(permute(
                permutation,
                &apply(&unpermute(permutation, permuted))?,
            ))
        })?;
        self.deflation = Some(deflation);
        Ok(true)
    }

    /// Factors the matrix that was built. A failure destroys it.
    pub(in crate::ipm) fn factor(&mut self, poll: Poll<'_>) -> Result<bool, Halt> {
        self.prepare_diagonal(self.regularization);
        cholesky(self.matrix.as_mut(), poll)
    }

    /// Regularises later factorisations more, unless that would be too far.
    pub(in crate::ipm) fn regularize(&mut self) -> bool {
        self.regularization = MIN_REGULARIZATION.max(self.regularization * REGULARIZATION_GROWTH);
        self.regularization <= MAX_REGULARIZATION
    }

    pub(in crate::ipm) fn is_deflated(&self) -> bool {
        self.deflation
            .as_ref()
            .is_some_and(|deflation| deflation.deficiency() > 0)
    }

    /// Without `whole`, leaves out the directions that were deflated.
    pub(in crate::ipm) fn solve(&self, rhs: &[f64], whole: bool) -> Vec<f64> {
        let mut permuted = permute(&self.permutation, rhs);
        match &self.deflation {
            Some(deflation) => permuted = deflation.solve(&self.matrix, &permuted, whole),
            None => cholesky_solve_in_place(
                self.matrix.as_ref(),
                MatMut::from_slice(&mut permuted, rhs.len(), 1),
                Threads::Pool,
            ),
        }
        unpermute(&self.permutation, &permuted)
    }
}

fn permute(permutation: &[usize], vector: &[f64]) -> Vec<f64> {
    let mut permuted = vec![0.0; vector.len()];
    permutation
        .iter()
        .zip(vector)
        .for_each(|(&position, &value)| permuted[position] = value);
    permuted
}

fn unpermute(permutation: &[usize], permuted: &[f64]) -> Vec<f64> {
    permutation
        .iter()
        .map(|&position| permuted[position])
        .collect()
}
