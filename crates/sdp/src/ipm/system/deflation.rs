//! A factorisation of the Schur matrix M for when rounding has swallowed its least eigenvalues.
//!
//! Without a primal interior y grows without bound, and the condition of M grows as the square of
//! |y| / mu. A pivoted Cholesky factorisation keeps the constraints that M still resolves. Each of
//! the others gives a direction v that is conjugate to those, and whose curvature v'Mv is measured
//! afresh by applying M as an operator, A(X A'(v) G). That loses only the square root of the
//! condition, since the terms of A'(v) cancel before they meet G and not after.

use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Side, Threads, Triangle, axpy, cholesky_solve_in_place, dot,
    haltable, trsm,
};

use crate::base::{Halt, Poll};

/// A pivot that is this share of its diagonal entry still has some digits that are right.
const MIN_PIVOT: f64 = 1e-13;
/// A direction is measured again if conjugation leaves less than this share of its curvature.
const CANCELLED: f64 = 0.3;
const MAX_MEASUREMENTS: usize = 3;

/// The first `rank` columns of the matrix hold the factor, and the others the directions. Both
/// are for M with a unit diagonal, in the order of the pivots.
pub(super) struct Deflation {
    /// The row of M, and its scale, for each pivot.
    pivots: Vec<(usize, f64)>,
    rank: usize,
    /// 1 / v'Mv for each direction; 0 for one that even the operator cannot resolve.
    weights: Vec<f64>,
}

impl Deflation {
    /// Factors the lower triangle of `matrix`, whose diagonal is positive.
    pub(super) fn factor(matrix: &mut Mat, poll: Poll<'_>) -> Result<Self, Halt> {
        let m = matrix.rows();
        let scales: Vec<f64> = (0..m).map(|i| 1.0 / matrix[(i, i)].sqrt()).collect();
        for j in 0..m {
            matrix.col_mut(j)[j..]
                .iter_mut()
                .zip(&scales[j..])
                .for_each(|(entry, scale)| *entry *= scale * scales[j]);
        }
        let mut order = vec![0; m];
        let rank = haltable::pivoted_cholesky(
            matrix.as_mut(),
            &mut order,
            MIN_PIVOT,
            Threads::Pool,
            poll,
        )?;
        Ok(Deflation {
            pivots: order.into_iter().map(|row| (row, scales[row])).collect(),
            rank,
            weights: Vec::new(),
        })
    }

    /// The number of directions that [`Self::measure`] has to measure.
    pub(super) fn deficiency(&self) -> usize {
        self.pivots.len() - self.rank
    }

    /// Finds the directions and their curvatures, where `apply` multiplies by M.
    pub(super) fn measure(
        &mut self,
        matrix: &mut Mat,
        mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>, Halt>,
    ) -> Result<(), Halt> {
        let (m, rank) = (self.pivots.len(), self.rank);
        let (left, right) = matrix.as_mut().split_at_col(rank);
        let (mut above, mut corner) = right.split_at_row(rank);
        let (factor, below) = left.rb().split_at_row(rank);
        above.copy_from(below.t());
        trsm(
            Side::Left,
            Triangle::Upper,
            Diagonal::NonUnit,
            factor.t(),
            above.rb_mut(),
            Threads::Pool,
        );
        corner.fill(0.0);
        (0..m - rank).for_each(|k| corner[(k, k)] = -1.0);

        for k in rank..m {
            let (factor, rest) = matrix.as_mut_slice().split_at_mut(rank * m);
            let factor = MatRef::from_slice(factor, m, rank).sub(0, 0, rank, rank);
            let (earlier, rest) = rest.split_at_mut((k - rank) * m);
            let direction = &mut rest[..m];
            let mut weight = 0.0;
            for _ in 0..MAX_MEASUREMENTS {
                let image = self.gather(&apply(&self.scatter(direction))?);
                let whole = dot(direction, &image);
                let mut coupled = image[..rank].to_vec();
                cholesky_solve_in_place(
                    factor,
                    MatMut::from_slice(&mut coupled, rank, 1),
                    Threads::Pool,
                );
                axpy(-1.0, &coupled, &mut direction[..rank]);
                let mut curvature = whole - dot(&coupled, &image[..rank]);
                for (other, weight) in earlier.chunks_exact(m).zip(&self.weights) {
                    let coupling = dot(other, &image);
                    axpy(-weight * coupling, other, direction);
                    curvature -= weight * coupling * coupling;
                }
                if curvature > CANCELLED * whole.abs() {
                    weight = 1.0 / curvature;
                    break;
                }
            }
            self.weights.push(weight);
        }
        Ok(())
    }

    /// Without `whole`, solves only for the constraints that M resolves.
    pub(super) fn solve(&self, matrix: &Mat, rhs: &[f64], whole: bool) -> Vec<f64> {
        let (rhs, rank) = (self.gather(rhs), self.rank);
        let mut solution = rhs.clone();
        solution[rank..].fill(0.0);
        let resolved = MatMut::from_slice(&mut solution[..rank], rank, 1);
        cholesky_solve_in_place(
            matrix.as_ref().sub(0, 0, rank, rank),
            resolved,
            Threads::Pool,
        );
        for (k, weight) in self.weights.iter().enumerate().filter(|_| whole) {
            let direction = matrix.col(rank + k);
            axpy(weight * dot(direction, &rhs), direction, &mut solution);
        }
        self.scatter(&solution)
    }

    fn gather(&self, vector: &[f64]) -> Vec<f64> {
        self.pivots
            .iter()
            .map(|&(row, scale)| scale * vector[row])
            .collect()
    }

    fn scatter(&self, pivoted: &[f64]) -> Vec<f64> {
        let mut vector = vec![0.0; pivoted.len()];
        self.pivots
            .iter()
            .zip(pivoted)
            .for_each(|(&(row, scale), value)| vector[row] = scale * value);
        vector
    }
}
